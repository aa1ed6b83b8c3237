//! Reading a timeline through its index.

use crate::index::Update;
use crate::layout::{Entry, Fields, commit_of, entry, index, key, name_key, newest};
use crate::{Apart, Label, Leaf, Parcel, Seen, Timeline, frame};
use rayon::prelude::*;
use std::sync::Arc;
use tenon_concept::{
    Blob, Blobs, Error, Hash, NamespaceId, ObjectId, Pin, Result, Revision, Time, Version,
};

impl Timeline {
    /// A commit's time and hash.
    pub fn commit(&self, number: u32) -> Result<Option<(Time, Hash)>> {
        let found = self
            .index()?
            .first(&key(b'c', &number.to_be_bytes()), &[])?;
        Ok(found.map(|(_, value)| {
            let mut fields = Fields(&value);
            (Time(fields.u64() as i64), Hash(fields.bytes()))
        }))
    }

    /// Where a commit's parcels lie. A partial reader may have several for one commit.
    pub(crate) fn offsets(&self, number: u32) -> Result<Vec<u64>> {
        let found = self.index()?.all(&key(b'c', &number.to_be_bytes()))?;
        Ok(found
            .iter()
            .map(|(key, _)| Fields(&key[5..]).u64())
            .collect())
    }

    /// The last commit made at or before a time; 0 if there was none.
    pub fn commit_at(&self, time: Time) -> Result<u32> {
        let (mut low, mut high) = (0, self.head());
        while low < high {
            let middle = low + (high - low).div_ceil(2);
            match self.commit(middle)?.is_some_and(|(made, _)| made <= time) {
                true => low = middle,
                false => high = middle - 1,
            }
        }
        Ok(low)
    }

    /// An object's latest revision as of a commit.
    pub fn entry(&self, id: ObjectId, commit: u32) -> Result<Option<Entry>> {
        Ok(self
            .index()?
            .first(&key(b'o', &id.0), &newest(commit))?
            .as_ref()
            .map(entry))
    }

    /// An object's revisions up to a commit, newest first.
    pub fn history(&self, id: ObjectId, commit: u32) -> Result<Vec<Entry>> {
        self.revisions(id, commit, usize::MAX)
    }

    /// The newest of them.
    pub(crate) fn revisions(&self, id: ObjectId, commit: u32, most: usize) -> Result<Vec<Entry>> {
        Ok(self
            .index()?
            .scan(&key(b'o', &id.0), &newest(commit), most)?
            .iter()
            .map(entry)
            .collect())
    }

    /// Each object's latest revision as of a commit, deleted ones too.
    pub fn entries(&self, commit: u32) -> Result<Vec<Entry>> {
        let found = self.index()?.newest(b"o", newest(commit))?;
        Ok(found.iter().map(entry).collect())
    }

    /// The objects that have at some time referred to a target, as of a commit.
    pub fn referrers(&self, target: ObjectId, commit: u32) -> Result<Vec<Entry>> {
        let mut found = Vec::new();
        for (key, _) in self.index()?.all(&key(b'r', &target.0[..8]))? {
            let (id, _) = self
                .index()?
                .first(&self::key(b'o', &key[9..]), &[])?
                .unwrap_or_default();
            found.extend(self.entry(
                ObjectId(Fields(id.get(1..).unwrap_or_default()).bytes()),
                commit,
            )?);
        }
        Ok(found)
    }

    /// The object that last had a name as of a commit. It may since be renamed or deleted.
    pub fn named(&self, space: &str, name: &str, commit: u32) -> Result<Option<ObjectId>> {
        let found = self
            .index()?
            .first(&name_key(space, name), &newest(commit))?;
        Ok(found.map(|(_, id)| ObjectId(Fields(&id).bytes())))
    }

    /// Each name that was ever given in a sub-namespace or within it: space, name and object.
    pub fn names(&self, space: &str) -> Result<Vec<(String, String, ObjectId)>> {
        let mut found = Vec::new();
        for (key, id) in self.index()?.all(&key(b'n', space.as_bytes()))? {
            let mut parts = key[1..]
                .split(|byte| *byte == 0)
                .map(|part| String::from_utf8_lossy(part).into_owned());
            if space.is_empty() || matches!(key.get(1 + space.len()), Some(0 | b'.')) {
                found.push((
                    parts.next().unwrap_or_default(),
                    parts.next().unwrap_or_default(),
                    ObjectId(Fields(&id).bytes()),
                ));
            }
        }
        found.dedup();
        Ok(found)
    }

    pub fn load(&self, entry: &Entry) -> Result<Arc<Revision>> {
        entry.laid.clone().map_or_else(
            || {
                self.log
                    .entry(entry.spot, |bytes| self.revision(entry, bytes))
            },
            Ok,
        )
    }

    fn revision(&self, entry: &Entry, bytes: &[u8]) -> Result<Arc<Revision>> {
        match Leaf::read(bytes, (self.id, entry.commit, entry.time))? {
            Leaf::Object(revision) if revision.id == entry.id => Ok(revision),
            _ => Err(Error::damaged("the index points at another object")
                .hint("run `tenon verify --rebuild`")),
        }
    }

