//! The inverse of each kind of field: from a mapped value to the source components that give it.

use super::back::{Sender, refuse, same};
use super::field::{Field, Gather, Origin, Table};
use super::forward::tidy;
use crate::query::Path;
use crate::{Input, ObjectId, Quantity, Reference, Result, Revision, Value};
use std::sync::Arc;

impl Sender<'_> {
    /// Sets whatever a field reads, so that it gives this value.
    pub(super) fn field(
        &mut self,
        field: &Field,
        id: ObjectId,
        value: Option<Value>,
    ) -> Result<()> {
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
