//! Grants, the tickets that turn into them, and the access that they add up to.

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::sync::Arc;
use tenon_concept::{Concepts, FirmId, Hash, NamespaceId, ObjectId, Result, Revision, Time};
use tenon_sync::{Right, Rights, Term, scopes};
use tenon_timeline::{Part, Reach, Record, Scope, Timeline, cbor};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Who {
    User(String),
    Group(String),
    Firm(FirmId),
    /// Every user and, on the firm's own namespaces, every firm that can reach the node.
    Anyone,
}

/// On a partner's namespace, a grant passes on to this firm's users part of what the firm has.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grant {
    pub namespace: NamespaceId,
    pub who: Who,
    pub term: Term,
    /// The user who gave it.
    pub by: String,
    pub made: Time,
    /// The ticket through which it was claimed.
    pub ticket: Option<Hash>,
    /// Makes the firm a mirror, for as long as the grant holds.
    pub mirror: bool,
}

impl Record for Grant {
    const TABLE: &'static str = "grant";
    fn key(&self) -> Vec<u8> {
        cbor::encode(&(
            self.namespace,
            &self.term.scope,
            &self.who,
            self.ticket,
            self.mirror,
        ))
    }
}

/// Marks a partner's namespace of which this firm's users get only what they are granted. It
/// outlives the grants, so that revoking the last one opens nothing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Narrowed(pub NamespaceId);

impl Record for Narrowed {
    const TABLE: &'static str = "narrowed";
    fn key(&self) -> Vec<u8> {
        self.0.0.to_vec()
    }
}

/// The owner's side of a ticket.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invitation {
    /// The hash of its secret.
    pub hash: Hash,
    pub namespace: NamespaceId,
    pub term: Term,
    /// The name that the firm which claims it will have here, or a partner's short id.
    pub to: Option<String>,
    pub by: String,
    pub made: Time,
    pub expires: Time,
    pub uses: u32,
    pub claimed: Vec<FirmId>,
    pub withdrawn: bool,
}

impl Invitation {
    /// Why it cannot be claimed, if it cannot.
    pub fn obstacle(&self, now: Time) -> Option<&'static str> {
        let spent = self.claimed.len() >= self.uses as usize;
        let states = [
            (self.withdrawn, "withdrawn"),
            (spent, "spent"),
            (now >= self.expires, "expired"),
        ];
        states
            .into_iter()
            .find(|state| state.0)
            .map(|state| state.1)
    }
}

impl Record for Invitation {
    const TABLE: &'static str = "ticket";
    fn key(&self) -> Vec<u8> {
        self.hash.0.to_vec()
    }
}

/// What one user may do in one namespace.
#[derive(Clone, Debug, Default)]
pub struct Access {
    /// A right holds where each of these gives it: the user's terms and, in a partner's
    /// namespace, the firm's.
    pub layers: Vec<Vec<Term>>,
    /// A partner's objects that have left what it shares.
    pub lapsed: BTreeSet<ObjectId>,
}

impl Access {
    pub fn is_none(&self) -> bool {
        self.layers.iter().any(Vec::is_empty)
    }

    fn where_scope(&self, covers: impl Fn(&Scope) -> bool) -> Rights {
        let of = |terms: &Vec<Term>| {
            terms
                .iter()
                .filter(|term| covers(&term.scope))
                .fold(Rights::NONE, |all, term| all | term.rights)
        };
        self.layers
            .iter()
            .map(of)
            .fold(Rights::ALL, |all, layer| all & layer)
    }

    /// The rights that grants give on this very object.
    pub fn on(&self, revision: &Revision) -> Rights {
        self.where_scope(|scope| scope.covers(revision))
    }

    /// The rights on all of a sub-namespace.
    pub fn on_space(&self, space: &str) -> Rights {
        self.where_scope(|scope| scope.covers_space(space))
    }

    pub fn anywhere(&self) -> Rights {
        self.where_scope(|_| true)
    }

    /// The objects on which a right holds, with all that they need. `concepts` sees everything.
    pub fn reach(&self, right: Right, timeline: &Timeline, concepts: &Concepts) -> Result<Reach> {
        let mut reach = Reach::Whole;
        for terms in &self.layers {
            reach = reach.and(timeline.reach(&scopes(terms, right), timeline.head(), concepts)?);
        }
        Ok(match reach {
            Reach::Part(part) if !self.lapsed.is_empty() => Reach::Part(Arc::new(Part {
                objects: &part.objects - &self.lapsed,
                ..Part::clone(&part)
            })),
            reach => reach,
        })
    }
}