    /// Reads many revisions on all cores, unpacking each frame once, and keeps what `map` gives.
    pub fn load_map<T: Send>(
        &self,
        mut entries: Vec<Entry>,
        map: impl Fn(Arc<Revision>) -> Result<Option<T>> + Sync,
    ) -> Result<Vec<T>> {
        entries.sort_by_key(|entry| entry.spot);
        let groups: Vec<&[Entry]> = entries
            .chunk_by(|a, b| a.spot.frame == b.spot.frame)
            .collect();
        let read = |group: &[Entry]| -> Result<Vec<T>> {
            if group.len() == 1 || group[0].laid.is_some() {
                return group
                    .iter()
                    .filter_map(|entry| self.load(entry).and_then(&map).transpose())
                    .collect();
            }
            let last = group[group.len() - 1].spot;
            let plain = match group.len() {
                ..8 => self.log.through(last)?,
                _ => Arc::new(self.log.frame(last.frame)?),
            };
            let one = |entry: &Entry| {
                map(self.revision(entry, frame::entry(&plain, entry.spot.entry)?.1)?)
            };
            group
                .iter()
                .filter_map(|entry| one(entry).transpose())
                .collect()
        };
        let found: Vec<Vec<T>> = groups.into_par_iter().map(read).collect::<Result<_>>()?;
        Ok(found.into_iter().flatten().collect())
    }

    pub fn load_all(&self, entries: Vec<Entry>) -> Result<Vec<Arc<Revision>>> {
        self.load_map(entries, |revision| Ok(Some(revision)))
    }

    fn leaf(&self, value: &[u8]) -> Result<Leaf> {
        self.log.entry(Fields(value).spot(), |bytes| {
            Leaf::read(bytes, (self.id, 0, Time::default()))
        })
    }

    /// An object's components that others hang on, newest first, up to a commit, with the commit
    /// of each.
    pub fn aparts(&self, id: ObjectId, commit: u32, most: usize) -> Result<Vec<(u32, Apart)>> {
        let mut found = Vec::new();
        for (key, value) in self
            .index()?
            .scan(&key(b'a', &id.0), &newest(commit), most)?
        {
            if let Leaf::Apart(apart) = self.leaf(&value)? {
                found.push((commit_of(&key), apart));
            }
        }
        Ok(found)
    }

    /// What this namespace had seen of another, as of a commit.
    pub fn seen(&self, other: NamespaceId, commit: u32) -> Result<Option<Seen>> {
        let found = self.index()?.first(&key(b's', &other.0), &newest(commit))?;
        Ok(
            match found.map(|(_, value)| self.leaf(&value)).transpose()? {
                Some(Leaf::Seen(seen)) => Some(seen),
                _ => None,
            },
        )
    }

    /// The other namespaces that this one has ever referred to.
    pub fn sources(&self) -> Result<Vec<NamespaceId>> {
        let (mut found, mut from) = (Vec::new(), Vec::new());
        while let Some((key, _)) = self.index()?.first(b"s", &from)? {
            found.push(NamespaceId(Fields(&key[1..]).bytes()));
            from = [&key[1..33], &[u8::MAX; 5]].concat();
        }
        Ok(found)
    }

    /// The objects of another namespace that this one has ever referred to.
    pub fn referred(&self, other: NamespaceId) -> Result<Vec<ObjectId>> {
        let found = self.index()?.all(&key(b'e', &other.0[..8]))?;
        Ok(found
            .iter()
            .map(|(key, _)| ObjectId(Fields(&key[9..]).bytes()))
            .collect())
    }

    /// Whether a parcel of this namespace holds anything that is not held here yet.
    pub fn gains_from(&self, parcel: &Parcel) -> Result<bool> {
        let number = parcel.header.number;
        if number > self.head() || !self.is_partial() {
            return Ok(number > self.head());
        }
        let mut update = Update::default();
        index(parcel, 0, &mut update);
        for (key, _) in update.entries.iter().filter(|(key, _)| key[0] != b'c') {
            if self.index()?.first(key, &[])?.is_none() {
                return Ok(true);
            }
        }
        let other = |leaf: &Leaf| matches!(leaf, Leaf::Note(_));
        Ok(parcel.leaves.iter().any(other) && self.note(number)?.is_none())
    }

    /// The commit that took in the work with this id.
    pub fn took(&self, work: &Hash) -> Result<Option<u32>> {
        Ok(self
            .index()?
            .first(&key(b't', &work.0), &[])?
            .map(|(key, _)| commit_of(&key)))
    }

    /// The labels, each where it was last put.
    pub fn labels(&self) -> Result<Vec<Label>> {
        let label = |(key, value): &(Vec<u8>, Vec<u8>)| Label {
            name: String::from_utf8_lossy(&key[1..key.len() - 5]).into_owned(),
            commit: Fields(value).u32(),
        };
        let mut found: Vec<Label> = self.index()?.all(b"l")?.iter().map(label).collect();
        found.dedup_by(|a, b| a.name == b.name);
        Ok(found)
    }

    pub fn holds(&self, blob: &Hash) -> Result<bool> {
        Ok(self
            .index()?
            .first(&key(b'v', &blob.0[..16]), &[])?
            .is_some())
    }
}

/// Whether a reference with this pin may lead to such a revision. Until its first submit, an
/// object's drafts stand in for major 1.
pub(crate) fn admits(pin: Pin, version: Version, draft: bool, deleted: bool) -> bool {
    match pin {
        Pin::Logical => true,
        _ if deleted => false,
        Pin::Major(major) => {
            (!draft && version.major == major) || (major == 1 && version.major == 0)
        }
        Pin::Minor(major, minor) => !draft && (version.major, version.minor) == (major, minor),
    }
}

impl Blobs for Timeline {
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        let found = self.index()?.first(&key(b'v', &hash.0[..16]), &[])?;
        let blob = found
            .map(|(_, value)| self.log.entry(Fields(&value).spot(), Blob::from_stored))
            .transpose()?;
        blob.filter(|blob| blob.hash() == *hash)
            .ok_or_else(|| Blob::missing(hash))
    }
}
