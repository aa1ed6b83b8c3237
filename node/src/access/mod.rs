//! Who the node knows, and what each may do.

mod grant;
mod policy;
mod user;

pub(crate) use grant::{Access, Grant, Invitation, Narrowed, Who};
pub(crate) use policy::{Policy, SHORTEST_ID};
pub(crate) use user::{Group, Token, User};
