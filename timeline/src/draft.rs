//! Changes laid over a namespace's last commit: the one path by which anything is written.

mod provisional;
mod purging;
mod sealing;

pub use purging::Toll;
use tenon_concept::limits::LONGEST_NAME;

use crate::diff::sort_changes;
use crate::store::genesis;
use crate::{Change, Checked, Header, Label, Moment, Review, Sight, Snapshot, Store, Taken};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, OnceLock};
use tenon_concept::{
    Author, Blob, Error, Exact, Hash, Intent, NamespaceId, Object, ObjectId, Place, Reference,
    Result, Revision, Succession, Time, difference,
};

#[derive(Default)]
pub(crate) struct Layer {
    pub namespace: NamespaceId,
    /// The namespace's name, if the commit is to found it.
    pub founding: Option<String>,
    pub revisions: HashMap<ObjectId, Arc<Revision>>,
    pub names: HashMap<(String, String), ObjectId>,
    pub blobs: HashMap<Hash, Blob>,
    review: Review,
    purge: Option<crate::Purge>,
    backwards: OnceLock<HashMap<ObjectId, BTreeSet<ObjectId>>>,
}

impl Layer {
    pub fn resolve(&self, reference: &Reference) -> Option<Arc<Revision>> {
        let laid = self
            .revisions
            .get(&reference.object)
            .filter(|_| reference.namespace == self.namespace)?;
        crate::reading::admits(reference.pin, laid.version, laid.draft, laid.deleted)
            .then(|| laid.clone())
    }

    pub fn referrers(&self, target: ObjectId) -> impl Iterator<Item = &Arc<Revision>> {
        let backwards = self
            .backwards
            .get_or_init(|| tenon_concept::backwards(self.revisions.values()));
        backwards
            .get(&target)
            .into_iter()
            .flatten()
            .filter_map(|id| self.revisions.get(id))
    }
}

/// Its caller sees to it that one namespace has one draft at a time; the store refuses a commit
/// whose base has moved.
pub struct Draft<'a> {
    /// The namespace with the changes so far, and everything else as it is now.
    pub world: Snapshot<'a>,
    author: Author,
    /// Those who made the changes together with the author.
    coauthors: Vec<Author>,
    /// The commit to come, and commit 0 if that is to come with it.
    header: Header,
    founding: Option<Checked>,
    labels: Vec<Label>,
    mark: Option<u64>,
    /// The work that the commit takes in, and when its author made it.
    taken: Option<(Taken, Time)>,
    /// Whether the commit is to be made even if it changes no object.
    recorded: bool,
    /// Whether it becomes work for a branch or an owner, and no commit of its own.
    provisional: bool,
}

impl<'a> Draft<'a> {
    /// Starts changes to this firm's namespace of that name, which the commit founds if need be.
    pub fn new(
        store: &'a Store,
        sight: &'a dyn Sight,
        name: &str,
        author: Author,
        now: Time,
    ) -> Result<Self> {
        let mut world = Snapshot::new(store, sight, Moment::Now);
        let (header, founding) = match store.named(store.firm, name) {
            Some(timeline) => {
                let header = timeline.next_header(now);
                timeline.require_signer(&store.key)?;
                if timeline.heir().is_some() {
                    return Err(Error::invalid(format!("{name} is being handed over"))
                        .hint(format!("`tenon handover {name} --withdraw` keeps it")));
                }
                (header, None)
            }
            None => {
                tenon_concept::check_word("namespace", name)?;
                let first = genesis(&store.key, &store.keys, name, Time(now.0 - 1))?;
                world.layer.founding = Some(name.to_owned());
                (
                    Header::after(
                        first.namespace(),
                        0,
                        first.signed.hash(),
                        first.header.time,
                        now,
                    ),
                    Some(first),
                )
            }
        };
        world.layer.namespace = header.namespace;
        Ok(Self {
            world,
            author,
            header,
            founding,
            labels: Vec::new(),
            coauthors: Vec::new(),
            mark: None,
            taken: None,
            recorded: false,
            provisional: false,
        })
    }

    /// Says which work the commit takes in, and when that was made.
    pub fn take_in(&mut self, taken: Taken, made: Time) {
        self.taken = Some((taken, made));
    }

    /// Who made the changes, and when.
    pub fn made(&self) -> (&Author, Time) {
        (
            &self.author,
            self.taken
                .as_ref()
                .map_or(self.header.time, |taken| taken.1),
        )
    }

    /// Has the commit made for its message alone, if nothing else changes.
    pub fn record(&mut self) {
        self.recorded = true;
    }

    pub fn namespace(&self) -> NamespaceId {
        self.header.namespace
    }

    /// The number that the commit will have.
    pub fn number(&self) -> u32 {
        self.header.number
    }

    /// The time that the commit will have, or a little before.
    pub fn time(&self) -> Time {
        self.header.time
    }

