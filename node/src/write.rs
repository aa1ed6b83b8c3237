//! The one write path: a draft, its checks, its report and its commit.

#[cfg(test)]
mod tests;

use crate::flow::Classing;
use crate::report::{Outcome, Reporter, Status};
use crate::session::Session;
use crate::work::{Branch, touched};
use clap::Args;
use parking_lot::MutexGuard;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tenon_concept::limits::MAX_MESSAGE;
use tenon_concept::{Address, Error, Intent, NamespaceId, Place, Result, Revision};
use tenon_sync::Right;
use tenon_timeline::{Change, Draft, Sight, Snapshot, Timeline, Turn};

/// What every writing call takes.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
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
    /// Store nothing if any of it would be a conflict
    #[arg(long)]
    pub all_or_nothing: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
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

/// Where a write goes.
enum Aim {
    /// Into the log of this firm's namespace of that name.
    Own(String),
    /// To the namespace's owner, as a proposal.
    Partner(Arc<Timeline>),
    Branch(Branch),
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
    draft.world.check_unpurged(&found)?;
    match found.deleted {
        true => Err(
            Error::not_found(format!("{address} was deleted at {}", found.time))
                .hint(format!("bring it back with `tenon restore {address}`")),
        ),
        false => Ok(found),
    }
}

