//! A small world for tests, built from the text of a definition file.

use crate::definition::{concept_frame, concept_object, individual_object, read};
use crate::{Concepts, ObjectId, Place, Revision, Sketch};
use std::sync::Arc;

pub(crate) fn id(name: &str) -> ObjectId {
    ObjectId::of(name.as_bytes())
}

/// Parents come before their children in `text`.
pub(crate) fn world(text: &str) -> Sketch {
    let (file, at) = (read(text).unwrap(), Place::default());
    let mut world = Sketch::default();
    for text in &file.concepts {
        let frame = concept_frame(text, &at, &world).unwrap();
        world.add(id(&text.name), frame);
    }
    for text in &file.concepts {
        let concept = concept_object(text, id(&text.name), None, &at, &world).unwrap();
        world.add(id(&text.name), concept);
    }
    // Individuals are first added bare, so that they can refer to each other in any order.
    for bare in [true, false] {
        for mut text in file.individuals.iter().cloned() {
            text.has.retain(|_| !bare);
            let object = individual_object(&text, None, &at, &Concepts::new(&world)).unwrap();
            world.add(id(&text.name), object);
        }
    }
    world
}

/// The individuals or the concepts of a world, by name.
pub(crate) fn objects(world: &Sketch, concepts: bool) -> Vec<Arc<Revision>> {
    let mut all: Vec<_> = world.objects.values().cloned().collect();
    all.retain(|found| found.object.traits().is_some() == concepts);
    all.sort_by(|a, b| a.object.name.cmp(&b.object.name));
    all
}
