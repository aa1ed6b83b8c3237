//! The layout of the index's entries.
//!
//! | Key                               | Value                                        |
//! |-----------------------------------|----------------------------------------------|
//! | `c` commit, offset                | time, hash                                   |
//! | `o` object, !commit               | spot, flags, binding, version, time          |
//! | `n` space 0 name 0 !commit        | object                                       |
//! | `r` target (8), referrer (8)      |                                              |
//! | `e` other namespace (8), object   |                                              |
//! | `v` blob (16)                     | spot                                         |
//! | `a` object, !commit               | spot                                         |
//! | `s` namespace, !commit            | spot                                         |
//! | `l` label 0 !commit               | commit                                       |
//! | `t` work that was taken, !commit  |                                              |
//! | `x` private key                   | its value                                    |
//!
//! Numbers are big-endian. Commits are inverted so that a scan meets the newest first.

use crate::index::Update;
use crate::parcel::Spot;
use crate::{Leaf, Parcel, cbor};
use rayon::prelude::*;
use std::sync::Arc;
use tenon_concept::{Hash, Kind, ObjectId, Revision, Time, Version};

/// What the index knows of a revision without reading it.
#[derive(Clone, Debug)]
pub struct Entry {
    pub id: ObjectId,
    pub commit: u32,
    pub time: Time,
    pub version: Version,
    pub draft: bool,
    pub deleted: bool,
    pub restated: bool,
    pub concept: bool,
    pub remainder: bool,
    pub purged: bool,
    pub(crate) imported: bool,
    /// Equal for individuals that are bound alike.
    pub binding: u64,
    pub(crate) spot: Spot,
    /// The revision itself, if it is in no log.
    pub(crate) laid: Option<Arc<Revision>>,
}

impl Entry {
    /// The entry for a revision that lies over the log.
    pub(crate) fn laid(revision: &Arc<Revision>) -> Self {
        let key = [&b"o"[..], &revision.id.0, &newest(revision.commit)].concat();
        let value = [
            vec![0; 12],
            describe(revision),
            revision.time.0.to_be_bytes().to_vec(),
        ]
        .concat();
        Self {
            laid: Some(revision.clone()),
            ..entry(&(key, value))
        }
    }
}

/// Reads fixed-width fields. Index bytes are checksummed, so a short read cannot be met.
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl Fields<'_> {
    pub(crate) fn bytes<const N: usize>(&mut self) -> [u8; N] {
        let (first, rest) = self.0.split_first_chunk().unwrap_or((&[0; N], &[]));
        let first = *first;
        self.0 = rest;
        first
    }

    pub(crate) fn u32(&mut self) -> u32 {
        u32::from_be_bytes(self.bytes())
    }

    pub(crate) fn u64(&mut self) -> u64 {
        u64::from_be_bytes(self.bytes())
    }

    pub(crate) fn spot(&mut self) -> Spot {
        Spot {
            frame: self.u64(),
            entry: self.u32(),
        }
    }
}

pub(crate) fn newest(commit: u32) -> [u8; 4] {
    (!commit).to_be_bytes()
}

pub(crate) fn commit_of(key: &[u8]) -> u32 {
    !Fields(&key[key.len().saturating_sub(4)..]).u32()
}

pub(crate) fn key(table: u8, rest: &[u8]) -> Vec<u8> {
    [&[table], rest].concat()
}

pub(crate) fn name_key(space: &str, name: &str) -> Vec<u8> {
    [b"n", space.as_bytes(), &[0], name.as_bytes(), &[0]].concat()
}

pub(crate) fn private_key(rest: &[u8]) -> Vec<u8> {
    key(b'x', rest)
}

pub(crate) fn entry((key, value): &(Vec<u8>, Vec<u8>)) -> Entry {
    let mut fields = Fields(value);
    let (spot, [flags], binding) = (fields.spot(), fields.bytes(), fields.u64());
    let [
        draft,
        deleted,
        restated,
        concept,
        remainder,
        purged,
        imported,
    ] = std::array::from_fn(|bit| flags >> bit & 1 == 1);
    let version = Version::new(fields.u32(), fields.u32(), fields.u32());
    let (id, commit, time) = (
        ObjectId(Fields(&key[1..]).bytes()),
        commit_of(key),
        Time(fields.u64() as i64),
    );
    Entry {
        id,
        commit,
        time,
        version,
        draft,
        deleted,
        restated,
        concept,
        remainder,
        purged,
        imported,
        binding,
        spot,
        laid: None,
    }
}

