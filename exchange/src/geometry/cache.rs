//! Meshes on disk, in packs that are written once. Any of it may be lost or damaged at any time,
//! which only costs meshing again.
//!
//! A pack is a count, for each mesh its key, length and checksum, and then the meshes.

use std::fs::{self, File};
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tenon_concept::limits::MAX_MESH_BYTES;

use rustc_hash::{FxHashMap, FxHashSet};
use tenon_concept::ObjectId;
use xxhash_rust::xxh3::xxh3_64;

use super::Mesh;

const MAX_PACKS: usize = 512;
const ROW: usize = 32;

/// A hash of all that a mesh is made from.
pub(super) type Key = [u8; 16];
pub(super) type Meshes = FxHashMap<Key, Arc<Mesh>>;

fn packs(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let all = fs::read_dir(folder).into_iter().flatten().flatten();
    all.map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|end| end == "pack"))
}

/// Those of the wanted meshes that are there.
pub(super) fn load(folder: &Path, wanted: &FxHashSet<Key>) -> Meshes {
    let mut found = Meshes::default();
    for pack in packs(folder) {
        if found.len() < wanted.len() && read(&pack, wanted, &mut found).is_none() {
            drop(fs::remove_file(pack));
        }
    }
    found
}

fn read(path: &Path, wanted: &FxHashSet<Key>, found: &mut Meshes) -> Option<()> {
    let (file, mut sound, mut is_intact) = (File::open(path).ok()?, Vec::new(), true);
    let is_lacking = |key: &Key| wanted.contains(key) && !found.contains_key(key);
    let parsed = parse(file, is_lacking, |key, mesh, intact| match intact {
        true => sound.push((key, Arc::new(mesh))),
        false => is_intact = false,
    });
    found.extend(sound);
    parsed.filter(|()| is_intact)
}

/// Every mesh of a pack, whatever its checksum. It is for fuzzing.
pub fn read_pack(pack: &[u8]) -> Option<Vec<Mesh>> {
    let mut all = Vec::new();
    parse(Cursor::new(pack), |_| true, |_, mesh, _| all.push(mesh))?;
    Some(all)
}

/// Gives each wanted mesh of a pack, and whether its checksum holds.
fn parse(
    mut file: impl Read + Seek,
    is_wanted: impl Fn(&Key) -> bool,
    mut take: impl FnMut(Key, Mesh, bool),
) -> Option<()> {
    let size = file.seek(SeekFrom::End(0)).ok()?;
    let mut bytes_at = |start: u64, length: u64| {
        let mut bytes = vec![0; Some(length).filter(|length| *length <= size)? as usize];
        file.seek(SeekFrom::Start(start)).ok()?;
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let number = |bytes: &[u8]| bytes.try_into().ok().map(u64::from_le_bytes);
    let count = number(&bytes_at(0, 8)?)?;
    let rows = bytes_at(8, count.checked_mul(ROW as u64)?)?;
    let mut start = 8 + rows.len() as u64;
    for row in rows.as_chunks::<ROW>().0 {
        let (key, length) = (*row.first_chunk()?, number(&row[16..24])?);
        if is_wanted(&key) {
            let bytes = bytes_at(start, length)?;
            let intact = Some(xxh3_64(&bytes)) == number(&row[24..]);
            take(key, Mesh::decode(&bytes)?, intact);
        }
        start = start.checked_add(length)?;
    }
    Some(())
}

pub(super) fn save(folder: &Path, meshes: &Meshes) -> std::io::Result<()> {
    let mut pack = (meshes.len() as u64).to_le_bytes().to_vec();
    pack.resize(8 + meshes.len() * ROW, 0);
    for (row, (key, mesh)) in meshes.iter().enumerate() {
        let start = pack.len();
        mesh.encode(&mut pack);
        let numbers = [(pack.len() - start) as u64, xxh3_64(&pack[start..])].map(u64::to_le_bytes);
        pack[8 + row * ROW..][..ROW].copy_from_slice(&[key, numbers.as_flattened()].concat());
    }
    fs::create_dir_all(folder)?;
    let path = folder.join(ObjectId::random().to_string());
    fs::write(&path, pack)?;
    fs::rename(&path, path.with_extension("pack"))?;

    let describe = |path: PathBuf| {
        let found = path.metadata().ok()?;
        Some((found.modified().ok()?, found.len(), path))
    };
    let mut all: Vec<_> = packs(folder).filter_map(describe).collect();
    all.sort();
    let mut total = 0;
    for (newer, (_, size, path)) in all.into_iter().rev().enumerate() {
        total += size;
        if newer >= MAX_PACKS || newer > 0 && total > MAX_MESH_BYTES {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
