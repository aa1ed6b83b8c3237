//! Encodes the fragments of a graph, level by level and on all cores.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::{Blob, Hash};

use super::edges::Edges;
use super::fragment::{Identity, LOCAL, Link, blobs_in, mark};
use super::graph::Graph;
use super::links::{Below, Links};
use super::meaning::{Meanings, mix, mix_bytes};
use super::order::{Level, Order};
use super::room::Room;
use super::roots::Roots;
use super::schema::Role;
use crate::step::token::{Token, open_extension, put_varint, varint_length};

/// A fragment longer than this is a blob.
const MAX_INLINE_BYTES: usize = 768;
/// So is one whose copies would together be longer than this, unless it is short.
const MAX_COPIED_BYTES: usize = 4096;
const SHORT_BYTES: usize = 96;
const NONE: u32 = u32::MAX;

pub(super) struct Cut<'a> {
    pub links: Links<'a>,
    /// The roots that nothing refers to.
    pub unused: Vec<u32>,
    /// Those of their meanings that no instance in use has too.
    pub unique: FxHashSet<u64>,
    pub blobs: HashMap<Hash, Blob>,
}

/// `repeated` are the instances whose GlobalId is not their own alone.
pub(super) fn cut<'a>(
    graph: &'a Graph,
    (edges, order, roots): (Edges, Order, Roots),
    meanings: &'a Meanings,
    repeated: FxHashSet<u32>,
    room: &'a Room,
) -> Cut<'a> {
    let numbers: Vec<_> = graph
        .file
        .spans
        .par_iter()
        .map(|_| AtomicU32::new(NONE))
        .collect();
    let (mut links, mut blobs) = (Links::new(graph, meanings, repeated, room), HashMap::new());
    let mut ordinals = FxHashMap::<u64, u32>::default();
    let mut ordinal = |key: u64| {
        let count = ordinals.entry(key).or_default();
        std::mem::replace(count, *count + 1)
    };
    for level in order.upwards() {
        let encode = |task| {
            let (queue, below, styles, batch) = Default::default();
            let cutter = Cutter {
                graph,
                edges: &edges,
                meanings,
                roots: &roots,
                links: &links,
                numbers: &numbers,
                queue,
                below,
                styles,
                batch,
            };
            cutter.batch(task)
        };
        for batch in level.tasks().map(encode).collect::<Vec<Batch>>() {
            let mut bodies = &batch.bodies[..];
            for done in batch.fragments {
                let identity = match done.among {
                    Among::Itself => {
                        links.add_lone(done.group[0], done.length);
                        continue;
                    }
                    Among::Nothing => Identity::Private,
                    Among::Bytes(key) => Identity::Bytes(ordinal(key)),
                    Among::Meanings(own, key) => Identity::Meaning(mix(own, ordinal(key).into())),
                };
                let body = bodies.split_off(..done.length).unwrap_or_default();
                for &index in done.group {
                    let link = Link {
                        identity,
                        entry: numbers[index as usize].load(Relaxed).into(),
                        stored: done.stored,
                        body,
                    };
                    links.add(index, link);
                }
            }
            links.styles.extend(batch.styles);
            blobs.extend(batch.blobs);
        }
    }
    let mut unique: FxHashSet<u64> = roots
        .unused
        .iter()
        .map(|&own| meanings.whole(own))
        .collect();
    let all = (0..graph.file.len()).into_par_iter();
    let used = all
        .filter(|&index| roots.used[index as usize])
        .map(|index| meanings.of(index));
    for meaning in used.filter(|own| unique.contains(own)).collect::<Vec<_>>() {
        unique.remove(&meaning);
    }
    Cut {
        links,
        unused: roots.unused,
        unique,
        blobs,
    }
}

/// The fragments among which one is numbered, by a key, to give it its identity.
enum Among {
    /// One instance with one link to it, whose bytes are not kept.
    Itself,
    Nothing,
    Bytes(u64),
    /// With its own meaning first.
    Meanings(u64, u64),
}

/// A fragment that lacks only its identity.
struct Encoded<'a> {
    group: &'a [u32],
    among: Among,
    stored: bool,
    /// Of its body among the batch's.
    length: usize,
}

#[derive(Default)]
struct Batch<'a> {
    fragments: Vec<Encoded<'a>>,
    bodies: Vec<u8>,
    blobs: Vec<(Hash, Blob)>,
    styles: Vec<(u32, Vec<u32>)>,
}

/// Encodes part of a level.
struct Cutter<'a, 'b> {
    graph: &'a Graph<'a>,
    edges: &'a Edges,
    meanings: &'a Meanings<'a>,
    roots: &'a Roots,
    /// Those of the levels below.
    links: &'a Links<'a>,
    /// Each instance's number in its fragment, which no other fragment's cutter touches.
    numbers: &'a [AtomicU32],
    /// The instances of the fragment at hand, and what lies below them.
    queue: Vec<u32>,
    below: Below,
    styles: Vec<u32>,
    batch: Batch<'b>,
}

