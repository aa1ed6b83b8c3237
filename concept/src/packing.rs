//! An object's components as they are stored and sent. They are most of a model, and each is much
//! like those before it. `docs/format.md` gives the layout.

use crate::{Component, Form, Name, Version};
use serde::de::{self, DeserializeSeed, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserializer, Serialize, Serializer};
use std::fmt;

/// The bits of a component's marks.
const EXTRA: u32 = 1;
const APART: u32 = 2;
const ID: u32 = 4;
const VERSION: u32 = 8;
/// Above those: 0 for no form, 1 for one that follows, else 2 more than an earlier one's slot.
const FORM_STEP: u32 = 16;
/// Above that: how many bytes the name shares with the one before.
const KEPT_STEP: u32 = 512;
/// These bound what a few stored bytes can stand for.
const MOST_KEPT: usize = 127;
const SMALL_FORM: usize = 128;
const SLOTS: usize = 30;

/// What the next component may leave out.
#[derive(Default)]
struct Before<F> {
    version: Version,
    /// The small forms, which take the slots in turn.
    forms: Vec<F>,
    met: usize,
}

impl<F> Before<F> {
    fn keep(&mut self, form: F) {
        match self.forms.get_mut(self.met % SLOTS) {
            Some(slot) => *slot = form,
            None => self.forms.push(form),
        }
        self.met += 1;
    }
}

fn is_small(form: &Form) -> bool {
    form.bytes.len() <= SMALL_FORM && form.blobs.is_empty() && form.needs.is_empty()
}

struct Packed<'a> {
    marks: u32,
    whole: &'a Component,
}

impl Serialize for Packed<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Self { marks, whole } = *self;
        let has_form = marks % KEPT_STEP / FORM_STEP == 1;
        let count = 3 + (marks & (ID | VERSION)).count_ones() as usize + usize::from(has_form);
        let mut parts = to.serialize_seq(Some(count))?;
        parts.serialize_element(&marks)?;
        parts.serialize_element(&whole.name[(marks / KEPT_STEP) as usize..])?;
        parts.serialize_element(&whole.value)?;
        if let Some(id) = &whole.id {
            parts.serialize_element(id)?;
        }
        if marks & VERSION != 0 {
            parts.serialize_element(&whole.version)?;
        }
        if has_form {
            parts.serialize_element(&whole.form)?;
        }
        parts.end()
    }
}

pub(crate) fn serialize<S: Serializer>(all: &[Component], to: S) -> Result<S::Ok, S::Error> {
    let (mut list, mut name) = (to.serialize_seq(Some(all.len()))?, "");
    let mut before = Before::<&[u8]>::default();
    for whole in all {
        let pairs = name.bytes().zip(whole.name.bytes()).take(MOST_KEPT);
        let kept = pairs.take_while(|(a, b)| a == b).count();
        let bytes = &whole.form.bytes[..];
        let form = if whole.form.is_blank() {
            0
        } else if !is_small(&whole.form) {
            1
        } else if let Some(slot) = before.forms.iter().rposition(|known| *known == bytes) {
            2 + slot as u32
        } else {
            before.keep(bytes);
            1
        };
        let bit = |bit: u32, is_set: bool| bit * u32::from(is_set);
        let marks = bit(EXTRA, whole.extra)
            + bit(APART, whole.apart)
            + bit(ID, whole.id.is_some())
            + bit(VERSION, whole.version != before.version)
            + form * FORM_STEP
            + name.floor_char_boundary(kept) as u32 * KEPT_STEP;
        list.serialize_element(&Packed { marks, whole })?;
        (name, before.version) = (&whole.name, whole.version);
    }
    list.end()
}

/// Reads one component after another.
#[derive(Default)]
struct Unpacker {
    name: String,
    before: Before<Form>,
}

/// Reads the rest of a name onto its start.
struct Rest<'a>(&'a mut String);

impl<'de> DeserializeSeed<'de> for Rest<'_> {
    type Value = Name;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Name, D::Error> {
        from.deserialize_str(self)
    }
}

