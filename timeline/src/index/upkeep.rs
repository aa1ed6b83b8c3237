//! What keeps an index as quick after many commits as it was after few.

use super::{Index, Mark, RUN_FROM, Update, failed};
use crate::layout::private_key;
use crate::run::Pair;
use std::sync::atomic::Ordering;
use tenon_concept::Result;

/// The entries of one log in sled, from which they are moved to a run. sled reads all that it
/// holds when it opens.
const FOLD_FROM: usize = 2048;
/// The fewest and the most entries that one step of [`Index::newest`] takes.
const STRIDES: (usize, usize) = (2, 1 << 20);
/// Seeking costs as much as reading this many entries.
const SEEK: usize = 16;

impl Update {
    pub fn is_large(&self) -> bool {
        self.entries.len() >= RUN_FROM
    }
}

impl Index {
    pub fn is_crowded(&self) -> bool {
        self.loose.load(Ordering::Relaxed) >= FOLD_FROM
    }

    /// Moves the entries from sled to a run. Settings stay.
    pub fn fold(&self, mark: &Mark) -> Result<()> {
        let (mut update, private) = (Update::default(), private_key(&[]));
        for entry in self.db.get()?.scan_prefix(self.prefix) {
            let (key, value) = entry.map_err(failed)?;
            let key = &key[self.prefix.len()..];
            if !key.is_empty() && !key.starts_with(&private) {
                update.entries.push((key.to_vec(), value.to_vec()));
            }
        }
        self.loose.store(0, Ordering::Relaxed);
        if !update.is_large() {
            return Ok(());
        }
        let moved: Vec<_> = update.entries.iter().map(|one| self.key(&one.0)).collect();
        self.apply(update, mark)?;
        // Not in one batch: sled copies a page for each change, and frees none before a batch ends.
        // What a crash leaves here is also in the run, and goes with the next fold.
        let db = self.db.get()?;
        for key in moved {
            db.remove(key).map_err(failed)?;
        }
        Ok(())
    }

    /// Of keys that are a subject and a date, each subject's first entry from `date` on. It seeks
    /// past long histories, and reads through short ones.
    pub fn newest(&self, prefix: &[u8], date: [u8; 4]) -> Result<Vec<Pair>> {
        let split = |key: &[u8]| key.len().saturating_sub(date.len());
        let (mut found, mut from, mut stride) = (Vec::<Pair>::new(), Vec::new(), 4096);
        loop {
            let mut page = self.scan(prefix, &from, stride)?;
            let (length, had) = (page.len(), found.len());
            if let Some((key, _)) = page.last() {
                let (subject, when) = key.split_at(split(key));
                let next: &[u8] = if when < &date[..] {
                    &date
                } else {
                    &[u8::MAX; 5]
                };
                from = [&subject[prefix.len()..], next].concat();
            }
            page.retain(|(key, _)| key[split(key)..] >= date[..]);
            page.dedup_by(|(a, _), (b, _)| a[..split(a)] == b[..split(b)]);
            found.append(&mut page);
            if length < stride {
                return Ok(found);
            }
            stride = match found.len() - had > 1 + length / SEEK {
                true => STRIDES.1.min(stride * 8),
                false => STRIDES.0,
            };
        }
    }

    /// Gives back the memory of the pages that were read, unless the runs are in use.
    pub fn forget(&self) {
        if let Some(mut runs) = self.runs.try_write() {
            runs.iter_mut().for_each(|run| run.forget());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::database::Database;

    #[test]
    fn a_fold_takes_every_entry_out_of_sled_even_those_that_a_crash_left() {
        let folder = tempfile::tempdir().unwrap();
        let db = Database::open(folder.path()).unwrap();
        let (index, mut mark) = Index::open(&db, folder.path(), "log").unwrap();
        let entry = |number: u32| ([&b"c"[..], &number.to_be_bytes()[..]].concat(), vec![7u8]);
        let mut entered: Vec<Pair> = Vec::new();
        for _ in 0..2 {
            while !index.is_crowded() {
                let mut update = Update::default();
                update.entries.push(entry(mark.number));
                entered.push(entry(mark.number));
                (mark.number, mark.length) = (mark.number + 1, mark.length + 1);
                index.apply(update, &mark).unwrap();
            }
            index.fold(&mark).unwrap();
            let sled = db.get().unwrap();
            assert_eq!(sled.scan_prefix(index.key(b"c")).count(), 0);
            let (key, value) = entry(0);
            sled.insert(index.key(&key), value).unwrap();
            assert_eq!(index.all(b"c").unwrap(), entered);
        }
    }
}
