//! The node as a source: every right of a partner's is checked here, at the owner or its mirror.

use super::{Fork, Partner};
use crate::Node;
use crate::access::{Access, Grant, Invitation, Policy, Who};
use crate::bulk::BULKY;
use crate::news::Told;
use crate::session::Session;
use crate::work::{Dispatch, Holds};
use std::sync::Arc;
use tenon_concept::limits::{MANDATE_LIFE, MAX_NOTICES, MAX_STRANGER_UNPACKED};
use tenon_concept::{Error, FirmId, Hash, NamespaceId, Reference, Result, Time, World};
use tenon_sync::{
    Cargo, Host, Mandate, Offer, Pull, RemoteReference, Right, Secret, Term, Voucher,
};
use tenon_timeline::{Card, Header, Reach, Signed, Timeline, cbor};

/// One answer for what is not there and what is not shared.
fn not_shared() -> Error {
    Error::refused("the owner does not share this with this firm")
        .hint("ask the owner for a ticket")
}

impl Node {
    /// The card of a namespace's owner.
    pub(crate) fn card_of(&self, namespace: NamespaceId) -> Option<Card> {
        match self.store.get(namespace).map(|timeline| timeline.owner) {
            Some(owner) if owner == self.store.firm => Some(self.own_card()),
            Some(owner) => Some(self.policy().partners.get(&owner)?.card.clone()),
            None => self.overseer().source_of(namespace),
        }
    }

    fn shared(&self, firm: FirmId, namespace: NamespaceId) -> Result<(Arc<Timeline>, Vec<Term>)> {
        let timeline = self.store.get(namespace).ok_or_else(not_shared)?;
        let terms = self.policy().terms(firm, &timeline, self.now());
        if terms.is_empty() {
            Err(not_shared())
        } else {
            Ok((timeline, terms))
        }
    }

    fn reach_of(&self, firm: FirmId, right: Right, timeline: &Timeline) -> Result<Reach> {
        let access = Access {
            layers: vec![self.policy().terms(firm, timeline, self.now())],
            ..Access::default()
        };
        self.with_concepts(|concepts| access.reach(right, timeline, concepts))
    }

    /// The namespace's mirrors, and the mandate if `firm` is one. It is renewed once a day.
    fn mirroring(
        &self,
        policy: &Policy,
        namespace: NamespaceId,
        firm: FirmId,
    ) -> (Vec<Card>, Option<Mandate>) {
        const DAY: i64 = 86_400_000_000;
        let now = self.now();
        let mirror = |grant: &Grant| {
            if let (Who::Firm(firm), true) = (&grant.who, grant.mirror) {
                policy.partners.get(firm)
            } else {
                None
            }
        };
        let mirrors: Vec<Card> = policy
            .grants_on(namespace, now)
            .filter_map(mirror)
            .map(|partner| partner.card.clone())
            .collect();
        let passed_on = |grant: &Grant| match grant.who {
            Who::Firm(firm) => Some((Some(firm), grant.term.clone())),
            Who::Anyone => Some((None, grant.term.clone())),
            _ => None,
        };
        let mandate = mirrors
            .iter()
            .any(|card| card.firm == firm)
            .then(|| Mandate {
                namespace,
                mirror: firm,
                number: 0,
                expires: Time(now.0 - now.0 % DAY).after(MANDATE_LIFE),
                grants: policy
                    .grants_on(namespace, now)
                    .filter_map(passed_on)
                    .collect(),
            });
        (mirrors, mandate)
    }

    /// Keeps the evidence if a peer's commit is not this node's of that number. Returns this
    /// node's own, or its last if it has none of that number; nothing if the two agree.
    pub(crate) fn contest(
        &self,
        timeline: &Timeline,
        theirs: &Signed<Header>,
        shown_by: FirmId,
    ) -> Result<Option<Signed<Header>>> {
        let header = theirs.peek()?;
        let held = timeline.commit(header.number)?;
        if held.is_some_and(|(_, hash)| hash == theirs.hash()) {
            return Ok(None);
        }
        // A copy that merely lags is no fork, and may not know the latest key. Nor is a commit that
        // the recovery key has overruled.
        let lags =
            held.is_none() && (timeline.owner != self.store.firm || timeline.heir().is_some());
        let recovered = timeline.custody.keys.recovered().is_some();
        if lags || (recovered && theirs.open(&timeline.key).is_err()) {
            return timeline.signed(timeline.head()).map(Some);
        }
        if !timeline.custody.has_signed(theirs) || header.namespace != timeline.id {
            return Err(Error::invalid(
                "the commit that was shown is none of this namespace's",
            ));
        }
        let ours = timeline.signed(header.number.min(timeline.head()))?;
        let fork = Fork {
            namespace: timeline.id,
            number: header.number,
            ours: held.map(|_| ours.clone()),
            theirs: theirs.clone(),
            shown_by,
            time: self.now(),
            settled: false,
        };
        let known = self
            .store
            .record::<Fork>(tenon_timeline::Record::key(&fork))?;
        if known.is_none_or(|known| fork.outdoes(&known)) {
            tracing::warn!(
                "{}",
                fork.words(&timeline.name, &self.policy().firm_name(shown_by))
            );
            self.store.put(&fork)?;
        }
        Ok(Some(ours))
    }

