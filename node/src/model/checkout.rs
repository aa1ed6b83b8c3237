//! Writing objects as a file, stamped so that it can be merged when it comes back.

use super::definitions::STAMP;
use super::{Extract, Format, Lens};
use crate::locate::Located;
use crate::session::Session;
use std::fmt;
use std::sync::Arc;
use tenon_concept::{Error, Hash, Object, ObjectId, Place, Result, Revision};
use tenon_exchange::ifc::{self, Options, Source};
use tenon_timeline::{Reach, Snapshot};

/// What an export says of itself in the file's header.
pub(super) struct Stamp {
    /// Stands for the namespace and sub-namespace.
    place: String,
    pub commit: u32,
    /// Whether it held every element.
    pub whole: bool,
    /// Tells it from other exports of the same commit, which other people edit.
    nonce: String,
}

fn place_mark(place: &Place) -> String {
    Hash::of(&[&place.namespace.0, place.space.as_bytes()].concat()).short()
}

impl Stamp {
    /// The stamp, if it is of an export of this place.
    pub fn read(text: &str, place: &Place, head: u32) -> Option<Self> {
        let [mark, commit, extent, nonce] = text.split('-').collect::<Vec<_>>()[..] else {
            return None;
        };
        let stamp = Self {
            place: mark.to_owned(),
            commit: commit.parse().ok()?,
            whole: extent == "whole",
            nonce: nonce.to_owned(),
        };
        (stamp.place == place_mark(place) && stamp.commit <= head).then_some(stamp)
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}-{}-{}-{}",
            self.place,
            self.commit,
            if self.whole { "whole" } else { "part" },
            self.nonce
        )
    }
}

/// Reads a stamp of the default place and writes it again. It is for fuzzing.
pub fn reread_stamp(text: &str) -> Option<String> {
    Stamp::read(text, &Place::default(), u32::MAX).map(|stamp| stamp.to_string())
}

fn pairs(objects: &[Arc<Revision>]) -> Vec<(ObjectId, &Object)> {
    let mut pairs: Vec<_> = objects
        .iter()
        .map(|found| (found.id, &found.object))
        .collect();
    pairs.sort_by(|a, b| a.1.name.cmp(&b.1.name));
    pairs
}

/// The file that these objects would be exported as, parsed. Nothing if there are none.
pub(crate) fn written(world: &Snapshot, objects: &[Arc<Revision>]) -> Result<Option<Source>> {
    if objects.is_empty() {
        return Ok(None);
    }
    let written = ifc::write(&pairs(objects), world, Options::default())?;
    Source::parse(written.bytes, "the export").map(Some)
}

/// The stamp for an export of these objects, and the objects as the file gets them. `whole` says
/// that the user asked for all of the place; else what the file holds is remembered.
fn issue(
    session: &Session,
    world: &Snapshot,
    (place, format): (&Place, Format),
    lens: &Lens,
    objects: Vec<Arc<Revision>>,
    whole: bool,
) -> Result<(String, Vec<Arc<Revision>>)> {
    let standing = world
        .standing(place.namespace)?
        .ok_or_else(|| Error::not_found("the namespace is gone"))?;
    let whole = whole
        && matches!(
            session.reach_of(tenon_sync::Right::Copy, &standing.timeline)?,
            Reach::Whole
        );
    let stamp = Stamp {
        place: place_mark(place),
        commit: standing.commit,
        whole,
        nonce: ObjectId::random().short(),
    }
    .to_string();
    if whole {
        return Ok((stamp, objects));
    }
    let mut extract = Extract::of(session, world, place, format, lens, &objects)?;
    extract.stamp = stamp;
    let objects = extract.objects(world, place, format)?;
    // Anyone may hold a link, so what they fetch must not grow the store.
    if session.confines.is_none() {
        session.node.store.put(&extract)?;
    }
    Ok((extract.stamp, objects))
}

/// A definition file that `describe` writes, under a comment with its stamp.
pub(crate) fn stamped_definitions(
    session: &Session,
    found: &Located,
    lens: &Lens,
    objects: Vec<Arc<Revision>>,
    whole: bool,
    describe: impl FnOnce(Vec<Arc<Revision>>) -> Result<(Vec<u8>, usize)>,
) -> Result<(Vec<u8>, usize)> {
    if objects
        .iter()
        .any(|one| one.namespace != found.place.namespace)
    {
        return describe(objects);
    }
    let (stamp, objects) = issue(
        session,
        &found.world,
        (&found.place, Format::Definitions),
        lens,
        objects,
        whole,
    )?;
    let (text, count) = describe(objects)?;
    Ok((
        [format!("{STAMP}{stamp}\n").into_bytes(), text].concat(),
        count,
    ))
}

/// The file's bytes, and how many objects it holds. `whole` says that these are all of their place.
pub(super) fn check_out(
    session: &Session,
    world: &Snapshot,
    mut objects: Vec<Arc<Revision>>,
    lens: &Lens,
    whole: bool,
    zip: Option<&str>,
) -> Result<(Vec<u8>, usize)> {
    let count = objects.len();
    objects.retain(|found| ifc::is_ifc(&found.object, world));
    let Some(first) = objects.first().cloned() else {
        return Err(Error::invalid("there is no IFC element to export")
            .hint("export other objects as .toml, .json, .csv or .xlsx"));
    };
    if count > objects.len() {
        session.warn(format!(
            "objects that are no IFC elements, and are left out: {}",
            count - objects.len()
        ));
    }
    let header = objects.iter().find(|found| ifc::is_header(&found.object));
    let home = header.unwrap_or(&first);
    let place = Place {
        namespace: home.namespace,
        space: home.object.space.clone(),
    };
    let (stamp, objects) = issue(session, world, (&place, Format::Ifc), lens, objects, whole)?;
    let written = ifc::write(
        &pairs(&objects),
        world,
        Options {
            stamp: Some(&stamp),
            zip,
            time: session.node.now(),
        },
    )?;
    written
        .warnings
        .into_iter()
        .for_each(|warning| session.warn(warning));
    Ok((
        written.bytes,
        objects
            .iter()
            .filter(|found| !found.object.is_remainder())
            .count(),
    ))
}
