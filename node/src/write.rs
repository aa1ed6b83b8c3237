//! The one write path: a draft, its checks, its report and its commit.

use crate::limits::MAX_MESSAGE;
use crate::report::{Outcome, Reporter, Status};
use crate::session::Session;
use clap::Args;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::sync::Arc;
use tenon_concept::{
    Address, Error, Intent, Kind, Object, Reference, Result, Revision, Value, World,
};
use tenon_sync::Right;
use tenon_timeline::{Change, Draft, Sight};

/// What every writing call takes.
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Write {
    /// Say why, for the log
    #[arg(short, long)]
    pub message: Option<String>,
    /// Show what would change, and store nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Take a major step, even where a minor one would do
    #[arg(long, conflicts_with = "draft")]
    pub major: bool,
    /// Make revisions, and leave it to `submit` to make versions
    #[arg(long)]
    pub draft: bool,
}

impl Write {
    pub(crate) fn intent(&self) -> Intent {
        match (self.draft, self.major) {
            (true, _) => Intent::Draft,
            (_, true) => Intent::Major,
            _ => Intent::Submit,
        }
    }
}

/// Whether a write may found its namespace.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Founding {
    Allowed,
    Refused,
}

/// The living object that an address names in a draft.
pub(crate) fn subject(draft: &Draft, address: &Address) -> Result<Arc<Revision>> {
    let Some(name) = &address.object else {
        return Err(
            Error::invalid(format!("{address} is a namespace, not an object"))
                .hint(format!("name one of its objects, as {address}/NAME")),
        );
    };
    let found = draft.world.require(&draft.place(&address.space), name)?;
    match found.deleted {
        true => Err(
            Error::not_found(format!("{address} was deleted at {}", found.time))
                .hint(format!("bring it back with `tenon restore {address}`")),
        ),
        false => Ok(found),
    }
}

