//! Carrying edits back. An edit goes only if the source would then map to exactly that edit.

use super::field::{Field, Gather, Origin, Table};
use super::forward::{Bound, Mapper, Rounding, tidy};
use crate::query::Path;
use crate::{
    Error, Input, Kind, Object, ObjectId, Quantity, Reference, Result, Revision, Value, World,
    same_value,
};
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
    mapper: &'a Mapper<'a>,
    /// For each source object that was written, the latest wish of each field that wrote it.
    granted: HashMap<ObjectId, Vec<Wish<'a>>>,
    /// The objects that the present edit has written, each with what the overlay had before.
    undo: Vec<(ObjectId, Option<Arc<Revision>>)>,
}

fn refuse<T>(reason: impl std::fmt::Display) -> Result<T> {
    Err(Error::invalid(reason))
}

fn same(a: Option<&Value>, b: Option<&Value>) -> bool {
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

    fn living(&self, id: ObjectId) -> Result<Arc<Revision>> {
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

    fn lay(&mut self, revision: Revision) {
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

    fn field(&mut self, field: &Field, id: ObjectId, value: Option<Value>) -> Result<()> {
        let (mapper, source) = (self.mapper, self.living(id)?);
        if !field.back {
            return refuse("the mapping says `back = false`");
        } else if field.gather.is_some_and(|gather| gather != Gather::First) {
            return refuse("it is gathered from many values, and has no inverse");
        }
        match &field.origin {
            Origin::Itself => refuse("it says which individual is the source"),
            Origin::Constant(_) => refuse("it is a constant of the mapping"),
            Origin::Paths(paths) => {
                let old = mapper.origin(field, &source)?;
                self.paths(
                    field,
                    paths,
                    &source,
                    self.undo_steps(field, old.first(), value)?,
                )
            }
            Origin::Formula(formula, variables, unknown) => {
                let Some((at, variable)) = unknown.and_then(|at| Some((at, variables.get(at)?)))
                else {
                    return refuse(
                        "its formula has several variables, and no `solve` says which one gives way",
                    );
                };
                let Some(result) = self.undo_steps(field, Some(&Value::Number(0.0)), value)? else {
                    return self.field(variable, id, None);
                };
                let numbers = variables
                    .iter()
                    .map(|one| Ok(mapper.number(one, &source)?.unwrap_or(f64::NAN)));
                let solved = formula.solve(
                    at,
                    mapper.plain_number(&result)?,
                    &numbers.collect::<Result<Vec<_>>>()?,
                )?;
                self.field(variable, id, Some(Value::Number(tidy(solved)?)))
            }
            Origin::Join(parts, with) => {
                let text = self.undo_steps(field, mapper.origin(field, &source)?.first(), value)?;
                let text = text.map_or_else(
                    || with.repeat(parts.len().saturating_sub(1)),
                    |text| text.words(mapper.lens),
                );
                let words: Vec<&str> = text.split(with.as_str()).collect();
                if words.len() != parts.len() {
                    return refuse(format!(
                        "`{text}` is not {} parts with `{with}` between them",
                        parts.len()
                    ));
                }
                for (part, word) in parts.iter().zip(words) {
                    if mapper.part(part, &source)? != word {
                        self.field(
                            part,
                            id,
                            Some(Value::Text(word.to_owned())).filter(|_| !word.is_empty()),
                        )?;
                    }
                }
                Ok(())
            }
        }
    }

    /// What a field's origin must give for the field to give `value`, in the form that `old` has.
    fn undo_steps(
        &self,
        field: &Field,
        old: Option<&Value>,
        value: Option<Value>,
    ) -> Result<Option<Value>> {
        let mapper = self.mapper;
        let value = match value {
            Some(Value::Set(all) | Value::List(all)) => {
                let all = all
                    .into_iter()
                    .filter_map(|one| self.undo_steps(field, old, Some(one)).transpose());
                return Ok(Some(Value::Set(all.collect::<Result<_>>()?)));
            }
            None if field.split.is_some() && old.is_some() => None,
            None => return Ok(None),
            Some(mut value) => {
                if let (Some(bound), Value::Ref(mapped)) = (mapper.counterpart(field), &value) {
                    value = Value::reference(Reference::to(
                        mapper.source.namespace,
                        bound.twin(mapped.object),
                    ));
                }
                if let Some(unit) = &field.unit {
                    let number = mapper.in_unit(&value, unit)?;
                    let bare = field.split.is_some()
                        || field.table.is_some()
                        || old.is_some_and(|old| mapper.plain_number(old).is_ok());
                    value = if bare {
                        Value::Number(number)
                    } else {
                        Value::Quantity(Quantity::new(number, unit))
                    };
                }
                Some(
                    field
                        .table
                        .as_ref()
                        .map_or(Ok(value.clone()), |table| self.key(table, &value))?,
                )
            }
        };
        let words = |value: Option<&Value>| {
            value
                .map(|value| value.words(mapper.lens))
                .unwrap_or_default()
        };
        let Some((separator, at)) = &field.split else {
            return value.map(|value| self.like(old, value)).transpose();
        };
        let (whole, new) = (words(old), words(value.as_ref()));
        let mut parts: Vec<String> = whole.split(separator).map(str::to_owned).collect();
        if *at == parts.len() {
            parts.push(String::new());
        }
        let Some(part) = parts.get_mut(*at) else {
            return refuse(format!(
                "`{whole}` has too few parts with `{separator}` between them"
            ));
        };
        *part = part.replacen(part.trim(), &new, 1);
        Ok(Some(Value::Text(parts.join(separator))))
    }

    fn key(&self, table: &Table, value: &Value) -> Result<Value> {
        let words = value.words(self.mapper.lens);
        let gives = |row: &Value| {
            let quantity = row
                .as_text()
                .and_then(|text| text.parse().ok())
                .map(Value::Quantity);
            same(quantity.as_ref().or(Some(row)), Some(value))
                || row.words(self.mapper.lens) == words
        };
        let keys: Vec<&str> = table
            .rows
            .iter()
            .filter(|(_, row)| gives(row))
            .map(|(key, _)| key.as_str())
            .collect();
        match (
            &keys[..],
            table.prefer.iter().find(|key| keys.contains(&key.as_str())),
        ) {
            (_, Some(key)) => Ok(Value::Text(key.clone())),
            ([key], _) => Ok(Value::Text((*key).to_owned())),
            ([], _) => refuse(format!("no row of the table gives {words}")),
            _ => refuse(format!(
                "the rows {} all give {words}, and no `prefer` picks one",
                keys.join(" and ")
            )),
        }
    }

    /// A value in the kind and unit of the one that it replaces, where it can be.
    fn like(&self, old: Option<&Value>, value: Value) -> Result<Value> {
        let words = || value.words(self.mapper.lens);
        Ok(match old {
            Some(Value::Quantity(old)) => Value::Quantity(Quantity::new(
                self.mapper.in_unit(&value, &old.unit)?,
                &old.unit,
            )),
            Some(Value::Text(_)) if value.as_reference().is_none() => Value::Text(words()),
            Some(
                old @ (Value::Integer(_) | Value::Number(_) | Value::Boolean(_) | Value::Date(_)),
            ) if value.as_reference().is_none() => {
                let input = Input::String(words());
                input.read(
                    crate::Base::of_value(old),
                    None,
                    self.mapper.lens,
                    &self.mapper.source,
                )?
            }
            _ => value,
        })
    }

    /// Writes to the path that gave the old value if that can be done, else to the first that can.
    fn paths(
        &mut self,
        field: &Field,
        paths: &[Path],
        source: &Arc<Revision>,
        value: Option<Value>,
    ) -> Result<()> {
        let mapper = self.mapper;
        let giving = paths.iter().position(|path| {
            mapper
                .path(path, source)
                .is_ok_and(|found| !found.is_empty())
        });
        let (before, after) = paths.split_at(giving.unwrap_or(paths.len()));
        let mut spots = after.first().into_iter().chain(before).map(|path| {
            let spot = mapper.reader.spot(source, path)?;
            let (inside, other) = (spot.holder.namespace == mapper.source.namespace, spot.holder.object.label());
            match spot.holder.id == source.id || field.through && inside {
                true => Ok(spot),
                false if inside => refuse(format!("it would change {other}, which others may share, and the mapping does not say `through = true`")),
                false => refuse(format!("it would change {other}, which is in another namespace")),
            }
        });
        let first = spots.next().unwrap_or_else(|| refuse("it has no path"));
        let spot = first.or_else(|reason| spots.find_map(Result::ok).ok_or(reason))?;
        let mut revision = Revision::clone(&spot.holder);
        match value {
            Some(value) => mapper.assign(&mut revision.object, &spot.component, value)?,
            None => {
                let concept = mapper.reader.concepts.of(&revision.object);
                revision.object.components.retain(|held| {
                    concept
                        .as_ref()
                        .map_or(&*held.name, |concept| concept.name_of(held))
                        != spot.component
                });
            }
        }
        self.lay(revision);
        Ok(())
    }
}
