//! A small sample model, and ways to read, edit and write it.

mod edits;
mod real;
mod revisions;
mod trips;

use tenon_concept::{Concepts, Input, NamespaceId, Object, ObjectId, Place, Sketch, difference};

use super::*;

const SAMPLE: &str = include_str!("sample.ifc");
const WALL: &str = "000000000000000000Wall";
const DOOR: &str = "000000000000000000Door";
const OPENING: &str = "000000000000000Opening";
const STOREY: &str = "0000000000000000Storey";

fn id(name: &str) -> ObjectId {
    ObjectId::of(name.as_bytes())
}

/// The sample with each first text replaced by the second.
fn varied(changes: &[(&str, &str)]) -> String {
    changes
        .iter()
        .fold(SAMPLE.into(), |text: String, (old, new)| {
            assert!(text.contains(old), "{old}");
            text.replace(old, new)
        })
}

fn with(lines: &str) -> String {
    varied(&[("#80=", &format!("{lines}\n#80="))])
}

fn parse(text: impl AsRef<[u8]>) -> Source {
    Source::parse(text.as_ref(), "sample.ifc").unwrap()
}

/// Objects, and a world that knows them as they were read.
struct State {
    objects: Vec<(ObjectId, Object)>,
    world: Sketch,
    warnings: Vec<String>,
}

impl State {
    fn read(text: impl AsRef<[u8]>) -> Self {
        Self::read_in(
            text,
            Sketch {
                libraries: libraries().iter().rev().collect(),
                ..Sketch::default()
            },
        )
    }

    fn read_in(text: impl AsRef<[u8]>, mut world: Sketch) -> Self {
        let context = Context {
            namespace: NamespaceId::default(),
            space: "",
            id: &id,
            world: Some(&world),
        };
        let Model {
            objects,
            values,
            warnings,
            ..
        } = parse(text).read(context).unwrap();
        world.blobs.extend(values);
        for (id, object) in &objects {
            world.add(*id, object.clone());
        }
        Self {
            objects,
            world,
            warnings,
        }
    }

    fn get(&self, name: &str) -> &Object {
        &self
            .objects
            .iter()
            .find(|(_, object)| object.name == name)
            .unwrap()
            .1
    }

    fn edit(&mut self, name: &str) -> &mut Object {
        &mut self
            .objects
            .iter_mut()
            .find(|(_, object)| object.name == name)
            .unwrap()
            .1
    }

    fn words(&self, name: &str, component: &str) -> Option<String> {
        self.get(name)
            .value(component)
            .map(|value| value.words(&self.world))
    }

    fn set(&mut self, name: &str, component: &str, word: &str) {
        let mut object = self.get(name).clone();
        let input = Input::Word { word: word.into() };
        Concepts::new(&self.world)
            .assign(&mut object, component, &input, &Place::default())
            .unwrap();
        *self.edit(name) = object;
    }

    fn written(&self, options: Options) -> Written {
        let objects: Vec<_> = self
            .objects
            .iter()
            .map(|(id, object)| (*id, object))
            .collect();
        write(&objects, &self.world, options).unwrap()
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.written(Options::default()).bytes).into()
    }

    /// The state that its export reads as, which must be without a fault.
    fn reread(&self) -> Self {
        let state = Self::read(self.text());
        assert_eq!(state.warnings, [""; 0]);
        state
    }

    /// What differs in a later state, the header aside: `+name`, `-name`, or a name and how.
    fn changes(&self, later: &Self) -> Vec<String> {
        let blobs = (&self.world, &later.world);
        let judge = Tolerant(&blobs);
        let mut old: std::collections::HashMap<_, _> = self
            .objects
            .iter()
            .map(|(id, object)| (id, object))
            .collect();
        let mut found = Vec::new();
        for (id, new) in &later.objects {
            match old.remove(id) {
                None => found.push(format!("+{}", new.name)),
                Some(old) if !is_header(old) => {
                    found.extend(difference(old, new, &judge).components.iter().map(|delta| {
                        let words = delta
                            .before
                            .zip(delta.after)
                            .and_then(|(a, b)| tenon_concept::Judge::words(&judge, a, b));
                        format!(
                            "{} {}",
                            new.name.trim_start_matches('0'),
                            words.as_deref().unwrap_or(delta.name())
                        )
                    }))
                }
                Some(_) => {}
            }
        }
        found.extend(old.values().map(|object| format!("-{}", object.name)));
        found.sort();
        found
    }
}
