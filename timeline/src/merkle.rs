//! The Merkle tree over a commit's leaves, and proofs for any subset of them.
//!
//! A range of leaves splits at the largest power of two below its length. A proof lists, left to
//! right, the hash of each largest subtree that holds none of the leaves being proven.

use tenon_concept::Hash;

/// A leaf's place in its commit, and its hash.
pub type Placed = (u32, Hash);

pub fn leaf(bytes: &[u8]) -> Hash {
    Hash(
        *blake3::Hasher::new()
            .update(&[0])
            .update(bytes)
            .finalize()
            .as_bytes(),
    )
}

fn node(left: Hash, right: Hash) -> Hash {
    let mut bytes = [1; 65];
    bytes[1..33].copy_from_slice(&left.0);
    bytes[33..].copy_from_slice(&right.0);
    Hash::of(&bytes)
}

struct Walk<'a, K> {
    given: std::slice::Iter<'a, Hash>,
    keep: K,
    proof: Vec<Hash>,
}

impl<K: Fn(u32) -> bool> Walk<'_, K> {
    /// A subtree's hash, and whether it holds a leaf to keep.
    fn subtree(&mut self, start: u32, count: u32, held: &[Placed]) -> Option<(Hash, bool)> {
        let mark = self.proof.len();
        let (hash, kept) = match (held, count) {
            ([], _) => (*self.given.next()?, false),
            ([(at, hash)], 1) if *at == start => (*hash, (self.keep)(*at)),
            (_, 0 | 1) => return None,
            _ => {
                let half = 1 << (count - 1).ilog2();
                let (left, right) =
                    held.split_at(held.partition_point(|(at, _)| *at < start + half));
                let left = self.subtree(start, half, left)?;
                let right = self.subtree(start + half, count - half, right)?;
                (node(left.0, right.0), left.1 || right.1)
            }
        };
        if !kept {
            self.proof.truncate(mark);
            self.proof.push(hash);
        }
        Some((hash, kept))
    }
}

/// The root over `count` leaves, from those `held` (in order) and the `proof` for the rest,
/// with the proof for just the leaves to `keep`. Nothing if the parts do not fit together.
pub fn prove(
    count: u32,
    held: &[Placed],
    proof: &[Hash],
    keep: impl Fn(u32) -> bool,
) -> Option<(Hash, Vec<Hash>)> {
    let mut walk = Walk {
        given: proof.iter(),
        keep,
        proof: Vec::new(),
    };
    let ordered = held.is_sorted_by(|a, b| a.0 < b.0);
    let (root, _) = walk.subtree(0, count, held)?;
    (ordered && walk.given.next().is_none()).then_some((root, walk.proof))
}

pub fn root(count: u32, held: &[Placed], proof: &[Hash]) -> Option<Hash> {
    prove(count, held, proof, |_| true).map(|(root, _)| root)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subset_proves_the_root_and_no_altered_one_does() {
        for count in 1..=7u32 {
            let all: Vec<Placed> = (0..count).map(|at| (at, leaf(&at.to_le_bytes()))).collect();
            let whole = root(count, &all, &[]).unwrap();
            for mask in 0..1u32 << count {
                let keep = |at: u32| mask >> at & 1 == 1;
                let (_, proof) = prove(count, &all, &[], keep).unwrap();
                let mut held: Vec<Placed> = all.iter().copied().filter(|l| keep(l.0)).collect();
                assert_eq!(root(count, &held, &proof), Some(whole));
                if let Some(first) = held.first_mut() {
                    first.1 = leaf(b"forged");
                    assert_ne!(root(count, &held, &proof), Some(whole));
                }
            }
        }
    }
}