    /// As [`Self::contest`], for what a follower says that it has.
    pub(super) fn compare(
        &self,
        timeline: &Timeline,
        pull: &Pull,
        firm: FirmId,
    ) -> Result<Option<Signed<Header>>> {
        if let Some(last) = &pull.last {
            if let Some(ours) = self.contest(timeline, last, firm)? {
                return Ok(Some(ours));
            }
            Fork::settle(&self.store, timeline.id, firm, last.peek()?.number)?;
        }
        self.heard_from(firm, Some(timeline.id)).map(|()| None)
    }

    fn add_notices(
        &self,
        cargo: &mut Cargo,
        timeline: &Timeline,
        firm: FirmId,
        after: u64,
    ) -> Result<()> {
        let told = Told::after(&self.store, timeline.id, after)?;
        cargo.manifest.more |= told.len() > MAX_NOTICES;
        cargo.manifest.notice = after;
        let subscribed = if told.is_empty() {
            Reach::none()
        } else {
            self.reach_of(firm, Right::Subscribe, timeline)?
        };
        for Told(notice) in told.into_iter().take(MAX_NOTICES) {
            cargo.manifest.notice = notice.number;
            // That one of this firm's hidden objects has changed is hidden too.
            let cause = self
                .store
                .get(notice.through.namespace)
                .filter(|other| other.owner == timeline.owner);
            let hidden = cause
                .map(|other| self.reach_of(firm, Right::Read, &other))
                .transpose()?
                .is_some_and(|r| !r.has(notice.through.object));
            if cargo.reach.has(notice.object) && subscribed.has(notice.object) && !hidden {
                cargo.manifest.notices.push(notice);
            }
        }
        Ok(())
    }

    /// Refuses a delivery before anything of it is unpacked. A partner that has lost its rights gets
    /// past, since it may still have to learn that its proposal landed.
    fn screen(&self, peer: &Card, delivery: &[u8]) -> Result<()> {
        if !self.policy().partners.contains_key(&peer.firm) && self.offers(peer)?.is_empty() {
            return Err(not_shared());
        }
        let Dispatch::Proposal(sealed, _) = cbor::decode(delivery).map_err(Error::invalid)? else {
            return Ok(());
        };
        if tenon_timeline::unpacked_size(&sealed) > MAX_STRANGER_UNPACKED && !self.may_deliver(peer)
        {
            return Err(Error::refused("this firm lacks the right `edit`")
                .hint("ask the owner to grant it"));
        }
        tenon_sync::check_packing(&sealed)
    }

    /// The owner's word on a reference, for a firm that may refer to its object.
    pub(crate) fn voucher(&self, reference: Reference, holder: FirmId) -> Result<RemoteReference> {
        let overseer = self.overseer();
        let (world, timeline) = (overseer.now(), overseer.timeline(reference.namespace)?);
        let found = world
            .resolve(&reference)?
            .filter(|found| !found.deleted)
            .ok_or_else(not_shared)?;
        let (address, commit) = (world.address(&reference), timeline.signed(found.commit)?);
        let voucher = Voucher {
            reference,
            address,
            version: found.version,
            commit,
            holder,
            time: self.now(),
        };
        Ok(RemoteReference {
            title: timeline.title()?,
            owner: self.own_card(),
            voucher: self.store.key.sign(&voucher),
        })
    }
}

impl Host for Node {
    fn card(&self) -> Card {
        self.own_card()
    }

    fn greeted(&self, peer: &Card) -> Result<()> {
        self.update_card(peer)
    }

