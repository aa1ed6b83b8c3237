//! Tenon's exchange layer.

pub mod express;
pub mod ifc;
mod step;
pub mod table;
