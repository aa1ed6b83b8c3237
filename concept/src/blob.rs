//! Bulky values (geometry, files), stored once by hash and read only when asked for.

use crate::{Error, Hash, Result};
use std::{collections::HashMap, sync::Arc};

/// Bytes, led by the hashes of the other blobs that they need. So the store can tell what an
/// object holds without knowing any format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blob(Arc<[u8]>);

const COUNT: usize = 4;

impl Blob {
    pub fn new(links: &[Hash], body: &[u8]) -> Self {
        let mut bytes = Vec::with_capacity(COUNT + links.len() * 32 + body.len());
        bytes.extend((links.len() as u32).to_le_bytes());
        bytes.extend(links.iter().flat_map(|link| link.0));
        bytes.extend(body);
        Self(bytes.into())
    }

    /// Takes back what [`Self::stored`] gave.
    pub fn from_stored(bytes: &[u8]) -> Result<Self> {
        match body_start(bytes) {
            Some(_) => Ok(Self(bytes.into())),
            None => Err(Error::damaged("a value is shorter than its list of links")),
        }
    }

    /// The links and the body: what the hash covers.
    pub fn stored(&self) -> &[u8] {
        &self.0
    }

    /// The error for a blob that is not held, or that the caller may not have.
    pub fn missing(hash: &Hash) -> Error {
        Error::not_found(format!("no value has the hash {}", hash.short()))
            .hint("send the file itself")
    }

    pub fn hash(&self) -> Hash {
        Hash::of(&self.0)
    }

    pub fn links(&self) -> impl Iterator<Item = Hash> + '_ {
        let links = &self.0[COUNT..body_start(&self.0).unwrap_or(COUNT)];
        links.as_chunks().0.iter().copied().map(Hash)
    }

    pub fn body(&self) -> &[u8] {
        &self.0[body_start(&self.0).unwrap_or(COUNT)..]
    }
}

fn body_start(bytes: &[u8]) -> Option<usize> {
    let links = u32::from_le_bytes(*bytes.first_chunk()?) as usize;
    links
        .checked_mul(32)?
        .checked_add(COUNT)
        .filter(|start| *start <= bytes.len())
}

/// Somewhere to read blobs from.
pub trait Blobs: Sync {
    fn blob(&self, hash: &Hash) -> Result<Blob>;
}

impl<S: std::hash::BuildHasher + Sync> Blobs for HashMap<Hash, Blob, S> {
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        self.get(hash).cloned().ok_or_else(|| Blob::missing(hash))
    }
}

/// The first source, then the second.
impl<A: Blobs + ?Sized, B: Blobs + ?Sized> Blobs for (&A, &B) {
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        self.0.blob(hash).or_else(|_| self.1.blob(hash))
    }
}
