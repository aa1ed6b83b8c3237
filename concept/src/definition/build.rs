//! Turns the parts of a definition file into objects.

use super::{ConceptText, IndividualText, LimitsText, SlotText, place};
use crate::{
    Base, Binding, Component, ComponentId, Concepts, Context, Error, Input, Kind, Limits, Object,
    ObjectId, Place, Reference, Result, Slot, Traits, Unit, Value, World,
};

/// A concept with its parents alone: enough for others in the file to refer to it.
pub fn concept_frame(text: &ConceptText, at: &Place, world: &dyn World) -> Result<Object> {
    let parents = text.extends.iter().map(|parent| world.lookup(parent, at));
    let parents = parents
        .collect::<Result<_>>()
        .at(|| place(text.line, &text.name))?;
    let traits = Traits {
        parents,
        synonyms: text.synonyms.clone(),
        limits: Limits::default(),
    };
    Ok(Object::new(
        &at.space,
        &text.name,
        Kind::Concept(Box::new(traits)),
    ))
}

/// The whole concept, once its frame and its parents are in the world. `old` is its last state.
pub fn concept_object(
    text: &ConceptText,
    id: ObjectId,
    old: Option<&Object>,
    at: &Place,
    world: &dyn World,
) -> Result<Object> {
    let concepts = Concepts::new(world);
    let mut object = concept_frame(text, at, world)?;
    let itself = Reference::to(at.namespace, id);
    let limits = limits(&text.limits, itself, at, &concepts).at(|| place(text.line, &text.name))?;
    if let Kind::Concept(traits) = &mut object.kind {
        traits.limits = limits;
    }
    let renamed: Vec<&str> = text
        .has
        .iter()
        .filter_map(|slot| slot.was.as_deref())
        .collect();
    for has in &text.has {
        let value = slot(has, at, &concepts)
            .at(|| place(has.line, &format!("{}.{}", text.name, has.name)))?;
        let earlier = old.and_then(|old| {
            let same = old
                .component(&has.name)
                .filter(|_| has.was.is_some() || !renamed.contains(&has.name.as_str()));
            same.or_else(|| old.component(has.was.as_deref()?))
        });
        let mut component = Component::new(&has.name, Value::Slot(Box::new(value)));
        let taken = old.into_iter().chain([&object]);
        let id = earlier.map_or_else(
            || slot_id(id, &object, &has.name, taken, &concepts),
            Component::id,
        );
        component.identify(&has.name, id);
        object.components.push(component);
    }
    Ok(object)
}

/// The id for a concept's new component: the inherited one's, else one that follows from the
/// concept and the name, so that a revival, or the same addition made twice, is one component.
pub fn slot_id<'a>(
    concept: ObjectId,
    object: &Object,
    name: &str,
    taken: impl Iterator<Item = &'a Object> + Clone,
    concepts: &Concepts,
) -> ComponentId {
    let parents = object
        .traits()
        .into_iter()
        .flat_map(|traits| &traits.parents);
    let mut inherited = parents
        .filter_map(|parent| Some(concepts.get(&Binding::to(*parent)).ok()?.member(name)?.id));
    inherited.next().unwrap_or_else(|| {
        let mut id = ComponentId::of(&format!("{concept}/{name}"));
        while taken
            .clone()
            .flat_map(|object| &object.components)
            .any(|held| held.id() == id)
        {
            id = id.next();
        }
        id
    })
}

pub fn slot(text: &SlotText, at: &Place, concepts: &Concepts) -> Result<Slot> {
    let target = concepts.world.lookup(&text.is, at)?;
    let limits = limits(&text.limits, target, at, concepts)?;
    let mut slot = Slot {
        count: text.count,
        part: text.part,
        limits,
        synonyms: text.synonyms.clone(),
        ..Slot::to(target)
    };
    if let Some(default) = &text.default {
        slot.default = Some(
            concepts
                .read_value(&Binding::to(target), &slot, default, at)
                .at(|| "its default")?,
        );
    }
    Ok(slot)
}

fn limits(text: &LimitsText, target: Reference, at: &Place, concepts: &Concepts) -> Result<Limits> {
    let concept = concepts.get(&Binding::to(target))?;
    if *text == LimitsText::default() {
        return Ok(Limits::default());
    }
    let base = concept.base.ok_or_else(|| {
        Error::invalid(format!(
            "{} is not a property, so it has no range, choices or unit",
            concept.name()
        ))
        .hint("use or extend Text, Number, Length or another property")
    })?;
    if let Some(unit) = &text.unit {
        let dimension = Unit::parse(unit).map(|unit| unit.dimension);
        if !matches!(base, Base::Quantity(wanted) if wanted.is_none() || wanted == dimension) {
            return Err(
                Error::invalid(format!("`{unit}` is not a unit of {}", base.name()))
                    .hint("give one that is, or use the target Quantity"),
            );
        }
    }
    let mut plain = Slot::to(base.reference());
    plain.limits.unit = text
        .unit
        .clone()
        .or_else(|| concept.limits().find_map(|l| l.unit.clone()));
    let read = |key: &str, input: &Input| {
        concepts
            .read_value(&Binding::to(target), &plain, input, at)
            .at(|| key)
    };
    let limits = Limits {
        min: text
            .min
            .as_ref()
            .map(|input| read("min", input))
            .transpose()?,
        max: text
            .max
            .as_ref()
            .map(|input| read("max", input))
            .transpose()?,
        one_of: text
            .one_of
            .iter()
            .map(|input| read("one_of", input))
            .collect::<Result<_>>()?,
        unit: text.unit.clone(),
    };
    match limits
        .min
        .as_ref()
        .zip(limits.max.as_ref())
        .map(|(min, max)| min.compare(max))
    {
        Some(None | Some(std::cmp::Ordering::Greater)) => {
            Err(Error::invalid("no value lies between min and max").hint("correct one of them"))
        }
        _ => Ok(limits),
    }
}

/// The individual as described. If `old` has the same concept, it stays on its majors and its
/// extras stay extras. What a definition file cannot express (shapes, say) is kept.
pub fn individual_object(
    text: &IndividualText,
    old: Option<&Object>,
    at: &Place,
    concepts: &Concepts,
) -> Result<Object> {
    let here = || place(text.line, &text.name);
    let concept = concepts.world.lookup(&text.is, at).at(here)?;
    let stays = |old: &&Binding| {
        old.concept.object == concept.object
            && (concept.pin == crate::Pin::Logical || concept.pin == old.concept.pin)
    };
    let kept = old.and_then(Object::binding).filter(stays);
    let binding = kept
        .map_or_else(|| concepts.bind(concept), |kept| concepts.complete(kept))
        .at(here)?;
    let loaded = concepts.get(&binding)?;
    let mut object = Object::new(&at.space, &text.name, Kind::Individual(binding));
    if let Some(old) = old.filter(|old| old.binding().is_some()) {
        object.form = old.form.clone();
        object.origin.clone_from(&old.origin);
        let named = |held: &Component| text.has.iter().any(|has| has.name == loaded.name_of(held));
        let unwritable =
            |held: &Component| Input::of(&held.value, Base::Thing, &|_| String::new()).is_none();
        let keep = |held: &&Component| unwritable(held) || (kept.is_some() && named(held));
        object.components = old.components.iter().filter(keep).cloned().collect();
    }
    for has in &text.has {
        concepts
            .assign(&mut object, &has.name, &has.input, at)
            .at(|| place(has.line, &text.name))?;
    }
    Ok(object)
}
