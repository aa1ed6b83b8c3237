//! Commits, the store that keeps them, and reading, comparing and merging their states.

mod affected;
mod branch;
pub mod cbor;
mod commit;
mod custody;
mod database;
mod diff;
mod draft;
mod erasure;
mod federation;
mod firm;
mod frame;
mod image;
mod index;
mod keyring;
mod layout;
mod log;
mod matching;
mod merge;
mod merkle;
mod parcel;
mod past;
mod private;
mod purge;
mod queue;
mod reach;
mod reading;
mod reconcile;
mod reintegration;
mod review;
mod run;
mod salvage;
mod sieve;
mod signed;
mod snapshot;
mod sorting;
mod store;
mod timeline;
mod verify;
mod view;
mod work;

pub use affected::{Affected, affected, follows};
pub use branch::{BRANCH_MARK, Branching};
pub use commit::Taken;
pub use commit::{Apart, Genesis, Header, Label, Leaf, Note, Seen};
pub use custody::{Cession, Custody, Tenure};
pub use diff::{Change, between, compare};
pub use draft::{Draft, Toll};
pub use federation::{Member, between_parts};
pub use firm::{Card, Contact};
pub use frame::{read_whole, unpacked_size};
pub use keyring::Keyring;
pub use layout::{Entry, binding_mark};
pub use log::sync_folder;
pub use matching::{Candidates, Ground, Matching, Pair, Verdicts, match_objects};
pub use merge::{Clash, Merged, merge};
pub use parcel::{Checked, Parcel};
pub use private::{Batch, Record};
pub use purge::{Purge, Purged, quotes};
pub use queue::Turn;
pub use reach::{Part, Reach, Scope};
pub use reconcile::{Common, Landing, reconcile};
pub use reintegration::{leads_to, lift, redirect, restore_losses};
pub use review::{Match, Remark, Review};
pub use salvage::{DAMAGED, OVERRULED};
pub use sieve::Sieve;
pub use signed::{Key, PublicKey, Signable, Signed};
pub use snapshot::Pending;
pub use snapshot::{Moment, Sight, Snapshot};
pub use store::{Store, write_private};
pub use timeline::Timeline;
pub use verify::Audit;
pub use view::{View, reached};
pub use work::{Edit, Purpose, Work};

/// Frees what holds so many objects. A large model takes a while, and nobody need wait for it.
pub fn free_later(objects: usize, spent: impl Send + 'static) {
    if objects > 1000 {
        rayon::spawn(move || drop(spent));
    }
}
