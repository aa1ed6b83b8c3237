//! A hash of what each instance means: of it and all below it, whatever the order of sets, the
//! sharing of equal values, owner history, GlobalIds and the spelling of numbers.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use tenon_concept::ObjectId;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::fragment::Claim;
use super::graph::Graph;
use super::order::{Level, Order};
use super::schema::Role;
use crate::step::text;
use crate::step::token::{Cursor, Name, Token};

/// Numbers hash by the nearest of this many steps a unit, which is well within the tolerance.
const STEPS: f64 = (1 << 21) as f64;
/// How many of a context's attributes tell which context it is.
pub(super) const CONTEXT_IDENTITY: usize = 3;

#[inline(always)]
pub(super) fn mix(hash: u64, word: u64) -> u64 {
    xxh3_64_with_seed(&word.to_le_bytes(), hash)
}

#[inline]
pub(super) fn mix_bytes(hash: u64, bytes: &[u8]) -> u64 {
    xxh3_64_with_seed(bytes, hash)
}

pub(super) fn mix_name(hash: u64, name: Name) -> u64 {
    match name {
        Name::Known(number) => mix(hash, number.into()),
        Name::Spelled(word) => mix_bytes(hash, word),
    }
}

/// The hash of some hashes, whatever their order and however often each comes.
pub(super) fn mix_set(hashes: impl IntoIterator<Item = u64>) -> u64 {
    let mut hashes: Vec<u64> = hashes.into_iter().collect();
    hashes.sort_unstable();
    hashes.dedup();
    hashes.into_iter().fold(7, mix)
}

/// The hash of the next value; none at the end of its list.
#[inline]
pub(super) fn next(
    cursor: &mut Cursor,
    unordered: bool,
    leaf: &impl Fn(Token) -> u64,
) -> Option<u64> {
    let mut hash = match cursor.token()? {
        Token::End => return None,
        Token::List => 1,
        Token::Typed(name) => mix_name(2, name),
        token => return Some(leaf(token)),
    };
    while let Some(member) = next(cursor, false, leaf) {
        hash = if unordered {
            hash.wrapping_add(mix(3, member))
        } else {
            mix(hash, member)
        };
    }
    Some(hash)
}

pub(super) struct Meanings<'a> {
    graph: &'a Graph<'a>,
    /// The id of each object, and for each placement the id of an object that has it.
    pub anchors: FxHashMap<u32, ObjectId>,
    /// Each is written once its level is reached, and read only by the levels above.
    hashes: Vec<AtomicU64>,
    /// The whole hash of the owner histories, contexts and named styles, of which referrers see less.
    whole: FxHashMap<u32, u64>,
}

impl<'a> Meanings<'a> {
    /// `ids` are those of the graph's objects, in order.
    pub fn new(graph: &'a Graph, order: &Order, ids: &[ObjectId]) -> Self {
        let mut anchors: FxHashMap<u32, ObjectId> = graph
            .objects
            .iter()
            .copied()
            .zip(ids.iter().copied())
            .collect();
        for (&placement, owners) in &graph.placed {
            let first = owners
                .iter()
                .filter_map(|owner| anchors.get(owner))
                .min()
                .copied();
            anchors.extend(first.map(|id| (placement, id)));
        }
        let mut meanings = Self {
            graph,
            anchors,
            hashes: graph
                .file
                .spans
                .par_iter()
                .map(|_| AtomicU64::new(0))
                .collect(),
            whole: FxHashMap::default(),
        };
        for level in order.upwards() {
            let wholes: Vec<_> = level.tasks().map(|task| meanings.settle(task)).collect();
            meanings.whole.extend(wholes.into_iter().flatten());
        }
        meanings
    }

    /// Hashes part of a level, and gives the whole hashes of those that referrers see less of.
    fn settle(&self, task: Level) -> Vec<(u32, u64)> {
        let hash = |&index: &u32| self.instance(index, usize::MAX, &|token| self.leaf(token));
        let mut wholes = Vec::new();
        for group in task.groups() {
            if let [index] = group {
                self.keep(*index, hash(index), &mut wholes);
                continue;
            }
            // Each member of a cycle sees its neighbours, and the cycle as a whole.
            for _ in 0..2 {
                let hashes: Vec<u64> = group.iter().map(hash).collect();
                let all = mix_set(hashes.iter().copied());
                for (&index, hash) in group.iter().zip(hashes) {
                    self.keep(index, mix(hash, all), &mut wholes);
                }
            }
        }
        wholes
    }

