//! Tenon's node layer.
