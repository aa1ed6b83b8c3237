//! Carrying edits back. An edit goes only if the source would then map to exactly that edit.

use super::field::Field;
use super::forward::{Bound, Mapper, Rounding};
use crate::{Error, Kind, Object, ObjectId, Reference, Result, Revision, Value, World, same_value};
use std::collections::HashMap;
use std::sync::Arc;

/// A mapped component, and the value that it should come to have.
#[derive(Clone)]
struct Wish<'a> {
    bound: &'a Bound<'a>,
    source: ObjectId,
    name: &'a str,
    field: &'a Field,
    value: Option<Value>,
}

/// Lays edits over the source, in the mapper's lens. An edit that is refused leaves no trace.
pub struct Sender<'a> {
    pub(super) mapper: &'a Mapper<'a>,
    /// For each source object that was written, the latest wish of each field that wrote it.
    granted: HashMap<ObjectId, Vec<Wish<'a>>>,
    /// The objects that the present edit has written, each with what the overlay had before.
    undo: Vec<(ObjectId, Option<Arc<Revision>>)>,
}

pub(super) fn refuse<T>(reason: impl std::fmt::Display) -> Result<T> {
    Err(Error::invalid(reason))
}

pub(super) fn same(a: Option<&Value>, b: Option<&Value>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => same_value(a, b, &Rounding),
        _ => a.is_none() && b.is_none(),
    }
}

impl<'a> Sender<'a> {
    pub fn new(mapper: &'a Mapper<'a>) -> Self {
        let (granted, undo) = Default::default();
        Self {
            mapper,
            granted,
            undo,
        }
    }

    fn rule(&self, source: ObjectId, mapped: ObjectId) -> Result<&'a Bound<'a>> {
        let bound = self
            .mapper
            .rules
            .iter()
            .find(|bound| bound.twin(source) == mapped);
        bound.map_or_else(|| refuse("the rule that made it is gone"), Ok)
    }

    pub(super) fn living(&self, id: ObjectId) -> Result<Arc<Revision>> {
        let found = self.mapper.find(id)?.filter(|found| !found.deleted);
        found.map_or_else(|| refuse("its source is deleted, or may not be copied"), Ok)
    }

