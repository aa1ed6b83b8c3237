//! Everything that a peer can grow or hold up, with its bound.

use std::time::Duration;

/// Bytes in one frame.
pub const MAX_FRAME: usize = 2 << 20;
/// Addresses tried for one peer, and IP addresses tried for one DNS name.
pub const MAX_ADDRESSES: usize = 32;

/// Connections with one peer, beyond which it may make no more.
pub const MAX_CONNECTIONS_PER_PEER: usize = 8;
/// Connections in all, beyond which only known keys get in.
pub const MAX_CONNECTIONS_FOR_STRANGERS: usize = 512;
/// Connections in all, beyond which nobody gets in.
pub const MAX_CONNECTIONS: usize = 768;
/// Unfinished handshakes from one host.
pub const MAX_HANDSHAKES_PER_HOST: usize = 256;
/// Unfinished handshakes in all.
pub const MAX_HANDSHAKES: usize = 512;

/// Links that one peer may have opened at a time.
pub const MAX_LINKS_PER_PEER: usize = 16;
/// Links opened by peers, beyond which only known keys may open more.
pub const MAX_LINKS_FOR_STRANGERS: usize = 1024;
/// Links opened by peers, in all.
pub const MAX_LINKS: usize = 2048;
/// Streams on one connection: its links and, to a relay, its circuits.
pub const MAX_STREAMS: u32 = 512;
/// Unread bytes that QUIC holds for one stream.
pub const STREAM_WINDOW: u32 = 1 << 20;

/// Reservations that a relay holds.
pub const MAX_RESERVATIONS: usize = 128;
/// Circuits through a relay.
pub const MAX_CIRCUITS: usize = 1024;
/// Circuits through a relay, beyond which a peer may start no more.
pub const MAX_CIRCUITS_PER_PEER: usize = 256;
/// Bytes through one circuit.
pub const MAX_CIRCUIT_BYTES: u64 = 1 << 40;
/// The life of one circuit.
pub const MAX_CIRCUIT_AGE: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// The time that a handshake may take.
pub const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(8);
/// The time that opening a link may take, with names, dials and relays.
pub const OPEN_TIMEOUT: Duration = Duration::from_secs(10);
/// The time that a peer may take to accept the next 64 KiB of a frame.
pub const SEND_TIMEOUT: Duration = Duration::from_secs(20);
/// The silence after which a peer counts as dead.
pub const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);
/// The time that a connection outlives its last link.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(10);

/// Bytes of commits in one reply. A shipment takes as many replies as it needs.
pub const CHUNK: usize = 1 << 20;
/// The size at which a shipment of whole commits takes no further commit.
pub const SHIPMENT_TARGET: usize = 16 << 20;
/// Bytes in one shipment, which is at least one whole commit.
pub const MAX_SHIPMENT: u64 = 4 << 30;
/// Notices in one shipment. The rest follow in the next.
pub const MAX_NOTICES: usize = 2000;
/// Namespaces that one peer may offer.
pub const MAX_OFFERS: usize = 10_000;
/// Objects that a follower may ask for on demand, in one namespace.
pub const MAX_WANTED: usize = 50_000;
/// Requests that a link may make in a second, beyond which its answers are paced.
pub const REQUESTS_A_SECOND: u32 = 2000;
/// The time in which a new link must say who it is.
pub const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
/// The time that a source may take over one answer.
pub const REPLY_TIMEOUT: Duration = Duration::from_secs(120);
/// How often a source looks for rights that have expired.
pub const REVIEW_INTERVAL: Duration = Duration::from_secs(30);
/// Bytes in one proposal.
pub const MAX_DELIVERY: u64 = 1 << 30;
/// Bytes in one delivery from a firm that may edit nothing here. It is enough to be told so.
pub const MAX_STRANGER_DELIVERY: u64 = CHUNK as u64;
