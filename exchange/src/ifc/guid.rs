//! GlobalIds: 128 bits as 22 characters.

use tenon_concept::ObjectId;

const ALPHABET: &[u8; 64] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_$";

pub(super) fn is_well_formed(guid: &[u8]) -> bool {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
    matches!(guid, [b'0'..=b'3', rest @ ..] if rest.len() == 21 && rest.iter().all(is_digit))
}

pub(super) fn of_id(id: ObjectId) -> String {
    let bits = u128::from_be_bytes(id.0);
    (0..22)
        .rev()
        .map(|digit| char::from(ALPHABET[(bits >> (6 * digit)) as usize & 63]))
        .collect()
}

/// A GlobalId that is the same in every export, for something that has none of its own.
pub(super) fn derived(parts: &[&str]) -> String {
    of_id(ObjectId::of(parts.join("\n").as_bytes()))
}
