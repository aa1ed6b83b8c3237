//! Turns each `#id` of a file that has been read into the index of its instance.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::token::{Cursor, NOWHERE, Token, redirect};
use super::{Fault, File, Instance};

/// From `#id` to index: a table for the ids that are dense enough, a map for the rest.
pub(super) struct Ids {
    dense: Vec<u32>,
    sparse: FxHashMap<u64, u32>,
}

impl Ids {
    /// For a text of so many bytes. Room that is never touched costs nothing.
    pub fn new(bytes: usize) -> Self {
        Self {
            dense: Vec::with_capacity(bytes / 8),
            sparse: FxHashMap::default(),
        }
    }

    /// Gives an id its index. Returns the one that it had, if any.
    #[inline]
    pub fn define(&mut self, id: u64, index: u32) -> Option<u32> {
        let entry = match usize::try_from(id) {
            Ok(id) if id < self.dense.capacity() => {
                self.dense.resize(self.dense.len().max(id + 1), NOWHERE);
                &mut self.dense[id]
            }
            _ => self.sparse.entry(id).or_insert(NOWHERE),
        };
        Some(std::mem::replace(entry, index)).filter(|&first| first != NOWHERE)
    }

    #[inline]
    fn index(&self, id: u64) -> u32 {
        let dense = usize::try_from(id).ok().and_then(|id| self.dense.get(id));
        dense
            .or_else(|| self.sparse.get(&id))
            .copied()
            .unwrap_or(NOWHERE)
    }
}

/// A run of a file's instances: how many bytes, and where in those each
/// reference starts.
pub(super) struct Stretch {
    pub bytes: usize,
    pub references: Vec<u32>,
}

/// The stretches make up the file. Warns of each reference that leads nowhere, and takes it out.
pub(super) fn resolve(file: &mut File, stretches: Vec<Stretch>, ids: &Ids) -> Vec<Fault> {
    let (mut rest, mut start) = (&mut file.bytes[..], 0);
    let place = |stretch: Stretch| {
        start += stretch.bytes as u32;
        let bytes = rest.split_off_mut(..stretch.bytes)?;
        Some((start - stretch.bytes as u32, bytes, stretch.references))
    };
    let places: Vec<_> = stretches.into_iter().filter_map(place).collect();
    let resolve = |(start, bytes, references): (u32, &mut [u8], Vec<u32>)| {
        let id = |&at: &u32| match Cursor(&bytes[at as usize..]).token() {
            Some(Token::Ref(id)) => id,
            _ => u64::MAX,
        };
        // Looked up in a pass of their own, the ids of a shuffled file miss the caches together.
        let targets: Vec<u64> = references.iter().map(id).collect();
        let indices: Vec<u32> = targets.iter().map(|&id| ids.index(id)).collect();
        let mut dangling = Vec::new();
        for ((at, id), index) in references.into_iter().zip(targets).zip(indices) {
            redirect(&mut bytes[at as usize..], index);
            if index == NOWHERE {
                dangling.push((start + at, id));
            }
        }
        dangling
    };
    let dangling: Vec<_> = places.into_par_iter().flat_map_iter(resolve).collect();
    let owner = |at| file.spans.partition_point(|span| span.1 <= at) as u32;
    let mut owners: Vec<u32> = dangling.iter().map(|&(at, _)| owner(at)).collect();
    let warn = |(&owner, (_, id)): (&u32, (u32, u64))| {
        let message = format!("#{id} is referred to but not defined; the reference is dropped");
        Fault::new(file.line(owner), message)
    };
    let warnings = owners.iter().zip(dangling).map(warn).collect();
    owners.dedup();
    owners.into_iter().for_each(|owner| mend(file, owner));
    warnings
}

/// Takes the references that lead nowhere out of an instance's lists, and blanks the others.
fn mend(file: &mut File, owner: u32) {
    let (start, end) = &mut file.spans[owner as usize];
    let bytes = &mut file.bytes[*start as usize..*end as usize];
    let instance = Instance::new(bytes);
    let (mut values, mut mended, mut depth) = (instance.values, Vec::new(), 0);
    instance.name.put(&mut mended);
    while let Some((token, spelled)) = values.spelled() {
        depth += i32::from(matches!(token, Token::List | Token::Typed(_)));
        depth -= i32::from(token == Token::End);
        if token != Token::Ref(NOWHERE.into()) {
            mended.extend_from_slice(spelled);
        } else if depth == 0 {
            Token::Null.put(&mut mended);
        }
    }
    bytes[..mended.len()].copy_from_slice(&mended);
    *end = *start + mended.len() as u32;
}
