//! References from one object to another, at one of three levels.

use crate::object::is_default;
use crate::{ComponentId, NamespaceId, ObjectId};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How far a reference follows its object's timeline.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub enum Pin {
    /// The latest revision.
    #[default]
    Logical,
    /// The latest minor of this major.
    #[serde(rename = "M")]
    Major(u32),
    /// This version.
    #[serde(rename = "m")]
    Minor(u32, u32),
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Logical => Ok(()),
            Self::Major(major) => write!(f, "@{major}"),
            Self::Minor(major, minor) => write!(f, "@{major}.{minor}"),
        }
    }
}

/// An object, or one component of it, in any namespace or built-in library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Reference {
    #[serde(rename = "n")]
    pub namespace: NamespaceId,
    #[serde(rename = "o")]
    pub object: ObjectId,
    #[serde(rename = "c", default, skip_serializing_if = "is_default")]
    pub component: Option<ComponentId>,
    #[serde(rename = "p", default, skip_serializing_if = "is_default")]
    pub pin: Pin,
}

/// A library's id is its name padded with zeros, which no hash will be.
const LIBRARY_NAME: usize = 16;

impl NamespaceId {
    /// The namespace of a built-in library.
    pub fn library(name: &str) -> Self {
        let name = &name.as_bytes()[..name.len().min(LIBRARY_NAME)];
        Self(std::array::from_fn(|at| name.get(at).copied().unwrap_or(0)))
    }

    pub fn is_library(&self) -> bool {
        self.0[0] != 0 && self.0[LIBRARY_NAME..] == [0; 32 - LIBRARY_NAME]
    }
}

impl Reference {
    /// A logical reference to a whole object.
    pub fn to(namespace: NamespaceId, object: ObjectId) -> Self {
        Self {
            namespace,
            object,
            component: None,
            pin: Pin::Logical,
        }
    }

    /// A built-in concept. Concepts of one name share their id across libraries, so `IfcWall`
    /// is one concept in every IFC schema.
    pub fn builtin(library: &str, name: &str) -> Self {
        Self::to(NamespaceId::library(library), ObjectId::of(name.as_bytes()))
    }

    pub fn is_builtin(&self) -> bool {
        self.namespace.is_library()
    }

    #[must_use]
    pub fn pinned(self, pin: Pin) -> Self {
        Self { pin, ..self }
    }

    /// The whole object, at its latest revision.
    #[must_use]
    pub fn logical(self) -> Self {
        Self::to(self.namespace, self.object)
    }
}
