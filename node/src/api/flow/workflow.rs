//! Making tasks and workflows, and changing them while they run.

use super::task::read_task;
use super::{Act, TaskPage, kept_in};
use crate::api::deadline::deadline;
use crate::api::{Call, File};
use crate::flow::{Amendment, Brief, Deed, Link, Roles, Step, Task, Template, WORK, living};
use crate::locate::present;
use crate::project::Portable;
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap};
use tenon_concept::{Context, Error, NamespaceId, ObjectId, Place, Reference, Result, Value};

/// Reads `ROLE,ROLE` or `Title=ROLE,ROLE`.
fn step_words(text: &str) -> (String, Vec<String>) {
    let (title, parties) = text.rsplit_once('=').unwrap_or(("", text));
    let parties = parties.split(',').map(|one| one.trim().to_owned());
    (title.trim().to_owned(), parties.collect())
}

/// Turns what users write of tasks in one namespace into what is stored.
struct Planner<'a> {
    session: &'a Session<'a>,
    namespace: NamespaceId,
    roles: Roles,
    /// The tasks that are being made, by name.
    new: HashMap<String, ObjectId>,
}

impl Session<'_> {
    /// An object, a namespace, or the place of an object that is not there yet.
    pub(super) fn link(&self, text: &str) -> Result<Link> {
        let address = crate::locate::whole(present(text)?)?;
        let namespace = self.namespace_of(&address, false)?;
        let (space, world) = (address.space.clone(), self.now());
        let place = Place { namespace, space };
        let by_id = |name: &String| name.parse().ok().map(|id| Reference::to(namespace, id));
        let found = match (&address.object, address.object.as_ref().and_then(by_id)) {
            (_, Some(reference)) => living(&world, &reference)?,
            (Some(name), _) => world.named(&place, name)?.filter(|one| !one.deleted),
            _ => None,
        };
        match (found, (Portable { namespace, address }).value()) {
            (Some(found), _) if found.object.is_paperwork() => {
                Err(Error::invalid(format!("{text} is no part of the design"))
                    .hint("to wait for a task, pass --after"))
            }
            (Some(found), _) => Ok(Link::Object(found.reference())),
            (None, Value::Text(text)) => Ok(Link::Named(text)),
            (None, _) => Err(Error::invalid(format!("{text} is no address"))),
        }
    }
}

impl<'a> Planner<'a> {
    fn new(session: &'a Session<'a>, namespace: NamespaceId) -> Result<Self> {
        Ok(Self {
            session,
            namespace,
            roles: Roles::of(&session.now(), namespace)?,
            new: HashMap::new(),
        })
    }

    fn step(&self, (title, parties): &(String, Vec<String>)) -> Result<Step> {
        let party = |text: &String| self.session.party(text, &self.roles, self.namespace);
        Ok(Step {
            title: title.clone(),
            parties: parties.iter().map(party).collect::<Result<_>>()?,
        })
    }

    fn links(&self, texts: &[String]) -> Result<Vec<Link>> {
        texts.iter().map(|text| self.session.link(text)).collect()
    }

    /// A task by its address, or by its name in this namespace.
    fn task(&self, text: &str) -> Result<Reference> {
        let (namespace, space) = (self.namespace, WORK.to_owned());
        let found = match self.new.get(text) {
            Some(id) => return Ok(Reference::to(namespace, *id)),
            None if text.contains('/') => self.session.paperwork(text, false)?,
            None => self
                .session
                .now()
                .require(&Place { namespace, space }, text)?,
        };
        read_task(&found).map(|_| found.reference())
    }

    fn tasks(&self, texts: &[String]) -> Result<Vec<Reference>> {
        let mut all = texts
            .iter()
            .map(|text| self.task(text))
            .collect::<Result<Vec<_>>>()?;
        all.sort_unstable();
        all.dedup();
        Ok(all)
    }

    fn plan(&self, brief: &Brief) -> Result<Task> {
        let (now, steps) = (self.session.node.now(), brief.steps.iter());
        Ok(Task {
            label: brief.title.clone(),
            description: brief.description.clone(),
            steps: steps.map(|step| self.step(step)).collect::<Result<_>>()?,
            inputs: self.links(&brief.inputs)?,
            outputs: self.links(&brief.outputs)?,
            due: brief
                .due
                .as_ref()
                .map(|due| deadline(due, now))
                .transpose()?,
            after: self.tasks(&brief.after)?,
            workflow: brief
                .workflow
                .as_ref()
                .map(|one| self.task(one))
                .transpose()?,
            ..Task::default()
        })
    }

