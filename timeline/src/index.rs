//! One log's index: an ordered map in sled, with large commits' entries in runs beside it.
//! It can always be rebuilt from the log.

mod upkeep;

use crate::database::{Database, failed, superseded};
use crate::queue::Queue;
use crate::run::{Pair, Run};
use crate::sorting::{sort_by_starts, start_of};
use crate::{Custody, cbor};
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use tenon_concept::{Hash, Result, Time};

/// A commit with at least this many entries goes to a run.
const RUN_FROM: usize = 600;

/// How far the index has read its log.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub length: u64,
    pub number: u32,
    pub hash: Hash,
    pub time: Time,
    pub custody: Option<Custody>,
    /// Whether some commit came only in part.
    pub partial: bool,
    /// How many leaves the parcels lack, and how many of them the last purge accounts for.
    pub lacking: u64,
    pub erased: u64,
    /// The commits that purge.
    pub purges: BTreeSet<u32>,
}

#[derive(Clone, Default)]
pub(crate) struct Update {
    /// Entries that never change once they are written.
    pub entries: Vec<Pair>,
    /// Entries that replace or remove earlier ones, and so never go to a run.
    pub settings: Vec<(Vec<u8>, Option<Vec<u8>>)>,
}

pub(crate) struct Index {
    db: Database,
    prefix: [u8; 8],
    /// The commits that are on their way here.
    pub queue: Arc<Queue>,
    /// How many entries are in sled.
    loose: AtomicUsize,
    folder: PathBuf,
    runs: RwLock<Vec<Run>>,
    /// What sled held, once the log has been replaced.
    frozen: OnceLock<BTreeMap<Vec<u8>, Vec<u8>>>,
}

impl Index {
    /// Opens the index of the log with this name. One whose runs are unsound starts empty.
    pub fn open(db: &Database, folder: &Path, log: &str) -> Result<(Self, Mark)> {
        let prefix = std::array::from_fn(|at| Hash::of(log.as_bytes()).0[at]);
        let index = Self {
            db: db.clone(),
            prefix,
            queue: Arc::default(),
            loose: AtomicUsize::new(0),
            folder: folder.to_owned(),
            runs: RwLock::default(),
            frozen: OnceLock::new(),
        };
        let Some(stored) = db.get()?.get(prefix).map_err(failed)? else {
            return Ok((index, Mark::default()));
        };
        let open = || -> Result<Mark> {
            let (mark, runs, loose): (Mark, Vec<String>, usize) = cbor::decode(&stored)?;
            index.loose.store(loose, Ordering::Relaxed);
            *index.runs.write() = runs
                .iter()
                .map(|name| Run::open(&folder.join(name)))
                .collect::<Result<_>>()?;
            Ok(mark)
        };
        let mark = open().or_else(|_| index.clear().map(|()| Mark::default()))?;
        Ok((index, mark))
    }

    pub fn clear(&self) -> Result<()> {
        self.check_current()?;
        self.take_entries()?;
        self.retire(std::mem::take(&mut self.runs.write()))
    }

    pub fn has_failed(&self) -> bool {
        self.runs.read_recursive().iter().any(Run::has_failed)
    }

    fn check_current(&self) -> Result<()> {
        self.frozen.get().map_or(Ok(()), |_| Err(superseded()))
    }

    /// Takes this index's entries out of sled.
    fn take_entries(&self) -> Result<BTreeMap<Vec<u8>, Vec<u8>>> {
        let (db, mut batch, mut taken) = (self.db.get()?, sled::Batch::default(), BTreeMap::new());
        for entry in db.scan_prefix(self.prefix) {
            let (key, value) = entry.map_err(failed)?;
            taken.insert(key[self.prefix.len()..].to_vec(), value.to_vec());
            batch.remove(key);
        }
        db.apply_batch(batch).map_err(failed)?;
        Ok(taken)
    }

