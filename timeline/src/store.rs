//! The store: every log that a node holds, its own and its partners', and their index.

use crate::database::Database;
use crate::index::Mark;
use crate::log::write_whole;
use crate::{Checked, Genesis, Header, Key, Keyring, Leaf, Parcel, Timeline};
use parking_lot::{Mutex, RwLock};
use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tenon_concept::{Context, Error, ErrorKind, FirmId, NamespaceId, Result, Time};

pub struct Store {
    pub key: Key,
    pub keys: Keyring,
    pub firm: FirmId,
    pub folder: PathBuf,
    pub(crate) private: RwLock<Arc<Timeline>>,
    /// Held from reading a private record to writing it back.
    pub(crate) private_writing: Mutex<()>,
    /// Logs that are too damaged to open, each with the id that its file is named for.
    pub(crate) unopened: Mutex<Vec<(Option<NamespaceId>, Error)>>,
    pub(crate) timelines: RwLock<BTreeMap<NamespaceId, Arc<Timeline>>>,
    /// Shared by all that write to a log, and held alone by a purge that replaces logs.
    pub(crate) replacing: RwLock<()>,
    pub(crate) db: Database,
}

/// Writes a whole file that only its user may read.
pub fn write_private(path: &Path, bytes: &[u8]) -> Result<()> {
    write_whole(path, &[bytes], &mut private_file())
}

#[cfg_attr(not(unix), allow(unused_mut))]
pub(crate) fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

pub(crate) fn genesis(key: &Key, owner: &Keyring, name: &str, now: Time) -> Result<Checked> {
    let leaf = Leaf::Genesis(Genesis {
        name: name.to_owned(),
        owner: owner.clone(),
    });
    Parcel::seal(key, Header::founding(now), vec![leaf], &[])
}

/// The firm whose private log this is.
fn founder(path: &Path) -> Result<FirmId> {
    let first = Parcel::read(&mut &crate::log::Log::open(path)?.parcel(0)?[..])?;
    match first.leaves.first() {
        Some(Leaf::Genesis(Genesis { owner, .. })) => Ok(owner.firm()),
        _ => Err(Error::damaged("it is no private log")),
    }
}

impl Store {
    /// Starts a store with its private log, whose founding commit holds the firm's key record.
    pub fn create(folder: &Path, key: &Key, keys: &Keyring, now: Time) -> Result<()> {
        fs::create_dir_all(folder.join("logs")).at(|| folder.display())?;
        write_private(
            &folder.join("private.log"),
            genesis(key, keys, "", now)?.bytes(),
        )
    }

    /// Opens a store with the firm's present key.
    pub fn open(folder: &Path, key: &Key) -> Result<Self> {
        let store = Self::open_with_any_key(folder, key)?;
        if store.private().key != key.public() {
            store.private().index()?;
            return Err(
                Error::damaged("it is not the key that signs the private log")
                    .at(folder.join("key").display())
                    .hint("put it back from a backup, or run `tenon key recover`"),
            );
        }
        Ok(store)
    }

    /// An index that is missing or damaged is rebuilt.
    pub(crate) fn open_with_any_key(folder: &Path, key: &Key) -> Result<Self> {
        let path = folder.join("private.log");
        let firm = founder(&path).map_err(|error| match error.kind {
            ErrorKind::Damaged => error.at(path.display()).hint(crate::verify::RESTORE),
            _ => error,
        })?;
        let open = || Self::open_as_it_is(folder, key, firm);
        open().or_else(|error| match error.kind {
            ErrorKind::Damaged => Self::discard_index(folder).and_then(|()| open()),
            _ => Err(error),
        })
    }

