//! What a participant and a session say to each other. Between nodes each is one frame of CBOR.

use serde::{Deserialize, Serialize};
use std::time::Duration;
use tenon_concept::{Author, Component, Error, Input, NamespaceId, ObjectId, Time};
use tenon_timeline::{Card, Scope};

/// The first frame of a link that carries one participant. An [`Opening`] follows it.
pub const GREETING: &[u8] = b"tenon live 1";

/// A partner's word on which of its users takes part.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Opening {
    pub card: Card,
    pub user: String,
    pub namespace: NamespaceId,
    pub join: Join,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Join {
    /// Chosen by the participant. Whoever joins as the same user with the same key resumes.
    pub key: String,
    pub scopes: Vec<Scope>,
    /// Only to watch, whatever the user's rights.
    pub watch: bool,
    pub idle: Option<Duration>,
    /// For the commit that ends the session.
    pub message: Option<String>,
    /// On resuming: the number of the last change that the participant had seen.
    pub seen: u64,
}

/// Ids rise from one request to the next, so a request that is repeated is carried out once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Ask {
    Set {
        id: u64,
        /// The number of the last change that the participant had seen.
        seen: u64,
        object: ObjectId,
        name: String,
        value: Input,
    },
    Commit {
        id: u64,
        message: Option<String>,
    },
    Leave {
        seen: u64,
    },
}

/// A value as a participant set it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// Rises with each change in the namespace's sessions.
    pub number: u64,
    pub object: ObjectId,
    pub name: String,
    pub component: Component,
    /// The commit whose state of the object the session started from.
    pub base: u32,
    pub author: Author,
    /// The key of the author's participant.
    pub key: String,
    pub time: Time,
}

/// A value that was overwritten by someone who had not seen it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    pub lost: Entry,
    pub winner: Entry,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Presence {
    pub author: Author,
    pub edits: bool,
}

/// The commit that ended a session.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Landed {
    pub commit: u32,
    pub authors: Vec<Author>,
    /// How many conflicts with others' commits it stored.
    pub conflicts: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum News {
    /// Comes first, with every uncommitted value that the participant may see.
    Joined {
        number: u64,
        edits: bool,
        values: Vec<Entry>,
        losses: Vec<Loss>,
    },
    Present(Vec<Presence>),
    Moved(Box<Entry>),
    Overwritten(Box<Loss>),
    /// The request with this id is carried out, and on the owner's disk.
    Saved(u64),
    Refused(u64, Error),
    Committed(Landed),
    /// The values could not be committed. They are kept, and tried again.
    Delayed(Error),
    /// Answers `Leave`. Nothing follows.
    Left,
    /// Nothing follows.
    Failed(Error),
}
