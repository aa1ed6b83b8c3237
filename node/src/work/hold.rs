//! Who has what checked out. The namespace's owner keeps the list, and sends it to its readers.

use super::Dispatch;
use crate::session::Session;
use crate::write::{Founding, Write};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::slice::from_ref;
use std::time::Duration;
use tenon_concept::{Error, NamespaceId, Reference, Result, World};
use tenon_sync::{Hold, Right};
use tenon_timeline::{Branching, Change, Reach, Record, Scope, Sight, Store, Timeline};

/// A namespace's holds: at its owner all, at a partner those that it was told of.
#[derive(Default, Serialize, Deserialize)]
pub struct Holds(NamespaceId, Vec<Hold>);

/// Rises with each change to them. It is kept apart, since every link reads it at every change.
#[derive(Serialize, Deserialize)]
pub(crate) struct Edition(NamespaceId, u64);

impl Record for Holds {
    const TABLE: &'static str = "holds";
    fn key(&self) -> Vec<u8> {
        self.0.0.to_vec()
    }
}

impl Record for Edition {
    const TABLE: &'static str = "holds edition";
    fn key(&self) -> Vec<u8> {
        self.0.0.to_vec()
    }
}

impl Holds {
    pub fn edition(store: &Store, namespace: NamespaceId) -> Result<u64> {
        Ok(store
            .record::<Edition>(namespace.0)?
            .map_or(0, |edition| edition.1))
    }

    /// [`Self::edition`] of each namespace that has had a hold.
    pub fn editions(store: &Store) -> Result<std::collections::BTreeMap<NamespaceId, u64>> {
        let all = store.records::<Edition>()?.into_iter();
        Ok(all.map(|edition| (edition.0, edition.1)).collect())
    }

    pub fn all(store: &Store, namespace: NamespaceId) -> Result<Vec<Hold>> {
        Ok(store.record::<Self>(namespace.0)?.unwrap_or_default().1)
    }

    pub fn keep(
        store: &Store,
        namespace: NamespaceId,
        edition: u64,
        holds: Vec<Hold>,
    ) -> Result<()> {
        store.amend(|batch| {
            batch.put(&Self(namespace, holds));
            batch.put(&Edition(namespace, edition));
            Ok(())
        })
    }

    /// The holds as someone with this reach may see them: by the objects that they read alone.
    pub fn seen(store: &Store, timeline: &Timeline, reach: &Reach) -> Result<Vec<Hold>> {
        let mut holds = Self::all(store, timeline.id)?;
        let Reach::Part(part) = reach else {
            return Ok(holds);
        };
        for hold in &mut holds {
            for scopes in [&mut hold.scopes, &mut hold.locked] {
                let mut ids = Vec::new();
                for scope in scopes.iter() {
                    match scope {
                        Scope::Object(id) => ids.push(*id),
                        Scope::Space(space) => {
                            ids.extend(timeline.names(space)?.into_iter().map(|name| name.2))
                        }
                    }
                }
                ids.sort();
                ids.dedup();
                *scopes = ids
                    .into_iter()
                    .filter(|id| part.objects.contains(id))
                    .map(Scope::Object)
                    .collect();
            }
        }
        holds.retain(|hold| !hold.scopes.is_empty());
        Ok(holds)
    }
}

/// What two lists of scopes have in common, each time by the narrower scope.
pub fn overlap(
    world: &dyn World,
    namespace: NamespaceId,
    a: &[Scope],
    b: &[Scope],
) -> Result<Vec<Scope>> {
    let mut found = Vec::new();
    for (inner, outer) in [(a, b), (b, a)] {
        let (all, spaces): (HashSet<&Scope>, Vec<&Scope>) = (
            outer.iter().collect(),
            outer
                .iter()
                .filter(|scope| matches!(scope, Scope::Space(_)))
                .collect(),
        );
        for scope in inner {
            let covered = match scope {
                _ if all.contains(scope) || all.contains(&Scope::WHOLE) => true,
                _ if spaces.is_empty() => false,
                Scope::Space(space) => spaces.iter().any(|outer| outer.covers_space(space)),
                Scope::Object(id) => world
                    .resolve(&Reference::to(namespace, *id))?
                    .is_some_and(|one| spaces.iter().any(|outer| outer.covers(&one))),
            };
            found.extend(covered.then(|| scope.clone()));
        }
    }
    found.sort();
    found.dedup();
    Ok(found)
}

/// The changed objects that these scopes cover, or with `covered` false those that they do not.
pub fn touched(changes: &[Change], scopes: &[Scope], covered: bool) -> Vec<Scope> {
    let all: HashSet<&Scope> = scopes.iter().collect();
    let spaces: Vec<&Scope> = scopes
        .iter()
        .filter(|scope| matches!(scope, Scope::Space(_)))
        .collect();
    let scope = |change: &Change| {
        let subject = Scope::Object(
            change
                .subject()
                .filter(|found| !found.object.is_paperwork())?
                .id,
        );
        let within = change
            .before
            .iter()
            .chain(&change.after)
            .any(|side| spaces.iter().any(|space| space.covers(side)));
        ((within || all.contains(&subject)) == covered).then_some(subject)
    };
    changes.iter().filter_map(scope).collect()
}

