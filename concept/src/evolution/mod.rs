//! Evolution: moving individuals to another concept, or to another major of their own.

mod flaw;
mod lift;
mod rule;

pub use flaw::{Flaw, Problem, flaws};
pub use lift::Lift;
pub use rule::Rules;

use crate::{
    Base, Binding, Component, Concepts, Context, Error, Kind, Member, Object, Pin, Place, Quantity,
    Reference, Result, Value,
};

/// Moves individuals by one set of rules.
pub struct Mover<'a> {
    pub concepts: &'a Concepts<'a>,
    pub rules: &'a Rules,
    /// Where the addresses in rules are looked up.
    pub from: &'a Place,
}

/// A component on its way, under the name that it goes by now.
struct Moving {
    component: Component,
    /// The member that it is to fill.
    member: Option<Member>,
    /// Whether it is an extra that a rule has touched, or a member under a binding that changes.
    must_fit: bool,
}

impl Binding {
    /// Whether `latest` holds a later major of the concept, or of a parent or target.
    pub fn is_behind(&self, latest: &Self) -> bool {
        let later = |(id, old): &(_, u32)| latest.majors.iter().any(|m| m.0 == *id && m.1 > *old);
        self.concept.pin < latest.concept.pin || self.majors.iter().any(later)
    }
}

impl Concepts<'_> {
    /// The binding that a migration leads to: the present majors, or this major of the concept.
    pub fn destination(&self, binding: &Binding, major: Option<u32>) -> Result<Binding> {
        let pin = major.map_or(Pin::Logical, Pin::Major);
        let latest = self.bind(binding.concept.pinned(pin))?;
        match binding.is_behind(&latest) && binding.concept.pin <= latest.concept.pin {
            true => Ok(latest),
            false => self.complete(binding),
        }
    }
}

fn binding_of(object: &Object) -> Result<&Binding> {
    object.binding().ok_or_else(|| {
        Error::invalid(format!("{} is a concept, not an individual", object.name))
            .hint("change a concept with `tenon set` or `tenon apply`")
    })
}

