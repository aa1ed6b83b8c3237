//! IFC models as objects, and objects as IFC files. `docs/ifc.md` describes the mapping.

mod census;
mod class;
mod custom;
mod cut;
mod edges;
mod expand;
mod form;
mod fragment;
mod graph;
mod guid;
mod header;
mod judge;
mod library;
mod likeness;
mod links;
mod meaning;
mod movement;
mod naming;
mod node;
mod order;
mod placement;
mod property;
mod read;
mod relation;
mod room;
mod roots;
mod scalar;
mod schema;
pub(crate) mod shape;
mod source;
mod summary;
mod survey;
mod template;
#[cfg(test)]
mod tests;
mod units;
mod write;
mod xml;

pub use census::same_graph;
pub use class::is_ifc;
pub use form::{basis, global_id, same_wording};
pub use header::{HEADER, is_header, without_litter};
pub use judge::Tolerant;
pub use library::libraries;
pub use movement::Placement;
pub use shape::Class;
pub use source::{Context, Model, Source};
pub use survey::Survey;
use tenon_concept::limits::MAX_WARNINGS;
pub use write::{Options, Part, Written, write, write_federation};
pub(crate) use write::{write_near, write_recipes};

fn limited(mut warnings: Vec<String>) -> Vec<String> {
    if let Some(more @ 1..) = warnings.len().checked_sub(MAX_WARNINGS) {
        warnings.truncate(MAX_WARNINGS);
        warnings.push(format!("and {more} more warnings"));
    }
    warnings
}