impl Session<'_> {
    /// Lets `edit` change a draft of the namespace, and commits it if the user may. `summary` is
    /// the message if the user gave none.
    pub(crate) fn write(
        &self,
        address: &Address,
        founding: Founding,
        options: &Write,
        summary: &str,
        edit: impl FnOnce(&mut Draft) -> Result<()>,
    ) -> Result<Outcome> {
        let message = options.message.as_deref().unwrap_or(summary);
        if message.len() > MAX_MESSAGE {
            return Err(
                Error::invalid(format!("the message is over {MAX_MESSAGE} bytes"))
                    .hint("shorten it"),
            );
        }
        let name = self.writable(address, founding)?;
        let writer = self.node.writer(&name);
        let writing = writer.lock();
        self.refresh();
        let mut draft = Draft::new(
            &self.node.store,
            self,
            &name,
            self.author(),
            self.node.now(),
        )?;
        edit(&mut draft)?;
        let changes = draft.changes()?;
        self.check_rights(&draft, &changes)?;
        draft.check_names()?;
        let mut outcome = self.outcome(&draft, &changes, name, options.dry_run)?;
        drop(changes);
        if !options.dry_run {
            if !draft.is_empty() {
                outcome.commit = draft.commit(message, |namespace| {
                    self.node.card_of(namespace).map(Into::into)
                })?;
                self.node.stir();
                self.refresh();
            }
            drop(writing);
            outcome.warnings.extend(self.node.react());
        }
        outcome.warnings.splice(0..0, self.take_warnings());
        Ok(outcome)
    }

    /// The name of the own namespace that an address is in, if the user may edit any of it.
    fn writable(&self, address: &Address, founding: Founding) -> Result<String> {
        let store = &self.node.store;
        let timeline = match self.namespace(address.firm.as_deref(), &address.namespace) {
            Ok(namespace) => self.timeline(namespace)?,
            Err(_) if founding == Founding::Allowed && address.firm.is_none() => {
                self.require_admin("make a namespace")?;
                store.check_all_opened()?;
                return Ok(address.namespace.clone());
            }
            Err(error) => return Err(error),
        };
        if !self.access(&timeline).anywhere().has(Right::Edit) {
            return Err(self.refusal(Right::Edit, address));
        }
        match timeline.owner == store.firm {
            true => Ok(timeline.name.clone()),
            false => Err(Error::invalid(format!(
                "{address} is a partner's, and only its owner's node writes it"
            ))
            .hint("ask the owner for a user on that node, or take your own with `tenon copy`")),
        }
    }

    fn check_rights(&self, draft: &Draft, changes: &[Change]) -> Result<()> {
        let access = self
            .node
            .store
            .get(draft.namespace())
            .map(|timeline| self.access(&timeline))
            .unwrap_or_default();
        let unlimited = access.on_space("") == tenon_sync::Rights::ALL;
        let mut checked = HashSet::new();
        for change in changes {
            if let Some(side) = change
                .before
                .iter()
                .chain(&change.after)
                .find(|side| !unlimited && !access.on(side).has(Right::Edit))
            {
                return Err(self.refusal(Right::Edit, &draft.world.address_of(side)));
            }
            let Some(new) = change.living() else { continue };
            let mut needs = needs(&new.object);
            needs.retain(|(_, target)| {
                !target.is_builtin() && !(unlimited && target.namespace == draft.namespace())
            });
            if !needs.is_empty() {
                let had = change
                    .old()
                    .map(|old| self::needs(&old.object))
                    .unwrap_or_default();
                needs.retain(|need| !had.contains(need) && checked.insert(*need));
            }
            for (right, target) in needs {
                // What cannot be read cannot be named, so it came from an earlier state or a copy.
                draft
                    .world
                    .resolve(&target)?
                    .map_or(Ok(()), |found| self.require(right, &found))?;
            }
            if !unlimited {
                self.check_blobs(draft, change)?;
            }
        }
        Ok(())
    }

    /// A hash is no password: a commit names a file only if it brings the bytes, or the object
    /// held them before.
    fn check_blobs(&self, draft: &Draft, change: &Change) -> Result<()> {
        let Some(new) = change.living() else {
            return Ok(());
        };
        let mut named = new.object.blobs();
        named.retain(|hash| !draft.supplies(hash));
        if let Some(timeline) = self
            .node
            .store
            .get(draft.namespace())
            .filter(|_| !named.is_empty())
        {
            if self.access(&timeline).on_space("").has(Right::Read) {
                return Ok(());
            }
            for entry in timeline.history(new.id, u32::MAX)? {
                let held = timeline.load(&entry)?.object.blobs();
                named.retain(|hash| !held.contains(hash));
            }
        }
        match named.first() {
            Some(hash) => Err(tenon_concept::Blob::missing(hash)),
            None => Ok(()),
        }
    }

    fn outcome(
        &self,
        draft: &Draft,
        changes: &[Change],
        namespace: String,
        dry_run: bool,
    ) -> Result<Outcome> {
        let earlier = self.now();
        earlier.standing(draft.namespace())?;
        let (after, before) = (Reporter::new(&draft.world), Reporter::new(&earlier));
        let is_conflict = |change: &&Change| {
            change
                .subject()
                .is_some_and(|found| crate::api::is_conflict(&found.object))
        };
        let (conflicts, rest): (Vec<&Change>, Vec<&Change>) = changes.iter().partition(is_conflict);
        let conflicts = conflicts
            .iter()
            .filter_map(|change| change.living())
            .map(|found| after.conflict(found))
            .collect::<Vec<_>>();
        let rest: Vec<Change> = rest.into_iter().cloned().collect();
        let changes = crate::model::with_judge(&earlier, &draft.world, false, |judge| {
            after.changes(&before, &rest, judge, true)
        })?;
        let status = match (draft.is_empty(), conflicts.is_empty()) {
            (true, _) => Status::Unchanged,
            (_, true) => Status::Committed,
            _ => Status::Conflicts,
        };
        Ok(Outcome {
            status,
            namespace,
            commit: draft.number() - 1,
            dry_run,
            changes,
            conflicts,
            warnings: Vec::new(),
            notes: Vec::new(),
            impact: if dry_run {
                self.impacts(&draft.world, &rest)?
            } else {
                Vec::new()
            },
        })
    }
}

/// The right that each of an object's references needs.
fn needs(object: &Object) -> Vec<(Right, Reference)> {
    let mut found: Vec<_> = match &object.kind {
        Kind::Concept(traits) => traits
            .parents
            .iter()
            .map(|parent| (Right::Use, parent.logical()))
            .collect(),
        Kind::Individual(binding) => vec![(Right::Use, binding.concept.logical())],
        Kind::Remainder => Vec::new(),
    };
    for component in &object.components {
        let right = if matches!(component.value, Value::Slot(_)) {
            Right::Use
        } else {
            Right::Refer
        };
        found.extend(
            component
                .value
                .references()
                .into_iter()
                .map(|target| (right, target.logical())),
        );
    }
    found
}
