//! The IFC entity behind an individual's concept.

use tenon_concept::{Concept, NamespaceId, Object, Reference, World};

use super::form::ObjectForm;
use super::schema::{Entity, Role, Schema, TABLES};

/// Whether an object can be in an IFC file at all: a file's remainder, or an individual of an
/// IfcObjectDefinition or of a concept that extends one.
pub fn is_ifc(object: &Object, world: &dyn World) -> bool {
    let Some(binding) = object.binding() else {
        return object.is_remainder() && ObjectForm::of(object).is_some();
    };
    match binding.concept.is_builtin() {
        true => builtin(&binding.concept).is_some(),
        false => Concept::load(world, binding).is_ok_and(|concept| inherited(&concept).is_some()),
    }
}

/// The schema and the kind of object that a built-in concept stands for.
pub(super) fn builtin(concept: &Reference) -> Option<(&'static Schema, &'static Entity)> {
    let code = TABLES
        .iter()
        .position(|(name, _)| NamespaceId::library(name) == concept.namespace)?;
    let schema = Schema::get(code)?;
    Some((
        schema,
        schema
            .concept(concept.object)
            .filter(|entity| entity.role == Role::Object)?,
    ))
}

/// The nearest kind of object among a concept's ancestors.
pub(super) fn inherited(concept: &Concept) -> Option<(&'static Schema, &'static Entity)> {
    let ancestors = concept.lineage.iter().map(|ancestor| ancestor.reference());
    ancestors
        .chain(concept.unknown.iter().copied())
        .find_map(|ancestor| builtin(&ancestor))
}

/// The entity nearest to `entity`, which may be of another schema, that `schema` can instantiate.
pub(super) fn instantiable(schema: &'static Schema, entity: &Entity) -> Option<&'static Entity> {
    let nearest = entity
        .lineage
        .iter()
        .find_map(|ancestor| schema.named(ancestor))?;
    let stand_ins = [
        "IfcBuildingElementProxy",
        "IfcBuildingElementProxyType",
        "IfcSpace",
    ];
    let preferred =
        std::iter::once(nearest).chain(stand_ins.into_iter().filter_map(|name| schema.named(name)));
    let fits = |candidate: &&Entity| !candidate.is_abstract && candidate.is_a(nearest.name);
    preferred.chain(schema.entities()).find(fits)
}
