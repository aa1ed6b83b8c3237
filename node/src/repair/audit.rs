//! Finding damage in a home's files other than its logs.

use crate::home::{format_text, key_text, read_key};
use crate::live::Room;
use crate::session::Session;
use std::fs;
use std::path::Path;
use tenon_concept::{Error, Result};
use tenon_timeline::write_private;

/// Whether other users of this machine may read a file.
fn is_exposed(_path: &Path) -> bool {
    #[cfg(unix)]
    if let Ok(found) = _path.metadata() {
        return std::os::unix::fs::MetadataExt::mode(&found) & 0o077 != 0;
    }
    false
}

impl Session<'_> {
    /// What is wrong with the files beside the logs. With `repair`, those that the open node can
    /// write again are mended, and purges are finished.
    pub(crate) fn audit_home(&self, repair: bool) -> Result<Vec<Error>> {
        let (node, mut problems) = (self.node, Vec::new());
        for name in ["key", "recovery-key"] {
            if is_exposed(&node.home.0.join(name)) {
                self.warn(format!(
                    "other users of this machine may read the home's `{name}`; run `chmod 600` on it"
                ));
            }
        }
        for (name, text) in [
            ("format", format_text()),
            ("key", key_text(&node.store.key)),
        ] {
            let path = node.home.0.join(name);
            match fs::read(&path).is_ok_and(|held| held == text.as_bytes()) {
                true => {}
                false if repair => write_private(&path, text.as_bytes())?,
                false => problems.push(
                    Error::damaged("it is not what was written")
                        .at(path.display())
                        .hint("run `tenon verify --repair`"),
                ),
            }
        }
        let path = node.home.0.join("recovery-key");
        if let Ok(text) = fs::read(&path)
            && !read_key(&text).is_some_and(|key| {
                node.store.keys.is_recovery(key.public()) && key_text(&key).as_bytes() == text
            })
        {
            let error = Error::damaged("it is not this firm's recovery key").at(path.display());
            problems.push(error.hint("remove it, and keep your copy of it off-line"));
        }
        if repair {
            problems.extend(node.finish_purges().err());
        }
        for timeline in node.store.all() {
            match node.has_unfinished_purge(&timeline) {
                Ok(false) => {}
                Ok(true) => self.warn(format!(
                    "the purge in {} is recorded, but not finished, so what it takes may still be here; \
                     run `tenon verify --repair`, which finishes it or says what stops it",
                    timeline.name
                )),
                Err(error) => problems.push(error),
            }
        }
        for namespace in Room::all(node) {
            match Room::verify(node, namespace) {
                Ok(torn) => torn.into_iter().for_each(|words| self.warn(words)),
                Err(error) => problems.push(error),
            }
        }
        Ok(problems)
    }
}
