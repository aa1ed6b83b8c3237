//! Permanent ids and content hashes: bytes in CBOR, hexadecimal text in JSON.

use crate::{Error, Result};
use data_encoding::HEXLOWER_PERMISSIVE as HEX;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::num::NonZeroU64;
use std::{fmt, str::FromStr};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident, $len:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub [u8; $len]);

        impl $name {
            /// The id that always stands for these bytes.
            pub fn of(bytes: &[u8]) -> Self {
                let hash = blake3::hash(bytes);
                Self(std::array::from_fn(|at| hash.as_bytes()[at]))
            }

            pub fn random() -> Self {
                Self(rand::random())
            }

            /// Enough of the id for people to tell it from others.
            pub fn short(&self) -> String {
                HEX.encode(&self.0[..6])
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&HEX.encode(&self.0))
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.short())
            }
        }

        impl FromStr for $name {
            type Err = Error;
            fn from_str(text: &str) -> Result<Self> {
                let bytes = HEX.decode(text.as_bytes()).ok().and_then(|b| b.try_into().ok());
                bytes.map(Self).ok_or_else(|| Error::invalid(format!("{text} is not an id")))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                match to.is_human_readable() {
                    true => to.collect_str(self),
                    false => to.serialize_bytes(&self.0),
                }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                match from.is_human_readable() {
                    true => String::deserialize(from)?.parse().map_err(de::Error::custom),
                    false => serde_bytes::deserialize(from).map(Self),
                }
            }
        }
    };
}

id!(
    /// An object, whatever its name. A built-in concept's id is the hash of its name.
    ObjectId, 16
);
id!(
    /// A top-level namespace: the hash of its first commit.
    NamespaceId, 32
);
id!(
    /// A firm: the hash of its first key record.
    FirmId, 32
);
id!(
    /// A BLAKE3 hash.
    Hash, 32
);

/// A component within its owner, whatever its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ComponentId(pub NonZeroU64);

impl ComponentId {
    /// The id of a component that was never given one: 64-bit FNV-1a of its name.
    pub fn of(name: &str) -> Self {
        let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        Self::from_bits(name.bytes().fold(0xcbf2_9ce4_8422_2325, step))
    }

    /// The id to try where this one is taken.
    #[must_use]
    pub(crate) fn next(self) -> Self {
        Self::from_bits(self.0.get().wrapping_add(1))
    }

    /// 0 counts as 1, so that an optional id is no larger than an id.
    fn from_bits(bits: u64) -> Self {
        Self(NonZeroU64::new(bits).unwrap_or(NonZeroU64::MIN))
    }
}
