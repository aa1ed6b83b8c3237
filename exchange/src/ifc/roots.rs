//! Which fragment each instance lies in. An instance whose referrers all lie in one fragment is
//! local to it; any other roots a fragment of its own.

use super::edges::Edges;
use super::graph::Graph;
use super::order::{Level, Order};
use super::schema::Role;

const NONE: u32 = u32::MAX;

pub(super) struct Roots {
    /// For each instance: the root of its fragment, and whether an object reaches it.
    pub of: Vec<u32>,
    pub used: Vec<bool>,
    /// The roots that nothing refers to.
    pub unused: Vec<u32>,
}

impl Roots {
    pub fn new(graph: &Graph, edges: &Edges, order: &Order) -> Self {
        let mut roots = Self {
            of: vec![NONE; graph.file.spans.len()],
            used: vec![false; graph.file.spans.len()],
            unused: Vec::new(),
        };
        for group in order.upwards().rev().flat_map(Level::groups) {
            roots.assign(graph, edges, group);
        }
        roots.unused.sort_unstable();
        roots
    }

    /// Until its turn comes, an instance's root is that of its referrers, or itself if they differ.
    fn assign(&mut self, graph: &Graph, edges: &Edges, group: &[u32]) {
        let mut proposed = group
            .iter()
            .map(|&index| self.of[index as usize])
            .filter(|&root| root != NONE);
        let first = proposed.next();
        let apart = |&index: &u32| {
            graph.node(index).apart || graph.node(index).keyed || self.of[index as usize] == index
        };
        let root = first
            .filter(|&first| proposed.all(|root| root == first) && !group.iter().any(apart))
            .unwrap_or(group[0]);
        let is_object = graph.node(group[0]).role == Role::Object;
        if first.is_none() && !is_object {
            self.unused.push(root);
        }
        let used = is_object || group.iter().any(|&index| self.used[index as usize]);
        for &target in group.iter().flat_map(|&index| edges.of(index)) {
            let own = &mut self.of[target as usize];
            *own = if !is_object && (*own == NONE || *own == root) {
                root
            } else {
                target
            };
            self.used[target as usize] |= used;
        }
        group
            .iter()
            .for_each(|&index| self.of[index as usize] = root);
    }
}
