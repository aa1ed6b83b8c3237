//! The three-way merge of one object, component by component. It always finishes.

use std::collections::HashMap;
use tenon_concept::{Component, Judge, Object, Value, difference, same_component, same_value};

/// Something of theirs that the merge could not take.
#[derive(Clone, Debug, PartialEq)]
pub struct Clash {
    /// The component; nothing if it concerns the whole object.
    pub component: Option<String>,
    pub cause: &'static str,
}

#[derive(Debug)]
pub struct Merged {
    /// Nothing if the object is deleted. Where the sides clash, it is as ours.
    pub object: Option<Object>,
    pub clashes: Vec<Clash>,
}

pub fn merge(
    base: Option<&Object>,
    ours: Option<&Object>,
    theirs: Option<&Object>,
    judge: &dyn Judge,
) -> Merged {
    let same = |a: Option<&Object>, b: Option<&Object>| match (a, b) {
        (Some(a), Some(b)) => difference(a, b, judge).is_empty(),
        _ => a.is_none() && b.is_none(),
    };
    let keep = |cause: Option<&'static str>| Merged {
        object: ours.cloned(),
        clashes: cause
            .map(|cause| Clash {
                component: None,
                cause,
            })
            .into_iter()
            .collect(),
    };
    match (ours, theirs) {
        _ if same(base, theirs) => keep(None),
        (Some(ours), Some(theirs)) => merge_living(base, ours, theirs, judge),
        _ if same(base, ours) => Merged {
            object: theirs.cloned(),
            clashes: Vec::new(),
        },
        (None, None) => keep(None),
        (None, Some(_)) => keep(Some("changed there, deleted here")),
        (Some(_), None) => keep(Some("deleted there, changed here")),
    }
}

/// Theirs if they alone changed it, ours if they did not or agree, else nothing.
fn pick<T>(base: Option<T>, ours: T, theirs: T, same: impl Fn(&T, &T) -> bool) -> Option<T> {
    match base {
        _ if same(&ours, &theirs) => Some(ours),
        Some(base) if same(&base, &theirs) => Some(ours),
        Some(base) if same(&base, &ours) => Some(theirs),
        _ => None,
    }
}

fn merge_living(
    base: Option<&Object>,
    ours: &Object,
    theirs: &Object,
    judge: &dyn Judge,
) -> Merged {
    let mut clashes = Vec::new();
    let mut settle = |same: &dyn Fn(&&Object, &&Object) -> bool, cause| {
        pick(base, ours, theirs, same).unwrap_or_else(|| {
            clashes.push(Clash {
                component: None,
                cause,
            });
            ours
        })
    };
    let named = settle(
        &|a, b| (&a.space, &a.name) == (&b.space, &b.name),
        "renamed two ways",
    );
    let same_kind = |a: &&Object, b: &&Object| match (a.binding(), b.binding()) {
        (Some(a), Some(b)) => {
            let kept = |(id, old): &(_, u32)| b.majors.iter().all(|m| m.0 != *id || m.1 == *old);
            (a.concept.object, a.concept.pin) == (b.concept.object, b.concept.pin)
                && a.majors.iter().all(kept)
        }
        _ => a.kind == b.kind,
    };
    let mut object = Object::new(
        &named.space,
        &named.name,
        settle(&same_kind, "its concept changed two ways")
            .kind
            .clone(),
    );
    // A form may hold a model's units, so a stale one must not replace a restated one.
    let stale = base.is_some_and(|base| base.form == theirs.form);
    object.form = if stale || theirs.form == Default::default() {
        &ours.form
    } else {
        &theirs.form
    }
    .clone();
    object.origin = ours.origin.clone().or_else(|| theirs.origin.clone());

    // Each side's components are paired with ours, and the base's with what theirs alone has.
    let mut bases: HashMap<*const Component, &Component> = HashMap::new();
    for pair in base
        .iter()
        .flat_map(|base| base.pair(ours).into_iter().chain(base.pair(theirs)))
    {
        bases.extend(
            pair.after
                .zip(pair.before)
                .map(|(side, base)| (std::ptr::from_ref(side), base)),
        );
    }
    for pair in ours.pair(theirs) {
        let (mine, other) = (pair.before, pair.after);
        let was = other
            .into_iter()
            .chain(mine)
            .find_map(|side| bases.get(&std::ptr::from_ref(side)).copied());
        match merge_component(was, mine, other, judge) {
            Some(merged) => object.components.extend(merged),
            None => {
                clashes.push(Clash {
                    component: Some(pair.name().to_owned()),
                    cause: "changed two ways",
                });
                object.components.extend(mine.cloned());
            }
        }
    }
    Merged {
        object: Some(object),
        clashes,
    }
}

