//! The outbox: what waits for a namespace's owner, durably and in order.

use super::Claim;
use crate::Node;
use crate::session::Session;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use std::sync::Arc;
use std::time::Duration;
use tenon_concept::{Error, ErrorKind, FirmId, NamespaceId, Result, Time};
use tenon_sync::Settled;
use tenon_timeline::{Batch, Purged, Record, Scope, Store, Timeline, Work, cbor};

/// The record of a delivery that has landed is kept for whoever waits on it: this long, or until
/// so many others have followed, since each write reads them all.
const KEPT: Duration = Duration::from_secs(3600);
const FOLLOWERS: u64 = 64;

/// What a follower delivers to an owner.
#[derive(Serialize, Deserialize)]
pub enum Dispatch {
    /// A sealed [`Work`], and the workspace whose locks it may pass.
    Proposal(ByteBuf, Option<NamespaceId>),
    /// With the name of the user.
    Claim(String, Claim),
    Unlock {
        user: String,
        namespace: NamespaceId,
        scope: Scope,
        why: Option<String>,
    },
}

/// The owner's answer: the namespace's commit that holds the result, and whether it was made for it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    pub commit: u32,
    pub committed: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum State {
    Waiting,
    Landed(Receipt),
    /// The owner refused it. The work stays until its author takes it or drops it.
    Returned(Error),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Queued {
    pub number: u64,
    pub namespace: NamespaceId,
    pub owner: FirmId,
    pub user: String,
    pub time: Time,
    /// Whether it is work, and not just word of a checkout.
    pub proposal: bool,
    pub state: State,
}

/// A dispatch's bytes, apart from its small record.
#[derive(Serialize, Deserialize)]
pub(crate) struct Body(u64, ByteBuf);

/// The last number that was given.
#[derive(Serialize, Deserialize)]
pub(crate) struct Counter(u64);

impl Record for Queued {
    const TABLE: &'static str = "outbox";
    fn key(&self) -> Vec<u8> {
        self.number.to_be_bytes().to_vec()
    }
}

impl Record for Body {
    const TABLE: &'static str = "outbox body";
    fn key(&self) -> Vec<u8> {
        self.0.to_be_bytes().to_vec()
    }
}

impl Record for Counter {
    const TABLE: &'static str = "outbox counter";
    fn key(&self) -> Vec<u8> {
        Vec::new()
    }
}

impl Queued {
    pub fn get(store: &Store, number: u64) -> Result<Option<Self>> {
        store.record(number.to_be_bytes())
    }

    fn body(&self, store: &Store) -> Result<Vec<u8>> {
        let body = store.record::<Body>(self.key())?;
        Ok(body
            .ok_or_else(|| Error::not_found(format!("the outbox no longer holds {}", self.number)))?
            .1
            .into_vec())
    }

    pub fn work(&self, store: &Store) -> Result<Work> {
        match cbor::decode(&self.body(store)?)? {
            Dispatch::Proposal(bytes, _) => Ok(Work::open(&bytes, &store.keys)?.1),
            _ => Err(Error::invalid("this is no work")),
        }
    }

    fn remove(&self, batch: &mut Batch) {
        batch.remove(self);
        batch.remove(&Body(self.number, ByteBuf::new()));
    }

    pub fn discard(&self, store: &Store) -> Result<()> {
        store.amend(|batch| {
            self.remove(batch);
            Ok(())
        })
    }
}

/// Takes what is purged out of the proposals to a namespace. One that is left empty goes.
pub(crate) fn purge_outbox(
    store: &Store,
    namespace: NamespaceId,
    purged: &Purged,
    batch: &mut Batch,
) -> Result<()> {
    let all = store.records::<Queued>()?.into_iter();
    for mut queued in all.filter(|queued| queued.namespace == namespace) {
        let Dispatch::Proposal(sealed, workspace) = cbor::decode(&queued.body(store)?)? else {
            continue;
        };
        let (_, mut work) = Work::open(&sealed, &store.keys)?;
        if !purged.sift(&mut work) {
            continue;
        }
        if work.edits.is_empty() || work.purpose.deed.is_some() {
            queued.remove(batch);
            continue;
        }
        let sealed = work.seal(&store.key, &work.blobs, |hash| {
            Ok(!work.blobs.contains_key(hash))
        })?;
        let dispatch = Dispatch::Proposal(sealed.into(), workspace);
        batch.put(&Body(queued.number, cbor::encode(&dispatch).into()));
        if let State::Returned(error) = &mut queued.state {
            *error = Error::refused("the owner refused it, and has since purged part of it");
            batch.put(&queued);
        }
    }
    Ok(())
}

impl Node {
    /// The oldest delivery that waits for an owner.
    pub(crate) fn next_delivery(&self, owner: FirmId) -> Result<Option<(u64, Vec<u8>)>> {
        let next = self
            .store
            .records::<Queued>()?
            .into_iter()
            .find(|queued| queued.owner == owner && queued.state == State::Waiting);
        next.map(|queued| Ok((queued.number, queued.body(&self.store)?)))
            .transpose()
    }

    /// All that waits for an owner, oldest first.
    pub(crate) fn deliveries(&self, owner: FirmId) -> Result<Vec<(u64, Vec<u8>)>> {
        let all = self.store.records::<Queued>()?.into_iter();
        all.filter(|queued| queued.owner == owner && queued.state == State::Waiting)
            .map(|queued| Ok((queued.number, queued.body(&self.store)?)))
            .collect()
    }

    /// Notes an owner's answer. A failure of its own is no answer, so the delivery goes on waiting.
    pub(crate) fn note_delivery(
        &self,
        number: u64,
        receipt: Result<&[u8]>,
    ) -> Result<Option<Settled>> {
        let state = match receipt {
            Ok(bytes) => State::Landed(cbor::decode(bytes)?),
            Err(error)
                if matches!(
                    error.kind,
                    ErrorKind::Refused | ErrorKind::Invalid | ErrorKind::NotFound
                ) =>
            {
                State::Returned(error)
            }
            Err(error) => return Err(error.at("the outbox still waits")),
        };
        self.queued.lock().remove(&number);
        let noted = self.store.amend(|batch| {
            let queued = Queued::get(&self.store, number)?.map(|queued| Queued { state, ..queued });
            Ok(queued.inspect(|queued| batch.put(queued)))
        });
        self.stir();
        Ok(noted?.map(|queued| Settled {
            namespace: queued.namespace,
            fault: self.fault(&queued),
        }))
    }

    /// A missing right or a lock is the owner's decision. Work that comes back for any other reason,
    /// as when the owner cannot read it, fails the sync. Any user may be syncing, so the reason,
    /// which can name objects, is left to the work's author.
    fn fault(&self, queued: &Queued) -> Option<Error> {
        match &queued.state {
            State::Returned(error) if queued.proposal && error.kind != ErrorKind::Refused => {
                let owner = self.policy().firm_name(queued.owner);
                let message = format!(
                    "{owner} could not take a commit by {}, which came back",
                    queued.user
                );
                Some(Error::invalid(message).hint(
                    "`tenon outbox` shows its author why, and `tenon outbox retry` sends it again",
                ))
            }
            _ => None,
        }
    }
}

impl Session<'_> {
    /// The user's work in the outbox, oldest first.
    pub(crate) fn outbox(&self) -> Result<Vec<Queued>> {
        let mut all: Vec<Queued> = self.node.store.records()?;
        all.retain(|queued| {
            queued.proposal && queued.user == self.user.name && self.partner.is_none()
        });
        Ok(all)
    }

    /// The user's work on a namespace that its log does not hold as of this commit.
    pub(super) fn queued_work(&self, timeline: &Timeline, commit: u32) -> Result<Vec<Arc<Work>>> {
        let ahead = |queued: &&Queued| match &queued.state {
            _ if queued.namespace != timeline.id => false,
            State::Waiting => true,
            State::Landed(receipt) => receipt.committed && receipt.commit > commit,
            State::Returned(_) => false,
        };
        let work = |queued: &Queued| {
            if let Some(known) = self.node.queued.lock().get(&queued.number) {
                return Ok(known.clone());
            }
            let work = Arc::new(queued.work(&self.node.store)?);
            self.node.queued.lock().insert(queued.number, work.clone());
            Ok(work)
        };
        self.outbox()?.iter().filter(ahead).map(work).collect()
    }

    pub(super) fn enqueue(&self, timeline: &Timeline, dispatch: &Dispatch) -> Result<u64> {
        let (store, time) = (&self.node.store, self.node.now());
        // A workspace may still stand on a commit from before its author's work landed.
        let based = |queued: &Queued, commit| {
            self.node
                .store
                .logs()
                .iter()
                .filter(|log| log.is_branch())
                .filter_map(|log| log.branching().ok())
                .any(|is| is.parent == queued.namespace && !is.held.is_empty() && is.base < commit)
        };
        store.amend(|batch| {
            let number = store.record::<Counter>([])?.map_or(0, |counter| counter.0) + 1;
            for old in store
                .records::<Queued>()?
                .iter()
                .filter(|old| time.since(old.time) > KEPT || old.number + FOLLOWERS < number)
            {
                match old.state {
                    State::Landed(receipt)
                        if store
                            .get(old.namespace)
                            .is_none_or(|held| held.head() >= receipt.commit)
                            && !based(old, receipt.commit) =>
                    {
                        old.remove(batch)
                    }
                    State::Returned(_) if !old.proposal => old.remove(batch),
                    _ => {}
                }
            }
            let (user, proposal) = (
                self.user.name.clone(),
                matches!(dispatch, Dispatch::Proposal(..)),
            );
            batch.put(&Queued {
                number,
                namespace: timeline.id,
                owner: timeline.owner,
                user,
                time,
                proposal,
                state: State::Waiting,
            });
            batch.put(&Body(number, cbor::encode(dispatch).into()));
            batch.put(&Counter(number));
            Ok(number)
        })
    }

    /// Delivers the outbox if the owner is within reach, and says what became of one delivery. One
    /// that is refused while its author waits is not kept: they have the error, and their work.
    pub(super) fn await_delivery(
        &self,
        timeline: &Timeline,
        number: u64,
    ) -> Result<Option<Receipt>> {
        let (store, reachable) = (&self.node.store, self.node.links.is_following(timeline.key));
        let answer = self.node.errand(timeline.key, None, None);
        let failures = match answer
            .ok()
            .filter(|_| reachable)
            .map(|answer| answer.recv())
        {
            Some(Ok(Ok(trip))) => trip.failures,
            _ => Vec::new(),
        };
        self.refresh();
        let Some(queued) = Queued::get(store, number)? else {
            return Ok(None);
        };
        match queued.state.clone() {
            State::Waiting => {
                failures.iter().for_each(|error| self.warn(&error.message));
                Ok(None)
            }
            State::Landed(receipt) => Ok(Some(receipt)),
            State::Returned(error) => queued
                .discard(store)
                .and(Err(error.at(self.policy().firm_name(timeline.owner)))),
        }
    }

    /// Sends word to an owner. What is `urgent` fails if the owner is out of reach.
    pub(crate) fn send_now_or_later(
        &self,
        timeline: &Timeline,
        dispatch: Dispatch,
        urgent: bool,
    ) -> Result<()> {
        let away = || {
            Error::unreachable(format!(
                "{} cannot be reached, and only it can do this",
                self.policy().firm_name(timeline.owner)
            ))
            .hint("try again when it is serving")
        };
        if urgent && !self.node.links.is_following(timeline.key) {
            return Err(away());
        }
        let number = self.enqueue(timeline, &dispatch)?;
        match self.await_delivery(timeline, number) {
            Ok(None) if urgent => Queued::get(&self.node.store, number)?
                .map_or(Ok(()), |queued| queued.discard(&self.node.store))
                .and(Err(away())),
            Err(error) if urgent => Err(error),
            _ => Ok(()),
        }
    }
}
