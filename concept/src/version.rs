//! Places on a major.minor.revision timeline.

use crate::Step;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A revision's number. The first version is 1.1; before it, revisions are 0.0.1, 0.0.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(u32, u32, u32)", into = "(u32, u32, u32)")]
pub struct Version {
    pub major: u32,
    pub minor: u32,
    pub revision: u32,
}

impl Version {
    pub const NONE: Self = Self::new(0, 0, 0);
    pub const FIRST: Self = Self::new(1, 1, 0);

    pub const fn new(major: u32, minor: u32, revision: u32) -> Self {
        Self {
            major,
            minor,
            revision,
        }
    }

    /// The next revision of the same version.
    #[must_use]
    pub fn revised(self) -> Self {
        Self {
            revision: self.revision.saturating_add(1),
            ..self
        }
    }

    /// The number after a submit that takes this step.
    #[must_use]
    pub fn stepped(self, step: Step) -> Self {
        match step {
            _ if self.major == 0 => Self::FIRST,
            Step::Major => Self::new(self.major.saturating_add(1), 1, 0),
            Step::Minor => Self::new(self.major, self.minor.saturating_add(1), 0),
            Step::Revision => self.revised(),
        }
    }

    /// `1.2`, or nothing before the first submit.
    pub fn label(self) -> Option<String> {
        (self.major > 0).then(|| format!("{}.{}", self.major, self.minor))
    }
}

impl Default for Version {
    fn default() -> Self {
        Self::FIRST
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.major, self.minor, self.revision)
    }
}

impl From<(u32, u32, u32)> for Version {
    fn from((major, minor, revision): (u32, u32, u32)) -> Self {
        Self::new(major, minor, revision)
    }
}

impl From<Version> for (u32, u32, u32) {
    fn from(version: Version) -> Self {
        (version.major, version.minor, version.revision)
    }
}
