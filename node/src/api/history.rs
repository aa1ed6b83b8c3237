//! An object's or a namespace's past: listing it, labelling it and submitting.

use super::{Call, Write};
use crate::locate::{Located, present};
use crate::report::{Outcome, Reporter};
use crate::session::Session;
use crate::write::{Founding, subject};
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tenon_concept::{Address, At, Error, Result, Revision, Time, Version};
use tenon_sync::Right;
use tenon_timeline::{Change, Label, Leaf, Reach, Sight};

/// List a namespace's commits, or an object's or a component's revisions, newest first
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Log {
    /// A namespace, an object or a component
    pub address: String,
    /// List no more than this many
    #[arg(short = 'n', long)]
    pub limit: Option<usize>,
    /// Answer from the copy, without asking a partner's node
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// One commit of a namespace.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Commit {
    /// Its number; the first write is 1.
    pub commit: u32,
    /// When it was made.
    pub time: Time,
    /// `user@firm`; nothing if the caller may read nothing of it.
    pub author: Option<String>,
    /// The others who made it, in a live session. Only for readers of the whole namespace.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coauthors: Vec<String>,
    /// Only for readers of the whole namespace.
    pub message: Option<String>,
    /// The labels that lead to it.
    pub labels: Vec<String>,
}

/// One revision on a timeline.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Span {
    /// The version that it is or follows, such as `1.2`; nothing before the first submit.
    pub version: Option<String>,
    /// Its whole number, such as `1.2.1`.
    pub revision: String,
    /// Whether it is not a version yet.
    pub draft: bool,
    /// The commit that made it.
    pub commit: u32,
    /// When it was made.
    pub valid_from: Time,
    /// When it was replaced or deleted.
    pub valid_to: Option<Time>,
    /// Whether it was deleted then.
    pub deleted: bool,
    /// `user@firm`.
    pub author: String,
    /// The variants that branch from it and change the object.
    pub branches: Vec<String>,
    /// The variant that it merges.
    pub merges: Option<String>,
    /// `created`, `changed`, `retyped`, `split` or `unified`.
    pub kind: String,
    /// The commits that gave it another name or unit, and no new number.
    pub restated: Vec<u32>,
    /// The other objects that it was split from or unified from.
    pub predecessors: Vec<String>,
    /// The objects that it goes on as, where it is split or unified, or ends by that.
    pub successors: Vec<String>,
}

/// One of the things that `log` lists.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum LogEntry {
    /// Of an object or a component.
    Revision(Span),
    /// Of a namespace.
    Commit(Commit),
}

impl LogEntry {
    /// The revision, if it is one.
    pub fn into_revision(self) -> Option<Span> {
        match self {
            Self::Revision(span) => Some(span),
            Self::Commit(_) => None,
        }
    }

    /// The commit, if it is one.
    pub fn into_commit(self) -> Option<Commit> {
        match self {
            Self::Commit(commit) => Some(commit),
            Self::Revision(_) => None,
        }
    }
}

impl Call for Log {
    type Reply = Vec<LogEntry>;
    fn run(self, session: &Session) -> Result<Vec<LogEntry>> {
        let (found, limit) = (
            session.read(&self.address, self.cached)?,
            self.limit.unwrap_or(usize::MAX),
        );
        let Some(object) = &found.object else {
            let all = commits(session, &found, limit)?;
            return Ok(all.into_iter().map(LogEntry::Commit).collect());
        };
        found.world.check_unpurged(object)?;
        let mut all = found
            .timeline
            .load_all(found.timeline.history(object.id, u32::MAX)?)?;
        all.sort_by_key(|revision| revision.commit);
        let component = found.address.component.as_ref().map(|name| {
            let in_any = all
                .iter()
                .rev()
                .find_map(|revision| found.world.component(revision, name).ok());
            in_any.map_or_else(|| found.world.component(object, name), Ok)
        });
        let mut spans = spans(session, &all, component.transpose()?.as_ref());
        spans.retain(|span| span.commit <= object.commit);
        for branch in session
            .branches()
            .iter()
            .filter(|branch| branch.is.variant && branch.is.parent == object.namespace)
        {
            let fork = spans
                .iter_mut()
                .rfind(|span| span.commit <= branch.is.origin);
            if let Some(span) = fork
                && branch
                    .log
                    .work()?
                    .edits
                    .iter()
                    .any(|edit| edit.id == object.id)
            {
                span.branches.push(branch.name.clone());
            }
        }
        for span in spans.iter_mut().rev().take(limit).filter(|_| {
            session
                .access(&found.timeline)
                .on_space("")
                .has(Right::Read)
        }) {
            span.merges = found
                .timeline
                .taken(span.commit)?
                .and_then(|taken| taken.variant);
        }
        let newest = spans.into_iter().rev().take(limit);
        Ok(newest.map(LogEntry::Revision).collect())
    }
}