    fn redeem(&self, peer: &Card, secret: &Secret) -> Result<NamespaceId> {
        let refuse = |why: &str| {
            Error::refused(format!("this ticket is {why}")).hint("ask the owner for a new one")
        };
        self.decree(|policy, batch| {
            let hash = Hash::of(&secret.0);
            let mut ticket: Invitation = self
                .store
                .record(hash.0)?
                .ok_or_else(|| refuse("unknown to its owner"))?;
            let who = Who::Firm(peer.firm);
            // A join that was cut off may be repeated.
            if policy
                .grants_on(ticket.namespace, self.now())
                .any(|grant| grant.ticket == Some(hash) && grant.who == who)
            {
                return Ok(ticket.namespace);
            }
            let again = ticket.claimed.contains(&peer.firm).then_some("spent");
            if let Some(why) = ticket.obstacle(self.now()).or(again) {
                return Err(refuse(why));
            }
            let issuer = policy
                .user(&ticket.by)
                .map(|user| Session::new(self, user.clone()));
            if issuer
                .and_then(|issuer| issuer.require_giving(ticket.namespace, &ticket.term))
                .is_err()
            {
                return Err(refuse(
                    "void, since the user who made it may no longer share this",
                ));
            }
            let mut partner = policy
                .partners
                .get(&peer.firm)
                .cloned()
                .unwrap_or_else(|| Partner::new(peer));
            if let Some(name) = &ticket.to {
                let by_id = *name == peer.firm.short();
                if policy.check_firm_name(name, Some(peer.key)).is_err()
                    || !by_id && partner.name.as_ref().is_some_and(|known| known != name)
                {
                    return Err(refuse("meant for another firm"));
                }
                if !by_id {
                    partner.name = Some(name.clone());
                }
            }
            ticket.claimed.push(peer.firm);
            let (namespace, term, by) = (ticket.namespace, ticket.term.clone(), ticket.by.clone());
            batch.put(&Grant {
                namespace,
                who,
                term,
                by,
                made: self.now(),
                ticket: Some(hash),
                mirror: false,
            });
            batch.put(&partner);
            batch.put(&ticket);
            Ok(namespace)
        })
    }

    fn offers(&self, peer: &Card) -> Result<Vec<Offer>> {
        let (policy, now, mut offers) = (self.policy(), self.now(), Vec::new());
        let (notices, holds) = (Told::tallies(&self.store)?, Holds::editions(&self.store)?);
        for timeline in self.store.logs() {
            let terms = policy.terms(peer.firm, &timeline, now);
            if !terms.is_empty() {
                // Only subscribers are told unasked that something has moved.
                let subscribes = terms.iter().any(|term| term.rights.has(Right::Subscribe));
                let news = subscribes.then_some((
                    timeline.head(),
                    notices.get(&timeline.id).unwrap_or(&0),
                    holds.get(&timeline.id).unwrap_or(&0),
                ));
                let state = Hash::of(&cbor::encode(&(
                    news,
                    timeline.last_purge(),
                    terms,
                    self.mirroring(&policy, timeline.id, peer.firm),
                )));
                offers.push(Offer {
                    namespace: timeline.id,
                    owner: timeline.owner,
                    state: u64::from_le_bytes(std::array::from_fn(|at| state.0[at])),
                });
            }
        }
        Ok(offers)
    }

    fn terms(&self, peer: &Card, namespace: NamespaceId) -> Result<Vec<Term>> {
        self.shared(peer.firm, namespace).map(|(_, terms)| terms)
    }

    fn ship(&self, peer: &Card, pull: &Pull) -> Result<Result<Cargo, Signed<Header>>> {
        let (timeline, terms) = self.shared(peer.firm, pull.namespace)?;
        if let Some(ours) = self.compare(&timeline, pull, peer.firm)? {
            return Ok(Err(ours));
        }
        let returned = timeline.owner == peer.firm;
        let mut cargo = self.with_concepts(|concepts| {
            tenon_sync::load(&timeline, pull, terms, returned, concepts)
        })?;
        if timeline.owner == self.store.firm {
            self.add_notices(&mut cargo, &timeline, peer.firm, pull.notice)?;
            let edition = Holds::edition(&self.store, timeline.id)?;
            if edition != pull.holds || (edition > 0 && pull.scopes != cargo.manifest.scopes) {
                cargo.manifest.holds =
                    Some((edition, Holds::seen(&self.store, &timeline, &cargo.reach)?));
            }
            let number = self.store.records_edition();
            let (mirrors, mandate) = self.mirroring(&self.policy(), timeline.id, peer.firm);
            cargo.manifest.mirrors = mirrors;
            cargo.manifest.mandate =
                mandate.map(|mandate| self.store.key.sign(&Mandate { number, ..mandate }));
        }
        Ok(Ok(cargo))
    }

    fn may_deliver(&self, peer: &Card) -> bool {
        let (policy, now) = (self.policy(), self.now());
        self.store.all().iter().any(|timeline| {
            policy
                .terms(peer.firm, timeline, now)
                .iter()
                .any(|term| term.rights.has(Right::Edit))
        })
    }

    fn deliver(&self, peer: &Card, delivery: &[u8]) -> Result<Vec<u8>> {
        self.screen(peer, delivery)?;
        self.in_bulk(delivery.len() >= BULKY, || {
            self.take_delivery(peer, delivery)
        })
    }

    fn vouch(&self, peer: &Card, reference: Reference) -> Result<RemoteReference> {
        let (timeline, terms) = self.shared(peer.firm, reference.namespace)?;
        let latest = self
            .overseer()
            .now()
            .resolve(&reference.logical())?
            .ok_or_else(not_shared)?;
        let allowed = Access {
            layers: vec![terms],
            ..Access::default()
        }
        .on(&latest)
        .has(Right::Refer);
        if allowed && timeline.owner == self.store.firm {
            self.voucher(reference, peer.firm)
        } else {
            Err(not_shared())
        }
    }
}
