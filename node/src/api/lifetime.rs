//! An object's timeline beside those of all its components.

use super::{Call, Log, LogEntry, Span, spans};
use crate::report::Reporter;
use crate::session::Session;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use tenon_concept::Result;

/// Gives the revisions of an object, and of each component that it has had in them.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GetLifetime {
    /// The object, which may be deleted.
    pub address: String,
    /// Go back no further than this many revisions.
    pub limit: Option<usize>,
    /// Answer from the copy, without asking a partner's node.
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    pub _more: (),
}

/// Each list has the newest first.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Lifetime {
    /// The object's revisions.
    pub revisions: Vec<Span>,
    /// Those of its components, by their latest names.
    pub components: IndexMap<String, Vec<Span>>,
    /// Whether there are earlier ones.
    pub more: bool,
}

impl Call for GetLifetime {
    type Reply = Lifetime;
    fn run(self, session: &Session) -> Result<Lifetime> {
        let found = session.read(&self.address, self.cached)?;
        let object = found.object.as_ref().map_or_else(|| found.living(), Ok)?;
        let log = Log {
            address: self.address,
            limit: self.limit,
            cached: true,
            ..Default::default()
        };
        let logged = log.run(session)?.into_iter();
        let revisions: Vec<Span> = logged.filter_map(LogEntry::into_revision).collect();
        let first = revisions.last().map_or(0, |span| span.commit);
        let mut entries = found.timeline.history(object.id, object.commit)?;
        let more = entries.iter().any(|entry| entry.commit < first);
        entries.retain(|entry| entry.commit >= first);
        let mut all = found.timeline.load_all(entries)?;
        all.sort_by_key(|revision| revision.commit);
        let (reporter, mut met, mut components) =
            (Reporter::new(&found.world), HashSet::new(), IndexMap::new());
        for revision in all.iter().rev() {
            for held in revision
                .object
                .components
                .iter()
                .filter(|held| met.insert(held.id()))
            {
                let newest_first = || spans(session, &all, Some(held)).into_iter().rev().collect();
                components
                    .entry(reporter.component_name(revision, held))
                    .or_insert_with(newest_first);
            }
        }
        Ok(Lifetime {
            revisions,
            components,
            more,
        })
    }
}