/// The spans of an object's revisions, which come oldest first, or of one component's.
pub(crate) fn spans(
    session: &Session,
    all: &[Arc<Revision>],
    component: Option<&tenon_concept::Component>,
) -> Vec<Span> {
    let (mut found, mut open): (Vec<Span>, Option<Version>) = (Vec::new(), None);
    let world = session.now();
    let reporter = Reporter::new(&world);
    for (at, revision) in all.iter().enumerate() {
        let change = Change {
            before: at.checked_sub(1).map(|last| all[last].clone()),
            after: Some(revision.clone()),
        };
        let succession = change.succession().filter(|_| component.is_none());
        let mut successors = succession
            .map(|_| reporter.successors(revision))
            .unwrap_or_default();
        if let Some(last) = found.last_mut() {
            last.restated
                .extend((revision.restated && component.is_none()).then_some(revision.commit));
            if revision.deleted {
                last.successors.append(&mut successors);
            }
        }
        let concept = |one: &Revision| one.object.binding().map(|binding| binding.concept.object);
        let kind = match (succession, change.old()) {
            (Some(succession), _) => succession.kind(),
            _ if open.is_none() => "created",
            (_, Some(old)) if component.is_none() && concept(old) != concept(revision) => "retyped",
            _ => "changed",
        };
        let others = succession
            .iter()
            .flat_map(|one| &one.from)
            .filter(|id| **id != revision.id);
        let predecessors = reporter.addresses(revision.namespace, others);
        let held = |wanted: &tenon_concept::Component| {
            let all = || revision.object.components.iter();
            all()
                .find(|held| held.id() == wanted.id())
                .or_else(|| all().find(|held| held.name == wanted.name))
                .map(|held| held.version)
        };
        let number = component
            .map_or(Some(revision.version), held)
            .filter(|_| !revision.deleted);
        if number == open {
            continue;
        }
        if let Some(last) = found.last_mut().filter(|_| open.is_some()) {
            (last.valid_to, last.deleted) = (Some(revision.time), number.is_none());
        }
        found.extend(number.map(|number| Span {
            version: number.label(),
            revision: number.to_string(),
            draft: revision.draft,
            commit: revision.commit,
            valid_from: revision.time,
            valid_to: None,
            deleted: false,
            author: session.author_name(&revision.author),
            branches: Vec::new(),
            merges: None,
            kind: kind.to_owned(),
            restated: Vec::new(),
            predecessors,
            successors,
        }));
        open = number;
    }
    found
}

fn commits(session: &Session, found: &Located, limit: usize) -> Result<Vec<Commit>> {
    let (timeline, space) = (&found.timeline, &found.place.space);
    let reach = session.reach(timeline)?;
    let whole = matches!(reach, Reach::Whole);
    let (labels, mut listed) = (
        if whole {
            timeline.labels()?
        } else {
            Vec::new()
        },
        Vec::new(),
    );
    for commit in (1..=found.commit()?).rev() {
        let note = timeline.note(commit)?.filter(|_| whole);
        let mut author = note.as_ref().and_then(|note| note.authors.first().cloned());
        if !whole || !space.is_empty() {
            let mut leaves = timeline
                .parcels(commit)?
                .into_iter()
                .flat_map(|parcel| parcel.leaves);
            author = leaves.find_map(|leaf| match leaf {
                Leaf::Object(found) if reach.has(found.id) && found.object.is_within(space) => {
                    Some(found.author.clone())
                }
                _ => None,
            });
        }
        if listed.len() == limit {
            break;
        }
        if author.is_some() || space.is_empty() {
            let all = note.iter().flat_map(|note| &note.authors);
            let others = all.filter(|other| Some(*other) != author.as_ref());
            listed.push(Commit {
                coauthors: others.map(|other| session.author_name(other)).collect(),
                commit,
                time: timeline.commit(commit)?.unwrap_or_default().0,
                author: author.map(|author| session.author_name(&author)),
                message: note.map(|note| note.message),
                labels: labels
                    .iter()
                    .filter(|label| label.commit == commit)
                    .map(|label| label.name.clone())
                    .collect(),
            });
        }
    }
    Ok(listed)
}

