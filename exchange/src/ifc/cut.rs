//! Cuts a graph into fragments and encodes them. An instance whose referrers all lie in one
//! fragment is local to it; any other roots a fragment of its own.

use std::collections::HashMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::{Blob, Hash};

use super::edges::Edges;
use super::fragment::{
    Identity, LOCAL, Link, MEMBER, MEMBERS, REPEATED, SLOT, blobs_in, claim_terms, mark,
};
use super::graph::Graph;
use super::links::{Below, Links};
use super::meaning::{Meanings, mix, mix_bytes};
use super::order::Order;
use super::schema::Role;
use crate::step::token::{Cursor, Token, open_extension, put_varint, varint_length};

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
    edges: &Edges,
    order: &Order,
    meanings: &'a Meanings,
    repeated: &FxHashSet<u32>,
) -> Cut<'a> {
    let count = graph.nodes.len();
    let mut cutter = Cutter {
        graph,
        edges,
        meanings,
        repeated,
        roots: vec![NONE; count],
        numbers: vec![NONE; count],
        used: vec![false; count],
        ordinals: FxHashMap::default(),
        queue: Vec::new(),
        below: Below::default(),
        styles: Vec::new(),
        cut: Cut {
            links: Links::new(graph, meanings),
            unused: Vec::new(),
            unique: FxHashSet::default(),
            blobs: HashMap::new(),
        },
    };
    order.upwards().rev().for_each(|group| cutter.assign(group));
    let unique = &mut cutter.cut.unique;
    unique.extend(cutter.cut.unused.iter().map(|&index| meanings.whole(index)));
    for index in (0..count as u32).filter(|&index| cutter.used[index as usize]) {
        unique.remove(&meanings.of(index));
    }
    let (mut records, mut fragment) = (Vec::new(), Vec::new());
    for group in order.upwards() {
        if cutter.roots[group[0] as usize] == group[0] && graph.node(group[0]).role != Role::Object
        {
            records.clear();
            fragment.clear();
            cutter.encode(group, &mut records);
            [cutter.queue.len(), group.len()]
                .iter()
                .for_each(|&count| Token::Integer(count as i64).put(&mut fragment));
            fragment.extend_from_slice(&records);
            cutter.keep(group, &fragment);
        }
    }
    cutter.cut
}

struct Cutter<'a, 'b> {
    graph: &'a Graph<'a>,
    edges: &'b Edges,
    meanings: &'a Meanings<'a>,
    repeated: &'b FxHashSet<u32>,
    /// For each instance: the root of its fragment, its number there, whether an object reaches it.
    roots: Vec<u32>,
    numbers: Vec<u32>,
    used: Vec<bool>,
    ordinals: FxHashMap<u64, u32>,
    /// The instances of the fragment at hand, and what lies below them.
    queue: Vec<u32>,
    below: Below,
    styles: Vec<u32>,
    cut: Cut<'a>,
}

