//! What the graph knows of one instance.

use super::schema::{Role, Schema};
use crate::step::Instance;
use crate::step::token::Token;

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub role: Role,
    /// The attribute whose references are turned round into claims.
    pub members: Option<u8>,
    /// The attribute that a component supplies.
    pub slot: Option<u8>,
    /// An object or an object's placement, referred to by id.
    pub anchor: bool,
    pub claims: bool,
    /// Roots a fragment, because something must be able to link to it.
    pub apart: bool,
    /// Has an identity even with a single referrer.
    pub keyed: bool,
}

impl Node {
    /// What an instance is by itself.
    pub fn of(schema: &Schema, instance: Instance) -> Self {
        let entity = schema.class(instance);
        let role = entity.map_or(Role::Plain, |entity| entity.role);
        let members = entity
            .and_then(|entity| entity.members)
            .filter(|&position| {
                let members = instance.at(position);
                let listed = members.head() == Token::List
                    && members.items().all(|member| member.target().is_some());
                (listed || members.target().is_some()) && members.targets().next().is_some()
            });
        Self {
            role,
            members: members.map(|position| position as u8),
            slot: None,
            anchor: role == Role::Object,
            claims: false,
            apart: false,
            keyed: matches!(
                role,
                Role::History | Role::Context | Role::Style | Role::Unique
            ),
        }
    }
}

/// A node in four bytes. Its positions count from 1, and the last byte holds its flags.
#[derive(Clone, Copy)]
pub(super) struct Packed(Role, u8, u8, u8);

impl From<Node> for Packed {
    #[inline]
    fn from(node: Node) -> Self {
        let position = |position: Option<u8>| position.map_or(0, |at| at + 1);
        let flags = [node.keyed, node.apart, node.claims, node.anchor];
        let bits = flags
            .iter()
            .fold(0, |bits, &flag| bits << 1 | u8::from(flag));
        Self(node.role, position(node.members), position(node.slot), bits)
    }
}

impl From<Packed> for Node {
    #[inline(always)]
    fn from(Packed(role, members, slot, bits): Packed) -> Self {
        Self {
            role,
            members: members.checked_sub(1),
            slot: slot.checked_sub(1),
            anchor: bits & 1 != 0,
            claims: bits & 2 != 0,
            apart: bits & 4 != 0,
            keyed: bits & 8 != 0,
        }
    }
}
