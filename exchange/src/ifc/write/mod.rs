//! From any objects, whatever imports and edits they come from, to one valid file.

mod federation;
mod filling;
mod fresh;
mod individual;
mod placements;
mod properties;
mod recipes;
mod relations;
mod sets;
mod settle;

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::{
    Blob, Component, Concept, Concepts, Context, Hash, Object, ObjectId, Result, Time, World,
};

use super::expand::Expander;
use super::form::ObjectForm;
use super::fragment::{Origin, Piece};
use super::header::{self, STYLE, is_header};
use super::library::APPEARANCE;
use super::schema::{Entity, Schema, VOCABULARY};
use super::units::Units;
use super::{class, limited};
use crate::step::{self, token::NOWHERE, token::Token};

pub use federation::{Part, write_federation};
pub(super) use recipes::write_placement;
pub(crate) use recipes::{write_near, write_recipes};

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// Put in the header, for [`super::Source::stamp`] to find.
    pub stamp: Option<&'a str>,
    /// Zip the file, under this name.
    pub zip: Option<&'a str>,
    /// For a header or an owner history that has to be made up.
    pub time: Time,
}

pub struct Written {
    pub bytes: Vec<u8>,
    /// What had to be left out or made up.
    pub warnings: Vec<String>,
}

/// An individual that is written.
struct Individual<'a> {
    id: ObjectId,
    object: &'a Object,
    entity: &'static Entity,
    form: Option<ObjectForm<'a>>,
    /// Its concept, if that is a user's.
    custom: Option<Arc<Concept>>,
}

impl Individual<'_> {
    /// The name that a component goes by now.
    fn name_of<'a>(&'a self, component: &'a Component) -> &'a str {
        let concept = self.custom.as_ref();
        concept.map_or(component.name.as_str(), |concept| {
            concept.name_of(component)
        })
    }
}

struct Writer<'a> {
    world: &'a dyn World,
    out: Expander<'a>,
    schema: &'static Schema,
    units: &'a Units,
    time: Time,
    given: FxHashMap<ObjectId, &'a Object>,
    indices: FxHashMap<ObjectId, (u32, &'static Entity)>,
    /// The individuals that are not of an entity that a file gave them.
    retyped: FxHashSet<ObjectId>,
    placements: FxHashMap<ObjectId, Option<u32>>,
    /// The placements of objects that are not written, which others are placed by.
    borrowed: FxHashSet<u32>,
    relations: relations::Relations,
    /// The file's unit assignment, and an owner history for whatever lacks one.
    assignment: Option<u32>,
    history: Option<u32>,
    warnings: Vec<String>,
}

/// The blobs that the objects need, read on all cores. One that cannot be read is left for the
/// writer to meet, which knows whose it is.
fn fetch(objects: &[(ObjectId, &Object)], world: &dyn World) -> FxHashMap<Hash, Blob> {
    let forms = objects
        .par_iter()
        .flat_map_iter(|(_, object)| object.forms());
    let mut wanted: Vec<Hash> = forms
        .flat_map_iter(|form| form.blobs.iter().copied())
        .collect();
    let (mut fetched, mut met) = (FxHashMap::default(), FxHashSet::default());
    while !wanted.is_empty() {
        wanted.retain(|hash| met.insert(*hash));
        let read = |hash: &Hash| Some((*hash, world.blob(hash).ok()?));
        let found: Vec<(Hash, Blob)> = wanted.par_iter().filter_map(read).collect();
        wanted = found.iter().flat_map(|(_, blob)| blob.links()).collect();
        fetched.extend(found);
    }
    fetched
}

