//! A session's Automerge document: one map of CBOR values, and the bytes that keep it on disk.

use automerge::transaction::Transactable;
use automerge::{Automerge, ChangeHash, PatchLog, ROOT, ReadDoc, Value};
use serde::{Serialize, de::DeserializeOwned};
use tenon_concept::{Error, Result};
use tenon_timeline::cbor;

/// A change costs more the longer a document's history is, so the history is dropped once it has
/// this many changes beyond one for each key.
const HISTORY: usize = 512;

/// What the session's file needs, before the requests that led to it are answered.
#[derive(Debug)]
pub enum Store {
    Append(Vec<u8>),
    Replace(Vec<u8>),
}

#[derive(Default)]
pub(super) struct Document {
    doc: Automerge,
    /// The heads that the file has, if it has this document at all.
    stored: Option<Vec<ChangeHash>>,
    /// The changes that the history may yet take.
    room: usize,
    changed: bool,
}

fn broken(error: impl std::fmt::Display) -> Error {
    Error::damaged(format!("the live session's document is damaged: {error}"))
}

fn decode<T: DeserializeOwned>(value: &Value) -> Result<T> {
    cbor::decode(value.as_bytes().unwrap_or_default())
}

impl Document {
    /// Reads the last `Store::Replace` and each whole `Store::Append` since, end to end.
    pub fn load(file: &[u8]) -> Result<Self> {
        let doc = Automerge::load(file).map_err(broken)?;
        match doc.get_missing_deps(&[]).is_empty() {
            true => Ok(Self {
                doc,
                ..Self::default()
            }),
            false => Err(broken("a change is missing")),
        }
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let found = self.doc.get(ROOT, key).map_err(broken)?;
        found.map(|(value, _)| decode(&value)).transpose()
    }

    /// The values whose keys start so, each with its key.
    pub fn all<T: DeserializeOwned>(&self, prefix: &str) -> Result<Vec<(String, T)>> {
        let keys = self.doc.keys(ROOT).filter(|key| key.starts_with(prefix));
        keys.filter_map(|key| Some(self.get(&key).transpose()?.map(|value| (key, value))))
            .collect()
    }

    fn count_change(&mut self) {
        (self.room, self.changed) = (self.room.saturating_sub(1), true);
    }

    pub fn put(&mut self, key: &str, value: &impl Serialize) -> Result<()> {
        self.count_change();
        let put = self
            .doc
            .transact(|tx| tx.put(ROOT, key, cbor::encode(value)));
        put.map(drop).map_err(|failure| broken(failure.error))
    }

    pub fn remove(&mut self, key: &str) -> Result<()> {
        self.count_change();
        let removed = self.doc.transact(|tx| tx.delete(ROOT, key));
        removed.map(drop).map_err(|failure| broken(failure.error))
    }

    /// Puts a value as a change that follows only those values of the key that its writer
    /// `has_seen`. Returns the values that it is concurrent with. Of these Automerge picks the
    /// last to arrive, which is the new one.
    pub fn race<T: Serialize + DeserializeOwned>(
        &mut self,
        key: &str,
        value: &T,
        has_seen: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>> {
        let (mut heads, mut unseen) = (Vec::new(), false);
        for (held, id) in self.doc.get_all(ROOT, key).map_err(broken)? {
            match has_seen(&decode(&held)?) {
                true => heads.extend(self.doc.hash_for_opid(&id)),
                false => unseen = true,
            }
        }
        if !unseen {
            return self.put(key, value).map(|()| Vec::new());
        }
        self.count_change();
        let isolated = self.doc.transaction_at(PatchLog::inactive(), &heads);
        let mut tx = isolated.map_err(broken)?;
        tx.put(ROOT, key, cbor::encode(value)).map_err(broken)?;
        tx.commit();
        let mut all = self.doc.get_all(ROOT, key).map_err(broken)?;
        all.pop();
        all.iter().map(|(held, _)| decode(held)).collect()
    }

    /// Has the next store replace the file, without the history.
    pub fn start_afresh(&mut self) {
        self.stored = None;
    }

    /// What has changed since this was last called.
    pub fn take_store(&mut self) -> Result<Option<Store>> {
        if !std::mem::take(&mut self.changed) {
            return Ok(None);
        }
        let store = match self.stored.take().filter(|_| self.room > 0) {
            Some(heads) => Store::Append(self.doc.save_after(&heads)),
            None => {
                self.drop_history()?;
                Store::Replace(self.doc.save_nocompress())
            }
        };
        self.stored = Some(self.doc.get_heads());
        Ok(Some(store))
    }

    fn drop_history(&mut self) -> Result<()> {
        let mut fresh = Automerge::new();
        let mut tx = fresh.transaction();
        for key in self.doc.keys(ROOT) {
            if let Some((value, _)) = self.doc.get(ROOT, &key).map_err(broken)? {
                let bytes = value.as_bytes().unwrap_or_default().to_vec();
                tx.put(ROOT, key, bytes).map_err(broken)?;
            }
        }
        tx.commit();
        (self.room, self.doc) = (HISTORY + fresh.length(ROOT), fresh);
        Ok(())
    }
}
