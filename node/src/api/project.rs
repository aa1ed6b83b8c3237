//! Making projects, and saying what they are made of.

use super::apply::namespace_address;
use super::{Call, Write};
use crate::project::{
    PROJECT, Portable, check_vacant, definition, doubles, listed, project_record,
};
use crate::report::{Entry, Outcome, Reporter};
use crate::session::Session;
use crate::write::Founding;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Address, Error, ObjectId, Result};
use tenon_sync::Right;
use tenon_timeline::Moment;

/// Put namespaces into a project, which is made if it is new
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ProjectAdd {
    /// The project: a namespace of its own
    pub project: String,
    /// Namespaces or projects: architect:house is followed, architect:house@3 is pinned
    #[arg(required = true, value_name = "PART")]
    pub parts: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// Take parts out of a project
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ProjectRemove {
    /// The project
    pub project: String,
    /// Its parts, as `tenon show PROJECT/project` lists them
    #[arg(required = true, value_name = "PART")]
    pub parts: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

fn edit(
    session: &Session,
    project: &str,
    write: &Write,
    summary: &str,
    change: impl FnOnce(&mut Vec<Portable>) -> Result<()>,
) -> Result<Outcome> {
    let address = namespace_address(project)?;
    session.write(&address, Founding::Allowed, write, summary, |draft| {
        let old = definition(&draft.world, draft.namespace())?;
        if !address.space.is_empty() || old.is_none() {
            check_vacant(draft, &address)?;
        }
        let mut parts = old.as_deref().map(listed).unwrap_or_default();
        change(&mut parts)?;
        let id = draft
            .holder("", PROJECT)?
            .map_or_else(ObjectId::random, |old| old.id);
        draft.put(id, project_record(&parts), write.intent())
    })
}

/// Whether a project lists another, at any depth.
fn leads_to(session: &Session, from: &Portable, to: &Address) -> Result<bool> {
    let (now, mut waiting, mut met) = (session.now(), vec![from.namespace], Vec::new());
    while let Some(next) = waiting.pop() {
        if !met.contains(&next) {
            met.push(next);
            waiting.extend(
                definition(&now, next)?
                    .iter()
                    .flat_map(|found| listed(found))
                    .map(|part| part.namespace),
            );
        }
    }
    Ok(now
        .place(to)
        .is_ok_and(|place| met.contains(&place.namespace)))
}

impl Call for ProjectAdd {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (project, mut new) = (namespace_address(&self.project)?, Vec::new());
        for text in &self.parts {
            let found = session.read_parts(text.parse()?, false)?;
            let part = Portable::of(&found);
            if found.object.is_some() {
                return Err(
                    Error::invalid(format!("{text} is an object, not a namespace"))
                        .hint("add its namespace"),
                );
            } else if matches!(found.world.moment, Moment::Branch(_)) {
                return Err(Error::invalid(format!(
                    "{text} is a workspace or a variant, and a part is what is committed"
                ))
                .hint("add its namespace, or compare it directly with `tenon clash`"));
            } else if leads_to(session, &part, &project)? {
                return Err(Error::invalid(format!(
                    "{project} would be a part of itself, through {text}"
                ))
                .hint("add that one's own parts instead"));
            }
            new.push(part);
        }
        let summary = format!("Add {}", self.parts.join(", "));
        edit(session, &self.project, &self.write, &summary, |parts| {
            for part in new {
                match parts.iter_mut().find(|old| old.place() == part.place()) {
                    Some(old) => *old = part,
                    None => parts.push(part),
                }
            }
            Ok(())
        })
    }
}

impl Call for ProjectRemove {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let summary = format!("Remove {}", self.parts.join(", "));
        edit(session, &self.project, &self.write, &summary, |parts| {
            let plain = |address: &Address| Address {
                at: None,
                ..address.clone()
            };
            for text in &self.parts {
                let wanted = plain(&text.parse()?);
                let is_it = |part: &Portable| {
                    plain(&part.local(session)) == wanted || plain(&part.address) == wanted
                };
                let at = parts.iter().position(is_it).ok_or_else(|| {
                    Error::not_found(format!("{text} is no part of {}", self.project))
                        .hint(format!("see `tenon show {}/{PROJECT}`", self.project))
                })?;
                parts.remove(at);
            }
            Ok(())
        })
    }
}

/// List a project's parts with their commits, and the elements that are in several
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct ProjectShow {
    /// The project, now or in any earlier state
    pub project: String,
    /// Do not look for elements that are in several parts
    #[arg(long)]
    pub parts_only: bool,
    /// Answer from the copies, without asking partners' nodes
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A namespace within a project.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ProjectPart {
    /// Where it is.
    pub address: String,
    /// The commit that it stands at.
    pub commit: u32,
    /// Whether it stays there.
    pub pinned: bool,
    /// Whether the user may export it.
    pub copy: bool,
}

/// What a project is made of.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Project {
    /// In order, with the parts of inner projects in their place.
    pub parts: Vec<ProjectPart>,
    /// Each element that several parts hold. Exports take the first.
    pub doubles: Vec<Vec<Entry>>,
}

impl Call for ProjectShow {
    type Reply = Project;
    fn run(self, session: &Session) -> Result<Project> {
        let found = session.read_parts(self.project.parse()?, self.cached)?;
        let (world, mut parts) = (&found.world, Vec::new());
        let plain = || {
            Error::invalid(format!("{} is no project", self.project))
                .hint("make one with `tenon project add NAME PART…`")
        };
        for part in world.parts(&found.place).ok_or_else(plain)? {
            parts.extend(world.standing(part.place.namespace)?.map(|standing| {
                ProjectPart {
                    address: world.place_address(&part.place).to_string(),
                    commit: standing.commit,
                    pinned: part.pin.is_some(),
                    copy: session
                        .access(&standing.timeline)
                        .anywhere()
                        .has(Right::Copy),
                }
            }));
        }
        let (reporter, doubles) = (
            Reporter::new(world),
            match self.parts_only {
                true => Vec::new(),
                false => doubles(world, &world.places(&found.place))?,
            },
        );
        let doubles = doubles
            .iter()
            .map(|same| same.iter().map(|one| reporter.entry(one)).collect());
        Ok(Project {
            parts,
            doubles: doubles.collect(),
        })
    }
}
