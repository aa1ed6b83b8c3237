//! Saying by hand which objects continue which: splits, unions, and matches made or undone.

use super::{Call, Write};
use crate::locate::{present, whole};
use crate::model::{Correction, Decided, Ids, Outside, record, state, written};
use crate::report::{Outcome, Status};
use crate::session::Session;
use crate::write::{Founding, subject};
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::sync::Arc;
use tenon_concept::{
    Address, Error, Intent, Object, ObjectId, Reference, Result, Revision, Succession,
};
use tenon_exchange::ifc;
use tenon_timeline::Draft;

/// Parses addresses that must lie in one namespace.
fn together<'a>(texts: impl IntoIterator<Item = &'a String>) -> Result<Vec<Address>> {
    let all: Vec<Address> = texts
        .into_iter()
        .map(|text| whole(present(text)?))
        .collect::<Result<_>>()?;
    match all
        .windows(2)
        .any(|pair| (&pair[0].firm, &pair[0].namespace) != (&pair[1].firm, &pair[1].namespace))
    {
        true => Err(Error::invalid("these objects are not in one namespace")
            .hint("a timeline continues only within its own")),
        false => Ok(all),
    }
}

/// The individual that an address names, alive or deleted.
fn individual(draft: &Draft, address: &Address) -> Result<Arc<Revision>> {
    let found = match &address.object {
        Some(name) => draft.world.require(&draft.place(&address.space), name)?,
        None => subject(draft, address)?,
    };
    match found.object.binding() {
        Some(_) => Ok(found),
        None => Err(Error::invalid(format!("{address} is a concept")).hint("name an individual")),
    }
}

fn succeed(
    session: &Session,
    from: &[String],
    into: &[String],
    write: &Write,
    summary: &str,
) -> Result<Outcome> {
    let all = together(from.iter().chain(into))?;
    let (from, into) = all.split_at(from.len());
    let few = || {
        Error::invalid("a split needs two or more different pieces, and so does a union")
            .hint("name each once")
    };
    session.write(
        all.first().ok_or_else(few)?,
        Founding::Refused,
        write,
        summary,
        |draft| {
            let before: Vec<_> = from
                .iter()
                .map(|address| individual(draft, address))
                .collect::<Result<_>>()?;
            let after: Vec<_> = into
                .iter()
                .map(|address| individual(draft, address).and(subject(draft, address)))
                .collect::<Result<_>>()?;
            let ids = |all: &[Arc<Revision>]| {
                all.iter()
                    .map(|found| found.id)
                    .collect::<indexmap::IndexSet<_>>()
                    .into_iter()
                    .collect::<Vec<_>>()
            };
            let succession = Succession {
                from: ids(&before),
                into: ids(&after),
            };
            if succession.from.len().max(succession.into.len()) < 2 {
                return Err(few());
            }
            if after
                .iter()
                .all(|found| found.succession.as_deref() == Some(&succession))
            {
                return Ok(());
            }
            for found in &before {
                match succession.into.contains(&found.id) {
                    true => draft.touch(found, Intent::Major)?,
                    false => draft.delete(found.id)?,
                }
            }
            let mut outside = Outside::default();
            outside.succeeded(&succession);
            draft.review().adjustments = outside.adjust(draft, write.intent())?;
            record(draft, &succession, write.intent())
        },
    )
}

/// Record that one object was split into several
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Split {
    /// The whole, which ends unless it is among the pieces. It may be deleted already
    pub address: String,
    /// Its pieces
    #[arg(long, required = true, num_args = 1.., value_name = "ADDRESS")]
    pub into: Vec<String>,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Split {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        succeed(
            session,
            std::slice::from_ref(&self.address),
            &self.into,
            &self.write,
            &format!("Split {}", self.address),
        )
    }
}

/// Record that several objects have become one
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Unify {
    /// The pieces, which end unless they are the whole. They may be deleted already
    #[arg(required = true, value_name = "ADDRESS")]
    pub addresses: Vec<String>,
    /// The whole
    #[arg(long, value_name = "ADDRESS")]
    pub into: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Unify {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        succeed(
            session,
            &self.addresses,
            std::slice::from_ref(&self.into),
            &self.write,
            &format!("Unify into {}", self.into),
        )
    }
}