    /// Removes the index of a store that is not open.
    pub fn discard_index(folder: &Path) -> Result<()> {
        match fs::remove_dir_all(folder.join("index")) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(error.into()),
            _ => Ok(()),
        }
    }

    fn open_as_it_is(folder: &Path, key: &Key, firm: FirmId) -> Result<Self> {
        let runs = folder.join("index");
        let db = Database::open(&runs)?;
        let path = folder.join("private.log");
        let private = Timeline::open(&path, &db, &runs, firm)?;
        let (mut timelines, mut unopened) = (BTreeMap::new(), Vec::new());
        for entry in fs::read_dir(folder.join("logs")).at(|| folder.display())? {
            let path = entry?.path();
            match path.extension().and_then(|extension| extension.to_str()) {
                Some("log") => match Timeline::open(&path, &db, &runs, firm) {
                    Ok(timeline) => drop(timelines.insert(timeline.id, Arc::new(timeline))),
                    Err(error) => {
                        let id = path.file_stem().and_then(|id| id.to_str()?.parse().ok());
                        unopened.push((id, error));
                    }
                },
                Some("partial") => fs::remove_file(path)?,
                _ => {}
            }
        }
        let (folder, key, timelines) = (folder.to_owned(), key.clone(), RwLock::new(timelines));
        Ok(Self {
            key,
            keys: private.custody.keys.clone(),
            firm,
            folder,
            private: RwLock::new(Arc::new(private)),
            private_writing: Mutex::default(),
            unopened: Mutex::new(unopened),
            timelines,
            replacing: RwLock::default(),
            db,
        })
    }

    pub(crate) fn private(&self) -> Arc<Timeline> {
        self.private.read().clone()
    }

    pub fn get(&self, namespace: NamespaceId) -> Option<Arc<Timeline>> {
        self.timelines.read().get(&namespace).cloned()
    }

    /// The namespaces.
    pub fn all(&self) -> Vec<Arc<Timeline>> {
        self.logs()
            .into_iter()
            .filter(|log| !log.is_branch())
            .collect()
    }

    /// The namespaces and the branches.
    pub fn logs(&self) -> Vec<Arc<Timeline>> {
        self.timelines.read().values().cloned().collect()
    }

    /// Removes a branch's log. A namespace's is never removed.
    pub fn discard(&self, branch: NamespaceId) -> Result<()> {
        let _writing = self.replacing.read_recursive();
        let Some(log) = self.get(branch).filter(|log| log.is_branch()) else {
            return Ok(());
        };
        fs::remove_file(&log.log.path).at(|| log.log.path.display())?;
        self.timelines.write().remove(&branch);
        crate::log::sync_folder(&log.log.path)?;
        log.index.clear()
    }

    /// Fails while a log is too damaged to open, since its name is then unknown and must not be
    /// given to another namespace.
    pub fn check_all_opened(&self) -> Result<()> {
        let unopened = self.unopened.lock();
        unopened
            .first()
            .map_or(Ok(()), |(_, error)| Err(error.clone()))
    }

    /// The namespace that a firm calls so.
    pub fn named(&self, owner: FirmId, name: &str) -> Option<Arc<Timeline>> {
        self.timelines
            .read()
            .values()
            .find(|found| found.owner == owner && found.name == name)
            .cloned()
    }

    /// Stores commits of one namespace, all or none. A new namespace starts with its commit 0.
    pub fn append(&self, parcels: &[Checked]) -> Result<()> {
        let Some(first) = parcels.first() else {
            return Ok(());
        };
        let _writing = self.replacing.read_recursive();
        self.refuse_purged(parcels)?;
        match self.get(first.namespace()) {
            Some(timeline) => {
                timeline.queue_or_append(parcels)?;
                if timeline.is_outdated() {
                    let runs = self.folder.join("index");
                    let anew = Timeline::open(&timeline.log.path, &self.db, &runs, self.firm)?;
                    self.timelines.write().insert(anew.id, Arc::new(anew));
                }
                Ok(())
            }
            None => self.found(first.namespace(), parcels),
        }
    }

    fn found(&self, id: NamespaceId, parcels: &[Checked]) -> Result<()> {
        let path = self.folder.join("logs").join(format!("{id}.log"));
        let staged = path.with_extension("partial");
        let (first, rest) = parcels.split_at(1);
        Mark::default().advance(&first[0], None)?;
        // The log takes its name only once its first commits are whole on disk.
        let stage = || -> Result<Timeline> {
            fs::write(&staged, first[0].bytes()).at(|| staged.display())?;
            let runs = self.folder.join("index");
            crate::index::Index::open(&self.db, &runs, &id.to_string())?
                .0
                .clear()?;
            let mut timeline = Timeline::open(&staged, &self.db, &runs, self.firm)?;
            timeline.append(rest)?;
            timeline.update_custody();
            fs::rename(&staged, &path)?;
            crate::log::sync_folder(&path)?;
            timeline.log.path.clone_from(&path);
            Ok(timeline)
        };
        let timeline = stage().inspect_err(|_| drop(fs::remove_file(&staged)))?;
        self.timelines.write().insert(id, Arc::new(timeline));
        Ok(())
    }

    /// Writes the index out and gives back the memory of caches. Commits never wait for this.
    pub fn rest(&self) -> Result<()> {
        for timeline in self.logs().into_iter().chain([self.private()]) {
            timeline.log.forget();
            timeline.index.forget();
            timeline.parts.lock().clear();
        }
        self.db.flush()
    }
}
