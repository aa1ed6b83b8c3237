//! Reading values into an individual, and holding them against its concept.

use crate::{
    Base, Binding, Component, Concepts, Context, Error, Exact, Input, Kind, Member, Object, Place,
    Result, Slot, Value, same_value,
};
use rustc_hash::FxBuildHasher;
use std::collections::HashMap;
use std::hash::BuildHasher;

impl Concepts<'_> {
    /// Reads an input as a value for a component, and checks it.
    pub fn read_value(
        &self,
        binding: &Binding,
        slot: &Slot,
        input: &Input,
        from: &Place,
    ) -> Result<Value> {
        let target = self.get(&binding.target(slot)).ok();
        let base = target
            .as_ref()
            .and_then(|target| target.base)
            .unwrap_or(Base::Thing);
        let limits = target.iter().flat_map(|target| target.limits());
        let unit = std::iter::once(&slot.limits)
            .chain(limits)
            .find_map(|l| l.unit.as_deref());
        let read = |input: &Input| input.read(base, unit, self.world, from);
        let value = match input.members(slot.count.is_many()) {
            Some(members) => Value::List(members.iter().map(read).collect::<Result<_>>()?),
            None => read(input)?,
        };
        let value = slot.arrange(value);
        self.check_value(binding, slot, &value)?;
        Ok(value)
    }

    /// Refuses a value of the wrong kind, out of range, or with too many members.
    pub fn check_value(&self, binding: &Binding, slot: &Slot, value: &Value) -> Result<()> {
        let target = self.get(&binding.target(slot)).ok();
        let base = target.as_ref().and_then(|target| target.base);
        if base == Some(Base::Thing)
            && slot.limits == crate::Limits::default()
            && !slot.count.is_many()
        {
            return Ok(());
        }
        let members = value.members();
        if slot
            .count
            .max
            .is_some_and(|max| members.len() > max as usize)
        {
            return Err(Error::invalid(format!(
                "{} values are too many for the count {}",
                members.len(),
                slot.count
            ))
            .hint("give fewer, or widen the concept"));
        }
        for member in members {
            match (base, member) {
                (_, Value::Bulk(_)) => continue,
                (_, Value::Ref(reference)) if reference.component.is_some() => {
                    let found = self.world.resolve(reference)?;
                    let mut components = found.iter().flat_map(|found| &found.object.components);
                    let held = components.find(|held| Some(held.id()) == reference.component);
                    // One step only, so that components which refer to each other end.
                    if let Some(held) = held.filter(|held| held.value.references().is_empty()) {
                        self.check_value(binding, slot, &held.value)?;
                    }
                    continue;
                }
                (Some(base), _) if !base.holds(member) => return Err(self.wrong_kind(member, base)),
                (Some(_), _) => {}
                (None, _) => self.check_link(slot, member)?,
            }
            let limits = target.iter().flat_map(|target| target.limits());
            std::iter::once(&slot.limits)
                .chain(limits)
                .try_for_each(|l| l.check(member, self.world))?;
        }
        Ok(())
    }

    fn wrong_kind(&self, value: &Value, base: Base) -> Error {
        let hint = match base {
            Base::Quantity(_) if value.as_number().is_some() => {
                "give its unit too, such as 900 mm".into()
            }
            Base::Quantity(_) => format!("give it in a unit of {}", base.name().to_lowercase()),
            Base::Text => "put it in quotes".into(),
            Base::Boolean => "write true or false".into(),
            Base::File => "attach one with `tenon set ADDRESS --file NAME=PATH`".into(),
            _ => format!("give a value of the kind {}", base.name()),
        };
        Error::invalid(format!(
            "`{}` is not of the kind {}",
            value.words(self.world),
            base.name()
        ))
        .hint(hint)
    }

    fn check_link(&self, slot: &Slot, value: &Value) -> Result<()> {
        let wanted = || self.world.address(&slot.target.logical());
        let Value::Ref(reference) = value else {
            if self.world.resolve(&slot.target)?.is_none() {
                return Ok(());
            }
            return Err(Error::invalid(format!(
                "`{}` is not a reference to a {}",
                value.words(self.world),
                wanted()
            ))
            .hint("write NAME=@ADDRESS, or { ref = \"ADDRESS\" } in a definition file"));
        };
        let Some(found) = self.world.resolve(reference)? else {
            return Ok(());
        };
        let fits = match found.object.binding().map(|binding| self.get(binding)) {
            Some(Ok(concept)) => concept.is_a(slot.target.object) || !concept.unknown.is_empty(),
            Some(Err(_)) => true,
            None => false,
        };
        match fits {
            true => Ok(()),
            false => Err(Error::invalid(format!(
                "{} is not an individual of {}",
                self.world.address(reference),
                wanted()
            ))
            .hint("refer to one that is, or retype it")),
        }
    }

    /// Sets one component of an individual. One that its concept does not name is an extra.
    pub fn assign(
        &self,
        object: &mut Object,
        name: &str,
        input: &Input,
        from: &Place,
    ) -> Result<()> {
        self.place(object, name, |binding, member, old| match member {
            Some(member) => self.read_value(binding, &member.slot, input, from),
            None => self.read_extra(input, old, from),
        })
    }

    /// Sets one component of an individual to a value that is already read.
    pub fn assign_value(&self, object: &mut Object, name: &str, value: Value) -> Result<()> {
        self.place(object, name, |binding, member, _| match member {
            Some(member) => {
                let value = member.slot.arrange(value);
                self.check_value(binding, &member.slot, &value)
                    .map(|()| value)
            }
            None => Ok(value),
        })
    }

    fn place(
        &self,
        object: &mut Object,
        name: &str,
        value: impl FnOnce(&Binding, Option<&Member>, Option<&Value>) -> Result<Value>,
    ) -> Result<()> {
        let Kind::Individual(binding) = &object.kind else {
            return Err(Error::invalid(format!(
                "{} is not an individual",
                object.name
            )));
        };
        if name.is_empty() {
            return Err(Error::invalid("a component needs a name").hint("write NAME=VALUE"));
        }
        let concept = self.get(binding)?;
        let at = object
            .components
            .iter()
            .position(|held| concept.name_of(held) == name);
        let old = at.map(|at| &object.components[at]);
        let member = old.map_or_else(|| concept.member(name), |old| concept.member_of(old));
        let value = value(binding, member, old.map(|old| &old.value)).at(|| name)?;
        match (at, member) {
            (Some(at), _) => object.components[at].value = value,
            (None, Some(member)) => {
                let mut component = Component::new(name, value);
                component.identify(name, member.id);
                object.components.push(component);
            }
            (None, None) => {
                let mut component = Component::extra(name, value);
                // A renamed extra may still hold the id that this name gives.
                while object
                    .components
                    .iter()
                    .any(|held| held.id() == component.id())
                {
                    component.id = Some(component.id().next());
                }
                object.components.push(component);
            }
        }
        Ok(())
    }

    /// A typed word keeps the kind and unit of the extra that it replaces, if it can.
    fn read_extra(&self, input: &Input, old: Option<&Value>, from: &Place) -> Result<Value> {
        if let Some(members) = input.members(true) {
            let members = members
                .iter()
                .map(|member| member.read(Base::Thing, None, self.world, from));
            let members = members.collect::<Result<_>>()?;
            return Ok(if matches!(old, Some(Value::List(_))) {
                Value::List(members)
            } else {
                Value::Set(members)
            });
        }
        let free = input.read(Base::Thing, None, self.world, from)?;
        let Some(old) =
            old.filter(|_| matches!(input, Input::Word { .. }) && free.as_reference().is_none())
        else {
            return Ok(free);
        };
        let unit = if let Value::Quantity(old) = old {
            Some(old.unit.as_str())
        } else {
            None
        };
        let base = Base::of_value(old);
        let like = input.read(base, unit, self.world, from).ok();
        Ok(like.filter(|value| base.holds(value)).unwrap_or(free))
    }

    /// Holds each of an individual's values against its concept.
    pub fn check_individual(&self, object: &Object) -> Result<()> {
        let Some(binding) = object.binding() else {
            return Ok(());
        };
        let concept = self.get(binding)?;
        for component in &object.components {
            if let Some(member) = concept.member_of(component) {
                self.check_value(binding, &member.slot, &component.value)
                    .at(|| &member.name)?;
            }
        }
        Ok(())
    }

    /// The required components for which an individual has too few values and no default.
    pub fn missing(&self, object: &Object) -> Vec<Member> {
        let Some(concept) = self.of(object) else {
            return Vec::new();
        };
        let lacks = |member: &&Member| {
            let held = object
                .components
                .iter()
                .find(|held| !held.extra && held.id() == member.id);
            let value = held
                .map(|held| &held.value)
                .or(member.slot.default.as_ref());
            value.map_or(0, |value| value.members().len()) < member.slot.count.min as usize
        };
        concept
            .members
            .iter()
            .filter(|member| member.slot.count.min > 0)
            .filter(lacks)
            .cloned()
            .collect()
    }
}

