//! A sync by files. Each step is the one that a link takes, so the same rights decide.

use crate::Node;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, ErrorKind, FirmId, Hash, NamespaceId, Result, Time};
use tenon_sync::{Bundle, Host, Manifest, Offer, Pull, Reader, Receipt, Secret};
use tenon_timeline::{Card, PublicKey, Record};

/// What a firm's last bundle said, which stands in for its side of a link.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Correspondence {
    firm: FirmId,
    /// When that bundle was written, and when this node's last one was.
    read: Time,
    written: Time,
    pulls: Vec<Pull>,
    receipts: Vec<Receipt>,
}

impl Record for Correspondence {
    const TABLE: &'static str = "correspondence";
    fn key(&self) -> Vec<u8> {
        self.firm.0.to_vec()
    }
}

impl Node {
    fn correspondence(&self, firm: FirmId) -> Result<Correspondence> {
        let kept: Option<Correspondence> = self.store.record(firm.0)?;
        Ok(Correspondence {
            firm,
            ..kept.unwrap_or_default()
        })
    }

    /// A bundle that carries nothing, or just a ticket's secret.
    pub(crate) fn empty_bundle(&self, to: PublicKey, secret: Option<Secret>) -> Bundle {
        let (pulls, offered, shipments, diverged, deliveries, receipts) = Default::default();
        let (from, time) = (self.own_card(), self.now());
        Bundle {
            from,
            to,
            time,
            secret,
            pulls,
            offered,
            shipments,
            diverged,
            deliveries,
            receipts,
        }
    }

    /// What this node would ask of a firm over a link.
    fn pulls_for(&self, peer: &Card) -> Result<Vec<Pull>> {
        let (mut pulls, behind) = (Vec::new(), !self.arrears(None)?.is_empty());
        for log in self.store.logs() {
            let offer = Offer {
                namespace: log.id,
                owner: log.owner,
                state: 0,
            };
            if log.owner != self.store.firm {
                pulls.extend(self.pull(peer, &offer)?);
            } else if log.heir() == Some(peer.firm)
                || behind && !self.policy().terms(peer.firm, &log, self.now()).is_empty()
            {
                pulls.push(self.pull_back(log.id)?);
            }
        }
        Ok(pulls)
    }

    /// Returns how many objects it ships.
    fn ship_into(&self, bundle: &mut Bundle, peer: &Card, first: &Pull) -> Result<usize> {
        let mut pull = first.clone();
        loop {
            let cargo = match self.ship(peer, &pull)? {
                Ok(cargo) => cargo,
                Err(ours) => {
                    bundle.diverged.push((pull.namespace, ours));
                    return Ok(0);
                }
            };
            let Manifest {
                more,
                commit,
                notice,
                scopes,
                ..
            } = cargo.manifest.clone();
            let timeline = self.store.get(pull.namespace).filter(|_| !more);
            let count =
                |log: &_| self.with_concepts(|concepts| cargo.objects(log, first, concepts));
            let objects = timeline.as_deref().map_or(Ok(0), count)?;
            bundle
                .shipments
                .push((pull.namespace, cargo.into_bytes().into()));
            if !more {
                return Ok(objects);
            }
            let last = Some(self.overseer().timeline(pull.namespace)?.signed(commit)?);
            pull = Pull {
                last,
                scopes,
                notice,
                ..pull
            };
        }
    }

    /// Packs what a firm may read and did not have at its last bundle, and what waits for it. With
    /// `all`, that is everything from the start, and also what is held here of its own logs. Also
    /// returns how many objects that is.
    pub(crate) fn pack(
        &self,
        peer: &Card,
        secret: Option<Secret>,
        all: bool,
    ) -> Result<(Bundle, usize)> {
        let writer = self.writer(&format!("bundles of {}", peer.firm));
        let _one_at_a_time = writer.lock();
        let mut known = self.correspondence(peer.firm)?;
        known.written = self.now().max(Time(known.written.0.saturating_add(1)));
        let mut bundle = Bundle {
            time: known.written,
            pulls: self.pulls_for(peer)?,
            receipts: known.receipts.clone(),
            ..self.empty_bundle(peer.key, secret)
        };
        let mut objects = 0;
        for Offer {
            namespace, owner, ..
        } in self.offers(peer)?
        {
            let asked = known.pulls.iter().find(|pull| pull.namespace == namespace);
            // A mirror's copies, and those that go back to their owner, go only if they are wanted.
            if owner == self.store.firm || asked.is_some() || (all && owner == peer.firm) {
                let pull = asked.filter(|_| !all).cloned().unwrap_or(Pull {
                    namespace,
                    ..Pull::default()
                });
                objects += self.ship_into(&mut bundle, peer, &pull)?;
                bundle.offered.push(namespace);
            }
        }
        let waiting = self.deliveries(peer.firm)?.into_iter();
        bundle.deliveries = waiting.map(|(_, bytes)| bytes.into()).collect();
        self.store.put(&known)?;
        Ok((bundle, objects))
    }

