//! Cuts a graph into fragments and encodes them. An instance whose referrers all lie in one
//! fragment is local to it; any other roots a fragment of its own.

use std::collections::HashMap;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::{Blob, Hash, ObjectId};

use super::fragment::{
    CLAIMS, Claim, LOCAL, Link, MEMBER, MEMBERS, OBJECT, PLACEMENT_OF, REPEATED, SLOT,
};
use super::fragment::{blobs_in, mark};
use super::graph::Graph;
use super::meaning::{Meanings, mix};
use super::order::Order;
use super::schema::Role;
use crate::step::token::{Cursor, Term, Token, put_varint};

/// A fragment longer than this is a blob.
const MAX_INLINE_BYTES: usize = 768;
/// So is one whose copies would together be longer than this, unless a hash would be no shorter.
const MAX_COPIED_BYTES: usize = 4096;
const SHORT_BYTES: usize = 96;
const NONE: u32 = u32::MAX;

struct Fragment {
    key: Option<u64>,
    stored: bool,
    body: std::ops::Range<usize>,
}

pub(super) struct Cut<'a> {
    graph: &'a Graph<'a>,
    meanings: &'a Meanings<'a>,
    repeated: &'a FxHashSet<u32>,
    /// For each instance, the root of its fragment.
    roots: Vec<u32>,
    /// For each instance, its number in its fragment.
    numbers: Vec<u32>,
    /// Whether an instance refers to an object, or has claims, at any depth.
    below: Vec<(bool, bool)>,
    fragments: FxHashMap<u32, Fragment>,
    bodies: Vec<u8>,
    /// The roots that nothing refers to.
    pub unused: Vec<u32>,
    pub blobs: HashMap<Hash, Blob>,
}

