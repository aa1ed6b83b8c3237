//! The store as one caller sees it at one moment, perhaps with uncommitted changes laid over it.

mod naming;
mod referring;

use crate::draft::Layer;

use crate::{Entry, Reach, Store, Timeline};
use parking_lot::RwLock;
use std::collections::HashMap;
use std::sync::Arc;
use tenon_concept::{
    Address, At, Blob, Blobs, Component, Concepts, Error, Hash, Library, NamespaceId, ObjectId,
    Pin, Place, Reference, Result, Revision, Time, World, decode_name,
};

/// What the node knows about a caller: its names for namespaces, and what it may read.
pub trait Sight: Sync {
    fn libraries(&self) -> &[&'static Library];

    /// The namespace with this name, if the caller may know of it.
    fn namespace(&self, firm: Option<&str>, name: &str) -> Result<NamespaceId>;

    /// A namespace's address: by name if the caller may know of it, else by id.
    fn name(&self, namespace: NamespaceId) -> Address;

    fn reach(&self, timeline: &Timeline) -> Result<Reach>;

    /// The caller's work that lies over a namespace: what waits for its owner, then this branch's.
    fn pending(&self, timeline: &Timeline, branch: Option<NamespaceId>) -> Result<Pending>;
}

#[derive(Default)]
pub struct Pending {
    /// The commit that the work lies over, if it is not the last.
    pub base: Option<u32>,
    /// Oldest first.
    pub works: Vec<Arc<crate::Work>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Now,
    /// As now, but a branch stands in for its namespace.
    Branch(NamespaceId),
    /// Each namespace at its last commit, with no pending work over it.
    Committed,
    /// Each namespace as its own log says it was then.
    Time(Time),
    /// One namespace at a commit, and the others as its commit `seen_by` had seen them.
    Commit {
        namespace: NamespaceId,
        commit: u32,
        seen_by: u32,
    },
}

impl Moment {
    pub fn commit(namespace: NamespaceId, commit: u32) -> Self {
        Self::Commit {
            namespace,
            commit,
            seen_by: commit,
        }
    }
}

/// One namespace within a snapshot.
pub struct Standing {
    pub timeline: Arc<Timeline>,
    pub commit: u32,
    pub reach: Reach,
    /// What pending work makes of the objects that it touches.
    pub(crate) overlay: Layer,
}

#[derive(Default)]
struct Resolved(HashMap<(NamespaceId, ObjectId, Pin), Option<Arc<Revision>>>);

impl Drop for Resolved {
    fn drop(&mut self) {
        crate::free_later(self.0.len(), std::mem::take(&mut self.0));
    }
}

pub struct Snapshot<'a> {
    pub store: &'a Store,
    pub sight: &'a dyn Sight,
    pub moment: Moment,
    pub(crate) layer: Layer,
    /// A project, and the parts that it stands for.
    pub(crate) federation: Option<(Place, Vec<crate::Member>)>,
    pub(crate) standings: RwLock<HashMap<NamespaceId, Option<Arc<Standing>>>>,
    resolved: RwLock<Resolved>,
}

impl<'a> Snapshot<'a> {
    pub fn new(store: &'a Store, sight: &'a dyn Sight, moment: Moment) -> Self {
        let (layer, standings, resolved) = Default::default();
        Self {
            store,
            sight,
            moment,
            layer,
            federation: None,
            standings,
            resolved,
        }
    }

    /// Where a namespace stands at this moment, if it is held here. It never moves afterwards.
    pub fn standing(&self, namespace: NamespaceId) -> Result<Option<Arc<Standing>>> {
        if let Some(known) = self.standings.read().get(&namespace) {
            return Ok(known.clone());
        }
        let stand = |timeline: Arc<Timeline>| -> Result<_> {
            let pending = match self.moment {
                Moment::Now => self.sight.pending(&timeline, None)?,
                Moment::Branch(branch) => self.sight.pending(&timeline, Some(branch))?,
                _ => Pending::default(),
            };
            let commit = pending.base.map_or_else(
                || self.commit_of(&timeline),
                |base| Ok(base.min(timeline.head())),
            )?;
            let standing = Standing {
                commit,
                reach: self.sight.reach(&timeline)?,
                timeline,
                overlay: Layer::default(),
            };
            if pending.works.is_empty() {
                return Ok(Arc::new(standing));
            }
            let (timeline, reach) = (standing.timeline.clone(), standing.reach.clone());
            let under = Self::new(self.store, self.sight, Moment::Committed);
            under
                .standings
                .write()
                .insert(namespace, Some(Arc::new(standing)));
            let overlay = crate::Draft::overlay(under, namespace, &pending.works)?;
            Ok(Arc::new(Standing {
                timeline,
                commit,
                reach,
                overlay,
            }))
        };
        let standing = self.store.get(namespace).map(stand).transpose()?;
        Ok(self
            .standings
            .write()
            .entry(namespace)
            .or_insert(standing)
            .clone())
    }

