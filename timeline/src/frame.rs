//! Frames: the checksummed, compressed blocks that logs and index runs are made of.
//!
//! A frame is a 4-byte kind, its stored and its unpacked length (u32, little-endian), the first
//! 16 bytes of the BLAKE3 hash of those 12 bytes and the data, and then the data. Where the two
//! lengths are equal the data is plain; else it is zstd.

use rayon::prelude::*;
use std::io::{self, Read};
use std::{fs::File, path::Path};
use tenon_concept::limits::LARGEST_VALUE;
use tenon_concept::{Error, Result};

pub type Kind = [u8; 4];

pub const HEADER: usize = 28;

/// Longer files are read by all cores, since faulting fresh memory in takes most of their time.
const READ_A_TASK: usize = 4 << 20;

fn checksum(prefix: &[u8], data: &[u8]) -> [u8; 16] {
    let hash = blake3::Hasher::new().update(prefix).update(data).finalize();
    std::array::from_fn(|at| hash.as_bytes()[at])
}

pub fn pack(kind: Kind, plain: &[u8], compress: bool) -> Result<Vec<u8>> {
    if plain.len() > LARGEST_VALUE {
        return Err(Error::invalid(format!(
            "one value of {} bytes is over the limit of 1 GiB",
            plain.len()
        ))
        .hint("split it"));
    }
    let packed = compress
        .then(|| zstd::bulk::compress(plain, 3))
        .transpose()?;
    let data = packed
        .as_deref()
        .filter(|packed| packed.len() < plain.len())
        .unwrap_or(plain);
    let mut frame = Vec::with_capacity(HEADER + data.len());
    frame.extend(kind);
    frame.extend((data.len() as u32).to_le_bytes());
    frame.extend((plain.len() as u32).to_le_bytes());
    frame.extend(checksum(&frame, data));
    frame.extend(data);
    Ok(frame)
}

fn number(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize)
}

/// The length of the whole frame that starts these bytes.
pub fn length(bytes: &[u8]) -> Option<usize> {
    number(bytes, 4)
        .filter(|stored| *stored <= LARGEST_VALUE)
        .map(|stored| HEADER + stored)
}

fn cut() -> Error {
    Error::damaged("a frame is cut off")
}

/// The data of the frame that starts these bytes, if it passes its checksum.
fn check(bytes: &[u8]) -> Result<&[u8]> {
    let data = bytes
        .get(HEADER..length(bytes).ok_or_else(cut)?)
        .ok_or_else(cut)?;
    match bytes[12..HEADER] == checksum(&bytes[..12], data) {
        true => Ok(data),
        false => Err(Error::damaged("a frame fails its checksum")),
    }
}

/// Checks frames that lie end to end.
pub fn check_all(mut bytes: &[u8]) -> Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[HEADER + check(bytes)?.len()..];
    }
    Ok(())
}

/// Checks and unpacks the frame that starts these bytes.
pub fn unpack(bytes: &[u8]) -> Result<(Kind, Vec<u8>)> {
    let data = check(bytes)?;
    let plain = match number(bytes, 8)
        .filter(|plain| *plain <= LARGEST_VALUE)
        .ok_or_else(cut)?
    {
        plain if plain == data.len() => data.to_vec(),
        plain => zstd::bulk::decompress(data, plain)
            .map_err(|_| Error::damaged("a frame does not unpack"))?,
    };
    Ok((std::array::from_fn(|at| bytes[at]), plain))
}

/// Checks the frame that starts these bytes, and unpacks it only to the end of one entry.
pub fn unpack_through(bytes: &[u8], entry: u32) -> Result<Vec<u8>> {
    let (data, size) = (
        check(bytes)?,
        unpacked_size(bytes).min(LARGEST_VALUE as u64),
    );
    if size == data.len() as u64 {
        return Ok(data.to_vec());
    }
    let read = || -> io::Result<Vec<u8>> {
        let mut stream = zstd::stream::read::Decoder::with_buffer(data)?.take(size);
        let mut plain = Vec::with_capacity(size as usize);
        let start = stream
            .by_ref()
            .take(u64::from(entry) + 8)
            .read_to_end(&mut plain)?;
        let length = number(&plain, start.saturating_sub(4)).unwrap_or(0);
        stream.take(length as u64).read_to_end(&mut plain)?;
        Ok(plain)
    };
    read().map_err(|_| Error::damaged("a frame does not unpack"))
}