impl Visitor<'_> for Rest<'_> {
    type Value = Name;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_str<E>(self, rest: &str) -> Result<Name, E> {
        self.0.push_str(rest);
        Ok(self.0.as_str().into())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Unpacker {
    type Value = Component;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Component, D::Error> {
        from.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for &mut Unpacker {
    type Value = Component;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a component")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<Component, A::Error> {
        let unfit = || de::Error::custom("a component does not fit its marks");
        let marks: u32 = parts.next_element()?.ok_or_else(unfit)?;
        let kept = (marks / KEPT_STEP) as usize;
        if kept > MOST_KEPT || !self.name.is_char_boundary(kept) {
            return Err(unfit());
        }
        self.name.truncate(kept);
        let name = parts.next_element_seed(Rest(&mut self.name))?;
        let (name, value) = name.zip(parts.next_element()?).ok_or_else(unfit)?;
        let id = match marks & ID {
            0 => None,
            _ => Some(parts.next_element()?.ok_or_else(unfit)?),
        };
        if marks & VERSION != 0 {
            self.before.version = parts.next_element()?.ok_or_else(unfit)?;
        }
        let form = match (marks % KEPT_STEP / FORM_STEP) as usize {
            0 => Form::default(),
            1 => {
                let form: Form = parts.next_element()?.ok_or_else(unfit)?;
                if is_small(&form) {
                    self.before.keep(form.clone());
                }
                form
            }
            slot => self.before.forms.get(slot - 2).ok_or_else(unfit)?.clone(),
        };
        while parts.next_element::<de::IgnoredAny>()?.is_some() {}
        Ok(Component {
            name,
            value,
            id,
            extra: marks & EXTRA != 0,
            apart: marks & APART != 0,
            version: self.before.version,
            form,
        })
    }
}

struct List;

impl<'de> Visitor<'de> for List {
    type Value = Vec<Component>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of components")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        /// A stated length is believed up to this many.
        const MOST_RESERVED: usize = 1024;
        let mut all = Vec::with_capacity(list.size_hint().unwrap_or(0).min(MOST_RESERVED));
        let mut unpacker = Unpacker::default();
        while let Some(component) = list.next_element_seed(&mut unpacker)? {
            all.push(component);
        }
        Ok(all)
    }
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Component>, D::Error> {
    from.deserialize_seq(List)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ComponentId, Hash, Kind, Object, Value};
    use rand::{RngExt, SeedableRng, rngs::StdRng};
    use serde_json::json;

    #[test]
    fn any_components_are_read_back() {
        let mut random = StdRng::seed_from_u64(1);
        let long = "é".repeat(100);
        let starts = ["", "Pset.", "Pset.è", "Pset.é", &long];
        let mut object = Object::new("", "sample", Kind::Remainder);
        for at in 0..2000 {
            let name = format!("{}{}", starts[random.random_range(..5usize)], at % 3);
            let bytes = vec![random.random_range(..12); [0, 3, 9, 20, 200][at % 5]];
            let blobs = vec![Hash::of(&bytes); usize::from(random.random_ratio(1, 9))];
            object.components.push(Component {
                id: random.random_ratio(1, 4).then(|| ComponentId::of("other")),
                extra: random.random(),
                apart: random.random(),
                version: Version::new(random.random_range(..2), 0, 0),
                form: Form::new(&bytes, blobs),
                ..Component::new(name, Value::Integer(at as i64))
            });
        }
        let stored = serde_json::to_string(&object).unwrap();
        assert_eq!(serde_json::from_str::<Object>(&stored).unwrap(), object);
    }

    #[test]
    fn marks_that_point_at_nothing_are_refused() {
        let read = |second| {
            let stored = json!({"n": "a", "k": "r", "c": [[0, "é", "0"], second]});
            serde_json::from_value::<Object>(stored)
        };
        let sound = read(json!([2 * KEPT_STEP, "b", "0", "from a later release"]));
        assert_eq!(sound.unwrap().components[1].name, "éb");
        for marks in [
            KEPT_STEP,
            3 * KEPT_STEP,
            2 * FORM_STEP,
            FORM_STEP,
            ID,
            VERSION,
        ] {
            assert!(read(json!([marks, "b", "0"])).is_err(), "{marks}");
        }
    }
}
