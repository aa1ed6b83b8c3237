//! Changes laid over a namespace's last commit: the one path by which anything is written.

use crate::parcel::gather;
use crate::reach::hangs_on;
use crate::store::genesis;
use crate::{
    Apart, Change, Checked, Contact, Edit, Header, Label, Leaf, Moment, Note, Parcel, Purpose,
    Seen, Sight, Signed, Snapshot, Store, Taken, Work,
};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::{Arc, OnceLock};
use tenon_concept::{
    Author, Blob, Error, Exact, Hash, Intent, NamespaceId, Object, ObjectId, Place, Reference,
    Result, Revision, Time, World, difference,
};

/// The longest name of an object, in bytes.
const LONGEST_NAME: usize = 1000;

#[derive(Default)]
pub(crate) struct Layer {
    pub namespace: NamespaceId,
    /// The namespace's name, if the commit is to found it.
    pub founding: Option<String>,
    pub revisions: HashMap<ObjectId, Arc<Revision>>,
    pub names: HashMap<(String, String), ObjectId>,
    pub blobs: HashMap<Hash, Blob>,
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
            Some(timeline) => (timeline.next_header(now), None),
            None => {
                tenon_concept::check_word("namespace", name)?;
                let first = genesis(&store.key, &store.record, name, Time(now.0 - 1))?;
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

    /// Starts changes over whatever a world shows of a namespace. They become [`Self::into_work`].
    pub fn over(
        mut world: Snapshot<'a>,
        namespace: NamespaceId,
        author: Author,
        now: Time,
    ) -> Result<Self> {
        let commit = world
            .standing(namespace)?
            .map_or(0, |standing| standing.commit);
        let header = Header::after(namespace, commit, Hash::default(), Time::default(), now);
        world.layer.namespace = namespace;
        Ok(Self {
            world,
            author,
            header,
            founding: None,
            labels: Vec::new(),
            coauthors: Vec::new(),
            mark: None,
            taken: None,
            recorded: false,
            provisional: true,
        })
    }

    /// What pending work makes of a namespace. Where it clashes with what is committed, its author
    /// sees their own side.
    pub(crate) fn overlay(
        under: Snapshot<'a>,
        namespace: NamespaceId,
        works: &[Arc<Work>],
    ) -> Result<Layer> {
        let mut draft = Self::over(under, namespace, Author::default(), Time::default())?;
        let standing = draft.world.standing(namespace)?;
        for work in works {
            (draft.author, draft.header.time) = (work.author.clone(), work.time);
            draft.supply(work.blobs.clone());
            let mut puts = Vec::new();
            for edit in &work.edits {
                let found = draft.world.resolve(&draft.reference(edit.id))?;
                let hidden = found.is_none()
                    && edit.base.is_some()
                    && standing
                        .as_ref()
                        .is_some_and(|standing| !standing.reach.has(edit.id));
                let found = found
                    .as_ref()
                    .filter(|found| !found.deleted)
                    .map(|found| &found.object);
                match crate::merge(edit.base.as_ref(), edit.object.as_ref(), found, &Exact).object {
                    _ if hidden => {}
                    Some(object) => puts.push((edit.id, object, edit.intent)),
                    None => draft.delete(edit.id)?,
                }
            }
            draft.put_all(puts)?;
        }
        Ok(draft.world.layer)
    }

    pub fn is_provisional(&self) -> bool {
        self.provisional
    }

    /// The changes as work, to be merged later or elsewhere.
    pub fn into_work(self, message: &str) -> Result<Work> {
        let owners_alone = || {
            Error::invalid(
                "a label or a new owner is written directly, at the namespace's own node",
            )
            .hint("leave out -w, or ask the owner")
        };
        let mut edits = Vec::new();
        for change in self.changes()? {
            let Some(after) = &change.after else { continue };
            if change
                .before
                .as_ref()
                .is_some_and(|before| before.owner != after.owner)
            {
                return Err(owners_alone());
            }
            let forced = change.old().is_some_and(|old| {
                old.version.major < after.version.major && old.version.major > 0
            });
            let intent = match (after.restated, after.draft) {
                (true, _) => Intent::Restate,
                (_, true) => Intent::Draft,
                _ if forced
                    && !change.old().is_some_and(|old| {
                        tenon_concept::reasons(&old.object, &after.object, &self.world)
                            .iter()
                            .any(|r| r.step == tenon_concept::Step::Major)
                    }) =>
                {
                    Intent::Major
                }
                _ => Intent::Submit,
            };
            let side = |found: Option<&Arc<Revision>>| found.map(|found| found.object.clone());
            edits.push(Edit {
                id: after.id,
                base: side(change.old()),
                object: side(change.living()),
                intent,
            });
        }
        let purpose = Purpose {
            namespace: self.namespace(),
            base: self.number() - 1,
            variant: self
                .taken
                .as_ref()
                .and_then(|taken| taken.0.variant.clone()),
            whole: false,
        };
        let mut blobs = self
            .world
            .standing(self.namespace())?
            .map(|standing| standing.overlay.blobs.clone())
            .unwrap_or_default();
        blobs.extend(self.world.layer.blobs);
        match self.labels.is_empty() {
            true => Ok(Work {
                purpose,
                author: self.author,
                time: self.taken.map_or(self.header.time, |taken| taken.1),
                message: message.to_owned(),
                edits,
                blobs,
            }),
            false => Err(owners_alone()),
        }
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
    fn prepare(&self, id: ObjectId, object: Object, intent: Intent) -> Result<Option<Revision>> {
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
            self.revise(id, object, intent, latest.as_ref()).map(Some)
        }
    }

    fn lay(&mut self, id: ObjectId, revision: Option<Revision>) {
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
        layer.revisions.insert(id, Arc::new(revision));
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
        prepared
            .into_iter()
            .for_each(|(id, revision)| self.lay(id, revision));
        Ok(())
    }

    /// Makes a revision of an object as it is.
    pub fn touch(&mut self, latest: &Arc<Revision>, intent: Intent) -> Result<()> {
        let revision = self.revise(latest.id, latest.object.clone(), intent, Some(latest))?;
        self.lay(latest.id, Some(revision));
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

    /// Ends an object's timeline. One that this draft made leaves no trace.
    pub fn delete(&mut self, id: ObjectId) -> Result<()> {
        let living = self
            .world
            .committed(&self.reference(id))?
            .filter(|latest| !latest.deleted);
        self.lay(
            id,
            living.map(|latest| self.stamp(latest.tombstone(), Some(&latest))),
        );
        Ok(())
    }

    /// Offers blobs. Only those that the commit names and the namespace lacks are stored.
    pub fn supply(&mut self, blobs: impl IntoIterator<Item = (Hash, Blob)>) {
        self.world.layer.blobs.extend(blobs);
    }

    /// A blob that was offered.
    pub fn supplied(&self, hash: &Hash) -> Option<&Blob> {
        self.world.layer.blobs.get(hash)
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
        changes.sort_by(|a, b| a.order().cmp(&b.order()));
        Ok(changes)
    }

    /// Refuses two living objects with one name, also where the caller may not see the other.
    pub fn check_names(&self) -> Result<()> {
        let standing = self.world.standing(self.namespace())?;
        let mut taken = HashSet::new();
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
        store.append(
            &self
                .founding
                .into_iter()
                .chain([parcel])
                .collect::<Vec<_>>(),
        )?;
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
            .iter()
            .flat_map(|laid| hangs_on(&laid.object.components))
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
