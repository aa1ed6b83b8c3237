//! Conflicts: what a merge could not take, stored whole as individuals of `Conflict`.

use super::{Call, Write};
use crate::report::{Conflict, Outcome, Reporter};
use crate::session::Session;
use crate::write::Founding;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use std::sync::Arc;
use tenon_concept::{
    Author, Binding, Component, Concepts, Context, Error, Form, Input, Intent, Kind, NamespaceId,
    Object, ObjectId, Reference, Result, Revision, Time, Value, World,
};
use tenon_timeline::{Clash, Draft, Sight, Snapshot, cbor};

fn concept() -> Reference {
    Reference::builtin("core", "Conflict")
}

pub(crate) fn is_conflict(object: &Object) -> bool {
    object
        .binding()
        .is_some_and(|binding| binding.concept == concept())
}

/// Whether the node made an object to keep track of the design, of which it is no part.
pub(crate) fn is_bookkeeping(object: &Object) -> bool {
    is_conflict(object) || object.is_paperwork()
}

/// Stores a clash. `sides` are the object in the base, in the common model and on the other side.
pub(crate) fn store_conflict(
    draft: &mut Draft,
    subject: ObjectId,
    clash: &Clash,
    sides: [Option<&Object>; 3],
) -> Result<()> {
    store_conflict_after(draft, subject, clash, sides, None)
}

/// As [`store_conflict`], for a clash that may only follow from another object's.
pub(crate) fn store_conflict_after(
    draft: &mut Draft,
    subject: ObjectId,
    clash: &Clash,
    sides: [Option<&Object>; 3],
    depends_on: Option<ObjectId>,
) -> Result<()> {
    let (id, theirs, namespace) = (ObjectId::random(), sides[2], draft.namespace());
    let space = sides
        .iter()
        .flatten()
        .map(|side| side.space.as_str())
        .next()
        .unwrap_or_default();
    let mut conflict = Object::new(
        space,
        &format!("conflict-{}", &id.to_string()[..8]),
        Kind::Individual(Binding::to(concept())),
    );
    let mut add = |name: &str, value: Option<Value>| {
        conflict
            .components
            .extend(value.map(|value| Component::new(name, value)))
    };
    add(
        "subject",
        Some(Value::reference(Reference::to(namespace, subject))),
    );
    add("component", clash.component.clone().map(Value::Text));
    add("cause", Some(Value::Text(clash.cause.to_owned())));
    for (name, side) in ["base", "ours", "theirs"].into_iter().zip(sides) {
        let whole = |side: &Object| Some(Value::Text(side.label().to_owned()));
        add(
            name,
            side.and_then(|side| {
                clash
                    .component
                    .as_ref()
                    .map_or_else(|| whole(side), |held| side.value(held).cloned())
            }),
        );
    }
    let ours = last_change(
        &draft.world,
        Reference::to(namespace, subject),
        clash.component.as_deref(),
    )?;
    for (side, made) in [
        (
            "ours",
            ours.as_ref().map(|found| (&found.author, found.time)),
        ),
        ("theirs", Some(draft.made())),
    ] {
        add(
            &format!("{side}_by"),
            made.map(|(by, _)| Value::Text(format!("{}@{}", by.user, by.firm))),
        );
        add(
            &format!("{side}_at"),
            made.map(|(_, time)| Value::Date(time.to_string())),
        );
    }
    add(
        "depends_on",
        depends_on.map(|other| Value::reference(Reference::to(namespace, other))),
    );
    let blobs = theirs.map(Object::blobs).unwrap_or_default();
    conflict.form = Form::new(&cbor::encode(&theirs), blobs);
    draft.put(id, conflict, Intent::Submit)
}

/// The revision that gave an object, or one of its components, the state that it has.
fn last_change(
    world: &Snapshot,
    object: Reference,
    component: Option<&str>,
) -> Result<Option<Arc<Revision>>> {
    let (Some(mut last), Some(standing)) =
        (world.committed(&object)?, world.standing(object.namespace)?)
    else {
        return Ok(None);
    };
    for entry in standing
        .timeline
        .history(object.object, last.commit.saturating_sub(1))?
    {
        let earlier = standing.timeline.load(&entry)?;
        let version = |found: &Revision| {
            component.map_or(Some((found.version, found.deleted)), |name| {
                Some((found.object.component(name)?.version, false))
            })
        };
        if version(&earlier) != version(&last) {
            break;
        }
        last = earlier;
    }
    Ok(Some(last))
}

fn link(conflict: &Revision, name: &str) -> Option<Reference> {
    conflict
        .object
        .value(name)
        .and_then(Value::as_reference)
        .copied()
        .filter(|_| is_conflict(&conflict.object))
}

