//! Tenon's exchange layer.
