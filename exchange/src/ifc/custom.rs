//! What IFC has no place for: a user's concept, and components outside any property set. They are
//! written as the properties of one set, and taken out of it again when a file comes back.

use rayon::prelude::*;
use tenon_concept::{
    Component, Concepts, Input, Kind, Object, ObjectId, Place, Result, Value, World,
};

use super::class;
use super::source::Context;

pub(super) const OWN_SET: &str = "Tenon_Components";
/// The property that holds the concept's address.
pub(super) const CONCEPT: &str = "(concept)";

/// A value with its references as `@address`. In the own set, other text that starts with `@`
/// gets a second one.
pub(super) fn spelled(value: &Value, world: &dyn World, own: bool) -> Value {
    match value {
        Value::Ref(_) | Value::File(_) => Value::Text(value.words(world)),
        Value::Text(text) if own && text.starts_with('@') => Value::Text(format!("@{text}")),
        Value::Set(all) | Value::List(all) => Value::List(
            all.iter()
                .map(|member| spelled(member, world, own))
                .collect(),
        ),
        _ => value.clone(),
    }
}

fn unspelled(value: &Value, world: &dyn World, place: &Place) -> Result<Value> {
    Ok(
        match (
            value,
            value.as_text().and_then(|text| text.strip_prefix('@')),
        ) {
            (_, Some(text)) if text.starts_with('@') => Value::Text(text.into()),
            (_, Some(address)) => Value::reference(world.lookup(address, place)?),
            (Value::List(all), _) => Value::Set(
                all.iter()
                    .map(|member| unspelled(member, world, place))
                    .collect::<Result<_>>()?,
            ),
            _ => value.clone(),
        },
    )
}

fn own_name(component: &Component) -> Option<&str> {
    component.name.strip_prefix(OWN_SET)?.strip_prefix('.')
}

/// Gives objects back their concepts and own components. What cannot be found stays a property,
/// and the cause is given with the object's place in the list.
pub(super) fn restore(
    objects: &mut [(ObjectId, Object)],
    world: &dyn World,
    context: Context,
) -> Vec<(usize, String)> {
    let concepts = Concepts::new(world);
    let place = Place {
        namespace: context.namespace,
        space: context.space.into(),
    };
    let mut causes = Vec::new();
    let has_own = |object: &Object| object.components.iter().any(|c| own_name(c).is_some());
    let all = objects.par_iter_mut().map(|(_, object)| object).enumerate();
    let marked: Vec<_> = all.filter(|(_, object)| has_own(object)).collect();
    for (at, object) in marked {
        if let Err(error) = restore_concept(object, &concepts, world, &place) {
            causes.push((
                at,
                format!("{OWN_SET} is read as an ordinary property set: {error}"),
            ));
            continue;
        }
        let own: Vec<Component> = object
            .components
            .extract_if(.., |component| own_name(component).is_some())
            .collect();
        for component in own {
            let name = tenon_concept::name_parts(own_name(&component).unwrap_or_default())
                .collect::<String>();
            let restored = unspelled(&component.value, world, &place).and_then(|value| match value
                .as_text()
            {
                // A date is text in the file; only its concept can tell.
                Some(text) => concepts
                    .assign_value(object, &name, value.clone())
                    .or_else(|_| {
                        concepts.assign(object, &name, &Input::String(text.into()), &place)
                    }),
                None => concepts.assign_value(object, &name, value),
            });
            if let Err(error) = restored {
                causes.push((
                    at,
                    format!(
                        "{} is read as an ordinary property: {error}",
                        component.name
                    ),
                ));
                object.components.push(component);
            }
        }
    }
    causes
}

fn restore_concept(
    object: &mut Object,
    concepts: &Concepts,
    world: &dyn World,
    place: &Place,
) -> Result<()> {
    let is_address = |component: &Component| own_name(component) == Some(CONCEPT);
    let Some(address) = object
        .components
        .iter()
        .find(|c| is_address(c))
        .and_then(|c| c.value.as_text())
    else {
        return Ok(());
    };
    let binding = concepts.bind(world.lookup(address, place)?)?;
    let concept = concepts.get(&binding)?;
    let written = object
        .binding()
        .and_then(|own| class::builtin(&own.concept));
    let fits =
        written
            .zip(class::inherited(&concept))
            .is_some_and(|((schema, own), (_, inherited))| {
                own.is_a(inherited.name)
                    || class::instantiable(schema, inherited)
                        .is_some_and(|nearest| nearest.name == own.name)
            });
    if !fits {
        return Err(tenon_concept::Error::invalid(format!(
            "{address} does not extend the element's class"
        )));
    }
    object.kind = Kind::Individual(binding);
    object.components.retain(|component| !is_address(component));
    for component in &mut object.components {
        match concept.member(&component.name) {
            Some(member) if component.name.contains('.') => {
                component.identify(&member.name, member.id);
                component.extra = false;
            }
            member => component.extra |= member.is_none(),
        }
    }
    Ok(())
}
