//! From a parsed file to objects.

mod faults;
mod individual;
mod properties;
mod relations;
mod remainder;
mod sets;

use rayon::prelude::*;
use tenon_concept::{Bulk, Hash, ObjectId, Reference, Value};

use super::cut::{Cut, cut};
use super::form::ObjectForm;
use super::fragment::{Origin, encoded};
use super::graph::Graph;
use super::links::Links;
use super::meaning::{Meanings, mix};
use super::room::{Room, bulk_bytes};
use super::roots::Roots;
use super::scalar::Scalars;
use super::source::{Context, Model, Source};
use super::units::Units;
use super::{custom, naming, summary};
use crate::step::Fault;
use crate::step::token::{NOWHERE, Name, Term, Token};

struct Reader<'a> {
    graph: &'a Graph<'a>,
    meanings: &'a Meanings<'a>,
    links: &'a Links<'a>,
    holders: relations::Holders,
    shared: properties::Shared,
    context: Context<'a>,
    scalars: Scalars<'a>,
    origin: Origin,
    basis: Hash,
    identifier: Vec<u8>,
    units: Vec<u8>,
    project: Option<ObjectId>,
}

pub(super) fn read(source: &Source, context: Context) -> Result<(Model, Vec<Fault>), Fault> {
    let (file, schema) = (&source.file, source.schema);
    let (graph, edges, order) = Graph::new(file, schema);
    let room = Room::new(&graph);
    room.check()?;
    let name = || {
        let names = naming::object_names(&graph, &order);
        let ids: Vec<ObjectId> = names.par_iter().map(|name| (context.id)(name)).collect();
        (Meanings::new(&graph, &order, &ids), names, ids)
    };
    let ((roots, (mut faults, repeated)), (meanings, names, ids)) = rayon::join(
        || (Roots::new(&graph, &edges, &order), faults::find(&graph)),
        name,
    );
    let Cut {
        links,
        unused,
        unique,
        blobs,
    } = cut(&graph, (edges, order, roots), &meanings, repeated, &room);

    let is_project = |&at: &usize| schema.is_a(file.get(graph.objects[at]), "IfcProject");
    let project = (0..names.len())
        .filter(is_project)
        .min_by_key(|&at| &names[at]);
    let assignment = project.map_or(Term::NULL, |at| {
        graph.attribute(graph.objects[at], "UnitsInContext")
    });
    let units = Units::of(
        file,
        schema,
        file.get(assignment.target().unwrap_or(NOWHERE)),
    );
    let symbols = units
        .symbols
        .iter()
        .map(|(kind, symbol)| format!("\n{kind} {symbol}"));
    let basis = Hash::of(
        symbols
            .fold(source.identifier.to_uppercase(), |text, line| text + &line)
            .as_bytes(),
    );
    let mut reader = Reader {
        graph: &graph,
        meanings: &meanings,
        links: &links,
        holders: relations::Holders::of(&graph),
        shared: Default::default(),
        context,
        scalars: Scalars {
            schema,
            units: &units,
            unit: None,
        },
        origin: Origin {
            schema,
            length: units.length,
        },
        basis,
        identifier: encoded([Token::Text(source.identifier.as_bytes())]),
        units: Vec::new(),
        project: project.map(|at| ids[at]),
    };
    links.put_terms(assignment.0, &mut reader.units);
    reader.shared = reader.shared_properties();

    let individual =
        |((&index, name), id): ((&u32, &String), ObjectId)| (id, reader.individual(index, name));
    let mut objects: Vec<_> = graph
        .objects
        .par_iter()
        .zip(&names)
        .zip(ids)
        .map(individual)
        .collect();
    room.check()?;
    if let Some(world) = context.world {
        for (at, cause) in custom::restore(&mut objects, world, context) {
            faults.push(Fault::new(file.line(graph.objects[at]), cause));
        }
    }
    objects.extend(reader.remainders(&unused, &unique));

    let model = Model {
        objects,
        values: blobs,
        warnings: Vec::new(),
        basis,
    };
    Ok((model, faults))
}

impl Reader<'_> {
    fn reference(&self, id: ObjectId) -> Reference {
        Reference::to(self.context.namespace, id)
    }

    /// A bulky value with nothing but its meaning, which depends on the length unit.
    fn bare_bulk(&self, meaning: u64) -> Bulk {
        let meaning = u128::from(mix(meaning, (self.origin.length as f32).to_bits().into()));
        Bulk {
            meaning: meaning.to_le_bytes(),
            ..Bulk::default()
        }
    }

    /// The value that stands for these instances.
    fn bulk(&self, meaning: u64, instances: &[u32]) -> Value {
        if !self.links.room.is_left() {
            return Value::Empty;
        }
        let (summary, tags) = summary::describe(self.graph, self.scalars, instances);
        let refs = self
            .links
            .anchors_below(instances.iter().copied())
            .into_iter()
            .map(|id| self.reference(id))
            .collect();
        let value = Value::Bulk(Box::new(Bulk {
            summary,
            tags,
            refs,
            ..self.bare_bulk(meaning)
        }));
        self.links.room.take(bulk_bytes(&value));
        value
    }

    /// What the forms of all the file's objects have in common.
    fn common_form(&self) -> ObjectForm<'_> {
        ObjectForm {
            origin: self.origin,
            basis: self.basis,
            identifier: Term(&self.identifier),
            units: Term(&self.units),
            class: Name::COMPLEX,
            count: 0,
            blanks: 0,
            history: Term::NULL,
            guid: Term::NULL,
            wording: 0,
            sets: Term::NULL,
        }
    }
}
