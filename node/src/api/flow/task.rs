//! Reading tasks and workflows: what they wait for, and what the user may do next.

use super::{Action, CommentEntry, TaskState};
use crate::api::Call;
use crate::flow::{Actor, Link, Party, TASK, Task, WORKFLOW, is_pending, living, records};
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use tenon_concept::{Error, Reference, Result, Revision, Time, World};
use tenon_timeline::Snapshot;

/// One step of a task.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct StepEntry {
    /// What is to be done; empty if the task's title says it.
    pub title: String,
    /// The roles, users (`user@firm`) and firms (`firm:`) of whom one does it.
    #[serde(rename = "for")]
    pub parties: Vec<String>,
    /// Whether it is finished.
    pub done: bool,
}

/// An input, an output or a result.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Linked {
    /// An object or a namespace. A result's has its version.
    pub address: String,
    /// What people call it, if it is an object that the user may read.
    pub label: Option<String>,
    /// False if it is not there yet, or deleted.
    pub exists: bool,
}

/// A task or a workflow.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TaskEntry {
    /// What every call takes.
    pub address: String,
    /// Its name, which calls take too if no other namespace has it.
    pub name: String,
    /// Whether it is a workflow, which has tasks in place of steps.
    pub is_workflow: bool,
    /// What is to be done.
    pub title: String,
    /// More about it.
    pub description: String,
    /// Where it stands.
    pub state: TaskState,
    /// Whether that state waits in the outbox, and is not committed yet.
    pub pending: bool,
    /// In order.
    pub steps: Vec<StepEntry>,
    /// The position of the step at hand, from 0.
    pub step: u32,
    /// Who claimed that step, as `user@firm`.
    pub claimed_by: Option<String>,
    /// What was said with the last transition.
    pub note: String,
    /// What it needs, and checks out when it is started.
    pub inputs: Vec<Linked>,
    /// What must be there before it is finished.
    pub outputs: Vec<Linked>,
    /// What came of it.
    pub results: Vec<Linked>,
    /// When it is due.
    pub due: Option<Time>,
    /// Whether that has passed, and it is still open.
    pub overdue: bool,
    /// The addresses of the tasks that must be finished first.
    pub after: Vec<String>,
    /// The address of the workflow that it lies in.
    pub workflow: Option<String>,
    /// While it is suspended: the addresses of what it waits for.
    pub waits_for: Vec<String>,
    /// The address of the conflict or the rejected approval that opened it.
    pub cause: Option<String>,
    /// Who made it, as `user@firm`.
    pub created_by: String,
    /// When.
    pub created: Time,
    /// What the user may do now.
    pub next: Vec<Action>,
}

/// A transition in a task's past.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Transition {
    /// The state that it led to.
    pub state: TaskState,
    /// The step at hand afterwards, from 0.
    pub step: u32,
    /// Who brought it about, as `user@firm`.
    pub by: String,
    /// When it was committed.
    pub time: Time,
    /// What they said.
    pub note: String,
}

/// A task or a workflow with all that belongs to it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TaskPage {
    /// The task itself.
    #[serde(flatten)]
    pub task: TaskEntry,
    /// The tasks that it comes after, with their results.
    pub before: Vec<TaskEntry>,
    /// A workflow's tasks and workflows at any depth, each after those that it waits for.
    pub tasks: Vec<TaskEntry>,
    /// Oldest first.
    pub comments: Vec<CommentEntry>,
    /// Oldest first.
    pub history: Vec<Transition>,
    /// The user's workspaces that hold its inputs.
    pub workspaces: Vec<String>,
}

pub(super) fn read_task(stored: &Revision) -> Result<Task> {
    Task::read(stored).ok_or_else(|| {
        Error::invalid(format!("{} is no task or workflow", stored.object.name))
            .hint("see `tenon task list`")
    })
}

