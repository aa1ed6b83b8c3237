//! Objects and their components: the state that a revision records.

use crate::{ComponentId, Form, Hash, Limits, Name, ObjectId, Reference, Value, Version};
use serde::{Deserialize, Serialize};

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Object {
    /// The dotted sub-namespace; empty at the top.
    #[serde(rename = "s", default, skip_serializing_if = "is_default")]
    pub space: String,
    #[serde(rename = "n")]
    pub name: String,
    #[serde(rename = "k")]
    pub kind: Kind,
    #[serde(rename = "c", default, skip_serializing_if = "Vec::is_empty")]
    #[serde(with = "crate::packing")]
    pub components: Vec<Component>,
    #[serde(rename = "f", default, skip_serializing_if = "Form::is_blank")]
    pub form: Form,
    /// The version that this object was copied from.
    #[serde(rename = "o", default, skip_serializing_if = "is_default")]
    pub origin: Option<Box<Reference>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    #[serde(rename = "c")]
    Concept(Box<Traits>),
    #[serde(rename = "i")]
    Individual(Binding),
    /// What a file holds outside any object. It shows in no list, and goes only to readers of
    /// the whole namespace.
    #[serde(rename = "r")]
    Remainder,
}

/// What a concept has besides its components.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Traits {
    #[serde(skip_serializing_if = "is_default")]
    pub parents: Vec<Reference>,
    #[serde(skip_serializing_if = "is_default")]
    pub synonyms: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub limits: Limits,
}

/// An individual's concept, and the majors that hold for it until it is migrated.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Binding {
    #[serde(rename = "c")]
    pub concept: Reference,
    /// The major of each parent and target that is not built in, sorted.
    #[serde(rename = "m", default, skip_serializing_if = "is_default")]
    pub majors: Vec<(ObjectId, u32)>,
}

impl Binding {
    /// A binding to a concept as the reference finds it, and no majors.
    pub fn to(concept: Reference) -> Self {
        Self {
            concept,
            majors: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    #[serde(rename = "n")]
    pub name: Name,
    #[serde(rename = "v")]
    pub value: Value,
    /// Set where the id does not follow from the name. An individual's component has the id of
    /// its concept's, so a rename there needs no change here.
    #[serde(rename = "i", default, skip_serializing_if = "is_default")]
    pub id: Option<ComponentId>,
    /// Not named by the individual's concept.
    #[serde(rename = "x", default, skip_serializing_if = "is_default")]
    pub extra: bool,
    /// Provable apart from its owner, for readers of the objects that hang on it.
    #[serde(rename = "a", default, skip_serializing_if = "is_default")]
    pub apart: bool,
    /// Set by [`crate::Revision::next`]; comparisons ignore it.
    #[serde(rename = "r", default, skip_serializing_if = "is_default")]
    pub version: Version,
    #[serde(rename = "f", default, skip_serializing_if = "Form::is_blank")]
    pub form: Form,
}

impl Component {
    pub fn new(name: impl Into<Name>, value: Value) -> Self {
        let (id, extra, apart, version, form) = Default::default();
        Self {
            name: name.into(),
            value,
            id,
            extra,
            apart,
            version,
            form,
        }
    }

    /// A component that the individual's concept does not name.
    pub fn extra(name: impl Into<Name>, value: Value) -> Self {
        Self {
            extra: true,
            ..Self::new(name, value)
        }
    }

    pub fn id(&self) -> ComponentId {
        self.id.unwrap_or_else(|| ComponentId::of(&self.name))
    }

    /// Gives the component a name and an id, storing the id only if the name does not give it.
    pub fn identify(&mut self, name: &str, id: ComponentId) {
        self.name = name.into();
        self.id = Some(id).filter(|id| *id != ComponentId::of(name));
    }
}

impl Object {
    pub fn new(space: &str, name: &str, kind: Kind) -> Self {
        let (components, form, origin) = Default::default();
        Self {
            space: space.to_owned(),
            name: name.to_owned(),
            kind,
            components,
            form,
            origin,
        }
    }

    pub fn component(&self, name: &str) -> Option<&Component> {
        self.components
            .iter()
            .find(|component| component.name == name)
    }

    pub fn value(&self, name: &str) -> Option<&Value> {
        self.component(name).map(|component| &component.value)
    }

    pub fn traits(&self) -> Option<&Traits> {
        if let Kind::Concept(traits) = &self.kind {
            Some(traits)
        } else {
            None
        }
    }

    pub fn binding(&self) -> Option<&Binding> {
        if let Kind::Individual(binding) = &self.kind {
            Some(binding)
        } else {
            None
        }
    }

    pub fn is_remainder(&self) -> bool {
        matches!(self.kind, Kind::Remainder)
    }

    /// Whether it is an individual of a built-in concept, as a model's elements are.
    pub fn is_imported(&self) -> bool {
        self.binding()
            .is_some_and(|binding| binding.concept.is_builtin())
    }

    /// Whether it is a task, an approval or the like: about the design, and no part of it.
    pub fn is_paperwork(&self) -> bool {
        self.binding()
            .is_some_and(|binding| crate::library::is_paperwork(&binding.concept))
    }

    /// Whether the object lies in this sub-namespace or one within it.
    pub fn is_within(&self, space: &str) -> bool {
        crate::is_within(&self.space, space)
    }

    /// What people call it: its `Name`, `label` or `title` if it has one, else its name.
    pub fn label(&self) -> &str {
        let text = |name| self.value(name)?.as_text().filter(|text| !text.is_empty());
        ["Name", "label", "name", "title"]
            .into_iter()
            .find_map(text)
            .unwrap_or(&self.name)
    }

    /// Everything that the object refers to: its concept or parents, then its values.
    pub fn references(&self) -> Vec<Reference> {
        let mut found = match &self.kind {
            Kind::Concept(traits) => traits.parents.clone(),
            Kind::Individual(binding) => vec![binding.concept],
            Kind::Remainder => Vec::new(),
        };
        for component in &self.components {
            component.value.add_references(&mut found);
        }
        found
    }

    /// The object's own form, then those of its components.
    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        std::iter::once(&self.form).chain(self.components.iter().map(|c| &c.form))
    }

    /// The blobs that the object names directly.
    pub fn blobs(&self) -> Vec<Hash> {
        let mut found: Vec<Hash> = self.forms().flat_map(|form| &form.blobs).copied().collect();
        for component in &self.components {
            component.value.each(&mut |value| {
                if let Value::File(file) = value {
                    found.push(file.hash);
                }
            });
        }
        found
    }
}
