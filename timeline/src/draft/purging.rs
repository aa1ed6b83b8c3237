//! The draft that purges objects, and keeping purged objects out of every other draft.

use super::Draft;
use crate::purge::digest;
use crate::{Leaf, Parcel, Purge, Review, quotes};
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use tenon_concept::{Error, Kind, ObjectId, Result, Revision};

/// How much a purge takes from its namespace's log.
#[derive(Clone, Copy, Default)]
pub struct Toll {
    pub revisions: usize,
    pub messages: usize,
}

/// A message goes if its commit changed nothing else, or if it quotes an object that goes.
fn loses_note(parcel: &Parcel, gone: &[&Arc<Revision>], changed: usize) -> bool {
    let is_quote = |leaf: &Leaf| match leaf {
        Leaf::Note(note) => gone.iter().any(|one| quotes(&note.message, &one.object)),
        _ => false,
    };
    !gone.is_empty() && (gone.len() == changed || parcel.leaves.iter().any(is_quote))
}

impl Draft<'_> {
    /// Makes this the commit that purges these objects. Those within `space` lose their names too,
    /// and the empty one is the whole namespace.
    pub fn purge(&mut self, ids: &BTreeSet<ObjectId>, space: Option<&str>) -> Result<Toll> {
        let timeline = self.world.store.get(self.namespace());
        let timeline = timeline.ok_or_else(|| Error::not_found("the namespace is not held"))?;
        let mut purge = Purge {
            whole: space == Some(""),
            ..Purge::default()
        };
        let entries = ids
            .iter()
            .filter_map(|id| timeline.entry(*id, u32::MAX).transpose());
        let mut ended = HashSet::new();
        for latest in timeline.load_all(entries.collect::<Result<_>>()?)? {
            let mut end = latest.tombstone();
            let object = &mut end.object;
            if space.is_some_and(|space| object.is_within(space))
                || timeline.named(&object.space, &object.name, u32::MAX)? != Some(latest.id)
            {
                object.name = latest.id.to_string();
            }
            if let Kind::Concept(traits) = &mut object.kind {
                **traits = Default::default();
            }
            if !latest.purged || end.object != latest.object {
                (end.purged, end.succession) = (true, None);
                self.lay(latest.id, Some(self.stamp(end, Some(&latest)).into()));
                purge.objects.push(digest(latest.id));
                ended.insert(latest.id);
            }
        }
        purge.objects.sort();
        let (mut after, mut toll) = ((*timeline.purged()?).clone(), Toll::default());
        after.add(&purge, self.number());
        let names = timeline.names("")?.into_iter();
        let names = names.filter(|name| ended.contains(&name.2));
        after.names.extend(names.map(|name| name.1));
        for commit in 1..self.number() {
            for parcel in timeline.parcels(commit)? {
                let (mut gone, mut changed, mut reviewed) = (Vec::new(), 0, None);
                for leaf in &parcel.leaves {
                    match leaf {
                        Leaf::Object(revision) => {
                            gone.extend(ended.contains(&revision.id).then_some(revision));
                            changed += 1;
                        }
                        Leaf::Review(review) => reviewed = Some(Review::clone(review)),
                        _ => {}
                    }
                }
                if !purge.whole && loses_note(&parcel, &gone, changed) {
                    purge.notes.push(commit);
                    after.notes.insert(commit);
                }
                if reviewed.is_some_and(|mut one| !gone.is_empty() || after.sift_review(&mut one)) {
                    purge.reviews.push(commit);
                    after.reviews.insert(commit);
                }
                purge.erased += u64::from(parcel.header.leaves) - parcel.leaves.len() as u64;
                for leaf in parcel.leaves.iter().filter(|one| after.takes(&parcel, one)) {
                    purge.erased += 1;
                    toll.revisions += usize::from(matches!(leaf, Leaf::Object(_)));
                    toll.messages += usize::from(matches!(leaf, Leaf::Note(_)));
                }
            }
        }
        self.world.layer.purge = Some(purge);
        Ok(toll)
    }

    /// Undoes whatever would bring back something that was purged, as an old file or a late
    /// proposal would. Returns the tombstones of the objects that it concerned.
    pub fn leave_out_purged(&mut self) -> Result<Vec<Arc<Revision>>> {
        let timeline = self.world.store.get(self.namespace());
        let Some(timeline) = timeline.filter(|timeline| timeline.last_purge() > 0) else {
            return Ok(Vec::new());
        };
        let (purged, mut ends) = (timeline.purged()?, Vec::new());
        purged.sift_review(self.review());
        let laid = self.world.layer.revisions.values();
        let barred = laid.filter(|one| purged.bars(one.id, &one.object));
        for id in barred.map(|one| one.id).collect::<BTreeSet<_>>() {
            self.lay(id, None);
            ends.extend(self.world.committed(&self.reference(id))?);
        }
        Ok(ends)
    }
}
