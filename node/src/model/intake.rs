//! Merging a file's objects into a draft, once they are matched.

use super::base::object;
use super::checkin::{Checkin, Differing};
use super::decision::{Arbiter, Decision, Past};
use super::outside::{Outside, record};
use super::{Format, with_judge};
use crate::api::store_conflict;
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};
use tenon_concept::{
    Concepts, Context, Error, Hash, Intent, Object, ObjectId, Reference, Result, World,
};
use tenon_exchange::ifc;
use tenon_timeline::{Clash, Draft, Remark, free_later};

/// A successor that takes over something from a predecessor.
struct Heir {
    id: ObjectId,
    source: ObjectId,
    /// The successor as the file has it.
    filed: Object,
    clashes: Vec<Clash>,
}

impl Checkin<'_> {
    fn past(&self, id: ObjectId) -> Past<'_> {
        Past {
            base: object(&self.base.objects, id),
            origin: object(&self.base.origin, id),
            ours: object(&self.ours, id),
        }
    }

    fn adjusted(&mut self, object: &Object, words: String) {
        self.review.adjustments.push(Remark {
            name: Some(object.name.clone()),
            words,
        });
    }

    /// Every object that the file has, or that it could have had.
    fn subjects(&mut self, draft: &Draft) -> Result<Differing> {
        let holds: HashSet<ObjectId> = self.file.iter().map(|(id, _)| *id).collect();
        let in_model = self
            .ours
            .values()
            .filter(|found| self.format.holds(&found.object, &self.place, &draft.world));
        let others: HashSet<ObjectId> = in_model
            .map(|found| found.id)
            .chain(self.base.objects.keys().copied())
            .collect();
        let mut all: Differing = self
            .file
            .drain(..)
            .map(|(id, object)| (id, Some(object)))
            .collect();
        all.extend(others.difference(&holds).map(|id| (*id, None)));
        // The header of a file with part of the model would replace the whole model's.
        all.retain(|(id, theirs)| {
            self.base.extract.is_none()
                || !theirs
                    .as_ref()
                    .or(object(&self.base.objects, *id))
                    .is_some_and(ifc::is_header)
        });
        for (id, _) in all.iter().filter(|_| draft.number() > 1) {
            // It may have been moved to another sub-namespace.
            if !self.ours.contains_key(id) {
                let found = draft
                    .world
                    .resolve(&Reference::to(self.place.namespace, *id))?;
                self.ours.extend(
                    found
                        .filter(|found| !found.deleted)
                        .map(|found| (*id, found)),
                );
            }
        }
        Ok(all)
    }

    fn decide(&self, draft: &Draft, mut all: Differing, basis: Hash) -> (Vec<Decision>, Vec<Heir>) {
        let holds: HashSet<ObjectId> = all
            .iter()
            .filter(|one| one.1.is_some())
            .map(|one| one.0)
            .collect();
        let hidden = |to: &Reference| {
            !holds.contains(&to.object) && !self.base.objects.contains_key(&to.object)
        };
        let sources: HashMap<ObjectId, &[ObjectId]> = self
            .successions
            .iter()
            .flat_map(|one| one.into.iter().map(|id| (*id, &one.from[..])))
            .collect();
        let ended: HashSet<&ObjectId> = self
            .successions
            .iter()
            .flat_map(|one| &one.from)
            .filter(|id| !holds.contains(id))
            .collect();
        with_judge(&self.base.blobs, &draft.world, true, |judge| {
            let arbiter = Arbiter {
                judge,
                basis,
                hidden: &hidden,
            };
            let mut heirs = Vec::new();
            for (id, theirs) in &mut all {
                let Some((from, theirs)) = sources.get(id).zip(theirs.as_mut()) else {
                    continue;
                };
                for &source in from.iter().filter(|source| *source != id) {
                    if let Some((heir, clashes)) = arbiter.inherit(self.past(source), theirs) {
                        heirs.push(Heir {
                            id: *id,
                            source,
                            filed: std::mem::replace(theirs, heir),
                            clashes,
                        });
                    }
                }
            }
            let decide = |(id, theirs)| match ended.contains(&id) {
                true => Decision {
                    id,
                    change: Some((None, false)),
                    edited: true,
                    ..Decision::default()
                },
                false => arbiter.decide(id, self.past(id), theirs, self.mended.contains(&id)),
            };
            (all.into_par_iter().map(decide).collect(), heirs)
        })
    }

    /// Merges the file into the draft, and says whether it differs from its base.
    pub(super) fn apply(&mut self, draft: &mut Draft, basis: Hash) -> Result<(Differing, bool)> {
        let mut outside = Outside::new(self);
        let all = self.subjects(draft)?;
        self.successions
            .retain(|one| one.from.iter().all(|id| self.ours.contains_key(id)));
        let shared = all
            .iter()
            .filter(|(id, theirs)| {
                theirs.as_ref().is_some_and(|one| !one.is_remainder()) && self.ours.contains_key(id)
            })
            .count();
        let (decisions, heirs) = self.decide(draft, all, basis);
        let (mut puts, mut header, mut deleted) = (Vec::new(), None, Vec::new());
        let (mut differing, mut edited) = (HashMap::new(), false);
        let mut spent = Vec::new();
        for decision in decisions {
            spent.extend(decision.spent);
            let (id, past) = (decision.id, self.past(decision.id));
            for clash in &decision.clashes {
                let theirs = decision.differing.as_ref().and_then(Option::as_ref);
                store_conflict(draft, id, clash, [past.base, past.ours, theirs])?;
            }
            match decision.change {
                Some((Some(object), true)) if ifc::is_header(&object) => {
                    header = Some((id, ifc::without_litter(object), Intent::Restate))
                }
                Some((Some(object), restated)) => {
                    for name in &decision.restored {
                        self.adjusted(
                            &object,
                            format!("{name} keeps its members outside the view"),
                        );
                    }
                    puts.push((
                        id,
                        object,
                        if restated {
                            Intent::Restate
                        } else {
                            self.options.write.intent()
                        },
                    ));
                }
                Some((None, _)) => deleted.push(id),
                None => {}
            }
            differing.extend(decision.differing.map(|theirs| (id, theirs)));
            edited |= decision.edited;
        }
        free_later(spent.len(), spent);
        for heir in heirs.into_iter().rev() {
            let past = self.past(heir.source);
            for clash in &heir.clashes {
                store_conflict(
                    draft,
                    heir.id,
                    clash,
                    [past.base, Some(&heir.filed), past.ours],
                )?;
            }
            let source = past
                .ours
                .map(|source| source.name.clone())
                .unwrap_or_default();
            self.adjusted(
                &heir.filed,
                format!("takes over what {source} had in the model and not in the file"),
            );
            differing.insert(heir.id, Some(heir.filed));
        }
        self.free_names(&mut puts, &deleted, &mut differing);
        self.weigh(&deleted, &puts, shared);
        let written: Vec<ObjectId> = puts
            .iter()
            .map(|put| put.0)
            .filter(|_| self.format == Format::Definitions)
            .collect();
        deleted.iter().try_for_each(|id| draft.delete(*id))?;
        draft.put_all(puts)?;
        // The header is noise, so it is stored only along with something else.
        draft.put_all(header.into_iter().filter(|_| !draft.is_empty()).collect())?;
        let concepts = Concepts::new(&draft.world);
        for id in written {
            if let Some(found) = draft
                .world
                .resolve(&Reference::to(self.place.namespace, id))?
            {
                concepts
                    .check_individual(&found.object)
                    .at(|| &found.object.name)?;
            }
        }
        outside.ended(self, &deleted);
        let adjustments = outside.adjust(draft, self.options.write.intent())?;
        if self.base.extract.is_some() && !adjustments.is_empty() {
            let question = format!(
                "this file ends objects that others outside its view refer to; references to adjust: {}",
                adjustments.len()
            );
            self.questions.push(
                Error::invalid(question).hint("see them with --dry-run, and agree with --force"),
            );
        }
        self.review.adjustments.extend(adjustments);
        self.review.adjustments.sort();
        for one in &self.successions {
            record(draft, one, self.options.write.intent())?;
        }
        Ok((differing.into_iter().collect(), edited))
    }

    /// A file's object may bear the name of another that stays in the model, and is then numbered.
    fn free_names(
        &self,
        puts: &mut [(ObjectId, Object, Intent)],
        deleted: &[ObjectId],
        differing: &mut HashMap<ObjectId, Option<Object>>,
    ) {
        let replaced: HashSet<&ObjectId> = puts.iter().map(|put| &put.0).chain(deleted).collect();
        let staying = self
            .ours
            .values()
            .filter(|found| !replaced.contains(&found.id))
            .map(|found| &found.object);
        let same_name = |put: &&(ObjectId, Object, Intent)| {
            object(&self.ours, put.0).is_some_and(|old| old.name == put.1.name)
        };
        let key = |object: &Object| (object.space.clone(), object.name.clone());
        let mut taken: HashSet<_> = staying
            .chain(puts.iter().filter(same_name).map(|put| &put.1))
            .map(key)
            .collect();
        for put in puts
            .iter_mut()
            .filter(|put| !same_name(&&**put) && !self.ours.is_empty())
        {
            let (stem, mut number) = (put.1.name.clone(), 1);
            while !taken.insert(key(&put.1)) {
                differing
                    .entry(put.0)
                    .or_insert_with(|| Some(put.1.clone()));
                number += 1;
                put.1.name = format!("{stem}~{number}");
            }
        }
    }
}
