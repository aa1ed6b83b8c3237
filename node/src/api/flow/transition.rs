//! Moving a task between its states, with the workspaces that hold its inputs meanwhile.

use super::task::read_task;
use super::{Act, Action, TaskPage};
use crate::api::{Call, Checkout, CommitWorkspace, Discard, Done, Write, done};
use crate::flow::{Deed, Link, Task, word};
use crate::report::Status;
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tenon_concept::{Context, Error, NamespaceId, ObjectId, Reference, Result, Revision, World};
use tenon_sync::Right;

/// The most bytes of a task's name that go into its workspace's.
const NAMED: usize = 48;

/// The workspace for a task's inputs in the namespace at this position among theirs.
fn workspace_name(task: &Revision, at: usize) -> String {
    let plain = |letter: char| {
        if letter.is_ascii_alphanumeric() {
            letter
        } else {
            '-'
        }
    };
    let name: String = task.object.name.chars().take(NAMED).map(plain).collect();
    // Tasks of other namespaces may have the same name, and inputs in the same places.
    let mark = ObjectId::of(&[&task.namespace.0[..], &task.id.0[..]].concat()).short();
    match at {
        0 => format!("task-{name}-{mark}"),
        _ => format!("task-{name}-{mark}_{}", at + 1),
    }
}

impl<'a> Session<'a> {
    pub(super) fn task_workspaces(&self, task: &Revision) -> Vec<String> {
        let (first, mut all) = (workspace_name(task, 0), self.branches());
        let further = format!("{first}_");
        all.retain(|one| !one.is.variant && (one.name == first || one.name.starts_with(&further)));
        all.into_iter().map(|one| one.name).collect()
    }

    fn within_workspace(&self, name: &str) -> Result<Session<'a>> {
        self.again().in_workspace(Some(name), true)
    }

    /// A task to which the user may do this, as far as this node knows.
    fn movable(&self, text: &str, action: Action) -> Result<(Arc<Revision>, Task)> {
        let stored = self.paperwork(text, false)?;
        let (task, actor) = (
            read_task(&stored)?,
            self.actor(&self.now(), stored.namespace)?,
        );
        task.allow(action, &actor, &|all| self.party_names(all))
            .at(|| &stored.object.name)?;
        Ok((stored, task))
    }

    fn advance(
        &self,
        stored: &Revision,
        action: Action,
        act: &Act,
        results: Vec<Reference>,
    ) -> Result<Session<'a>> {
        let deed = Deed::Advance {
            task: stored.id,
            action,
            note: act.message.clone().unwrap_or_default(),
            results,
        };
        let mut summary = format!("{} the task {}", word(&action), stored.object.name);
        summary[..1].make_ascii_uppercase();
        self.perform(stored.namespace, &deed, act, &summary, Vec::new())
    }

    /// The addresses of the inputs that the user may edit, by namespace.
    fn editable_inputs(&self, task: &Task) -> Result<Vec<(NamespaceId, Vec<String>)>> {
        let (world, mut all) = (self.now(), Vec::<(NamespaceId, Vec<String>)>::new());
        for input in &task.inputs {
            let editable = match (input, input.portable()) {
                (Link::Object(reference), _) => match world.resolve(reference)? {
                    Some(found) if found.deleted => {
                        self.warn(format!("the input {} is deleted", world.address_of(&found)));
                        None
                    }
                    Some(found) if self.may(Right::Edit, &found)? => {
                        Some((found.namespace, world.address_of(&found)))
                    }
                    _ => None,
                },
                (_, portable) => portable
                    .filter(|one| {
                        let rights = |held| self.access(held).on_space(&one.address.space);
                        let held = self.node.store.get(one.namespace);
                        held.as_deref()
                            .is_some_and(|held| rights(held).has(Right::Edit))
                    })
                    .map(|one| (one.namespace, one.local(self))),
            };
            if let Some((namespace, address)) = editable {
                match all.iter_mut().find(|one| one.0 == namespace) {
                    Some(known) => known.1.push(address.to_string()),
                    None => all.push((namespace, vec![address.to_string()])),
                }
            }
        }
        Ok(all)
    }

    /// Gives up a task's workspaces, but for those that have changes.
    fn release_inputs(&self, stored: &Revision) -> Result<()> {
        for name in self.task_workspaces(stored) {
            let inside = self.within_workspace(&name)?;
            match inside.branch()?.log.work()?.edits.is_empty() {
                true => drop(Discard::default().run(&inside)?),
                false => self.warn(format!("the workspace {name} has changes, and is kept")),
            }
        }
        Ok(())
    }

    fn put_down(&self, text: &str, action: Action, act: &Act) -> Result<TaskPage> {
        let (stored, _) = self.movable(text, action)?;
        let after = self.advance(&stored, action, act, Vec::new())?;
        if !act.dry_run {
            self.release_inputs(&stored)?;
        }
        after.task_page(&stored.reference())
    }
}