/// A number that values share if they are exactly the same.
fn bucket(value: &Value) -> u64 {
    match value {
        Value::Text(text) | Value::Date(text) => FxBuildHasher.hash_one(text),
        Value::Ref(reference) => FxBuildHasher.hash_one(reference),
        _ => value
            .as_number()
            .filter(|number| !number.is_nan())
            .map_or(0, |number| (number + 0.0).to_bits()),
    }
}

impl Slot {
    /// Shapes a value to the count: a set without repeats where it is many, else a single value.
    pub fn arrange(&self, value: Value) -> Value {
        match (self.count.is_many(), value) {
            (true, Value::List(all) | Value::Set(all)) => {
                let mut members: Vec<Value> = Vec::with_capacity(all.len());
                let mut buckets: HashMap<u64, Vec<usize>> = HashMap::new();
                for member in all {
                    let alike = buckets.entry(bucket(&member)).or_default();
                    if !alike
                        .iter()
                        .any(|at| same_value(&members[*at], &member, &Exact))
                    {
                        alike.push(members.len());
                        members.push(member);
                    }
                }
                Value::Set(members)
            }
            (true, single) => Value::Set(vec![single]),
            (false, Value::List(mut all) | Value::Set(mut all)) if all.len() == 1 => all.remove(0),
            (false, value) => value,
        }
    }
}

impl Concepts<'_> {
    /// The objects that an individual holds as parts.
    pub fn parts(&self, object: &Object) -> Vec<crate::Reference> {
        let Some(concept) = self.of(object) else {
            return Vec::new();
        };
        let is_part = |held: &&Component| {
            concept
                .member_of(held)
                .is_some_and(|member| member.slot.part)
        };
        object
            .components
            .iter()
            .filter(is_part)
            .flat_map(|held| held.value.references())
            .collect()
    }
}