    fn commit_of(&self, timeline: &Timeline) -> Result<u32> {
        match self.moment {
            Moment::Now | Moment::Branch(_) | Moment::Committed => Ok(timeline.head()),
            Moment::Time(time) => timeline.commit_at(time),
            Moment::Commit {
                namespace, commit, ..
            } if namespace == timeline.id => Ok(commit),
            Moment::Commit {
                namespace, seen_by, ..
            } => {
                let Some(from) = self.store.get(namespace) else {
                    return Ok(0);
                };
                match from.seen(timeline.id, seen_by)? {
                    Some(seen) => Ok(seen.commit.min(timeline.head())),
                    None => timeline.commit_at(from.commit(seen_by)?.unwrap_or_default().0),
                }
            }
        }
    }

    /// The living objects that the caller may read, in the whole namespace, without reading them.
    pub fn entries(&self, namespace: NamespaceId) -> Result<Vec<Entry>> {
        let Some(standing) = self.standing(namespace)? else {
            return Ok(Vec::new());
        };
        let mut entries = standing.timeline.entries(standing.commit)?;
        let laid = &standing.overlay.revisions;
        entries.retain(|entry| {
            !entry.deleted && standing.reach.has(entry.id) && !laid.contains_key(&entry.id)
        });
        entries.extend(laid.values().filter(|laid| !laid.deleted).map(Entry::laid));
        Ok(entries)
    }

    /// Reads the living objects at a place or within it whose entries are `wanted`, on all cores,
    /// and keeps what `map` gives. Uncommitted changes are not among them.
    pub(crate) fn select_in<T: Send>(
        &self,
        place: &Place,
        mut wanted: impl FnMut(&Entry) -> bool,
        map: impl Fn(Arc<Revision>) -> Result<Option<T>> + Sync,
    ) -> Result<Vec<T>> {
        let Some(standing) = self.standing(place.namespace)? else {
            return Ok(Vec::new());
        };
        let mut entries = self.entries(place.namespace)?;
        if !place.space.is_empty() {
            let named: std::collections::HashSet<_> = standing
                .timeline
                .names(&place.space)?
                .into_iter()
                .map(|name| name.2)
                .collect();
            entries.retain(|entry| {
                named.contains(&entry.id) || standing.overlay.revisions.contains_key(&entry.id)
            });
        }
        entries.retain(|entry| wanted(entry));
        let within = |found: Arc<Revision>| {
            if found.object.is_within(&place.space) {
                map(found)
            } else {
                Ok(None)
            }
        };
        standing.timeline.load_map(entries, within)
    }

    /// The living objects at a place or within it, remainders too.
    pub fn objects(&self, place: &Place) -> Result<Vec<Arc<Revision>>> {
        self.select(place, |_| true, |found| Ok(Some(found)))
    }

    /// Resolves a reference in what lies under this snapshot's own changes.
    pub fn committed(&self, reference: &Reference) -> Result<Option<Arc<Revision>>> {
        let key = (reference.namespace, reference.object, reference.pin);
        if let Some(known) = self.resolved.read().0.get(&key) {
            return Ok(known.clone());
        }
        let Some(standing) = self.standing(reference.namespace)? else {
            return Ok(None);
        };
        let laid = standing.overlay.resolve(reference);
        if laid.is_some() || !standing.reach.has(reference.object) {
            return Ok(laid);
        }
        let mut entry =
            standing
                .timeline
                .pinned(reference.object, reference.pin, standing.commit)?;
        // A purge reaches back: its tombstone stands for the object at every moment.
        if entry.is_none()
            && reference.pin == Pin::Logical
            && standing.timeline.last_purge() > standing.commit
        {
            let first = standing.timeline.history(reference.object, u32::MAX)?.pop();
            entry = first.filter(|first| first.purged);
        }
        let found = entry
            .map(|entry| standing.timeline.load(&entry))
            .transpose()?;
        self.resolved.write().0.insert(key, found.clone());
        Ok(found)
    }

