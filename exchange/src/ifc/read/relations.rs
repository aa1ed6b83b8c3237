//! An object's relationships, as components on the member's side.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::{Bulk, Component, Value};

use super::Reader;
use crate::ifc::fragment::Claim;
use crate::ifc::fragment::claim_terms;
use crate::ifc::graph::Graph;
use crate::ifc::library;
use crate::ifc::meaning::mix_set;
use crate::ifc::relation::{Holds, POSITION, Relation, WHOLE, is_sole, relating};
use crate::ifc::schema::{Entity, Role};
use crate::step::token::{Term, Token};

/// From this many members on, a relationship is read once for all of them.
const MANY_MEMBERS: usize = 16;

/// What a relationship says to each of its members. Reading it means passing over them all.
#[derive(Default)]
struct Holder {
    end: OnceLock<Option<u32>>,
    bulk: OnceLock<Value>,
}

/// What is known of a file's relationships as a whole.
#[derive(Default)]
pub(super) struct Holders {
    /// Those with many members.
    large: FxHashMap<u32, Holder>,
    /// The types and groups that have several, where one would do.
    divided: FxHashSet<u32>,
}

impl Holders {
    pub fn of(graph: &Graph) -> Self {
        let claims = graph.objects.iter().flat_map(|&own| graph.claims(own));
        let mut all: Vec<u32> = claims.map(|claim| claim.holder).collect();
        all.par_sort_unstable();
        let (mut holders, mut met) = (Self::default(), FxHashSet::default());
        for same in all.chunk_by(|a, b| a == b) {
            let holder = same[0];
            if graph.node(holder).slot.is_some() {
                continue;
            }
            if same.len() >= MANY_MEMBERS {
                holders.large.insert(holder, Holder::default());
            }
            let sole = graph.class(holder).filter(|entity| is_sole(entity.name));
            let end = sole.and_then(|entity| graph.file.get(holder).at(relating(entity)?).target());
            holders.divided.extend(end.filter(|end| !met.insert(*end)));
        }
        holders
    }
}

impl Reader<'_> {
    /// Adds the components, and gives a hash of what their references leave unsaid.
    pub(super) fn relations(&self, object: u32, components: &mut Vec<Component>) -> u64 {
        let mut named: BTreeMap<&str, Vec<(Claim, Option<u32>)>> = BTreeMap::new();
        for &claim in self
            .graph
            .claims(object)
            .iter()
            .filter(|claim| self.graph.node(claim.holder).slot.is_none())
        {
            let Some(entity) = self.graph.class(claim.holder) else {
                continue;
            };
            let relation = Relation::of_entity(entity.name);
            let end = || self.other_end(claim.holder, entity, relation);
            let end = match self.holders.large.get(&claim.holder) {
                Some(known) => *known.end.get_or_init(end),
                None => end(),
            };
            let relation =
                relation.filter(|relation| end.is_some() || relation.holds == Holds::Bulk);
            named
                .entry(relation.map_or(entity.name, |relation| relation.component))
                .or_default()
                .push((claim, end));
        }
        let mut wording = Vec::new();
        for (name, claims) in named {
            let relation = Relation::of_component(name);
            let declared = relation.filter(|r| {
                self.graph
                    .class(object)
                    .is_some_and(|class| class.is_a(r.owner))
            });
            let links: Option<Vec<(Claim, u32)>> = claims
                .iter()
                .map(|&(claim, end)| Some((claim, end?)))
                .collect();
            let Some(mut links) = links else {
                let claims: Vec<Claim> = claims.into_iter().map(|(claim, _)| claim).collect();
                components.push(Component {
                    extra: declared.is_none(),
                    ..self.bulky(name, &claims)
                });
                continue;
            };
            wording.extend(
                links
                    .iter()
                    .map(|(claim, _)| self.meanings.of(claim.holder)),
            );
            links.sort_by_key(|(claim, end)| (self.meanings.anchors[end], claim.position));
            let single = relation.is_some_and(|relation| relation.holds == Holds::One);
            for (links, number) in links.chunk_by(|a, b| !single || a.1 == b.1).zip(1..) {
                let target =
                    declared.and_then(|relation| library::target(self.graph.schema, relation));
                let fits = |&(_, end): &(Claim, u32)| {
                    target.is_some_and(|t| self.graph.class(end).is_some_and(|c| c.is_a(t.name)))
                };
                let name = if number == 1 {
                    name.into()
                } else {
                    format!("{name}~{number}")
                };
                let position =
                    Some(links[0].0.position).filter(|&position| position > 0 && name == WHOLE);
                components.push(Component {
                    extra: number > 1 || !links.iter().all(fits),
                    ..self.linking(name, links, single)
                });
                components.extend(
                    position.map(|position| {
                        Component::extra(POSITION, Value::Integer(position.into()))
                    }),
                );
            }
        }
        mix_set(wording)
    }

    /// The object at the other end, if a reference to it says all that matters.
    fn other_end(&self, holder: u32, entity: &Entity, relation: Option<&Relation>) -> Option<u32> {
        let (instance, position) = (self.graph.file.get(holder), relating(entity)?);
        let mut others = instance
            .values
            .enumerate()
            .skip(4)
            .filter(|(at, _)| *at != position && Some(*at) != entity.members);
        let plain = match relation {
            Some(relation) => {
                relation.holds != Holds::Bulk
                    && others.all(|(_, term)| term.targets().next().is_none())
            }
            None => entity.role == Role::Relationship && others.all(|(_, term)| term.is_null()),
        };
        instance
            .at(position)
            .target()
            .filter(|&end| plain && self.graph.node(end).role == Role::Object)
    }

    fn bulky(&self, name: &str, claims: &[Claim]) -> Component {
        let mut holders: Vec<u32> = claims.iter().map(|claim| claim.holder).collect();
        holders.dedup();
        let form = self
            .origin
            .form(|out| self.links.put_terms(&claim_terms(claims), out));
        let meaning = self.meanings.claims(claims);
        let known = match holders[..] {
            [holder] => self.holders.large.get(&holder),
            _ => None,
        };
        let value = match known.map(|known| known.bulk.get_or_init(|| self.bulk(meaning, &holders)))
        {
            Some(Value::Bulk(bulk)) => Value::Bulk(Box::new(Bulk {
                meaning: self.bare_bulk(meaning).meaning,
                ..Bulk::clone(bulk)
            })),
            _ => self.bulk(meaning, &holders),
        };
        Component {
            form,
            ..Component::new(name, value)
        }
    }

    /// The form lists each relationship as its other end, a link and a position. A last `$` says
    /// that the file had several for one of these ends, and that they are to stay apart.
    fn linking(&self, name: String, links: &[(Claim, u32)], single: bool) -> Component {
        let form = self.origin.form(|out| {
            for &(claim, end) in links {
                self.links.put_ref(end, out);
                self.links.put_link(claim.holder, out);
                Token::Integer(claim.position.into()).put(out);
            }
            if links
                .iter()
                .any(|(_, end)| self.holders.divided.contains(end))
            {
                out.extend_from_slice(Term::NULL.0);
            }
        });
        let ends = links
            .chunk_by(|a, b| a.1 == b.1)
            .map(|same| self.meanings.anchors[&same[0].1]);
        let mut ends: Vec<Value> = ends
            .map(|id| Value::reference(self.reference(id)))
            .collect();
        let value = ends.pop_if(|_| single).unwrap_or(Value::Set(ends));
        Component {
            form,
            ..Component::new(name, value)
        }
    }
}
