//! Making and changing single objects.

use super::apply::{define, written};
use super::{Call, File, Write};
use crate::locate::present;
use crate::report::Outcome;
use crate::session::Session;
use crate::write::{Founding, subject};
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::str::FromStr;
use tenon_concept::definition::{
    self, ConceptText, Definitions, IndividualText, SlotText, ValueText,
};
use tenon_concept::{
    Address, Blob, Component, Concepts, Context, Error, Input, Intent, Kind, Object, ObjectId,
    Reference, Result, Revision, Value,
};
use tenon_exchange::ifc::Placement;
use tenon_sync::Right;
use tenon_timeline::Draft;

/// A component's name and its value: `width=900mm` on a command line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Assignment {
    /// The component's name.
    pub name: String,
    /// Its value. For a concept's component it is the target, or a TOML inline table.
    pub value: Input,
}

impl FromStr for Assignment {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        match text
            .split_once('=')
            .filter(|(name, _)| !name.trim().is_empty())
        {
            Some((name, word)) => Ok(Self {
                name: component(name.trim()),
                value: Input::Word {
                    word: word.to_owned(),
                },
            }),
            None => Err(Error::invalid("write NAME=VALUE, such as width=900mm")),
        }
    }
}

/// A component's name as `show` prints it, from that or from its form in an address.
pub(super) fn component(typed: &str) -> String {
    tenon_concept::component_name(typed.split('.').map(tenon_concept::decode_name))
}

impl Assignment {
    fn slot(&self) -> Result<SlotText> {
        match &self.value {
            Input::Word { word: text } | Input::String(text) | Input::Ref { address: text } => {
                definition::read_slot(&self.name, text)
            }
            _ => Err(Error::invalid(format!(
                "{}: a concept's component takes a target",
                self.name
            ))
            .hint("write it as width=Length")),
        }
    }
}

/// Joins the values that are given under one name into a list.
pub(super) fn grouped(values: Vec<Assignment>) -> Vec<Assignment> {
    let mut by_name: indexmap::IndexMap<String, Vec<Input>> = indexmap::IndexMap::new();
    values
        .into_iter()
        .for_each(|one| by_name.entry(one.name).or_default().push(one.value));
    let join = |(name, mut all): (String, Vec<Input>)| Assignment {
        name,
        value: if all.len() == 1 {
            all.remove(0)
        } else {
            Input::List(all)
        },
    };
    by_name.into_iter().map(join).collect()
}

pub(super) fn new_name<'a>(draft: &Draft, address: &'a Address) -> Result<&'a str> {
    let name = address
        .object
        .as_deref()
        .filter(|_| address.component.is_none());
    let name = name.ok_or_else(|| {
        Error::invalid(format!("{address} is no object's address")).hint("write NAMESPACE/NAME")
    })?;
    let holder = draft.holder(&address.space, name)?;
    if let Some(found) = &holder {
        draft.world.check_unpurged(found)?;
    }
    match holder.is_some_and(|found| !found.deleted) {
        true => Err(Error::invalid(format!("{address} is there already"))
            .hint("change it with `tenon set`, or choose another name")),
        false => Ok(name),
    }
}

/// Make an individual or a concept
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct New {
    /// Its address, such as catalog/D90
    pub address: String,
    /// Its concept; or the word Concept, to make one
    pub concept: String,
    /// Its values (width=900mm), or a concept's components (width=Length)
    #[arg(value_name = "NAME=VALUE")]
    pub values: Vec<Assignment>,
    /// A parent of the new concept
    #[arg(long, value_name = "CONCEPT")]
    pub extends: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for New {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let address = present(&self.address)?;
        let (name, mut definitions) = (
            address.object.clone().unwrap_or_default(),
            Definitions::default(),
        );
        if self.concept == "Concept" {
            let has = self
                .values
                .iter()
                .map(Assignment::slot)
                .collect::<Result<_>>()?;
            definitions.concepts.push(ConceptText {
                name,
                extends: self.extends,
                has,
                ..ConceptText::default()
            });
        } else if self.extends.is_empty() {
            let has = grouped(self.values)
                .into_iter()
                .map(|one| ValueText {
                    line: 0,
                    name: one.name,
                    input: one.value,
                })
                .collect();
            definitions.individuals.push(IndividualText {
                name,
                is: self.concept,
                has,
                ..IndividualText::default()
            });
        } else {
            return Err(Error::invalid("only a concept extends another")
                .hint(format!("write `tenon new {address} Concept --extends …`")));
        }
        session.consult_written(written(&definitions))?;
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &format!("Make {address}"),
            |draft| {
                new_name(draft, &address)?;
                define(draft, &address.space, &definitions, self.write.intent())
            },
        )
    }
}

