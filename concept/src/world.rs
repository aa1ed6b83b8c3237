//! How this crate reaches other objects without doing any I/O itself.

use crate::{
    At, Blob, Blobs, Component, Error, Hash, Library, NamespaceId, Object, ObjectId, Reference,
    Result, Revision, core, decode_name, encode_name,
};
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, OnceLock};

/// A namespace and a sub-namespace within it: where a bare name is looked up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub namespace: NamespaceId,
    pub space: String,
}

/// All objects as one caller sees them at one moment.
pub trait World: Blobs {
    /// The revision that a reference leads to: a tombstone if it is logical and the object is
    /// deleted; nothing if the object is not held here or the caller may not read it.
    fn resolve(&self, reference: &Reference) -> Result<Option<Arc<Revision>>>;

    /// The reference that an address stands for. A bare name (`Door@1`) is looked up at `from`,
    /// then in the namespaces around it, then among the built-in concepts.
    fn lookup(&self, address: &str, from: &Place) -> Result<Reference>;

    /// The address of a reference, with its pin. A built-in concept's is its bare name.
    fn address(&self, reference: &Reference) -> String;

    /// The bare name of a reference if that leads to it from this place, else its address.
    fn short_address(&self, reference: &Reference, from: &Place) -> String {
        let address = self.address(reference);
        let bare = address.split_once('/').map(|(_, name)| name);
        let leads = |name: &&str| {
            self.lookup(name, from)
                .is_ok_and(|found| found == *reference)
        };
        let local = reference.namespace == from.namespace && reference.component.is_none();
        bare.filter(|_| local)
            .filter(leads)
            .map_or_else(|| address.clone(), str::to_owned)
    }

    /// The living objects that refer to this one, or have it as their concept or parent.
    fn referrers(&self, target: &Reference) -> Result<Vec<Arc<Revision>>>;

    /// As [`Self::referrers`], but it may leave out those of its own namespace that are
    /// [imported](crate::Object::is_imported), which saves reading them.
    fn referrers_outside_model(&self, target: &Reference) -> Result<Vec<Arc<Revision>>> {
        self.referrers(target)
    }

    /// An object's components that are marked `apart`, which a caller may have without the rest.
    fn apart(&self, reference: &Reference) -> Result<Vec<Component>> {
        let found = self.resolve(reference)?;
        Ok(found
            .iter()
            .flat_map(|r| &r.object.components)
            .filter(|c| c.apart)
            .cloned()
            .collect())
    }
}

/// A world of loose objects in memory, such as a file's, with no timelines.
#[derive(Default)]
pub struct Sketch {
    pub libraries: Vec<&'static Library>,
    pub objects: HashMap<ObjectId, Arc<Revision>>,
    pub blobs: HashMap<Hash, Blob>,
    /// Who refers to each object. It is worked out when first asked for.
    pub backwards: OnceLock<HashMap<ObjectId, BTreeSet<ObjectId>>>,
}

impl Sketch {
    /// Adds an object in the namespace whose id is all zeros.
    pub fn add(&mut self, id: ObjectId, object: Object) -> Reference {
        let revision = Revision::loose(NamespaceId::default(), id, object);
        let reference = revision.reference();
        self.objects.insert(id, Arc::new(revision));
        self.backwards.take();
        reference
    }

    fn all_libraries(&self) -> impl Iterator<Item = &'static Library> {
        std::iter::once(core()).chain(self.libraries.iter().copied())
    }
}

impl Blobs for Sketch {
    fn blob(&self, hash: &Hash) -> Result<Blob> {
        self.blobs.blob(hash)
    }
}

impl World for Sketch {
    fn resolve(&self, reference: &Reference) -> Result<Option<Arc<Revision>>> {
        Ok(
            match self
                .all_libraries()
                .find(|library| library.id() == reference.namespace)
            {
                Some(library) => library.get(reference.object),
                None => self.objects.get(&reference.object).cloned(),
            },
        )
    }

    fn lookup(&self, address: &str, _: &Place) -> Result<Reference> {
        let (name, at) = At::split(address)?;
        let name = decode_name(name);
        let own = self
            .objects
            .values()
            .find(|found| found.object.name == name)
            .cloned();
        let found = own.or_else(|| {
            self.all_libraries()
                .find_map(|library| library.named(&name))
        });
        let found = found.ok_or_else(|| Error::not_found(format!("nothing is named {address}")))?;
        Ok(found.reference().pinned(At::pin(at.as_ref())?))
    }

    fn address(&self, reference: &Reference) -> String {
        match self.resolve(reference) {
            Ok(Some(found)) => format!("{}{}", encode_name(&found.object.name), reference.pin),
            _ => reference.object.to_string(),
        }
    }

    fn referrers(&self, target: &Reference) -> Result<Vec<Arc<Revision>>> {
        let backwards = self
            .backwards
            .get_or_init(|| backwards(self.objects.values()));
        let ids = backwards.get(&target.object).into_iter().flatten();
        Ok(ids.filter_map(|id| self.objects.get(id)).cloned().collect())
    }
}

/// For each object, those of these revisions that refer to it.
pub fn backwards<'a>(
    all: impl Iterator<Item = &'a Arc<Revision>>,
) -> HashMap<ObjectId, BTreeSet<ObjectId>> {
    let mut found: HashMap<_, BTreeSet<_>> = HashMap::new();
    for revision in all.filter(|revision| !revision.object.is_remainder()) {
        for reference in revision.object.references() {
            found
                .entry(reference.object)
                .or_default()
                .insert(revision.id);
        }
    }
    found
}
