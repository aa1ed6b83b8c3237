//! Where a file breaks its schema in ways that do not stop an import.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ifc::graph::Graph;
use crate::ifc::guid;
use crate::ifc::schema::{Kind, VOCABULARY};
use crate::step::token::{Name, Term, Token};
use crate::step::{Fault, Instance};

/// What is found in a run of instances.
#[derive(Default)]
struct Findings<'a> {
    faults: Vec<Fault>,
    /// For each entity with an instance that does not fit it, the first line and that instance.
    unfit: FxHashMap<Name<'a>, (u32, u32)>,
    guids: Vec<(Term<'a>, u32)>,
}

impl<'a> Findings<'a> {
    fn note_unfit(&mut self, name: Name<'a>, place: (u32, u32)) {
        let first = self.unfit.entry(name).or_insert(place);
        *first = place.min(*first);
    }
}

/// The warnings, and the instances whose GlobalId is repeated.
pub(super) fn find(graph: &Graph) -> (Vec<Fault>, FxHashSet<u32>) {
    let file = graph.file;
    let parts: Vec<Findings> = file.tasks().map(|own| examine(graph, own)).collect();
    let (mut all, mut guids) = (Findings::default(), FxHashMap::default());
    let mut repeats = FxHashMap::<u32, Vec<u32>>::default();
    guids.reserve(parts.iter().map(|part| part.guids.len()).sum());
    for part in parts {
        all.faults.extend(part.faults);
        for (name, place) in part.unfit {
            all.note_unfit(name, place);
        }
        for (guid, index) in part.guids {
            let first = *guids.entry(guid.0).or_insert(index);
            if first != index {
                repeats.entry(first).or_insert(vec![first]).push(index);
            }
        }
    }
    let mut faults = all.faults;
    let unfit = all.unfit.into_values();
    faults.extend(unfit.map(|(line, index)| Fault::new(line, misfit(graph, file.get(index)))));
    for same in repeats.values_mut() {
        same.sort_by_key(|&index| file.line(index));
        let (guid, line) = (file.get(same[0]).text(0), file.line(same[0]));
        let guid = guid.unwrap_or_default();
        let message = format!("the GlobalId '{guid}' is repeated from line {line}");
        let later = same[1..].iter();
        faults.extend(later.map(|&index| Fault::new(file.line(index), &message)));
    }
    (faults, repeats.into_values().flatten().collect())
}

fn examine<'a>(graph: &Graph<'a>, instances: Range<u32>) -> Findings<'a> {
    let mut found = Findings::default();
    for index in instances {
        let instance = graph.file.get(index);
        let fault = |message: String| Fault::new(graph.file.line(index), message);
        if graph.node(index).role.has_guid() {
            let own = instance.at(0);
            if !matches!(own.head(), Token::Text(own) if guid::is_well_formed(own)) {
                let text = own.text().unwrap_or_default();
                found
                    .faults
                    .push(fault(format!("the GlobalId '{text}' is ill-formed")));
            }
            found.guids.push((own, index));
        }
        let (entity, mut count) = (graph.schema.entity(instance.name), 0);
        for term in instance.values {
            if let Some((value, entity)) = term.choice().zip(entity)
                && let Kind::Enumeration(values) = entity.sort(count).kind
                && !values.split(' ').any(|known| known.as_bytes() == value)
            {
                let (value, sort) = (String::from_utf8_lossy(value), entity.sort(count).name);
                found
                    .faults
                    .push(fault(format!(".{value}. is not a value of {sort}")));
            }
            count += 1;
        }
        let is_sound = entity.is_some_and(|own| count == own.attributes.len() && !own.is_abstract);
        if !is_sound {
            found.note_unfit(instance.name, (graph.file.line(index), index));
        }
    }
    found
}

/// How an instance does not fit its entity.
fn misfit(graph: &Graph, instance: Instance) -> String {
    let count = instance.values.count();
    match graph.schema.entity(instance.name) {
        Some(entity) if count != entity.attributes.len() => format!(
            "{} has {count} attributes where its schema has {}",
            entity.name,
            entity.attributes.len()
        ),
        Some(entity) => format!("{} is abstract, yet has an instance", entity.name),
        None => {
            let word = Some(VOCABULARY.word(instance.name)).filter(|word| !word.is_empty());
            let (word, schema) = (
                word.unwrap_or("a complex instance"),
                graph.schema.name.to_uppercase(),
            );
            format!("{word} is not in {schema}; it is kept as written")
        }
    }
}
