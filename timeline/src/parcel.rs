//! A parcel: one commit, or a proven part of one, in the form in which it is stored and sent.
//!
//! It is a head frame, then frames of leaves and frames of blobs.

use crate::commit::FORMAT;
use crate::merkle::{self, Placed};
use crate::{Header, Key, Leaf, PublicKey, Signed, cbor, frame};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use tenon_concept::{Blob, Blobs, Error, Hash, NamespaceId, Result};

pub(crate) const HEAD: frame::Kind = *b"TNhd";
const LEAVES: frame::Kind = *b"TNlf";
const BLOBS: frame::Kind = *b"TNbl";

/// Frames close at about this size: large enough to compress well, small enough that reading one
/// object unpacks under a millisecond's worth.
const FRAME_TARGET: usize = 1 << 19;

/// How many leaves one thread encodes at a time.
const LEAVES_A_TASK: usize = 512;

#[derive(Serialize, Deserialize)]
pub(crate) struct Head {
    pub signed: Signed<Header>,
    /// Stands in for the leaves that the parcel lacks.
    pub proof: Vec<Hash>,
    /// The length of the frames that follow.
    pub rest: u64,
}

impl Head {
    /// The head that starts these bytes, and the length of its whole parcel.
    pub fn read(bytes: &[u8]) -> Result<(Self, u64)> {
        let (kind, plain) = frame::unpack(bytes)?;
        if kind != HEAD {
            return Err(Error::damaged("a commit does not start with its head"));
        }
        let head: Self = cbor::decode(&plain)?;
        let length = head
            .rest
            .saturating_add(frame::length(bytes).unwrap_or(0) as u64);
        Ok((head, length))
    }
}

/// An entry's place: its frame's offset, and its own within the unpacked frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Spot {
    pub frame: u64,
    pub entry: u32,
}

/// A parcel whose leaves fit its header's root. Who signed the header is not yet known.
pub struct Parcel {
    pub signed: Signed<Header>,
    pub header: Header,
    pub leaves: Vec<Leaf>,
    pub(crate) placed: Vec<Placed>,
    pub(crate) spots: Vec<Spot>,
    pub(crate) blobs: Vec<Stowed>,
    pub(crate) bytes: Vec<u8>,
    proof: Vec<Hash>,
}

pub(crate) struct Stowed {
    pub hash: Hash,
    pub spot: Spot,
    pub links: Vec<Hash>,
}

/// A parcel that its namespace's owner signed. The store takes nothing else.
pub struct Checked(pub(crate) Parcel);

impl std::ops::Deref for Checked {
    type Target = Parcel;
    fn deref(&self) -> &Parcel {
        &self.0
    }
}

/// A packed frame, with the offset, tag and hash of each entry.
struct Packed(Vec<u8>, Vec<(u32, Placed)>);

fn pack_leaves<T>(
    items: &[T],
    write: impl Fn(&T, &mut Vec<u8>),
    index: impl Fn(usize) -> u32,
) -> Result<Vec<Packed>> {
    let (mut frames, mut plain, mut placed) = (Vec::new(), Vec::new(), Vec::new());
    for (at, item) in items.iter().enumerate() {
        let offset = frame::push_entry(&mut plain, index(at), |bytes| write(item, bytes));
        placed.push((
            offset,
            (index(at), merkle::leaf(&plain[offset as usize + 8..])),
        ));
        if plain.len() >= FRAME_TARGET || at + 1 == items.len() {
            frames.push(Packed(
                frame::pack(LEAVES, &plain, true)?,
                std::mem::take(&mut placed),
            ));
            plain.clear();
        }
    }
    Ok(frames)
}

fn pack_blobs(blobs: &[(Hash, Blob)]) -> Result<Vec<Packed>> {
    let mut size = 0;
    let groups = blobs.split_inclusive(|(_, blob)| {
        size = if size >= FRAME_TARGET { 0 } else { size } + blob.stored().len();
        size >= FRAME_TARGET
    });
    let pack = |group: &[(Hash, Blob)]| {
        let mut plain = Vec::new();
        let mut push =
            |blob: &Blob| frame::push_entry(&mut plain, 0, |bytes| bytes.extend(blob.stored()));
        let placed = group
            .iter()
            .map(|(hash, blob)| (push(blob), (0, *hash)))
            .collect();
        Ok(Packed(frame::pack(BLOBS, &plain, true)?, placed))
    };
    groups
        .collect::<Vec<_>>()
        .into_par_iter()
        .map(pack)
        .collect()
}

/// The blobs that each leaf names directly.
fn named_blobs(leaves: &[Leaf]) -> Vec<Vec<Hash>> {
    let all = leaves.par_iter().with_min_len(LEAVES_A_TASK);
    all.map(Leaf::blobs).collect()
}

