//! Which objects differ between two states.

use crate::sorting::{sort_by_starts, start_of};
use crate::{Leaf, Snapshot};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use tenon_concept::{Place, Result, Revision, Succession};

/// One object in two states. A side is missing, or a tombstone, where the object is not there.
#[derive(Clone, Debug)]
pub struct Change {
    pub before: Option<Arc<Revision>>,
    pub after: Option<Arc<Revision>>,
}

impl Change {
    pub fn old(&self) -> Option<&Arc<Revision>> {
        self.before.as_ref().filter(|found| !found.deleted)
    }

    pub fn living(&self) -> Option<&Arc<Revision>> {
        self.after.as_ref().filter(|found| !found.deleted)
    }

    /// The object as it was last alive.
    pub fn subject(&self) -> Option<&Arc<Revision>> {
        self.living().or(self.old())
    }

    /// Whether the object is there on both sides under one number.
    pub fn is_restatement(&self) -> bool {
        self.old().zip(self.living()).is_some_and(|(old, new)| {
            new.restated && old.id == new.id && old.version == new.version
        })
    }

    /// The split or union that the object took part in between the two states.
    pub fn succession(&self) -> Option<&Succession> {
        let earlier = self
            .before
            .as_ref()
            .and_then(|old| old.succession.as_deref());
        self.after
            .as_ref()?
            .succession
            .as_deref()
            .filter(|new| Some(*new) != earlier)
    }

    fn order(&self) -> Option<(&str, &str)> {
        self.subject()
            .map(|found| (found.object.space.as_str(), found.object.name.as_str()))
    }
}

/// Past this many commits it is quicker to compare the index's entries than to read the commits.
const FEW_COMMITS: u32 = 64;

/// The objects at a place whose revisions differ between two moments of its namespace.
pub fn between(before: &Snapshot, after: &Snapshot, place: &Place) -> Result<Vec<Change>> {
    let (Some(from), Some(to)) = (
        before.standing(place.namespace)?,
        after.standing(place.namespace)?,
    ) else {
        return Ok(Vec::new());
    };
    let timeline = &to.timeline;
    let (low, high) = (from.commit.min(to.commit), from.commit.max(to.commit));
    let mut newer = HashMap::new();
    if high - low <= FEW_COMMITS {
        for number in low + 1..=high {
            for leaf in timeline
                .parcels(number)?
                .into_iter()
                .flat_map(|parcel| parcel.leaves)
            {
                if let Leaf::Object(revision) = leaf {
                    newer.insert(revision.id, revision);
                }
            }
        }
    } else {
        let mut entries = timeline.entries(high)?;
        entries.retain(|entry| entry.commit > low && to.reach.has(entry.id));
        newer.extend(
            timeline
                .load_all(entries)?
                .into_iter()
                .map(|found| (found.id, found)),
        );
    }
    newer.retain(|id, _| to.reach.has(*id));
    let older = newer
        .keys()
        .filter_map(|id| timeline.entry(*id, low).transpose())
        .collect::<Result<_>>()?;
    let mut older: HashMap<_, _> = timeline
        .load_all(older)?
        .into_iter()
        .map(|found| (found.id, found))
        .collect();
    let within =
        |side: Option<Arc<Revision>>| side.filter(|found| found.object.is_within(&place.space));
    let change = |(id, new): (_, Arc<Revision>)| {
        let old = older
            .remove(&id)
            .or_else(|| shell(&new, from.commit <= to.commit));
        let (old, new) = (within(old), within(Some(new)));
        let (before, after) = if from.commit <= to.commit {
            (old, new)
        } else {
            (new, old)
        };
        Change { before, after }
    };
    let mut changes: Vec<Change> = newer.into_iter().map(change).collect();
    let laid: BTreeSet<_> = from
        .overlay
        .revisions
        .keys()
        .chain(to.overlay.revisions.keys())
        .copied()
        .collect();
    changes.retain(|change| {
        change
            .before
            .iter()
            .chain(&change.after)
            .all(|side| !laid.contains(&side.id))
    });
    for id in laid {
        let side = |world: &Snapshot| {
            world
                .committed(&tenon_concept::Reference::to(place.namespace, id))
                .map(within)
        };
        changes.push(Change {
            before: side(before)?,
            after: side(after)?,
        });
    }
    Ok(sorted(changes))
}

/// What stands for a purged object before its purge, so that going `forward` it is seen to go.
fn shell(end: &Revision, forward: bool) -> Option<Arc<Revision>> {
    (end.purged && forward).then(|| {
        Arc::new(Revision {
            deleted: false,
            ..end.clone()
        })
    })
}

/// Pairs the objects of two states that are no moments of one timeline, by their ids.
pub fn compare(before: Vec<Arc<Revision>>, after: Vec<Arc<Revision>>) -> Vec<Change> {
    let mut earlier: HashMap<_, _> = before.into_iter().map(|old| (old.id, old)).collect();
    let mut changes: Vec<Change> = after
        .into_iter()
        .map(|new| Change {
            before: earlier.remove(&new.id),
            after: Some(new),
        })
        .collect();
    changes.extend(earlier.into_values().map(|old| Change {
        before: Some(old),
        after: None,
    }));
    sorted(changes)
}

fn sorted(mut changes: Vec<Change>) -> Vec<Change> {
    changes.retain(|change| change.subject().is_some());
    sort_changes(&mut changes);
    changes
}

/// By sub-namespace and name.
pub(crate) fn sort_changes(changes: &mut Vec<Change>) {
    let start = |change: &Change| {
        let (space, name) = change.order().unwrap_or_default();
        start_of(space.bytes().chain([0]).chain(name.bytes()))
    };
    sort_by_starts(changes, start, |a, b| a.order().cmp(&b.order()));
}
