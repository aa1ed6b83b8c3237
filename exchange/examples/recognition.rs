//! Measures recognition on IFC models: hides the class of each element, and counts how often the
//! right one comes first among concepts promoted from other elements.
//! `cargo run --release -p tenon-exchange --example recognition -- A.ifc B.ifc …`

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use tenon_concept::query::Reader;
use tenon_concept::recognition::{Recognizer, concept_from};
use tenon_concept::{
    Base, Binding, Component, Concepts, Error, Kind, NamespaceId, Object, ObjectId, Reference,
    Result, Revision, Sketch, Value,
};
use tenon_exchange::ifc::{self, Context, Source};

/// An element whose concept is hidden, with the class that it had.
#[derive(Clone)]
struct Element {
    class: String,
    hidden: Arc<Revision>,
}

const TRIALS: [&str; 5] = [
    "commonest class",
    "from half",
    "from one each",
    "no hints",
    "from the other models",
];

fn main() -> Result<()> {
    let paths: Vec<String> = std::env::args().skip(1).collect();
    if paths.is_empty() {
        return Err(Error::invalid("name one or more IFC files"));
    }
    let mut world = Sketch {
        libraries: ifc::libraries().iter().collect(),
        ..Sketch::default()
    };
    let models = paths.iter().map(|path| elements(path, &mut world));
    let models = models.collect::<Result<Vec<_>>>()?;

    println!("| Model | Classes | Tested | {} |", TRIALS.join(" | "));
    println!("|---|{}", "--:|".repeat(2 + TRIALS.len()));
    let (mut all_tested, mut all_right) = (0, [0; TRIALS.len()]);
    for (at, (path, elements)) in paths.iter().zip(&models).enumerate() {
        let classes = by_class(elements);
        let every = |skip, step| -> Vec<Element> {
            let chosen = classes
                .values()
                .map(|all| all.iter().skip(skip).step_by(step));
            chosen.flatten().map(|&element| element.clone()).collect()
        };
        let (known, tested) = (every(0, 2), every(1, 2));
        let commonest = classes.values().map(|all| all.len() / 2).max();
        let others = [&models[..at], &models[at + 1..]].concat().concat();
        let right = [
            commonest.unwrap_or(0),
            trial(&mut world, &known, &tested)?,
            trial(&mut world, &every(0, usize::MAX), &tested)?,
            trial(&mut world, &unhinted(&known), &unhinted(&tested))?,
            trial(&mut world, &others, &tested)?,
        ];
        let name = Path::new(path).file_name().unwrap_or_default();
        let name = format!("{} | {}", name.display(), classes.len());
        print_row(&name, tested.len(), right);
        all_tested += tested.len();
        all_right
            .iter_mut()
            .zip(right)
            .for_each(|(sum, n)| *sum += n);
    }
    print_row("all |", all_tested, all_right);
    Ok(())
}

fn print_row(start: &str, tested: usize, right: [usize; TRIALS.len()]) {
    let share = |right| format!("{:.1} %", 100.0 * right as f64 / tested.max(1) as f64);
    println!("| {start} | {tested} | {} |", right.map(share).join(" | "));
}

/// Adds a file's objects to the world, and gives its elements in the order of their GlobalIds.
fn elements(path: &str, world: &mut Sketch) -> Result<Vec<Element>> {
    let bytes = std::fs::read(path).map_err(|error| Error::from(error).at(path))?;
    let model = Source::parse(&bytes, path)?.read(Context {
        namespace: NamespaceId::default(),
        space: "",
        id: &|name| ObjectId::of(format!("{path}/{name}").as_bytes()),
        world: None,
    })?;
    let mut elements = Vec::new();
    let concepts = Concepts::new(world);
    for (id, object) in &model.objects {
        let element = ObjectId::of(b"IfcElement");
        let Some(concept) = concepts.of(object).filter(|concept| concept.is_a(element)) else {
            continue;
        };
        let thing = Kind::Individual(Binding::to(Base::Thing.reference()));
        let mut hidden = Object::new("", &object.name, thing);
        let extra = |held: &Component| Component::extra(&held.name, held.value.clone());
        hidden.components = object.components.iter().map(extra).collect();
        elements.push(Element {
            // IfcWallStandardCase is a wall that is drawn in a certain way.
            class: concept.name().trim_end_matches("StandardCase").to_owned(),
            hidden: Arc::new(Revision::loose(NamespaceId::default(), *id, hidden)),
        });
    }
    for (id, object) in model.objects {
        world.add(id, object);
    }
    Ok(elements)
}

fn by_class(elements: &[Element]) -> BTreeMap<&str, Vec<&Element>> {
    let mut classes = BTreeMap::<&str, Vec<&Element>>::new();
    for element in elements {
        classes.entry(&element.class).or_default().push(element);
    }
    classes
}

/// The elements without their type and their standard sets, whose names give the class away.
fn unhinted(elements: &[Element]) -> Vec<Element> {
    let hints =
        |name: &str| name == "type" || name.starts_with("Pset_") || name.starts_with("Qto_");
    let mut elements = elements.to_vec();
    for element in &mut elements {
        let components = &mut Arc::make_mut(&mut element.hidden).object.components;
        components.retain(|held| !hints(&held.name));
    }
    elements
}

/// Promotes a concept for each class of `known`, and counts the `tested` whose class comes first
/// alone. A tie counts as wrong.
fn trial(world: &mut Sketch, known: &[Element], tested: &[Element]) -> Result<usize> {
    let mut concepts: Vec<Reference> = Vec::new();
    for (class, elements) in by_class(known) {
        let sources: Vec<_> = elements.iter().map(|one| one.hidden.clone()).collect();
        let slots = concept_from(&Reader::new(world), &sources)?;
        let mut concept = Object::new("", class, Kind::Concept(Box::default()));
        let component = |(name, slot)| Component::new(name, Value::Slot(Box::new(slot)));
        concept.components = slots.into_iter().map(component).collect();
        concepts.push(world.add(ObjectId::random(), concept));
    }
    let reader = Reader::new(world);
    let mut recognizer = Recognizer::new(&reader, &concepts);
    let mut right = 0;
    for element in tested {
        if let [first, rest @ ..] = recognizer.rank(&element.hidden)?.as_slice() {
            let alone = rest.iter().all(|other| other.score < first.score);
            right += usize::from(alone && first.object.object.name == element.class);
        }
    }
    Ok(right)
}