impl<'b> Cutter<'_, 'b> {
    fn batch(mut self, task: Level<'b>) -> Batch<'b> {
        let (mut records, mut fragment) = (Vec::new(), Vec::new());
        for group in task.groups() {
            let first = group[0];
            if self.roots.of[first as usize] == first && self.graph.node(first).role != Role::Object
            {
                records.clear();
                fragment.clear();
                self.encode(group, &mut records);
                for count in [self.queue.len(), group.len()] {
                    Token::Integer(count as i64).put(&mut fragment);
                }
                fragment.extend_from_slice(&records);
                self.keep(group, &fragment);
            }
        }
        self.batch
    }

    /// Encodes the instances of the fragment that `group` roots, breadth first, so that like
    /// instances lie together and compress well.
    fn encode(&mut self, group: &[u32], out: &mut Vec<u8>) {
        self.queue.clear();
        self.queue.extend_from_slice(group);
        self.queue.sort_by_key(|&index| self.meanings.of(index));
        self.queue
            .iter()
            .zip(0..)
            .for_each(|(&index, number)| self.numbers[index as usize].store(number, Relaxed));
        self.below = Below::default();
        let (root, mut done) = (group[0], 0);
        while let Some(&index) = self.queue.get(done) {
            done += 1;
            let (node, links) = (self.graph.node(index), self.links);
            if node.role == Role::Style {
                self.styles.push(index);
            }
            self.below.unused_claims |= node.claims && !self.roots.used[index as usize];
            links.put_instance(index, out, &mut |target, out| {
                self.encode_reference(target, root, out);
            });
        }
        self.queue
            .iter()
            .for_each(|&index| self.links.set_below(index, self.below));
        if !self.styles.is_empty() {
            self.styles.sort_unstable();
            self.styles.dedup();
            if self
                .links
                .room
                .take(group.len() * size_of_val(&self.styles[..]))
            {
                let copies = group.iter().map(|&index| (index, self.styles.clone()));
                self.batch.styles.extend(copies);
            }
            self.styles.clear();
        }
    }

    fn encode_reference(&mut self, target: u32, root: u32, out: &mut Vec<u8>) {
        let number = &self.numbers[target as usize];
        if self.graph.node(target).anchor {
            self.below.anchors = true;
            self.links.put_ref(target, out);
        } else if self.roots.of[target as usize] != root {
            let below = self.links.below(target);
            self.below.anchors |= below.anchors;
            self.below.unused_claims |= below.unused_claims;
            if let Some(styles) = self.links.styles.get(&target)
                && self.links.room.take(size_of_val(&styles[..]))
            {
                self.styles.extend(styles);
            }
            self.links.put_link(target, out);
        } else if number.load(Relaxed) == NONE {
            number.store(self.queue.len() as u32, Relaxed);
            self.queue.push(target);
            mark(LOCAL).put(out);
        } else {
            let distance = self.queue.len() as u64 - u64::from(number.load(Relaxed));
            open_extension(out, LOCAL, varint_length(distance));
            put_varint(out, distance);
        }
    }

    fn keep(&mut self, group: &'b [u32], fragment: &[u8]) {
        let referrers: usize = group.iter().map(|&index| self.edges.referrers(index)).sum();
        let node = self.graph.node(group[0]);
        // The form of every object links to the units.
        let is_units = node.role == Role::Unique
            && self
                .graph
                .schema
                .is_a(self.graph.file.get(group[0]), "IfcUnitAssignment");
        let copied = fragment.len() > SHORT_BYTES && fragment.len() * referrers > MAX_COPIED_BYTES;
        let blob = (fragment.len() > MAX_INLINE_BYTES || copied || is_units)
            .then(|| Blob::new(&blobs_in(fragment), fragment));
        let hash = blob.as_ref().map(Blob::hash);
        self.batch.blobs.extend(hash.zip(blob));
        let body = hash.as_ref().map_or(fragment, |hash| &hash.0);

        let keyed = group.iter().any(|&index| self.graph.node(index).keyed);
        let among = if referrers <= 1 && !keyed {
            let is_lone = self.queue.len() == 1 && !self.edges.of(group[0]).contains(&group[0]);
            match is_lone && hash.is_none() {
                true => Among::Itself,
                false => Among::Nothing,
            }
        } else if node.role == Role::Relationship
            && let Some(set) = self.graph.slot(group[0])
        {
            // The set is part of its identity on export, and IFC2X3 allows a set only one.
            let meaning = self.meanings.of(group[0]);
            Among::Meanings(meaning, mix_bytes(meaning, set.0))
        } else if hash.is_some() || keyed && node.slot.is_none() && node.role != Role::Property {
            let meaning = |&index: &u32| {
                if node.role == Role::History {
                    self.meanings.whole(index)
                } else {
                    self.meanings.of(index)
                }
            };
            let meaning = group.iter().map(meaning).min().unwrap_or_default();
            Among::Meanings(meaning, meaning)
        } else {
            Among::Bytes(mix_bytes(0, body))
        };
        if !matches!(among, Among::Itself) {
            self.batch.bodies.extend_from_slice(body);
        }
        self.batch.fragments.push(Encoded {
            group,
            among,
            stored: hash.is_some(),
            length: body.len(),
        });
    }
}
