//! The cells of one row, set as an individual's components.

use std::collections::HashMap;
use tenon_concept::evolution::{Mover, Rules};
use tenon_concept::query::{Path, Reader};
use tenon_concept::{
    Binding, Component, Concepts, Context, Input, Kind, Object, Place, Reference, Result, Revision,
    Value, World, name_parts,
};
use tenon_exchange::table::{Row, Table, unedited};

pub(super) struct Filler<'a> {
    pub concepts: Concepts<'a>,
    reader: Reader<'a>,
    table: &'a Table,
    /// The columns that may hold what a query reads: an export's, and a key such as `GlobalId`.
    paths: Vec<Option<Path>>,
    /// The columns of the last edition that this one lacks.
    dropped: &'a [String],
}

/// A number as text, since a spreadsheet makes a number of the room `101` or the tag `2.5`.
fn as_text(cell: &Input) -> Option<Input> {
    let text = match cell {
        Input::Integer(number) => number.to_string(),
        Input::Number(number) => number.to_string(),
        _ => return None,
    };
    Some(Input::Text { text })
}

impl<'a> Filler<'a> {
    pub fn new(world: &'a dyn World, table: &'a Table, dropped: &'a [String]) -> Self {
        let path = |name: &str| {
            let quoted: Vec<String> = name_parts(name).map(|part| format!("\"{part}\"")).collect();
            Path::parse(name)
                .or_else(|_| Path::parse(&quoted.join(".")))
                .ok()
        };
        let paths = table.columns.iter().map(|column| {
            path(&column.name).filter(|_| table.export || table.key.contains(&column.name))
        });
        Self {
            concepts: Concepts::new(world),
            reader: Reader::new(world),
            table,
            paths: paths.collect(),
            dropped,
        }
    }

    /// An individual that is there already, retyped if its row names another concept.
    pub fn start(&self, old: &Revision, wanted: Option<&Binding>, from: &Place) -> Result<Object> {
        let mut object = old.object.clone();
        if let Kind::Individual(binding) = &mut object.kind {
            if let Some(wanted) = wanted.filter(|new| new.concept.object != binding.concept.object)
            {
                let mover = Mover {
                    concepts: &self.concepts,
                    rules: &Rules::default(),
                    from,
                };
                return mover.retype(&old.object, wanted.concept);
            }
            *binding = self.concepts.complete(binding)?;
        }
        Ok(object)
    }

    /// Whether a cell only shows what a query reads from elsewhere: a default, a type's property
    /// or a value behind a reference.
    fn is_derived(&self, old: Option<&Revision>, column: usize, cell: &Input) -> Result<bool> {
        let Some((old, Some(path))) = old.zip(self.paths.get(column)) else {
            return Ok(false);
        };
        let value = self.reader.shown(old, path)?;
        Ok(unedited(Some(cell), &value, &|to| {
            self.concepts.world.address(to)
        }))
    }

    /// Components that have no column stay as they are.
    pub fn fill(
        &self,
        object: &mut Object,
        old: Option<&Revision>,
        row: &Row,
        from: &Place,
    ) -> Result<()> {
        let Some(binding) = object.binding().cloned() else {
            return Ok(());
        };
        let concept = self.concepts.get(&binding)?;
        let names = object
            .components
            .iter()
            .map(|held| concept.name_of(held).to_owned());
        let held: HashMap<String, usize> = names.zip(0..).collect();
        let address = |to: &Reference| self.concepts.world.address(to);
        let mut gone: Vec<usize> = self
            .dropped
            .iter()
            .filter_map(|name| held.get(name))
            .copied()
            .collect();
        for (index, (column, cell)) in self.table.columns.iter().zip(&row.values).enumerate() {
            let (name, at) = (&column.name, held.get(&column.name).copied());
            let present = at.and_then(|at| object.components.get(at));
            let value = present.map(|present| &present.value);
            if self.table.export
                && value.is_some_and(|value| unedited(cell.as_ref(), value, &address))
            {
                continue;
            }
            let Some(cell) = cell else {
                // A table shows no shapes, so its empty cell says nothing of one.
                gone.extend(at.filter(|_| !matches!(value, Some(Value::Bulk(_)))));
                continue;
            };
            if (at.is_none()
                || value.is_some_and(|v| !v.references().is_empty() || *v == Value::Empty))
                && self.is_derived(old, index, cell)?
            {
                continue;
            }
            // Going by the member spares `assign` its search of all components for each cell.
            let Some(member) =
                present.map_or_else(|| concept.member(name), |one| concept.member_of(one))
            else {
                let text = as_text(cell)
                    .filter(|_| self.table.export && matches!(value, Some(Value::Text(_))));
                self.concepts
                    .assign(object, name, text.as_ref().unwrap_or(cell), from)?;
                continue;
            };
            let read = |cell: &Input| self.concepts.read_value(&binding, &member.slot, cell, from);
            let again = |error| as_text(cell).and_then(|text| read(&text).ok()).ok_or(error);
            let value = read(cell).or_else(again).at(|| name)?;
            match at.and_then(|at| object.components.get_mut(at)) {
                Some(present) => present.value = value,
                None => {
                    let mut component = Component::new(name, value);
                    component.identify(name, member.id);
                    object.components.push(component);
                }
            }
        }
        let mut places = 0..;
        object
            .components
            .retain(|_| places.next().is_none_or(|at| !gone.contains(&at)));
        Ok(())
    }
}
