//! Checking every stored byte against its checksum, its hash chain and its signature.

use crate::index::{Mark, Update};
use crate::{Parcel, Store, Timeline, reading};
use std::collections::{BTreeMap, HashMap, HashSet};
use tenon_concept::{Error, Result};

#[derive(Debug, Default)]
pub struct Audit {
    pub namespaces: usize,
    pub commits: u64,
    pub bytes: u64,
    pub problems: Vec<Error>,
    /// Files that hold what a crash tore off the end of a log.
    pub torn: Vec<String>,
}

impl Store {
    /// Reads every log from its start, and holds the index against what it finds. With `rebuild`,
    /// an index that disagrees with a sound log is made anew.
    pub fn verify(&self, rebuild: bool) -> Result<Audit> {
        let timelines = self.logs();
        let mut audit = Audit {
            namespaces: self.all().len(),
            problems: self.unopened.clone(),
            ..Audit::default()
        };
        for timeline in timelines.iter().map(AsRef::as_ref).chain([&self.private]) {
            let name = if timeline.name.is_empty() {
                "the private log"
            } else {
                &timeline.name
            };
            audit.commits += if timeline.name.is_empty() {
                0
            } else {
                u64::from(timeline.head())
            };
            audit.bytes += timeline.log.length()?;
            audit
                .problems
                .extend(timeline.verify(rebuild).err().map(|error| error.at(name)));
        }
        for folder in [self.folder.clone(), self.folder.join("logs")] {
            for entry in std::fs::read_dir(folder)? {
                let name = entry?.file_name().to_string_lossy().into_owned();
                audit.torn.extend(name.ends_with(".torn").then_some(name));
            }
        }
        Ok(audit)
    }
}

impl Timeline {
    fn verify(&self, rebuild: bool) -> Result<()> {
        let _writing = self.writing.lock();
        let (mut mark, mut update) = (Mark::default(), Update::default());
        let (mut hashes, mut blobs) = (HashMap::new(), HashSet::new());
        let length = self.log.length()?.max(self.mark.read().length);
        while mark.length < length {
            let (offset, number) = (mark.length, mark.number + u32::from(mark.length > 0));
            let mut check = || -> Result<()> {
                let parcel = Parcel::read(&mut &self.log.parcel(offset)?[..])?.check(&self.key)?;
                mark.advance(
                    &parcel,
                    hashes.insert(parcel.header.number, parcel.signed.hash()),
                )?;
                parcel.check_blobs(|hash| Ok(blobs.contains(hash)))?;
                blobs.extend(parcel.blobs.iter().map(|blob| blob.hash));
                reading::index(&parcel, offset, &mut update);
                Ok(())
            };
            check().map_err(|error| {
                error.at(format!("commit {number}")).hint(format!("put back {} from a backup; a partner's log can be deleted and is fetched again", self.log.path.display()))
            })?;
        }
        let mut expected = BTreeMap::new();
        expected.extend(update.entries.iter().map(|(key, value)| (key, Some(value))));
        expected.extend(
            update
                .settings
                .iter()
                .map(|(key, value)| (key, value.as_ref())),
        );
        expected.retain(|_, value| value.is_some());
        let partial = mark.partial;
        let sound = self.index.all(&[]).is_ok_and(|mut held| {
            held.retain(|(key, _)| !key.is_empty());
            // A partial reader may be sent a leaf or a value twice, and either copy serves.
            held.len() == expected.len()
                && held.iter().zip(&expected).all(|((key, value), wanted)| {
                    key == *wanted.0 && (partial || Some(value) == *wanted.1)
                })
        });
        match (sound && mark == *self.mark.read(), rebuild) {
            (true, _) => Ok(()),
            (false, false) => Err(Error::damaged(
                "the index disagrees with the log, which is sound",
            )
            .hint("run `tenon verify --rebuild`")),
            (false, true) => {
                self.index.clear()?;
                self.index.apply(update, &mark)?;
                *self.mark.write() = mark;
                Ok(())
            }
        }
    }
}
