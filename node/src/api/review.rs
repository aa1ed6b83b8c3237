//! Reviewing a commit: its design changes, and what its import set aside and adjusted.

use super::Call;
use crate::model::with_judge;
use crate::report::{Changes, Reporter};
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, Result};
use tenon_timeline::{Leaf, Moment, Reach, Sight, between};

/// List a commit's changes, with what its import matched, set aside and adjusted
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Inspect {
    /// The commit, such as house@3; the last one of a bare namespace
    pub address: String,
    /// Answer from the copy, without asking a partner's node
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Inspect {
    type Reply = Changes;
    fn run(self, session: &Session) -> Result<Changes> {
        let found = session.read(&self.address, self.cached)?;
        let commit = found.commit()?;
        if found.object.is_some() || found.names_branch() || commit == 0 {
            return Err(Error::invalid(format!("{} is no commit", found.address))
                .hint("write NAMESPACE@N, with a number from `tenon log NAMESPACE`"));
        }
        let before = session.at(Moment::commit(found.place.namespace, commit - 1));
        let after = session.at(Moment::commit(found.place.namespace, commit));
        let changes = between(&before, &after, &found.place)?;
        let (earlier, later) = (Reporter::new(&before), Reporter::new(&after));
        let mut report = with_judge(&before, &after, false, |judge| {
            later.changes(&earlier, &changes, judge, true)
        })?;
        // The lists may speak of any object, as a message may.
        if matches!(session.reach(&found.timeline)?, Reach::Whole) {
            for leaf in found
                .timeline
                .parcels(commit)?
                .into_iter()
                .flat_map(|parcel| parcel.leaves)
            {
                if let Leaf::Review(review) = leaf {
                    report.review = *review;
                }
            }
        }
        Ok(report)
    }
}
