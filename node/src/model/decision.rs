//! What becomes of one object when a file is checked in.

use tenon_concept::{
    Difference, Hash, Judge, Object, ObjectId, Reference, difference, same_component,
};
use tenon_exchange::ifc;
use tenon_timeline::{Clash, Merged, lift, merge};

/// One object where the file is not: as its author had it, as it was stored then, and as it is.
#[derive(Clone, Copy)]
pub(super) struct Past<'a> {
    pub base: Option<&'a Object>,
    pub origin: Option<&'a Object>,
    pub ours: Option<&'a Object>,
}

#[derive(Default)]
pub(super) struct Decision {
    pub id: ObjectId,
    /// Its new state, which is none if it is deleted; and whether that only restates the old.
    pub change: Option<(Option<Object>, bool)>,
    pub clashes: Vec<Clash>,
    /// The file's state of it, where that is not what the model will have.
    pub differing: Option<Option<Object>>,
    /// Whether the file has it otherwise than its base. The header is noise, and never counts.
    pub edited: bool,
    /// The components that got back members which the file could not hold.
    pub restored: Vec<String>,
    /// The file's state, if nothing needs it. Freeing those of a large model takes a while.
    pub spent: Option<Object>,
}

pub(super) struct Arbiter<'a> {
    pub judge: &'a dyn Judge,
    /// The file's schema and units.
    pub basis: Hash,
    /// Whether a reference leads out of what the file's author had.
    pub hidden: &'a (dyn Fn(&Reference) -> bool + Sync),
}

impl Arbiter<'_> {
    /// A name that a tool gives is no part of the design.
    fn same(&self, a: Option<&Object>, b: Option<&Object>) -> bool {
        match (a, b) {
            (Some(a), Some(b)) => {
                std::ptr::eq(a, b)
                    || Difference {
                        renamed: a.space != b.space,
                        ..difference(a, b, self.judge)
                    }
                    .is_empty()
            }
            _ => a.is_none() && b.is_none(),
        }
    }

    fn merge(&self, past: Past, theirs: Option<&Object>, restored: &mut Vec<String>) -> Merged {
        match (past.base, past.ours, theirs) {
            (Some(base), Some(ours), Some(theirs)) => {
                let mut lifted = lift(base, past.origin, ours, theirs, self.hidden, self.judge);
                lifted.theirs.name.clone_from(&base.name);
                *restored = lifted.restored;
                merge(
                    Some(&lifted.base),
                    Some(ours),
                    Some(&lifted.theirs),
                    self.judge,
                )
            }
            (None, Some(ours), Some(theirs)) => {
                let theirs = Object {
                    name: ours.name.clone(),
                    ..theirs.clone()
                };
                merge(None, Some(ours), Some(&theirs), self.judge)
            }
            (_, Some(_), None)
                if self.same(past.origin, past.ours) || self.same(past.base, past.ours) =>
            {
                Merged {
                    object: None,
                    clashes: Vec::new(),
                }
            }
            _ => merge(past.base, past.ours, theirs, self.judge),
        }
    }

    /// Gives a successor what its predecessor has in the model and the file's author never saw.
    pub fn inherit(&self, past: Past, successor: &Object) -> Option<(Object, Vec<Clash>)> {
        let (base, ours) = past
            .base
            .zip(past.ours)
            .filter(|_| !self.same(past.base, past.ours))?;
        let mut lifted = lift(base, past.origin, ours, successor, self.hidden, self.judge);
        lifted.base.name.clone_from(&ours.name);
        let merged = merge(
            Some(&lifted.base),
            Some(&lifted.theirs),
            Some(ours),
            self.judge,
        );
        let heir = Object {
            form: successor.form.clone(),
            ..merged.object?
        };
        (!merged.clashes.is_empty() || !self.same(Some(&heir), Some(successor)))
            .then_some((heir, merged.clashes))
    }

    /// `mended` says that the file's state has been given back what the tool lost.
    pub fn decide(
        &self,
        id: ObjectId,
        past: Past,
        theirs: Option<Object>,
        mended: bool,
    ) -> Decision {
        let Past { base, ours, .. } = past;
        let mut decision = Decision {
            id,
            edited: true,
            ..Decision::default()
        };
        if base.is_none() && ours.is_none() {
            return Decision {
                change: theirs.map(|theirs| (Some(theirs), false)),
                ..decision
            };
        }
        decision.edited = !self.same(base, theirs.as_ref());
        let mut change = None;
        if decision.edited {
            let merged = self.merge(past, theirs.as_ref(), &mut decision.restored);
            decision.clashes = merged.clashes;
            change = Some((merged.object, false))
                .filter(|(object, _)| !self.same(ours, object.as_ref()));
        }
        if let Some((ours, theirs)) = ours
            .zip(theirs.as_ref())
            .filter(|_| !matches!(change, Some((None, _))))
        {
            let renamed =
                base.is_some_and(|base| base.name != theirs.name && base.name == ours.name);
            let reworded = !mended && base.is_some_and(|base| !ifc::same_wording(base, theirs));
            let reformed = reworded
                || (self.basis != Hash::default()
                    && ifc::basis(ours).is_some_and(|old| old != self.basis));
            if ifc::is_header(theirs) {
                change = Some((Some(theirs.clone()), true));
            } else if renamed || reformed {
                let (mut object, restated) = change
                    .and_then(|(object, _)| object)
                    .map_or_else(|| (ours.clone(), true), |object| (object, false));
                if renamed {
                    object.name.clone_from(&theirs.name);
                }
                if reformed || ifc::global_id(id, &object) != ifc::global_id(id, theirs) {
                    object = in_forms_of(object, theirs, self.judge);
                }
                change = Some((Some(object), restated));
            }
        }
        let result = change.as_ref().map_or(ours, |(object, _)| object.as_ref());
        let name = |object: Option<&'_ Object>| object.map(|object| object.name.clone());
        let agrees = name(result) == name(theirs.as_ref())
            && if decision.edited {
                self.same(result, theirs.as_ref())
            } else {
                self.same(base, ours)
            };
        let edited = decision.edited && !theirs.as_ref().is_some_and(ifc::is_header);
        let (differing, spent) = match agrees {
            true => (None, theirs),
            false => (Some(theirs), None),
        };
        Decision {
            change,
            edited,
            differing,
            spent,
            ..decision
        }
    }
}

/// An object with each value that it shares with the file written as the file writes it.
pub(crate) fn in_forms_of(mut object: Object, file: &Object, judge: &dyn Judge) -> Object {
    object.form = file.form.clone();
    if object
        .binding()
        .zip(file.binding())
        .is_some_and(|(a, b)| a.concept.is_builtin() && a.concept.object == b.concept.object)
    {
        object.kind = file.kind.clone();
    }
    for held in &mut object.components {
        if let Some(new) = file
            .component(&held.name)
            .filter(|new| same_component(held, new, judge))
        {
            (held.value, held.form, held.apart) = (new.value.clone(), new.form.clone(), new.apart);
        }
    }
    object
}
