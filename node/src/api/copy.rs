//! Copying an object, with its parts and its origin.

use super::edit::new_name;
use super::{Call, Write};
use crate::locate::{present, whole};
use crate::report::Outcome;
use crate::session::Session;
use crate::write::Founding;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Concepts, Error, Object, ObjectId, Pin, Reference, Result, World};
use tenon_sync::Right;

/// Make an object of one's own from another, with its parts, and record where it came from
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Duplicate {
    /// The object to copy, in any version
    pub from: String,
    /// The copy's address
    pub to: String,
    /// How to write it.
    #[command(flatten)]
    pub write: Write,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Duplicate {
    type Reply = Outcome;
    fn run(self, session: &Session) -> Result<Outcome> {
        whole(self.from.parse()?)?;
        let (source, to) = (session.read(&self.from, false)?, present(&self.to)?);
        let (concepts, mut originals) =
            (Concepts::new(&source.world), vec![source.living()?.clone()]);
        let mut next = 0;
        while let Some(owner) = originals.get(next).cloned() {
            session.require(Right::Copy, &owner)?;
            if owner
                .object
                .forms()
                .any(|form| !form.needs.is_empty() || !form.bytes.is_empty())
            {
                return Err(Error::invalid(format!(
                    "{} is part of a model, and cannot stand without it",
                    source.address
                ))
                .hint("export it, and import that file"));
            }
            for part in concepts
                .parts(&owner.object)
                .iter()
                .filter(|part| part.namespace == owner.namespace)
            {
                let found = source.world.resolve(part)?.filter(|found| {
                    !found.deleted && originals.iter().all(|met| met.id != found.id)
                });
                originals.extend(found);
            }
            next += 1;
        }
        session.write(
            &to,
            Founding::Refused,
            &self.write,
            &format!("Copy {} to {to}", source.address),
            |draft| {
                let name = new_name(draft, &to)?;
                let ids: Vec<ObjectId> = originals.iter().map(|_| ObjectId::random()).collect();
                for (at, original) in originals.iter().enumerate() {
                    let pin = original.version.label().map_or(Pin::Logical, |_| {
                        Pin::Minor(original.version.major, original.version.minor)
                    });
                    let name = if at == 0 {
                        name.to_owned()
                    } else {
                        format!("{name}-{}", original.object.name)
                    };
                    let origin = Some(Box::new(original.reference().pinned(pin)));
                    let mut object = Object {
                        space: to.space.clone(),
                        name,
                        origin,
                        ..original.object.clone()
                    };
                    for held in &mut object.components {
                        held.value.edit_references(&mut |reference| {
                            if let Some(part) = originals
                                .iter()
                                .position(|original| original.id == reference.object)
                            {
                                *reference = Reference {
                                    component: reference.component,
                                    ..Reference::to(draft.namespace(), ids[part])
                                };
                            }
                        });
                    }
                    let blobs = object
                        .blobs()
                        .into_iter()
                        .map(|hash| Ok((hash, tenon_concept::Blobs::blob(&source.world, &hash)?)));
                    draft.supply(blobs.collect::<Result<Vec<_>>>()?);
                    draft.put(ids[at], object, self.write.intent())?;
                }
                Ok(())
            },
        )
    }
}
