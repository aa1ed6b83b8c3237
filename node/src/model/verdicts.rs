//! The matches that users have forced or forbidden at a place. Later imports keep to them.

use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use tenon_concept::{NamespaceId, Object, ObjectId, Place, Result};
use tenon_timeline::{Batch, Purged, Record, Store, Verdicts};

/// That an object is, or is not, the one that files call by a name.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Verdict {
    id: ObjectId,
    name: String,
    same: bool,
}

/// A commit that moved an object's state to another timeline, to undo a wrong match or make one.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Correction {
    pub commit: u32,
    pub from: ObjectId,
    pub to: ObjectId,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Decided {
    namespace: NamespaceId,
    space: String,
    verdicts: Vec<Verdict>,
    pub corrections: Vec<Correction>,
    /// The corrections that are held for approval, each under the commit that proposed it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    held: Vec<(Correction, Verdict)>,
}

impl Record for Decided {
    const TABLE: &'static str = "verdicts";

    fn key(&self) -> Vec<u8> {
        [&self.namespace.0, self.space.as_bytes()].concat()
    }
}

/// Forgets the names that purged objects were said to have, or not to have.
pub(crate) fn purge_verdicts(
    store: &Store,
    namespace: NamespaceId,
    purged: &Purged,
    batch: &mut Batch,
) -> Result<()> {
    for mut decided in store.records_from::<Decided>(&namespace.0, &[])? {
        decided.verdicts.retain(|verdict| !purged.has(verdict.id));
        decided.held.retain(|(_, verdict)| !purged.has(verdict.id));
        batch.put(&decided);
    }
    Ok(())
}

impl Decided {
    /// The pairs of objects between which `pair` or `unpair` has moved a state.
    pub fn transfers(store: &Store, namespace: NamespaceId) -> Result<Vec<[ObjectId; 2]>> {
        let all = store.records_from::<Self>(&namespace.0, &[])?.into_iter();
        let all = all
            .map(|decided| decided.settled(store))
            .collect::<Result<Vec<_>>>()?;
        let corrections = all.into_iter().flat_map(|decided| decided.corrections);
        Ok(corrections.map(|one| [one.from, one.to]).collect())
    }

    pub fn at(store: &Store, place: &Place) -> Result<Self> {
        let none = Self {
            namespace: place.namespace,
            space: place.space.clone(),
            ..Self::default()
        };
        store
            .record::<Self>(none.key())?
            .unwrap_or(none)
            .settled(store)
    }

    /// Takes in the held corrections that have landed since.
    fn settled(mut self, store: &Store) -> Result<Self> {
        let Some(timeline) = store.get(self.namespace) else {
            return Ok(self);
        };
        for (held, verdict) in std::mem::take(&mut self.held) {
            let mut landed = None;
            for end in timeline.history(held.from, u32::MAX)? {
                if end.deleted
                    && end.commit > held.commit
                    && let Some(heir) = timeline.entry(held.to, end.commit)?
                    && heir.commit == end.commit
                    && !heir.deleted
                {
                    landed = Some(end.commit);
                }
            }
            match landed {
                Some(commit) => self.take(Correction { commit, ..held }, &verdict),
                None => self.held.push((held, verdict)),
            }
        }
        Ok(self)
    }

    fn take(&mut self, correction: Correction, verdict: &Verdict) {
        self.decide(verdict.id, &verdict.name, verdict.same);
        if !self.corrections.contains(&correction) {
            self.corrections.push(correction);
            self.corrections.sort_by_key(|one| one.commit);
        }
    }

    /// Notes a match that was made or undone. One that is `held` counts only once it has landed.
    pub fn correct(&mut self, correction: Correction, name: &str, same: bool, held: bool) {
        let verdict = Verdict {
            id: if same { correction.to } else { correction.from },
            name: name.to_owned(),
            same,
        };
        match held {
            true => self.held.push((correction, verdict)),
            false => self.take(correction, &verdict),
        }
    }

    /// Adds a verdict in place of those that it contradicts.
    pub fn decide(&mut self, id: ObjectId, name: &str, same: bool) {
        self.verdicts
            .retain(|old| match (old.id == id, old.name == name) {
                (true, true) => false,
                (false, false) => true,
                _ => !(same && old.same),
            });
        self.verdicts.push(Verdict {
            id,
            name: name.to_owned(),
            same,
        });
    }

    pub(super) fn verdicts(&self, file: &[(ObjectId, &Object)]) -> Verdicts {
        let named = file
            .iter()
            .filter(|_| !self.verdicts.is_empty())
            .map(|(id, object)| (object.name.as_str(), *id));
        let named: HashMap<&str, ObjectId> = named.collect();
        let pairs = |same: bool| {
            let chosen = self
                .verdicts
                .iter()
                .filter(move |verdict| verdict.same == same);
            chosen.filter_map(|verdict| Some((verdict.id, *named.get(verdict.name.as_str())?)))
        };
        Verdicts {
            same: pairs(true).collect(),
            distinct: pairs(false).collect(),
        }
    }
}
