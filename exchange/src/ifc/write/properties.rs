//! One property: as its file wrote it if it still has that value, else as near to that as it can be.

use std::borrow::Cow;

use tenon_concept::{Component, Result, Value, component_name, name_parts};

use super::Writer;
use super::fresh::{reference, text};
use crate::ifc::fragment::{Link, Piece, encoded};
use crate::ifc::naming::stem;
use crate::ifc::scalar::Scalars;
use crate::ifc::schema::{self, Role, VOCABULARY};
use crate::ifc::{custom, property, template};
use crate::step::token::{Term, Token};

/// The kinds of quantity, without `IfcQuantity`.
const QUANTITIES: [&str; 6] = ["Length", "Area", "Volume", "Weight", "Time", "Count"];

fn listed(members: impl Iterator<Item = Option<Vec<u8>>>) -> Option<Vec<u8>> {
    let members: Vec<Vec<u8>> = members
        .collect::<Option<_>>()
        .filter(|members: &Vec<_>| !members.is_empty())?;
    Some(
        [
            encoded([Token::List]),
            members.concat(),
            encoded([Token::End]),
        ]
        .concat(),
    )
}

/// A property's name, from its part of a component's.
pub(super) fn label(part: &str) -> Cow<'_, str> {
    match part.contains('%') {
        true => name_parts(part).collect::<Vec<_>>().join(".").into(),
        false => part.into(),
    }
}

impl Writer<'_> {
    /// Writes one whose template does not fit, or that has none.
    /// `part` is the property's part of the component's name; `own` says that it has no other.
    pub(super) fn property(
        &mut self,
        part: &str,
        component: &Component,
        wants_quantity: bool,
        own: bool,
    ) -> Result<Option<u32>> {
        let piece = Piece::of(&component.form).filter(|_| !own);
        let link = piece.and_then(|piece| Link::of(piece.first().head()));
        let hollow = link.filter(|link| !link.stored && template::is_hollow(link.body));
        let name = label(part);
        let piece = piece.filter(|_| hollow.is_none());
        let old = piece
            .map(|piece| self.out.instance(piece.origin, piece.first()))
            .transpose()?
            .flatten();
        let file = &self.out.file;
        let old = old.filter(|&old| {
            self.schema
                .entity(file.get(old).name)
                .is_some_and(|e| e.role == Role::Property)
        });
        if let Value::Bulk(_) = component.value {
            return Ok(old);
        }
        let old_name = old.map(|old| file.get(old)).map(|old| {
            old.text(0)
                .filter(|name| !name.is_empty())
                .unwrap_or(VOCABULARY.word(old.name).into())
        });
        let old_name = old_name
            .filter(|name| name == part || [part, stem(part)].contains(&&*component_name([name])));
        if old_name.is_some()
            && old.is_some_and(|old| {
                property::value(file, self.scalars(), file.get(old)).as_ref()
                    == Some(&component.value)
            })
        {
            return Ok(old);
        }
        let name = text(&old_name.unwrap_or(name));
        let value = custom::spelled(&component.value, self.world, own);
        let was_quantity =
            old.is_some_and(|old| self.schema.is_a(file.get(old), "IfcPhysicalQuantity"));
        let changed = old.and_then(|old| self.changed(old, &name, &value));
        let changed = changed.or_else(|| {
            Some(&value)
                .filter(|_| wants_quantity || was_quantity)
                .and_then(|value| self.fresh_quantity(&name, value))
        });
        Ok(changed.or_else(|| self.fresh_property(name, &value)))
    }

    /// A copy of a property with another value, in its old type and unit.
    fn changed(&mut self, old: u32, name: &[u8], value: &Value) -> Option<u32> {
        let file = &self.out.file;
        let instance = file.get(old);
        let entity = self.schema.entity(instance.name)?;
        let unit = property::own_unit(file, self.scalars(), instance);
        let scalars = Scalars {
            unit: unit.as_deref(),
            ..self.scalars()
        };
        let positions = property::value_positions(entity)?;
        let examples = positions.iter().map(|&position| instance.at(position));
        let kind = examples
            .flat_map(|term| std::iter::once(term).chain(term.items()))
            .find_map(|term| match term.head() {
                Token::Typed(kind) => Some(VOCABULARY.word(kind)),
                _ => None,
            });
        let typed = |value: &Value| match value {
            Value::Empty => Some(reference(None)),
            _ => scalars.encode_typed(value, kind?),
        };
        let mut terms: Vec<Vec<u8>> = instance.values.map(|term| term.0.to_vec()).collect();
        *terms.first_mut()? = name.to_vec();
        match *positions {
            [position] if entity.is_a("IfcPhysicalQuantity") => {
                *terms.get_mut(position)? = scalars.encode(value, entity.sort(position))?
            }
            [position] if entity.sort(position).many => {
                *terms.get_mut(position)? = listed(value.members().iter().map(typed))?
            }
            [position] => *terms.get_mut(position)? = typed(value)?,
            _ if !(2..=3).contains(&value.members().len()) => return None,
            _ => {
                for (&position, bound) in positions
                    .iter()
                    .zip(value.members().iter().chain([&Value::Empty]))
                {
                    match terms.get_mut(position) {
                        Some(term) => *term = typed(bound)?,
                        None => (*bound == Value::Empty).then_some(())?,
                    }
                }
            }
        }
        if let Some(position) = entity.position("EnumerationReference") {
            let choices = file.follow(instance.at(position)).at(1);
            if !Term(terms.get(2)?)
                .items()
                .all(|chosen| choices.items().any(|choice| choice == chosen))
            {
                *terms.get_mut(position)? = reference(None);
            }
        }
        let index = self.out.file.reserve();
        self.out
            .put(index, schema::name(entity.name), &terms.concat());
        Some(index)
    }

    fn fresh_quantity(&mut self, name: &[u8], value: &Value) -> Option<u32> {
        let (entity, term) = QUANTITIES.into_iter().find_map(|kind| {
            let entity = self.schema.named(&format!("IfcQuantity{kind}"))?;
            Some((entity, self.scalars().encode(value, entity.sort(3))?))
        })?;
        Some(self.fresh(
            entity.name,
            &[
                ("Name", name.to_vec()),
                (entity.attributes.get(3)?.name, term),
            ],
        ))
    }

    fn fresh_property(&mut self, name: Vec<u8>, value: &Value) -> Option<u32> {
        let scalars = self.scalars();
        let unit = match value.members().first() {
            Some(first @ Value::Quantity(quantity)) if scalars.encode_any(first).is_none() => {
                Some(&*quantity.unit)
            }
            _ => None,
        };
        let scalars = Scalars { unit, ..scalars };
        let (entity, attribute, term) = match value {
            _ if value.members().is_empty() => {
                ("IfcPropertySingleValue", "NominalValue", reference(None))
            }
            Value::List(all) | Value::Set(all) => (
                "IfcPropertyListValue",
                "ListValues",
                listed(all.iter().map(|member| scalars.encode_any(member)))?,
            ),
            _ => (
                "IfcPropertySingleValue",
                "NominalValue",
                scalars.encode_any(value)?,
            ),
        };
        let unit = reference(unit.map(|symbol| self.fresh_unit(symbol)));
        Some(self.fresh(entity, &[("Name", name), (attribute, term), ("Unit", unit)]))
    }
}
