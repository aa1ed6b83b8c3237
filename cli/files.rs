//! The user's own files: the node is given bytes, and gives bytes back.

use std::io::{IsTerminal, Write};
use std::path::Path;
use tenon_concept::{Context, Error, Result};
use tenon_exchange::table::decode_text;
use tenon_node::api::{File, Side};
use tenon_timeline::sync_folder;

const EMPTY_MODEL: &str =
    "ISO-10303-21;HEADER;FILE_SCHEMA(('IFC4'));ENDSEC;DATA;ENDSEC;END-ISO-10303-21;";

/// Writes a whole file or none of it.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || -> std::io::Result<()> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            let mut device = std::fs::File::create(path)?;
            if !device.is_terminal() {
                return device.write_all(bytes);
            }
            let text = crate::terminal::safe_lines(&String::from_utf8_lossy(bytes), "\n");
            return writeln!(device, "{text}");
        }
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty());
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut partial =
            tempfile::Builder::new().make_in(folder.unwrap_or(Path::new(".")), create)?;
        partial.write_all(bytes)?;
        partial.persist(path).map(drop).map_err(|error| error.error)
    };
    write().at(|| path.display())
}

/// As [`write`], for a file that only its user may read and that must outlast a power cut.
pub fn keep(path: &Path, bytes: &[u8]) -> Result<()> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return write(path, bytes);
    }
    let keep = || -> Result<()> {
        let whole = std::path::absolute(path)?;
        let folder = whole.parent().unwrap_or(&whole);
        let mut partial = tempfile::NamedTempFile::new_in(folder)?;
        partial.write_all(bytes)?;
        partial.as_file().sync_all()?;
        partial.persist(path).map_err(|error| error.error)?;
        sync_folder(&whole)
    };
    keep().at(|| path.display())
}

/// The text of a file that holds a secret. A code page is refused: after a wrong guess at it, the
/// same words would be another secret.
pub fn secret(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).at(|| path.display())?;
    let is_utf16 = matches!(bytes[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    match decode_text(&bytes, "") {
        Ok(text) if is_utf16 || str::from_utf8(&bytes).is_ok() => Ok(text.into_owned()),
        _ => Err(Error::invalid("it is not text in UTF-8 or UTF-16")
            .at(path.display())
            .hint("save it as UTF-8")),
    }
}

pub fn name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// A word is a file if there is one of that name, or if it ends as a model's name does.
pub fn side(word: String) -> Result<Side> {
    // Git's name for the missing side of a file that was added or deleted.
    if word == "/dev/null" || cfg!(windows) && word.eq_ignore_ascii_case("nul") {
        return Ok(Side::File(File {
            name: word,
            bytes: EMPTY_MODEL.into(),
        }));
    }
    let model = [".ifc", ".ifcxml", ".ifczip", ".zip"]
        .iter()
        .any(|end| word.to_lowercase().ends_with(end));
    match Path::new(&word).metadata() {
        Ok(found) if !found.is_dir() => File::read(&word).map(Side::File),
        _ if model => File::read(&word).map(Side::File),
        _ => Ok(Side::Address(word)),
    }
}

/// Reads `NAME=PATH`.
pub fn attachment(word: &str) -> Result<(String, File)> {
    let (name, path) = word.split_once('=').ok_or_else(|| {
        Error::invalid(format!("--file {word} names no component")).hint("write --file NAME=PATH")
    })?;
    Ok((name.to_owned(), File::read(path)?))
}
