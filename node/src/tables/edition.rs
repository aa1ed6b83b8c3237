//! What a namespace remembers of a table: its key and columns, in a remainder. Every import that
//! changes anything revises it, so the table's rows are those that were made along with it.

use std::collections::HashSet;
use std::sync::Arc;
use tenon_concept::{
    Component, Intent, Kind, Object, ObjectId, Place, Reference, Result, Revision, Value, World,
};
use tenon_exchange::table::Table;
use tenon_timeline::Draft;

/// Starts the remainder's name.
const PREFIX: &str = "(table) ";

pub(super) struct Edition {
    id: ObjectId,
    name: String,
    concept: String,
    last: Option<Arc<Revision>>,
}

fn list<'a>(name: &str, texts: impl Iterator<Item = &'a String>) -> Component {
    Component::new(name, Value::List(texts.cloned().map(Value::Text).collect()))
}

impl Edition {
    /// A table is known by its place, its concept and, if one is named, its sheet.
    pub fn last(draft: &Draft, at: &Place, concept: &str, sheet: Option<&str>) -> Result<Self> {
        let known = draft
            .world
            .lookup(concept, at)
            .ok()
            .filter(|found| !found.is_builtin());
        let known = known
            .map(|found| draft.world.resolve(&found.logical()))
            .transpose()?
            .flatten();
        let plain = known.as_ref().map_or(concept, |found| &found.object.name);
        let name = format!("{PREFIX}{plain}/{}", sheet.unwrap_or_default());
        let id =
            ObjectId::of(&[&at.namespace.0[..], at.space.as_bytes(), name.as_bytes()].concat());
        let last = draft.world.resolve(&Reference::to(at.namespace, id))?;
        Ok(Self {
            id,
            name,
            concept: concept.to_owned(),
            last: last.filter(|last| !last.deleted),
        })
    }

    pub fn texts(&self, name: &str) -> Vec<String> {
        let value = self.last.as_ref().and_then(|last| last.object.value(name));
        let members = value.into_iter().flat_map(Value::members);
        members
            .filter_map(Value::as_text)
            .map(str::to_owned)
            .collect()
    }

    pub fn dropped_columns(&self, table: &Table) -> Vec<String> {
        let mut columns = self.texts("columns");
        columns.retain(|name| table.columns.iter().all(|column| column.name != *name));
        columns
    }

    /// Deletes the rows of earlier editions that are not `kept`, and says how many those are.
    pub fn remove_missing(
        &self,
        draft: &mut Draft,
        at: &Place,
        kept: &HashSet<ObjectId>,
    ) -> Result<usize> {
        let Some(standing) = draft
            .world
            .standing(at.namespace)?
            .filter(|_| self.last.is_some())
        else {
            return Ok(0);
        };
        let history = |id| standing.timeline.history(id, standing.commit);
        let editions: HashSet<u32> = history(self.id)?.iter().map(|entry| entry.commit).collect();
        let concept = draft.world.lookup(&self.concept, at)?.object;
        let wanted = |entry: &tenon_timeline::Entry| !entry.concept && !kept.contains(&entry.id);
        let concepts = tenon_concept::Concepts::new(&draft.world);
        let missing = draft.world.select(at, wanted, |one| {
            let kin = concepts
                .of(&one.object)
                .is_some_and(|own| own.is_a(concept));
            let made = history(one.id)?.iter().map(|entry| entry.commit).min();
            let row = kin
                && one.object.space == at.space
                && made.is_some_and(|commit| editions.contains(&commit));
            Ok(row.then_some(one.id))
        })?;
        missing.iter().try_for_each(|id| draft.delete(*id))?;
        Ok(missing.len())
    }

    pub fn record(
        &self,
        draft: &mut Draft,
        at: &Place,
        table: &Table,
        intent: Intent,
    ) -> Result<()> {
        if draft.is_empty() {
            return Ok(());
        }
        let mut object = Object::new(&at.space, &self.name, Kind::Remainder);
        object.components = vec![
            list("key", table.key.iter()),
            list("columns", table.columns.iter().map(|column| &column.name)),
            Component::new("commit", Value::Integer(draft.number().into())),
        ];
        draft.put(self.id, object, intent)
    }
}