fn text<'a>(conflict: &'a Revision, name: &str) -> Option<&'a str> {
    conflict.object.value(name).and_then(Value::as_text)
}

fn author(conflict: &Revision, name: &str) -> Option<Author> {
    let (user, firm) = text(conflict, name)?.rsplit_once('@')?;
    Some(Author {
        user: user.to_owned(),
        firm: firm.parse().ok()?,
    })
}

pub(crate) fn conflict_authors(conflict: &Revision) -> Vec<Author> {
    ["ours_by", "theirs_by"]
        .into_iter()
        .filter_map(|name| author(conflict, name))
        .collect()
}

/// What a conflict is about, alive or not; nothing if that was never stored, or this is no conflict.
pub(crate) fn conflict_subject(
    world: &dyn World,
    conflict: &Revision,
) -> Result<Option<Arc<Revision>>> {
    Ok(link(conflict, "subject")
        .map(|subject| world.resolve(&subject))
        .transpose()?
        .flatten())
}

/// The other side's state of the subject; nothing if that side deleted it.
fn other_side(conflict: &Revision) -> Result<Option<Object>> {
    cbor::decode(&conflict.object.form.bytes).at(|| &conflict.object.name)
}

impl Session<'_> {
    pub(crate) fn describe_conflict(&self, reporter: &Reporter, conflict: &Revision) -> Conflict {
        let side = |name| {
            conflict
                .object
                .value(name)
                .map_or(Json::Null, |value| reporter.json(value))
        };
        let (by, at) = (
            |name| author(conflict, name).map(|by| self.author_name(&by)),
            |name| side(name).as_str()?.parse::<Time>().ok(),
        );
        let id = reporter.entry(conflict).address;
        // An object that was held back whole has no address yet but the one that it would get.
        let unborn = || {
            Some(format!(
                "{}/{}",
                id.rsplit_once('/')?.0,
                tenon_concept::encode_name(&other_side(conflict).ok()??.name)
            ))
        };
        let stored = conflict_subject(reporter.world, conflict)
            .ok()
            .flatten()
            .map(|subject| reporter.entry(&subject).address);
        Conflict {
            object: stored.or_else(unborn).unwrap_or_default(),
            id,
            component: text(conflict, "component").map(str::to_owned),
            cause: text(conflict, "cause").unwrap_or_default().to_owned(),
            base: side("base"),
            ours: side("ours"),
            theirs: side("theirs"),
            ours_by: by("ours_by"),
            ours_at: at("ours_at"),
            theirs_by: by("theirs_by"),
            theirs_at: at("theirs_at"),
            depends_on: link(conflict, "depends_on").map(|other| reporter.world.address(&other)),
        }
    }
}

/// A namespace's open conflicts, oldest first.
pub(crate) fn open_conflicts(
    world: &Snapshot,
    namespace: NamespaceId,
) -> Result<Vec<Arc<Revision>>> {
    let mut found = world.referrers_in(namespace, &concept())?;
    found.retain(|one| is_conflict(&one.object));
    found.sort_by_key(|one| (one.commit, one.id));
    Ok(found)
}

/// The open conflicts that a word stands for: an id, or the address of their object or namespace.
fn named(session: &Session, word: &str) -> Result<Vec<Arc<Revision>>> {
    let found = session.read(word, false);
    let Ok(found) = found else {
        let (world, mut all) = (session.now(), Vec::new());
        for timeline in session.timelines() {
            all.extend(
                open_conflicts(&world, timeline.id)?
                    .into_iter()
                    .filter(|one| one.object.name == word),
            );
        }
        return if all.is_empty() {
            found.map(|_| all)
        } else {
            Ok(all)
        };
    };
    let mut all = open_conflicts(&found.world, found.place.namespace)?;
    all.retain(|one| match &found.object {
        Some(object) => {
            object.id == one.id
                || link(one, "subject").is_some_and(|subject| subject.object == object.id)
        }
        None => one.object.is_within(&found.place.space),
    });
    for part in found
        .world
        .parts(&found.place)
        .into_iter()
        .flatten()
        .filter(|_| found.object.is_none())
    {
        let open = open_conflicts(&found.world, part.place.namespace)?;
        all.extend(
            open.into_iter()
                .filter(|one| one.object.is_within(&part.place.space)),
        );
    }
    all.retain(|one| {
        found
            .address
            .component
            .as_deref()
            .is_none_or(|name| text(one, "component") == Some(name))
    });
    Ok(all)
}