    pub fn place(&self, space: &str) -> Place {
        Place {
            namespace: self.namespace(),
            space: space.to_owned(),
        }
    }

    fn reference(&self, id: ObjectId) -> Reference {
        Reference::to(self.namespace(), id)
    }

    /// The object that has this very name, or had it when it was deleted.
    pub fn holder(&self, space: &str, name: &str) -> Result<Option<Arc<Revision>>> {
        let found = self.world.named(&self.place(space), name)?;
        Ok(found.filter(|found| found.object.space == space && found.object.name == name))
    }

    fn stamp(&self, mut revision: Revision, latest: Option<&Revision>) -> Revision {
        (revision.commit, revision.time) = (self.header.number, self.header.time);
        revision.author = self.author.clone();
        revision.owner = latest
            .map_or(&self.author.user, |latest| &latest.owner)
            .clone();
        revision
    }

    /// The numbered revision that would make an object so.
    fn revise(
        &self,
        id: ObjectId,
        object: Object,
        intent: Intent,
        latest: Option<&Arc<Revision>>,
    ) -> Result<Revision> {
        let name = &object.name;
        if name.is_empty() || name.len() > LONGEST_NAME || name.contains('\0') {
            let shown: String = name.chars().take(40).collect();
            return Err(Error::invalid(format!("`{shown}` cannot name an object"))
                .hint(format!("a name has 1 to {LONGEST_NAME} bytes")));
        }
        object
            .space
            .split('.')
            .filter(|_| !object.space.is_empty())
            .try_for_each(|part| tenon_concept::check_word("namespace", part))?;
        let submitted = match (latest, self.world.standing(self.namespace())?) {
            (Some(latest), Some(standing)) if latest.draft || latest.deleted => {
                let entry = standing
                    .timeline
                    .find(id, standing.commit, |entry| !entry.draft && !entry.deleted)?;
                entry
                    .map(|entry| standing.timeline.load(&entry))
                    .transpose()?
            }
            _ => latest.cloned(),
        };
        let latest = latest.map(AsRef::as_ref);
        let revision = Revision::loose(self.namespace(), id, object);
        Ok(self.stamp(
            revision.next(latest, submitted.as_deref(), intent, &self.world),
            latest,
        ))
    }

    /// The revision that would make an object so; nothing if it is so already.
    fn prepare(
        &self,
        id: ObjectId,
        object: Object,
        intent: Intent,
    ) -> Result<Option<Arc<Revision>>> {
        let latest = if self.founding.is_some() {
            None
        } else {
            self.world.committed(&self.reference(id))?
        };
        let unchanged = latest
            .as_ref()
            .filter(|latest| !latest.deleted)
            .is_some_and(|latest| match intent {
                Intent::Restate => latest.object == object,
                _ => {
                    (intent == Intent::Draft || !latest.draft)
                        && difference(&latest.object, &object, &Exact).is_empty()
                }
            });
        if unchanged {
            Ok(None)
        } else {
            self.revise(id, object, intent, latest.as_ref())
                .map(|new| Some(new.into()))
        }
    }

    fn lay(&mut self, id: ObjectId, revision: Option<Arc<Revision>>) {
        let layer = &mut self.world.layer;
        layer.backwards.take();
        let Some(revision) = revision else {
            return drop(layer.revisions.remove(&id));
        };
        if !revision.deleted {
            layer.names.insert(
                (revision.object.space.clone(), revision.object.name.clone()),
                id,
            );
        }
        layer.revisions.insert(id, revision);
    }

    /// Makes an object so. If it is so already, there is no revision.
    pub fn put(&mut self, id: ObjectId, object: Object, intent: Intent) -> Result<()> {
        self.put_all(vec![(id, object, intent)])
    }

    /// Puts many objects whose version steps do not depend on each other, on all cores.
    pub fn put_all(&mut self, objects: Vec<(ObjectId, Object, Intent)>) -> Result<()> {
        let prepare = |(id, object, intent)| Ok((id, self.prepare(id, object, intent)?));
        let prepared: Vec<_> = objects
            .into_par_iter()
            .with_min_len(64)
            .map(prepare)
            .collect::<Result<_>>()?;
        self.world.layer.revisions.reserve(prepared.len());
        self.world.layer.names.reserve(prepared.len());
        prepared
            .into_iter()
            .for_each(|(id, revision)| self.lay(id, revision));
        Ok(())
    }

    /// Makes a revision of an object as it is.
    pub fn touch(&mut self, latest: &Arc<Revision>, intent: Intent) -> Result<()> {
        let revision = self.revise(latest.id, latest.object.clone(), intent, Some(latest))?;
        self.lay(latest.id, Some(revision.into()));
        Ok(())
    }