/// The merged component, which may be none; nothing if the sides clash.
fn merge_component(
    base: Option<&Component>,
    ours: Option<&Component>,
    theirs: Option<&Component>,
    judge: &dyn Judge,
) -> Option<Option<Component>> {
    let same = |a: &Option<&Component>, b: &Option<&Component>| match (a, b) {
        (Some(a), Some(b)) => same_component(a, b, judge),
        _ => a.is_none() && b.is_none(),
    };
    let mut merged = match pick(Some(base), ours, theirs, same) {
        Some(picked) => picked.cloned(),
        None => Some(merge_sets(base, ours, theirs, judge)?),
    };
    if let (Some(merged), Some(ours), Some(theirs)) = (&mut merged, ours, theirs) {
        let identity = |a: &&Component, b: &&Component| {
            (&a.name, a.id(), a.extra) == (&b.name, b.id(), b.extra)
        };
        let named = pick(base, ours, theirs, identity).unwrap_or(ours);
        merged.identify(&named.name, named.id());
        merged.extra = named.extra;
    }
    Some(merged)
}

/// Sets of plain values merge member by member. A set that is not there is empty.
fn merge_sets(
    base: Option<&Component>,
    ours: Option<&Component>,
    theirs: Option<&Component>,
    judge: &dyn Judge,
) -> Option<Component> {
    fn members(side: Option<&Component>) -> Option<&[Value]> {
        match side.map(|held| &held.value) {
            Some(Value::Set(all)) if !all.iter().any(|member| matches!(member, Value::Bulk(_))) => {
                Some(all)
            }
            Some(_) => None,
            None => Some(&[]),
        }
    }
    let (was, mine, other) = (members(base)?, members(ours)?, members(theirs)?);
    let has =
        |all: &[Value], member: &Value| all.iter().any(|held| same_value(held, member, judge));
    let kept = mine
        .iter()
        .filter(|member| has(other, member) || !has(was, member));
    let added = other
        .iter()
        .filter(|member| !has(mine, member) && !has(was, member));
    Some(Component {
        value: Value::Set(kept.chain(added).cloned().collect()),
        ..theirs.or(ours)?.clone()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use tenon_concept::{Base, Binding, Exact, Kind};

    fn thing(values: &[(&str, Value)]) -> Object {
        let mut object = Object::new(
            "",
            "x",
            Kind::Individual(Binding::to(Base::Thing.reference())),
        );
        object.components = values
            .iter()
            .map(|(name, value)| Component::extra(*name, value.clone()))
            .collect();
        object
    }

    fn set(members: &[i64]) -> Value {
        Value::Set(members.iter().copied().map(Value::Integer).collect())
    }

    #[test]
    fn changes_to_different_components_and_members_all_land_in_either_order() {
        let n = Value::Integer;
        let base = thing(&[("a", n(1)), ("b", n(1)), ("c", n(1)), ("s", set(&[1, 2]))]);
        let ours = thing(&[
            ("a", n(2)),
            ("b", n(1)),
            ("c", n(1)),
            ("s", set(&[1, 2, 3])),
        ]);
        let theirs = thing(&[("a", n(1)), ("b", n(3)), ("d", n(4)), ("s", set(&[2]))]);
        let expected = thing(&[("a", n(2)), ("b", n(3)), ("d", n(4)), ("s", set(&[2, 3]))]);
        for (ours, theirs) in [(&ours, &theirs), (&theirs, &ours)] {
            let merged = merge(Some(&base), Some(ours), Some(theirs), &Exact);
            assert_eq!(merged.clashes, []);
            assert!(difference(&merged.object.unwrap(), &expected, &Exact).is_empty());
        }
    }

    #[test]
    fn an_edit_does_not_undo_a_restatement() {
        let base = thing(&[]);
        let (mut base, mut ours, mut theirs) =
            (base.clone(), base, thing(&[("a", Value::Integer(1))]));
        (base.form.bytes, theirs.form.bytes, ours.form.bytes) =
            (b"m".into(), b"m".into(), b"mm".into());
        assert_eq!(
            merge(Some(&base), Some(&ours), Some(&theirs), &Exact)
                .object
                .unwrap()
                .form,
            ours.form
        );
    }

    #[test]
    fn a_clash_keeps_ours_and_the_rest_lands() {
        let n = Value::Integer;
        let base = thing(&[("a", n(1)), ("b", n(1))]);
        let ours = thing(&[("a", n(2)), ("b", n(1))]);
        let theirs = thing(&[("a", n(3)), ("b", n(3))]);
        let merged = merge(Some(&base), Some(&ours), Some(&theirs), &Exact);
        assert_eq!(merged.clashes[0].component.as_deref(), Some("a"));
        assert_eq!(merged.object.unwrap(), thing(&[("a", n(2)), ("b", n(3))]));
        let deleted = merge(Some(&base), Some(&ours), None, &Exact);
        assert_eq!((deleted.object, deleted.clashes.len()), (Some(ours), 1));
    }
}
