//! Workspaces: seeing what is changed, updating, committing and discarding.

use super::{Call, Done, Write, done};
use crate::locate::{Located, present, whole};
use crate::model::with_judge;
use crate::report::{Changes, Outcome, Reporter};
use crate::session::Session;
use crate::work::{Branch, Claim, overlap};
use crate::write::Founding;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use tenon_concept::{Error, Intent, Place, Reference, Result, World};
use tenon_timeline::{Branching, Edit, Moment, Scope, Sight, Taken, Work, between, merge};

/// A workspace or a variant.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Workspace {
    /// What `-w` takes.
    pub name: String,
    /// Its namespace.
    pub namespace: String,
    /// `workspace`; or for a variant `open`, `merged` or `closed`.
    pub state: String,
    /// Who started it, as `user@firm`.
    pub author: String,
    /// The commit that its changes lie over.
    pub base: u32,
    /// How many commits the namespace has gained since.
    pub behind: u32,
    /// How many objects and sub-namespaces it has checked out.
    pub held: usize,
    /// What is new, changed and deleted in it.
    #[serde(flatten)]
    pub changes: Changes,
}

impl Session<'_> {
    fn edited(&self, branch: &Branch, base: u32) -> Result<Changes> {
        let (before, after) = (
            self.at(Moment::commit(branch.is.parent, base)),
            self.at(branch.moment()),
        );
        let mut changes = between(
            &before,
            &after,
            &Place {
                namespace: branch.is.parent,
                space: String::new(),
            },
        )?;
        let edited: HashSet<_> = branch
            .log
            .work()?
            .edits
            .iter()
            .map(|edit| edit.id)
            .collect();
        changes.retain(|change| {
            change
                .subject()
                .is_some_and(|found| edited.contains(&found.id))
        });
        with_judge(&before, &after, false, |judge| {
            Reporter::new(&after).changes(&Reporter::new(&before), &changes, judge, false)
        })
    }

    pub(crate) fn describe_branch(&self, branch: &Branch) -> Result<Workspace> {
        let (parent, is) = (self.timeline(branch.is.parent)?, &branch.is);
        let base = if branch.is_idle() {
            parent.head()
        } else {
            is.base.min(parent.head())
        };
        let last = branch.log.commit(branch.log.head())?.unwrap_or_default().1;
        let state = match &is.ended {
            _ if !is.variant => "workspace",
            Some(ended) => ended,
            None if parent.took(&last)?.is_some() => "merged",
            None => "open",
        };
        Ok(Workspace {
            name: branch.name.clone(),
            namespace: self.name(is.parent).to_string(),
            state: state.to_owned(),
            author: self.author_name(&tenon_concept::Author {
                user: is.user.clone(),
                firm: branch.log.owner,
            }),
            base,
            behind: parent.head() - base,
            held: is.held.len(),
            changes: if self.access(&parent).is_none() {
                Changes::default()
            } else {
                self.edited(branch, base)?
            },
        })
    }

    /// Warns if others have committed changes to what a workspace holds.
    pub(crate) fn warn_if_moved(&self, branch: &Branch) -> Result<()> {
        if branch.is.held.is_empty() {
            return Ok(());
        }
        let place = Place {
            namespace: branch.is.parent,
            space: String::new(),
        };
        let mut changes = between(
            &self.at(Moment::commit(place.namespace, branch.is.base)),
            &self.at(Moment::Committed),
            &place,
        )?;
        changes.retain(|change| {
            !change.is_restatement()
                && change
                    .subject()
                    .is_some_and(|found| !found.object.is_remainder())
        });
        let moved = crate::work::touched(&changes, &branch.is.held, true);
        if !moved.is_empty() {
            self.warn(format!(
                "changed since the checkout: {}; `tenon update -w {}` brings that in",
                self.scopes_words(place.namespace, &moved),
                branch.name
            ));
        }
        Ok(())
    }

    /// Merges a branch's work into its namespace.
    pub(crate) fn land_branch(
        &self,
        branch: &Branch,
        work: &Work,
        write: &Write,
    ) -> Result<Outcome> {
        let outside = Session::new(self.node, self.user.clone()).committing(Some(branch.log.id));
        let id = branch.log.commit(branch.log.head())?.unwrap_or_default().1;
        let summary = format!(
            "{} {}",
            if branch.is.variant {
                "Merge the variant"
            } else {
                "Commit the workspace"
            },
            branch.name
        );
        outside.write(
            &self.parent_address(branch),
            Founding::Refused,
            write,
            &summary,
            |draft| {
                draft.take_in(
                    Taken {
                        id,
                        variant: work.purpose.variant.clone(),
                    },
                    work.time,
                );
                outside.land(draft, work)
            },
        )
    }

    /// Gives up a workspace's edits of these objects, and holds only `held` from then on.
    fn release(&self, branch: &Branch, dropped: &[Edit], held: Vec<Scope>) -> Result<()> {
        let void = dropped
            .iter()
            .map(|edit| Edit {
                id: edit.id,
                base: None,
                object: None,
                intent: edit.intent,
                succession: None,
            })
            .collect();
        let is = Branching {
            held,
            ..branch.is.clone()
        };
        let claim = Claim::of(branch.log.id, &is);
        self.revise_branch(Some(&branch.log), is, void, "Release objects")?;
        if branch.is.variant || branch.is_idle() {
            Ok(())
        } else {
            self.claim(claim)
        }
    }
}

