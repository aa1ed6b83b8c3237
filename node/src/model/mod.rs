//! Models in a namespace: checking them in against what their author last had, and out.

mod alterations;
mod base;
mod checkin;
mod checkout;
mod decision;
mod definitions;
mod edition;
pub(crate) mod extract;
mod federation;
mod format;
mod ids;
mod intake;
pub(crate) mod lineage;
mod outside;
mod position;
mod questions;
pub(crate) mod verdicts;

pub(crate) use base::{State, state};
pub(crate) use checkin::check_in;
pub use checkout::reread_stamp;
pub(crate) use checkout::{stamped_definitions, written};
pub(crate) use decision::in_forms_of;
pub(crate) use definitions::space_within;
pub(crate) use edition::Edition;
pub(crate) use extract::{Extract, Lens};
pub(crate) use federation::Order;
pub(crate) use format::{Arrival, Format};
pub(crate) use ids::{Ids, Known, renamed};
pub(crate) use lineage::purge_lineages;
pub(crate) use outside::{Outside, record};
pub(crate) use position::moved;
pub(crate) use verdicts::{Correction, Decided, purge_verdicts};

use tenon_concept::{Blobs, Component, Judge, Library};
use tenon_exchange::ifc::{self, Tolerant};

/// IFC4 comes first, so that a bare `IfcDoor` is its door.
pub(crate) fn libraries() -> impl Iterator<Item = &'static Library> {
    let mut all: Vec<&Library> = ifc::libraries().iter().rev().collect();
    all.sort_by_key(|library| library.name != "ifc4");
    all.into_iter()
}

/// Reads shapes and placements as IFC's judge does, but forgives no difference in a plain value.
struct Strict<'a>(Tolerant<'a>);

impl Judge for Strict<'_> {
    fn forgives_rounding(&self) -> bool {
        false
    }

    fn same_bulk(&self, before: &Component, after: &Component) -> bool {
        self.0.same_bulk(before, after)
    }

    fn words(&self, before: &Component, after: &Component) -> Option<String> {
        self.0.words(before, after)
    }
}

/// Runs `work` with a judge of two states. A `forgiving` one is for what a design tool wrote.
pub(crate) fn with_judge<T>(
    before: &dyn Blobs,
    after: &dyn Blobs,
    forgiving: bool,
    work: impl FnOnce(&dyn Judge) -> T,
) -> T {
    let blobs = (after, before);
    if forgiving {
        work(&Tolerant(&blobs))
    } else {
        work(&Strict(Tolerant(&blobs)))
    }
}
