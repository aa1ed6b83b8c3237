//! Runs a query over the store, reading only the objects whose concepts could match.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use tenon_concept::query::{Matcher, Query, Reader};
use tenon_concept::{Concept, Concepts, Place, Result, Revision};
use tenon_timeline::Snapshot;

/// The concepts that the individuals of some namespaces have.
pub(crate) struct Census {
    /// By the index's mark for a binding. A concept that is not available here is missing.
    bound: HashMap<u64, Arc<Concept>>,
    /// The names of those concepts, of their ancestors and of the namespaces' own concepts.
    names: Vec<String>,
}

impl Census {
    pub fn take(world: &Snapshot, places: &[Place]) -> Result<Self> {
        let concepts = Concepts::new(world);
        let (mut bound, mut names) = (HashMap::new(), BTreeSet::new());
        for place in places {
            let Some(standing) = world.standing(place.namespace)? else {
                continue;
            };
            let mut met = BTreeSet::new();
            let mut samples = world.entries(place.namespace)?;
            samples
                .retain(|entry| !entry.remainder && (entry.concept || met.insert(entry.binding)));
            for entry in samples {
                let sample = standing.timeline.load(&entry)?;
                if let Some(concept) = concepts.of(&sample.object) {
                    names.extend(
                        concept
                            .lineage
                            .iter()
                            .map(|ancestor| ancestor.object.name.clone()),
                    );
                    bound.insert(entry.binding, concept);
                } else if entry.concept {
                    names.insert(sample.object.name.clone());
                }
            }
        }
        Ok(Self {
            bound,
            names: names.into_iter().collect(),
        })
    }

    pub fn matcher<'a>(
        &self,
        query: &Query,
        reader: &'a Reader<'a>,
        from: &Place,
    ) -> Result<Matcher<'a>> {
        Matcher::new(query, reader, from, &self.names)
    }

    /// The individuals at these places that match, by name.
    pub fn select(
        &self,
        world: &Snapshot,
        places: &[Place],
        matcher: &Matcher,
    ) -> Result<Vec<Arc<Revision>>> {
        let possible: HashMap<u64, bool> = self
            .bound
            .iter()
            .map(|(mark, concept)| (*mark, matcher.may_match(concept)))
            .collect();
        let mut found = Vec::new();
        for place in places {
            let wanted = |entry: &tenon_timeline::Entry| {
                !entry.concept && !entry.remainder && possible.get(&entry.binding) != Some(&false)
            };
            let mut matching = world.select(place, wanted, |one| {
                Ok(matcher.matches(&one)?.then_some(one))
            })?;
            sort_by_name(&mut matching);
            found.extend(matching);
        }
        Ok(found)
    }
}

pub(crate) fn sort_by_name(all: &mut [Arc<Revision>]) {
    all.sort_by(|a, b| (&a.object.space, &a.object.name).cmp(&(&b.object.space, &b.object.name)));
}

/// The individuals at a place that match a query.
pub(crate) fn select(world: &Snapshot, place: &Place, query: &str) -> Result<Vec<Arc<Revision>>> {
    let (places, reader) = (std::slice::from_ref(place), Reader::new(world));
    let census = Census::take(world, places)?;
    census.select(
        world,
        places,
        &census.matcher(&Query::parse(query)?, &reader, place)?,
    )
}
