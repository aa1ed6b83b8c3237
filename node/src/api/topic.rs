//! Topics and their comments.

use super::apply::namespace_address;
use super::edit::{assign, grouped};
use super::{Assignment, Call, Write};
use crate::locate::present;
use crate::project::{is_record, record};
use crate::report::{Entry, Outcome, Reporter};
use crate::session::Session;
use crate::topics::{self, COMMENT, TOPIC, VIEWPOINT, free_name};
use crate::write::{Founding, subject};
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::sync::Arc;
use tenon_concept::{
    Concepts, Error, Input, Object, ObjectId, Reference, Result, Revision, Time, Value, World,
};
use tenon_exchange::bcf;
use tenon_sync::Right;
use tenon_timeline::{Draft, Sight, Snapshot};

/// A new individual that says who made it and when.
fn authored(
    session: &Session,
    draft: &Draft,
    concept: &str,
    space: &str,
    mut values: Vec<(&str, Value)>,
) -> Result<(ObjectId, Object)> {
    let (id, (author, time)) = (ObjectId::random(), draft.made());
    values.push(("author", Value::Text(session.author_name(author))));
    values.push(("created", Value::Date(time.to_string())));
    Ok((
        id,
        record(
            concept,
            space,
            &free_name(draft, space, concept, id)?,
            values,
        ),
    ))
}

fn said(text: &str, what: &str) -> Result<Value> {
    match text.trim().is_empty() {
        true => Err(Error::invalid(format!("the {what} is empty")).hint("write it within quotes")),
        false => Ok(Value::Text(text.to_owned())),
    }
}

fn require_topic(world: &Snapshot, found: &Revision) -> Result<()> {
    match is_record(&found.object, TOPIC) {
        true => Ok(()),
        false => Err(
            Error::invalid(format!("{} is no topic", world.address_of(found)))
                .hint("see `tenon topic list`"),
        ),
    }
}

/// Open a topic, which exports with a camera on its elements
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TopicAdd {
    /// The namespace that keeps it
    pub namespace: String,
    /// What it is about, in a line
    pub title: String,
    /// assignee=ann@example.com, due=2026-03-01, labels=[Fire,Doors], description=…
    #[arg(value_name = "NAME=VALUE")]
    pub values: Vec<Assignment>,
    /// An element that it is about
    #[arg(long = "element", value_name = "ADDRESS")]
    pub elements: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TopicAdd {
    type Reply = Outcome;
    fn run(mut self, session: &Session) -> Result<Outcome> {
        let (address, title) = (
            namespace_address(&self.namespace)?,
            said(&self.title, "title")?,
        );
        self.values
            .extend(self.elements.into_iter().map(|address| Assignment {
                name: "elements".into(),
                value: Input::Ref { address },
            }));
        session.consult_written(self.values.iter().flat_map(|one| one.value.addresses()))?;
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            "Open a topic",
            |draft| {
                let values = vec![("title", title), ("status", Value::Text("Open".into()))];
                let (id, object) = authored(session, draft, TOPIC, &address.space, values)?;
                let bare = Revision::loose(draft.namespace(), id, object);
                let object = assign(session, draft, &bare, &grouped(self.values))?;
                draft.put(id, object, self.write.intent())
            },
        )
    }
}

/// Comment on a topic
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TopicComment {
    /// The topic's address
    pub topic: String,
    /// What to say
    pub text: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TopicComment {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (address, text) = (present(&self.topic)?, said(&self.text, "comment")?);
        let summary = format!("Comment on {address}");
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &summary,
            |draft| {
                let old = subject(draft, &address)?;
                require_topic(&draft.world, &old)?;
                session.require(Right::Edit, &old)?;
                let (id, comment) = authored(
                    session,
                    draft,
                    COMMENT,
                    &old.object.space,
                    vec![("text", text)],
                )?;
                draft.put(id, comment, self.write.intent())?;
                let mut topic = old.object.clone();
                let mut all = topic
                    .value("comments")
                    .map_or(&[][..], Value::members)
                    .to_vec();
                all.push(Value::reference(Reference::to(old.namespace, id)));
                Concepts::new(&draft.world).assign_value(
                    &mut topic,
                    "comments",
                    Value::Set(all),
                )?;
                draft.put(old.id, topic, self.write.intent())
            },
        )
    }
}

/// A comment on a topic.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TopicCommentEntry {
    /// Its address.
    pub address: String,
    /// Who wrote it.
    pub author: Option<String>,
    /// When.
    pub created: Option<Time>,
    /// What it says.
    pub text: Option<String>,
    /// The address of the viewpoint that it goes with.
    pub viewpoint: Option<String>,
}

