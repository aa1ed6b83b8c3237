//! Changing what individuals are: another concept, a richer one, or its next major.

use super::edit::put_checked;
use super::{Call, Write};
use crate::locate::{present, whole};
use crate::migration::{Stayed, migrate_all};
use crate::report::Outcome;
use crate::session::Session;
use crate::write::{Founding, subject};
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tenon_concept::evolution::{self, Mover, Rules};
use tenon_concept::{Address, At, Concepts, Context, Error, Reference, Result, Revision, World};
use tenon_timeline::{Draft, Sight};

/// What becomes of the values that do not carry over by themselves.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Carry {
    /// Take a text apart, such as 'size={width}x{height}'
    #[arg(long, value_name = "NAME=PATTERN")]
    pub split: Vec<String>,
    /// Carry a value over under another name
    #[arg(long, value_name = "OLD=NEW")]
    pub rename: Vec<String>,
    /// Read a value anew (width), give it a unit (width=mm) or replace it (rating=30:EI30,60:EI60)
    #[arg(long, value_name = "NAME[=HOW]")]
    pub convert: Vec<String>,
    /// Remove a value
    #[arg(long, value_name = "NAME")]
    pub drop: Vec<String>,
    /// Give a component this value where it has none
    #[arg(long, value_name = "NAME=VALUE")]
    pub default: Vec<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Carry {
    fn rules(&self, session: &Session) -> Result<Rules> {
        let mut rules = Rules::default();
        self.split.iter().try_for_each(|rule| rules.split(rule))?;
        self.rename.iter().try_for_each(|rule| rules.rename(rule))?;
        self.convert
            .iter()
            .try_for_each(|rule| rules.convert(rule))?;
        self.drop.iter().for_each(|name| rules.drop(name));
        self.default
            .iter()
            .try_for_each(|rule| rules.default_to(rule))?;
        let targets = self.default.iter().filter_map(|rule| rule.split_once("=@"));
        session.consult_written(targets.map(|(_, address)| address.to_owned()))?;
        Ok(rules)
    }
}

/// Warns of each rule for a component that none of these individuals or their concepts has.
fn warn_of_idle(
    session: &Session,
    concepts: &Concepts,
    rules: &Rules,
    all: &[Arc<Revision>],
    also: Option<Reference>,
) {
    if rules.names().next().is_none() || all.is_empty() {
        return;
    }
    let mut names = std::collections::HashSet::new();
    let mut bindings = std::collections::HashSet::new();
    for one in all {
        names.extend(one.object.components.iter().map(|held| held.name.as_str()));
        bindings.extend(
            one.object
                .binding()
                .map(|binding| binding.concept.logical()),
        );
    }
    let load = |concept| concepts.get(&tenon_concept::Binding::to(concept)).ok();
    let loaded: Vec<_> = bindings.into_iter().chain(also).filter_map(load).collect();
    names.extend(
        loaded
            .iter()
            .flat_map(|one| &one.members)
            .map(|member| member.name.as_str()),
    );
    for name in rules.names().filter(|name| !names.contains(name)) {
        let near = tenon_concept::nearest(name, &names).into_iter().next();
        let offer = near
            .map(|near| format!("; did you mean {near}?"))
            .unwrap_or_default();
        session.warn(format!(
            "nothing here has {name}, so its rule does nothing{offer}"
        ));
    }
}

