//! The sled database that all of a store's indexes share.

use parking_lot::{MappedRwLockReadGuard, RwLock, RwLockReadGuard};
use std::fs::{self, File};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use tenon_concept::{Context, Error, Result};

/// While this file is in the index's folder, the index may not fit the logs.
const DISTRUSTED: &str = "distrusted";

/// A database that was just closed in this process lets go of its lock on a background thread.
const LOCK_TRIES: usize = 200;
const LOCK_PAUSE: Duration = Duration::from_millis(10);
const FLUSH_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(crate) struct Database {
    folder: PathBuf,
    db: Arc<RwLock<Slot>>,
}

/// Empty if the database could not be made anew.
struct Slot(Option<sled::Db>);

impl Drop for Slot {
    /// sled's own flush may hang on a full disk, and even a read may have left it something to
    /// write. It panics if its last fsync fails. The logs hold all that the index may then lack.
    fn drop(&mut self) {
        if let Some(Err(error)) = self.0.as_ref().map(flush) {
            tracing::warn!(%error, "the index was not written out, and will catch up from the logs");
        }
        let _ = catch_unwind(AssertUnwindSafe(|| drop(self.0.take())));
    }
}

pub(crate) fn failed(error: sled::Error) -> Error {
    match error {
        // After one failed write, sled refuses everything until it is opened again.
        sled::Error::Io(error) => Error::from(error).at("the index").hint(
            "check the disk and its free space; then try again, after a restart if the node serves",
        ),
        other => Error::damaged(format!("the index: {other}")).hint("run `tenon verify --rebuild`"),
    }
}

/// The error for an index that a purge has given up.
pub(crate) fn superseded() -> Error {
    Error::io("a purge has begun to replace the index")
        .hint("try again; if that fails too, restart the node")
}

/// sled can miss waking a flush whose write has failed. A later flush sees that failure at once.
fn flush(db: &sled::Db) -> Result<()> {
    let (done, outcome) = mpsc::channel();
    loop {
        let (db, done) = (db.clone(), done.clone());
        std::thread::Builder::new().spawn(move || {
            let flushed = db.flush();
            drop(db);
            done.send(flushed)
        })?;
        if let Ok(flushed) = outcome.recv_timeout(FLUSH_PATIENCE) {
            return flushed.map(drop).map_err(failed);
        }
    }
}

/// sled may panic on files that are damaged.
fn open_sled(folder: &Path) -> Result<sled::Db> {
    let unsound = |_| Err(Error::damaged("the index cannot be opened").hint("try again"));
    catch_unwind(|| try_open_sled(folder)).unwrap_or_else(unsound)
}

fn try_open_sled(folder: &Path) -> Result<sled::Db> {
    let config = || {
        sled::Config::new()
            .path(folder)
            .cache_capacity(32 << 20)
            .flush_every_ms(None)
    };
    for _ in 0..LOCK_TRIES {
        match config().open() {
            Err(sled::Error::Io(error)) if error.to_string().contains("lock") => {
                std::thread::sleep(LOCK_PAUSE);
            }
            Err(sled::Error::Io(error)) if error.raw_os_error().is_none() => {
                return Err(Error::damaged(error));
            }
            opened => return opened.map_err(failed),
        }
    }
    config().open().map_err(failed)
}

impl Database {
    pub fn open(folder: &Path) -> Result<Self> {
        if folder.join(DISTRUSTED).exists() {
            return Err(Error::damaged("a purge was cut short in the index"));
        }
        Ok(Self {
            folder: folder.to_owned(),
            db: Arc::new(RwLock::new(Slot(Some(open_sled(folder)?)))),
        })
    }

    pub fn get(&self) -> Result<MappedRwLockReadGuard<'_, sled::Db>> {
        RwLockReadGuard::try_map(self.db.read_recursive(), |slot| slot.0.as_ref())
            .map_err(|_| superseded())
    }

    pub fn flush(&self) -> Result<()> {
        flush(&*self.get()?)
    }

    /// Has the next start rebuild the index, unless [`Self::renew`] ends first.
    pub fn distrust(&self) -> Result<()> {
        crate::write_private(&self.folder.join(DISTRUSTED), &[])
    }

    /// Writes the entries into new files, since sled's own keep what was removed from it.
    pub fn renew(&self) -> Result<()> {
        self.distrust()?;
        let (mut slot, mut entries) = (self.db.write(), sled::Batch::default());
        for entry in slot.0.as_ref().ok_or_else(superseded)?.iter() {
            let (key, value) = entry.map_err(failed)?;
            entries.insert(&*key, &*value);
        }
        *slot = Slot(None);
        self.remove_files().at(|| self.folder.display())?;
        let db = open_sled(&self.folder)?;
        db.apply_batch(entries).map_err(failed)?;
        flush(&db)?;
        slot.0 = Some(db);
        let path = self.folder.join(DISTRUSTED);
        crate::sync_folder(&path)?;
        fs::remove_file(&path).at(|| path.display())?;
        crate::sync_folder(&path)
    }

    /// Removes sled's files, once it has let go of them.
    fn remove_files(&self) -> std::io::Result<()> {
        let file = File::open(self.folder.join("db"))?;
        for _ in (0..LOCK_TRIES).take_while(|_| file.try_lock().is_err()) {
            std::thread::sleep(LOCK_PAUSE);
        }
        drop(file);
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            if path.is_dir() {
                fs::remove_dir_all(path)?;
            } else if !path.ends_with(DISTRUSTED) && path.extension().is_none_or(|end| end != "run")
            {
                fs::remove_file(path)?;
            }
        }
        Ok(())
    }
}