impl Mover<'_> {
    /// The individual as one of another concept. A value that this one refuses is an error.
    pub fn retype(&self, object: &Object, concept: Reference) -> Result<Object> {
        let old = self.concepts.get(binding_of(object)?);
        // A built-in concept has one id in all libraries, and an individual keeps to its own.
        let roots = old.iter().flat_map(|old| &old.lineage);
        let mut kin = roots.filter(|root| concept.is_builtin() && root.namespace.is_library());
        let held = |one: &Reference| self.concepts.world.resolve(one).is_ok_and(|r| r.is_some());
        let own = kin
            .next()
            .map(|root| Reference::to(root.namespace, concept.object));
        let binding = self.concepts.bind(own.filter(held).unwrap_or(concept))?;
        self.rebind(object, binding, true)
    }

    /// The individual under a [`Concepts::destination`]. Its extras fill the components of their
    /// name if they fit. If the majors are the same, rules apply only to extras, so that a second
    /// migration changes nothing.
    pub fn migrate(&self, object: &Object, destination: &Binding) -> Result<Object> {
        let moves = binding_of(object)?.is_behind(destination);
        self.rebind(object, destination.clone(), moves)
    }

    /// Makes an extra the component of that name, which the concept has by now.
    fn adopt(&self, object: &mut Object, name: &str) -> Result<()> {
        let binding = self.concepts.complete(binding_of(object)?)?;
        let concept = self.concepts.get(&binding)?;
        let held = object
            .components
            .iter_mut()
            .find(|held| held.extra && held.name == name);
        if let Some((held, member)) = held.zip(concept.member(name)) {
            self.fill(held, member, &binding).at(|| name)?;
        }
        object.kind = Kind::Individual(binding);
        Ok(())
    }

    fn rebind(&self, object: &Object, binding: Binding, moves: bool) -> Result<Object> {
        let earlier = binding_of(object)?;
        let retyped = earlier.concept.object != binding.concept.object;
        let (old, new) = (
            self.concepts.get(earlier).ok(),
            self.concepts.get(&binding)?,
        );
        let mut moving = Vec::with_capacity(object.components.len());
        for held in &object.components {
            let was = old.as_ref().and_then(|old| old.member_of(held));
            let member = new.member_of(held);
            // What a file format declares was read by its own rules, whatever the schema.
            let settled = was.zip(member).is_some_and(|(was, is)| {
                is.declared_in.is_builtin() && was.declared_in.object == is.declared_in.object
            });
            let mut component = held.clone();
            if let Some(was) = was {
                component.identify(&was.name, was.id);
            }
            let must_fit = moves && !settled && (retyped || !held.extra);
            moving.push(Moving {
                component,
                member: member.cloned(),
                must_fit,
            });
        }
        self.rules
            .apply(&mut moving, &new, moves, self.concepts.world)?;
        for at in 0..moving.len() {
            let taken = |member: &&Member| {
                let mut filled = moving.iter().filter_map(|other| other.member.as_ref());
                filled.any(|other| other.id == member.id)
            };
            if moving[at].member.is_none() {
                let named = new.member(&moving[at].component.name);
                moving[at].member = named.filter(|member| !taken(member)).cloned();
            }
        }
        let mut components = Vec::with_capacity(moving.len());
        for Moving {
            mut component,
            member,
            must_fit,
        } in moving
        {
            match member {
                Some(member) if must_fit => self
                    .fill(&mut component, &member, &binding)
                    .at(|| &member.name)?,
                // An extra that does not fit stays one.
                Some(member) if component.extra => {
                    drop(self.fill(&mut component, &member, &binding))
                }
                Some(_) => {}
                None => component.extra |= moves,
            }
            components.push(component);
        }
        separate_ids(&mut components);
        let mut moved = Object {
            components,
            form: object.form.clone(),
            origin: object.origin.clone(),
            ..Object::new(&object.space, &object.name, Kind::Individual(binding))
        };
        for (name, input) in &self.rules.defaults {
            let declared = new.member(name).is_some();
            if declared
                && moved
                    .components
                    .iter()
                    .all(|held| new.name_of(held) != name)
            {
                self.concepts.assign(&mut moved, name, input, self.from)?;
            }
        }
        Ok(moved)
    }

    /// Makes a component fill a member, or leaves it as it was. A bare number takes the member's
    /// unit, as it does when it is typed.
    fn fill(&self, held: &mut Component, member: &Member, binding: &Binding) -> Result<()> {
        let (slot, mut value) = (&member.slot, held.value.clone());
        let target = self.concepts.get(&binding.target(slot)).ok();
        let base = target.as_ref().and_then(|target| target.base);
        let limits = target.iter().flat_map(|target| target.limits());
        let unit = std::iter::once(&slot.limits)
            .chain(limits)
            .find_map(|l| l.unit.as_ref());
        if let (Some(Base::Quantity(_)), Some(unit), Some(number)) = (base, unit, value.as_number())
        {
            value = Value::Quantity(Quantity::new(number, unit));
        }
        if value != Value::Empty && !(slot.count.is_many() && matches!(value, Value::List(_))) {
            value = slot.arrange(value);
        }
        self.concepts.check_value(binding, slot, &value)?;
        (held.value, held.extra) = (value, false);
        held.identify(&member.name, member.id);
        Ok(())
    }
}

/// Gives another id to each extra that shares its own with a member or an earlier extra.
fn separate_ids(components: &mut [Component]) {
    let members = components.iter().filter(|held| !held.extra);
    let mut taken: std::collections::HashSet<_> = members.map(Component::id).collect();
    for extra in components.iter_mut().filter(|held| held.extra) {
        while !taken.insert(extra.id()) {
            extra.id = Some(extra.id().next());
        }
    }
}
