//! Finding the edits on a mapping's side, and writing them to its source.

use super::{Following, Trace};
use crate::api::{MappedEdit, Returned, is_conflict};
use crate::report::Status;
use crate::session::Session;
use crate::write::{Founding, Write};
use std::collections::HashMap;
use std::sync::Arc;
use tenon_concept::mapping::{Mapper, Rounding, Sender};
use tenon_concept::{
    Error, ObjectId, Place, Reference, Result, Revision, Value, World, difference,
};
use tenon_timeline::{Sight, Snapshot};

/// What became of each edit.
#[derive(Default)]
struct Ledger {
    sent: Vec<MappedEdit>,
    refused: Vec<MappedEdit>,
    /// For each source, the values that went back to it.
    values: HashMap<ObjectId, Vec<(ObjectId, String, Option<Value>)>>,
}

impl Ledger {
    fn note(&mut self, object: String, component: Option<String>, result: Result<()>) {
        let list = if result.is_ok() {
            &mut self.sent
        } else {
            &mut self.refused
        };
        list.push(MappedEdit {
            object,
            component,
            reason: result.err().map(|error| error.message),
        });
    }
}

fn is_disputed(world: &Snapshot, mapped: &Reference) -> Result<bool> {
    Ok(world
        .referrers(mapped)?
        .iter()
        .any(|one| is_conflict(&one.object)))
}

fn disputed() -> Result<()> {
    Err(Error::invalid(
        "its source has changed too; settle that first, as `tenon conflicts` shows",
    ))
}

impl Session<'_> {
    /// Lays each edit that can go back into the mapper's lens.
    fn send_edits<'a>(&self, stored: &Revision, mapper: &'a Mapper<'a>) -> Result<Ledger> {
        let (world, mut sender, mut ledger) = (self.now(), Sender::new(mapper), Ledger::default());
        let place = Place {
            namespace: stored.namespace,
            space: stored.object.space.clone(),
        };
        let mut held: HashMap<ObjectId, Arc<Revision>> = world
            .objects(&place)?
            .into_iter()
            .map(|one| (one.id, one))
            .collect();
        let (mut changed, mut deleted) = (Vec::new(), Vec::new());
        let traces = Trace::all(&self.node.store, stored.id)?;
        for (source, (id, made)) in traces
            .iter()
            .flat_map(|trace| trace.made.iter().map(|made| (trace.source, made)))
        {
            let elsewhere = || world.resolve(&Reference::to(stored.namespace, *id));
            match held
                .remove(id)
                .map_or_else(elsewhere, |found| Ok(Some(found)))?
            {
                Some(found) if found.deleted => deleted.push((source, found)),
                Some(found) if !difference(made, &found.object, &Rounding).is_empty() => {
                    changed.push((source, made, found))
                }
                _ => {}
            }
        }
        let address = |found: &Revision| world.address_of(found).to_string();

        // New ones first, since an edit may refer to one.
        let concepts: Vec<ObjectId> = mapper.concepts().map(|concept| concept.object).collect();
        let mut new: Vec<_> = held.into_values().collect();
        new.retain(|one| {
            one.object.space == place.space
                && one
                    .object
                    .binding()
                    .is_some_and(|binding| concepts.contains(&binding.concept.object))
        });
        let others = self.made_by_others(stored, &new)?;
        new.retain(|one| !others.contains(&one.id));
        crate::select::sort_by_name(&mut new);
        for found in new {
            ledger.note(
                address(&found),
                None,
                sender.create(found.id, &found.object),
            );
        }
        changed.sort_by(|a, b| a.2.object.name.cmp(&b.2.object.name));
        for (source, made, found) in changed {
            if is_disputed(&world, &found.reference())? {
                ledger.note(address(&found), None, disputed());
                continue;
            }
            for (name, result) in sender.change(source, found.id, made, &found.object) {
                let value = result
                    .is_ok()
                    .then(|| (found.id, name.clone(), found.object.value(&name).cloned()));
                ledger.values.entry(source).or_default().extend(value);
                ledger.note(address(&found), Some(name), result);
            }
        }
        for (source, found) in deleted {
            let result = match is_disputed(&world, &found.reference())? {
                true => disputed(),
                false => sender.delete(source, found.id),
            };
            ledger.note(address(&found), None, result);
        }
        Ok(ledger)
    }

    /// The individuals that other mappings into the same namespace have made.
    fn made_by_others(
        &self,
        stored: &Revision,
        unknown: &[Arc<Revision>],
    ) -> Result<std::collections::HashSet<ObjectId>> {
        let (store, mut made) = (&self.node.store, std::collections::HashSet::new());
        for other in store
            .records::<Following>()?
            .iter()
            .filter(|_| !unknown.is_empty())
        {
            if other.mapping.namespace == stored.namespace && other.mapping.object != stored.id {
                let traces = Trace::all(store, other.mapping.object)?;
                made.extend(
                    traces
                        .iter()
                        .flat_map(|trace| &trace.made)
                        .map(|made| made.0),
                );
            }
        }
        Ok(made)
    }

    /// Writes a mapping's edits to its source, as this user. They count as edits until the
    /// source's commit has come round, so a proposal that is turned down loses none.
    pub(crate) fn map_back(&self, stored: &Revision, write: &Write) -> Result<Returned> {
        let following = Following::of(&self.node.store, stored.reference())?;
        let (source, mut ledger) = (following.source(), Ledger::default());
        let why = format!("Map edits back by {}", stored.object.name);
        let outcome = self.write(
            &self.name(source.namespace),
            Founding::Refused,
            write,
            &why,
            |draft| {
                let edited = self.with_mapper(
                    &draft.world,
                    (stored, &source, &following.known),
                    |mapper, lens| {
                        ledger = self.send_edits(stored, mapper)?;
                        Ok(lens.edited())
                    },
                )?;
                edited
                    .into_iter()
                    .try_for_each(|(id, object)| match object {
                        Some(object) => draft.put(id, object, write.intent()),
                        None => draft.delete(id),
                    })
            },
        )?;
        if !write.dry_run
            && !matches!(
                outcome.status,
                Status::Committed | Status::Unchanged | Status::Conflicts
            )
        {
            let _reacting = self.node.reacting.lock();
            self.node.store.amend(|batch| {
                for (source, values) in ledger.values {
                    let mut trace = Trace::of(&self.node.store, stored.id, source)?;
                    let new: Vec<_> = values
                        .into_iter()
                        .filter(|value| !trace.sent.contains(value))
                        .collect();
                    trace.sent.extend(new);
                    batch.put(&trace);
                }
                Ok(())
            })?;
        }
        Ok(Returned {
            outcome,
            sent: ledger.sent,
            refused: ledger.refused,
        })
    }
}
