//! An object's property sets, as one component a property.

use std::borrow::Cow;

use tenon_concept::{Component, component_name};

use super::Reader;
use super::properties::Buffers;
use crate::ifc::form::SetForm;
use crate::ifc::fragment::encoded;
use crate::ifc::meaning::{mix, mix_set};
use crate::ifc::naming::{has_repeats, tell_apart};
use crate::ifc::schema::{Role, VOCABULARY};
use crate::step::token::{Term, Token};

struct Set {
    index: u32,
    prefix: String,
    /// The relationship for each time that the object is given the set; none where it lists it.
    uses: Vec<Option<u32>>,
    members: Vec<u32>,
}

impl Reader<'_> {
    /// Whether the instance is a set whose members become components.
    pub(super) fn is_open_set(&self, index: u32) -> bool {
        self.graph.node(index).role == Role::PropertySet && self.graph.node(index).slot.is_some()
    }

    /// Adds the components; gives the list of set forms, and a hash of what the values leave unsaid.
    pub(super) fn sets(&self, object: u32, components: &mut Vec<Component>) -> (Vec<u8>, u64) {
        let mut sets = self.open_sets(object);
        let count = sets.iter().map(|set| set.members.len()).sum();
        components.reserve_exact(count);
        let (first, mut name, mut buffers) = (components.len(), String::new(), Buffers::default());
        let (mut wording, mut quantities, mut properties) = (Vec::new(), Vec::new(), Vec::new());
        for set in &mut sets {
            name.clear();
            name.extend([&set.prefix, "."]);
            let mut count = 0;
            let read = |&member: &u32| (self.property(member, &mut buffers), member);
            properties.extend(set.members.iter().map(read));
            properties.sort_unstable_by(|a, b| (&a.0.label, a.1).cmp(&(&b.0.label, b.1)));
            set.members.clear();
            let worded = mix_set(properties.drain(..).map(|(property, member)| {
                set.members.push(member);
                name.truncate(set.prefix.len() + 1);
                name.push_str(&property.label);
                count += usize::from(property.is_quantity);
                let wording = property.wording;
                let (value, form) = match property {
                    Cow::Owned(own) => (own.value, own.form),
                    Cow::Borrowed(shared) => (shared.value.clone(), shared.form.clone()),
                };
                components.push(Component {
                    form,
                    ..Component::extra(&name, value)
                });
                wording
            }));
            let uses = set
                .uses
                .iter()
                .map(|holder| holder.map_or(0, |holder| self.meanings.of(holder)));
            wording.push(mix(mix(self.meanings.of(set.index), worded), mix_set(uses)));
            quantities.push(count);
        }
        let own = &mut components[first..];
        let is_sorted = own.is_sorted_by(|a, b| a.name < b.name);
        if !is_sorted && has_repeats(own.iter().map(|held| &held.name)) {
            self.number_repeats(&sets, own);
        }

        let (mut forms, mut rest) = (encoded([Token::List]), &*own);
        for (at, set) in sets.iter().enumerate() {
            let own = rest.split_off(..set.members.len()).unwrap_or_default();
            let is_repeat = at > 0 && sets[at - 1].prefix == set.prefix;
            let named = if is_repeat { own } else { &[] };
            self.put_set(set, quantities[at], named, &mut forms);
        }
        Token::End.put(&mut forms);
        if !is_sorted {
            own.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        }
        (forms, mix_set(wording))
    }

    /// Tells the components of these sets' members apart, where some have one name.
    fn number_repeats(&self, sets: &[Set], components: &mut [Component]) {
        let members: Vec<(&Set, u32)> = sets
            .iter()
            .flat_map(|set| set.members.iter().map(move |&m| (set, m)))
            .collect();
        let mut names: Vec<String> = components.iter().map(|own| own.name.to_string()).collect();
        tell_apart(&mut names, |at| {
            let (set, member) = members[at];
            let value = self
                .graph
                .file
                .get(member)
                .values
                .skip(2)
                .find_map(Term::number);
            // A sortable number, so that rounding does not swap two values.
            let value = value.map(|number| (number * 1e4).round() as i64);
            (
                self.meanings.wording(member),
                value,
                self.meanings.of(member),
                self.meanings.of(set.index),
            )
        });
        for ((component, name), (_, member)) in components.iter_mut().zip(names).zip(members) {
            if component.name != name {
                (component.name, component.form) = (name.into(), self.whole_form(member));
            }
        }
    }

    /// An instance's name as one part of a component's name.
    pub(super) fn label(&self, index: u32, position: usize) -> Cow<'_, str> {
        let instance = self.graph.file.get(index);
        match instance.text(position).filter(|name| !name.is_empty()) {
            Some(name) if name.bytes().any(|byte| matches!(byte, b'.' | b'%')) => {
                component_name([name]).into()
            }
            name => name.unwrap_or(VOCABULARY.word(instance.name).into()),
        }
    }

    fn open_sets(&self, object: u32) -> Vec<Set> {
        let holders = self.graph.claims(object).iter().map(|claim| claim.holder);
        let given =
            holders.filter_map(|holder| Some((self.graph.slot(holder)?.target()?, Some(holder))));
        let listed = self
            .graph
            .attribute(object, "HasPropertySets")
            .items()
            .filter_map(Term::target);
        let mut uses: Vec<_> = given
            .chain(
                listed
                    .filter(|&set| self.is_open_set(set))
                    .map(|set| (set, None)),
            )
            .collect();
        uses.sort_unstable();
        let set = |same: &[(u32, Option<u32>)]| Set {
            index: same[0].0,
            prefix: self.label(same[0].0, 2).into(),
            uses: same.iter().map(|(_, holder)| *holder).collect(),
            members: self
                .graph
                .slot(same[0].0)
                .into_iter()
                .flat_map(Term::targets)
                .collect(),
        };
        let mut sets: Vec<Set> = uses.chunk_by(|a, b| a.0 == b.0).map(set).collect();
        sets.sort_by(|a, b| {
            (&a.prefix, a.members.is_empty()).cmp(&(&b.prefix, b.members.is_empty()))
        });
        sets
    }

    /// `counted` is how many of its members are quantities.
    fn put_set(&self, set: &Set, counted: usize, named: &[Component], out: &mut Vec<u8>) {
        let mut terms = Vec::with_capacity(256);
        Token::List.put(&mut terms);
        for component in named {
            Token::Text(component.name.as_bytes()).put(&mut terms);
        }
        Token::End.put(&mut terms);
        let members = terms.len();
        Token::List.put(&mut terms);
        for &holder in set.uses.iter().flatten() {
            self.links.put_link(holder, &mut terms);
        }
        Token::End.put(&mut terms);
        let relationships = terms.len();
        self.links.put_link(set.index, &mut terms);
        let entity = self.graph.class(set.index);
        let quantities = entity.is_some_and(|entity| entity.is_a("IfcElementQuantity"));
        let form = SetForm {
            quantities,
            mixed: counted != if quantities { set.members.len() } else { 0 },
            prefix: set.prefix.as_bytes(),
            listed: set.uses.iter().filter(|holder| holder.is_none()).count(),
            empty: set.members.is_empty(),
            members: Term(&terms[..members]),
            set: Term(&terms[relationships..]),
            relationships: Term(&terms[members..relationships]),
        };
        form.put(out);
    }
}