/// List the conflicts that are open
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Conflicts {
    /// Only those of this namespace, project or object
    pub namespace: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Conflicts {
    type Reply = Vec<Conflict>;
    fn run(self, session: &Session) -> Result<Vec<Conflict>> {
        let everywhere = || {
            session
                .timelines()
                .iter()
                .map(|timeline| open_conflicts(&session.now(), timeline.id))
                .collect::<Result<Vec<_>>>()
        };
        let all = self
            .namespace
            .map_or_else(|| Ok(everywhere()?.concat()), |word| named(session, &word))?;
        let world = session.now();
        let reporter = Reporter::new(&world);
        Ok(all
            .iter()
            .map(|conflict| session.describe_conflict(&reporter, conflict))
            .collect())
    }
}

/// Settle conflicts, and those that follow from them, in one commit
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
#[command(group = clap::ArgGroup::new("side").required(true))]
pub struct Resolve {
    /// Ids from `conflicts`; or an object or a namespace, for all of its conflicts
    #[arg(required = true, value_name = "ID")]
    pub ids: Vec<String>,
    /// Keep the common model's value
    #[arg(long, group = "side")]
    pub ours: bool,
    /// Take the other side's value
    #[arg(long, group = "side")]
    pub theirs: bool,
    /// Set this value
    #[arg(long, group = "side", allow_hyphen_values = true)]
    pub value: Option<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Resolve {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        if u8::from(self.ours) + u8::from(self.theirs) + u8::from(self.value.is_some()) != 1 {
            return Err(Error::invalid("say how to settle it")
                .hint("pass one of --ours, --theirs and --value"));
        }
        let mut chosen = Vec::new();
        for id in &self.ids {
            let unknown = || {
                Error::not_found(format!("{id} names no open conflict"))
                    .hint("see `tenon conflicts`")
            };
            let found = named(session, id).map_err(|error| {
                if error.kind == tenon_concept::ErrorKind::NotFound {
                    unknown()
                } else {
                    error
                }
            })?;
            chosen.extend(
                Some(found)
                    .filter(|found| !found.is_empty())
                    .ok_or_else(unknown)?,
            );
        }
        let Some(first) = chosen
            .first()
            .filter(|first| chosen.iter().all(|one| one.namespace == first.namespace))
        else {
            return Err(
                Error::invalid("one commit settles conflicts of one namespace")
                    .hint("resolve each namespace's by themselves"),
            );
        };
        session.write(
            &session.name(first.namespace),
            Founding::Refused,
            &self.write,
            &format!("Resolve {}", self.ids.join(", ")),
            |draft| {
                let mut open = open_conflicts(&draft.world, draft.namespace())?;
                let mut due: Vec<_> = open
                    .extract_if(.., |one| chosen.iter().any(|chosen| chosen.id == one.id))
                    .collect();
                let mut next = 0;
                while let Some(conflict) = due.get(next).cloned() {
                    self.settle(draft, &conflict).at(|| &conflict.object.name)?;
                    // What was held back for a whole object's sake goes the way that it goes.
                    let whole = link(&conflict, "subject")
                        .filter(|_| text(&conflict, "component").is_none());
                    due.extend(open.extract_if(.., |one| {
                        whole.is_some() && link(one, "depends_on") == whole
                    }));
                    next += 1;
                }
                Ok(())
            },
        )
    }
}

impl Resolve {
    fn settle(&self, draft: &mut Draft, conflict: &Revision) -> Result<()> {
        draft.delete(conflict.id)?;
        let Some(subject) = link(conflict, "subject").filter(|_| !self.ours) else {
            return Ok(());
        };
        let ours = draft
            .world
            .resolve(&subject)?
            .filter(|found| !found.deleted)
            .map(|found| found.object.clone());
        let concepts = Concepts::new(&draft.world);
        let object = match (ours, text(conflict, "component"), &self.value) {
            (Some(mut ours), Some(name), Some(word)) => {
                let at = draft.place(&ours.space);
                concepts.assign(&mut ours, name, &Input::Word { word: word.clone() }, &at)?;
                Some(ours)
            }
            (_, _, Some(_)) => {
                return Err(
                    Error::invalid("it is about a whole object").hint("pass --ours or --theirs")
                );
            }
            (Some(mut ours), Some(name), None) => {
                let (taken, all) = (
                    other_side(conflict)?.and_then(|theirs| theirs.component(name).cloned()),
                    &mut ours.components,
                );
                let at = all.iter().position(|held| {
                    held.name == name || taken.as_ref().is_some_and(|taken| taken.id() == held.id())
                });
                all.splice(at.map_or(all.len()..all.len(), |at| at..at + 1), taken);
                Some(ours)
            }
            _ => other_side(conflict)?,
        };
        let Some(object) = object else {
            return draft.delete(subject.object);
        };
        if tenon_exchange::ifc::basis(&object).is_none() {
            concepts.check_individual(&object)?;
        }
        super::edit::put_checked(draft, subject.object, object, self.write.intent())
    }
}