/// What [`Entry::binding`] holds for an object that is bound so.
pub fn binding_mark(binding: Option<&tenon_concept::Binding>) -> u64 {
    Fields(&Hash::of(&cbor::encode(&binding)).0).u64()
}

fn describe(revision: &Revision) -> Vec<u8> {
    let object = &revision.object;
    let flags = [
        revision.draft,
        revision.deleted,
        revision.restated,
        matches!(object.kind, Kind::Concept(_)),
        object.is_remainder(),
        revision.purged,
        object.is_imported(),
    ];
    let mut value = vec![
        flags
            .iter()
            .rev()
            .fold(0, |bits, flag| bits << 1 | u8::from(*flag)),
    ];
    value.extend(binding_mark(object.binding()).to_be_bytes());
    let Version {
        major,
        minor,
        revision,
    } = revision.version;
    value.extend(
        [major, minor, revision]
            .iter()
            .flat_map(|number| number.to_be_bytes()),
    );
    value
}

/// Adds the entries for a parcel that lies at an offset of its log.
pub(crate) fn index(parcel: &Parcel, offset: u64, update: &mut Update) {
    let header = &parcel.header;
    let (when, time) = (newest(header.number), header.time.0.to_be_bytes());
    let spot = |spot: &Spot| {
        [
            &(offset + spot.frame).to_be_bytes()[..],
            &spot.entry.to_be_bytes(),
        ]
        .concat()
    };
    let dated = |table: u8, rest: &[u8]| [&[table], rest, &when].concat();
    let of_leaf = |(leaf, at): (&Leaf, &Spot)| match leaf {
        Leaf::Object(revision) => {
            let (id, object) = (revision.id.0, &revision.object);
            let mut entries = vec![(
                dated(b'o', &id),
                [spot(at), describe(revision), time.to_vec()].concat(),
            )];
            if !revision.deleted || revision.purged {
                entries.push((
                    [name_key(&object.space, &object.name), when.to_vec()].concat(),
                    id.to_vec(),
                ));
            }
            for target in object.references().iter().filter(|target| {
                !target.is_builtin() || target.namespace == tenon_concept::core().id()
            }) {
                entries.push(([b"r", &target.object.0[..8], &id[..8]].concat(), Vec::new()));
                if target.namespace != revision.namespace && !target.is_builtin() {
                    entries.push((
                        [b"e", &target.namespace.0[..8], &target.object.0].concat(),
                        Vec::new(),
                    ));
                }
            }
            entries
        }
        Leaf::Apart(apart) => vec![(dated(b'a', &apart.id.0), spot(at))],
        Leaf::Taken(taken) => vec![(dated(b't', &taken.id.0), Vec::new())],
        Leaf::Seen(seen) => vec![(dated(b's', &seen.namespace.0), spot(at))],
        Leaf::Label(label) => vec![(
            dated(b'l', &[label.name.as_bytes(), &[0]].concat()),
            label.commit.to_be_bytes().to_vec(),
        )],
        _ => Vec::new(),
    };
    update.entries.par_extend(
        parcel
            .leaves
            .par_iter()
            .zip(&parcel.spots)
            .with_min_len(256)
            .flat_map_iter(of_leaf),
    );
    update.entries.extend(
        parcel
            .blobs
            .iter()
            .map(|blob| (key(b'v', &blob.hash.0[..16]), spot(&blob.spot))),
    );
    let place = [
        &b"c"[..],
        &header.number.to_be_bytes(),
        &offset.to_be_bytes(),
    ]
    .concat();
    update
        .entries
        .push((place, [&time[..], &parcel.signed.hash().0].concat()));
    for leaf in &parcel.leaves {
        if let Leaf::Private(key, value) = leaf {
            update.settings.push((
                private_key(key),
                value.clone().map(|value| value.into_vec()),
            ));
        }
    }
}
