//! Finding clashes, as a list or as a BCF file.

use super::geometry::micrometres;
use super::{Call, Exported};
use crate::clash::{Check, Hit, Side};
use crate::report::Entry;
use crate::session::Session;
use crate::topics::Outgoing;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, Quantity, Result, Time};
use tenon_exchange::bcf;
use tenon_exchange::clash::Test;

const DEFAULT_TOLERANCE: &str = "1mm";

/// List the elements that overlap, come too near, or are there twice
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct FindClashes {
    /// A namespace, a project or an element, now or in any earlier state
    #[arg(value_name = "ADDRESS")]
    pub a: String,
    /// What to check it against; itself if left out
    #[arg(value_name = "ADDRESS")]
    pub b: Option<String>,
    /// Of the first, only the elements that match this query
    #[arg(long = "where", value_name = "QUERY")]
    #[serde(rename = "where")]
    pub query: Option<String>,
    /// Of the second, only the elements that match this query
    #[arg(long, value_name = "QUERY")]
    pub against: Option<String>,
    /// The deepest overlap that is no clash [default: 1mm]
    #[arg(long, value_name = "LENGTH")]
    pub tolerance: Option<String>,
    /// List the elements that come nearer than this, touching included
    #[arg(long, value_name = "LENGTH", conflicts_with_all = ["tolerance", "duplicates"])]
    pub clearance: Option<String>,
    /// List the elements whose surfaces are the same, within the tolerance
    #[arg(long)]
    pub duplicates: bool,
    /// Answer from the copies, without asking partners' nodes
    #[arg(long)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// How a clash has fared under a rule.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ClashState {
    /// It came with the last change.
    New,
    /// It was there before.
    Standing,
    /// Someone accepted it, and its elements have not changed since.
    Accepted,
    /// It went with the last change.
    Gone,
}

/// Two elements that clash.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Clash {
    /// The same for this pair in every state and on every node.
    pub id: String,
    /// The element of the first selection.
    pub a: Entry,
    /// That of the second.
    pub b: Entry,
    /// In metres: how deep they overlap, or how much of the clearance is lacking.
    pub depth: f64,
    /// Where, in metres in the first model's coordinates.
    pub point: [f64; 3],
    /// Only in a rule's report.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<ClashState>,
    /// Only while it is accepted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepted: Option<Acceptance>,
}

/// Who accepted a clash, and why.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Acceptance {
    /// Removing this object takes the acceptance back.
    pub address: String,
    /// As `user@firm`.
    pub author: String,
    /// When.
    pub time: Time,
    /// The message that it was given with.
    pub reason: Option<String>,
}

impl Clash {
    pub(super) fn of(hit: Hit, state: Option<ClashState>) -> Self {
        let (id, [a, b]) = (hit.id(), hit.entries);
        Self {
            id,
            a,
            b,
            depth: micrometres(hit.contact.depth),
            point: hit.contact.point.map(micrometres),
            state,
            accepted: None,
        }
    }
}

/// In metres. Only zero may go without a unit.
fn length(text: &str) -> Result<f64> {
    let metres = text
        .parse::<Quantity>()
        .ok()
        .and_then(|found| found.value_in("m"));
    let metres = metres.or(text.parse().ok().filter(|bare| *bare == 0.0));
    metres
        .filter(|metres| metres.is_finite() && *metres >= 0.0)
        .ok_or_else(|| {
            Error::invalid(format!("{text} is not a length"))
                .hint("write one such as 10mm or 0.5in")
        })
}

impl FindClashes {
    pub(super) fn check<'a>(self, session: &'a Session) -> Result<Check<'a>> {
        let tolerance = length(self.tolerance.as_deref().unwrap_or(DEFAULT_TOLERANCE))?;
        let test = match (&self.clearance, self.duplicates) {
            (Some(clearance), _) => Test::Clearance(length(clearance)?),
            (None, true) => Test::Duplicate(tolerance),
            (None, false) => Test::Intersection(tolerance),
        };
        let b = self.b.or(self.against.as_ref().map(|_| self.a.clone()));
        let mut sides = Vec::new();
        for (address, query) in [(Some(self.a), self.query), (b, self.against)] {
            if let Some(address) = address {
                sides.push(Side {
                    found: session.read_parts(address.parse()?, self.cached)?,
                    query,
                });
            }
        }
        Ok(Check { sides, test })
    }
}

impl Call for FindClashes {
    type Reply = Vec<Clash>;
    fn run(self, session: &Session) -> Result<Vec<Clash>> {
        let hits = self.check(session)?.run(session)?;
        Ok(hits.into_iter().map(|hit| Clash::of(hit, None)).collect())
    }
}

/// Write clashes as BCF topics
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SaveClashes {
    /// What to check.
    pub check: FindClashes,
    /// The file's name, which ends in .bcf or .bcfzip.
    pub name: String,
    /// The version of BCF: 2.1 or 3.0.
    pub bcf: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    pub _more: (),
}

impl Call for SaveClashes {
    type Reply = Exported;
    fn run(self, session: &Session) -> Result<Exported> {
        if !bcf::is_named(&self.name) {
            return Err(
                Error::invalid(format!("{} names no format for clashes", self.name))
                    .hint("end it in .bcf or .bcfzip"),
            );
        }
        let (check, mut outgoing) = (self.check.check(session)?, Outgoing::new(session));
        let hits = check.run(session)?.into_iter().map(|hit| (hit, false));
        outgoing.clashes(&check, hits.collect())?;
        outgoing.finish(&check.sides[0].found, self.name, self.bcf.as_deref())
    }
}