/// Claim a task, and check out the inputs that you may edit into the workspace task-NAME-ID
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskStart {
    /// Its address or name
    pub task: String,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskStart {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        let (stored, task) = session.movable(&self.task, Action::Start)?;
        let after = session.advance(&stored, Action::Start, &self.act, Vec::new())?;
        // A conflict or a rejection is settled in the common model.
        if !self.act.dry_run && task.cause.is_none() {
            for (at, (_, addresses)) in session.editable_inputs(&task)?.into_iter().enumerate() {
                let inside = session.within_workspace(&workspace_name(&stored, at))?;
                let checkout = Checkout {
                    addresses,
                    ..Checkout::default()
                };
                if let Err(error) = checkout.run(&inside) {
                    session.warn(format!("its inputs are not checked out: {error}"));
                }
                inside
                    .take_warnings()
                    .into_iter()
                    .for_each(|one| session.warn(one));
            }
        }
        after.task_page(&stored.reference())
    }
}

/// Finish your step of a task: commit its workspace, link the results, and ready what follows
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskFinish {
    /// Its address or name
    pub task: String,
    /// An object that came of it, besides its outputs and its workspace's changes
    #[arg(long = "result", value_name = "ADDRESS")]
    pub results: Vec<String>,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl TaskFinish {
    /// Commits a workspace, and returns the objects that it changed.
    fn commit(&self, session: &Session, inside: &Session, task: &Task) -> Result<Vec<Link>> {
        let (branch, message) = (inside.branch()?, self.act.message.as_ref());
        let edited = branch.log.work()?.edits.into_iter();
        let edited =
            edited.filter(|edit| edit.object.as_ref().is_none_or(|one| !one.is_remainder()));
        let edited = edited.map(|edit| Link::Object(Reference::to(branch.is.parent, edit.id)));
        let commit = CommitWorkspace {
            submit: true,
            write: Write {
                message: Some(message.unwrap_or(&task.label).clone()),
                dry_run: self.act.dry_run,
                ..Write::default()
            },
            ..Default::default()
        };
        let outcome = commit.run(inside)?;
        outcome
            .warnings
            .into_iter()
            .for_each(|one| session.warn(one));
        match outcome.status {
            Status::Conflicts => session.warn("its changes have conflicts; see `tenon conflicts`"),
            Status::Proposed => session.warn("its changes are held until they are approved"),
            _ => {}
        }
        session.refresh();
        Ok(edited.collect())
    }
}

impl Call for TaskFinish {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        let (stored, task) = session.movable(&self.task, Action::Finish)?;
        let names = session.task_workspaces(&stored);
        let insides = names.iter().map(|name| session.within_workspace(name));
        let insides = insides.collect::<Result<Vec<_>>>()?;
        let named = self.results.iter().map(|text| session.link(text));
        let mut links = named.collect::<Result<Vec<_>>>()?;
        if task.step as usize + 1 == task.steps.len() {
            links.extend(task.outputs.iter().cloned());
        }
        for link in &links {
            let Some(portable) = link.portable().filter(|_| link.awaited().is_some()) else {
                continue;
            };
            let address = portable.local(session);
            session.consult(std::slice::from_ref(&address), false)?;
            let worlds = insides.iter().chain([session]).map(Session::now);
            let found = worlds
                .map(|world| link.find(&world))
                .collect::<Result<Vec<_>>>()?;
            if found.iter().all(Option::is_none) {
                return Err(Error::invalid(format!("its result {address} is not there"))
                    .hint("make it first, or have it taken off with `tenon task edit`"));
            }
        }
        for inside in &insides {
            links.extend(self.commit(session, inside, &task)?);
        }
        let (world, mut results) = (session.now(), Vec::new());
        for link in links {
            results.extend(link.find(&world)?.as_deref().map(Link::result));
        }
        results.sort_unstable();
        results.dedup();
        let after = session.advance(&stored, Action::Finish, &self.act, results)?;
        if !self.act.dry_run {
            session.release_inputs(&stored)?;
        }
        after.task_page(&stored.reference())
    }
}

/// Put a task down, for anyone of its step to take up
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskInterrupt {
    /// Its address or name
    pub task: String,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskInterrupt {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        session.put_down(&self.task, Action::Interrupt, &self.act)
    }
}

/// End a task unfinished, or a workflow with all that is in it
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskAbort {
    /// Its address or name
    pub task: String,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskAbort {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        session.put_down(&self.task, Action::Abort, &self.act)
    }
}

/// Delete a task that nobody has begun. What came after it comes after what it came after
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskRemove {
    /// Its address or name
    pub task: String,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskRemove {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        let (stored, _) = session.movable(&self.task, Action::Remove)?;
        session.advance(&stored, Action::Remove, &self.act, Vec::new())?;
        let verb = if self.act.dry_run {
            "Would remove"
        } else {
            "Removed"
        };
        done(format!("{verb} {}", session.now().address_of(&stored)))
    }
}
