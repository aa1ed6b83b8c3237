//! The node over HTTP: the API under `/api/v1`, and the pages that a caller adds to it. All of
//! them are in one route table, behind the same guards.

mod blocking;
mod caller;
mod calls;
mod connection;
mod encoding;
mod etag;
mod events;
mod failure;
mod feed;
mod files;
mod form;
mod guard;
mod listener;
mod monitoring;
mod objects;
mod openapi;
mod options;
mod route;
mod shared;
mod signin;
mod site;
mod spool;
mod throttle;
mod xml;

pub use blocking::blocking;
pub use caller::{Caller, Shared};
pub(crate) use calls::WORKSPACE;
pub(crate) use connection::Connections;
pub(crate) use encoding::Encoding;
#[doc(hidden)]
pub use events::reread_event_id;
pub use failure::status_of;
pub(crate) use failure::unknown_token;
pub(crate) use listener::Listener;
pub use options::{LogFormat, LogLevel, Serve};
pub use route::{Gate, Pages, Route, routes};
pub use spool::Spool;
