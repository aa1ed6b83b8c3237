//! What a property says, whichever object has it. One that several have is read once.

use std::borrow::Cow;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tenon_concept::{Form, Name, Value};

use super::Reader;
use crate::ifc::fragment::Link;
use crate::ifc::schema::Role;
use crate::ifc::{property, template};
use crate::step::token::Term;

#[derive(Clone)]
pub(super) struct Property {
    /// Its part of a component's name.
    pub label: Name,
    pub value: Value,
    /// For a component whose name ends in the label.
    pub form: Form,
    /// A hash of what the value leaves unsaid.
    pub wording: u64,
    pub is_quantity: bool,
}

/// Kept for their room: a link, a template, and a form.
pub(super) type Buffers = [Vec<u8>; 3];

/// The properties that several objects have.
pub(super) type Shared = FxHashMap<u32, Property>;

impl Reader<'_> {
    pub(super) fn shared_properties(&self) -> Shared {
        let all = self
            .graph
            .select(|node| node.role == Role::Property && node.apart);
        let shared = all
            .into_par_iter()
            .filter(|&index| self.links.is_shared(index));
        let read = |buffers: &mut Buffers, index| (index, self.read_property(index, buffers));
        shared.map_init(Buffers::default, read).collect()
    }

    pub(super) fn property(&self, index: u32, buffers: &mut Buffers) -> Cow<'_, Property> {
        match self.shared.get(&index) {
            Some(known) => Cow::Borrowed(known),
            None => Cow::Owned(self.read_property(index, buffers)),
        }
    }

    /// The form of a property that leaves nothing to its component.
    pub(super) fn whole_form(&self, index: u32) -> Form {
        self.origin.form(|out| self.links.put_link(index, out))
    }

    fn read_property(&self, index: u32, [link, body, buffer]: &mut Buffers) -> Property {
        let (instance, entity) = (self.graph.file.get(index), self.graph.class(index));
        let label = self.label(index, 0);
        let value = property::value(self.graph.file, self.scalars, instance);
        let value = value.unwrap_or_else(|| self.bulk(self.meanings.of(index), &[index]));
        body.clear();
        link.clear();
        self.links.put_link(index, link);
        let hollowed = Link::of(Term(link).head()).filter(|link| {
            !link.stored
                && !label.contains('%')
                && template::hollow(link.body, &label, &value, self.scalars, body).is_some()
        });
        // A bulky property's value already covers all that it says.
        let is_plain = entity.and_then(property::value_positions).is_some();
        Property {
            label: Name::from(&*label),
            value,
            form: match hollowed {
                Some(link) => self.origin.small_form(Link { body, ..link }, buffer),
                None => self.whole_form(index),
            },
            wording: if is_plain {
                self.meanings.wording(index)
            } else {
                0
            },
            is_quantity: entity.is_some_and(|entity| entity.is_a("IfcPhysicalQuantity")),
        }
    }
}
