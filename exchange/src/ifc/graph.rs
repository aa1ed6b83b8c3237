//! A file's instances as a graph of ownership. References to objects and to their placements are
//! no edges, and what attaches from behind hangs below its members.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::Edges;
use super::fragment::{Claim, claims_of};
use super::node::{Node, Packed};
use super::order::Order;
use super::schema::{Entity, Role, Schema};
use crate::step::File;
use crate::step::token::{Term, Token};

/// From this many bytes on, the values of an instance that has members are indexed.
const LONG_BYTES: usize = 256;

pub(super) struct Graph<'a> {
    pub file: &'a File,
    pub schema: &'static Schema,
    nodes: Vec<Packed>,
    pub objects: Vec<u32>,
    /// Each placement of an object, with all the objects that have it.
    pub placed: FxHashMap<u32, Vec<u32>>,
    /// The surface styles whose name no other has. Referrers know these by name alone, so that a
    /// new colour and a new shape merge.
    pub named_styles: FxHashSet<u32>,
    claims: Vec<Claim>,
    /// The values of those with many members, or each member would pass over all the others.
    long: FxHashMap<u32, Vec<Term<'a>>>,
}

impl<'a> Graph<'a> {
    /// The graph, its edges and their order.
    pub fn new(file: &'a File, schema: &'static Schema) -> (Self, Edges, Order) {
        let nodes = (0..file.len())
            .into_par_iter()
            .map(|index| Node::of(schema, file.get(index)).into())
            .collect();
        let mut graph = Self {
            file,
            schema,
            nodes,
            objects: Vec::new(),
            placed: FxHashMap::default(),
            named_styles: FxHashSet::default(),
            claims: Vec::new(),
            long: FxHashMap::default(),
        };
        graph.objects = graph.select(|node| node.role == Role::Object);
        graph.find_claims();
        graph.find_named_styles();
        graph.find_placements();
        let edges = Edges::new(&graph);
        let (order, ()) = rayon::join(|| Order::of(&edges), || graph.open_property_sets(&edges));
        (graph, edges, order)
    }

    #[inline]
    pub fn node(&self, index: u32) -> Node {
        self.nodes[index as usize].into()
    }

    fn edit(&mut self, index: u32, edit: impl FnOnce(&mut Node)) {
        let mut node = self.node(index);
        edit(&mut node);
        self.nodes[index as usize] = node.into();
    }

    /// The instances whose nodes are so, in order.
    pub fn select(&self, is_so: impl Fn(Node) -> bool + Sync) -> Vec<u32> {
        let own = |own: Range<u32>| own.filter(|&index| is_so(self.node(index)));
        self.file.tasks().flat_map_iter(own).collect()
    }

