//! A live session with its file, `live/NAMESPACE` in the owner's home.

use super::host::Venue;
use super::journal::{Journal, frame};
use crate::Node;
use parking_lot::Mutex;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tenon_concept::{Author, Context, Error, NamespaceId, Result};
use tenon_sync::live::{Ask, Join, News, Seat, Session, Store};
use tenon_timeline::write_private;

/// What can happen to a seat.
#[derive(Debug)]
pub enum Knock {
    Join(Author, Join),
    Ask(Ask),
    /// Its connection ended.
    Dropped,
}

pub struct Room {
    session: Session,
    namespace: NamespaceId,
    path: PathBuf,
    /// The node's count of changes and its second, when rights were last looked at.
    reviewed: (u64, i64),
    /// The last purge whose objects the session has forgotten.
    purge: u32,
}

fn folder(node: &Node) -> PathBuf {
    node.home.0.join("live")
}

fn path(node: &Node, namespace: NamespaceId) -> PathBuf {
    folder(node).join(namespace.to_string())
}

fn unusable(path: &Path, error: Error) -> Error {
    let hint = "move that file out of the home to start afresh, without its uncommitted values";
    error.at(path.display()).hint(hint)
}

fn read(path: &Path) -> Result<Journal> {
    match fs::read(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Journal::default()),
        file => Journal::read(&file.at(|| path.display())?).map_err(|error| unusable(path, error)),
    }
}

/// The lock of whoever writes a session's file.
fn file_writer(node: &Node, namespace: NamespaceId) -> Arc<Mutex<()>> {
    node.writer(&format!("live {namespace}"))
}

impl Room {
    /// The namespaces that have had a session.
    pub(crate) fn all(node: &Node) -> Vec<NamespaceId> {
        let files = fs::read_dir(folder(node)).into_iter().flatten().flatten();
        files
            .filter_map(|file| file.file_name().to_str()?.parse().ok())
            .collect()
    }

    /// Goes on with the session of one of this firm's namespaces. It must be open only once.
    pub fn open(node: &Node, namespace: NamespaceId) -> Result<Self> {
        let (path, venue) = (path(node, namespace), Venue::new(node, namespace)?);
        let session = Session::load(&venue, &read(&path)?.data, node.now());
        let session = session.map_err(|error| unusable(&path, error))?;
        Ok(Self {
            session,
            namespace,
            path,
            reviewed: Default::default(),
            purge: 0,
        })
    }

    /// Checks a session's file, also of a namespace that was handed over. Gives a warning if its
    /// last write is torn.
    pub(crate) fn verify(node: &Node, namespace: NamespaceId) -> Result<Option<String>> {
        let (path, writer) = (path(node, namespace), file_writer(node, namespace));
        let _writing = writer.lock();
        let journal = read(&path)?;
        if let Ok(venue) = Venue::new(node, namespace) {
            let session = Session::load(&venue, &journal.data, node.now());
            session.map_err(|error| unusable(&path, error))?;
        }
        Ok(journal.is_torn.then(|| {
            format!("live/{namespace} ends in a torn write, as after a crash; its session goes on without it")
        }))
    }

    /// Takes purged objects' values out of a session's file. A room that is open forgets them too
    /// before it next writes, and then replaces the file whole.
    pub(crate) fn purge(node: &Node, namespace: NamespaceId) -> Result<()> {
        let writer = file_writer(node, namespace);
        let _writing = writer.lock();
        if !Self::all(node).contains(&namespace) {
            return Ok(());
        }
        // The namespace was handed over, so its session here can never go on.
        if Venue::new(node, namespace).is_err() {
            let path = path(node, namespace);
            fs::remove_file(&path).at(|| path.display())?;
            return tenon_timeline::sync_folder(&path);
        }
        let mut room = Self::open(node, namespace)?;
        room.forget_purged(node)?;
        let store = room.session.take_output()?.store;
        let stored = store.map_or(Ok(()), |store| room.store(node, store));
        stored.at(|| room.path.display())
    }

    fn forget_purged(&mut self, node: &Node) -> Result<()> {
        let timeline = node.store.get(self.namespace);
        let Some(timeline) = timeline.filter(|held| held.last_purge() != self.purge) else {
            return Ok(());
        };
        self.purge = timeline.last_purge();
        let purged = timeline.purged()?;
        self.session.forget(&|object| purged.has(object))
    }

    pub fn is_over(&self) -> bool {
        self.session.is_over()
    }

    /// Handles all that has come and the passing of time, with one wait for the disk. After an
    /// error the room must be opened again.
    pub fn step(
        &mut self,
        node: &Node,
        knocks: Vec<(Seat, Knock)>,
        mut deliver: impl FnMut(Seat, News),
    ) -> Result<()> {
        self.forget_purged(node)?;
        let (now, session) = (node.now(), &mut self.session);
        let venue = Venue::new(node, self.namespace)?;
        let state = (node.stirrings(), now.0 / 1_000_000);
        if std::mem::replace(&mut self.reviewed, state) != state {
            session.review(&venue);
        }
        for (seat, knock) in knocks {
            match knock {
                Knock::Join(author, join) => session.join(&venue, seat, author, join)?,
                Knock::Ask(ask) => session.ask(&venue, seat, ask, now)?,
                Knock::Dropped => session.unseat(seat),
            }
        }
        session.tick(&venue, now)?;
        let writer = file_writer(node, self.namespace);
        let _writing = writer.lock();
        self.forget_purged(node)?;
        let output = self.session.take_output()?;
        for (seat, news) in output.at_once {
            deliver(seat, news);
        }
        if let Some(store) = output.store {
            self.store(node, store).at(|| self.path.display())?;
        }
        for (seat, news) in output.once_stored {
            deliver(seat, news);
        }
        Ok(())
    }

    fn store(&self, node: &Node, store: Store) -> Result<()> {
        match store {
            Store::Append(bytes) => {
                let mut file = File::options().append(true).open(&self.path)?;
                file.write_all(&frame(&bytes))?;
                Ok(file.sync_data()?)
            }
            Store::Replace(bytes) => {
                if !folder(node).exists() {
                    fs::create_dir_all(folder(node))?;
                    tenon_timeline::sync_folder(&folder(node))?;
                }
                write_private(&self.path, &frame(&bytes))
            }
        }
    }
}
