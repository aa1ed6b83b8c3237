//! Other firms: who they are, the links to them, and both sides of the peer protocol.

mod consult;
pub(crate) mod courier;
mod holding;
mod hosting;
mod links;
mod listening;
mod reading;
pub(crate) mod reclaiming;
pub(crate) mod records;
mod succession;

pub(crate) use links::{Joining, Links, Wish};
pub(crate) use reclaiming::Unasked;
pub(crate) use records::{Following, Fork, Listening, Partner};
