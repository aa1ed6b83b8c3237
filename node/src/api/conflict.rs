//! Conflicts: what a merge could not take, stored whole as individuals of `Conflict`.

use super::{Call, Write};
use crate::report::{Conflict, Outcome, Reporter};
use crate::session::Session;
use crate::write::Founding;
use clap::Args;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use std::sync::Arc;
use tenon_concept::{
    Binding, Component, Concepts, Error, Form, Input, Intent, Kind, Object, ObjectId, Place,
    Reference, Result, Revision, Value, World,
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

/// Stores a clash. `sides` are the object in the base, in the common model and on the other side.
pub(crate) fn store_conflict(
    draft: &mut Draft,
    subject: ObjectId,
    clash: &Clash,
    sides: [Option<&Object>; 3],
) -> Result<()> {
    let (id, theirs) = (ObjectId::random(), sides[2]);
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
        Some(Value::reference(Reference::to(draft.namespace(), subject))),
    );
    add("component", clash.component.clone().map(Value::Text));
    add("cause", Some(Value::Text(clash.cause.to_owned())));
    for (name, side) in ["base", "ours", "theirs"].into_iter().zip(sides) {
        add(
            name,
            side.and_then(|side| {
                clash
                    .component
                    .as_ref()
                    .map_or(Some(Value::Text(side.label().to_owned())), |held| {
                        side.value(held).cloned()
                    })
            }),
        );
    }
    conflict.form = Form {
        bytes: cbor::encode(&theirs),
        blobs: theirs.map(Object::blobs).unwrap_or_default(),
        needs: Vec::new(),
    };
    draft.put(id, conflict, Intent::Submit)
}

impl Reporter<'_> {
    pub(crate) fn conflict(&self, conflict: &Revision) -> Conflict {
        let object = &conflict.object;
        let text = |name| {
            object
                .value(name)
                .and_then(Value::as_text)
                .map(str::to_owned)
        };
        let side = |name| {
            object
                .value(name)
                .map_or(Json::Null, |value| self.json(value))
        };
        Conflict {
            id: self.entry(conflict).address,
            object: object
                .value("subject")
                .and_then(Value::as_reference)
                .map(|subject| self.world.address(subject))
                .unwrap_or_default(),
            component: text("component"),
            cause: text("cause").unwrap_or_default(),
            base: side("base"),
            ours: side("ours"),
            theirs: side("theirs"),
        }
    }
}

fn open_conflicts(world: &Snapshot, place: &Place) -> Result<Vec<Arc<Revision>>> {
    let mark = tenon_timeline::binding_mark(Some(&Binding::to(concept())));
    let mut found = world.select(place, |entry| entry.binding == mark, |one| Ok(Some(one)))?;
    found.sort_by_key(|one| (one.commit, one.id));
    Ok(found)
}

fn everywhere(session: &Session) -> Vec<Place> {
    session
        .timelines()
        .iter()
        .map(|timeline| Place {
            namespace: timeline.id,
            space: String::new(),
        })
        .collect()
}

/// List the conflicts that are open
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Conflicts {
    /// Only those of this namespace
    pub namespace: Option<String>,
}

impl Call for Conflicts {
    type Reply = Vec<Conflict>;
    fn run(self, session: &Session) -> Result<Vec<Conflict>> {
        let named = self
            .namespace
            .map(|text| session.read(&text, false))
            .transpose()?;
        let (world, places) = named.map_or_else(
            || (session.now(), everywhere(session)),
            |found| (found.world, vec![found.place]),
        );
        let (reporter, mut found) = (Reporter::new(&world), Vec::new());
        for place in &places {
            found.extend(
                open_conflicts(&world, place)?
                    .iter()
                    .map(|conflict| reporter.conflict(conflict)),
            );
        }
        Ok(found)
    }
}

/// Settle a conflict
#[derive(Clone, Debug, Default, Serialize, Deserialize, Args)]
#[serde(default, deny_unknown_fields)]
#[command(group = clap::ArgGroup::new("side").required(true))]
pub struct Resolve {
    /// The conflict, as `conflicts` lists it
    pub id: String,
    /// Keep the common model's value
    #[arg(long, group = "side")]
    pub ours: bool,
    /// Take the other side's value
    #[arg(long, group = "side")]
    pub theirs: bool,
    /// Set this value
    #[arg(long, group = "side")]
    pub value: Option<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
}

impl Call for Resolve {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        if u8::from(self.ours) + u8::from(self.theirs) + u8::from(self.value.is_some()) != 1 {
            return Err(Error::invalid("say how to settle it")
                .hint("pass one of --ours, --theirs and --value"));
        }
        let (world, mut all) = (session.now(), Vec::new());
        for place in everywhere(session) {
            all.extend(open_conflicts(&world, &place)?);
        }
        let named = |one: &Arc<Revision>| {
            one.object.name == self.id || world.address_of(one).to_string() == self.id
        };
        let unknown = || {
            Error::not_found(format!("no open conflict has the id {}", self.id))
                .hint("see `tenon conflicts`")
        };
        let conflict = all.into_iter().find(named).ok_or_else(unknown)?;
        session.write(
            &session.name(conflict.namespace),
            Founding::Refused,
            &self.write,
            &format!("Resolve {}", conflict.object.name),
            |draft| {
                draft
                    .world
                    .resolve(&conflict.reference())?
                    .filter(|still| !still.deleted)
                    .ok_or_else(unknown)?;
                draft.delete(conflict.id)?;
                let subject = *conflict
                    .object
                    .value("subject")
                    .and_then(Value::as_reference)
                    .ok_or_else(unknown)?;
                let component = conflict.object.value("component").and_then(Value::as_text);
                let ours = draft
                    .world
                    .resolve(&subject)?
                    .filter(|found| !found.deleted)
                    .map(|found| found.object.clone());
                let theirs: Option<Object> = cbor::decode(&conflict.object.form.bytes)?;
                let object = match (ours, component, &self.value) {
                    _ if self.ours => return Ok(()),
                    (Some(mut ours), Some(name), Some(word)) => {
                        let at = draft.place(&ours.space);
                        Concepts::new(&draft.world).assign(
                            &mut ours,
                            name,
                            &Input::Word { word: word.clone() },
                            &at,
                        )?;
                        Some(ours)
                    }
                    (_, _, Some(_)) => {
                        return Err(Error::invalid("this conflict is about a whole object")
                            .hint("pass --ours or --theirs"));
                    }
                    (Some(mut ours), Some(name), None) => {
                        let taken = theirs.and_then(|theirs| theirs.component(name).cloned());
                        let at = ours.components.iter().position(|held| held.name == name);
                        ours.components.splice(
                            at.map_or(ours.components.len()..ours.components.len(), |at| {
                                at..at + 1
                            }),
                            taken,
                        );
                        Some(ours)
                    }
                    _ => theirs,
                };
                match object {
                    Some(object) => draft.put(subject.object, object, self.write.intent()),
                    None => draft.delete(subject.object),
                }
            },
        )
    }
}
