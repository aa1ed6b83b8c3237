//! A file's instances as a graph of ownership. References to objects and to their placements are
//! no edges, and what attaches from behind hangs below its members.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::Edges;
use super::fragment::{Claim, claims_of};
use super::order::Order;
use super::schema::{Entity, Role, Schema};
use crate::step::token::{Term, Token};
use crate::step::{File, Instance};

/// From this many bytes on, the values of an instance that has members are indexed.
const LONG_BYTES: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub role: Role,
    /// The attribute whose references are turned round into claims.
    pub members: Option<u8>,
    /// The attribute that a component supplies.
    pub slot: Option<u8>,
    /// An object or an object's placement, referred to by id.
    pub anchor: bool,
    pub claims: bool,
    /// Roots a fragment, because something must be able to link to it.
    pub apart: bool,
    /// Has an identity even with a single referrer.
    pub keyed: bool,
}

pub(super) struct Graph<'a> {
    pub file: &'a File,
    pub schema: &'static Schema,
    pub nodes: Vec<Node>,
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
        let nodes: Vec<Node> = (0..file.len())
            .into_par_iter()
            .map(|index| node(schema, file.get(index)))
            .collect();
        let objects = (0..file.len())
            .filter(|&index| nodes[index as usize].role == Role::Object)
            .collect();
        let mut graph = Self {
            file,
            schema,
            nodes,
            objects,
            placed: FxHashMap::default(),
            named_styles: FxHashSet::default(),
            claims: Vec::new(),
            long: FxHashMap::default(),
        };
        graph.find_claims();
        graph.find_named_styles();
        graph.find_placements();
        let edges = Edges::new(&graph);
        let (order, ()) = rayon::join(|| Order::of(&edges), || graph.open_property_sets(&edges));
        (graph, edges, order)
    }

    #[inline]
    pub fn node(&self, index: u32) -> Node {
        self.nodes[index as usize]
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
        for holder in 0..self.file.len() {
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
                self.nodes[member as usize].claims = true;
            }
            // A list of members may grow in a later import, and must still be one instance then.
            self.nodes[holder as usize].keyed |= listed;
        }
        self.claims.par_sort_unstable();
    }

    fn find_named_styles(&mut self) {
        let styles = (0..self.file.len()).filter(|&index| self.node(index).role == Role::Style);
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
        for &object in &self.objects {
            let placement = self.attribute(object, "ObjectPlacement").target();
            if let Some(placement) =
                placement.filter(|&p| self.schema.is_a(self.file.get(p), "IfcObjectPlacement"))
            {
                self.placed.entry(placement).or_default().push(object);
                self.nodes[placement as usize].anchor = true;
            }
        }
        for &placement in self.placed.keys() {
            let parent = self.attribute(placement, "PlacementRelTo").target();
            if parent.is_some_and(|parent| self.placed.contains_key(&parent)) {
                self.nodes[placement as usize].slot = Some(0);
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

    /// Gives a slot to each property set that only objects have, and to its relationships, so
    /// that each property can be a component of its own.
    fn open_property_sets(&mut self, edges: &Edges) {
        let relationships =
            (0..self.file.len()).filter(|&index| self.node(index).role == Role::Relationship);
        let defining: Vec<(u32, u32)> = relationships
            .filter_map(|rel| Some((rel, self.defined_set(edges, rel)?)))
            .collect();
        let listed = self
            .objects
            .iter()
            .flat_map(|&object| self.attribute(object, "HasPropertySets").items());
        let mut uses: FxHashMap<u32, usize> = FxHashMap::default();
        for set in defining
            .iter()
            .map(|(_, set)| *set)
            .chain(listed.filter_map(Term::target))
        {
            *uses.entry(set).or_default() += 1;
        }
        let is_property = |nodes: &[Node], term: Term| {
            term.target()
                .is_some_and(|p| nodes[p as usize].role == Role::Property)
        };
        for (&set, &uses) in &uses {
            let Some(position) = self
                .class(set)
                .map(|entity| entity.attributes.len().saturating_sub(1))
            else {
                continue;
            };
            let members = self.file.get(set).at(position);
            if self.node(set).role == Role::PropertySet
                && edges.referrers(set) == uses
                && members.head() == Token::List
                && members
                    .items()
                    .all(|member| is_property(&self.nodes, member))
            {
                let node = &mut self.nodes[set as usize];
                (node.slot, node.apart, node.keyed) = (Some(position as u8), true, uses > 1);
            }
        }
        for (holder, set) in defining {
            if self.node(set).role == Role::PropertySet && self.node(set).slot.is_some() {
                let shared = edges.referrers(holder) > 1 || self.node(set).keyed;
                let node = &mut self.nodes[holder as usize];
                (node.slot, node.keyed) = (Some(5), shared);
                self.nodes[set as usize].keyed |= shared;
            }
        }
        for &set in uses.keys().filter(|&&set| {
            self.schema
                .class(self.file.get(set))
                .is_some_and(|e| e.role == Role::PropertySet)
        }) {
            let shared = self.node(set).keyed;
            for member in self.slot(set).into_iter().flat_map(Term::targets) {
                let node = &mut self.nodes[member as usize];
                (node.apart, node.keyed) = (true, node.keyed | shared);
            }
        }
    }
}

fn node(schema: &Schema, instance: Instance) -> Node {
    let entity = schema.class(instance);
    let role = entity.map_or(Role::Plain, |entity| entity.role);
    let members = entity
        .and_then(|entity| entity.members)
        .filter(|&position| {
            let members = instance.at(position);
            let listed = members.head() == Token::List
                && members.items().all(|member| member.target().is_some());
            (listed || members.target().is_some()) && members.targets().next().is_some()
        });
    Node {
        role,
        members: members.map(|position| position as u8),
        slot: None,
        anchor: role == Role::Object,
        claims: false,
        apart: false,
        keyed: matches!(
            role,
            Role::History | Role::Context | Role::Style | Role::Unique
        ),
    }
}