    /// A mapped individual's value, by the name that the rule gives it.
    fn held<'o>(&self, object: &'o Object, name: &str) -> Option<&'o Value> {
        let concept = self.mapper.reader.concepts.of(object);
        let mut all = object.components.iter();
        let found = all.find(|held| {
            concept
                .as_ref()
                .map_or(&*held.name, |concept| concept.name_of(held))
                == name
        });
        found
            .map(|held| &held.value)
            .filter(|value| !value.members().is_empty())
    }

    /// Carries back each mapped component in which `edited` differs from `made`. Gives their
    /// names, each with the reason if it was refused.
    pub fn change(
        &mut self,
        source: ObjectId,
        mapped: ObjectId,
        made: &Object,
        edited: &Object,
    ) -> Vec<(String, Result<()>)> {
        let Ok(bound) = self.rule(source, mapped) else {
            return Vec::new();
        };
        let mut results = Vec::new();
        for (name, field) in &bound.rule.fields {
            let value = self.held(edited, name).cloned();
            if !same(self.held(made, name), value.as_ref()) {
                let wish = Wish {
                    bound,
                    source,
                    name,
                    field,
                    value,
                };
                let result = self.attempt(vec![wish.clone()], |sender| sender.grant(&wish));
                results.push((name.clone(), result));
            }
        }
        results
    }

    /// Carries back the deletion of a mapped individual.
    pub fn delete(&mut self, source: ObjectId, mapped: ObjectId) -> Result<()> {
        let rule = self.rule(source, mapped)?.rule;
        if !rule.delete {
            return refuse(format!(
                "it was deleted, and the rule {} does not say `delete = true`",
                rule.name
            ));
        }
        self.attempt(Vec::new(), |sender| {
            sender
                .living(source)
                .map(|found| sender.lay(found.tombstone()))
        })
    }

    /// Makes a source for an individual that was made on the mapped side, by the first rule that can.
    pub fn create(&mut self, mapped: ObjectId, object: &Object) -> Result<()> {
        let (mapper, concept) = (
            self.mapper,
            object.binding().map(|binding| binding.concept.object),
        );
        let mut result = refuse("it has no source, and no rule for its concept says `create`");
        for bound in mapper
            .rules
            .iter()
            .filter(|bound| Some(bound.binding.concept.object) == concept)
        {
            let Some(address) = bound.rule.create.as_ref().filter(|_| result.is_err()) else {
                continue;
            };
            let source = bound.twin(mapped);
            if mapper
                .lens
                .world
                .resolve(&Reference::to(mapper.source.namespace, source))?
                .is_some()
            {
                return refuse("its source is deleted, or no longer selected");
            }
            let wishes = bound.rule.fields.iter().map(|(name, field)| Wish {
                bound,
                source,
                name,
                field,
                value: self.held(object, name).cloned(),
            });
            let wishes: Vec<Wish> = wishes.filter(|wish| wish.value.is_some()).collect();
            result = self.attempt(wishes.clone(), |sender| {
                let binding = mapper
                    .reader
                    .concepts
                    .bind(mapper.lens.lookup(address, &mapper.source)?)?;
                let blank = Object::new(
                    &mapper.source.space,
                    &object.name,
                    Kind::Individual(binding),
                );
                sender.lay(Revision::loose(mapper.source.namespace, source, blank));
                // A value that cannot go back by itself may follow from those that can.
                let refusals: Vec<_> = wishes
                    .iter()
                    .filter_map(|wish| Some((wish, sender.grant(wish).err()?)))
                    .collect();
                for (wish, reason) in refusals {
                    sender.check(wish).map_err(|_| reason.at(wish.name))?;
                }
                sender.check_selected(bound, source)
            });
        }
        result
    }

    /// Keeps what `edit` lays if these wishes, and the earlier ones for the same objects, then hold.
    fn attempt(
        &mut self,
        wishes: Vec<Wish<'a>>,
        edit: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let result = edit(self).and_then(|()| {
            for wish in &wishes {
                self.check(wish)?;
                self.check_selected(wish.bound, wish.source)?;
            }
            let mut earlier = self
                .undo
                .iter()
                .filter_map(|(id, _)| self.granted.get(id))
                .flatten();
            match earlier.find(|wish| self.check(wish).is_err()) {
                Some(wish) => refuse(format!("it would undo another edit, of {}", wish.name)),
                None => Ok(()),
            }
        });
        let mut overlay = self.mapper.lens.overlay();
        for (id, before) in self.undo.drain(..).rev() {
            match (&result, before) {
                (Err(_), Some(before)) => drop(overlay.insert(id, before)),
                (Err(_), None) => drop(overlay.remove(&id)),
                (Ok(()), _) => {
                    let granted = self.granted.entry(id).or_default();
                    granted
                        .retain(|old| wishes.iter().all(|new| !std::ptr::eq(old.field, new.field)));
                    granted.extend(wishes.iter().cloned());
                }
            }
        }
        self.mapper.reader.forget();
        result
    }

    pub(super) fn lay(&mut self, revision: Revision) {
        let id = revision.id;
        self.undo.push((
            id,
            self.mapper.lens.overlay().insert(id, Arc::new(revision)),
        ));
        self.mapper.reader.forget();
    }

    fn check_selected(&self, bound: &Bound, source: ObjectId) -> Result<()> {
        match self.mapper.selects(bound, &*self.living(source)?)? {
            true => Ok(()),
            false => refuse(format!(
                "its source would then not be among `{}`",
                bound.rule.from.text()
            )),
        }
    }

    fn check(&self, wish: &Wish) -> Result<()> {
        let mut probe = Object::new("", "", Kind::Individual(wish.bound.binding.clone()));
        self.mapper.fill(
            &mut probe,
            wish.name,
            wish.field,
            &*self.living(wish.source)?,
        )?;
        match self.held(&probe, wish.name) {
            found if same(found, wish.value.as_ref()) => Ok(()),
            Some(other) => refuse(format!(
                "it would come back as {}",
                other.words(self.mapper.lens)
            )),
            None => refuse("it would come back empty"),
        }
    }

    fn grant(&mut self, wish: &Wish) -> Result<()> {
        match self.check(wish) {
            Ok(()) => Ok(()),
            Err(_) => self.field(wish.field, wish.source, wish.value.clone()),
        }
    }
}
