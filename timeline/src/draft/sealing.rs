//! Turning a draft into a commit, with the leaves that follow from its objects.

use super::Draft;
use crate::parcel::gather;
use crate::reach::hangs_on;
use crate::{Apart, Contact, Leaf, Note, Parcel, Seen, Signed};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::sync::Arc;
use tenon_concept::{Hash, NamespaceId, ObjectId, Result, Revision, Time, World};

impl Draft<'_> {
    /// Signs and stores the commit, and returns once it is on disk. `source` says where the owner
    /// of a namespace that it refers to can be asked.
    pub fn commit(
        mut self,
        message: &str,
        source: impl Fn(NamespaceId) -> Option<Signed<Contact>>,
    ) -> Result<u32> {
        let mut revisions: Vec<_> = self.world.layer.revisions.values().cloned().collect();
        // Like objects side by side compress well, and a query for one concept unpacks few frames.
        revisions.par_sort_by_cached_key(|laid| {
            (
                laid.object.binding().map(|binding| binding.concept.object),
                laid.object.label().to_owned(),
                laid.id,
            )
        });
        let mut leaves = vec![Leaf::Note(Note {
            authors: [std::slice::from_ref(&self.author), &self.coauthors].concat(),
            message: message.to_owned(),
            mark: self.mark,
        })];
        leaves.extend(self.taken.take().map(|(taken, _)| Leaf::Taken(taken)));
        for seen in self.seen(&revisions)? {
            let made = self
                .world
                .store
                .get(seen.namespace)
                .map(|other| other.commit(seen.commit))
                .transpose()?;
            // A hybrid clock: never before what was seen, unless the other's clock is absurd.
            let made = made
                .flatten()
                .map(|(time, _)| Time(time.0.saturating_add(1)));
            let plausible = made.filter(|made| made.since(self.header.time).as_secs() < 3600);
            self.header.time = self.header.time.max(plausible.unwrap_or_default());
            leaves.push(Leaf::Seen(Seen {
                source: source(seen.namespace),
                ..seen
            }));
        }
        leaves.extend(self.labels.drain(..).map(Leaf::Label));
        leaves.extend(std::mem::take(self.review()).into_leaf());
        let purge = self.world.layer.purge.take();
        leaves.extend(purge.map(|purge| Leaf::Purge(Box::new(purge))));
        let aparts = self.aparts(&revisions)?;
        leaves.extend(
            revisions
                .into_iter()
                .map(Leaf::Object)
                .chain(aparts.into_iter().map(Leaf::Apart)),
        );
        let (store, number) = (self.world.store, self.header.number);
        let timeline = store.get(self.namespace());
        let held = |hash: &Hash| {
            timeline
                .as_ref()
                .map_or(Ok(false), |timeline| timeline.holds(hash))
        };
        let blobs = gather(&leaves, &self.world.layer.blobs, held)?;
        let parcel = Parcel::seal(&store.key, self.header, leaves, &blobs)?;
        let parcels: Vec<_> = self.founding.into_iter().chain([parcel]).collect();
        store.append(&parcels)?;
        let count = self.world.layer.revisions.len();
        crate::free_later(count, (self.world.layer, parcels, blobs));
        Ok(number)
    }

    /// Each namespace that this one refers to and whose commit has moved since it was last seen.
    fn seen(&self, revisions: &[Arc<Revision>]) -> Result<Vec<Seen>> {
        let timeline = self.world.store.get(self.namespace());
        let referred = revisions
            .par_iter()
            .flat_map_iter(|laid| laid.object.references())
            .map(|r| r.namespace);
        let mut others: BTreeSet<_> = referred
            .filter(|other| !other.is_library() && *other != self.namespace())
            .collect();
        others.extend(
            timeline
                .as_ref()
                .map(|timeline| timeline.sources())
                .transpose()?
                .into_iter()
                .flatten(),
        );
        let mut moved = Vec::new();
        for namespace in others {
            let commit = self
                .world
                .standing(namespace)?
                .map_or(0, |standing| standing.commit);
            let last = timeline
                .as_ref()
                .map(|timeline| timeline.seen(namespace, u32::MAX))
                .transpose()?;
            if last.flatten().is_none_or(|last| last.commit < commit) {
                moved.push(Seen {
                    namespace,
                    commit,
                    source: None,
                });
            }
        }
        Ok(moved)
    }

    /// The `apart` components of each object that something hangs on, where they are new.
    fn aparts(&self, revisions: &[Arc<Revision>]) -> Result<Vec<Apart>> {
        let timeline = self.world.store.get(self.namespace());
        let anchors: BTreeSet<ObjectId> = revisions
            .par_iter()
            .with_min_len(256)
            .flat_map_iter(|laid| hangs_on(&laid.object.components))
            .collect();
        let revised = revisions
            .iter()
            .filter(|laid| timeline.is_some() && !laid.deleted)
            .map(|laid| laid.id);
        let mut found = Vec::new();
        for id in anchors
            .iter()
            .copied()
            .chain(revised)
            .collect::<BTreeSet<_>>()
        {
            let last = timeline
                .as_ref()
                .map(|timeline| timeline.aparts(id, u32::MAX, 1))
                .transpose()?
                .and_then(|mut all| all.pop());
            if last.is_some() || anchors.contains(&id) {
                let apart = Apart {
                    id,
                    components: self.world.apart(&self.reference(id))?,
                };
                found.extend(last.is_none_or(|(_, last)| last != apart).then_some(apart));
            }
        }
        Ok(found)
    }
}
