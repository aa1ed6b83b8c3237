//! Paths the other way: the one component that a value would have to be written to.

use super::convention::{FACTS, KEYWORDS};
use super::path::{Key, Path, after};
use super::reader::{Reader, held};
use crate::{Error, Result, Revision, Value, component_name};
use std::sync::Arc;

/// A component of an individual, which the individual may not have yet.
pub(crate) struct Spot {
    pub holder: Arc<Revision>,
    pub component: String,
}

impl Reader<'_> {
    pub(crate) fn spot(&self, object: &Arc<Revision>, path: &Path) -> Result<Spot> {
        self.seek(object, &path.keys)?.ok_or_else(|| {
            Error::invalid(format!(
                "`{path}` leads to no single component that could be set"
            ))
        })
    }

    fn seek(&self, object: &Arc<Revision>, keys: &[Key]) -> Result<Option<Spot>> {
        let here = |component| {
            Some(Spot {
                holder: object.clone(),
                component,
            })
        };
        let concept = self.concepts.of(&object.object);
        let own = held(object, concept.as_deref());
        let own: Vec<_> = own
            .filter(|(name, _)| after(keys, name).is_some_and(<[Key]>::is_empty))
            .collect();
        // A pattern may fit blank properties besides the one that gave the value.
        let filled: Vec<_> = own
            .iter()
            .filter(|(_, value)| **value != Value::Empty)
            .collect();
        match (filled.as_slice(), own.as_slice()) {
            ([(_, Value::Bulk(_))], _) => return Ok(None),
            ([(name, _)], _) | ([], [(name, _)]) => return Ok(here((*name).to_owned())),
            (_, [_, ..]) => return Ok(None),
            _ => {}
        }
        for (way, rest) in (1..keys.len()).map(|at| keys.split_at(at)) {
            match self.values(object, way)?.as_slice() {
                [] => {}
                [one] => {
                    let next = self.target(&one.value)?.filter(|next| !next.deleted);
                    return next.map_or(Ok(None), |next| self.seek(&next, rest));
                }
                _ => return Ok(None),
            }
        }
        let Some(names) = keys.iter().map(Key::name).collect::<Option<Vec<&str>>>() else {
            return Ok(None);
        };
        let declared = |word| {
            concept
                .as_ref()
                .is_some_and(|concept| concept.member(word).is_some())
        };
        let is_free = match names[..] {
            [word] if declared(word) || matches!(word, "type" | "container") => true,
            [word, ..] => {
                !(declared(word)
                    || FACTS.contains(&word)
                    || KEYWORDS.contains(&word)
                    || matches!(word, "GlobalId" | "class" | "material" | "classification"))
            }
            [] => false,
        };
        Ok(here(component_name(names)).filter(|_| is_free))
    }
}
