//! A log file: parcels, end to end, each on disk before it is acknowledged.

use crate::frame;
use crate::parcel::{HEAD, Head, Spot};
use parking_lot::Mutex;
use std::collections::{HashMap, HashSet, VecDeque};
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use tenon_concept::{Context, Error, Result};

/// How much a log keeps unpacked, in bytes. An export reads its blobs in no order.
const CACHE: usize = 256 << 20;
/// A frame that unpacks to more is kept only once it is asked for again. Faulting in the memory
/// to keep it takes longer than unpacking it.
const SMALL_FRAME: u64 = 64 << 10;

#[derive(Default)]
struct Cache {
    frames: HashMap<u64, Arc<Vec<u8>>>,
    order: VecDeque<u64>,
    bytes: usize,
    /// The large frames that have been asked for.
    asked: HashSet<u64>,
}

pub(crate) struct Log {
    pub path: PathBuf,
    file: File,
    cache: Mutex<Cache>,
    pub syncs: AtomicU64,
}

/// Makes a file's creation, renaming or removal durable.
pub fn sync_folder(file: &Path) -> Result<()> {
    // Windows cannot open a folder, and journals its entries by itself.
    if let Some(folder) = file.parent().filter(|_| cfg!(unix)) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}

/// Writes a whole file or none of it.
pub(crate) fn write_whole(path: &Path, parts: &[&[u8]], options: &mut OpenOptions) -> Result<()> {
    let partial = path.with_extension("partial");
    let write = || -> Result<()> {
        let mut file = options
            .write(true)
            .create(true)
            .truncate(true)
            .open(&partial)?;
        parts.iter().try_for_each(|part| file.write_all(part))?;
        file.sync_all()?;
        fs::rename(&partial, path)?;
        sync_folder(path)
    };
    let written = { write }().at(|| path.display());
    if written.is_err() {
        let _ = fs::remove_file(&partial);
    }
    written
}

/// On Windows a read moves the file's cursor, so a write must not rest on it.
fn write_at(file: &File, mut rest: &[u8], mut offset: u64) -> io::Result<()> {
    while !rest.is_empty() {
        #[cfg(unix)]
        let written = std::os::unix::fs::FileExt::write_at(file, rest, offset);
        #[cfg(windows)]
        let written = std::os::windows::fs::FileExt::seek_write(file, rest, offset);
        match written {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(count) => (rest, offset) = (&rest[count..], offset + count as u64),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .open(path)
            .at(|| path.display())?;
        Ok(Self {
            path: path.to_owned(),
            file,
            cache: Mutex::default(),
            syncs: AtomicU64::new(0),
        })
    }

    pub fn length(&self) -> Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    /// Writes at `offset`, the end of the last whole parcel, and waits for the disk.
    pub fn append(&self, offset: u64, parts: &[&[u8]]) -> Result<()> {
        let write = || {
            let mut at = offset;
            for part in parts {
                write_at(&self.file, part, at)?;
                at += part.len() as u64;
            }
            self.syncs.fetch_add(1, Ordering::Relaxed);
            self.file.sync_data()
        };
        write()
            .inspect_err(|_| drop(self.file.set_len(offset)))
            .at(|| self.path.display())
    }

    fn damage(&self, offset: u64, error: Error) -> Error {
        error
            .at(format!("{} at byte {offset}", self.path.display()))
            .hint("run `tenon verify`")
    }

    /// The head of the parcel at an offset, and that parcel's length.
    pub fn head(&self, offset: u64) -> Result<(Head, u64)> {
        frame::read(&self.file, offset)
            .and_then(|bytes| Head::read(&bytes))
            .map_err(|e| self.damage(offset, e))
    }

    /// The bytes of the parcel at an offset.
    pub fn parcel(&self, offset: u64) -> Result<Vec<u8>> {
        let (_, length) = self.head(offset)?;
        let length = length.min(self.length()?.saturating_sub(offset) + 1);
        frame::read_at(&self.file, offset, length as usize)
            .map_err(|error| self.damage(offset, error))
    }

    /// Whether a commit follows that was made once commit `number`, at an offset, was on disk. If
    /// none does, that parcel may be a write that a crash tore; if one does, it is damage.
    pub fn continues_after(&self, offset: u64, number: u32) -> Result<bool> {
        let end = self.length()?;
        let length = self.head(offset).map_or(1, |(_, length)| length);
        let from = offset.saturating_add(length).min(end);
        let tail = frame::read_at(&self.file, from, (end - from) as usize)?;
        let is_later = |bytes: &[u8]| {
            let header = Head::read(bytes).and_then(|(head, _)| head.signed.peek());
            header.is_ok_and(|it| it.queued == 0 || it.number.saturating_sub(it.queued) > number)
        };
        Ok((0..tail.len()).any(|at| tail[at..].starts_with(&HEAD) && is_later(&tail[at..])))
    }

    /// Cuts the log off at an offset. If asked, it keeps what is cut in a file beside the log.
    pub fn cut(&self, offset: u64, keep: bool) -> Result<()> {
        if keep {
            let tail = frame::read_at(&self.file, offset, (self.length()? - offset) as usize)?;
            let name = format!("{offset}-{}.torn", tenon_concept::Hash::of(&tail).short());
            write_whole(
                &self.path.with_extension(name),
                &[&tail],
                &mut OpenOptions::new(),
            )?;
        }
        self.file.set_len(offset)?;
        Ok(self.file.sync_all()?)
    }

    /// An unpacked frame, past the cache.
    pub fn frame(&self, offset: u64) -> Result<Vec<u8>> {
        let unpacked = frame::read(&self.file, offset).and_then(|bytes| frame::unpack(&bytes));
        Ok(unpacked.map_err(|error| self.damage(offset, error))?.1)
    }

    /// A frame, unpacked at least to the end of the entry at a spot.
    pub fn through(&self, spot: Spot) -> Result<Arc<Vec<u8>>> {
        if let Some(plain) = self.cache.lock().frames.get(&spot.frame) {
            return Ok(plain.clone());
        }
        let read = || {
            let bytes = frame::read(&self.file, spot.frame)?;
            if frame::unpacked_size(&bytes) > SMALL_FRAME
                && self.cache.lock().asked.insert(spot.frame)
            {
                return frame::unpack_through(&bytes, spot.entry).map(Arc::new);
            }
            Ok(self.remember(spot.frame, Arc::new(frame::unpack(&bytes)?.1)))
        };
        read().map_err(|error| self.damage(spot.frame, error))
    }

    pub fn entry<T>(&self, spot: Spot, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        frame::entry(&self.through(spot)?, spot.entry)
            .and_then(|(_, bytes)| read(bytes))
            .map_err(|e| self.damage(spot.frame, e))
    }

    fn remember(&self, offset: u64, plain: Arc<Vec<u8>>) -> Arc<Vec<u8>> {
        let mut cache = self.cache.lock();
        if cache.frames.insert(offset, plain.clone()).is_none() {
            cache.order.push_back(offset);
            cache.bytes += plain.len();
        }
        while cache.bytes > CACHE
            && let Some(oldest) = cache.order.pop_front()
        {
            cache.bytes -= cache.frames.remove(&oldest).map_or(0, |plain| plain.len());
        }
        plain
    }

    pub fn forget(&self) {
        *self.cache.lock() = Cache::default();
    }
}
