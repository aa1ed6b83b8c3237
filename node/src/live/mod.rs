//! Live editing: several people change the same objects, and see each value as it moves.
//!
//! A participant speaks [`Request`]s and [`Event`]s with their own node, in-process or over a
//! WebSocket. That node passes them to and from the namespace's owner, which holds the session.

mod carriage;
mod host;
mod interpreter;
mod journal;
mod message;
mod participant;
mod relay;
mod resumption;
mod room;
mod socket;

pub(crate) use carriage::{Rooms, answer};
pub use message::{Attend, Event, Person, Request, Setting};
pub use participant::Live;
#[doc(hidden)]
pub use room::{Knock, Room};
pub(crate) use socket::{offered_token, upgrade};