/// What a workspace tells the owner: all that it now holds. Holding nothing ends its hold.
#[derive(Clone, Serialize, Deserialize)]
pub struct Claim {
    pub namespace: NamespaceId,
    pub id: NamespaceId,
    pub workspace: String,
    pub scopes: Vec<Scope>,
    /// What to lock besides what it has locked, and for how many seconds.
    pub lock: Option<(Vec<Scope>, u64)>,
}

impl Claim {
    pub fn of(id: NamespaceId, is: &Branching) -> Self {
        Self {
            namespace: is.parent,
            id,
            workspace: is.name.clone(),
            scopes: is.held.clone(),
            lock: None,
        }
    }
}

impl Session<'_> {
    pub(crate) fn holds(&self, timeline: &Timeline) -> Result<Vec<Hold>> {
        Holds::seen(&self.node.store, timeline, &self.reach(timeline)?)
    }

    /// `house/Door and 2 more`.
    pub(crate) fn scopes_words(&self, namespace: NamespaceId, scopes: &[Scope]) -> String {
        let first = scopes
            .first()
            .map(|scope| self.scope_address(namespace, scope))
            .unwrap_or_default();
        if scopes.len() > 1 {
            format!("{first} and {} more", scopes.len() - 1)
        } else {
            first
        }
    }

    pub(crate) fn holder_words(&self, hold: &Hold) -> String {
        format!(
            "{} (workspace {})",
            self.author_name(&hold.holder),
            hold.workspace
        )
    }

    /// Warns of the others who hold any of these scopes. With `enforce`, a lock is a refusal.
    pub(crate) fn heed_holds(
        &self,
        timeline: &Timeline,
        scopes: &[Scope],
        own: Option<NamespaceId>,
        enforce: bool,
    ) -> Result<()> {
        let overseer = self.node.overseer();
        let world = overseer.now();
        self.heed(timeline, own, enforce, |held| {
            overlap(&world, timeline.id, scopes, held)
        })
    }

    /// As [`Self::heed_holds`], for the objects that a write changes.
    pub(crate) fn heed_holds_on(
        &self,
        timeline: &Timeline,
        changes: &[Change],
        own: Option<NamespaceId>,
        enforce: bool,
    ) -> Result<()> {
        self.heed(timeline, own, enforce, |held| {
            Ok(touched(changes, held, true))
        })
    }

    /// `common` gives what a list of held scopes shares with the caller's work.
    fn heed(
        &self,
        timeline: &Timeline,
        own: Option<NamespaceId>,
        enforce: bool,
        common: impl Fn(&[Scope]) -> Result<Vec<Scope>>,
    ) -> Result<()> {
        let now = self.node.now();
        let other = |hold: &&Hold| Some(hold.id) != own || hold.holder.firm != self.author().firm;
        for hold in Holds::all(&self.node.store, timeline.id)?
            .iter()
            .filter(other)
        {
            let locked = if now < hold.until {
                common(&hold.locked)?
            } else {
                Vec::new()
            };
            let held = if locked.is_empty() {
                common(&hold.scopes)?
            } else {
                locked.clone()
            };
            if held.is_empty() {
                continue;
            }
            let (what, who) = (
                self.scopes_words(timeline.id, &held),
                self.holder_words(hold),
            );
            match (locked.is_empty(), enforce) {
                (true, _) => self.warn(format!("also checked out by {who}: {what}")),
                (false, false) => {
                    self.warn(format!("{what} is locked by {who} until {}", hold.until))
                }
                (false, true) => {
                    return Err(Error::refused(format!(
                        "{what} is locked by {who} until {}",
                        hold.until
                    ))
                    .hint("wait, ask its holder to commit, or ask a manager for `tenon unlock`"));
                }
            }
        }
        Ok(())
    }

    /// Tells the namespace's owner what a workspace holds. Only a lock must reach it at once.
    pub(crate) fn claim(&self, claim: Claim) -> Result<()> {
        let timeline = self.timeline(claim.namespace)?;
        if timeline.owner == self.node.store.firm {
            return self.register(&timeline, claim);
        }
        let urgent = claim.lock.is_some();
        self.send_now_or_later(
            &timeline,
            Dispatch::Claim(self.user.name.clone(), claim),
            urgent,
        )
    }

    /// Stores the owner's list as a new edition, and wakes the links that send it.
    fn publish_holds(&self, timeline: &Timeline, holds: Vec<Hold>) -> Result<()> {
        let store = &self.node.store;
        Holds::keep(
            store,
            timeline.id,
            Holds::edition(store, timeline.id)? + 1,
            holds,
        )?;
        self.node.stir();
        Ok(())
    }

    /// Enters a claim, at the owner.
    pub(super) fn register(&self, timeline: &Timeline, claim: Claim) -> Result<()> {
        let (store, now, writer) = (
            &self.node.store,
            self.node.now(),
            self.node.writer(&timeline.name),
        );
        let _writing = writer.lock();
        timeline.drain();
        let mut holds = Holds::all(store, timeline.id)?;
        let old = holds
            .iter()
            .position(|hold| hold.id == claim.id && hold.holder.firm == self.author().firm)
            .map(|at| holds.remove(at));
        let fresh = Hold {
            id: claim.id,
            workspace: String::new(),
            holder: self.author(),
            scopes: Vec::new(),
            since: now,
            locked: Vec::new(),
            until: now,
            broken: None,
        };
        let mut hold = Hold {
            workspace: claim.workspace,
            scopes: claim.scopes,
            ..old.unwrap_or(fresh)
        };
        tenon_concept::check_word("workspace", &hold.workspace)?;
        let (world, access) = (self.now(), self.access(timeline));
        let editable = |scope: &Scope| match scope {
            _ if access.on_space("").has(Right::Edit) => true,
            Scope::Space(space) => access.on_space(space).has(Right::Edit),
            Scope::Object(id) => world
                .resolve(&Reference::to(timeline.id, *id))
                .ok()
                .flatten()
                .is_some_and(|one| access.on(&one).has(Right::Edit)),
        };
        hold.scopes.retain(editable);
        if now >= hold.until {
            hold.locked.clear();
        }
        if let Some((scopes, seconds)) = claim.lock {
            if let Some(scope) = scopes.iter().find(|scope| !editable(scope)) {
                return Err(self.refusal(
                    Right::Edit,
                    &self.scope_address(timeline.id, scope).parse()?,
                ));
            }
            self.heed_holds(timeline, &scopes, Some(claim.id), true)?;
            hold.locked.extend(scopes);
            (hold.until, hold.broken) = (
                now.after(Duration::from_secs(seconds).min(tenon_concept::limits::LONGEST_LOCK)),
                None,
            );
        }
        hold.locked = overlap(&world, timeline.id, &hold.locked, &hold.scopes)?;
        holds.extend((!hold.scopes.is_empty()).then_some(hold));
        if holds
            .iter()
            .filter(|hold| hold.holder.firm == self.author().firm)
            .count()
            > tenon_concept::limits::MAX_HOLDS
        {
            return Err(
                Error::invalid("this firm has too many workspaces on the namespace")
                    .hint("discard some"),
            );
        }
        self.publish_holds(timeline, holds)
    }

    /// Breaks the locks on a scope, at the owner, by a commit that says so.
    pub(crate) fn break_locks(
        &self,
        timeline: &Timeline,
        scope: &Scope,
        why: Option<&str>,
    ) -> Result<()> {
        let (store, now, address) = (
            &self.node.store,
            self.node.now(),
            self.scope_address(timeline.id, scope),
        );
        if !self.manages(timeline.id, scope)? {
            return Err(self.refusal(Right::Manage, &address.parse()?));
        }
        let unlocked =
            |hold: &Hold| overlap(&self.now(), timeline.id, &hold.locked, from_ref(scope));
        let mut holders = Vec::new();
        for hold in Holds::all(store, timeline.id)?
            .iter()
            .filter(|hold| now < hold.until)
        {
            holders
                .extend((!unlocked(hold)?.is_empty()).then(|| (hold.id, self.holder_words(hold))));
        }
        if holders.is_empty() {
            return Err(Error::not_found(format!("nothing of {address} is locked"))
                .hint("see `tenon holds`"));
        }
        let names: Vec<&str> = holders.iter().map(|holder| holder.1.as_str()).collect();
        let message = format!(
            "Break the lock of {} on {address}{}",
            names.join(" and "),
            why.map(|why| format!(": {why}")).unwrap_or_default()
        );
        let record = self.write(
            &self.name(timeline.id),
            Founding::Refused,
            &Write::default(),
            &message,
            |draft| {
                draft.record();
                Ok(())
            },
        );
        record?
            .warnings
            .into_iter()
            .for_each(|warning| self.warn(warning));
        let writer = self.node.writer(&timeline.name);
        let _writing = writer.lock();
        let (world, mut holds) = (self.now(), Holds::all(store, timeline.id)?);
        for hold in holds
            .iter_mut()
            .filter(|hold| holders.iter().any(|holder| holder.0 == hold.id))
        {
            for locked in std::mem::take(&mut hold.locked) {
                let broken = overlap(&world, timeline.id, from_ref(&locked), from_ref(scope))?;
                hold.locked.extend(broken.is_empty().then_some(locked));
            }
            if hold.locked.is_empty() {
                hold.until = now;
            }
            hold.broken = Some((self.author(), now));
        }
        self.publish_holds(timeline, holds)
    }
}
