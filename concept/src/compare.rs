//! Comparing objects by meaning. Forms and version numbers never count.

use crate::{Component, Dimension, Kind, Object, Quantity, Value};
use std::collections::HashMap;

/// Decides what counts as a change. A file format's judge forgives its tools' rounding.
pub trait Judge: Sync {
    /// Whether to forgive rounding: under a micrometre for lengths; else a millionth of the
    /// value, or of 1 for smaller values.
    fn forgives_rounding(&self) -> bool;

    /// Whether two components that hold bulk, and differ by its hashes, mean the same.
    fn same_bulk(&self, before: &Component, after: &Component) -> bool;

    /// How two components that hold bulk differ: `moved 0.5 m`, `shape changed`.
    fn words(&self, before: &Component, after: &Component) -> Option<String>;
}

/// The judge of what users type: every difference in meaning is a change.
pub struct Exact;

impl Judge for Exact {
    fn forgives_rounding(&self) -> bool {
        false
    }

    fn same_bulk(&self, _: &Component, _: &Component) -> bool {
        false
    }

    fn words(&self, _: &Component, _: &Component) -> Option<String> {
        None
    }
}

const ROUNDING: f64 = 1e-6;

fn same_number(a: f64, b: f64, judge: &dyn Judge) -> bool {
    let near = || (a - b).abs() < ROUNDING * a.abs().min(b.abs()).max(1.0);
    a == b || (a.is_nan() && b.is_nan()) || (judge.forgives_rounding() && near())
}

fn same_quantity(a: &Quantity, b: &Quantity, judge: &dyn Judge) -> bool {
    if a == b || a.compare(b).is_some_and(|order| order.is_eq()) {
        return true;
    }
    let Some(theirs) = b.value_in(&a.unit) else {
        return false;
    };
    if judge.forgives_rounding() && a.dimension() == Some(Dimension::LENGTH) && a.value.is_finite()
    {
        let gap = Quantity::new(a.value - theirs, &a.unit).value_in("m");
        return gap.is_some_and(|gap| gap.abs() < ROUNDING);
    }
    same_number(a.value, theirs, judge)
}

pub fn same_value(a: &Value, b: &Value, judge: &dyn Judge) -> bool {
    let in_order = |a: &[Value], b: &[Value]| a.iter().zip(b).all(|(a, b)| same_value(a, b, judge));
    match (a, b) {
        (Value::Integer(a), Value::Integer(b)) => a == b,
        (Value::Quantity(a), Value::Quantity(b)) => same_quantity(a, b, judge),
        (Value::List(a), Value::List(b)) => a.len() == b.len() && in_order(a, b),
        (Value::Set(a), Value::Set(b)) if a.len() == b.len() => {
            let mut rest: Vec<&Value> = b.iter().rev().collect();
            a.iter().all(|member| {
                let found = rest
                    .iter()
                    .rposition(|other| same_value(member, other, judge));
                found.map(|at| rest.remove(at)).is_some()
            })
        }
        (Value::Bulk(a), Value::Bulk(b)) => a.meaning == b.meaning,
        (Value::Slot(a), Value::Slot(b)) => a.same(b),
        _ => match (a.as_number(), b.as_number()) {
            (Some(a), Some(b)) => same_number(a, b, judge),
            _ => a == b,
        },
    }
}

/// Whether two components hold the same value, whatever their names.
pub fn same_component(a: &Component, b: &Component, judge: &dyn Judge) -> bool {
    let has_bulk = |component: &Component| {
        let mut found = false;
        component
            .value
            .each(&mut |value| found |= matches!(value, Value::Bulk(_)));
        found
    };
    same_value(&a.value, &b.value, judge) || (has_bulk(a) && has_bulk(b) && judge.same_bulk(a, b))
}

/// One component that was added, removed, renamed or changed.
#[derive(Clone, Copy, Debug)]
pub struct Delta<'a> {
    pub before: Option<&'a Component>,
    pub after: Option<&'a Component>,
}