/// The tasks that lie in a workflow at any depth, each after those that it waits for.
fn within(world: &Snapshot, workflow: &Revision) -> Result<Vec<Arc<Revision>>> {
    let (mut all, mut next) = (Vec::new(), vec![Arc::new(workflow.clone())]);
    while let Some(around) = next.pop() {
        let (whole, mut own) = (around.reference(), HashMap::new());
        if read_task(&around)?.is_workflow() {
            for one in world.referrers_in(whole.namespace, &whole)? {
                let task = Task::read(&one).filter(|task| task.workflow == Some(whole));
                own.extend(task.map(|task| (one.reference(), (one, task))));
            }
        }
        let mut stack: Vec<_> = own.keys().map(|one| (*one, false)).collect();
        let key = |one: &Reference| own.get(one).map(|one| (one.1.created, &one.0.object.name));
        stack.sort_by(|a, b| key(&b.0).cmp(&key(&a.0)));
        // An edit that waits in the outbox can close a circle with what the owner has since done.
        let (mut ordered, mut met) = (Vec::new(), HashSet::new());
        while let Some((reference, is_due)) = stack.pop() {
            match (own.get(&reference), is_due) {
                (Some(_), false) if !met.insert(reference) => {}
                (Some((_, task)), false) => {
                    let before = task.after.iter().map(|one| (*one, false));
                    stack.extend([(reference, true)].into_iter().chain(before));
                }
                _ => ordered.extend(own.remove(&reference).map(|one| one.0)),
            }
        }
        next.extend(ordered.into_iter().rev());
        all.push(around);
    }
    Ok(all.split_off(1))
}

