//! A definition file as a model that a tool has had: its individuals, under the ids they are given.

use super::base::State;
use super::{Arrival, Ids};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use tenon_concept::definition::{self, Definitions, IndividualText};
use tenon_concept::{
    Address, At, Blob, Blobs, Concepts, Context, Error, Hash, ObjectId, Place, Reference, Result,
    Revision, World, decode_name,
};
use tenon_exchange::ifc::Model;
use tenon_timeline::Snapshot;

/// The comment that holds an export's stamp.
pub(super) const STAMP: &str = "# Tenon export ";

impl Arrival {
    pub fn definitions(bytes: &[u8], name: &str) -> Result<Self> {
        let text = tenon_exchange::table::decode_text(bytes, name)?;
        let stamp = text
            .lines()
            .find_map(|line| Some(line.strip_prefix(STAMP)?.trim().to_owned()));
        Ok(Self::Definitions {
            definitions: definition::read(&text).at(|| name)?,
            stamp,
        })
    }
}

pub(crate) fn space_within(outer: &str, inner: &str) -> String {
    format!("{outer}.{inner}").trim_matches('.').to_owned()
}

/// The world in which a file's own names come first.
struct Among<'a> {
    world: &'a Snapshot<'a>,
    names: HashMap<(String, String), ObjectId>,
    ids: HashSet<ObjectId>,
}

impl Among<'_> {
    fn own(&self, path: &str, from: &Place) -> Option<ObjectId> {
        if path.contains('/') {
            let address: Address = path.parse().ok()?;
            let here = self.world.place(&address).ok()?.namespace == from.namespace
                && address.component.is_none();
            return self
                .names
                .get(&(address.space, address.object?))
                .copied()
                .filter(|_| here);
        }
        let mut spaces = std::iter::successors(Some(from.space.as_str()), |space| {
            (!space.is_empty()).then(|| space.rsplit_once('.').unwrap_or_default().0)
        });
        spaces.find_map(|space| {
            self.names
                .get(&(space.to_owned(), decode_name(path).to_string()))
                .copied()
        })
    }
}

impl Blobs for Among<'_> {
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        self.world.blob(hash)
    }
}

impl World for Among<'_> {
    /// What the store has under the id of one of the file's individuals may be another, until they
    /// are matched. So links among them are checked only once they are in the draft.
    fn resolve(&self, reference: &Reference) -> Result<Option<Arc<Revision>>> {
        if self.ids.contains(&reference.object) {
            Ok(None)
        } else {
            self.world.resolve(reference)
        }
    }

    fn lookup(&self, address: &str, from: &Place) -> Result<Reference> {
        let (path, at) = At::split(address.trim())?;
        match self.own(path, from) {
            Some(id) => Ok(Reference::to(from.namespace, id).pinned(At::pin(at.as_ref())?)),
            None => self.world.lookup(address, from),
        }
    }

    fn address(&self, reference: &Reference) -> String {
        self.world.address(reference)
    }

    fn referrers(&self, target: &Reference) -> Result<Vec<Arc<Revision>>> {
        self.world.referrers(target)
    }
}

pub(super) fn read(
    definitions: &Definitions,
    ids: &Ids,
    place: &Place,
    world: &Snapshot,
    base: &State,
) -> Result<Model> {
    let at = |text: &IndividualText| Place {
        space: space_within(&place.space, &text.space),
        ..place.clone()
    };
    let named = |text: &IndividualText| {
        (
            (at(text).space, text.name.clone()),
            ids.of(&at(text).space, &text.name),
        )
    };
    let names: HashMap<_, _> = definitions.individuals.iter().map(named).collect();
    let among = Among {
        world,
        ids: names.values().copied().collect(),
        names,
    };
    let concepts = Concepts::new(&among);
    let individual = |text: &IndividualText| {
        let id = named(text).1;
        let object = definition::individual_object(
            text,
            base.get(&id).map(|old| &old.object),
            &at(text),
            &concepts,
        )?;
        match object.is_imported() {
            true => Ok(None),
            false => Ok::<_, Error>(Some((id, object))),
        }
    };
    let objects = definitions
        .individuals
        .iter()
        .filter_map(|text| individual(text).transpose());
    Ok(Model {
        objects: objects.collect::<Result<_>>()?,
        ..Model::default()
    })
}