    /// Saves later lookups of revisions that this snapshot has read in bulk.
    pub fn remember(&self, latest: &[Arc<Revision>]) {
        let key = |found: &Arc<Revision>| {
            (
                (found.namespace, found.id, Pin::Logical),
                Some(found.clone()),
            )
        };
        self.resolved.write().0.extend(latest.iter().map(key));
    }
}

impl Blobs for Snapshot<'_> {
    /// Looks only in the namespaces that the snapshot has read from.
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        let mut found = self.layer.blobs.blob(hash);
        let standings: Vec<_> = self.standings.read().values().flatten().cloned().collect();
        for standing in standings {
            if found
                .as_ref()
                .is_err_and(|error| error.kind == tenon_concept::ErrorKind::NotFound)
            {
                found = (&standing.overlay.blobs, &*standing.timeline).blob(hash);
            }
        }
        found
    }
}

impl World for Snapshot<'_> {
    fn resolve(&self, reference: &Reference) -> Result<Option<Arc<Revision>>> {
        if reference.is_builtin() {
            let library = self
                .sight
                .libraries()
                .iter()
                .find(|library| library.id() == reference.namespace);
            return Ok(library.and_then(|library| library.get(reference.object)));
        }
        self.layer
            .resolve(reference)
            .map_or_else(|| self.committed(reference), |laid| Ok(Some(laid)))
    }

    fn lookup(&self, text: &str, from: &Place) -> Result<Reference> {
        let (path, at) = At::split(text.trim())?;
        let (latest, component) = if path.contains('/') {
            let address: Address = path.parse()?;
            let name = address.object.as_deref().unwrap_or_default();
            (
                self.require(&self.place(&address)?, name)?,
                address.component,
            )
        } else {
            (self.nearby(&decode_name(path), from)?, None)
        };
        let pin = if latest.namespace.is_library() {
            Pin::Logical
        } else {
            At::pin(at.as_ref())?
        };
        let mut reference = latest.reference().pinned(pin);
        let found = match (self.resolve(&reference)?, &at) {
            (None, Some(at)) => return Err(self.no_version(&latest, at)),
            (found, _) => found.unwrap_or(latest),
        };
        self.check_unpurged(&found)?;
        if found.deleted {
            let address = self.address_of(&found);
            return Err(
                Error::not_found(format!("{address} was deleted at {}", found.time)).hint(format!(
                    "pin one of its versions, or bring it back with `tenon restore {address}`"
                )),
            );
        }
        reference.component = component
            .map(|name| self.component(&found, &name))
            .transpose()?
            .map(|c| c.id());
        Ok(reference)
    }

    fn address(&self, reference: &Reference) -> String {
        let address = match self.resolve(&reference.logical()).ok().flatten() {
            Some(found) if reference.is_builtin() => return found.object.name.clone(),
            Some(found) => {
                let component = reference.component.map(|id| {
                    let held = self
                        .resolve(reference)
                        .ok()
                        .flatten()
                        .unwrap_or_else(|| found.clone());
                    let concept = Concepts::new(self).of(&held.object);
                    let held = held.object.components.iter().find(|held| held.id() == id);
                    held.map_or_else(
                        || format!("{:x}", id.0),
                        |h| {
                            concept
                                .as_ref()
                                .map_or(h.name.as_str(), |c| c.name_of(h))
                                .to_owned()
                        },
                    )
                });
                Address {
                    component,
                    ..self.address_of(&found)
                }
            }
            None => Address {
                object: Some(reference.object.to_string()),
                ..self.sight.name(reference.namespace)
            },
        };
        format!("{address}{}", reference.pin)
    }

    fn referrers(&self, target: &Reference) -> Result<Vec<Arc<Revision>>> {
        self.referrers_where(target, |_, _| true)
    }

    fn referrers_outside_model(&self, target: &Reference) -> Result<Vec<Arc<Revision>>> {
        self.referrers_where(target, |own, entry| {
            own != target.namespace || !entry.imported
        })
    }

    fn apart(&self, reference: &Reference) -> Result<Vec<Component>> {
        if let Some(found) = self.resolve(reference)? {
            return Ok(found
                .object
                .components
                .iter()
                .filter(|held| held.apart)
                .cloned()
                .collect());
        }
        let standing = self
            .standing(reference.namespace)?
            .filter(|s| s.reach.has_apart(reference.object));
        let found = standing
            .map(|s| s.timeline.aparts(reference.object, s.commit, 1))
            .transpose()?;
        Ok(found
            .into_iter()
            .flatten()
            .flat_map(|(_, apart)| apart.components)
            .collect())
    }
}