impl Session<'_> {
    fn linked(&self, world: &Snapshot, link: &Link) -> Result<Linked> {
        let found = link.find(world)?;
        let label = found.as_ref().map(|one| one.object.label().to_owned());
        let (address, exists) = match (link, link.portable()) {
            (Link::Object(reference), _) => {
                let gone = world.resolve(reference)?.is_some_and(|one| one.deleted);
                (world.address(reference), !gone)
            }
            (_, portable) => {
                let address = portable.map(|one| one.local(self).to_string());
                (
                    address.unwrap_or_default(),
                    found.is_some() || link.awaited().is_none(),
                )
            }
        };
        Ok(Linked {
            address,
            label,
            exists,
        })
    }

    pub(super) fn task_actions(&self, task: &Task, actor: &Actor) -> Vec<Action> {
        use Action::{Abort, Comment, Edit, Finish, Interrupt, Remove, Start};
        let mut next = vec![Start, Finish, Interrupt, Edit, Abort, Remove, Comment];
        next.retain(|action| task.allow(*action, actor, &|_| Vec::new()).is_ok());
        next
    }

    fn task_entry(&self, world: &Snapshot, stored: &Revision, actor: &Actor) -> Result<TaskEntry> {
        let task = read_task(stored)?;
        let links = |all: &[Link]| -> Result<Vec<Linked>> {
            all.iter().map(|link| self.linked(world, link)).collect()
        };
        let (inputs, mut waits_for) = (links(&task.inputs)?, Vec::new());
        if task.state == TaskState::Suspended {
            let awaited = task.inputs.iter().zip(&inputs);
            let awaited = awaited.filter(|(link, _)| link.awaited().is_some());
            waits_for.extend(awaited.map(|(_, input)| input.address.clone()));
            for other in task.after.iter().chain(&task.workflow) {
                let found = living(world, other)?;
                let state = found.and_then(|one| Some(Task::read(&one)?.state));
                let waits = match Some(other) == task.workflow.as_ref() {
                    true => state == Some(TaskState::Suspended),
                    false => state != Some(TaskState::Finished),
                };
                waits_for.extend(waits.then(|| world.address(other)));
            }
        }
        let results: Vec<Link> = task.results.iter().copied().map(Link::Object).collect();
        let step = |(at, step): (usize, &crate::flow::Step)| StepEntry {
            title: step.title.clone(),
            parties: self.party_names(&step.parties),
            done: at < task.step as usize || task.state == TaskState::Finished,
        };
        let claimant = task.claimed_by.clone().map(Party::User);
        Ok(TaskEntry {
            address: world.address_of(stored).to_string(),
            name: stored.object.name.clone(),
            is_workflow: task.is_workflow(),
            state: task.state,
            pending: is_pending(world, stored)?,
            steps: task.steps.iter().enumerate().map(step).collect(),
            step: task.step,
            claimed_by: claimant.map(|one| self.party_name(&one)),
            inputs,
            outputs: links(&task.outputs)?,
            results: links(&results)?,
            due: task.due,
            overdue: !task.state.is_closed() && task.due.is_some_and(|due| due < self.node.now()),
            after: task.after.iter().map(|one| world.address(one)).collect(),
            workflow: task.workflow.map(|one| world.address(&one)),
            waits_for,
            cause: task.cause.map(|one| world.address(&one)),
            created_by: self.author_name(&task.created_by),
            created: task.created,
            next: self.task_actions(&task, actor),
            title: task.label,
            description: task.description,
            note: task.note,
        })
    }

    fn transitions(&self, world: &Snapshot, stored: &Revision) -> Result<Vec<Transition>> {
        let Some(standing) = world.standing(stored.namespace)? else {
            return Ok(Vec::new());
        };
        let (mut all, mut said) = (Vec::<Transition>::new(), String::new());
        for entry in standing
            .timeline
            .history(stored.id, standing.commit)?
            .iter()
            .rev()
        {
            let then = standing.timeline.load(entry)?;
            let Some(task) = Task::read(&then) else {
                continue;
            };
            if all
                .last()
                .is_none_or(|last| (last.state, last.step) != (task.state, task.step))
            {
                let is_new = std::mem::replace(&mut said, task.note.clone()) != task.note;
                all.push(Transition {
                    state: task.state,
                    step: task.step,
                    by: self.author_name(&then.author),
                    time: then.time,
                    note: if is_new { task.note } else { String::new() },
                });
            }
        }
        Ok(all)
    }

    pub(super) fn task_page(&self, reference: &Reference) -> Result<TaskPage> {
        let world = self.now();
        let stored = living(&world, reference)?.ok_or_else(|| {
            Error::not_found("it is stored, but this node has not been sent it")
                .hint("run `tenon sync`; or ask its owner to share the sub-namespace `work`")
        })?;
        let actor = self.actor(&world, stored.namespace)?;
        let entries = |all: Vec<Arc<Revision>>| -> Result<Vec<TaskEntry>> {
            let entry = |one: &Arc<Revision>| self.task_entry(&world, one, &actor);
            all.iter().map(entry).collect()
        };
        let after = read_task(&stored)?.after;
        let before = after
            .iter()
            .filter_map(|one| living(&world, one).transpose());
        Ok(TaskPage {
            task: self.task_entry(&world, &stored, &actor)?,
            before: entries(before.collect::<Result<_>>()?)?,
            tasks: entries(within(&world, &stored)?)?,
            comments: self.comments_on(&world, &stored)?,
            history: self.transitions(&world, &stored)?,
            workspaces: self.task_workspaces(&stored),
        })
    }

    fn list_tasks(&self, call: &TaskList, concept: &str) -> Result<Vec<TaskEntry>> {
        let namespaces = self.namespaces(call.namespace.as_deref(), call.cached)?;
        let (world, mut all) = (self.now(), Vec::new());
        let wanted = |task: Task| match call.state {
            Some(state) => task.state == state,
            None => call.all || !task.state.is_closed(),
        };
        for namespace in namespaces {
            let actor = self.actor(&world, namespace)?;
            for one in records(&world, namespace, concept)? {
                if Task::read(&one).is_some_and(wanted) {
                    all.push(self.task_entry(&world, &one, &actor)?);
                }
            }
        }
        all.sort_by(|a, b| (a.created, &a.address).cmp(&(b.created, &b.address)));
        Ok(all)
    }
}

/// Show a task or a workflow, with its comments and what you may do next
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskShow {
    /// Its address or name
    pub task: String,
    /// Answer from the copies, without asking partners' nodes
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskShow {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        session.task_page(&session.paperwork(&self.task, self.cached)?.reference())
    }
}

/// List everyone's open tasks
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskList {
    /// Only those of this namespace
    pub namespace: Option<String>,
    /// Only those in this state
    #[arg(long, value_enum)]
    pub state: Option<TaskState>,
    /// Also those that have ended
    #[arg(long, conflicts_with = "state")]
    pub all: bool,
    /// Answer from the copies, without asking partners' nodes
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskList {
    type Reply = Vec<TaskEntry>;
    fn run(self, session: &Session) -> Result<Vec<TaskEntry>> {
        session.list_tasks(&self, TASK)
    }
}

/// List the workflows that are open
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WorkflowList {
    /// Which to list.
    #[command(flatten)]
    pub only: TaskList,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for WorkflowList {
    type Reply = Vec<TaskEntry>;
    fn run(self, session: &Session) -> Result<Vec<TaskEntry>> {
        session.list_tasks(&self.only, WORKFLOW)
    }
}