/// Moves an object's state to another timeline. References that a file wrote go with it, and with
/// `all` the others too.
fn transfer(
    draft: &mut Draft,
    from: &Revision,
    to: ObjectId,
    all: bool,
    intent: Intent,
) -> Result<()> {
    if draft.is_provisional() {
        return Err(
            Error::invalid("a match is corrected directly, at the namespace's own node")
                .hint("leave out -w, or ask the owner"),
        );
    }
    let (place, world) = (draft.place(&from.object.space), &draft.world);
    let objects = world.objects(&draft.place(""))?;
    let is_ifc = ifc::is_ifc(&from.object, world);
    let model: Vec<_> = objects
        .iter()
        .filter(|one| is_ifc && one.object.space == place.space && ifc::is_ifc(&one.object, world))
        .cloned()
        .collect();
    // A form names objects by id in ways that only the format knows, so it is read anew.
    let mut reread: HashMap<ObjectId, Object> = HashMap::new();
    if let Some(source) = written(world, &model)? {
        let mut ids = Ids::at(world, &place)?;
        ids.prefer(&state(model));
        ids.give(&from.object, to);
        let model = ids.read(&source, &place, Some(world))?;
        reread.extend(model.objects);
        draft.supply(model.values);
    }
    let mut puts = vec![(to, from.object.clone(), intent)];
    for found in objects
        .iter()
        .filter(|found| found.id != from.id && !super::is_bookkeeping(&found.object))
    {
        let (mut object, mut step) = (found.object.clone(), Intent::Restate);
        object
            .form
            .needs
            .iter_mut()
            .filter(|id| **id == from.id)
            .for_each(|id| *id = to);
        for held in object.components.iter_mut().filter(|held| {
            held.value
                .references()
                .iter()
                .any(|old| old.object == from.id)
        }) {
            let written = !held.form.bytes.is_empty();
            let again = reread.get(&found.id).filter(|_| written);
            match again.and_then(|again| Some((again, again.component(&held.name)?))) {
                Some((again, new)) => {
                    (held.value, held.form) = (new.value.clone(), new.form.clone());
                    object.form = again.form.clone();
                }
                None if all || !is_ifc => held.value.edit_references(&mut |old: &mut Reference| {
                    if old.object == from.id && old.pin == Default::default() {
                        old.object = to;
                    }
                }),
                None => continue,
            }
            step = intent;
        }
        if object != found.object {
            puts.push((found.id, object, step));
        }
    }
    draft.delete(from.id)?;
    draft.put_all(puts)
}

/// Keeps a corrected match for later imports.
fn remember(
    session: &Session,
    outcome: &Outcome,
    moved: Option<(Arc<Revision>, ObjectId)>,
    same: bool,
) -> Result<()> {
    let Some((from, to)) = moved.filter(|_| !outcome.dry_run) else {
        return Ok(());
    };
    let place = tenon_concept::Place {
        namespace: from.namespace,
        space: from.object.space.clone(),
    };
    let mut decided = Decided::at(&session.node.store, &place)?;
    let correction = Correction {
        commit: outcome.commit,
        from: from.id,
        to,
    };
    let held = outcome.status == Status::Proposed;
    decided.correct(correction, &from.object.name, same, held);
    session.node.store.put(&decided)
}

/// Make a match that an import missed: a removed object goes on as an added one
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Pair {
    /// The object that was removed
    pub old: String,
    /// The object that was added, whose name and state it takes
    pub new: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Pair {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        together([&self.old, &self.new])?;
        let (old, new, mut moved) = (present(&self.old)?, present(&self.new)?, None);
        let outcome = session.write(
            &old,
            Founding::Refused,
            &self.write,
            &format!("Pair {old} with {new}"),
            |draft| {
                let (ended, added) = (
                    individual(draft, &old)?,
                    individual(draft, &new).and(subject(draft, &new))?,
                );
                if !ended.deleted {
                    return Err(Error::invalid(format!("{old} has not been removed"))
                        .hint("make one of two living objects with `tenon unify`"));
                }
                transfer(draft, &added, ended.id, true, self.write.intent())?;
                record(
                    draft,
                    &Succession {
                        from: vec![ended.id, added.id],
                        into: vec![ended.id],
                    },
                    self.write.intent(),
                )?;
                moved = Some((added, ended.id));
                Ok(())
            },
        )?;
        remember(session, &outcome, moved, true).map(|()| outcome)
    }
}

/// Undo a wrong match: the object ends under its earlier name, and a new one has its present state
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Unpair {
    /// The object
    pub address: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Unpair {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        let (address, mut moved) = (whole(present(&self.address)?)?, None);
        let outcome = session.write(
            &address,
            Founding::Refused,
            &self.write,
            &format!("Unpair {address}"),
            |draft| {
                let (found, new) = (
                    individual(draft, &address).and(subject(draft, &address))?,
                    ObjectId::random(),
                );
                let timeline = session.timeline(found.namespace)?;
                let mut earlier = timeline.load_all(timeline.history(found.id, u32::MAX)?)?;
                earlier.retain(|old| old.object.name != found.object.name);
                transfer(draft, &found, new, false, self.write.intent())?;
                if let Some(old) = earlier.iter().max_by_key(|old| old.commit) {
                    draft.annotate(found.id, |end| end.object.name.clone_from(&old.object.name));
                }
                moved = Some((found, new));
                Ok(())
            },
        )?;
        remember(session, &outcome, moved, false).map(|()| outcome)
    }
}