/// Change an individual's concept. It keeps its values; those that the concept lacks become extras
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Retype {
    /// The individual
    pub address: String,
    /// Its new concept, such as Door or supplier:catalog/Door
    pub concept: String,
    /// Rules for its values.
    #[command(flatten)]
    pub carry: Carry,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Retype {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (address, rules) = (whole(present(&self.address)?)?, self.carry.rules(session)?);
        session.consult_written([self.concept.clone()])?;
        let summary = format!("Retype {address} as {}", self.concept);
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &summary,
            |draft| {
                let old = subject(draft, &address)?;
                let (concepts, from) =
                    (Concepts::new(&draft.world), draft.place(&old.object.space));
                let concept = draft.world.lookup(&self.concept, &from)?;
                let mover = Mover {
                    concepts: &concepts,
                    rules: &rules,
                    from: &from,
                };
                let object = mover.retype(&old.object, concept).map_err(|error| {
                    let hint = error
                        .hint
                        .clone()
                        .unwrap_or_else(|| "correct the value".into());
                    let is_value = old.object.binding().is_some() && concepts.bind(concept).is_ok();
                    let rule = if is_value {
                        "; or see --convert, --rename and --drop"
                    } else {
                        ""
                    };
                    error.at(&address).hint(hint + rule)
                })?;
                warn_of_idle(
                    session,
                    &concepts,
                    &rules,
                    std::slice::from_ref(&old),
                    Some(concept),
                );
                draft.put(old.id, object, self.write.intent())?;
                check_holders(draft, &old).at(|| &address)
            },
        )
    }
}

/// Refuses a change that leaves a component of this namespace with a target that it does not take.
fn check_holders(draft: &Draft, changed: &Revision) -> Result<()> {
    let concepts = Concepts::new(&draft.world);
    for holder in draft.world.referrers(&changed.reference())? {
        let Some((binding, concept)) = holder.object.binding().zip(concepts.of(&holder.object))
        else {
            continue;
        };
        for held in holder
            .object
            .components
            .iter()
            .filter(|_| holder.namespace == changed.namespace)
        {
            let refers = held
                .value
                .references()
                .iter()
                .any(|to| to.object == changed.id);
            if let Some(member) = concept.member_of(held).filter(|_| refers) {
                concepts
                    .check_value(binding, &member.slot, &held.value)
                    .map_err(|error| {
                        let place = format!("{}/{}", draft.world.address_of(&holder), member.name);
                        error
                            .at(format!("{place} would break"))
                            .hint("pin or unset that reference first")
                    })?;
            }
        }
    }
    Ok(())
}

