//! Merging a whole set of edits into a model. It always finishes, and what lands refers to nothing
//! that is gone.

use crate::{Clash, Edit, merge};
use std::collections::HashMap;
use std::sync::Arc;
use tenon_concept::{
    Intent, Judge, NamespaceId, Object, ObjectId, Pin, Reference, Result, Revision, Succession,
    World, difference,
};

/// What becomes of one edit.
#[derive(Debug)]
pub struct Landing<'a> {
    pub edit: &'a Edit,
    pub ours: Option<Arc<Revision>>,
    /// The object afterwards; nothing if there is none.
    pub object: Option<Object>,
    pub clashes: Vec<Clash>,
    /// The object whose conflict this one's only follows from.
    pub depends_on: Option<ObjectId>,
}

impl Landing<'_> {
    pub fn ours(&self) -> Option<&Object> {
        self.ours.as_ref().map(|found| &found.object)
    }

    /// Leaves the whole object as it is in the model.
    pub fn hold_back(&mut self, cause: &'static str) {
        self.object = self.ours().cloned();
        self.clashes = vec![Clash {
            component: None,
            cause,
        }];
    }

    /// Leaves one component as it is in the model.
    pub fn hold_back_component(&mut self, name: &str, cause: &'static str) {
        let ours = self.ours().and_then(|ours| ours.component(name)).cloned();
        if let Some(object) = &mut self.object
            && let Some(at) = object.components.iter().position(|held| held.name == name)
        {
            object.components.retain(|held| held.name != name);
            object.components.splice(at..at, ours);
        }
        self.clashes.push(Clash {
            component: Some(name.to_owned()),
            cause,
        });
    }
}

/// The model that edits are merged into.
pub struct Common<'a> {
    pub world: &'a dyn World,
    pub namespace: NamespaceId,
    pub judge: &'a dyn Judge,
    /// Whether the edits' author had seen this object's reference to that one.
    pub saw: &'a dyn Fn(&Revision, ObjectId) -> Result<bool>,
    /// The living object that has this one's name.
    pub holder: &'a dyn Fn(&Object) -> Result<Option<ObjectId>>,
}

fn refers(object: Option<&Object>, id: ObjectId) -> bool {
    object.is_some_and(|object| {
        !object.is_remainder()
            && object
                .references()
                .iter()
                .any(|held| held.object == id && held.pin == Pin::Logical)
    })
}

pub fn reconcile<'a>(edits: &'a [Edit], common: &Common) -> Result<Vec<Landing<'a>>> {
    let mut landings = Vec::with_capacity(edits.len());
    for edit in edits {
        let latest = common
            .world
            .resolve(&Reference::to(common.namespace, edit.id))?;
        let ours = latest.clone().filter(|found| !found.deleted);
        let found = ours.as_ref().map(|found| &found.object);
        let mut merged = merge(
            edit.base.as_ref(),
            found,
            edit.object.as_ref(),
            common.judge,
        );
        if let [
            Clash {
                component: None,
                cause,
            },
        ] = &mut merged.clashes[..]
        {
            let leaves = |one: &Succession| !one.into.contains(&edit.id);
            if edit.succession.as_ref().is_some_and(leaves) {
                *cause = "split or unified there, changed here";
            } else if latest.is_some_and(|end| end.succession.as_deref().is_some_and(leaves)) {
                *cause = "changed there, split or unified here";
            }
        }
        // New forms are taken where nobody has changed the object since.
        if edit.intent == Intent::Restate
            && found
                .zip(edit.base.as_ref())
                .is_some_and(|(a, b)| difference(a, b, common.judge).is_empty())
        {
            merged.object.clone_from(&edit.object);
        }
        landings.push(Landing {
            edit,
            ours,
            object: merged.object,
            clashes: merged.clashes,
            depends_on: None,
        });
    }
    let places: HashMap<ObjectId, usize> = edits
        .iter()
        .enumerate()
        .map(|(at, edit)| (edit.id, at))
        .collect();
    // Holding one thing back may leave another with nothing to refer to, or a name taken.
    let mut settled = false;
    while !std::mem::replace(&mut settled, true) {
        for at in 0..landings.len() {
            if let Some((component, cause, other)) = obstacle(&landings, &places, at, common)? {
                landings[at].depends_on = other.filter(|other| {
                    places
                        .get(other)
                        .is_some_and(|at| !landings[*at].clashes.is_empty())
                });
                match component {
                    Some(name) => landings[at].hold_back_component(&name, cause),
                    None => landings[at].hold_back(cause),
                }
                settled = false;
            }
        }
    }
    Ok(landings)
}

/// A component, or with none the whole object; why it cannot land; and the object that is the reason.
type Obstacle = (Option<String>, &'static str, Option<ObjectId>);

fn obstacle(
    landings: &[Landing],
    places: &HashMap<ObjectId, usize>,
    at: usize,
    common: &Common,
) -> Result<Option<Obstacle>> {
    let (landing, of) = (&landings[at], |id: &ObjectId| {
        places.get(id).map(|at| &landings[*at])
    });
    let (id, ours) = (landing.edit.id, landing.ours());
    let Some(object) = &landing.object else {
        let referrers = if ours.is_some() {
            common
                .world
                .referrers(&Reference::to(common.namespace, id))?
        } else {
            Vec::new()
        };
        for referrer in referrers.iter().filter(|referrer| {
            referrer.namespace == common.namespace && !referrer.object.is_paperwork()
        }) {
            let surprises = match of(&referrer.id) {
                // Its own deletion was held back, so it keeps what it had, pinned or not.
                Some(other) if other.edit.object.is_none() => other.object.is_some(),
                Some(other) => {
                    refers(other.object.as_ref(), id) && !refers(other.edit.object.as_ref(), id)
                }
                None => refers(Some(&referrer.object), id) && !(common.saw)(referrer, id)?,
            };
            if surprises {
                return Ok(Some((
                    None,
                    "deleted there, but referred to here",
                    Some(referrer.id),
                )));
            }
        }
        return Ok(None);
    };
    if ours.is_none_or(|ours| (&ours.space, &ours.name) != (&object.space, &object.name))
        && let Some(holder) = (common.holder)(object)?
    {
        let keeps = |other: &Landing| {
            other
                .object
                .as_ref()
                .is_some_and(|other| (&other.space, &other.name) == (&object.space, &object.name))
        };
        if holder != id && of(&holder).is_none_or(keeps) {
            return Ok(Some((
                None,
                "its name was given to another object here",
                Some(holder),
            )));
        }
    }
    for target in object
        .references()
        .iter()
        .filter(|target| target.namespace == common.namespace && !object.is_remainder())
    {
        let gone = match of(&target.object) {
            Some(other) => {
                other.object.is_none()
                    && other.edit.object.is_some()
                    && (other.edit.base.is_none() || target.pin == Pin::Logical)
            }
            None => {
                target.pin == Pin::Logical
                    && common
                        .world
                        .resolve(&target.logical())?
                        .is_some_and(|found| found.deleted)
            }
        };
        if gone && !ours.is_some_and(|ours| ours.references().contains(target)) {
            let holder = object
                .components
                .iter()
                .find(|held| ours.is_some() && held.value.references().contains(target));
            return Ok(Some((
                holder.map(|held| held.name.to_string()),
                "refers to something that is deleted here",
                Some(target.object),
            )));
        }
    }
    Ok(None)
}