impl Cutter<'_, '_> {
    /// Until its turn comes, an instance's root is that of its referrers, or itself if they differ.
    fn assign(&mut self, group: &[u32]) {
        let graph = self.graph;
        let mut proposed = group
            .iter()
            .map(|&index| self.roots[index as usize])
            .filter(|&root| root != NONE);
        let first = proposed.next();
        let apart = |&index: &u32| {
            graph.node(index).apart
                || graph.node(index).keyed
                || self.roots[index as usize] == index
        };
        let root = first
            .filter(|&first| proposed.all(|root| root == first) && !group.iter().any(apart))
            .unwrap_or(group[0]);
        let is_object = graph.node(group[0]).role == Role::Object;
        if first.is_none() && !is_object {
            self.cut.unused.push(root);
        }
        let used = is_object || group.iter().any(|&index| self.used[index as usize]);
        for &target in group.iter().flat_map(|&index| self.edges.of(index)) {
            let own = &mut self.roots[target as usize];
            *own = if !is_object && (*own == NONE || *own == root) {
                root
            } else {
                target
            };
            self.used[target as usize] |= used;
        }
        group
            .iter()
            .for_each(|&index| self.roots[index as usize] = root);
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
            .for_each(|(&index, number)| self.numbers[index as usize] = number);
        self.below = Below::default();
        let (root, mut done) = (group[0], 0);
        while let Some(&index) = self.queue.get(done) {
            done += 1;
            let (node, instance) = (self.graph.node(index), self.graph.file.get(index));
            Token::Typed(instance.name).put(out);
            if node.members.is_none() && node.slot.is_none() {
                let values = instance
                    .values
                    .0
                    .split_last()
                    .map_or(&[][..], |(_, values)| values);
                self.encode_terms(values, root, out);
            } else {
                for (position, term) in instance.values.enumerate() {
                    match Some(position) {
                        here if here == node.slot.map(usize::from) => mark(SLOT).put(out),
                        here if here == node.members.map(usize::from) => {
                            mark(if term.head() == Token::List {
                                MEMBERS
                            } else {
                                MEMBER
                            })
                            .put(out);
                        }
                        _ => self.encode_terms(term.0, root, out),
                    }
                }
            }
            if node.role.has_guid() && self.repeated.contains(&index) {
                mark(REPEATED).put(out);
            }
            if node.role == Role::Style {
                self.styles.push(index);
            }
            if node.claims {
                self.below.unused_claims |= !self.used[index as usize];
                self.encode_terms(&claim_terms(self.graph.claims(index)), root, out);
            }
            Token::End.put(out);
        }
        self.queue
            .iter()
            .for_each(|&index| self.cut.links.below[index as usize] = self.below);
        if !self.styles.is_empty() {
            self.styles.sort_unstable();
            self.styles.dedup();
            self.cut
                .links
                .styles
                .extend(group.iter().map(|&index| (index, self.styles.clone())));
            self.styles.clear();
        }
    }

    fn encode_terms(&mut self, terms: &[u8], root: u32, out: &mut Vec<u8>) {
        let mut terms = Cursor(terms);
        while let Some((token, spelled)) = terms.spelled() {
            let Token::Ref(target) = token else {
                out.extend_from_slice(spelled);
                continue;
            };
            let (target, at) = (target as u32, target as usize);
            if self.graph.node(target).anchor {
                self.below.anchors = true;
                self.cut.links.put_ref(target, out);
            } else if self.roots[at] != root {
                self.below.anchors |= self.cut.links.below[at].anchors;
                self.below.unused_claims |= self.cut.links.below[at].unused_claims;
                self.styles
                    .extend(self.cut.links.styles.get(&target).into_iter().flatten());
                self.cut.links.put_link(target, out);
            } else if self.numbers[at] == NONE {
                self.numbers[at] = self.queue.len() as u32;
                self.queue.push(target);
                mark(LOCAL).put(out);
            } else {
                let distance = self.queue.len() as u64 - u64::from(self.numbers[at]);
                open_extension(out, LOCAL, varint_length(distance));
                put_varint(out, distance);
            }
        }
    }

    fn keep(&mut self, group: &[u32], fragment: &[u8]) {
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
        self.cut.blobs.extend(hash.zip(blob));
        let body = hash.as_ref().map_or(fragment, |hash| &hash.0);

        let keyed = group.iter().any(|&index| self.graph.node(index).keyed);
        let mut ordinal = |key: u64| {
            let count = self.ordinals.entry(key).or_default();
            std::mem::replace(count, *count + 1)
        };
        let identity = if referrers <= 1 && !keyed {
            Identity::Private
        } else if let Some(set) = self
            .graph
            .slot(group[0])
            .filter(|_| node.role == Role::Relationship)
        {
            // The set is part of its identity on export, and IFC2X3 allows a set only one.
            let meaning = self.meanings.of(group[0]);
            Identity::Meaning(mix(meaning, ordinal(mix_bytes(meaning, set.0)).into()))
        } else if hash.is_some() || keyed && node.slot.is_none() && node.role != Role::Property {
            let meaning = |&index: &u32| {
                if node.role == Role::History {
                    self.meanings.whole(index)
                } else {
                    self.meanings.of(index)
                }
            };
            let meaning = group.iter().map(meaning).min().unwrap_or_default();
            Identity::Meaning(mix(meaning, ordinal(meaning).into()))
        } else {
            Identity::Bytes(ordinal(mix_bytes(0, body)))
        };
        for &index in group {
            let entry = self.numbers[index as usize].into();
            self.cut.links.add(
                index,
                Link {
                    identity,
                    entry,
                    stored: hash.is_some(),
                    body,
                },
            );
        }
    }
}
