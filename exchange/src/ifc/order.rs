//! The instances of a graph from the leaves up, with each cycle kept together.

use super::edges::Edges;

pub(super) struct Order {
    instances: Vec<u32>,
    /// Whether the instance at the same place is the last of its group.
    last: Vec<bool>,
}

const UNSEEN: u32 = 0;
const DONE: u32 = u32::MAX;

impl Order {
    /// Tarjan's search for strongly connected components, on a stack of its own, since a chain
    /// of instances may be as long as the file.
    pub fn of(graph: &Edges) -> Self {
        let count = graph.instances();
        let mut order = Self {
            instances: Vec::with_capacity(count),
            last: Vec::with_capacity(count),
        };
        // For an open instance, the lowest place in `open` that it reaches, counted from 1.
        let mut lowest = vec![UNSEEN; count];
        let mut open: Vec<u32> = Vec::new();
        let mut path: Vec<(u32, u32, &[u32])> = Vec::new();
        for start in 0..count as u32 {
            let mut entering = Some(start).filter(|&start| lowest[start as usize] == UNSEEN);
            loop {
                if let Some(instance) = entering.take() {
                    open.push(instance);
                    lowest[instance as usize] = open.len() as u32;
                    path.push((instance, open.len() as u32, graph.of(instance)));
                }
                let Some((instance, place, edges)) = path.last_mut() else {
                    break;
                };
                let (instance, place) = (*instance as usize, *place);
                match edges.split_first() {
                    Some((&target, _)) if lowest[target as usize] == UNSEEN => {
                        entering = Some(target)
                    }
                    Some((&target, rest)) => {
                        lowest[instance] = lowest[instance].min(lowest[target as usize]);
                        *edges = rest;
                    }
                    None => {
                        path.pop();
                        if lowest[instance] == place {
                            for member in open.drain(place as usize - 1..).rev() {
                                lowest[member as usize] = DONE;
                                order.instances.push(member);
                                order.last.push(member as usize == instance);
                            }
                        }
                    }
                }
            }
        }
        order
    }

    /// Each instance alone, or the instances of a cycle together, after all that they refer to.
    pub fn upwards(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        let mut ends = self.last.split_inclusive(|last| *last).map(<[bool]>::len);
        Groups {
            instances: &self.instances,
            next: move |back| if back { ends.next_back() } else { ends.next() },
        }
    }
}

struct Groups<'a, F> {
    instances: &'a [u32],
    /// The length of the next group from the front or the back.
    next: F,
}

impl<'a, F: FnMut(bool) -> Option<usize>> Iterator for Groups<'a, F> {
    type Item = &'a [u32];

    fn next(&mut self) -> Option<&'a [u32]> {
        self.instances.split_off(..(self.next)(false)?)
    }
}

impl<F: FnMut(bool) -> Option<usize>> DoubleEndedIterator for Groups<'_, F> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.instances
            .split_off(self.instances.len() - (self.next)(true)?..)
    }
}
