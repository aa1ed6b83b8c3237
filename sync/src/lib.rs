//! Tenon's sync layer.