/// Lets the next writer begin, and returns once all that this one made or stood on is on disk.
fn finish(turn: &mut Option<Turn>, writing: MutexGuard<()>) -> Result<()> {
    turn.iter_mut().for_each(Turn::pass);
    drop(writing);
    turn.as_mut().map_or(Ok(()), Turn::finish)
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
        let aim = self.aim(address, founding)?;
        let writer = match &aim {
            Aim::Own(name) => self.node.writer(name),
            Aim::Partner(timeline) => self.node.writer(&format!("proposals to {}", timeline.id)),
            Aim::Branch(branch) => self.node.branch_writer(&branch.name),
        };
        let writing = writer.lock();
        self.refresh();
        let (store, now) = (&self.node.store, self.node.now());
        // A workspace may have been committed meanwhile.
        let aim = if let Aim::Branch(_) = aim {
            Aim::Branch(self.branch()?)
        } else {
            aim
        };
        let mut turn = match &aim {
            Aim::Own(name) => store.named(store.firm, name).map(Turn::take),
            _ => None,
        };
        let overseer = self.node.overseer();
        match &aim {
            Aim::Own(name) => self
                .node
                .require_level(store.named(store.firm, name).map(|log| log.id))?,
            Aim::Branch(branch) => self.node.require_level(Some(branch.log.id))?,
            Aim::Partner(_) => {}
        }
        let mut draft = match &aim {
            Aim::Own(name) => Draft::new(store, self, name, self.author(), now)?,
            Aim::Partner(timeline) => Draft::over(self.now(), timeline.id, self.author(), now)?,
            Aim::Branch(branch) => Draft::over(self.now(), branch.is.parent, self.author(), now)?,
        };
        // Only this thread counts the queued commits, so it must be the one to fix the base.
        let namespace = draft.namespace();
        if turn.is_some() {
            draft.world.standing(namespace)?;
        }
        edit(&mut draft)?;
        for end in draft.leave_out_purged()? {
            let (address, time) = (draft.world.address_of(&end), end.time);
            self.warn(format!("{address} was purged at {time}, and is left out"));
        }
        let mut changes = draft.changes()?;
        if self.deed.is_none() {
            self.spare_paperwork(&mut draft, &mut changes, address)?;
            self.permit(&draft, &changes)?;
            draft.check_names()?;
            crate::project::check_new_project(&draft, &changes)?;
            crate::project::check_arrivals(&draft, &changes)?;
        }
        self.heed_others(&aim, &draft, &changes)?;
        let earlier = self.now();
        let outcome = self.outcome(
            &earlier,
            &draft.world,
            draft.namespace(),
            &changes,
            !draft.is_empty(),
        )?;
        let mut outcome = Outcome {
            commit: draft.number() - 1,
            dry_run: options.dry_run,
            ..outcome
        };
        outcome.changes.review = draft.review().clone();
        if options.dry_run {
            outcome.impact = self.impacts(&draft.world, &changes)?;
        }
        if options.all_or_nothing
            && let Some(first) = outcome.conflicts.first()
        {
            let what = first
                .component
                .as_ref()
                .map_or(first.object.clone(), |name| {
                    format!("{}/{name}", first.object)
                });
            return Err(Error::invalid(format!(
                "nothing was stored, since {what} conflicts ({}); conflicts in all: {}",
                first.cause,
                outcome.conflicts.len()
            ))
            .hint("leave out --all-or-nothing, or set those values as they are in the model"));
        }
        let mut classing = Classing::default();
        if !draft.is_empty() && (options.dry_run || !matches!(aim, Aim::Branch(_))) {
            classing = self.classify(&draft, &changes, options.dry_run)?;
            let stored = matches!(aim, Aim::Own(_)) && !options.dry_run;
            self.report_class(&mut outcome, &draft, &classing, stored)?;
        }
        match aim {
            _ if options.dry_run || draft.is_empty() => finish(&mut turn, writing)?,
            Aim::Own(_) => {
                if classing.has_paperwork() {
                    draft.continue_in(&overseer);
                    draft.world.standing(namespace)?;
                    classing.file(&mut draft, &changes, message)?;
                }
                drop(changes);
                outcome.commit = draft.commit(message, |namespace| {
                    self.node.card_of(namespace).map(Into::into)
                })?;
                finish(&mut turn, writing)?;
                self.node.stir();
                self.refresh();
                outcome.warnings.extend(self.node.react());
            }
            Aim::Partner(timeline) => {
                let mut work = draft.to_work(message)?;
                work.purpose.whole = options.all_or_nothing;
                work.purpose.deed = self.deed.clone().map(Into::into);
                let number = self.propose(&timeline, &work)?;
                drop(writing);
                outcome = self.proposed(&timeline, number, outcome)?;
            }
            Aim::Branch(branch) => {
                self.add_to_branch(
                    &branch,
                    draft.to_work(message)?,
                    touched(&changes, &branch.is.held, false),
                )?;
                outcome.workspace = Some(branch.name);
            }
        }
        outcome.warnings.splice(0..0, self.take_warnings());
        Ok(outcome)
    }

    /// Where a write to this address goes, if the user may edit any of its namespace.
    fn aim(&self, address: &Address, founding: Founding) -> Result<Aim> {
        let store = &self.node.store;
        self.consult(std::slice::from_ref(address), false)?;
        let timeline = match self.namespace(address.firm.as_deref(), &address.namespace) {
            Ok(namespace) => self.timeline(namespace)?,
            Err(_)
                if founding == Founding::Allowed
                    && address.firm.is_none()
                    && self.workspace.is_none() =>
            {
                self.require_admin("make a namespace")?;
                store.check_all_opened()?;
                return Ok(Aim::Own(address.namespace.clone()));
            }
            Err(error) => return Err(error),
        };
        if self.deed.is_none() && !self.access(&timeline).anywhere().has(Right::Edit) {
            return Err(self.refusal(Right::Edit, address));
        }
        if self.workspace.is_none() {
            return Ok(if timeline.owner == store.firm {
                Aim::Own(timeline.name.clone())
            } else {
                Aim::Partner(timeline)
            });
        }
        let branch = self.branch()?;
        self.require_writable(&branch)?;
        match branch.is.parent == timeline.id {
            true => Ok(Aim::Branch(branch)),
            false => Err(Error::invalid(format!(
                "{} is on {}, and {address} is not",
                branch.name,
                self.parent_address(&branch)
            ))
            .hint("leave out -w, or use another workspace")),
        }
    }

    /// Warns of others who hold the changed objects. Locks are enforced where the commit is made.
    fn heed_others(&self, aim: &Aim, draft: &Draft, changes: &[Change]) -> Result<()> {
        let Some(timeline) = self.node.store.get(draft.namespace()) else {
            return Ok(());
        };
        match aim {
            Aim::Branch(branch) if branch.is.variant => Ok(()),
            Aim::Branch(branch) => {
                self.warn_if_moved(branch)?;
                self.heed_holds_on(&timeline, changes, Some(branch.log.id), false)
            }
            _ => self.heed_holds_on(
                &timeline,
                changes,
                self.committing,
                matches!(aim, Aim::Own(_)),
            ),
        }
    }

    /// Reports the changes between two states of a namespace. `stored` says that there are any.
    pub(crate) fn outcome(
        &self,
        earlier: &Snapshot,
        later: &Snapshot,
        namespace: NamespaceId,
        changes: &[Change],
        stored: bool,
    ) -> Result<Outcome> {
        earlier.standing(namespace)?;
        let (after, before) = (Reporter::new(later), Reporter::new(earlier));
        let is_conflict = |change: &Change| {
            change
                .subject()
                .is_some_and(|found| crate::api::is_conflict(&found.object))
        };
        let (conflicts, rest): (Vec<Change>, Vec<Change>) =
            changes.iter().cloned().partition(is_conflict);
        let conflicts: Vec<_> = conflicts
            .iter()
            .filter_map(Change::living)
            .map(|found| self.describe_conflict(&after, found))
            .collect();
        let changes = crate::model::with_judge(earlier, later, false, |judge| {
            after.changes(&before, &rest, judge, true)
        })?;
        let status = match (stored, conflicts.is_empty()) {
            (false, _) => Status::Unchanged,
            (_, true) => Status::Committed,
            _ => Status::Conflicts,
        };
        let namespace = later
            .place_address(&Place {
                namespace,
                space: String::new(),
            })
            .to_string();
        Ok(Outcome {
            status,
            namespace,
            workspace: None,
            commit: 0,
            dry_run: false,
            changes,
            conflicts,
            warnings: Vec::new(),
            notes: Vec::new(),
            impact: Vec::new(),
            class: None,
            causes: Vec::new(),
            asks: Vec::new(),
        })
    }
}