    /// A context belongs to the project: a change of its north or its precision changes no shape.
    fn keep(&self, index: u32, hash: u64, wholes: &mut Vec<(u32, u64)>) {
        let seen = match self.graph.node(index).role {
            Role::History => Some(4),
            Role::Style if self.graph.named_styles.contains(&index) => {
                Some(self.instance(index, 1, &|token| self.leaf(token)))
            }
            Role::Context => {
                Some(self.instance(index, CONTEXT_IDENTITY, &|token| self.leaf(token)))
            }
            _ => None,
        };
        self.hashes[index as usize].store(seen.unwrap_or(hash), Relaxed);
        wholes.extend(seen.map(|_| (index, hash)));
    }

    /// An instance as its referrers see it.
    #[inline]
    pub fn of(&self, index: u32) -> u64 {
        self.hashes[index as usize].load(Relaxed)
    }

    pub fn whole(&self, index: u32) -> u64 {
        self.whole.get(&index).copied().unwrap_or(self.of(index))
    }

    /// An instance without its own numbers, which its component holds and compares with tolerance.
    pub fn wording(&self, index: u32) -> u64 {
        let leaf = |token: Token| {
            if matches!(token, Token::Real(_) | Token::Integer(_)) {
                5
            } else {
                self.leaf(token)
            }
        };
        self.instance(index, usize::MAX, &leaf)
    }

    /// The value of an object's attribute.
    pub fn attribute(&self, mut value: Cursor, unordered: bool) -> u64 {
        let leaf = |token: Token| match token {
            Token::Ref(index) if self.graph.node(index as u32).role == Role::Context => {
                self.whole(index as u32)
            }
            _ => self.leaf(token),
        };
        next(&mut value, unordered, &leaf).unwrap_or(0)
    }

    pub fn claims(&self, claims: &[Claim]) -> u64 {
        mix_set(
            claims
                .iter()
                .map(|claim| mix(self.of(claim.holder), claim.position.into())),
        )
    }

    #[inline(always)]
    fn leaf(&self, token: Token) -> u64 {
        let number = |number: f64| mix(6, ((number * STEPS).round() + 0.0).to_bits());
        match token {
            Token::Ref(index) => match self.graph.node(index as u32) {
                node if node.anchor => {
                    mix_bytes(node.role as u64, &self.anchors[&(index as u32)].0)
                }
                _ => self.of(index as u32),
            },
            Token::Real(real) => number(real),
            Token::Integer(integer) => number(integer as f64),
            Token::Text(bytes) => mix_bytes(8, bytes),
            Token::RawText(raw) => mix_bytes(8, text::decode(raw).0.as_bytes()),
            Token::Enum(bytes) | Token::Verbatim(bytes) => mix_bytes(9, bytes),
            _ => 0,
        }
    }

    /// An instance's first `count` attributes, and its claims if those are all.
    #[inline]
    fn instance(&self, index: u32, count: usize, leaf: &impl Fn(Token) -> u64) -> u64 {
        let (node, instance) = (self.graph.node(index), self.graph.file.get(index));
        let attributes = self
            .graph
            .schema
            .entity(instance.name)
            .map_or(&[][..], |entity| &entity.attributes);
        let first = if node.role.has_guid() { 2 } else { 0 };
        let (mut hash, mut values) = (mix_name(10, instance.name), instance.values);
        for position in 0..count {
            let unordered = attributes
                .get(position)
                .is_some_and(|attribute| attribute.sort.unordered);
            let Some(value) = next(&mut values, unordered, leaf) else {
                break;
            };
            let is_here = |cut: Option<u8>| cut.map(usize::from) == Some(position);
            if value != 0 && position >= first && !is_here(node.members) && !is_here(node.slot) {
                hash = mix(hash.wrapping_add(position as u64), value);
            }
        }
        if node.claims && count == usize::MAX {
            mix(hash, self.claims(self.graph.claims(index)))
        } else {
            hash
        }
    }
}
