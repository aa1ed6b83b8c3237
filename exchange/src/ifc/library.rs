//! The entities of each schema as built-in concepts.

use std::sync::LazyLock;

use tenon_concept::{
    Base, Component, Count, Kind, Library, Object, Reference, Slot, Traits, Unit, Value,
};

use super::relation::{Holds, RELATIONS, Relation, relating};
use super::schema::{self, Attribute, Entity, Role, Schema, Sort, TABLES};
use super::units::si_symbol;

pub(super) const PLACEMENT: &str = "placement";
pub(super) const APPEARANCE: &str = "appearance";
pub(super) const SHAPE: &str = "shape";

/// The libraries `ifc2x3`, `ifc4`, `ifc4x1`, `ifc4x2` and `ifc4x3`, in that order.
pub fn libraries() -> &'static [Library] {
    static LIBRARIES: LazyLock<Vec<Library>> =
        LazyLock::new(|| (0..TABLES.len()).map(library).collect());
    &LIBRARIES
}

fn library(code: usize) -> Library {
    let names = move || {
        Schema::get(code)
            .into_iter()
            .flat_map(Schema::entities)
            .map(|e| e.name.into())
            .collect()
    };
    Library::new(TABLES[code].0, names, move |name| {
        let found = Schema::get(code).and_then(|schema| Some(concept(schema, schema.named(name)?)));
        found.unwrap_or_else(|| Object::new("", name, Kind::Concept(Box::default())))
    })
}

/// The name of the component that holds an object's attribute.
pub(super) fn component_of(attribute: &'static str) -> &'static str {
    match attribute {
        "ObjectPlacement" => PLACEMENT,
        "Representation" => SHAPE,
        _ => attribute,
    }
}

fn concept(schema: &Schema, entity: &Entity) -> Object {
    let parent = entity
        .lineage
        .get(1)
        .and_then(|parent| schema.named(parent));
    let parents = parent
        .iter()
        .map(|parent| Reference::builtin(schema.name, parent.name))
        .collect();
    let mut object = Object::new(
        "",
        entity.name,
        Kind::Concept(Box::new(Traits {
            parents,
            ..Traits::default()
        })),
    );
    let own = entity
        .attributes
        .iter()
        .skip(parent.map_or(0, |parent| parent.attributes.len()));
    let shown = own
        .filter(|own| !entity.role.has_guid() || !matches!(own.name, "GlobalId" | "OwnerHistory"));
    let attributes = shown.map(|attribute| (component_of(attribute.name), slot(attribute)));
    let relations = RELATIONS
        .iter()
        .filter(|relation| entity.role == Role::Object && relation.owner == entity.name);
    let relations = relations.map(|relation| (relation.component, relation_slot(schema, relation)));
    let component = |(name, slot)| Component::new(name, Value::Slot(Box::new(slot)));
    object.components = attributes.chain(relations).map(component).collect();
    object
}

/// The kind of value that an attribute's component holds.
pub(super) fn base(sort: Sort) -> Base {
    match sort.kind {
        _ if sort.many => Base::Thing,
        schema::Kind::Text | schema::Kind::Enumeration(_) => Base::Text,
        schema::Kind::Integer => Base::Integer,
        schema::Kind::Boolean => Base::Boolean,
        schema::Kind::Real => match si_symbol(sort.name).and_then(Unit::parse) {
            Some(unit) => Base::Quantity(Some(unit.dimension)),
            None if sort.name.ends_with("Measure") && !sort.name.ends_with("RatioMeasure") => {
                Base::Thing
            }
            None => Base::Number,
        },
        _ => Base::Thing,
    }
}

fn slot(attribute: &Attribute) -> Slot {
    let mut slot = Slot::to(base(attribute.sort).reference());
    slot.count = if attribute.optional {
        Count::OPTIONAL
    } else {
        Count::ONE
    };
    if let (schema::Kind::Enumeration(values), false) = (attribute.sort.kind, attribute.sort.many) {
        slot.limits.one_of = values
            .split(' ')
            .map(|value| Value::Text(value.into()))
            .collect();
    }
    slot
}

/// The entity that a relation's component must refer to.
pub(super) fn target<'a>(schema: &'a Schema, relation: &Relation) -> Option<&'a Entity> {
    let entity = schema
        .named(relation.entities.first()?)
        .filter(|_| relation.holds != Holds::Bulk)?;
    schema.named(entity.sort(relating(entity)?).name)
}

fn relation_slot(schema: &Schema, relation: &Relation) -> Slot {
    let target =
        target(schema, relation).map(|entity| Reference::builtin(schema.name, entity.name));
    let mut slot = Slot::to(target.unwrap_or(Base::Thing.reference()));
    if relation.holds == Holds::Many {
        slot.count = Count::ANY;
    }
    slot
}
