//! Who the node knows, and what each may do.

pub(crate) mod grant;
pub(crate) mod link;
mod policy;
pub(crate) mod user;
pub(crate) mod visit;

pub(crate) use grant::{Access, Grant, Invitation, Narrowed, Who};
pub(crate) use link::{Link, Part};
pub(crate) use policy::{Policy, SHORTEST_ID, Touched};
pub(crate) use user::{Former, Group, Token, User};
pub(crate) use visit::{Entrance, Visit};
