//! Tenon's exchange layer.

pub mod table;
