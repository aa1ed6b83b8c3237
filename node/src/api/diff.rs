//! Comparing two states, each an address or a file.

use super::{Call, Export, File};
use crate::locate::Located;
use crate::model::{Decided, Ids, Known, State, renamed, space_within, state, with_judge, written};
use crate::report::{Changes, Reporter};
use crate::session::{Session, libraries};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::cell::Cell;
use std::collections::HashMap;
use std::sync::Arc;
use tenon_concept::{
    Difference, Error, Judge, Kind, Object, ObjectId, Place, Reference, Result, Revision, Sketch,
    difference,
};
use tenon_exchange::ifc::{self, Model, Source};
use tenon_timeline::{Change, Review, between, compare, free_later};

/// One side of a comparison.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Side {
    /// A namespace or an object, now or in any earlier state.
    Address(String),
    /// An IFC file.
    File(File),
}

/// Says what differs between two states.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Diff {
    /// The earlier state.
    pub from: Side,
    /// The later state.
    pub to: Side,
    /// Answer from the copy, without asking a partner's node.
    #[serde(default)]
    pub cached: bool,
    #[doc(hidden)]
    #[serde(skip)]
    pub _more: (),
}

impl Default for Side {
    fn default() -> Self {
        Self::Address(String::new())
    }
}

/// Objects that are on no timeline, as a world.
pub(super) fn sketch(place: &Place, objects: Vec<(ObjectId, Object)>) -> Sketch {
    let loose = |(id, object)| (id, Arc::new(Revision::loose(place.namespace, id, object)));
    Sketch {
        libraries: libraries().to_vec(),
        objects: objects.into_iter().map(loose).collect(),
        ..Sketch::default()
    }
}

fn parse(file: File) -> Result<Source> {
    Source::parse(file.bytes, &file.name)
}

/// A state that is compared as it is, while the other is read under its ids.
struct Fixed<'a> {
    reporter: Reporter<'a>,
    place: &'a Place,
    objects: State,
    ids: Ids,
    decided: Decided,
    /// The one object that is compared, if not all are.
    only: Option<ObjectId>,
}

impl<'a> Fixed<'a> {
    fn stored(found: &'a Located) -> Result<Self> {
        let (objects, mut ids) = (
            state(found.world.objects(&found.place)?),
            Ids::at(&found.world, &found.place)?,
        );
        ids.prefer(&objects);
        let only = found
            .object
            .as_ref()
            .map(|_| found.living().map(|one| one.id))
            .transpose()?;
        let decided = Decided::at(found.world.store, &found.place)?;
        Ok(Self {
            reporter: Reporter::new(&found.world),
            place: &found.place,
            objects,
            ids,
            decided,
            only,
        })
    }

