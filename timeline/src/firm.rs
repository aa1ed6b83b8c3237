//! A firm's identity, and its signed word on where it can be reached.

use crate::{PublicKey, Signable, Signed};
use serde::{Deserialize, Serialize};
use tenon_concept::{FirmId, Hash, Result, Time};

/// A firm's first key record. Its hash is the firm's id, which outlives the key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct KeyRecord {
    pub key: PublicKey,
    /// The hash of the public recovery key, which may overrule `key`.
    pub recovery: Hash,
}

impl Signable for KeyRecord {
    const DOMAIN: &'static str = "tenon key record";
}

impl Signed<KeyRecord> {
    pub fn firm(&self) -> FirmId {
        FirmId(self.hash().0)
    }

    /// The key, once it has shown that it signed its own record.
    pub fn key(&self) -> Result<PublicKey> {
        Ok(self.open(&self.peek()?.key)?.key)
    }
}

/// Where a firm's node listens. A later time replaces an earlier.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub record: Signed<KeyRecord>,
    /// What the firm calls itself; others are free to call it something else.
    pub name: String,
    pub addresses: Vec<String>,
    pub time: Time,
}

impl Signable for Contact {
    const DOMAIN: &'static str = "tenon contact";
}

/// A contact whose signatures have been checked. It is stored and sent in its signed form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Signed<Contact>", into = "Signed<Contact>")]
pub struct Card {
    signed: Signed<Contact>,
    pub firm: FirmId,
    pub key: PublicKey,
    pub contact: Contact,
}

impl TryFrom<Signed<Contact>> for Card {
    type Error = tenon_concept::Error;
    fn try_from(signed: Signed<Contact>) -> Result<Self> {
        let key = signed.peek()?.record.key()?;
        let contact = signed.open(&key)?;
        Ok(Self {
            firm: contact.record.firm(),
            key,
            contact,
            signed,
        })
    }
}

impl From<Card> for Signed<Contact> {
    fn from(card: Card) -> Self {
        card.signed
    }
}
