//! What a file's objects may take together. A file says a thing once and each object gets its own
//! copy, so a small file could otherwise ask for any amount of memory.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tenon_concept::limits::{FREE_MODEL_GROWTH, MAX_MODEL_GROWTH};
use tenon_concept::{Component, Reference, Value};

use super::graph::Graph;
use super::schema::Role;
use crate::step::Fault;
use crate::step::token::Term;

/// The bytes that are left.
pub(super) struct Room(AtomicI64);

impl Room {
    /// The room of a file, less what its objects' properties will take.
    pub fn new(graph: &Graph) -> Self {
        let bytes = (graph.file.bytes.len() as u64 * MAX_MODEL_GROWTH).max(FREE_MODEL_GROWTH);
        Self(AtomicI64::new((bytes as f64 - properties(graph)) as i64))
    }

    pub fn is_left(&self) -> bool {
        self.0.load(Relaxed) >= 0
    }

    /// Whether there was room for these bytes.
    #[inline]
    pub fn take(&self, bytes: usize) -> bool {
        self.is_left() && (bytes == 0 || self.0.fetch_sub(bytes as i64, Relaxed) >= bytes as i64)
    }

    pub fn check(&self) -> Result<(), Fault> {
        if self.is_left() {
            return Ok(());
        }
        let message = format!(
            "its objects share so much that they would take over {MAX_MODEL_GROWTH} times the file's size"
        );
        Err(Fault::new(0, message).hint("export it in parts, or with fewer properties"))
    }
}

/// What a bulky value takes; nothing for any other.
pub(super) fn bulk_bytes(value: &Value) -> usize {
    let Value::Bulk(bulk) = value else { return 0 };
    let tags = bulk.tags.iter().map(|tag| size_of::<String>() + tag.len());
    bulk.summary.len() + tags.sum::<usize>() + bulk.refs.len() * size_of::<Reference>()
}

/// About what each object's copy of each of its properties takes. A float cannot overflow.
fn properties(graph: &Graph) -> f64 {
    let weigh = |set: u32| {
        let members = graph.slot(set)?.targets();
        let each = size_of::<Component>() + graph.at(set, 2).0.len();
        let sizes = members.map(|member| (each + graph.file.get(member).values.0.len()) as f64);
        Some((set, sizes.sum::<f64>()))
    };
    let weights: FxHashMap<u32, f64> = graph
        .select(|node| node.role == Role::PropertySet)
        .into_par_iter()
        .filter_map(weigh)
        .collect();
    let of_object = |&object: &u32| {
        let claims = graph.claims(object).iter();
        let given = claims.filter_map(|claim| graph.slot(claim.holder));
        let sets = given.chain([graph.attribute(object, "HasPropertySets")]);
        let sets = sets.flat_map(Term::targets);
        sets.filter_map(|set| weights.get(&set)).sum::<f64>()
    };
    graph.objects.par_iter().map(of_object).sum()
}
