//! An object's property sets, as one component a property.

use std::borrow::Cow;

use tenon_concept::{Component, component_name};

use super::Reader;
use crate::ifc::form::SetForm;
use crate::ifc::fragment::{Link, encoded};
use crate::ifc::meaning::{mix, mix_set};
use crate::ifc::naming::tell_apart;
use crate::ifc::schema::{Role, VOCABULARY};
use crate::ifc::{property, template};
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
        let sets = self.open_sets(object);
        let members: Vec<(&Set, u32)> = sets
            .iter()
            .flat_map(|set| set.members.iter().map(move |&m| (set, m)))
            .collect();
        let name =
            |&(set, member): &(&Set, u32)| [&set.prefix, ".", &self.label(member, 0)].concat();
        let mut names: Vec<String> = members.iter().map(name).collect();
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

        let (mut forms, mut wording) = (encoded([Token::List]), Vec::new());
        let mut rest = names.as_slice();
        for (at, set) in sets.iter().enumerate() {
            let own = rest.split_off(..set.members.len()).unwrap_or_default();
            let is_repeat = at > 0 && sets[at - 1].prefix == set.prefix;
            self.put_set(set, if is_repeat { own } else { &[] }, &mut forms);
            let worded = set.members.iter().map(|&member| self.wording(member));
            let uses = set
                .uses
                .iter()
                .map(|holder| holder.map_or(0, |holder| self.meanings.of(holder)));
            wording.push(mix(
                mix(self.meanings.of(set.index), mix_set(worded)),
                mix_set(uses),
            ));
        }
        Token::End.put(&mut forms);

        let mut named: Vec<(String, u32)> = names
            .into_iter()
            .zip(members.iter().map(|(_, member)| *member))
            .collect();
        named.sort_unstable();
        let mut buffers = Default::default();
        components.reserve_exact(named.len());
        components.extend(
            named
                .into_iter()
                .map(|(name, member)| self.property(member, name, &mut buffers)),
        );
        (forms, mix_set(wording))
    }

    /// A bulky property's value already covers all that it says.
    fn wording(&self, member: u32) -> u64 {
        self.graph
            .class(member)
            .and_then(property::value_positions)
            .map_or(0, |_| self.meanings.wording(member))
    }

    /// An instance's name as one part of a component's name.
    fn label(&self, index: u32, position: usize) -> Cow<'_, str> {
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

    fn put_set(&self, set: &Set, names: &[String], out: &mut Vec<u8>) {
        let names = names.iter().map(|name| Token::Text(name.as_bytes()));
        let members = encoded([Token::List].into_iter().chain(names).chain([Token::End]));
        let (mut link, mut relationships) = (Vec::new(), encoded([Token::List]));
        self.links.put_link(set.index, &mut link);
        set.uses
            .iter()
            .flatten()
            .for_each(|&holder| self.links.put_link(holder, &mut relationships));
        Token::End.put(&mut relationships);
        let is_a =
            |index: u32, entity: &str| self.graph.schema.is_a(self.graph.file.get(index), entity);
        let quantities = is_a(set.index, "IfcElementQuantity");
        let form = SetForm {
            quantities,
            mixed: set
                .members
                .iter()
                .any(|&member| is_a(member, "IfcPhysicalQuantity") != quantities),
            prefix: set.prefix.as_bytes(),
            listed: set.uses.iter().filter(|holder| holder.is_none()).count(),
            empty: set.members.is_empty(),
            members: Term(&members),
            set: Term(&link),
            relationships: Term(&relationships),
        };
        form.put(out);
    }

    fn property(&self, index: u32, name: String, [body, buffer]: &mut [Vec<u8>; 2]) -> Component {
        let value = property::value(self.graph.file, self.scalars, self.graph.file.get(index));
        let value = value.unwrap_or_else(|| self.bulk(self.meanings.of(index), &[index]));
        let link = Link::of(self.links.get(index).head()).filter(|link| !link.stored);
        let own = name
            .bytes()
            .position(|byte| byte == b'.')
            .map(|dot| &name[dot + 1..]);
        body.clear();
        let own = own.filter(|own| !own.as_bytes().contains(&b'%'));
        let form = match link.zip(own).filter(|(link, own)| {
            template::hollow(link.body, own, &value, self.scalars, body).is_some()
        }) {
            Some((link, _)) => self.origin.small_form(Link { body, ..link }, buffer),
            None => self.origin.form(|out| self.links.put_link(index, out)),
        };
        Component {
            form,
            ..Component::extra(name, value)
        }
    }
}
