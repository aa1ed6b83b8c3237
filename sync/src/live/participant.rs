//! One connected participant, as the session knows them.

use super::ledger::Progress;
use super::{Host, Join};
use std::collections::{BTreeMap, HashMap};
use tenon_concept::{Author, ObjectId};

pub(super) struct Participant {
    pub author: Author,
    pub join: Join,
    pub edits: bool,
    pub progress: Progress,
    /// The keys of the losses that were sent, each with the number whose sight confirms it.
    pub losses: BTreeMap<String, u64>,
    /// The host's answers since the last review.
    pub sight: HashMap<ObjectId, bool>,
}

impl Participant {
    pub fn is(&self, author: &Author, key: &str) -> bool {
        self.author == *author && self.join.key == key
    }

    pub fn sees(&mut self, host: &dyn Host, object: ObjectId) -> bool {
        let ask = || host.shows(&self.author, &self.join.scopes, object);
        *self.sight.entry(object).or_insert_with(ask)
    }

    /// Takes out the losses that a participant who has `seen` this number has been shown.
    pub fn confirm(&mut self, seen: u64) -> Vec<String> {
        let shown = self.losses.extract_if(.., |_, number| *number <= seen);
        shown.map(|(key, _)| key).collect()
    }
}