    #[inline]
    pub fn class(&self, index: u32) -> Option<&'static Entity> {
        self.schema.class(self.file.get(index))
    }

    /// The value at `position`; null if there is none.
    #[inline]
    pub fn at(&self, index: u32, position: usize) -> Term<'a> {
        let instance = self.file.get(index);
        if instance.values.0.len() >= LONG_BYTES
            && let Some(values) = self.long.get(&index)
        {
            return values.get(position).copied().unwrap_or(Term::NULL);
        }
        instance.at(position)
    }

    /// The value of the attribute called `name`; null if the instance has none.
    pub fn attribute(&self, index: u32, name: &str) -> Term<'a> {
        let position = self.class(index).and_then(|entity| entity.position(name));
        position.map_or(Term::NULL, |position| self.file.get(index).at(position))
    }

    #[inline]
    pub fn claims(&self, member: u32) -> &[Claim] {
        if self.node(member).claims {
            claims_of(&self.claims, member)
        } else {
            &[]
        }
    }

    pub fn placement(&self, object: u32) -> Option<u32> {
        self.attribute(object, "ObjectPlacement")
            .target()
            .filter(|target| self.placed.contains_key(target))
    }

    /// The value that a component supplies in the instance's place.
    pub fn slot(&self, index: u32) -> Option<Term<'a>> {
        self.node(index)
            .slot
            .map(|position| self.at(index, position.into()))
    }

    fn find_claims(&mut self) {
        for holder in self.select(|node| node.members.is_some()) {
            let Some(position) = self.node(holder).members else {
                continue;
            };
            let instance = self.file.get(holder);
            if instance.values.0.len() >= LONG_BYTES {
                self.long.insert(holder, instance.values.collect());
            }
            let members = instance.at(position.into());
            let listed = members.head() == Token::List;
            let ordered = listed
                && self
                    .class(holder)
                    .is_some_and(|entity| !entity.sort(position.into()).unordered);
            for (member, position) in members.targets().zip(1..) {
                self.claims.push(Claim {
                    member,
                    holder,
                    position: if ordered { position } else { 0 },
                });
                self.edit(member, |node| node.claims = true);
            }
            // A list of members may grow in a later import, and must still be one instance then.
            self.edit(holder, |node| node.keyed |= listed);
        }
        self.claims.par_sort_unstable();
    }

    fn find_named_styles(&mut self) {
        let styles = self.select(|node| node.role == Role::Style).into_iter();
        let mut named: Vec<_> = styles
            .filter_map(|style| Some((self.file.get(style).text(0)?, style)))
            .collect();
        named.sort_unstable();
        let unique = named
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|same| same.len() == 1);
        self.named_styles = unique.map(|same| same[0].1).collect();
    }

    fn find_placements(&mut self) {
        for object in self.objects.clone() {
            let placement = self.attribute(object, "ObjectPlacement").target();
            if let Some(placement) =
                placement.filter(|&p| self.schema.is_a(self.file.get(p), "IfcObjectPlacement"))
            {
                self.placed.entry(placement).or_default().push(object);
                self.edit(placement, |node| node.anchor = true);
            }
        }
        for placement in self.placed.keys().copied().collect::<Vec<_>>() {
            let parent = self.attribute(placement, "PlacementRelTo").target();
            if parent.is_some_and(|parent| self.placed.contains_key(&parent)) {
                self.edit(placement, |node| node.slot = Some(0));
            }
        }
    }

    /// The set that a relationship gives to objects and to nothing else.
    fn defined_set(&self, edges: &Edges, holder: u32) -> Option<u32> {
        let instance = self.file.get(holder);
        self.class(holder)
            .filter(|entity| entity.name == "IfcRelDefinesByProperties")?;
        let members = instance.at(self.node(holder).members?.into());
        let objects = members
            .targets()
            .filter(|&member| self.node(member).role == Role::Object)
            .count();
        let plain = objects == members.targets().count() && objects == edges.referrers(holder);
        instance.at(5).target().filter(|_| plain)
    }

    /// The attribute that holds the members of a set with so many `uses` by objects, if those are
    /// all its referrers and the members are all properties.
    fn open_slot(&self, edges: &Edges, set: u32, uses: usize) -> Option<u8> {
        let position = self.class(set)?.attributes.len().saturating_sub(1);
        let members = self.file.get(set).at(position);
        let is_property = |term: Term| {
            term.target()
                .is_some_and(|member| self.node(member).role == Role::Property)
        };
        let is_open = self.node(set).role == Role::PropertySet
            && edges.referrers(set) == uses
            && members.head() == Token::List
            && members.items().all(is_property);
        is_open.then_some(position as u8)
    }

    /// Gives a slot to each property set that only objects have, and to its relationships, so
    /// that each property can be a component of its own.
    fn open_property_sets(&mut self, edges: &Edges) {
        let defining: Vec<(u32, u32)> = self
            .select(|node| node.role == Role::Relationship)
            .into_par_iter()
            .filter_map(|rel| Some((rel, self.defined_set(edges, rel)?)))
            .collect();
        let listed = self
            .objects
            .iter()
            .flat_map(|&object| self.attribute(object, "HasPropertySets").items());
        let defined = defining.iter().map(|(_, set)| *set);
        let mut uses: Vec<u32> = defined.chain(listed.filter_map(Term::target)).collect();
        uses.par_sort_unstable();
        let open = |same: &[u32]| {
            let position = self.open_slot(edges, same[0], same.len())?;
            Some((same[0], position, same.len()))
        };
        let sets: Vec<_> = uses.par_chunk_by(|a, b| a == b).filter_map(open).collect();
        for &(set, position, uses) in &sets {
            self.edit(set, |node| {
                (node.slot, node.apart, node.keyed) = (Some(position), true, uses > 1);
            });
        }
        for (holder, set) in defining {
            if self.node(set).role == Role::PropertySet && self.node(set).slot.is_some() {
                let shared = edges.referrers(holder) > 1 || self.node(set).keyed;
                self.edit(holder, |node| (node.slot, node.keyed) = (Some(5), shared));
                self.edit(set, |node| node.keyed |= shared);
            }
        }
        for (set, ..) in sets {
            let shared = self.node(set).keyed;
            for member in self.slot(set).into_iter().flat_map(Term::targets) {
                self.edit(member, |node| {
                    (node.apart, node.keyed) = (true, node.keyed | shared);
                });
            }
        }
    }
}
