//! The seven rights, the roles that bundle them, and the terms on which they are held.

use serde::{Deserialize, Serialize};
use std::{fmt, ops, str::FromStr};
use tenon_concept::{Error, Result, Time};
use tenon_timeline::Scope;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Right {
    Read,
    /// Make it one's own, or export it.
    Copy,
    /// Instantiate or extend a concept.
    Use,
    Refer,
    Subscribe,
    Edit,
    /// Grant and revoke.
    Manage,
}

/// In the order of their bits, which is part of the stored format.
const NAMES: [(Right, &str); 7] = [
    (Right::Read, "read"),
    (Right::Copy, "copy"),
    (Right::Use, "use"),
    (Right::Refer, "refer"),
    (Right::Subscribe, "subscribe"),
    (Right::Edit, "edit"),
    (Right::Manage, "manage"),
];

const ROLES: [(&str, Rights); 4] = [
    ("viewer", Rights(0b001_0001)),
    ("partner", Rights::PARTNER),
    ("editor", Rights(0b011_1111)),
    ("manager", Rights::ALL),
];

impl fmt::Display for Right {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[*self as usize].1)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Rights(u16);

impl Rights {
    pub const NONE: Self = Self(0);
    pub const PARTNER: Self = Self(0b001_1111);
    pub const ALL: Self = Self(0b111_1111);

    pub fn role(name: &str) -> Result<Self> {
        ROLES
            .iter()
            .find(|role| role.0 == name)
            .map(|role| role.1)
            .ok_or_else(|| {
                Error::invalid(format!("`{name}` is not a role"))
                    .hint("the roles are viewer, partner, editor and manager")
            })
    }

    pub fn has(self, right: Right) -> bool {
        self.0 >> right as u16 & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = Right> {
        NAMES
            .into_iter()
            .map(|(right, _)| right)
            .filter(move |right| self.has(*right))
    }
}

impl From<Right> for Rights {
    /// Every right includes `read`.
    fn from(right: Right) -> Self {
        Self(1 << right as u16 | 1)
    }
}

impl FromStr for Right {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self> {
        NAMES
            .iter()
            .find(|known| known.1 == name.trim())
            .map(|known| known.0)
            .ok_or_else(|| {
                Error::invalid(format!("`{name}` is not a right"))
                    .hint("the rights are read, copy, use, refer, subscribe, edit and manage")
            })
    }
}

impl ops::BitOr for Rights {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl ops::BitAnd for Rights {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// Some rights on a part of a namespace, perhaps for a time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    pub scope: Scope,
    pub rights: Rights,
    pub expires: Option<Time>,
}

impl Term {
    pub fn whole(rights: Rights) -> Self {
        Self {
            scope: Scope::WHOLE,
            rights,
            expires: None,
        }
    }

    pub fn holds(&self, now: Time) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }
}

/// The scopes in which these terms give a right, sorted.
pub fn scopes(terms: &[Term], right: Right) -> Vec<Scope> {
    let giving = terms.iter().filter(|term| term.rights.has(right));
    let mut found: Vec<Scope> = giving.map(|term| term.scope.clone()).collect();
    found.sort();
    found.dedup();
    found.truncate(if found.first() == Some(&Scope::WHOLE) {
        1
    } else {
        usize::MAX
    });
    found
}