/// Says what is new, changed and deleted in the workspace or variant of the call.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GetWorkspace {
    #[doc(hidden)]
    #[serde(skip)]
    pub _more: (),
}

impl Call for GetWorkspace {
    type Reply = Workspace;
    fn run(self, session: &Session) -> Result<Workspace> {
        let branch = session.branch()?;
        session.consult(&[session.parent_address(&branch)], false)?;
        session.heed_holds(
            &*session.timeline(branch.is.parent)?,
            &branch.is.held,
            Some(branch.log.id),
            false,
        )?;
        session.warn_if_moved(&branch)?;
        session.describe_branch(&branch)
    }
}

/// Merge a workspace's changes into its namespace, and release what it holds
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct CommitWorkspace {
    /// Make versions, and not just revisions
    #[arg(long, conflicts_with = "draft")]
    pub submit: bool,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for CommitWorkspace {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let writer = session.workspace_writer();
        let _writing = writer.lock();
        let branch = session.branch()?;
        if branch.is.variant {
            return Err(Error::invalid(format!(
                "{} is a variant, whose changes are stored as they are made",
                branch.name
            ))
            .hint(format!(
                "take them into the model with `tenon variant merge {}`",
                branch.name
            )));
        }
        let mut work = branch.log.work()?;
        for edit in work
            .edits
            .iter_mut()
            .filter(|edit| edit.intent != Intent::Restate)
        {
            edit.intent = match (self.write.major, self.submit) {
                (true, _) => Intent::Major,
                (_, true) if edit.intent == Intent::Major => Intent::Major,
                (_, true) => Intent::Submit,
                _ => Intent::Draft,
            };
        }
        let outcome = session.land_branch(&branch, &work, &self.write)?;
        if !self.write.dry_run {
            session.release(&branch, &work.edits, Vec::new())?;
        }
        Ok(outcome)
    }
}

/// Bring others' commits into a workspace or a variant
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Update {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// What an update brought in.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Updated {
    /// The commit that the changes now lie over.
    pub base: u32,
    /// What others changed.
    #[serde(flatten)]
    pub changes: Changes,
    /// What both sides changed. It stays as it is here, and will be a conflict unless it is set alike.
    pub clashes: Vec<String>,
}

