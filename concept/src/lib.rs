//! Tenon's concept layer.