/// The blobs that leaves name, and all that those link to, but for those that are `held`.
pub(crate) fn gather(
    leaves: &[Leaf],
    source: &dyn Blobs,
    mut held: impl FnMut(&Hash) -> Result<bool>,
) -> Result<Vec<(Hash, Blob)>> {
    let (mut found, mut met) = (Vec::new(), HashSet::new());
    for mut wanted in named_blobs(leaves) {
        while let Some(hash) = wanted.pop() {
            if met.insert(hash) && !held(&hash)? {
                let blob = source.blob(&hash)?;
                wanted.extend(blob.links());
                found.push((hash, blob));
            }
        }
    }
    Ok(found)
}

impl Parcel {
    fn assemble(
        signed: Signed<Header>,
        proof: Vec<Hash>,
        leaves: Vec<Leaf>,
        frames: Vec<Packed>,
        blobs: &[(Hash, Blob)],
    ) -> Result<Self> {
        let count = frames.len();
        let frames: Vec<Packed> = frames.into_iter().chain(pack_blobs(blobs)?).collect();
        let rest = frames.iter().map(|packed| packed.0.len() as u64).sum();
        let head = Head {
            signed,
            proof,
            rest,
        };
        let mut bytes = frame::pack(HEAD, &cbor::encode(&head), false)?;
        bytes.reserve_exact(rest as usize);
        let (mut placed, mut spots, mut stowed) = (Vec::new(), Vec::new(), Vec::new());
        for (at, Packed(frame, entries)) in frames.into_iter().enumerate() {
            for (entry, found) in entries {
                let spot = Spot {
                    frame: bytes.len() as u64,
                    entry,
                };
                if at < count {
                    placed.push(found);
                    spots.push(spot);
                } else {
                    let links = blobs[stowed.len()].1.links().collect();
                    stowed.push(Stowed {
                        hash: found.1,
                        spot,
                        links,
                    });
                }
            }
            bytes.extend(frame);
        }
        let Head { signed, proof, .. } = head;
        Ok(Self {
            header: signed.peek()?,
            signed,
            leaves,
            placed,
            spots,
            blobs: stowed,
            bytes,
            proof,
        })
    }

    /// Signs a new commit. The header's count of leaves and its root are filled in here.
    pub(crate) fn seal(
        key: &Key,
        header: Header,
        leaves: Vec<Leaf>,
        blobs: &[(Hash, Blob)],
    ) -> Result<Checked> {
        let pack = |(task, chunk)| {
            pack_leaves(chunk, Leaf::write, |at| (task * LEAVES_A_TASK + at) as u32)
        };
        let frames: Vec<Vec<Packed>> = leaves
            .par_chunks(LEAVES_A_TASK)
            .enumerate()
            .map(pack)
            .collect::<Result<_>>()?;
        let frames: Vec<Packed> = frames.into_iter().flatten().collect();
        let placed: Vec<Placed> = frames
            .iter()
            .flat_map(|packed| &packed.1)
            .map(|entry| entry.1)
            .collect();
        let count = placed.len() as u32;
        let root = merkle::root(count, &placed, &[])
            .ok_or_else(|| Error::invalid("a commit needs a leaf"))?;
        let signed = key.sign(&Header {
            leaves: count,
            root,
            ..header
        });
        Self::assemble(signed, Vec::new(), leaves, frames, blobs).map(Checked)
    }

    /// Reads the parcel that starts these bytes, and leaves them at its end.
    pub fn read(bytes: &mut &[u8]) -> Result<Self> {
        let (Head { signed, proof, .. }, length) = Head::read(bytes)?;
        let cut = || Error::damaged("a commit is cut off");
        let (own, rest) = bytes
            .split_at_checked(length.try_into().map_err(|_| cut())?)
            .ok_or_else(cut)?;
        *bytes = rest;
        let header = signed.peek()?;
        if header.format > FORMAT {
            return Err(Error::invalid(format!(
                "commit {} has format {}, and this Tenon reads {FORMAT}",
                header.number, header.format
            ))
            .hint("install a newer Tenon"));
        }
        let (placed, spots, blobs, leaves) = Default::default();
        let mut parcel = Self {
            signed,
            header,
            leaves,
            placed,
            spots,
            blobs,
            bytes: own.to_vec(),
            proof,
        };
        let origin = (parcel.namespace(), parcel.header.number, parcel.header.time);
        let read = |at: &usize| -> Result<_> {
            let (kind, plain) = frame::unpack(&own[*at..])?;
            let (mut leaves, mut blobs) = (Vec::new(), Vec::new());
            for (entry, index, bytes) in frame::entries(&plain)? {
                let spot = Spot {
                    frame: *at as u64,
                    entry,
                };
                match kind {
                    LEAVES => leaves.push((
                        spot,
                        (index, merkle::leaf(bytes)),
                        Leaf::read(bytes, origin)?,
                    )),
                    BLOBS => {
                        let blob = Blob::from_stored(bytes)?;
                        blobs.push(Stowed {
                            hash: blob.hash(),
                            spot,
                            links: blob.links().collect(),
                        });
                    }
                    _ => return Err(Error::damaged("a frame is of no known kind")),
                }
            }
            Ok((leaves, blobs))
        };
        let frames: Vec<_> = parcel
            .frame_offsets()?
            .par_iter()
            .map(read)
            .collect::<Result<_>>()?;
        for (leaves, blobs) in frames {
            for (spot, placed, leaf) in leaves {
                parcel.spots.push(spot);
                parcel.placed.push(placed);
                parcel.leaves.push(leaf);
            }
            parcel.blobs.extend(blobs);
        }
        match merkle::root(parcel.header.leaves, &parcel.placed, &parcel.proof) {
            Some(root) if root == parcel.header.root => Ok(parcel),
            _ => Err(Error::damaged(format!(
                "commit {} is not what was signed: it was altered",
                parcel.header.number
            ))),
        }
    }

