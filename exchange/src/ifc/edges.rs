//! Which instance owns which.

use std::ops::Range;

use rayon::prelude::*;

use super::graph::Graph;
use super::schema::Role;

pub(super) struct Edges {
    starts: Vec<u32>,
    targets: Vec<u32>,
    /// How many edges lead to each instance.
    referrers: Vec<u32>,
}

/// The instances' targets, and how many have been listed after each instance.
fn listed(graph: &Graph, instances: Range<u32>) -> (Vec<u32>, Vec<u32>) {
    let mut targets = Vec::with_capacity(instances.len() * 2);
    let list = |index| {
        let (node, instance) = (graph.node(index), graph.file.get(index));
        let owned = |target: &u32| !graph.node(*target).anchor;
        match node.members.map(usize::from) {
            None => targets.extend(instance.targets().filter(owned)),
            Some(members) => {
                let others = instance
                    .values
                    .enumerate()
                    .filter(|(position, _)| *position != members);
                targets.extend(others.flat_map(|(_, term)| term.targets()).filter(owned));
            }
        }
        targets.extend(graph.claims(index).iter().map(|claim| claim.holder));
        if node.role == Role::Object {
            targets.extend(graph.placement(index));
        }
        targets.len() as u32
    };
    let ends = instances.map(list).collect();
    (targets, ends)
}

impl Edges {
    pub fn new(graph: &Graph) -> Self {
        let count = graph.file.spans.len();
        let parts: Vec<_> = graph.file.tasks().map(|own| listed(graph, own)).collect();
        let join = || {
            let mut starts = Vec::with_capacity(count + 1);
            let mut targets = Vec::with_capacity(parts.iter().map(|part| part.0.len()).sum());
            starts.push(0);
            for (own, ends) in &parts {
                starts.extend(ends.iter().map(|end| targets.len() as u32 + end));
                targets.extend_from_slice(own);
            }
            (starts, targets)
        };
        let count_referrers = || {
            let mut referrers = vec![0; count];
            let all = parts.iter().flat_map(|part| &part.0);
            all.for_each(|&target| referrers[target as usize] += 1);
            referrers
        };
        let ((starts, targets), referrers) = rayon::join(join, count_referrers);
        Self {
            starts,
            targets,
            referrers,
        }
    }

    #[inline]
    pub fn of(&self, index: u32) -> &[u32] {
        &self.targets
            [self.starts[index as usize] as usize..self.starts[index as usize + 1] as usize]
    }

    pub fn referrers(&self, index: u32) -> usize {
        self.referrers[index as usize] as usize
    }

    pub fn instances(&self) -> usize {
        self.referrers.len()
    }
}