    /// Refuses a bundle that is for another firm, or older than one that was read.
    pub(crate) fn admit_bundle(&self, bundle: &Bundle) -> Result<()> {
        if !self.store.keys.all().contains(&bundle.to) || bundle.from.firm == self.store.firm {
            return Err(Error::invalid("this bundle is for another firm")
                .hint("ask its sender to write one for this firm"));
        }
        if bundle.time < self.correspondence(bundle.from.firm)?.read {
            return Err(
                Error::invalid("a later bundle of this firm's has been read")
                    .hint("the later one holds all that this one did"),
            );
        }
        self.greeted(&bundle.from)
    }

    /// A failure of this node's own is no answer, so that delivery and those after it come again.
    fn answer_deliveries(&self, bundle: &Bundle, failures: &mut Vec<Error>) -> Vec<Receipt> {
        let mut receipts = Vec::new();
        for delivery in &bundle.deliveries {
            match Host::deliver(self, &bundle.from, delivery) {
                Err(error)
                    if !matches!(
                        error.kind,
                        ErrorKind::Refused | ErrorKind::Invalid | ErrorKind::NotFound
                    ) =>
                {
                    failures.push(error);
                    break;
                }
                answer => receipts.push((Hash::of(delivery), answer.map(Into::into))),
            }
        }
        receipts
    }

    /// Takes in a bundle that was admitted. Returns what failed; the rest is stored.
    pub(crate) fn unpack(&self, bundle: Bundle) -> Result<Vec<Error>> {
        let (peer, mut failures) = (&bundle.from, Vec::new());
        let writer = self.writer(&format!("bundles of {}", peer.firm));
        let _one_at_a_time = writer.lock();
        self.offered(peer, &bundle.offered.iter().copied().collect())?;
        for (namespace, theirs) in &bundle.diverged {
            failures.extend(self.diverged(peer, *namespace, theirs).err());
        }
        for (namespace, shipment) in &bundle.shipments {
            let level = self.level_at(*namespace);
            let receive = || {
                self.links
                    .reclaiming(|| self.receive(peer, *namespace, shipment))
            };
            // A copy that is overruled gives way at the first try.
            let received = match receive() {
                Ok(true) if self.store.get(*namespace).is_none() => receive(),
                received => received,
            };
            // The copy is as old as the bundle, however late that is read.
            if level != self.level_at(*namespace) {
                let written = bundle.time.min(self.now());
                self.mark_level_at(
                    *namespace,
                    level.map_or(written, |level| level.max(written)),
                );
            }
            failures.extend(received.err());
        }
        self.mend()?;
        for pull in &bundle.pulls {
            failures.extend(self.heed(peer, pull).err());
        }
        for (number, delivery) in self.deliveries(peer.firm)? {
            let hash = Hash::of(&delivery);
            if let Some((_, receipt)) = bundle.receipts.iter().find(|(of, _)| *of == hash) {
                let receipt = receipt.as_ref().map(|bytes| bytes.as_slice());
                let settled = self.note_delivery(number, receipt.map_err(Clone::clone))?;
                failures.extend(settled.and_then(|settled| settled.fault));
            }
        }
        let receipts = self.answer_deliveries(&bundle, &mut failures);
        let known = self.correspondence(peer.firm)?;
        self.store.put(&Correspondence {
            read: bundle.time,
            pulls: bundle.pulls,
            receipts,
            ..known
        })?;
        Ok(failures)
    }

    /// Holds what a firm says that it has of an own log against that log.
    fn heed(&self, peer: &Card, pull: &Pull) -> Result<()> {
        let own = |id: NamespaceId| {
            self.store
                .get(id)
                .filter(|log| log.owner == self.store.firm)
        };
        match own(pull.namespace).filter(|log| self.terms(peer, log.id).is_ok()) {
            Some(log) if self.compare(&log, pull, peer.firm)?.is_some() => {
                let name = self.policy().firm_name(peer.firm);
                Err(Error::damaged(format!("{name} holds commits of {} that this node does not", log.name))
                    .hint("see `tenon status`; its answer to your next bundle brings those that were lost"))
            }
            _ => Ok(()),
        }
    }
}
