//! A firm's users, their groups and their tokens.

use serde::{Deserialize, Serialize};
use tenon_concept::{Hash, Time};
use tenon_sync::Rights;
use tenon_timeline::Record;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct User {
    pub name: String,
    pub admin: bool,
    /// Made by `init`. Commands on the home itself run as this user.
    pub founder: bool,
    /// Held on every namespace of the firm.
    pub role: Rights,
}

impl User {
    pub fn founder(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            admin: true,
            founder: true,
            role: Rights::NONE,
        }
    }
}

impl Record for User {
    const TABLE: &'static str = "user";
    fn key(&self) -> Vec<u8> {
        self.name.clone().into_bytes()
    }
}

/// The name of a user who was removed. Roles, tasks, owners, mappings and unfinished work go by
/// name, in partners' namespaces too, so it is never given to anyone else.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Former(pub String);

impl Record for Former {
    const TABLE: &'static str = "former user";
    fn key(&self) -> Vec<u8> {
        self.0.clone().into_bytes()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    pub members: Vec<String>,
}

impl Record for Group {
    const TABLE: &'static str = "group";
    fn key(&self) -> Vec<u8> {
        self.name.clone().into_bytes()
    }
}

/// Only the hash is kept. A token is 256 random bits, so it needs no salt and no slow hash.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Token {
    pub hash: Hash,
    pub user: String,
    pub made: Time,
}

impl Token {
    /// 256 random bits, as text that fits in a URL.
    pub fn random() -> String {
        data_encoding::BASE32_NOPAD
            .encode(&rand::random::<[u8; 32]>())
            .to_lowercase()
    }

    pub fn secret() -> String {
        format!("tenon_{}", Self::random())
    }

    /// A new token's record, and its text.
    pub fn issue(user: &str, made: Time) -> (Self, String) {
        let text = Self::secret();
        (
            Self {
                hash: Hash::of(text.as_bytes()),
                user: user.to_owned(),
                made,
            },
            text,
        )
    }
}

impl Record for Token {
    const TABLE: &'static str = "token";
    fn key(&self) -> Vec<u8> {
        self.hash.0.to_vec()
    }
}