    fn frame_offsets(&self) -> Result<Vec<usize>> {
        let (mut offsets, mut at) = (Vec::new(), 0);
        while at < self.bytes.len() {
            offsets.extend((at > 0).then_some(at));
            at += frame::length(&self.bytes[at..])
                .ok_or_else(|| Error::damaged("a frame is cut off"))?;
        }
        Ok(offsets)
    }

    pub fn check(self, owner: &PublicKey) -> Result<Checked> {
        self.signed
            .open(owner)
            .map_err(|error| error.at(format!("commit {}", self.header.number)))?;
        Ok(Checked(self))
    }

    /// Checks a commit 0 against the key that it names itself.
    pub fn check_genesis(self) -> Result<Checked> {
        match self.leaves.as_slice() {
            [Leaf::Genesis(genesis)] if self.header.number == 0 && self.is_whole() => {
                let owner = genesis.owner.check()?;
                self.check(&owner)
            }
            _ => Err(Error::damaged(
                "a namespace must start with its founding commit",
            )),
        }
    }

    pub fn namespace(&self) -> NamespaceId {
        match self.header.number {
            0 => NamespaceId(self.signed.hash().0),
            _ => self.header.namespace,
        }
    }

    /// The blobs that the parcel brings.
    pub(crate) fn values(&self) -> Result<std::collections::HashMap<Hash, Blob>> {
        let mut found = std::collections::HashMap::new();
        for group in self.blobs.chunk_by(|a, b| a.spot.frame == b.spot.frame) {
            let (_, plain) = frame::unpack(&self.bytes[group[0].spot.frame as usize..])?;
            for blob in group {
                found.insert(
                    blob.hash,
                    Blob::from_stored(frame::entry(&plain, blob.spot.entry)?.1)?,
                );
            }
        }
        Ok(found)
    }

    pub fn is_whole(&self) -> bool {
        self.proof.is_empty()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same commit with only the leaves to `keep`, proven against the same signature, and
    /// with the blobs that they need and the receiver has not `held` so far.
    pub fn subset(
        &self,
        keep: impl Fn(&Leaf) -> bool,
        source: &dyn Blobs,
        held: impl FnMut(&Hash) -> Result<bool>,
    ) -> Result<Self> {
        let kept: Vec<usize> = (0..self.leaves.len())
            .filter(|at| keep(&self.leaves[*at]))
            .collect();
        let indices: HashSet<u32> = kept.iter().map(|at| self.placed[*at].0).collect();
        let proven = merkle::prove(self.header.leaves, &self.placed, &self.proof, |at| {
            indices.contains(&at)
        });
        let (_, proof) =
            proven.ok_or_else(|| Error::damaged("a commit's proof does not fit it"))?;
        let mut raw = Vec::new();
        for group in kept.chunk_by(|a, b| self.spots[*a].frame == self.spots[*b].frame) {
            let (_, plain) = frame::unpack(&self.bytes[self.spots[group[0]].frame as usize..])?;
            for at in group {
                raw.push(frame::entry(&plain, self.spots[*at].entry)?.1.to_vec());
            }
        }
        let frames = pack_leaves(
            &raw,
            |raw, bytes| bytes.extend(raw),
            |at| self.placed[kept[at]].0,
        )?;
        let leaves: Vec<Leaf> = kept.iter().map(|at| self.leaves[*at].clone()).collect();
        let blobs = gather(&leaves, source, held)?;
        Self::assemble(self.signed.clone(), proof, leaves, frames, &blobs)
    }

    /// Checks that the parcel brings each blob that it names and that is not `held`, and no other.
    pub(crate) fn check_blobs(&self, held: impl Fn(&Hash) -> Result<bool>) -> Result<()> {
        let brought: HashSet<Hash> = self.blobs.iter().map(|blob| blob.hash).collect();
        let links = self
            .blobs
            .iter()
            .flat_map(|blob| blob.links.iter().copied());
        let named: HashSet<Hash> = named_blobs(&self.leaves)
            .into_iter()
            .flatten()
            .chain(links)
            .collect();
        let mut sound = brought.is_subset(&named);
        for hash in named.difference(&brought) {
            sound &= held(hash)?;
        }
        match sound {
            true => Ok(()),
            false => Err(Error::damaged(format!(
                "the values of commit {} are not those it names: it was altered",
                self.header.number
            ))),
        }
    }
}
