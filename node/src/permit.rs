//! Whether the user may make a draft's changes: the right to edit, the rights that new references
//! need, and no way to what they may not read.

use crate::api::{conflict_subject, is_conflict};
use crate::session::Session;
use rayon::prelude::*;
use std::collections::HashSet;
use tenon_concept::{
    Blob, Concepts, Error, Hash, Kind, Object, ObjectId, Reference, Result, Revision, Value, World,
};
use tenon_sync::{Right, Rights};
use tenon_timeline::{Change, Draft, Reach, Sight, Timeline};

impl Session<'_> {
    pub(crate) fn permit(&self, draft: &Draft, changes: &[Change]) -> Result<()> {
        let namespace = draft.namespace();
        let timeline = self.node.store.get(namespace);
        let access = timeline
            .as_ref()
            .map(|timeline| self.access(timeline))
            .unwrap_or_default();
        let unlimited = access.on_space("") == Rights::ALL;
        let reach = timeline
            .as_ref()
            .map_or(Ok(Reach::Whole), |timeline| self.reach(timeline))?;
        let (mut checked, concepts) = (HashSet::new(), Concepts::new(&draft.world));
        let beyond = |change: &Change| {
            let new = change.living().filter(|new| !is_conflict(&new.object));
            let mut all = new.map(|new| needs(&new.object)).unwrap_or_default();
            all.retain(|(_, target)| {
                !(target.is_builtin() || unlimited && target.namespace == namespace)
            });
            all.shrink_to_fit();
            all
        };
        let all: Vec<_> = changes.par_iter().with_min_len(256).map(beyond).collect();
        for (change, mut needs) in changes.iter().zip(all) {
            for side in change
                .old()
                .into_iter()
                .chain(change.living())
                .filter(|_| !unlimited)
            {
                // A conflict is its subject's business.
                let subject = conflict_subject(&draft.world, side)?;
                if !access.on(subject.as_ref().unwrap_or(side)).has(Right::Edit) {
                    return Err(self.refusal(Right::Edit, &draft.world.address_of(side)));
                }
                if (crate::project::is_record(&side.object, crate::clash::RULE)
                    || crate::flow::is_governing(&side.object))
                    && !access.on(side).has(Right::Manage)
                {
                    return Err(self.refusal(Right::Manage, &draft.world.address_of(side)));
                }
            }
            let Some(new) = change.living() else { continue };
            if !needs.is_empty() {
                let had = change
                    .old()
                    .map(|old| self::needs(&old.object))
                    .unwrap_or_default();
                needs.retain(|need| !had.contains(need) && checked.insert(*need));
            }
            for (right, target) in needs {
                // What cannot be read cannot be named, so it came from an earlier state or a copy.
                draft
                    .world
                    .resolve(&target)?
                    .map_or(Ok(()), |found| self.require(right, &found))?;
            }
            if let (Some(timeline), Reach::Part(_)) = (&timeline, &reach) {
                check_brought(draft, timeline, &reach, change, &concepts)?;
                check_blobs(draft, timeline, &reach, new)?;
            }
        }
        Ok(())
    }
}

/// The right that each of an object's references needs.
fn needs(object: &Object) -> Vec<(Right, Reference)> {
    let mut found: Vec<_> = match &object.kind {
        Kind::Concept(traits) => traits
            .parents
            .iter()
            .map(|parent| (Right::Use, parent.logical()))
            .collect(),
        Kind::Individual(binding) => vec![(Right::Use, binding.concept.logical())],
        Kind::Remainder => Vec::new(),
    };
    let mut targets = Vec::new();
    for component in &object.components {
        let right = if matches!(component.value, Value::Slot(_)) {
            Right::Use
        } else {
            Right::Refer
        };
        component.value.add_references(&mut targets);
        found.extend(targets.drain(..).map(|target| (right, target.logical())));
    }
    found
}

/// Whoever reads an object reads what it brings along. So a partial reader may not make one bring
/// an object that is hidden from them, of which they may well know the id.
fn check_brought(
    draft: &Draft,
    timeline: &Timeline,
    reach: &Reach,
    change: &Change,
    concepts: &Concepts,
) -> Result<()> {
    let brought = |side: Option<&std::sync::Arc<Revision>>| -> Vec<(ObjectId, bool)> {
        let Some(object) = side.map(|found| &found.object) else {
            return Vec::new();
        };
        // A concept's hidden target may be a property, so every target counts.
        let used = needs(object)
            .into_iter()
            .filter(|need| need.0 == Right::Use)
            .map(|need| need.1);
        let whole = used
            .chain(concepts.parts(object))
            .map(|held| held.object)
            .chain(object.forms().flat_map(|form| form.needs.clone()));
        let apart = object
            .components
            .iter()
            .filter(|held| held.apart)
            .flat_map(|held| held.value.references());
        whole
            .map(|id| (id, false))
            .chain(apart.map(|held| (held.object, true)))
            .collect()
    };
    let had = brought(change.old());
    for (id, apart) in brought(change.living())
        .into_iter()
        .filter(|one| !had.contains(one))
    {
        if !(reach.has(id) || apart && reach.has_apart(id))
            && timeline.entry(id, u32::MAX)?.is_some()
        {
            let address = change
                .living()
                .map(|new| draft.world.address_of(new).to_string())
                .unwrap_or_default();
            return Err(Error::refused(format!(
                "{address} would take in the object {id}, which you may not read"
            ))
            .hint("ask its owner to grant it"));
        }
    }
    Ok(())
}

/// A hash is no password: a partial reader names a blob only if they bring its bytes, or the object
/// held it before.
fn check_blobs(draft: &Draft, timeline: &Timeline, reach: &Reach, new: &Revision) -> Result<()> {
    let (mut next, mut met, mut lacking) = (new.object.blobs(), HashSet::<Hash>::new(), Vec::new());
    while let Some(hash) = next.pop() {
        match draft.supplied(&hash) {
            _ if !met.insert(hash) => {}
            Some(blob) => next.extend(blob.links()),
            None => lacking.push(hash),
        }
    }
    // Or its conflict did, or as a conflict its subject: objects that are read along with it.
    let mut holders = vec![new.id];
    if !lacking.is_empty() {
        holders.extend(conflict_subject(&draft.world, new)?.map(|subject| subject.id));
        holders.extend(
            timeline
                .referrers(new.id, u32::MAX)?
                .iter()
                .map(|entry| entry.id)
                .filter(|id| reach.has(*id)),
        );
    }
    for id in holders {
        for entry in timeline.history(id, u32::MAX)? {
            if !lacking.is_empty() {
                let held = timeline.load(&entry)?.object.blobs();
                lacking.retain(|hash| !held.contains(hash));
            }
        }
    }
    lacking
        .first()
        .map_or(Ok(()), |hash| Err(Blob::missing(hash)))
}