/// Lift an individual's extras into its concept, or make a new concept from it
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Promote {
    /// The individual, or one of its extras
    pub address: String,
    /// The extras to lift [default: all]
    #[arg(value_name = "NAME")]
    pub names: Vec<String>,
    /// Make a concept of this name, which extends the individual's and becomes its concept
    #[arg(long = "as", value_name = "CONCEPT")]
    #[serde(rename = "as")]
    pub concept: Option<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Promote {
    type Reply = Outcome;
    fn run(mut self, session: &Session) -> Result<Outcome> {
        let mut address = present(&self.address)?;
        self.names.extend(address.component.take());
        let summary = format!("Promote {}", self.address);
        session.write(
            &address,
            Founding::Refused,
            &self.write,
            &summary,
            |draft| {
                let (old, intent) = (subject(draft, &address)?, self.write.intent());
                for name in &self.names {
                    draft.world.component(&old, name)?;
                }
                let home = self
                    .concept
                    .as_deref()
                    .map(|name| home(draft, &address, name))
                    .transpose()?;
                let lift =
                    evolution::Lift::new(&draft.world, &old, &self.names, home).at(|| &address)?;
                put_checked(draft, lift.id, lift.concept.clone(), intent)?;
                let object = lift
                    .individual(&Concepts::new(&draft.world), &old)
                    .at(|| &address)?;
                draft.put(old.id, object, intent)
            },
        )
    }
}

/// The id, sub-namespace and name of a new concept beside an individual.
fn home(
    draft: &Draft,
    beside: &Address,
    name: &str,
) -> Result<(tenon_concept::ObjectId, String, String)> {
    let address = match name.contains('/') {
        true => present(name)?,
        false => Address {
            object: Some(tenon_concept::decode_name(name)),
            ..beside.clone()
        },
    };
    if (&address.firm, &address.namespace) != (&beside.firm, &beside.namespace) {
        return Err(
            Error::invalid(format!("{address} is not in {}", beside.namespace))
                .hint("make it beside the individual, and `tenon copy` it from there"),
        );
    }
    let name = address.object.clone().unwrap_or_default();
    if draft
        .holder(&address.space, &name)?
        .is_some_and(|found| !found.deleted)
    {
        return Err(Error::invalid(format!("{address} is there already"))
            .hint("choose another name, or use `tenon retype`"));
    }
    Ok((tenon_concept::ObjectId::random(), address.space, name))
}

/// Move individuals to the latest major of their concept, in one commit
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Migrate {
    /// A concept (catalog/Door, or catalog/Door@2 for that major), an individual or a namespace
    pub address: String,
    /// The namespace whose individuals move [default: the concept's, or else the one that has some]
    #[arg(long = "in", value_name = "NAMESPACE")]
    #[serde(rename = "in")]
    pub within: Option<String>,
    /// Rules for their values.
    #[command(flatten)]
    pub carry: Carry,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// The result of a migration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Migrated {
    /// What moved.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The individuals that could not move, and are valid on their old majors.
    pub stayed: Vec<Stayed>,
}

impl Migrate {
    /// The namespace to write, for a concept. Others that have individuals of it get a warning.
    fn namespace_for(&self, session: &Session, concept: &Revision) -> Result<Address> {
        if let Some(given) = &self.within {
            return super::apply::namespace_address(given);
        }
        let (world, mut users) = (session.now(), Vec::new());
        for timeline in session
            .timelines()
            .iter()
            .filter(|one| one.owner == session.node.store.firm)
        {
            let place = tenon_concept::Place {
                namespace: timeline.id,
                space: String::new(),
            };
            let census = crate::select::Census::take(&world, &[place])?;
            users.extend(
                census
                    .concepts()
                    .any(|one| one.id == concept.id)
                    .then_some(timeline.id),
            );
        }
        let own = session.name(concept.namespace).firm.is_none();
        let chosen = match users[..] {
            [only] => only,
            _ if own => concept.namespace,
            _ => {
                return Err(Error::invalid(format!("{} is a partner's", self.address))
                    .hint("name your namespace with --in"));
            }
        };
        for other in users.into_iter().filter(|other| *other != chosen) {
            let other = session.name(other);
            session.warn(format!(
                "{other} has individuals of it too; migrate them with --in {other}"
            ));
        }
        Ok(session.name(chosen))
    }
}

impl Call for Migrate {
    type Reply = Migrated;
    fn run(self, session: &Session) -> Result<Migrated> {
        let rules = self.carry.rules(session)?;
        let found = session.read_with_sources(&self.address, false)?;
        let named = found.object.is_some().then(|| found.living()).transpose()?;
        let concept = named.filter(|one| one.object.traits().is_some());
        let (address, major) = match (concept, &found.address.at) {
            (Some(concept), Some(At::Number(major))) => (
                self.namespace_for(session, concept)?,
                Some((concept.id, *major)),
            ),
            (Some(concept), None) => (self.namespace_for(session, concept)?, None),
            (None, _) if self.within.is_some() => {
                return Err(Error::invalid(format!(
                    "{} is no concept, so --in does not apply",
                    self.address
                ))
                .hint("name a concept, or leave out --in"));
            }
            _ => (present(&self.address)?, None),
        };
        let (summary, mut stayed) = (format!("Migrate {}", self.address), Vec::new());
        let outcome = session.write(
            &address,
            Founding::Refused,
            &self.write,
            &summary,
            |draft| {
                let from = draft.place(&address.space);
                let all = match address.object {
                    Some(_) => vec![subject(draft, &address)?],
                    None => {
                        crate::migration::bound_to(&draft.world, &from, concept.map(|one| one.id))?
                    }
                };
                draft.world.remember(&all);
                warn_of_idle(session, &Concepts::new(&draft.world), &rules, &all, None);
                let (moved, left) = migrate_all(&draft.world, &all, &rules, &from, major);
                stayed = left;
                let intent = self.write.intent();
                draft.put_all(
                    moved
                        .into_iter()
                        .map(|(old, object)| (old.id, object, intent))
                        .collect(),
                )
            },
        )?;
        Ok(Migrated { outcome, stayed })
    }
}