/// Writes those of `objects` that [`super::is_ifc`]. References to anything else are left out.
pub fn write(
    objects: &[(ObjectId, &Object)],
    world: &dyn World,
    options: Options,
) -> Result<Written> {
    let concepts = Concepts::new(world);
    let mut found = Vec::new();
    for &(id, object) in objects {
        let Some(binding) = object.binding() else {
            continue;
        };
        let (custom, class) = if binding.concept.is_builtin() {
            (None, class::builtin(&binding.concept))
        } else {
            let concept = concepts.of(object);
            let class = concept.as_deref().and_then(class::inherited);
            (concept, class)
        };
        let individual = |(schema, entity)| {
            (
                schema,
                Individual {
                    id,
                    object,
                    entity,
                    form: ObjectForm::of(object),
                    custom,
                },
            )
        };
        found.extend(class.map(individual));
    }
    // The project goes first, so that its contexts stand in for the copies that shapes carry.
    found.sort_by_key(|(_, individual)| !individual.entity.is_a("IfcProject"));
    let remainders: Vec<&Object> = objects
        .iter()
        .map(|(_, o)| *o)
        .filter(|o| o.is_remainder())
        .collect();
    let all = found
        .iter()
        .map(|(_, individual)| individual.object)
        .chain(remainders.iter().copied());
    let lead = all.into_iter().find_map(ObjectForm::of);
    let plain = found
        .first()
        .map(|(schema, _)| *schema)
        .or_else(|| Schema::nearest("IFC4"));
    let Some(origin) = lead
        .as_ref()
        .map(|form| form.origin)
        .or(plain.map(|schema| Origin {
            schema,
            length: 1.0,
        }))
    else {
        return Err(tenon_concept::Error::not_found("no IFC schema is built in"));
    };
    let identifier = lead
        .as_ref()
        .and_then(|form| form.identifier.text())
        .map(String::from);
    let identifier =
        identifier.unwrap_or_else(|| origin.schema.name.to_uppercase().replace("4X3", "4X3_ADD2"));

    let fetched = fetch(objects, world);
    let blobs = (&fetched, world);
    let mut out = Expander::new(&blobs, origin);
    let components = objects.iter().map(|(_, object)| object.components.len());
    let stored = fetched.values().map(|blob| blob.body().len());
    out.expect(stored.sum::<usize>() + 64 * components.sum::<usize>());
    let assignment = lead
        .map(|form| out.instance(origin, form.units))
        .transpose()?
        .flatten();
    let units = Units::of(
        &out.file,
        origin.schema,
        out.file.get(assignment.unwrap_or(NOWHERE)),
    );
    let mut writer = Writer {
        given: objects.iter().copied().collect(),
        ..Writer::new(world, out, origin.schema, &units, assignment, options.time)
    };
    let individuals = writer.admit(
        found
            .into_iter()
            .map(|(_, individual)| individual)
            .collect(),
    );
    // A named style is written as it is first met, and shapes may carry older copies of it.
    let (styles, remainders): (Vec<&Object>, Vec<&Object>) = remainders
        .into_iter()
        .partition(|found| found.name.starts_with(STYLE));
    let (_, styles) = writer.remainders(&styles)?;
    for individual in &individuals {
        if let Some(piece) = individual
            .object
            .component(APPEARANCE)
            .and_then(|own| Piece::of(&own.form))
        {
            writer
                .out
                .terms(piece, NOWHERE)
                .at(|| &individual.object.name)?;
        }
    }
    writer.individuals(&individuals)?;
    writer.add_missing_relationships();
    let (header, mut roots) = writer.remainders(&remainders)?;
    roots.extend(styles);
    let has_project = individuals
        .first()
        .is_some_and(|first| first.entity.is_a("IfcProject"));
    if !has_project
        && (header.is_none()
            || individuals
                .iter()
                .any(|individual| individual.form.is_none()))
    {
        roots.push(writer.fresh_project());
    }
    let header = header.filter(|header| header::schema(header).as_ref() == Some(&identifier));
    let header = header.unwrap_or_else(|| header::fresh(&identifier, options.time));
    writer.settle(roots);

    writer.finish(&header, options)
}

impl<'a> Writer<'a> {
    fn new(
        world: &'a dyn World,
        out: Expander<'a>,
        schema: &'static Schema,
        units: &'a Units,
        assignment: Option<u32>,
        time: Time,
    ) -> Self {
        let (given, indices, retyped, placements, borrowed, relations, history, warnings) =
            Default::default();
        Self {
            world,
            out,
            schema,
            units,
            time,
            given,
            indices,
            retyped,
            placements,
            borrowed,
            relations,
            assignment,
            history,
            warnings,
        }
    }

    fn finish(self, header: &[u8], options: Options) -> Result<Written> {
        let mut file = self.out.file;
        file.header = header::stamped(header, options.stamp);
        let text = step::print(&file, &VOCABULARY);
        drop(file);
        let bytes = match options.zip {
            Some(name) => step::zip([(name, &*text)])?,
            None => text,
        };
        Ok(Written {
            bytes,
            warnings: limited(self.warnings),
        })
    }

    fn warn(&mut self, object: &Object, message: impl std::fmt::Display) {
        self.warnings.push(format!("{}: {message}", object.name));
    }

    /// The header, if it is among the remainders, and their instances.
    fn remainders(&mut self, remainders: &[&Object]) -> Result<(Option<Vec<u8>>, Vec<u32>)> {
        let (mut header, mut roots) = (None, Vec::new());
        for remainder in remainders
            .iter()
            .filter(|remainder| ObjectForm::of(remainder).is_some())
        {
            for piece in remainder
                .components
                .iter()
                .filter_map(|component| Piece::of(&component.form))
            {
                if let (Token::Verbatim(text), true) = (piece.first().head(), is_header(remainder))
                {
                    header.get_or_insert_with(|| text.to_vec());
                }
                for link in piece.terms {
                    roots.extend(
                        self.out
                            .instance(piece.origin, link)
                            .at(|| &remainder.name)?,
                    );
                }
            }
        }
        Ok((header, roots))
    }
}
