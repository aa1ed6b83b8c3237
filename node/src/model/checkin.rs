//! Checking a file in: a three-way merge of its base, the model and the file.

use super::base::{Base, Descent, State, object, state};
use super::ids::{Known, renamed};
use super::{Arrival, Decided, Format, Ids, Lens};
use crate::api::Import;
use crate::session::Session;
use std::collections::{HashMap, HashSet};
use tenon_concept::{Error, Object, ObjectId, Place, Result, Succession};
use tenon_timeline::{Draft, Review, free_later};

/// One import on its way into a draft.
pub(super) struct Checkin<'a> {
    pub options: &'a Import,
    pub format: Format,
    pub place: Place,
    pub base: Base,
    pub ours: State,
    /// The file's objects, under the ids of those that they continue.
    pub file: Vec<(ObjectId, Object)>,
    pub successions: Vec<Succession>,
    pub review: Review,
    /// Those of the file's objects that have been given back what the tool lost.
    pub mended: HashSet<ObjectId>,
    /// What the user must agree to.
    pub questions: Vec<Error>,
}

/// Puts a file's design changes into a draft. `told` is the commit that the user says it came
/// from, and the view that it was exported by.
pub(crate) fn check_in(
    session: &Session,
    draft: &mut Draft,
    space: &str,
    arrival: Arrival,
    told: Option<(u32, Lens)>,
    options: &Import,
) -> Result<()> {
    let (place, store) = (draft.place(space), &session.node.store);
    let held = draft.world.objects(&place)?;
    draft.world.remember(&held);
    let (ours, mut decided) = (state(held), Decided::at(store, &place)?);
    let mut ids = Ids::at(&draft.world, &place)?;
    ids.prefer(&ours);
    let descent = Descent::of(&arrival, &place, draft.number() - 1, told);
    let base = descent.base(session, &draft.world, &ours, &ids, &decided)?;
    ids.prefer(&base.objects);
    let verdicts = options.verdicts()?;
    for &(old, new, same) in &verdicts {
        let id = Some(ids.of(space, old)).filter(|id| base.objects.contains_key(id));
        let unknown = || {
            Error::not_found(format!("the file's base has nothing named {old}"))
                .hint("write OLD=NEW, as `--dry-run` lists them")
        };
        decided.decide(id.ok_or_else(unknown)?, new, same);
    }
    let known = Known {
        objects: &base.objects,
        blobs: &(&base.blobs, &draft.world),
        others: &ours,
        decided: &decided,
    };
    let (model, matching) = known.align(ids, &|ids| {
        arrival.read(ids, &place, &draft.world, &base.objects)
    })?;
    let (format, lineage) = (arrival.format(), descent.lineage(store)?);
    let stamped = descent.is_stamped();
    drop(descent);
    drop(arrival);
    model
        .warnings
        .into_iter()
        .for_each(|warning| session.warn(warning));
    let file: HashMap<ObjectId, &Object> = model
        .objects
        .iter()
        .map(|(id, object)| (*id, object))
        .collect();
    if let Some((_, new, _)) = verdicts
        .iter()
        .find(|(_, new, _)| file.values().all(|object| object.name != *new))
    {
        return Err(
            Error::not_found(format!("the file has nothing named {new}"))
                .hint("write OLD=NEW, as `--dry-run` lists them"),
        );
    }
    let named = |pairs| {
        renamed(pairs, &|id| object(&base.objects, id), &|id| {
            file.get(&id).copied()
        })
    };
    let review = Review {
        base: base.commit,
        view: base
            .extract
            .as_ref()
            .and_then(|extract| extract.title.clone()),
        matches: named(&matching.pairs),
        suggestions: named(&matching.suggestions),
        ..Review::default()
    };
    draft.supply(model.values.into_iter().chain(base.blobs.clone()));
    let (mended, questions) = Default::default();
    let mut checkin = Checkin {
        options,
        format,
        place,
        base,
        ours,
        file: model.objects,
        successions: matching.successions,
        review,
        mended,
        questions,
    };
    checkin.set_aside(&draft.world, model.basis);
    // Work for a workspace or an owner may never land, so its edits are remembered one by one.
    let offers = draft.is_provisional().then(|| checkin.offers(draft));
    let (differing, edited) = checkin.apply(draft, model.basis)?;
    checkin.ask(session)?;
    if !stamped {
        checkin.warn_of_kept(session, &differing);
    }
    if !options.write.dry_run {
        if !verdicts.is_empty() {
            store.put(&decided)?;
        }
        match (lineage.filter(|_| edited || !draft.is_empty()), offers) {
            (Some(lineage), Some(offers)) => lineage.offer(store, draft, &checkin, offers)?,
            (Some(lineage), None) => lineage.remember(store, draft, differing)?,
            (None, _) => {}
        }
    }
    *draft.review() = checkin.review;
    free_later(checkin.ours.len(), (checkin.base, checkin.ours));
    Ok(())
}

/// Each object as the file has it, where the model will not.
pub(super) type Differing = Vec<(ObjectId, Option<Object>)>;
