//! An import's base: what the file's author last had, which is never the merged state.

use super::Ids;
use super::checkout::{Stamp, as_read_back};
use crate::session::Session;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use tenon_concept::{Blob, Hash, NamespaceId, Object, ObjectId, Place, Result, Revision, World};
use tenon_exchange::ifc;
use tenon_timeline::{Draft, Moment, Record, Snapshot, Store};

pub(super) type State = HashMap<ObjectId, Arc<Revision>>;

#[derive(Default)]
pub(super) struct Base {
    pub objects: State,
    /// Those of its blobs that the store may lack.
    pub blobs: HashMap<Hash, Blob>,
}

/// A file that was imported: the model at a commit, but for the objects where they differed.
#[derive(Clone, Serialize, Deserialize)]
struct Imported {
    commit: u32,
    /// The mark of that commit, if the import made it.
    mark: Option<u64>,
    /// Each as the file had it, if it had it.
    differing: Vec<(ObjectId, Option<Object>)>,
}

/// The last file of one lineage: of one export, or of files that bear no stamp.
#[derive(Serialize, Deserialize)]
struct Lineage {
    namespace: NamespaceId,
    space: String,
    stamp: String,
    /// Newest first. The newest is written before its commit, so the one before it is kept in
    /// case a crash came in between.
    files: Vec<Imported>,
}

impl Record for Lineage {
    const TABLE: &'static str = "lineage";
    fn key(&self) -> Vec<u8> {
        key(self.namespace, &self.space, &self.stamp)
    }
}

fn key(namespace: NamespaceId, space: &str, stamp: &str) -> Vec<u8> {
    [&namespace.0, space.as_bytes(), &[0], stamp.as_bytes()].concat()
}

fn last_file(store: &Store, place: &Place, stamp: &str) -> Result<Option<Imported>> {
    let Some(timeline) = store.get(place.namespace) else {
        return Ok(None);
    };
    for file in store
        .record::<Lineage>(key(place.namespace, &place.space, stamp))?
        .into_iter()
        .flat_map(|lineage| lineage.files)
    {
        if file.mark.is_none()
            || timeline
                .note(file.commit)?
                .is_some_and(|note| note.mark == file.mark)
        {
            return Ok(Some(file));
        }
    }
    Ok(None)
}

/// Whether an object is one of the model at a place.
pub(super) fn in_model(found: &Revision, place: &Place, world: &dyn World) -> bool {
    found.object.space == place.space && ifc::is_ifc(&found.object, world)
}

/// The model as it was in an earlier world. What has not changed since is not read again.
fn model_then(then: &Snapshot, place: &Place, ours: &State) -> Result<State> {
    let mut state = State::new();
    let changed = |entry: &tenon_timeline::Entry| match ours
        .get(&entry.id)
        .filter(|now| now.commit == entry.commit)
    {
        Some(now) => state.insert(entry.id, now.clone()).is_some(),
        None => true,
    };
    let earlier = then.select(place, changed, |found| Ok(Some((found.id, found))))?;
    state.extend(earlier);
    state.retain(|_, found| in_model(found, place, then));
    Ok(state)
}

/// Where a file comes from.
pub(super) struct Descent<'a> {
    /// The export that its header names, if that was of this model.
    pub stamp: Option<&'a Stamp>,
    /// The commit that the user says it was exported from.
    pub commit: Option<u32>,
    /// The objects that it holds.
    pub holds: HashSet<ObjectId>,
}

impl Descent<'_> {
    pub fn lineage(&self) -> String {
        self.stamp.map(ToString::to_string).unwrap_or_default()
    }

    pub fn base(&self, session: &Session, place: &Place, ours: &State, ids: &Ids) -> Result<Base> {
        let at = |commit| session.at(Moment::commit(place.namespace, commit));
        let last = if self.commit.is_some() {
            None
        } else {
            last_file(&session.node.store, place, &self.lineage())?
        };
        if let Some(file) = last {
            let mut objects = model_then(&at(file.commit), place, ours)?;
            for (id, object) in file.differing {
                objects.remove(&id);
                objects
                    .extend(object.map(|object| {
                        (id, Arc::new(Revision::loose(place.namespace, id, object)))
                    }));
            }
            return Ok(Base {
                objects,
                ..Base::default()
            });
        }
        let Some(commit) = self.commit.or(self.stamp.map(|stamp| stamp.commit)) else {
            let imported = |found: &&Arc<Revision>| {
                found.object.space == place.space && ifc::basis(&found.object).is_some()
            };
            return Ok(Base {
                objects: ours
                    .values()
                    .filter(imported)
                    .map(|found| (found.id, found.clone()))
                    .collect(),
                ..Base::default()
            });
        };
        // The export itself, with whatever it lost, so that only its author's edits count.
        let then = at(commit);
        let mut exported: Vec<_> = model_then(&then, place, ours)?.into_values().collect();
        exported.retain(|found| {
            self.stamp.is_none_or(|stamp| stamp.whole) || self.holds.contains(&found.id)
        });
        let Some(model) = as_read_back(&then, &exported, place, ids)? else {
            return Ok(Base::default());
        };
        let loose = |(id, object)| (id, Arc::new(Revision::loose(place.namespace, id, object)));
        Ok(Base {
            objects: model.objects.into_iter().map(loose).collect(),
            blobs: model.values,
        })
    }

    /// Remembers the file as the base of the next one of its lineage.
    pub fn remember(
        &self,
        store: &Store,
        draft: &mut Draft,
        place: &Place,
        differing: Vec<(ObjectId, Option<Object>)>,
    ) -> Result<()> {
        let (commit, mark) = if draft.is_empty() {
            (draft.number() - 1, None)
        } else {
            (draft.number(), Some(draft.mark()))
        };
        let files = [Imported {
            commit,
            mark,
            differing,
        }]
        .into_iter()
        .chain(last_file(store, place, &self.lineage())?)
        .collect();
        store.put(&Lineage {
            namespace: place.namespace,
            space: place.space.clone(),
            stamp: self.lineage(),
            files,
        })
    }
}
