//! Checking a file in: a three-way merge of its base, the model and the file.

use super::base::{Descent, State, in_model};
use super::checkout::Stamp;
use super::{Ids, with_judge};
use crate::api::{Write, store_conflict};
use crate::session::Session;
use rayon::prelude::*;
use std::collections::HashSet;
use tenon_concept::{
    Hash, Intent, Judge, Object, ObjectId, Place, Reference, Result, World, difference,
    same_component,
};
use tenon_exchange::ifc::{self, Source};
use tenon_timeline::{Clash, Draft, merge};

/// What the merge decided for one object.
#[derive(Default)]
struct Decision {
    id: ObjectId,
    /// Its new state, which is none if it is deleted; and whether that only restates the old.
    change: Option<(Option<Object>, bool)>,
    clashes: Vec<Clash>,
    /// The file's state of it, where that is not what the model will have.
    differing: Option<Option<Object>>,
    /// Whether the file has it otherwise than its base. The header is noise, and never counts.
    edited: bool,
}

/// Puts a file's design changes into a draft. `base` is the commit that the user says it came from.
pub(crate) fn check_in(
    session: &Session,
    draft: &mut Draft,
    space: &str,
    source: Source,
    base: Option<u32>,
    write: &Write,
) -> Result<()> {
    let place = draft.place(space);
    let ids = Ids::at(&draft.world, &place)?;
    let stamp = source
        .stamp()
        .and_then(|text| Stamp::read(text, &place, draft.number() - 1));
    let model = ids.read(&source, &place, Some(&draft.world))?;
    drop(source);
    model
        .warnings
        .into_iter()
        .for_each(|warning| session.warn(warning));
    let held = draft.world.objects(&place)?;
    draft.world.remember(&held);
    let mut ours: State = held.into_iter().map(|found| (found.id, found)).collect();
    let descent = Descent {
        stamp: stamp.as_ref(),
        commit: base,
        holds: model.objects.iter().map(|(id, _)| *id).collect(),
    };
    let base = descent.base(session, &place, &ours, &ids)?;
    if stamp.as_ref().is_some_and(|stamp| !stamp.whole) {
        session.warn("this file comes from an export of part of the model, so an element that it lacks is not taken as deleted");
    }
    let mut all: Vec<(ObjectId, Option<Object>)> = model
        .objects
        .into_iter()
        .map(|(id, object)| (id, Some(object)))
        .collect();
    let others: HashSet<ObjectId> = ours
        .values()
        .filter(|found| in_model(found, &place, &draft.world))
        .map(|found| found.id)
        .chain(base.objects.keys().copied())
        .collect();
    all.extend(others.difference(&descent.holds).map(|id| (*id, None)));
    for (id, _) in all.iter().filter(|_| draft.number() > 1) {
        // It may have been moved to another sub-namespace.
        if !ours.contains_key(id) {
            ours.extend(
                draft
                    .world
                    .resolve(&Reference::to(place.namespace, *id))?
                    .filter(|found| !found.deleted)
                    .map(|found| (*id, found)),
            );
        }
    }
    draft.supply(model.values);
    fn object(state: &State, id: ObjectId) -> Option<&Object> {
        state.get(&id).map(|found| &found.object)
    }
    let decisions: Vec<Decision> = with_judge(&base.blobs, &draft.world, true, |judge| {
        let decide = |(id, theirs)| {
            decide(
                id,
                object(&base.objects, id),
                object(&ours, id),
                theirs,
                model.basis,
                judge,
            )
        };
        all.into_par_iter().map(decide).collect()
    });
    let (mut puts, mut header, mut differing, mut edited) = (Vec::new(), None, Vec::new(), false);
    for decision in decisions {
        let id = decision.id;
        for clash in &decision.clashes {
            let theirs = decision.differing.as_ref().and_then(Option::as_ref);
            store_conflict(
                draft,
                id,
                clash,
                [object(&base.objects, id), object(&ours, id), theirs],
            )?;
        }
        match decision.change {
            Some((Some(object), true)) if ifc::is_header(&object) => {
                header = Some((id, object, Intent::Restate))
            }
            Some((Some(object), restated)) => puts.push((
                id,
                object,
                if restated {
                    Intent::Restate
                } else {
                    write.intent()
                },
            )),
            Some((None, _)) => draft.delete(id)?,
            None => {}
        }
        differing.extend(decision.differing.map(|theirs| (id, theirs)));
        edited |= decision.edited;
    }
    draft.put_all(puts)?;
    // The header is noise, so it is stored only along with something else.
    draft.put_all(header.into_iter().filter(|_| !draft.is_empty()).collect())?;
    warn_of_kept(session, &place, &differing, &ours, stamp.is_some());
    // Work in a workspace or an outbox may never land, so its file is no base for the next.
    if !write.dry_run && !draft.is_provisional() && (edited || !draft.is_empty()) {
        descent.remember(&session.node.store, draft, &place, differing)?;
    }
    Ok(())
}

fn warn_of_kept(
    session: &Session,
    place: &Place,
    differing: &[(ObjectId, Option<Object>)],
    ours: &State,
    stamped: bool,
) {
    let visible = |(id, theirs): &&(ObjectId, Option<Object>)| {
        theirs
            .as_ref()
            .or(ours.get(id).map(|found| &found.object))
            .is_some_and(|object| !object.is_remainder())
    };
    let count = differing.iter().filter(visible).count();
    if count > 0 && !stamped {
        let address = session.now().place_address(place);
        session.warn(format!("objects that keep changes made in Tenon, which this file does not have: {count}; `tenon diff FILE {address}` lists them"));
    }
}

fn decide(
    id: ObjectId,
    base: Option<&Object>,
    ours: Option<&Object>,
    theirs: Option<Object>,
    basis: Hash,
    judge: &dyn Judge,
) -> Decision {
    let same = |a: Option<&Object>, b: Option<&Object>| match (a, b) {
        (Some(a), Some(b)) => std::ptr::eq(a, b) || difference(a, b, judge).is_empty(),
        _ => a.is_none() && b.is_none(),
    };
    if base.is_none() && ours.is_none() {
        return Decision {
            id,
            change: theirs.map(|theirs| (Some(theirs), false)),
            edited: true,
            ..Decision::default()
        };
    }
    let edited = !same(base, theirs.as_ref());
    let merged = edited.then(|| merge(base, ours, theirs.as_ref(), judge));
    let (mut change, clashes) = merged.map_or((None, Vec::new()), |merged| {
        (Some((merged.object, false)), merged.clashes)
    });
    change = change.filter(|(object, _)| !same(ours, object.as_ref()));
    if let Some((ours, theirs)) = ours
        .zip(theirs.as_ref())
        .filter(|_| !matches!(change, Some((None, _))))
    {
        let reworded = base.is_some_and(|base| !ifc::same_wording(base, theirs));
        if ifc::is_header(theirs) {
            change = Some((Some(theirs.clone()), true));
        } else if reworded || ifc::basis(ours).is_some_and(|old| old != basis) {
            let (object, restated) = change
                .and_then(|(object, _)| object)
                .map_or_else(|| (ours.clone(), true), |object| (object, false));
            change = Some((Some(in_forms_of(object, theirs, judge)), restated));
        }
    }
    let result = change.as_ref().map_or(ours, |(object, _)| object.as_ref());
    let agrees = if edited {
        same(result, theirs.as_ref())
    } else {
        same(base, ours)
    };
    let edited = edited && !theirs.as_ref().is_some_and(ifc::is_header);
    Decision {
        id,
        change,
        clashes,
        differing: (!agrees).then_some(theirs),
        edited,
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
