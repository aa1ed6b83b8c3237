//! Most of a model's components are plain properties. Their fragments are made on all cores, ahead
//! of the writer, which can only take one individual at a time.

use rayon::prelude::*;
use tenon_concept::{Component, Context, Result};

use super::properties::label;
use super::{Individual, Writer};
use crate::ifc::fragment::{Link, Piece};
use crate::ifc::scalar::Scalars;
use crate::ifc::template;

/// How many individuals are made ready while those before them are written.
const AHEAD: usize = if cfg!(test) { 4 } else { 256 };

/// For each of an individual's components, the link to its property, if its template still fits.
#[derive(Default)]
pub(super) struct Filled {
    /// Each with where its body lies.
    links: Vec<Option<(Link<'static>, usize, usize)>>,
    bodies: Vec<u8>,
}

impl Filled {
    fn of(individual: &Individual, scalars: Scalars) -> Self {
        let mut bodies = Vec::new();
        let fill = |component: &Component| {
            let (_, part) = individual.name_of(component).split_once('.')?;
            let link = Link::of(Piece::of(&component.form)?.terms.token()?)?;
            if link.stored || !template::is_hollow(link.body) {
                return None;
            }
            let start = bodies.len();
            template::fill(
                link.body,
                &label(part),
                &component.value,
                scalars,
                &mut bodies,
            )?;
            let bare = Link {
                identity: link.identity,
                entry: link.entry,
                ..Link::LONE
            };
            Some((bare, start, bodies.len()))
        };
        let links = individual.object.components.iter().map(fill).collect();
        Self { links, bodies }
    }

    pub fn link(&self, component: usize) -> Option<Link<'_>> {
        let (link, start, end) = self.links[component]?;
        let body = &self.bodies[start..end];
        Some(Link { body, ..link })
    }
}

impl<'a> Writer<'a> {
    pub(super) fn individuals(&mut self, all: &[Individual<'a>]) -> Result<()> {
        let scalars = self.scalars();
        let (mut ready, mut last): (Vec<Filled>, &[Individual]) = Default::default();
        for round in all.chunks(AHEAD).chain([&[][..]]) {
            let mut coming = Vec::new();
            rayon::in_place_scope(|scope| {
                let filled = round.par_iter().map(|one| Filled::of(one, scalars));
                scope.spawn(|_| coming = filled.collect());
                last.iter().zip(&ready).try_for_each(|(one, filled)| {
                    self.individual(one, filled).at(|| &one.object.name)
                })
            })?;
            (ready, last) = (coming, round);
        }
        Ok(())
    }
}
