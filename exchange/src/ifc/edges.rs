//! Which instance owns which.

use super::graph::Graph;
use super::schema::Role;

pub(super) struct Edges {
    starts: Vec<u32>,
    targets: Vec<u32>,
    /// How many edges lead to each instance.
    referrers: Vec<u32>,
}

impl Edges {
    pub fn new(graph: &Graph) -> Self {
        let count = graph.nodes.len();
        let (mut starts, mut targets) =
            (Vec::with_capacity(count + 1), Vec::with_capacity(count * 2));
        for index in 0..graph.file.len() {
            starts.push(targets.len() as u32);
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
        }
        starts.push(targets.len() as u32);
        let mut referrers = vec![0; count];
        targets
            .iter()
            .for_each(|&target| referrers[target as usize] += 1);
        Self {
            starts,
            targets,
            referrers,
        }
    }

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
