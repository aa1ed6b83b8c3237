//! Finding the objects that refer to one.

use super::Snapshot;
use crate::Entry;
use std::sync::Arc;
use tenon_concept::{NamespaceId, Reference, Result, Revision};

impl Snapshot<'_> {
    /// The living objects of one namespace that refer to a target.
    pub fn referrers_in(
        &self,
        namespace: NamespaceId,
        target: &Reference,
    ) -> Result<Vec<Arc<Revision>>> {
        self.referrers_among(namespace, target, |_| true)
    }

    /// Those of all namespaces, where the stored ones are read only if they are `wanted`.
    pub(super) fn referrers_where(
        &self,
        target: &Reference,
        wanted: impl Fn(NamespaceId, &Entry) -> bool,
    ) -> Result<Vec<Arc<Revision>>> {
        let founded = self.layer.founding.as_ref().map(|_| self.layer.namespace);
        let namespaces = self
            .store
            .all()
            .into_iter()
            .map(|timeline| timeline.id)
            .chain(founded);
        Ok(namespaces
            .map(|own| self.referrers_among(own, target, |entry| wanted(own, entry)))
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    fn referrers_among(
        &self,
        namespace: NamespaceId,
        target: &Reference,
        wanted: impl Fn(&Entry) -> bool,
    ) -> Result<Vec<Arc<Revision>>> {
        let refers = |found: &Revision| {
            !found.deleted
                && found
                    .object
                    .references()
                    .iter()
                    .any(|held| held.logical() == target.logical())
        };
        let standing = self.standing(namespace)?;
        let layers = [
            Some(&self.layer).filter(|layer| layer.namespace == namespace),
            standing.as_ref().map(|standing| &standing.overlay),
        ];
        let replaced = |depth: usize, id| {
            layers[..depth]
                .iter()
                .flatten()
                .any(|layer| layer.revisions.contains_key(&id))
        };
        let mut found = Vec::new();
        for (depth, layer) in layers.iter().enumerate() {
            let laid = layer
                .iter()
                .flat_map(|layer| layer.referrers(target.object));
            found.extend(
                laid.filter(|laid| refers(laid) && !replaced(depth, laid.id))
                    .cloned(),
            );
        }
        if let Some(standing) = &standing {
            let mut entries = standing
                .timeline
                .referrers(target.object, standing.commit)?;
            entries.retain(|entry| {
                !entry.deleted
                    && !entry.remainder
                    && wanted(entry)
                    && standing.reach.has(entry.id)
                    && !replaced(layers.len(), entry.id)
            });
            found.extend(
                standing
                    .timeline
                    .load_map(entries, |found| Ok(refers(&found).then_some(found)))?,
            );
        }
        Ok(found)
    }
}
