//! One firm's node: its users, rights, partners and subscriptions, behind one typed API that is
//! called in-process or over HTTP.

mod access;
#[deny(missing_docs)]
pub mod api;
mod backup;
mod bulk;
mod clash;
mod client;
mod describe;
mod flow;
mod home;
pub mod http;
mod keys;
pub mod live;
mod locate;
mod mapping;
mod migration;
mod model;
mod news;
mod node;
mod peers;
mod permit;
mod project;
mod purge;
mod records;
mod repair;
#[deny(missing_docs)]
pub mod report;
mod scratch;
mod search;
mod select;
mod server;
mod session;
mod shapes;
mod tables;
mod topics;
mod trust;
mod work;
mod write;

pub use backup::{BACKUP_OPENING, restore};
pub use client::Client;
pub use home::{Init, init};
pub use keys::{Authority, Rekeyed, replace_key};
#[doc(hidden)]
pub use model::reread_stamp;
pub use node::{Clock, Node};
pub use records::count_records;
pub use server::{Ready, Serve, Server};