    /// Changes what a revision of this draft says besides the object's state.
    pub fn annotate(&mut self, id: ObjectId, edit: impl FnOnce(&mut Revision)) {
        self.world
            .layer
            .revisions
            .get_mut(&id)
            .map(Arc::make_mut)
            .map(edit);
    }

    /// Notes that an object takes part in a split or a union, in a revision made for that if this
    /// draft has none. So an end that lies in the past is marked again, to say where it leads.
    pub fn note_succession(
        &mut self,
        id: ObjectId,
        succession: &Succession,
        intent: Intent,
    ) -> Result<()> {
        if !self.world.layer.revisions.contains_key(&id) {
            let latest = self.world.committed(&self.reference(id))?;
            match latest.filter(|latest| latest.succession.as_deref() != Some(succession)) {
                Some(end) if end.deleted => {
                    self.lay(id, Some(self.stamp(end.tombstone(), Some(&end)).into()))
                }
                Some(latest) => self.touch(&latest, intent)?,
                None => {}
            }
        }
        self.annotate(id, |laid| {
            laid.succession = Some(Box::new(succession.clone()))
        });
        Ok(())
    }

    /// Ends an object's timeline. One that this draft made leaves no trace.
    pub fn delete(&mut self, id: ObjectId) -> Result<()> {
        let living = self
            .world
            .committed(&self.reference(id))?
            .filter(|latest| !latest.deleted);
        self.lay(
            id,
            living.map(|latest| self.stamp(latest.tombstone(), Some(&latest)).into()),
        );
        Ok(())
    }

    /// Leaves an object as it is committed.
    pub fn revert(&mut self, id: ObjectId) {
        self.lay(id, None);
    }

    /// Goes on with the same changes in another caller's sight.
    pub fn continue_in(&mut self, sight: &'a dyn Sight) {
        let layer = std::mem::take(&mut self.world.layer);
        self.world = Snapshot::new(self.world.store, sight, self.world.moment);
        self.world.layer = layer;
    }

    /// Offers blobs. Only those that the commit names and the namespace lacks are stored.
    pub fn supply(&mut self, blobs: impl IntoIterator<Item = (Hash, Blob)>) {
        self.world.layer.blobs.extend(blobs);
    }

    /// A blob that was offered.
    pub fn supplied(&self, hash: &Hash) -> Option<&Blob> {
        self.world.layer.blobs.get(hash)
    }

    /// What the commit, if there is one, keeps of how its changes were arrived at.
    pub fn review(&mut self) -> &mut Review {
        &mut self.world.layer.review
    }

    pub fn label(&mut self, label: Label) {
        self.labels.push(label);
    }

    /// Credits the commit to several authors, and has its note bear a mark that they chose before.
    pub fn credit(&mut self, authors: &[Author], mark: u64) {
        if let Some((first, others)) = authors.split_first() {
            (self.author, self.coauthors) = (first.clone(), others.to_vec());
        }
        self.mark = Some(mark);
    }

    /// A mark that the commit's note will bear.
    pub fn mark(&mut self) -> u64 {
        *self.mark.get_or_insert_with(rand::random)
    }

    pub fn is_empty(&self) -> bool {
        self.world.layer.revisions.is_empty() && self.labels.is_empty() && !self.recorded
    }

    /// Each changed object before and after, by name.
    pub fn changes(&self) -> Result<Vec<Change>> {
        let change = |after: &Arc<Revision>| {
            let before = if self.founding.is_some() {
                None
            } else {
                self.world.committed(&after.reference())?
            };
            Ok(Change {
                before,
                after: Some(after.clone()),
            })
        };
        let mut changes: Vec<Change> = self
            .world
            .layer
            .revisions
            .values()
            .map(change)
            .collect::<Result<_>>()?;
        sort_changes(&mut changes);
        Ok(changes)
    }

    /// Refuses two living objects with one name, also where the caller may not see the other.
    pub fn check_names(&self) -> Result<()> {
        let standing = self.world.standing(self.namespace())?;
        let mut taken = HashSet::with_capacity(self.world.layer.revisions.len());
        for laid in self
            .world
            .layer
            .revisions
            .values()
            .filter(|laid| !laid.deleted)
        {
            let (space, name) = (&laid.object.space, &laid.object.name);
            let mut free = taken.insert((space, name));
            if let Some(standing) = &standing
                && let Some(other) = standing.timeline.named(space, name, standing.commit)?
                && !self.world.layer.revisions.contains_key(&other)
                && !standing.overlay.revisions.contains_key(&other)
                && let Some(entry) = standing
                    .timeline
                    .entry(other, standing.commit)?
                    .filter(|entry| !entry.deleted)
            {
                let other = standing.timeline.load(&entry)?;
                free &= (&other.object.space, &other.object.name) != (space, name);
            }
            if !free {
                return Err(Error::invalid(format!(
                    "the name {} is taken",
                    self.world.address_of(laid)
                ))
                .hint("choose another"));
            }
        }
        Ok(())
    }
}
