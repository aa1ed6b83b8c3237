//! Which objects a change affects through references. They get no version for it.

use crate::Change;
use crate::reading::admits;
use rayon::prelude::*;
use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use tenon_concept::{Exact, Reference, Result, Revision, World, difference};

/// How many objects have their referrers read together, on all cores.
const READ_AT_ONCE: usize = 256;

#[derive(Clone, Debug)]
pub struct Affected {
    pub revision: Arc<Revision>,
    /// Its own reference through which it is affected.
    pub through: Reference,
    /// The changed object at the far end.
    pub cause: Reference,
}

/// Whether a reference leads to something else after a change to its object.
pub fn follows(reference: &Reference, change: &Change) -> bool {
    let Some((old, new)) = change.old().zip(change.living()) else {
        return true;
    };
    let component = |id| {
        let deltas = difference(&old.object, &new.object, &Exact).components;
        deltas.iter().any(|delta| {
            delta
                .before
                .or(delta.after)
                .is_some_and(|held| held.id() == id)
        })
    };
    admits(reference.pin, new.version, new.draft, false)
        && reference.component.is_none_or(component)
}

/// Where news goes on from: a change, or an object that one has affected.
struct Source<'a> {
    object: Reference,
    cause: Reference,
    change: Option<&'a Change>,
    /// The revision that is affected, if this is no change.
    passing: Option<Arc<Revision>>,
    /// Whether a component that others hang on has changed, here or up the chain.
    moved: bool,
}

impl Source<'_> {
    /// Whether it is an affected object of an imported model.
    fn is_in_model(&self) -> bool {
        let passing = self.passing.as_ref();
        passing.is_some_and(|passing| passing.object.is_imported())
    }
}

/// The objects that `changes` affect, directly or through others, and those that refer to objects
/// that are known to be `affected` already. Each is listed once, so cycles end.
///
/// Within one imported model nearly everything leads to everything, so there the news goes past
/// the direct referrers only along what hangs on a component that changed, such as a placement.
pub fn affected(
    world: &dyn World,
    changes: &[Change],
    affected: &[Reference],
) -> Result<Vec<Affected>> {
    let mut met: HashSet<Reference> = changes
        .iter()
        .filter_map(Change::subject)
        .map(|found| found.reference())
        .collect();
    let mut queue = VecDeque::new();
    for change in changes
        .iter()
        .filter(|change| change.before.is_some() && !change.is_restatement())
    {
        let Some(subject) = change
            .subject()
            .filter(|found| !found.object.is_remainder())
        else {
            continue;
        };
        let moved = change.old().zip(change.living()).is_some_and(|(old, new)| {
            difference(&old.object, &new.object, &Exact)
                .components
                .iter()
                .any(|d| d.after.or(d.before).is_some_and(|c| c.apart))
        });
        let object = subject.reference();
        queue.push_back(Source {
            object,
            cause: object,
            change: Some(change),
            passing: None,
            moved,
        });
    }
    for object in affected.iter().map(|reference| reference.logical()) {
        met.insert(object);
        queue.push_back(Source {
            object,
            cause: object,
            change: None,
            passing: None,
            moved: false,
        });
    }
    let mut found = Vec::new();
    let mut referrers = VecDeque::new();
    while let Some(source) = queue.pop_front() {
        if referrers.is_empty() {
            let next: Vec<_> = std::iter::once(&source)
                .chain(&queue)
                .take(READ_AT_ONCE)
                .collect();
            let read = next
                .par_iter()
                .map(|source| match source.is_in_model() && !source.moved {
                    true => world.referrers_outside_model(&source.object),
                    false => world.referrers(&source.object),
                });
            referrers = read.collect::<Result<_>>()?;
        }
        for revision in referrers.pop_front().unwrap_or_default() {
            if revision.object.is_paperwork() {
                continue;
            }
            let leads = |reference: &Reference| {
                reference.object == source.object.object
                    && source
                        .change
                        .map_or(reference.component.is_none(), |change| {
                            follows(reference, change)
                        })
            };
            let hanging = revision.object.components.iter().filter(|held| held.apart);
            let moved = source.moved
                && hanging
                    .flat_map(|held| held.value.references())
                    .any(|r| leads(&r));
            let inward = source.is_in_model()
                && revision.object.is_imported()
                && revision.namespace == source.object.namespace;
            let Some(through) = revision.object.references().into_iter().find(leads) else {
                continue;
            };
            if (moved || !inward) && met.insert(revision.reference()) {
                let passing = Some(revision.clone());
                queue.push_back(Source {
                    object: revision.reference(),
                    cause: source.cause,
                    change: None,
                    passing,
                    moved,
                });
                found.push(Affected {
                    revision,
                    through,
                    cause: source.cause,
                });
            }
        }
    }
    Ok(found)
}