    /// Makes these, and shows the first.
    fn create(mut self, briefs: &[Brief], act: &Act, verb: &str) -> Result<TaskPage> {
        let named = briefs
            .iter()
            .map(|brief| (brief.name.clone(), ObjectId::random()));
        self.new = named.collect();
        let planned = |brief: &Brief| {
            let task = self.plan(brief).at(|| &brief.name)?;
            Ok((self.task(&brief.name)?.object, brief.name.clone(), task))
        };
        let deed = Deed::Create(briefs.iter().map(planned).collect::<Result<_>>()?);
        let name = briefs.first().map_or("", |first| &first.name);
        let summary = act.message.clone().unwrap_or(format!("{verb} {name}"));
        let after = self
            .session
            .perform(self.namespace, &deed, act, &summary, Vec::new())?;
        after.task_page(&self.task(name)?)
    }
}

/// Make a task, by itself or in a workflow that may be running
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskNew {
    /// Such as house/check-lintels
    pub task: String,
    /// What is to be done
    pub title: String,
    /// A step, for one of these roles, users or firms. Repeat it for further steps
    #[arg(long = "for", required = true, value_name = "[TITLE=]WHO,…")]
    #[serde(rename = "for")]
    pub steps: Vec<String>,
    /// More about it
    #[arg(long, default_value = "", hide_default_value = true)]
    pub description: String,
    /// An object or a namespace that it needs. It is suspended until that is there
    #[arg(long = "input", value_name = "ADDRESS")]
    pub inputs: Vec<String>,
    /// An object that must be there before it is finished
    #[arg(long = "output", value_name = "ADDRESS")]
    pub outputs: Vec<String>,
    /// A time, or a span such as 3d
    #[arg(long, value_name = "WHEN")]
    pub due: Option<String>,
    /// A task or a workflow that must be finished first
    #[arg(long, value_name = "TASK")]
    pub after: Vec<String>,
    /// The workflow to add it to
    #[arg(long = "in", value_name = "WORKFLOW")]
    #[serde(rename = "in")]
    pub within: Option<String>,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskNew {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        let (address, name) = kept_in(WORK, "task", &self.task)?;
        if self.steps.is_empty() {
            return Err(Error::invalid("the task is for nobody").hint("pass --for WHO"));
        }
        let brief = Brief {
            name,
            title: self.title,
            description: self.description,
            steps: self.steps.iter().map(|text| step_words(text)).collect(),
            inputs: self.inputs,
            outputs: self.outputs,
            due: self.due,
            after: self.after,
            workflow: self.within,
        };
        let planner = Planner::new(session, session.namespace_of(&address, false)?)?;
        planner.create(&[brief], &self.act, "Make the task")
    }
}

/// Change a task or a workflow, or what it waits for
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TaskEdit {
    /// Its address or name
    pub task: String,
    /// A new title
    #[arg(long)]
    pub title: Option<String>,
    /// A new description
    #[arg(long)]
    pub description: Option<String>,
    /// A time, a span such as 3d, or `never`
    #[arg(long, value_name = "WHEN")]
    pub due: Option<String>,
    /// Give the step at hand to these
    #[arg(long = "for", value_name = "WHO,…")]
    #[serde(rename = "for")]
    pub parties: Option<String>,
    /// Add a step at the end
    #[arg(long, value_name = "[TITLE=]WHO,…")]
    pub then: Vec<String>,
    /// All its inputs from now on
    #[arg(long, value_name = "ADDRESS", num_args = 0..)]
    pub inputs: Option<Vec<String>>,
    /// All its outputs from now on
    #[arg(long, value_name = "ADDRESS", num_args = 0..)]
    pub outputs: Option<Vec<String>>,
    /// Let it wait for this task too
    #[arg(long, value_name = "TASK")]
    pub after: Vec<String>,
    /// Let it wait for this task no longer
    #[arg(long, value_name = "TASK")]
    pub not_after: Vec<String>,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TaskEdit {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        let stored = session.paperwork(&self.task, false)?;
        let planner = Planner::new(session, stored.namespace)?;
        let step = |text: &String| planner.step(&step_words(text));
        let links = |texts: &Option<Vec<String>>| texts.as_deref().map(|all| planner.links(all));
        let due = self.due.map(|text| match text.as_str() {
            "never" => Ok(Vec::new()),
            text => deadline(text, session.node.now()).map(|due| vec![due]),
        });
        let wanted = Amendment {
            label: self.title,
            description: self.description,
            due: due.transpose()?,
            parties: self
                .parties
                .as_ref()
                .map(step)
                .transpose()?
                .map(|one| one.parties),
            more_steps: self.then.iter().map(step).collect::<Result<_>>()?,
            inputs: links(&self.inputs).transpose()?,
            outputs: links(&self.outputs).transpose()?,
            after: planner.tasks(&self.after)?,
            not_after: planner.tasks(&self.not_after)?,
        };
        let (deed, name) = (
            Deed::Amend(stored.id, Box::new(wanted)),
            &stored.object.name,
        );
        let summary = self
            .act
            .message
            .clone()
            .unwrap_or(format!("Edit the task {name}"));
        let after = session.perform(stored.namespace, &deed, &self.act, &summary, Vec::new())?;
        after.task_page(&stored.reference())
    }
}

