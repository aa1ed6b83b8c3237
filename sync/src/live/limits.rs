//! Everything that a participant can grow or hold up, with its bound.

use std::time::Duration;

/// Participants in one session.
pub const MAX_PARTICIPANTS: usize = 100;
/// Participants from one partner, each of whom takes one of the links that it may open.
pub const MAX_PARTICIPANTS_PER_PARTNER: usize = crate::limits::MAX_LINKS_PER_PEER - 4;
/// Addresses that one participant names.
pub const MAX_SCOPES: usize = 1000;
/// Bytes in a participant's key.
pub const MAX_KEY: usize = 64;
/// Bytes in one request, and so in a value or a commit's message.
pub const MAX_REQUEST: usize = 64 << 10;
/// Requests that a participant may have unanswered, and still repeat after a drop.
pub const MAX_UNANSWERED: u64 = 256;
/// Bytes of uncommitted values at which a session commits early. With the losses, a late joiner
/// gets them in one frame.
pub const MAX_UNCOMMITTED: usize = 1 << 20;
/// Bytes of losses that one participant is shown on joining. The rest follow on the next join.
pub const MAX_LOSSES_SHOWN: usize = 512 << 10;
/// Records of each kind that outlive a commit, for participants who may yet resume.
pub const MAX_REMEMBERED: usize = 1024;
/// How long such a record is kept.
pub const MEMORY: Duration = Duration::from_secs(24 * 3600);
/// The time without a change after which a session commits, unless an editor asks for less.
pub const IDLE: Duration = Duration::from_secs(300);
/// How long a session waits for its last editor to resume after a drop, before it commits.
pub const GRACE: Duration = Duration::from_secs(30);