/// Set an individual's values, or a concept's components
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Set {
    /// The object
    pub address: String,
    /// width=900mm, product=@supplier:catalog/D90@1, tags=[a,b]; for a concept, width=Length
    #[arg(value_name = "NAME=VALUE")]
    pub values: Vec<Assignment>,
    /// Files to attach, each with the name of its component.
    #[arg(skip)]
    pub files: Vec<(String, File)>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Set {
    type Reply = Outcome;
    fn run(mut self, session: &Session) -> Result<Outcome> {
        let address = whole_object(&self.address)?;
        let mut blobs = Vec::new();
        for (name, file) in self.files {
            let blob = Blob::new(&[], &file.bytes);
            let value = Input::File {
                file: file.name,
                size: file.bytes.len() as u64,
                hash: blob.hash().to_string(),
            };
            self.values.push(Assignment { name, value });
            blobs.push((blob.hash(), blob));
        }
        if self.values.is_empty() {
            return Err(Error::invalid("there is nothing to set")
                .hint("write NAME=VALUE, such as width=900mm"));
        }
        let targets = self
            .values
            .iter()
            .filter_map(|one| Some(one.slot().ok()?.is));
        session.consult_written(
            self.values
                .iter()
                .flat_map(|one| one.value.addresses())
                .chain(targets),
        )?;
        let values = grouped(self.values);
        let names: Vec<&str> = values.iter().map(|one| one.name.as_str()).collect();
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &format!("Set {} of {address}", names.join(", ")),
            |draft| {
                draft.supply(blobs);
                let old = subject(draft, &address)?;
                session.require(Right::Edit, &old)?;
                let object = assign(session, draft, &old, &values).at(|| &address)?;
                put_checked(draft, old.id, object, self.write.intent()).at(|| &address)
            },
        )
    }
}

fn whole_object(text: &str) -> Result<Address> {
    let address = present(text)?;
    match &address.component {
        None => Ok(address),
        Some(name) => Err(Error::invalid(format!("{text} is a component"))
            .hint(format!("name its object, and then {name}"))),
    }
}

pub(crate) fn assign(
    session: &Session,
    draft: &Draft,
    old: &Revision,
    values: &[Assignment],
) -> Result<Object> {
    let (concepts, at, mut object) = (
        Concepts::new(&draft.world),
        draft.place(&old.object.space),
        old.object.clone(),
    );
    if let Kind::Individual(binding) = &mut object.kind {
        *binding = concepts.complete(binding)?;
        for Assignment { name, value } in values {
            let placed = |held: &&mut Component| held.name == *name && Placement::is(held);
            if let Some(held) = object.components.iter_mut().find(placed) {
                *held = crate::model::moved(held, value, &draft.world).at(|| name)?;
                continue;
            }
            let count = object.components.len();
            concepts.assign(&mut object, name, value, &at)?;
            if !object.components.get(count).is_some_and(|new| new.extra) {
                continue;
            }
            let concept = concepts.of(&object);
            let members = concept
                .iter()
                .flat_map(|concept| &concept.members)
                .map(|member| member.name.as_str());
            if let Some(near) = tenon_concept::nearest(
                name,
                members.chain(old.object.components.iter().map(|held| held.name.as_str())),
            )
            .first()
            {
                session.warn(format!(
                    "{name} is a new extra component; did you mean {near}?"
                ));
            }
        }
        return Ok(object);
    }
    for one in values {
        let value = Value::Slot(Box::new(
            definition::slot(&one.slot()?, &at, &concepts).at(|| &one.name)?,
        ));
        match object
            .components
            .iter()
            .position(|held| held.name == one.name)
        {
            Some(found) => object.components[found].value = value,
            None => {
                let mut component = Component::new(&one.name, value);
                component.identify(
                    &one.name,
                    definition::slot_id(
                        old.id,
                        &object,
                        &one.name,
                        [&object].into_iter(),
                        &concepts,
                    ),
                );
                object.components.push(component);
            }
        }
    }
    Ok(object)
}

/// Puts an object, and if it is a concept holds it against its parents.
pub(crate) fn put_checked(
    draft: &mut Draft,
    id: ObjectId,
    object: Object,
    intent: Intent,
) -> Result<()> {
    let concept = object.traits().is_some();
    draft.put(id, object, intent)?;
    match concept {
        true => Concepts::new(&draft.world).check_concept(Reference::to(draft.namespace(), id)),
        false => Ok(()),
    }
}

/// Remove components from an object
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Unset {
    /// The object
    pub address: String,
    /// The components' names
    #[arg(required = true, value_name = "NAME")]
    pub names: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Unset {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let address = whole_object(&self.address)?;
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &format!("Unset {} of {address}", self.names.join(", ")),
            |draft| {
                let old = subject(draft, &address)?;
                let mut object = old.object.clone();
                for name in &self.names {
                    let id = draft.world.component(&old, &component(name))?.id();
                    object.components.retain(|held| held.id() != id);
                }
                put_checked(draft, old.id, object, self.write.intent()).at(|| &address)
            },
        )
    }
}

/// Hand an object to a colleague, who answers for it from then on
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct SetOwner {
    /// The object
    pub address: String,
    /// Its new owner
    pub user: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for SetOwner {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (address, user) = (
            whole_object(&self.address)?,
            session.policy().user(&self.user)?.name.clone(),
        );
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &format!("Hand {address} to {user}"),
            |draft| {
                let old = subject(draft, &address)?;
                if old.owner != session.user.name {
                    session.require(Right::Manage, &old).map_err(|error| {
                        error.hint(format!("ask its owner, {}, or a manager", old.owner))
                    })?;
                }
                if old.owner != user {
                    draft.touch(&old, Intent::Restate)?;
                    draft.annotate(old.id, |new| new.owner = user);
                }
                Ok(())
            },
        )
    }
}