    /// Leaves the disk to the index of a log that replaces this one's. Readers go on from memory
    /// and from the runs' open files, and nothing more can be entered.
    pub fn freeze(&self) -> Result<()> {
        let _readers_wait = self.runs.write();
        self.check_current()?;
        let entries = self.take_entries()?;
        self.frozen.get_or_init(|| entries);
        // By name, since a crash may have left runs that sled no longer lists.
        let prefix = data_encoding::HEXLOWER.encode(&self.prefix);
        for entry in std::fs::read_dir(&self.folder)? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(&prefix) {
                std::fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    /// Removes runs, once sled has surely stopped naming them.
    fn retire(&self, runs: Vec<Run>) -> Result<()> {
        if !runs.is_empty() {
            self.db.flush()?;
        }
        runs.into_iter()
            .map(|run| run.path)
            .try_for_each(|path| Ok(std::fs::remove_file(path)?))
    }

    fn key(&self, key: &[u8]) -> Vec<u8> {
        [&self.prefix, key].concat()
    }

    /// Up to `most` entries whose keys start with `prefix`, in order, from `prefix` + `from` on.
    pub fn scan(&self, prefix: &[u8], from: &[u8], most: usize) -> Result<Vec<Pair>> {
        self.queue.await_keys(prefix, from);
        self.scan_stored(prefix, from, most)
    }

    fn scan_stored(&self, prefix: &[u8], from: &[u8], most: usize) -> Result<Vec<Pair>> {
        let (from, mut found) = ([prefix, from].concat(), Vec::new());
        let runs = self.runs.read_recursive();
        if let Some(frozen) = self.frozen.get() {
            let entries = frozen.range(from.clone()..).take(most);
            let entries = entries.take_while(|(key, _)| key.starts_with(prefix));
            found.extend(entries.map(|(key, value)| (key.clone(), value.clone())));
        } else {
            let db = self.db.get()?;
            for entry in db.range(self.key(&from)..).take(most) {
                let (key, value) = entry.map_err(failed)?;
                match key
                    .strip_prefix(&self.prefix)
                    .filter(|key| key.starts_with(prefix))
                {
                    Some(key) => found.push((key.to_vec(), value.to_vec())),
                    None => break,
                }
            }
        }
        for run in runs.iter() {
            run.scan(prefix, &from, most, &mut found)?;
        }
        found.sort_by(|a, b| a.0.cmp(&b.0));
        found.dedup_by(|a, b| a.0 == b.0);
        found.truncate(most);
        Ok(found)
    }

    pub fn all(&self, prefix: &[u8]) -> Result<Vec<Pair>> {
        self.scan(prefix, &[], usize::MAX)
    }

    pub fn first(&self, prefix: &[u8], from: &[u8]) -> Result<Option<Pair>> {
        Ok(self.scan(prefix, from, 1)?.pop())
    }

    /// Takes in the entries and the new mark together. There is one writer at a time.
    pub fn apply(
        &self,
        Update {
            mut entries,
            settings,
        }: Update,
        mark: &Mark,
    ) -> Result<()> {
        self.check_current()?;
        let mut batch = sled::Batch::default();
        let mut retired = Vec::new();
        if entries.len() >= RUN_FROM {
            // Each run is at least twice the next, so a lookup meets only a few.
            let mut size: u64 = entries
                .iter()
                .map(|(key, value)| (key.len() + value.len()) as u64)
                .sum();
            let mut kept = self.runs.read().len();
            for run in self.runs.read().iter().rev() {
                if run.bytes >= 2 * size {
                    break;
                }
                run.scan(&[], &[], usize::MAX, &mut entries)?;
                (size, kept) = (size + run.bytes, kept - 1);
            }
            sort_by_starts(
                &mut entries,
                |one| start_of(one.0.iter().copied()),
                Ord::cmp,
            );
            entries.dedup_by(|a, b| a.0 == b.0);
            let name = format!(
                "{}-{}-{}.run",
                data_encoding::HEXLOWER.encode(&self.prefix),
                mark.length,
                entries.len()
            );
            let run = Run::write(&self.folder.join(name), &entries)?;
            crate::free_later(entries.len(), entries);
            retired = self.runs.write().splice(kept.., [run]).collect();
        } else {
            for (key, value) in entries {
                let held = self.scan_stored(&key, &[], 1)?.pop();
                if held.is_none_or(|found| found.0 != key) {
                    self.loose.fetch_add(1, Ordering::Relaxed);
                    batch.insert(self.key(&key), value);
                }
            }
        }
        for (key, value) in settings {
            match value {
                Some(value) => batch.insert(self.key(&key), value),
                None => batch.remove(self.key(&key)),
            }
        }
        let names: Vec<_> = self
            .runs
            .read()
            .iter()
            .filter_map(|run| Some(run.path.file_name()?.to_str()?.to_owned()))
            .collect();
        batch.insert(&self.prefix, cbor::encode(&(mark, names, &self.loose)));
        self.db.get()?.apply_batch(batch).map_err(failed)?;
        self.retire(retired)
    }
}
