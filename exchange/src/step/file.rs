//! The arena: every instance of a file as a name and tokens, in one buffer.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::lines::Lines;
use super::token::{Cursor, Name, Term};

const TASK_INSTANCES: u32 = if cfg!(test) { 16 } else { 1 << 14 };

#[derive(Default)]
pub(crate) struct File {
    /// The header entities, encoded like instances, one after another.
    pub header: Vec<u8>,
    pub bytes: Vec<u8>,
    /// Where each instance lies in `bytes`. An empty span is an instance that is not written.
    pub spans: Vec<(u32, u32)>,
    pub lines: Lines,
}

impl File {
    pub fn len(&self) -> u32 {
        self.spans.len() as u32
    }

    /// All indices, in runs that are each worth handing to another core.
    pub fn tasks(&self) -> impl IndexedParallelIterator<Item = Range<u32>> + use<> {
        let count = self.len();
        let firsts = (0..count).into_par_iter().step_by(TASK_INSTANCES as usize);
        firsts.map(move |first| first..count.min(first.saturating_add(TASK_INSTANCES)))
    }

    /// The instance at `index`; one without name or values if there is none.
    #[inline(always)]
    pub fn get(&self, index: u32) -> Instance<'_> {
        let span = self.spans.get(index as usize);
        Instance::new(
            span.and_then(|&(start, end)| self.bytes.get(start as usize..end as usize))
                .unwrap_or(&[]),
        )
    }

    /// The instance that `term` refers to; one without name or values if it is no reference.
    pub fn follow(&self, term: Term) -> Instance<'_> {
        self.get(term.target().unwrap_or(super::token::NOWHERE))
    }

    pub fn holds(&self, index: u32) -> bool {
        self.spans
            .get(index as usize)
            .is_some_and(|(start, end)| start < end)
    }

    pub fn line(&self, index: u32) -> u32 {
        self.lines.of(index)
    }

    /// Makes room for an instance that `put` gives later.
    pub fn reserve(&mut self) -> u32 {
        self.spans.push((0, 0));
        self.len() - 1
    }

    /// Gives an instance its name and values, which end with their `End`.
    pub fn put(&mut self, index: u32, encoded: &[u8]) {
        let start = self.bytes.len() as u32;
        self.bytes.extend_from_slice(encoded);
        if let Some(span) = self.spans.get_mut(index as usize) {
            *span = (start, self.bytes.len() as u32);
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Instance<'a> {
    pub name: Name<'a>,
    pub values: Cursor<'a>,
}

impl<'a> Instance<'a> {
    #[inline(always)]
    pub fn new(encoded: &'a [u8]) -> Self {
        let mut values = Cursor(encoded);
        Self {
            name: values.name().unwrap_or(Name::COMPLEX),
            values,
        }
    }

    /// The instances that are encoded one after another in `bytes`, each with its own bytes.
    pub fn each(mut bytes: &'a [u8]) -> impl Iterator<Item = (Self, &'a [u8])> {
        std::iter::from_fn(move || {
            let instance = Self::new(bytes);
            let mut rest = instance.values;
            rest.by_ref().for_each(drop);
            rest.token()?;
            let own = &bytes[..bytes.len() - rest.0.len()];
            bytes = rest.0;
            Some((instance, own))
        })
    }

    /// The value at `position`; null if there is none.
    #[inline]
    pub fn at(mut self, position: usize) -> Term<'a> {
        self.values.nth(position).unwrap_or(Term::NULL)
    }

    pub fn text(self, position: usize) -> Option<Cow<'a, str>> {
        self.at(position).text()
    }

    #[inline]
    pub fn targets(self) -> impl Iterator<Item = u32> + use<'a> {
        Term(self.values.0).targets()
    }
}
