//! Commits, the store that keeps them, and reading, comparing and merging their states.

mod affected;
pub mod cbor;
mod commit;
mod diff;
mod draft;
mod firm;
mod frame;
mod index;
mod log;
mod merge;
mod merkle;
mod parcel;
mod private;
mod reach;
mod reading;
mod run;
mod signed;
mod snapshot;
mod store;
mod timeline;
mod verify;

pub use affected::{Affected, affected, follows};
pub use commit::{Apart, Genesis, Header, Label, Leaf, Note, Seen};
pub use diff::{Change, between, compare};
pub use draft::Draft;
pub use firm::{Card, Contact, KeyRecord};
pub use merge::{Clash, Merged, merge};
pub use parcel::{Checked, Parcel};
pub use private::{Batch, Record};
pub use reach::{Part, Reach, Scope};
pub use reading::{Entry, binding_mark};
pub use signed::{Key, PublicKey, Signable, Signed};
pub use snapshot::{Moment, Sight, Snapshot};
pub use store::{Store, write_private};
pub use timeline::Timeline;
pub use verify::Audit;