impl<'a> Delta<'a> {
    pub fn name(&self) -> &'a str {
        self.after
            .or(self.before)
            .map_or("", |component| &component.name)
    }
}

/// How one state of an object differs from another.
#[derive(Debug, Default)]
pub struct Difference<'a> {
    pub renamed: bool,
    /// An individual has another concept.
    pub retyped: bool,
    /// An individual is bound to another major of its concept, or of a parent or target.
    pub migrated: bool,
    /// A concept's parents, synonyms or limits differ.
    pub traits: bool,
    pub components: Vec<Delta<'a>>,
}

impl Difference<'_> {
    pub fn is_empty(&self) -> bool {
        !(self.renamed || self.retyped || self.migrated || self.traits)
            && self.components.is_empty()
    }
}

/// A quick way to tell that two components have one id.
fn is_aligned(a: &Component, b: &Component) -> bool {
    a.id == b.id && a.name == b.name
}

impl Object {
    /// Pairs this state's components with a later state's: by id, and the rest by name.
    pub fn pair<'a>(&'a self, after: &'a Self) -> Vec<Delta<'a>> {
        let (old, new) = (&self.components, &after.components);
        if old.len() == new.len() && old.iter().zip(new).all(|(a, b)| is_aligned(a, b)) {
            let pair = |(a, b)| Delta {
                before: Some(a),
                after: Some(b),
            };
            return old.iter().zip(new).map(pair).collect();
        }
        let mut by_id: HashMap<_, _> = old.iter().map(|c| (c.id(), c)).collect();
        let mut pairs: Vec<Delta> = new
            .iter()
            .map(|c| Delta {
                before: by_id.remove(&c.id()),
                after: Some(c),
            })
            .collect();
        for left in old
            .iter()
            .filter(|component| by_id.contains_key(&component.id()))
        {
            match pairs
                .iter_mut()
                .find(|pair| pair.before.is_none() && pair.name() == left.name)
            {
                Some(pair) => pair.before = Some(left),
                None => pairs.push(Delta {
                    before: Some(left),
                    after: None,
                }),
            }
        }
        pairs
    }
}

pub fn difference<'a>(before: &'a Object, after: &'a Object, judge: &dyn Judge) -> Difference<'a> {
    let mut found = Difference {
        renamed: before.name != after.name || before.space != after.space,
        components: before.pair(after),
        ..Difference::default()
    };
    let mut promoted = false;
    found
        .components
        .retain(|delta| match (delta.before, delta.after) {
            (Some(a), Some(b)) if is_aligned(a, b) => !same_component(a, b, judge),
            (Some(a), Some(b)) => {
                promoted |= a.id() != b.id();
                // An individual only echoes the names of its concept's components.
                let renamed = a.name != b.name && (b.extra || after.traits().is_some());
                renamed || !same_component(a, b, judge)
            }
            _ => true,
        });
    match (&before.kind, &after.kind) {
        (Kind::Individual(a), Kind::Individual(b)) => {
            found.retyped = a.concept.object != b.concept.object;
            let moved = |(id, old): &(_, u32)| b.majors.iter().any(|m| m.0 == *id && m.1 != *old);
            found.migrated = !found.retyped
                && (a.concept.pin != b.concept.pin || a.majors.iter().any(moved) || promoted);
        }
        (Kind::Concept(a), Kind::Concept(b)) => {
            let parents = |t: &crate::Traits| {
                t.parents
                    .iter()
                    .map(|p| (p.object, p.pin))
                    .collect::<Vec<_>>()
            };
            found.traits =
                parents(a) != parents(b) || a.synonyms != b.synonyms || !a.limits.same(&b.limits);
        }
        (Kind::Remainder, Kind::Remainder) => {}
        _ => found.retyped = true,
    }
    found
}