/// Give a namespace's commit a name, to read it as NAMESPACE@NAME
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct SetLabel {
    /// The namespace, now or at an earlier commit
    pub address: String,
    /// The label
    pub name: String,
    /// Move the label if it is in use
    #[arg(long)]
    pub force: bool,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for SetLabel {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (found, name) = (session.read(&self.address, false)?, self.name);
        let plain = tenon_concept::encode_name(&name)
            .parse()
            .is_ok_and(|at: At| at == At::Label(name.clone()));
        if !plain || name.len() > 200 || name.contains(char::is_control) || found.object.is_some() {
            return Err(
                Error::invalid(format!("`{name}` cannot label {}", found.address))
                    .hint("label a namespace, with a word that looks like no number or time"),
            );
        }
        if found.names_branch() {
            return Err(Error::invalid(format!("{} is no commit", found.address))
                .hint("commit or merge it, and label its namespace"));
        }
        let (commit, address) = (
            found.commit()?,
            Address {
                at: None,
                space: String::new(),
                ..found.address.clone()
            },
        );
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &format!("Label commit {commit} as {name}"),
            |draft| {
                if !session
                    .access(&found.timeline)
                    .on_space("")
                    .has(Right::Edit)
                {
                    return Err(session.refusal(Right::Edit, &address));
                }
                if session.branch_of(found.timeline.id, &name).is_some() {
                    return Err(
                        Error::invalid(format!("{name} is a workspace or a variant"))
                            .hint("choose another name"),
                    );
                }
                crate::project::label_parts(draft, &found, &name, self.force)?;
                let taken = found
                    .timeline
                    .labels()?
                    .into_iter()
                    .find(|label| label.name == name);
                match taken.map(|label| label.commit) {
                    Some(other) if other == commit => {}
                    Some(other) if !self.force => {
                        return Err(Error::invalid(format!(
                            "{name} labels commit {other} already"
                        ))
                        .hint("choose another name, or move it with --force"));
                    }
                    _ => draft.label(Label {
                        name: name.clone(),
                        commit,
                    }),
                }
                Ok(())
            },
        )
    }
}

/// Make versions of objects that have drafts
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Submit {
    /// Objects or sub-namespaces, all in one namespace
    #[arg(required = true, value_name = "ADDRESS")]
    pub addresses: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Submit {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let addresses: Vec<Address> = self
            .addresses
            .iter()
            .map(|text| present(text))
            .collect::<Result<_>>()?;
        let apart = |pair: &[Address]| {
            (&pair[0].firm, &pair[0].namespace) != (&pair[1].firm, &pair[1].namespace)
        };
        let Some(first) = addresses
            .first()
            .filter(|_| !addresses.windows(2).any(apart) && !self.write.draft)
        else {
            return Err(Error::invalid("a submit makes versions in one namespace")
                .hint("submit each namespace by itself, without --draft"));
        };
        session.write(
            first,
            Founding::Refused,
            &self.write,
            &format!("Submit {}", self.addresses.join(", ")),
            |draft| {
                let mut all = Vec::new();
                for address in &addresses {
                    match address.object {
                        Some(_) => all.extend(
                            Some(subject(draft, address)?)
                                .filter(|found| found.draft || self.write.major),
                        ),
                        None => all.extend(draft.world.select(
                            &draft.place(&address.space),
                            |entry| entry.draft,
                            |found| Ok(Some(found)),
                        )?),
                    }
                }
                all.iter()
                    .try_for_each(|latest| draft.touch(latest, self.write.intent()))
            },
        )
    }
}