    /// How the state that `read` gives differs from this one, or with `backwards` this one from it.
    fn compare(self, backwards: bool, read: &dyn Fn(&Ids) -> Result<Model>) -> Result<Changes> {
        let known = Known {
            objects: &self.objects,
            blobs: self.reporter.world,
            others: &self.objects,
            decided: &self.decided,
        };
        let (model, mut matching) = known.align(self.ids, read)?;
        let other = Sketch {
            blobs: model.values,
            ..sketch(self.place, model.objects)
        };
        let mut sides = [
            (self.reporter, self.objects),
            (Reporter::loose(&other), other.objects.clone()),
        ];
        if backwards {
            sides.reverse();
            matching
                .pairs
                .iter_mut()
                .chain(&mut matching.suggestions)
                .for_each(|pair| (pair.before, pair.after) = (pair.after, pair.before));
            matching
                .successions
                .iter_mut()
                .for_each(|one| std::mem::swap(&mut one.from, &mut one.into));
        }
        let [(earlier, mut before), (later, mut after)] = sides;
        let named = |pairs| {
            renamed(pairs, &|id| before.get(&id).map(|one| &one.object), &|id| {
                after.get(&id).map(|one| &one.object)
            })
        };
        let review = Review {
            matches: named(&matching.pairs),
            suggestions: named(&matching.suggestions),
            ..Review::default()
        };
        for found in before
            .values_mut()
            .chain(after.values_mut())
            .filter(|found| found.succession.is_some() || found.restated)
        {
            let found = Arc::make_mut(found);
            (found.succession, found.restated) = (None, false);
        }
        for (one, id) in matching
            .successions
            .iter()
            .flat_map(|one| one.into.iter().map(move |id| (one, id)))
        {
            after
                .entry(*id)
                .and_modify(|found| Arc::make_mut(found).succession = Some(Box::new(one.clone())));
        }
        let chosen = |all: State| {
            all.into_values()
                .filter(|found| self.only.is_none_or(|only| only == found.id))
                .collect()
        };
        let mut changes = compare(chosen(before), chosen(after));
        let mut report = with_judge(earlier.world, later.world, true, |judge| {
            changes
                .par_iter_mut()
                .for_each(|change| mark_restated(change, judge));
            later.changes(&earlier, &changes, judge, false)
        })?;
        if self.only.is_none() {
            report.review = review;
        }
        free_later(changes.len(), changes);
        Ok(report)
    }
}

/// An object that differs in its name, units or schema alone is restated.
fn mark_restated(change: &mut Change, judge: &dyn Judge) {
    let Change {
        before: Some(old),
        after: Some(new),
    } = change
    else {
        return;
    };
    let reformed = || {
        ifc::basis(&old.object)
            .zip(ifc::basis(&new.object))
            .is_some_and(|(old, new)| old != new)
    };
    if (old.object.name != new.object.name || reformed())
        && (Difference {
            renamed: false,
            ..difference(&old.object, &new.object, judge)
        })
        .is_empty()
    {
        // The side that is a file has no versions and no owner.
        let stored = if new.commit > 0 { &new } else { &old };
        let (version, owner) = (stored.version, stored.owner.clone());
        for side in [old, new]
            .into_iter()
            .filter(|side| (side.version, &side.owner) != (version, &owner))
        {
            let side = Arc::make_mut(side);
            (side.version, side.owner) = (version, owner.clone());
        }
        change
            .after
            .iter_mut()
            .for_each(|new| Arc::make_mut(new).restated = true);
    }
}

/// Compares two IFC files. It needs no node.
pub fn diff_files(from: File, to: File) -> Result<Changes> {
    let (ids, place) = (Ids::fresh(), Place::default());
    let read = |file| -> Result<_> {
        let source = parse(file)?;
        Ok((ids.read(&source, &place, None)?, source))
    };
    // Each file's reading has stretches for one core, which the other's fills.
    let (earlier, later) = rayon::join(|| read(from).map(|(model, _)| model), || read(to));
    let (model, (later, source)) = (earlier?, later?);
    let before = Sketch {
        blobs: model.values,
        ..sketch(&place, model.objects)
    };
    let fixed = Fixed {
        reporter: Reporter::loose(&before),
        place: &place,
        objects: before.objects.clone(),
        ids,
        decided: Decided::default(),
        only: None,
    };
    // The first reading is asked for under the ids that it was made with.
    let first = Cell::new(Some(later));
    let changes = fixed.compare(false, &|ids| {
        first
            .take()
            .map_or_else(|| ids.read(&source, &place, None), Ok)
    });
    free_later(before.objects.len(), (before, source));
    changes
}

fn against_file(found: &Located, file: File, backwards: bool) -> Result<Changes> {
    let source = parse(file)?;
    Fixed::stored(found)?.compare(backwards, &|ids| {
        ids.read(&source, &found.place, Some(&found.world))
    })
}

