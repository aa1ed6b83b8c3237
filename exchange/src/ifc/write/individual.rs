//! One object with its attributes.

use tenon_concept::{Component, Result, Value};

use super::filling::Filled;
use super::fresh::{reference, references, text};
use super::{Individual, Writer};
use crate::ifc::form::global_id;
use crate::ifc::fragment::{Link, Piece};
use crate::ifc::library::{APPEARANCE, PLACEMENT, component_of};
use crate::ifc::relation::{POSITION, VOIDS, WHOLE};
use crate::ifc::scalar::Scalars;
use crate::ifc::schema::{self, Attribute, Sort};
use crate::ifc::{class, custom};
use crate::step::token::{Cursor, Term};

/// A component under the name that it goes by now, and its property if that is ready.
pub(super) type Named<'a> = (&'a str, &'a Component, Option<Link<'a>>);

impl<'a> Writer<'a> {
    /// Settles each individual's entity and gives it an index. An opening cannot stand alone.
    pub(super) fn admit(&mut self, mut individuals: Vec<Individual<'a>>) -> Vec<Individual<'a>> {
        individuals.retain_mut(|individual| {
            let host = individual.object.value(VOIDS).and_then(Value::as_reference);
            if host.is_some_and(|host| !self.given.contains_key(&host.object)) {
                self.warn(
                    individual.object,
                    "left out, since the element that it voids is not in the file",
                );
                return false;
            }
            if !self.has_imported_class(individual) {
                let Some(entity) = class::instantiable(self.schema, individual.entity) else {
                    return false;
                };
                if entity.name != individual.entity.name {
                    self.warn(
                        individual.object,
                        format!(
                            "written as {}, the nearest to {}",
                            entity.name, individual.entity.name
                        ),
                    );
                }
                individual.entity = entity;
                self.retyped.insert(individual.id);
            }
            let is_new = !self.indices.contains_key(&individual.id);
            self.indices
                .entry(individual.id)
                .or_insert_with(|| (self.out.file.reserve(), individual.entity));
            is_new
        });
        individuals
    }

    /// Whether the individual is still of the entity that its file gave it, known or not.
    fn has_imported_class(&self, individual: &Individual) -> bool {
        let form = individual
            .form
            .as_ref()
            .filter(|form| form.origin.schema.code == self.schema.code);
        form.is_some_and(|form| match self.schema.entity(form.class) {
            Some(entity) => std::ptr::eq(entity, individual.entity),
            None => individual.entity.is_abstract || individual.entity.name == "IfcTypeProduct",
        })
    }

    pub(super) fn individual(
        &mut self,
        individual: &Individual<'a>,
        filled: &Filled,
    ) -> Result<()> {
        let (object, entity) = (individual.object, individual.entity);
        let Some(&(index, _)) = self.indices.get(&individual.id) else {
            return Ok(());
        };
        let form = individual
            .form
            .as_ref()
            .filter(|_| !self.retyped.contains(&individual.id));
        let count = form.map_or(entity.attributes.len(), |form| form.count);

        let mut held: Vec<Option<&Component>> = vec![None; count.max(entity.attributes.len())];
        let mut properties: Vec<Named> = Vec::with_capacity(object.components.len());
        for (at, component) in object.components.iter().enumerate() {
            let (name, link) = (individual.name_of(component), filled.link(at));
            if name == APPEARANCE && matches!(component.value, Value::Bulk(_)) {
                continue;
            }
            if link.is_some() || name.contains('.') {
                properties.push((name, component, link));
            } else if let Some(place) =
                position(individual, name).and_then(|position| held.get_mut(position))
            {
                *place = Some(component);
            } else if !(name == POSITION && object.component(WHOLE).is_some()
                || self.relation(individual, name, component)?)
            {
                properties.push((name, component, link));
            }
        }
        let address = object
            .binding()
            .filter(|_| individual.custom.is_some())
            .map(|binding| self.world.address(&binding.concept));
        let address =
            address.map(|address| Component::extra(custom::CONCEPT, Value::Text(address)));
        properties.extend(
            address
                .iter()
                .map(|address| (custom::CONCEPT, address, None)),
        );

        let guid = global_id(individual.id, object);
        let mut values = match &individual.form {
            Some(form) if form.guid.text().is_none_or(|own| own == guid) => form.guid.0.to_vec(),
            _ => text(&guid),
        };
        let history = individual
            .form
            .as_ref()
            .map(|form| self.out.instance(form.origin, form.history))
            .transpose()?
            .flatten();
        self.history = self.history.or(history);
        values.extend(if form.is_some() || history.is_some() {
            reference(history)
        } else {
            self.needed_history()
        });
        let listed = self.sets(individual, index, &guid, &properties)?;

        let count = held
            .iter()
            .rposition(Option::is_some)
            .map_or(count, |last| count.max(last + 1));
        for (position, component) in held.into_iter().enumerate().take(count).skip(2) {
            let attribute = entity.attributes.get(position);
            let term = component
                .map(|component| self.attribute(individual, index, attribute, component))
                .transpose()?
                .flatten();
            let stays_blank =
                form.is_some_and(|form| position < 64 && form.blanks >> position & 1 == 1);
            values.extend(match (term, attribute) {
                (
                    term,
                    Some(Attribute {
                        name: "HasPropertySets",
                        ..
                    }),
                ) if !listed.is_empty() => references(
                    Term(&term.unwrap_or_default())
                        .targets()
                        .chain(listed.iter().copied()),
                ),
                (Some(term), _) => term,
                (None, Some(attribute)) if !stays_blank => {
                    self.missing(individual, attribute, form.is_some())
                }
                (None, _) => reference(None),
            });
        }
        self.out.put(
            index,
            form.map_or(schema::name(entity.name), |form| form.class),
            &values,
        );
        Ok(())
    }

    fn missing(
        &mut self,
        individual: &Individual,
        attribute: &Attribute,
        imported: bool,
    ) -> Vec<u8> {
        let needed = individual.entity.is_a("IfcProject") && !(imported && attribute.optional);
        match attribute.name {
            "UnitsInContext" if needed => self.needed_units(),
            "RepresentationContexts" if needed => self.needed_contexts(),
            "Name" if !imported && (needed || individual.entity.is_a("IfcTypeObject")) => {
                text(&individual.object.name)
            }
            _ => self.blank(attribute),
        }
    }

    fn attribute(
        &mut self,
        individual: &Individual,
        index: u32,
        attribute: Option<&Attribute>,
        component: &Component,
    ) -> Result<Option<Vec<u8>>> {
        let sort = attribute.map_or(Sort::UNKNOWN, |attribute| attribute.sort);
        let piece = Piece::of(&component.form);
        if let (Value::Bulk(_), Some(piece)) = (&component.value, piece) {
            return Ok(match component.apart && component.name == PLACEMENT {
                true => self
                    .placement(individual.id, individual.object)?
                    .map(|placement| reference(Some(placement))),
                false => Cursor(&self.out.terms(piece, index)?)
                    .next()
                    .map(|term| term.0.to_vec()),
            });
        }
        let scalars: Scalars = self.scalars();
        let literal = piece
            .map(Piece::first)
            .filter(|_| !self.retyped.contains(&individual.id));
        let literal =
            literal.filter(|&term| scalars.decode(term, sort).as_ref() == Some(&component.value));
        let term = literal
            .map(|term| term.0.to_vec())
            .or_else(|| scalars.encode(&component.value, sort));
        let term = term.or_else(|| self.other_value(&component.value, sort));
        if term.is_none() && component.value != Value::Empty {
            self.warn(
                individual.object,
                format!(
                    "{} is left out: {} cannot hold its value",
                    component.name, individual.entity.name
                ),
            );
        }
        Ok(term)
    }

    /// A value that a user gave an attribute which takes objects, or one of several types.
    fn other_value(&self, value: &Value, sort: Sort) -> Option<Vec<u8>> {
        if let schema::Kind::Select(members) = sort.kind
            && let Some(term) = members
                .split(' ')
                .find_map(|name| self.scalars().encode_typed(value, name))
        {
            return Some(term).filter(|_| !sort.many);
        }
        let targets = value
            .members()
            .iter()
            .filter_map(|member| self.indices.get(&member.as_reference()?.object));
        let mut targets = targets
            .filter(|(_, entity)| self.schema.admits(sort, entity))
            .map(|(index, _)| *index)
            .peekable();
        let first = *targets.peek()?;
        Some(if sort.many {
            references(targets)
        } else {
            reference(Some(first))
        })
    }
}

/// The position of the attribute that a component stands for.
fn position(individual: &Individual, name: &str) -> Option<usize> {
    let attributes = &individual.entity.attributes;
    let beyond = || {
        name.strip_prefix("Attribute")?
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|at| *at >= attributes.len())
    };
    attributes
        .iter()
        .position(|attribute| component_of(attribute.name) == name)
        .filter(|at| *at >= 2)
        .or_else(beyond)
}
