//! The instances of a graph in levels from the leaves up, with each cycle kept together. What lies
//! on one level does not depend on each other, and so can be worked on by all cores.

use rayon::prelude::*;

use super::edges::Edges;

pub(super) struct Order {
    /// The instances that lie in no cycle, level by level, and in the file's order within one.
    singles: Vec<u32>,
    /// Where each level starts in `singles`, and where the last ends.
    starts: Vec<u32>,
    /// Each with its level, by which they are sorted.
    cycles: Vec<(u32, Vec<u32>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    singles: &'a [u32],
    cycles: &'a [(u32, Vec<u32>)],
}

const UNSEEN: u32 = 0;
/// Added to the level of an instance that is done, which puts it above every open one.
const DONE: u32 = 1 << 31;
/// The fewest and the most groups of a task, and how many tasks a level is cut into between those.
/// The upper levels have few groups, but these root the large fragments.
const TASK_GROUPS: (usize, usize) = if cfg!(test) { (2, 8) } else { (16, 4096) };
const TASKS: usize = 32;

impl Order {
    pub fn of(graph: &Edges) -> Self {
        let (mut levels, mut cycles) = search(graph);
        cycles.sort_by_key(|(level, _)| *level);
        let highest = levels.iter().max().map_or(0, |level| level - DONE);
        for &member in cycles.iter().flat_map(|(_, members)| members) {
            levels[member as usize] = UNSEEN;
        }
        let placed = || {
            let all = (0..).zip(&levels);
            all.filter_map(|(index, level)| Some((index, level.checked_sub(DONE)? as usize)))
        };
        let mut starts = vec![0; highest as usize + 2];
        placed().for_each(|(_, level)| starts[level + 1] += 1);
        (1..starts.len()).for_each(|level| starts[level] += starts[level - 1]);
        let mut singles = vec![0; starts[starts.len() - 1] as usize];
        let mut next = starts.clone();
        for (index, level) in placed() {
            singles[next[level] as usize] = index;
            next[level] += 1;
        }
        Self {
            singles,
            starts,
            cycles,
        }
    }

    /// Each level comes after all that its instances refer to.
    pub fn upwards(&self) -> impl DoubleEndedIterator<Item = Level<'_>> {
        self.starts.windows(2).enumerate().map(|(level, ends)| {
            let below = |level| self.cycles.partition_point(|own| (own.0 as usize) < level);
            Level {
                singles: &self.singles[ends[0] as usize..ends[1] as usize],
                cycles: &self.cycles[below(level)..below(level + 1)],
            }
        })
    }
}

impl<'a> Level<'a> {
    /// Each instance alone, or the instances of a cycle together.
    pub fn groups(self) -> impl Iterator<Item = &'a [u32]> {
        let cycles = self.cycles.iter().map(|(_, members)| &members[..]);
        self.singles.chunks(1).chain(cycles)
    }

    /// The level in parts, in order.
    pub fn tasks(self) -> impl ParallelIterator<Item = Self> {
        let size = (self.singles.len() / TASKS).clamp(TASK_GROUPS.0, TASK_GROUPS.1);
        let singles = self.singles.chunks(size).map(|singles| Self {
            singles,
            cycles: &[],
        });
        let cycles = self.cycles.chunks(size).map(|cycles| Self {
            singles: &[],
            cycles,
        });
        let all: Vec<_> = singles.chain(cycles).collect();
        all.into_par_iter().with_max_len(1)
    }
}

/// Each instance's level plus [`DONE`], and the cycles. It is Tarjan's search for strongly
/// connected components, on a stack of its own, since a chain may be as long as the file.
fn search(graph: &Edges) -> (Vec<u32>, Vec<(u32, Vec<u32>)>) {
    // For an open instance, the lowest place in `open` that it reaches, counted from 1.
    let mut lowest: Vec<u32> = (0..graph.instances() as u32)
        .map(|index| {
            if graph.of(index).is_empty() {
                DONE
            } else {
                UNSEEN
            }
        })
        .collect();
    let (mut open, mut cycles) = (Vec::new(), Vec::new());
    let mut path: Vec<(u32, u32, &[u32])> = Vec::new();
    for start in 0..graph.instances() as u32 {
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
                Some((&target, _)) if lowest[target as usize] == UNSEEN => entering = Some(target),
                Some((&target, rest)) => {
                    lowest[instance] = lowest[instance].min(lowest[target as usize]);
                    *edges = rest;
                }
                None if lowest[instance] == place => {
                    path.pop();
                    let members = &open[place as usize - 1..];
                    let targets = members.iter().flat_map(|&member| graph.of(member));
                    let above = targets.map(|&target| lowest[target as usize] + 1);
                    let level = above.fold(DONE, u32::max);
                    members.iter().for_each(|&own| lowest[own as usize] = level);
                    if members.len() > 1 {
                        cycles.push((level - DONE, members.iter().rev().copied().collect()));
                    }
                    open.truncate(place as usize - 1);
                }
                None => drop(path.pop()),
            }
        }
    }
    (lowest, cycles)
}