impl Call for Update {
    type Reply = Updated;
    fn run(self, session: &Session) -> Result<Updated> {
        let writer = session.workspace_writer();
        let _writing = writer.lock();
        let branch = session.branch()?;
        session.require_writable(&branch)?;
        session.consult(&[session.parent_address(&branch)], false)?;
        let (namespace, now) = (
            branch.is.parent,
            session.at(if branch.is.variant {
                Moment::Committed
            } else {
                Moment::Now
            }),
        );
        let base = now
            .standing(namespace)?
            .map_or(0, |standing| standing.commit);
        let (before, after) = (
            session.at(Moment::commit(
                namespace,
                if branch.is_idle() {
                    base
                } else {
                    branch.is.base
                },
            )),
            session.at(Moment::commit(namespace, base)),
        );
        let (mut rebased, mut clashes) = (Vec::new(), Vec::new());
        for edit in branch.log.work()?.edits {
            let reference = Reference::to(namespace, edit.id);
            let theirs = now
                .resolve(&reference)?
                .filter(|found| !found.deleted)
                .map(|found| found.object.clone());
            let merged = with_judge(&now, &*branch.log, false, |judge| {
                merge(
                    edit.base.as_ref(),
                    edit.object.as_ref(),
                    theirs.as_ref(),
                    judge,
                )
            });
            let address = || session.at(branch.moment()).address(&reference);
            clashes.extend(merged.clashes.iter().map(|clash| {
                clash
                    .component
                    .as_ref()
                    .map_or_else(address, |name| format!("{}/{name}", address()))
            }));
            if merged.clashes.is_empty() && theirs != edit.base {
                rebased.push(Edit {
                    base: theirs,
                    object: merged.object,
                    ..edit
                });
            }
        }
        if base != branch.is.base {
            session.revise_branch(
                Some(&branch.log),
                Branching {
                    base,
                    ..branch.is.clone()
                },
                rebased,
                &format!("Update to commit {base}"),
            )?;
        }
        clashes.iter().for_each(|clash| session.warn(format!("{clash} was changed on both sides; yours stays here, and will be a conflict unless you set it alike")));
        let changes = between(
            &before,
            &after,
            &Place {
                namespace,
                space: String::new(),
            },
        )?;
        let changes = with_judge(&before, &after, false, |judge| {
            Reporter::new(&after).changes(&Reporter::new(&before), &changes, judge, false)
        })?;
        Ok(Updated {
            base,
            changes,
            clashes,
        })
    }
}

/// Throw a workspace away; or only some of its objects, with their changes
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Discard {
    /// Objects or sub-namespaces to drop from it
    #[arg(value_name = "ADDRESS")]
    pub addresses: Vec<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Discard {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        let writer = session.workspace_writer();
        let _writing = writer.lock();
        let branch = session.branch()?;
        session.require_writable(&branch)?;
        let (mut edits, name) = (branch.log.work()?.edits, &branch.name);
        if self.addresses.is_empty() {
            if branch.is.variant {
                return Err(Error::invalid(format!(
                    "{name} is a variant, which stays on the record"
                ))
                .hint(format!("end it with `tenon variant close {name}`")));
            }
            session.node.store.discard(branch.log.id)?;
            if !branch.is_idle() {
                session.claim(Claim {
                    scopes: Vec::new(),
                    ..Claim::of(branch.log.id, &branch.is)
                })?;
            }
            return done(format!(
                "Discarded the workspace {name}; changed objects thrown away: {}",
                edits.len()
            ));
        }
        let located: Vec<Located> = self
            .addresses
            .iter()
            .map(|text| session.locate(whole(present(text)?)?))
            .collect::<Result<_>>()?;
        let dropped: Vec<Scope> = located
            .iter()
            .filter(|found| found.place.namespace == branch.is.parent)
            .map(Located::scope)
            .collect();
        let world = session.now();
        let (gone, mut held) = (
            overlap(&world, branch.is.parent, &dropped, &branch.is.held)?,
            branch.is.held.clone(),
        );
        held.retain(|scope| !gone.contains(scope));
        let edited: Vec<Scope> = edits.iter().map(|edit| Scope::Object(edit.id)).collect();
        let undone: HashSet<Scope> = overlap(&world, branch.is.parent, &dropped, &edited)?
            .into_iter()
            .collect();
        edits.retain(|edit| undone.contains(&Scope::Object(edit.id)));
        session.release(&branch, &edits, held)?;
        done(format!(
            "Dropped {} from {name}; changed objects thrown away: {}",
            self.addresses.join(", "),
            edits.len()
        ))
    }
}
