//! The link to each fragment of a file, for forms to be made of.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::ObjectId;

use super::fragment::{
    Identity, Link, MEMBER, MEMBERS, OBJECT, PLACEMENT_OF, REPEATED, SLOT, claim_terms, mark,
};
use super::graph::Graph;
use super::meaning::Meanings;
use super::room::Room;
use super::schema::Role;
use crate::step::token::{Cursor, Term, Token};

/// Links start at multiples of this, so that 32 bits reach all those of the largest file.
const STEP: usize = 8;
/// In place of a start: this plus the length of a fragment that is encoded when it is asked for.
const LONE: u32 = 0xffff_0000;

/// What lies in an instance's fragment, or in those that it links to.
#[derive(Clone, Copy, Default)]
pub(super) struct Below {
    /// References to objects or to their placements.
    pub anchors: bool,
    /// Something attached to an instance that no object reaches.
    pub unused_claims: bool,
}

pub(super) struct Links<'a> {
    graph: &'a Graph<'a>,
    meanings: &'a Meanings<'a>,
    /// The instances whose GlobalId is not their own alone.
    repeated: FxHashSet<u32>,
    pub room: &'a Room,
    /// For each instance that roots a fragment, where its link starts in `bytes`, in steps of `STEP`.
    starts: Vec<u32>,
    bytes: Vec<u8>,
    /// The bits of each instance's [`Below`].
    below: Vec<AtomicU8>,
    /// The surface styles in or below each root that has any.
    pub styles: FxHashMap<u32, Vec<u32>>,
}

impl<'a> Links<'a> {
    pub fn new(
        graph: &'a Graph,
        meanings: &'a Meanings,
        repeated: FxHashSet<u32>,
        room: &'a Room,
    ) -> Self {
        let count = graph.file.spans.len();
        // Room that is never touched costs nothing, while growing would copy.
        let mut bytes = Vec::with_capacity(graph.file.bytes.len() * 2);
        Token::Null.put(&mut bytes);
        Self {
            graph,
            meanings,
            repeated,
            room,
            starts: vec![0; count],
            bytes,
            styles: FxHashMap::default(),
            below: (0..count).map(|_| AtomicU8::new(0)).collect(),
        }
    }

    pub fn add(&mut self, index: u32, link: Link) {
        self.bytes
            .resize(self.bytes.len().next_multiple_of(STEP), 0);
        self.starts[index as usize] = (self.bytes.len() / STEP) as u32;
        link.put(&mut self.bytes);
    }

    /// Adds a short fragment of one instance, with one link to it. Most sets, relationships and
    /// properties are such, and keeping their bytes would hold them twice.
    pub fn add_lone(&mut self, index: u32, length: usize) {
        self.starts[index as usize] = LONE + length as u32;
    }

    pub fn set_below(&self, index: u32, below: Below) {
        let bits = u8::from(below.anchors) | u8::from(below.unused_claims) << 1;
        self.below[index as usize].store(bits, Relaxed);
    }

    pub fn below(&self, index: u32) -> Below {
        let bits = self.below[index as usize].load(Relaxed);
        Below {
            anchors: bits & 1 != 0,
            unused_claims: bits & 2 != 0,
        }
    }

    /// The link that is kept for an instance; null if it roots no fragment, or a lone one.
    fn kept(&self, index: u32) -> Term<'_> {
        let start = Some(self.starts[index as usize]).filter(|&start| start < LONE);
        let mut link = Cursor(&self.bytes[start.unwrap_or(0) as usize * STEP..]);
        link.spelled().map_or(Term::NULL, |(_, link)| Term(link))
    }

    /// Whether several links may lead to an instance's fragment.
    pub fn is_shared(&self, index: u32) -> bool {
        Link::of(self.kept(index).head())
            .is_some_and(|link| !matches!(link.identity, Identity::Private))
    }

    /// Appends the link to an instance; null if it roots no fragment.
    pub fn put_link(&self, index: u32, out: &mut Vec<u8>) {
        let Some(length) = self.starts[index as usize].checked_sub(LONE) else {
            return out.extend_from_slice(self.kept(index).0);
        };
        Link::LONE.open(length as usize, out);
        let end = out.len() + length as usize;
        [1, 1]
            .map(Token::Integer)
            .iter()
            .for_each(|count| count.put(out));
        self.put_instance(index, out, &mut |target, out| self.put_ref(target, out));
        debug_assert_eq!(out.len(), end);
    }

    /// Appends an instance as its fragment holds it. `refer` appends each of its references.
    #[inline]
    pub fn put_instance(
        &self,
        index: u32,
        out: &mut Vec<u8>,
        refer: &mut impl FnMut(u32, &mut Vec<u8>),
    ) {
        let (node, instance) = (self.graph.node(index), self.graph.file.get(index));
        Token::Typed(instance.name).put(out);
        if node.members.is_none() && node.slot.is_none() {
            let values = instance.values.0.split_last();
            put_referring(values.map_or(&[], |(_, values)| values), out, refer);
        } else {
            for (position, term) in instance.values.enumerate() {
                let is_here = |cut: Option<u8>| cut.map(usize::from) == Some(position);
                match (is_here(node.slot), is_here(node.members)) {
                    (true, _) => mark(SLOT).put(out),
                    (_, true) if term.head() == Token::List => mark(MEMBERS).put(out),
                    (_, true) => mark(MEMBER).put(out),
                    _ => put_referring(term.0, out, refer),
                }
            }
        }
        if node.role.has_guid() && self.repeated.contains(&index) {
            mark(REPEATED).put(out);
        }
        if node.claims {
            put_referring(&claim_terms(self.graph.claims(index)), out, refer);
        }
        Token::End.put(out);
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
        put_referring(terms, out, &mut |target, out| self.put_ref(target, out));
    }

    /// The objects that these instances refer to at any depth, or are, or place; sorted.
    pub fn anchors_below(&self, starts: impl IntoIterator<Item = u32>) -> Vec<ObjectId> {
        let leads_on = |index: &u32| self.graph.node(*index).anchor || self.below(*index).anchors;
        let mut waiting: Vec<u32> = starts.into_iter().filter(leads_on).collect();
        let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
        while let Some(index) = waiting.pop() {
            if self.graph.node(index).anchor {
                found.push(self.meanings.anchors[&index]);
            } else if seen.insert(index) && self.room.take(size_of::<u64>()) {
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
                        .flat_map(|(_, term)| term.targets())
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

/// Appends terms, of which `refer` appends each reference.
#[inline]
fn put_referring(terms: &[u8], out: &mut Vec<u8>, refer: &mut impl FnMut(u32, &mut Vec<u8>)) {
    let (mut ahead, mut uncopied) = (Cursor(terms), terms);
    while let Some((token, spelled)) = ahead.spelled() {
        if let Token::Ref(target) = token {
            out.extend_from_slice(&uncopied[..uncopied.len() - ahead.0.len() - spelled.len()]);
            uncopied = ahead.0;
            refer(target as u32, out);
        }
    }
    out.extend_from_slice(uncopied);
}
