//! Recognition: the concepts that fit an individual, the individuals that fit a need, and the
//! concept that some individuals have in common.

mod need;
mod promotion;
mod recognizer;
mod term;
#[cfg(test)]
mod tests;

pub use need::{Ranking, rank_individuals};
pub use promotion::concept_from;
pub use recognizer::Recognizer;

use crate::Revision;
use std::sync::Arc;

/// A concept or an individual, and how well it answers what was asked.
#[derive(Clone, Debug)]
pub struct Match {
    pub object: Arc<Revision>,
    /// From 0 to 1.
    pub score: f64,
    /// Nothing speaks against it: it meets the whole need, or takes the individual as it is.
    pub fits: bool,
    pub reasons: Vec<String>,
    /// For a concept: each of the individual's components that it takes under another name.
    pub renames: Vec<(String, String)>,
}
