//! Making a home from a backup and those that continue it.

use super::Inventory;
use crate::access::Policy;
use crate::api::{File, Identity};
use crate::home::Home;
use crate::peers::Unasked;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;
use tenon_concept::{Context, Error, NamespaceId, Result, Time};
use tenon_timeline::{Store, write_private};

/// Paths come from the file, so only those that a home has are written.
fn belongs(path: &str) -> bool {
    let log = path
        .strip_prefix("logs/")
        .and_then(|name| name.strip_suffix(".log"));
    matches!(path, "key" | "private.log") || log.is_some_and(|id| id.parse::<NamespaceId>().is_ok())
}

/// The files as the last of the backups had them.
fn assemble(backups: Vec<File>, passphrase: Option<&str>) -> Result<HashMap<String, Vec<u8>>> {
    let mut all = Vec::new();
    for File { name, bytes } in backups {
        all.push((Inventory::unpack(bytes, passphrase).at(|| &name)?, name));
    }
    let firms: HashSet<_> = all
        .iter()
        .map(|((inventory, _), _)| inventory.firm)
        .collect();
    if firms.len() > 1 {
        return Err(Error::invalid("these backups are of different firms")
            .hint("give only those of one firm"));
    }
    all.sort_by_key(|((inventory, _), _)| inventory.time);
    let (mut files, mut last) = (HashMap::<String, Vec<u8>>::new(), None);
    for ((inventory, data), name) in all {
        if let Some(since) = inventory.since.filter(|since| last != Some(*since)) {
            return Err(
                Error::invalid(format!("{name} continues the backup of {since}"))
                    .hint("give that one too, and none that was made in between"),
            );
        }
        let (mut earlier, mut data) = (std::mem::take(&mut files), &data[..]);
        for item in &inventory.files {
            let start = earlier.remove(&item.path).unwrap_or_default();
            let bytes = item.complete(start, &mut data).at(|| &name)?;
            files.extend(belongs(&item.path).then(|| (item.path.clone(), bytes)));
        }
        last = Some(inventory.time);
    }
    Ok(files)
}

fn install(home: &Home, files: HashMap<String, Vec<u8>>) -> Result<Identity> {
    fs::create_dir_all(home.0.join("logs")).at(|| home.0.display())?;
    for (path, bytes) in files {
        write_private(&home.0.join(path), &bytes)?;
    }
    Store::discard_index(&home.0)?;
    let store = Store::open(&home.0, &home.key()?)?;
    if let Some(problem) = store.verify(false)?.problems.into_iter().next() {
        return Err(problem.hint("use an earlier backup"));
    }
    let policy = Policy::read(&store)?;
    store.amend(|batch| {
        for log in store.logs().iter().filter(|log| log.owner == store.firm) {
            let reads = |firm: &&_| !policy.terms(**firm, log, Time::now()).is_empty();
            for firm in policy.partners.keys().filter(reads) {
                batch.put(&Unasked {
                    namespace: log.id,
                    firm: *firm,
                });
            }
        }
        Ok(())
    })?;
    home.complete()?;
    Ok(Identity::of(&policy.listening.card))
}

/// Makes a node from backups, in any order, in a folder that holds none. It writes no shared
/// namespace until it has caught up with the partners that read it.
pub fn restore(folder: &Path, backups: Vec<File>, passphrase: Option<&str>) -> Result<Identity> {
    let files = assemble(backups, passphrase)?;
    let (home, _lock) = Home::prepare(folder)?;
    install(&home, files)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backup::Packer;
    use tenon_concept::FirmId;

    fn backup(firm: &str, paths: &[&str]) -> File {
        let mut packer = Packer::new(FirmId::of(firm.as_bytes()), Time(1), None);
        for path in paths {
            packer.add((*path).to_owned(), path.as_bytes());
        }
        let (name, bytes) = (firm.to_owned(), packer.finish(None).unwrap());
        File { name, bytes }
    }

    #[test]
    fn a_file_that_no_home_has_is_passed_over() {
        let files = assemble(vec![backup("a", &["../other", "key"])], None).unwrap();
        assert_eq!(files, HashMap::from([("key".to_owned(), b"key".to_vec())]));
    }

    #[test]
    fn backups_of_two_firms_are_refused() {
        let both = vec![backup("a", &["key"]), backup("b", &["key"])];
        let error = assemble(both, None).unwrap_err();
        assert!(error.message.contains("different firms"));
    }
}
