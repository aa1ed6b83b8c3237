//! Mending logs from what is sound in them and at partners.

mod audit;

use crate::Node;
use crate::session::Session;
use serde::{Deserialize, Serialize};
use std::fs;
use tenon_concept::{Context, NamespaceId, Result};
use tenon_sync::{Cargo, Manifest};
use tenon_timeline::{DAMAGED, Reach, Record};

/// A log that was set aside as damaged, and is not whole again yet.
#[derive(Serialize, Deserialize)]
pub(crate) struct Mending {
    pub namespace: NamespaceId,
    /// The last commit that it had.
    pub commit: u32,
}

impl Record for Mending {
    const TABLE: &'static str = "mending";
    fn key(&self) -> Vec<u8> {
        self.namespace.0.to_vec()
    }
}

impl Node {
    /// The own logs that are shared and whose files are gone.
    pub(crate) fn lost_logs(&self) -> Vec<NamespaceId> {
        let policy = self.policy();
        let lost = |id: &NamespaceId| {
            !policy.following.contains_key(id)
                && self.store.get(*id).is_none()
                && !self.home.0.join(format!("logs/{id}.log")).exists()
        };
        policy.grants.keys().copied().filter(lost).collect()
    }

    /// What a log that is being mended still lacks.
    pub(crate) fn gap(&self, mending: &Mending) -> Option<String> {
        match self.store.get(mending.namespace) {
            Some(log) if log.head() >= mending.commit => None,
            Some(log) => Some(format!(
                "{} was damaged, and ends at commit {} of the {} that it had",
                log.called(),
                log.head(),
                mending.commit
            )),
            None => Some(format!(
                "the log {} was damaged from its start",
                mending.namespace.short()
            )),
        }
    }

    /// Takes the sound commits of damaged logs back in, as far as they continue what is held. They
    /// pass every check that a partner's shipment does.
    pub(crate) fn mend(&self) -> Result<()> {
        let writer = self.writer(":mending");
        let _one_at_a_time = writer.lock();
        for mending in self.store.records::<Mending>()? {
            let id = mending.namespace;
            let own = !self.policy().following.contains_key(&id);
            // A part of a partner's commit is fetched again, along with its later parts.
            let sound = self.store.salvage(id, None)?.into_iter();
            let sound = sound.take_while(|parcel| own || parcel.is_whole());
            let cargo = Cargo {
                manifest: Manifest::default(),
                parcels: sound.flat_map(|parcel| parcel.bytes().to_vec()).collect(),
                reach: Reach::Whole,
            };
            if let Ok(unloaded) = tenon_sync::unload(&self.store, id, None, &cargo.into_bytes())? {
                self.store.append(&unloaded.parcels)?;
                self.stir();
            }
            if self.gap(&mending).is_none()
                && self.store.get(id).is_some_and(|log| log.commit(0).is_ok())
            {
                for path in self.store.set_aside_as(id, DAMAGED)? {
                    fs::remove_file(&path).at(|| path.display())?;
                }
                self.store.amend(|batch| {
                    batch.remove(&mending);
                    Ok(())
                })?;
            }
            self.finish_purge(id)?;
        }
        Ok(())
    }
}

impl Session<'_> {
    /// Sets damaged logs aside, and builds them again from their sound commits and from partners.
    pub(crate) fn repair(&self) -> Result<()> {
        let (node, store) = (self.node, &self.node.store);
        for namespace in store.verify(true)?.damaged {
            let earlier = store
                .record::<Mending>(namespace.0)?
                .map_or(0, |one| one.commit);
            let commit = store.last_trace(namespace)?.max(earlier);
            store.put(&Mending { namespace, commit })?;
            store.set_aside(namespace, DAMAGED)?;
        }
        self.catch_up()?;
        // For the copies whose owners are away, this asks their mirrors.
        self.visit(&self.policy().partners.keys().copied().collect(), None)?;
        node.mend()?;
        node.claim_logs();
        Ok(())
    }
}
