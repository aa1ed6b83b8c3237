//! The bytes of a session's file: one frame for each write, so that damage is told from a last
//! write that a crash tore.
//!
//! A frame is the byte 0xff, the data's length (u32, little-endian), that length with every bit
//! inverted, the first 16 bytes of the data's BLAKE3 hash, the data, and 0xff again.

use tenon_concept::{Error, Hash, Result};

/// No one flipped bit turns it into the zero that a disk gives for what it has not written.
const MARK: u8 = 0xff;
const HEAD: usize = 25;
/// The least that a disk writes whole.
const SECTOR: usize = 512;

#[derive(Default)]
pub(super) struct Journal {
    /// The data of its whole frames, end to end.
    pub data: Vec<u8>,
    /// Whether a write follows them that was never acknowledged.
    pub is_torn: bool,
}

fn head(data: &[u8]) -> Vec<u8> {
    let length = data.len() as u32;
    let lengths = [length, !length].map(u32::to_le_bytes);
    [&[MARK], lengths.as_flattened(), &Hash::of(data).0[..16]].concat()
}

pub(super) fn frame(data: &[u8]) -> Vec<u8> {
    [&head(data)[..], data, &[MARK]].concat()
}

/// The length of the data in the frame that starts these bytes, if its two copies agree.
fn length(bytes: &[u8]) -> Option<usize> {
    let (length, rest) = bytes.strip_prefix(&[MARK])?.split_first_chunk()?;
    let length = u32::from_le_bytes(*length);
    (u32::from_le_bytes(*rest.first_chunk()?) == !length).then_some(length as usize)
}

/// The data of the sound frame that starts these bytes, and what follows it.
fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (data, rest) = bytes.get(HEAD..)?.split_at_checked(length(bytes)?)?;
    let rest = rest.strip_prefix(&[MARK])?;
    bytes.starts_with(&head(data)).then_some((data, rest))
}

/// A crash leaves the last write cut short, or with zeros where it did not reach the disk.
fn is_torn(tail: &[u8]) -> bool {
    let is_cut = tail.len() <= HEAD || length(tail).is_some_and(|data| data >= tail.len() - HEAD);
    let mut zeros = tail.split(|byte| *byte != 0);
    let has_hole =
        tail.starts_with(&[0]) || tail.ends_with(&[0]) || zeros.any(|run| run.len() >= SECTOR);
    (is_cut || has_hole) && (1..tail.len()).all(|at| split(&tail[at..]).is_none())
}

impl Journal {
    pub fn read(file: &[u8]) -> Result<Self> {
        let (mut data, mut tail) = (Vec::new(), file);
        while let Some((more, rest)) = split(tail) {
            data.extend_from_slice(more);
            tail = rest;
        }
        let sound = file.len() - tail.len();
        // The first frame is never torn, since it replaces the file whole.
        if sound == 0 || !(tail.is_empty() || is_torn(tail)) {
            return Err(Error::damaged(format!(
                "the write at byte {sound} is damaged"
            )));
        }
        let is_torn = !tail.is_empty();
        Ok(Self { data, is_torn })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ops::Range;

    /// A file of three writes, and where the last starts.
    fn written(last: &[u8]) -> (Vec<u8>, usize) {
        let earlier = [frame(b"one"), frame(b"two")].concat();
        ([&earlier[..], &frame(last)].concat(), earlier.len())
    }

    fn zeroed(file: &[u8], range: Range<usize>) -> Vec<u8> {
        let mut file = file.to_vec();
        file[range].fill(0);
        file
    }

    #[test]
    fn any_flipped_bit_is_damage() {
        let (sound, _) = written(b"\0\x01three\0");
        let whole = Journal::read(&sound).unwrap();
        assert!(whole.data == b"onetwo\0\x01three\0" && !whole.is_torn);
        for bit in 0..sound.len() * 8 {
            let mut flipped = sound.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(Journal::read(&flipped).is_err(), "bit {bit}");
        }
    }

    #[test]
    fn a_last_write_that_is_cut_or_has_holes_is_torn() {
        let (file, start) = written(&[7; 2 * SECTOR]);
        let mut torn = vec![zeroed(&file, SECTOR..2 * SECTOR)];
        for at in start + 1..file.len() {
            torn.push(file[..at].to_vec());
            torn.extend([zeroed(&file, at..file.len()), zeroed(&file, start..at)]);
        }
        for bytes in torn {
            let read = Journal::read(&bytes).unwrap();
            assert!(read.data == b"onetwo" && read.is_torn);
        }
    }

    #[test]
    fn a_hole_before_a_sound_write_or_a_cut_in_the_first_is_damage() {
        let (file, start) = written(b"three");
        assert!(Journal::read(&zeroed(&file, start / 2..start)).is_err());
        assert!(Journal::read(&file[..HEAD]).is_err() && Journal::read(&[]).is_err());
    }
}