/// Compares two places. The objects of the first are taken under the ids of the second's, so that
/// references to objects that correspond compare as equal.
fn across(from: &Located, to: &Located) -> Result<Changes> {
    let all = from.objects()?;
    from.world.remember(&all);
    let (model, plain): (Vec<_>, Vec<_>) = all
        .into_iter()
        .partition(|found| ifc::is_ifc(&found.object, &from.world));
    let source = written(&from.world, &model)?;
    let space = |object: &Object| {
        space_within(
            &to.place.space,
            object.space[from.place.space.len()..].trim_start_matches('.'),
        )
    };
    Fixed::stored(to)?.compare(true, &|ids| {
        let new_ids: HashMap<_, _> = plain
            .iter()
            .chain(&model)
            .map(|found| (found.id, ids.of(&space(&found.object), &found.object.name)))
            .collect();
        let mut carry = |reference: &mut Reference| {
            if let Some(id) = new_ids.get(&reference.object) {
                (reference.namespace, reference.object) = (to.place.namespace, *id);
            }
        };
        let mut moved = match &source {
            Some(source) => ids.read(source, &to.place, Some(&from.world))?,
            None => Model::default(),
        };
        for found in &plain {
            let mut object = Object {
                space: space(&found.object),
                ..found.object.clone()
            };
            object
                .components
                .iter_mut()
                .for_each(|held| held.value.edit_references(&mut carry));
            match &mut object.kind {
                Kind::Concept(traits) => traits.parents.iter_mut().for_each(&mut carry),
                Kind::Individual(binding) => carry(&mut binding.concept),
                Kind::Remainder => {}
            }
            moved
                .objects
                .extend(new_ids.get(&found.id).map(|id| (*id, object)));
        }
        Ok(moved)
    })
}

fn addresses(from: &Located, to: &Located) -> Result<Changes> {
    let changes = match (&from.object, &to.object) {
        (Some(_), Some(_)) => vec![Change {
            before: from.object.clone(),
            after: to.object.clone(),
        }],
        (None, None)
            if [from, to]
                .iter()
                .any(|side| side.world.parts(&side.place).is_some()) =>
        {
            tenon_timeline::between_parts((&from.world, &from.place), (&to.world, &to.place))?
        }
        (None, None) if from.place == to.place => between(&from.world, &to.world, &from.place)?,
        (None, None) => return across(from, to),
        _ => {
            return Err(
                Error::invalid("an object cannot be compared with a namespace")
                    .hint("name two objects, or two namespaces"),
            );
        }
    };
    let (earlier, later) = (Reporter::new(&from.world), Reporter::new(&to.world));
    let mut report = with_judge(&from.world, &to.world, false, |judge| {
        later.changes(&earlier, &changes, judge, false)
    })?;
    if let Some(name) = &to.address.component {
        report
            .changed
            .iter_mut()
            .for_each(|changed| changed.components.retain(|held| held.name == *name));
        report
            .changed
            .retain(|changed| !changed.components.is_empty());
    }
    Ok(report)
}

impl Call for Diff {
    type Reply = Changes;
    fn run(self, session: &Session) -> Result<Changes> {
        let locate = |text: &str| session.read(text, self.cached);
        let with_file = |address: String, file, backwards| {
            let found = locate(&address)?;
            if found.world.parts(&found.place).is_none() {
                return against_file(&found, file, backwards);
            }
            // A file can only be like a project once that is joined.
            let joined = Export {
                addresses: vec![address],
                name: "project.ifc".into(),
                cached: true,
                ..Export::default()
            };
            match (joined.run(session)?.file, backwards) {
                (joined, false) => diff_files(joined, file),
                (joined, true) => diff_files(file, joined),
            }
        };
        match (self.from, self.to) {
            (Side::File(from), Side::File(to)) => diff_files(from, to),
            (Side::Address(from), Side::Address(to)) => addresses(&locate(&from)?, &locate(&to)?),
            (Side::Address(from), Side::File(to)) => with_file(from, to, false),
            (Side::File(from), Side::Address(to)) => with_file(to, from, true),
        }
    }
}