impl<'a> Cut<'a> {
    /// `repeated` are the instances whose GlobalId is not their own alone.
    pub fn new(
        graph: &'a Graph,
        order: &Order,
        meanings: &'a Meanings,
        repeated: &'a FxHashSet<u32>,
    ) -> Self {
        let count = graph.nodes.len();
        let (roots, numbers, below) = (
            vec![NONE; count],
            vec![NONE; count],
            vec![(false, false); count],
        );
        let (fragments, bodies, unused, blobs) = Default::default();
        let mut cut = Self {
            graph,
            meanings,
            repeated,
            roots,
            numbers,
            below,
            fragments,
            bodies,
            unused,
            blobs,
        };
        order.upwards().rev().for_each(|group| cut.assign(group));
        let mut ordinals = FxHashMap::default();
        let (mut queue, mut bytes) = (Vec::new(), Vec::new());
        for group in order.upwards() {
            if graph.node(group[0]).role != Role::Object && cut.roots[group[0] as usize] == group[0]
            {
                queue.clear();
                queue.extend_from_slice(group);
                cut.encode(&mut queue, &mut bytes);
                cut.keep(group, &bytes, &mut ordinals);
            }
        }
        cut
    }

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
            self.unused.push(root);
        }
        for &target in group.iter().flat_map(|&index| graph.edges(index)) {
            let own = &mut self.roots[target as usize];
            *own = if !is_object && (*own == NONE || *own == root) {
                root
            } else {
                target
            };
        }
        group
            .iter()
            .for_each(|&index| self.roots[index as usize] = root);
    }

    /// Encodes the fragment that starts with the instances in `queue`, breadth first, so that like
    /// instances lie together and compress well.
    fn encode(&mut self, queue: &mut Vec<u32>, out: &mut Vec<u8>) {
        queue.sort_by_key(|&index| self.meanings.of(index));
        queue
            .iter()
            .zip(0..)
            .for_each(|(&index, number)| self.numbers[index as usize] = number);
        let (root, entries) = (self.roots[queue[0] as usize], queue.len());
        let mut below = (false, false);
        out.clear();
        let mut done = 0;
        while let Some(&index) = queue.get(done) {
            done += 1;
            let (node, instance) = (self.graph.node(index), self.graph.file.get(index));
            Token::Typed(instance.name).put(out);
            if node.members.is_none() && node.slot.is_none() {
                let values = instance
                    .values
                    .0
                    .split_last()
                    .map_or(&[][..], |(_, values)| values);
                self.encode_values(Cursor(values), root, queue, &mut below, out);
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
                        _ => self.encode_values(Cursor(term.0), root, queue, &mut below, out),
                    }
                }
            }
            if node.role.has_guid() && self.repeated.contains(&index) {
                mark(REPEATED).put(out);
            }
            if node.claims {
                below.1 = true;
                self.encode_values(
                    Cursor(&claim_terms(self.graph.claims(index))),
                    root,
                    queue,
                    &mut below,
                    out,
                );
            }
            Token::End.put(out);
        }
        queue
            .iter()
            .for_each(|&index| self.below[index as usize] = below);
        let counts = [queue.len(), entries].map(|count| Token::Integer(count as i64));
        out.splice(..0, super::fragment::encoded(counts));
    }

    fn encode_values(
        &mut self,
        mut values: Cursor,
        root: u32,
        queue: &mut Vec<u32>,
        below: &mut (bool, bool),
        out: &mut Vec<u8>,
    ) {
        while let Some((token, spelled)) = values.spelled() {
            let Token::Ref(target) = token else {
                out.extend_from_slice(spelled);
                continue;
            };
            let (target, at) = (target as u32, target as usize);
            let is_anchor = self.graph.node(target).anchor;
            if is_anchor || self.roots[at] != root {
                *below = (
                    below.0 || is_anchor || self.below[at].0,
                    below.1 || !is_anchor && self.below[at].1,
                );
                self.put_ref(target, out);
            } else if self.numbers[at] == NONE {
                self.numbers[at] = queue.len() as u32;
                queue.push(target);
                mark(LOCAL).put(out);
            } else {
                // The length byte of the empty payload makes way for the distance.
                mark(LOCAL).put(out);
                let start = out.len();
                put_varint(out, queue.len() as u64 - u64::from(self.numbers[at]));
                out[start - 1] = (out.len() - start) as u8;
            }
        }
    }

    fn keep(&mut self, group: &[u32], bytes: &[u8], ordinals: &mut FxHashMap<u64, u64>) {
        let referrers: usize = group
            .iter()
            .map(|&index| self.graph.referrers[index as usize] as usize)
            .sum();
        let shared = referrers > 1 || group.iter().any(|&index| self.graph.node(index).keyed);
        let identity = |&index: &u32| match self.graph.node(index).role {
            Role::History => self.meanings.whole(index),
            _ => self.meanings.of(index),
        };
        let key = group
            .iter()
            .map(identity)
            .min()
            .filter(|_| shared)
            .map(|meaning| {
                let ordinal = ordinals.entry(meaning).or_default();
                *ordinal += 1;
                mix(meaning, *ordinal)
            });
        let is_units = self
            .graph
            .class(group[0])
            .is_some_and(|entity| entity.name == "IfcUnitAssignment");
        let copied = bytes.len() > SHORT_BYTES && bytes.len() * referrers > MAX_COPIED_BYTES;
        let stored = bytes.len() > MAX_INLINE_BYTES || copied || is_units;
        let start = self.bodies.len();
        if stored {
            let blob = Blob::new(&blobs_in(bytes), bytes);
            let hash = blob.hash();
            self.bodies.extend_from_slice(&hash.0);
            self.blobs.insert(hash, blob);
        } else {
            self.bodies.extend_from_slice(bytes);
        }
        self.fragments.insert(
            group[0],
            Fragment {
                key,
                stored,
                body: start..self.bodies.len(),
            },
        );
    }

    /// Appends a link to an instance that roots a fragment.
    pub fn put_link(&self, index: u32, out: &mut Vec<u8>) {
        match self.fragments.get(&self.roots[index as usize]) {
            Some(Fragment { key, stored, body }) => {
                let entry = self.numbers[index as usize].into();
                Link {
                    key: *key,
                    entry,
                    stored: *stored,
                    body: &self.bodies[body.clone()],
                }
                .put(out);
            }
            None => Token::Null.put(out),
        }
    }

    pub fn put_ref(&self, index: u32, out: &mut Vec<u8>) {
        let node = self.graph.node(index);
        if !node.anchor {
            return self.put_link(index, out);
        }
        let kind = if node.role == Role::Object {
            OBJECT
        } else {
            PLACEMENT_OF
        };
        Token::Extension(kind, &self.meanings.anchors[&index].0).put(out);
    }

    /// Appends terms of an object, with links for their references.
    pub fn put_terms(&self, terms: &[u8], out: &mut Vec<u8>) {
        let mut cursor = Cursor(terms);
        while let Some((token, spelled)) = cursor.spelled() {
            match token {
                Token::Ref(target) => self.put_ref(target as u32, out),
                _ => out.extend_from_slice(spelled),
            }
        }
    }

    /// Whether anything attaches to the instance, or to one below it.
    pub fn has_attachments(&self, index: u32) -> bool {
        self.below[index as usize].1
    }

    /// The objects that these instances refer to at any depth, or are, or place; sorted.
    pub fn anchors_below(&self, starts: impl IntoIterator<Item = u32>) -> Vec<ObjectId> {
        let leads_on =
            |index: &u32| self.graph.node(*index).anchor || self.below[*index as usize].0;
        let mut waiting: Vec<u32> = starts.into_iter().filter(leads_on).collect();
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        while let Some(index) = waiting.pop() {
            if self.graph.node(index).anchor {
                found.push(self.meanings.anchors[&index]);
            } else if seen.insert(index) {
                let members = self.graph.node(index).members.map(usize::from);
                let values = self
                    .graph
                    .file
                    .get(index)
                    .values
                    .enumerate()
                    .filter(|(at, _)| Some(*at) != members);
                let holders = self.graph.claims(index).iter().map(|claim| claim.holder);
                waiting.extend(
                    values
                        .flat_map(|(_, term)| Term::targets(term))
                        .chain(holders)
                        .filter(leads_on),
                );
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// Claims as the terms that follow an instance's attributes.
pub(super) fn claim_terms(claims: &[Claim]) -> Vec<u8> {
    let pairs = claims.iter().flat_map(|claim| {
        [
            Token::Ref(claim.holder.into()),
            Token::Integer(claim.position.into()),
        ]
    });
    super::fragment::encoded(std::iter::once(mark(CLAIMS)).chain(pairs))
}