/// Start a workflow from a template
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WorkflowStart {
    /// Such as house/review-1
    pub workflow: String,
    /// One from `workflow templates`, or a .toml file
    pub template: String,
    /// The template itself, in place of one that is shipped.
    #[arg(skip)]
    pub file: Option<File>,
    /// The template's parameters. Repeat a name to give it several values
    #[arg(value_name = "NAME=VALUE")]
    pub parameters: Vec<String>,
    /// A title in place of the template's
    #[arg(long)]
    pub title: Option<String>,
    /// A task or a workflow that must be finished first
    #[arg(long, value_name = "TASK")]
    pub after: Vec<String>,
    /// The workflow to nest it in
    #[arg(long = "in", value_name = "WORKFLOW")]
    #[serde(rename = "in")]
    pub within: Option<String>,
    /// How to do it.
    #[command(flatten)]
    pub act: Act,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for WorkflowStart {
    type Reply = TaskPage;
    fn run(self, session: &Session) -> Result<TaskPage> {
        let (address, name) = kept_in(WORK, "workflow", &self.workflow)?;
        let mut given: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for text in &self.parameters {
            let (name, value) = text.split_once('=').ok_or_else(|| {
                Error::invalid(format!("{text} is no parameter")).hint("write NAME=VALUE")
            })?;
            given
                .entry(name.to_owned())
                .or_default()
                .push(value.to_owned());
        }
        let (template, source) = match &self.file {
            Some(file) => (Template::parse(&file.bytes).at(|| &file.name)?, &file.name),
            None => (Template::named(&self.template)?, &self.template),
        };
        let whole = Brief {
            name,
            title: self.title.unwrap_or_default(),
            after: self.after,
            workflow: self.within,
            ..Brief::default()
        };
        let briefs = template.expand(whole, given).at(|| source)?;
        let planner = Planner::new(session, session.namespace_of(&address, false)?)?;
        planner.create(&briefs, &self.act, "Start the workflow")
    }
}

/// List the templates that every node has, with their parameters
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WorkflowTemplates {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A template's parameter.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ParameterEntry {
    /// Its name.
    pub name: String,
    /// What it stands for.
    pub about: String,
    /// Nothing, if it must be given.
    pub default: Option<String>,
}

/// A template for workflows.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TemplateEntry {
    /// What `workflow start` takes.
    pub name: String,
    /// What it is for.
    pub description: String,
    /// By name.
    pub parameters: Vec<ParameterEntry>,
    /// Its TOML, to start one's own from.
    pub text: String,
}

impl Call for WorkflowTemplates {
    type Reply = Vec<TemplateEntry>;
    fn run(self, _: &Session) -> Result<Vec<TemplateEntry>> {
        let entry = |(name, text): (&str, &str)| {
            let template = Template::named(name)?;
            let parameters = template
                .parameter
                .into_iter()
                .map(|(name, one)| ParameterEntry {
                    name,
                    about: one.about,
                    default: one.default,
                });
            Ok(TemplateEntry {
                name: name.to_owned(),
                description: template.description,
                parameters: parameters.collect(),
                text: text.to_owned(),
            })
        };
        Template::shipped().map(entry).collect()
    }
}