/// Reads bytes without moving the file's cursor, so that readers need no lock.
pub fn read_at(file: &File, offset: u64, length: usize) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    fill(file, offset, &mut bytes).map(|()| bytes)
}

/// The content of a file, or of a pipe.
pub fn read_whole(path: &Path) -> Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let found = file.metadata()?;
    if found.is_file() && found.len() > READ_A_TASK as u64 {
        let mut bytes = vec![0; found.len() as usize];
        let parts = bytes.par_chunks_mut(READ_A_TASK).enumerate();
        parts.try_for_each(|(at, part)| fill(&file, (at * READ_A_TASK) as u64, part))?;
        return Ok(bytes);
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn fill(file: &File, mut offset: u64, mut rest: &mut [u8]) -> Result<()> {
    #[cfg(unix)]
    use std::os::unix::fs::FileExt;
    #[cfg(windows)]
    use std::os::windows::fs::FileExt;
    while !rest.is_empty() {
        #[cfg(unix)]
        let read = file.read_at(rest, offset);
        #[cfg(windows)]
        let read = file.seek_read(rest, offset);
        match read {
            Ok(0) => return Err(Error::damaged("the file ends early")),
            Ok(count) => (rest, offset) = (&mut rest[count..], offset + count as u64),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// The still packed frame at an offset of a file.
pub fn read(file: &File, offset: u64) -> Result<Vec<u8>> {
    let length = length(&read_at(file, offset, HEADER)?);
    read_at(
        file,
        offset,
        length.ok_or_else(|| Error::damaged("a frame has no sound length"))?,
    )
}

/// Appends an entry to a frame's content: a tag and a length (u32, little-endian), then what
/// `write` writes. Returns the entry's offset.
pub fn push_entry(plain: &mut Vec<u8>, tag: u32, write: impl FnOnce(&mut Vec<u8>)) -> u32 {
    let start = plain.len();
    plain.extend(tag.to_le_bytes());
    plain.extend([0; 4]);
    write(plain);
    let length = (plain.len() - start - 8) as u32;
    plain[start + 4..start + 8].copy_from_slice(&length.to_le_bytes());
    start as u32
}

/// The tag and bytes of the entry at an offset.
pub fn entry(plain: &[u8], offset: u32) -> Result<(u32, &[u8])> {
    let at = offset as usize;
    let found = || {
        Some((
            number(plain, at)? as u32,
            plain.get(at + 8..)?.get(..number(plain, at + 4)?)?,
        ))
    };
    found().ok_or_else(|| Error::damaged("an entry runs past its frame"))
}

/// Each entry's offset, tag and bytes.
pub fn entries(plain: &[u8]) -> Result<Vec<(u32, u32, &[u8])>> {
    let (mut found, mut offset) = (Vec::new(), 0);
    while (offset as usize) < plain.len() {
        let (tag, bytes) = entry(plain, offset)?;
        found.push((offset, tag, bytes));
        offset += 8 + bytes.len() as u32;
    }
    Ok(found)
}

/// The bytes that these frames say they unpack to. No frame is unpacked beyond its word.
pub fn unpacked_size(mut frames: &[u8]) -> u64 {
    let mut size = 0;
    while let Some((stored, plain)) = number(frames, 4).zip(number(frames, 8)) {
        size += plain as u64;
        frames = frames.get(HEADER + stored..).unwrap_or_default();
    }
    size
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_unpacked_as_far_as_the_entry_that_is_wanted() {
        let mut plain = Vec::new();
        let mut push = |tag| push_entry(&mut plain, tag, |out| out.extend([tag as u8; 100_000]));
        let offsets = [1, 2, 3].map(&mut push);
        let packed = pack(*b"TNlf", &plain, true).unwrap();
        for (offset, end) in offsets.into_iter().zip([100_008, 200_016, 300_024]) {
            assert_eq!(unpack_through(&packed, offset).unwrap(), plain[..end]);
        }
        assert!(entry(&unpack_through(&packed, 400_000).unwrap(), 400_000).is_err());
    }
}
