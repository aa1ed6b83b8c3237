//! Work that is not in the common model yet: in a workspace or a variant, or on its way to an owner.

mod branch;
mod departure;
pub(crate) mod hold;
mod landing;
pub(crate) mod outbox;
pub(crate) mod proposal;

pub(crate) use branch::Branch;
pub(crate) use hold::{Claim, Holds, overlap, touched};
pub(crate) use outbox::{Dispatch, Queued, State, purge_outbox};
