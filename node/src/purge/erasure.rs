//! Carrying out a purge's commit, at the owner and at every other holder alike.

use crate::Node;
use crate::home::SCRATCH;
use crate::live::Room;
use crate::repair::Mending;
use serde::{Deserialize, Serialize};
use std::fs;
use tenon_concept::{Context, NamespaceId, Result};
use tenon_timeline::{Batch, Checked, Record, Timeline};

/// The last purge of a namespace that is carried out here.
#[derive(Serialize, Deserialize)]
pub(crate) struct Erased(NamespaceId, u32);

impl Record for Erased {
    const TABLE: &'static str = "erased";
    fn key(&self) -> Vec<u8> {
        self.0.0.to_vec()
    }
}

impl Node {
    fn erased(&self, namespace: NamespaceId) -> Result<u32> {
        let erased = self.store.record::<Erased>(namespace.0)?;
        Ok(erased.map_or(0, |erased| erased.1))
    }

    /// Whether a log has lost a purge that was carried out here. It is then taken from its owner
    /// alone, since a mirror may still hold what was purged.
    pub(crate) fn has_lost_purge(&self, namespace: NamespaceId) -> Result<bool> {
        let held = self.store.get(namespace);
        Ok(held.map_or(0, |timeline| timeline.last_purge()) < self.erased(namespace)?)
    }

    /// Whether an own log that has lost a purge would hold these commits without it. They then come
    /// from a partner that has not heard of the purge, and may hold what it took.
    pub(crate) fn would_unpurge(
        &self,
        namespace: NamespaceId,
        parcels: &[Checked],
    ) -> Result<bool> {
        let Some(last) = parcels.last() else {
            return Ok(false);
        };
        let later = self.store.salvage(namespace, Some(last.signed.hash()))?;
        Ok(later.last().unwrap_or(last).header.number < self.erased(namespace)?)
    }

    /// For a log that goes on from an earlier commit: its next purge may have a number that is done.
    pub(crate) fn forget_purges(&self, namespace: NamespaceId, batch: &mut Batch) -> Result<()> {
        let erased = self.store.record::<Erased>(namespace.0)?;
        erased.inspect(|erased| batch.remove(erased));
        Ok(())
    }

    /// Whether a log records a purge that is not carried out here.
    pub(crate) fn has_unfinished_purge(&self, timeline: &Timeline) -> Result<bool> {
        // An own log that holds more than its purges leave was put back from before them.
        let is_overfull = timeline.owner == self.store.firm && timeline.is_overfull();
        let last = timeline.last_purge();
        Ok(last > 0 && (is_overfull || self.erased(timeline.id)? < last))
    }

    /// Finishes each purge that a crash or a failure cut short.
    pub(crate) fn finish_purges(&self) -> Result<()> {
        let all = self.store.all().into_iter();
        let each = all.map(|timeline| self.finish_purge(timeline.id));
        // One that fails holds up no other.
        each.collect::<Vec<_>>().into_iter().collect()
    }

    /// Erases what a namespace's commits say is purged, unless that is done.
    pub(crate) fn finish_purge(&self, namespace: NamespaceId) -> Result<()> {
        let purging = |timeline: &std::sync::Arc<Timeline>| {
            timeline.last_purge() > 0 && !timeline.is_branch()
        };
        if self.store.get(namespace).filter(purging).is_none() {
            return Ok(());
        }
        let writer = self.writer(":erasure");
        let _erasing = writer.lock();
        let timeline = self.overseer().timeline(namespace)?;
        if !self.has_unfinished_purge(&timeline)? {
            return Ok(());
        }
        self.erase(&timeline).map_err(|error| {
            let name = &timeline.name;
            error
                .at(format!("the purge in {name} is recorded, but not finished"))
                .hint("mend that; the purge goes on when the node next starts")
        })
    }

    fn erase(&self, timeline: &Timeline) -> Result<()> {
        let (store, namespace) = (&self.store, timeline.id);
        // Read first, so that a purge that comes meanwhile is not taken as done.
        let (commit, purged) = (timeline.last_purge(), timeline.purged()?);
        // A damaged own log may hold commits that nobody else has, and is kept until it is mended.
        let (policy, mending) = (self.policy(), store.records::<Mending>()?);
        let mut spared: Vec<_> = mending.iter().map(|one| one.namespace).collect();
        spared.retain(|log| !policy.following.contains_key(log));
        store.erase(namespace, &spared)?;
        store.amend(|batch| {
            crate::work::purge_outbox(store, namespace, &purged, batch)?;
            crate::model::purge_lineages(store, namespace, &purged, batch)?;
            crate::model::purge_verdicts(store, namespace, &purged, batch)?;
            crate::mapping::purge_traces(store, namespace, &purged, batch)?;
            self.purge_letters(namespace, batch)
        })?;
        store.compact()?;
        self.clear_scratch(namespace)?;
        Room::purge(self, namespace)?;
        match spared.is_empty() && commit > self.erased(namespace)? {
            true => store.put(&Erased(namespace, commit)),
            false => Ok(()),
        }
    }

    /// Spares the ages of copies, and the transfers of other namespaces.
    fn clear_scratch(&self, namespace: NamespaceId) -> Result<()> {
        let folder = self.home.0.join(SCRATCH);
        let is_other = |name: &str| {
            let held = name.parse().ok().and_then(|id| self.store.get(id));
            held.is_some_and(|log| log.id != namespace && !log.is_branch())
        };
        if !folder.exists() {
            return Ok(());
        }
        for entry in fs::read_dir(&folder).at(|| folder.display())? {
            let entry = entry?;
            let (name, path) = (entry.file_name(), entry.path());
            let removed = match name.to_string_lossy().split_once('.') {
                // Windows lists the nameless files of open requests.
                Some(("", _) | (_, "level")) => continue,
                Some((name, "spool")) if is_other(name) => continue,
                _ if path.is_dir() => fs::remove_dir_all(&path),
                _ => fs::remove_file(&path),
            };
            if path.exists() {
                removed.at(|| path.display())?;
            }
            tenon_timeline::sync_folder(&path)?;
        }
        Ok(())
    }
}
