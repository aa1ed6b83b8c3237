//! The world as a mapping reads it: without what its author may not copy, with trial edits laid
//! over it, and with a note of everything that was asked.

use crate::{Blob, Blobs, Hash, Object, ObjectId, Place, Reference, Result, Revision, World};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Something that a mapped value rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Reading {
    /// An object's state.
    State(Reference),
    /// Which objects refer to one.
    Referrers(ObjectId),
}

pub(super) type Overlay = HashMap<ObjectId, Arc<Revision>>;

pub struct Lens<'w> {
    pub(super) world: &'w dyn World,
    shows: &'w (dyn Fn(&Revision) -> bool + Sync),
    overlay: Mutex<Overlay>,
    readings: Mutex<BTreeSet<Reading>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'w> Lens<'w> {
    /// `shows` says which individuals can be seen through it.
    pub fn new(world: &'w dyn World, shows: &'w (dyn Fn(&Revision) -> bool + Sync)) -> Self {
        let (overlay, readings) = Default::default();
        Self {
            world,
            shows,
            overlay,
            readings,
        }
    }

    pub(super) fn take_readings(&self) -> BTreeSet<Reading> {
        std::mem::take(&mut lock(&self.readings))
    }

    pub(super) fn overlay(&self) -> MutexGuard<'_, Overlay> {
        lock(&self.overlay)
    }

    /// Each object that edits have changed, made or deleted.
    pub fn edited(&self) -> Vec<(ObjectId, Option<Object>)> {
        let state = |laid: &Arc<Revision>| (laid.id, (!laid.deleted).then(|| laid.object.clone()));
        self.overlay().values().map(state).collect()
    }

    fn admits(&self, found: &Revision) -> bool {
        found.object.traits().is_some() || (self.shows)(found)
    }
}

impl Blobs for Lens<'_> {
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        self.world.blob(hash)
    }
}

impl World for Lens<'_> {
    fn resolve(&self, reference: &Reference) -> Result<Option<Arc<Revision>>> {
        if !reference.is_builtin() {
            lock(&self.readings).insert(Reading::State(reference.logical()));
        }
        let laid = self.overlay().get(&reference.object).cloned();
        match laid.filter(|laid| {
            laid.namespace == reference.namespace && reference.pin == crate::Pin::Logical
        }) {
            Some(laid) => Ok(Some(laid)),
            None => Ok(self
                .world
                .resolve(reference)?
                .filter(|found| self.admits(found))),
        }
    }

    fn lookup(&self, address: &str, from: &Place) -> Result<Reference> {
        self.world.lookup(address, from)
    }

    fn address(&self, reference: &Reference) -> String {
        self.world.address(reference)
    }

    fn referrers(&self, target: &Reference) -> Result<Vec<Arc<Revision>>> {
        let (mut found, overlay) = (self.world.referrers(target)?, self.overlay());
        found.retain(|one| !overlay.contains_key(&one.id) && self.admits(one));
        let refers = |laid: &&Arc<Revision>| {
            laid.object
                .references()
                .iter()
                .any(|held| held.object == target.object)
        };
        found.extend(
            overlay
                .values()
                .filter(|laid| !laid.deleted)
                .filter(refers)
                .cloned(),
        );
        let mut readings = lock(&self.readings);
        readings.insert(Reading::Referrers(target.object));
        readings.extend(found.iter().map(|one| Reading::State(one.reference())));
        Ok(found)
    }
}
