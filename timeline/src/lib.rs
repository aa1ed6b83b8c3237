//! Tenon's timeline layer.
