//! Tenon's sync layer.

pub mod limits;
pub mod network;