/// A viewpoint of a topic.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Sighting {
    /// Its address.
    pub address: String,
    /// Where it looks from, and how many elements it picks.
    pub summary: Option<String>,
    /// The address of its picture, which `export` takes.
    pub snapshot: Option<String>,
}

/// A topic with all that was said on it.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Topic {
    /// What lists show of it. Its label is its title.
    #[serde(flatten)]
    pub entry: Entry,
    /// What other tools know it by.
    pub guid: String,
    /// Such as Issue or Clash.
    #[serde(rename = "type")]
    pub kind: Option<String>,
    /// Such as Open or Closed.
    pub status: Option<String>,
    /// How urgent it is.
    pub priority: Option<String>,
    /// Who is to deal with it.
    pub assignee: Option<String>,
    /// By when.
    pub due: Option<Time>,
    /// Its labels.
    pub labels: Vec<String>,
    /// Who opened it.
    pub author: Option<String>,
    /// When.
    pub created: Option<Time>,
    /// What it is about, in full.
    pub description: Option<String>,
    /// Those of its elements that are known here.
    pub elements: Vec<Entry>,
    /// Oldest first.
    pub comments: Vec<TopicCommentEntry>,
    /// Those that came in files.
    pub viewpoints: Vec<Sighting>,
}

impl Topic {
    fn of(session: &Session, world: &Snapshot, revision: &Revision) -> Result<Self> {
        let (topic, reporter) = (
            topics::load(session, world, revision)?,
            Reporter::new(world),
        );
        let time = |date: Option<String>| date?.parse().ok();
        let address = |part: &Revision| world.address_of(part).to_string();
        let remark = |(part, said): (&Arc<Revision>, bcf::Comment)| TopicCommentEntry {
            address: address(part),
            author: said.author,
            created: time(said.created),
            text: said.text,
            viewpoint: part
                .object
                .value("viewpoint")
                .and_then(Value::as_reference)
                .map(|to| world.address(to)),
        };
        let comments = topics::parts(world, &revision.object, "comments", COMMENT)?;
        let mut comments: Vec<TopicCommentEntry> =
            comments.iter().zip(topic.comments).map(remark).collect();
        comments.sort_by_key(|one| one.created);
        let viewpoints = topics::parts(world, &revision.object, "viewpoints", VIEWPOINT)?;
        let viewpoints = viewpoints.iter().map(|part| Sighting {
            address: address(part),
            summary: part.object.value("view").map(|view| view.words(world)),
            snapshot: part
                .object
                .value("snapshot")
                .map(|_| format!("{}/snapshot", address(part))),
        });
        let mut elements = Vec::new();
        for to in revision
            .object
            .value("elements")
            .into_iter()
            .flat_map(Value::references)
        {
            elements.extend(world.resolve(&to)?.map(|found| reporter.entry(&found)));
        }
        Ok(Self {
            entry: reporter.entry(revision),
            guid: topic.guid.to_string(),
            kind: topic.kind,
            status: topic.status,
            priority: topic.priority,
            assignee: topic.assignee,
            due: time(topic.due),
            labels: topic.labels,
            author: topic.author,
            created: time(topic.created),
            description: topic.description,
            elements,
            comments,
            viewpoints: viewpoints.collect(),
        })
    }
}

/// List topics with their status and assignee, oldest first
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TopicList {
    /// A namespace, a project, or an element that they are about [default: everywhere]
    pub address: Option<String>,
    /// Only the topics that match this query, or that are about elements which do
    #[arg(long = "where", value_name = "QUERY", requires = "address")]
    #[serde(rename = "where")]
    pub query: Option<String>,
    /// Answer from the copy, without asking a partner's node
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TopicList {
    type Reply = Vec<Topic>;
    fn run(self, session: &Session) -> Result<Vec<Topic>> {
        let addresses: Vec<_> = match &self.address {
            Some(text) => vec![text.parse()?],
            None => session
                .timelines()
                .iter()
                .map(|one| session.name(one.id))
                .collect(),
        };
        let (mut all, mut met) = (Vec::new(), HashSet::new());
        for address in addresses {
            let found = session.read_parts(address, self.cached)?;
            for one in topics::topics_at(&found, self.query.as_deref(), &[TOPIC])? {
                if met.insert(one.reference()) {
                    all.push(Topic::of(session, &found.world, &one)?);
                }
            }
        }
        Ok(all)
    }
}

/// Show a topic with its elements, viewpoints and comments
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TopicShow {
    /// The topic's address
    pub topic: String,
    /// Answer from the copy, without asking a partner's node
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TopicShow {
    type Reply = Topic;
    fn run(self, session: &Session) -> Result<Topic> {
        let found = session.read(&self.topic, self.cached)?;
        require_topic(&found.world, found.living()?)?;
        Topic::of(session, &found.world, found.living()?)
    }
}
