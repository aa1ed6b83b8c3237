//! Brings the instances of a scattered file together. Where its lines are in no order, every
//! reference misses the processor's caches, and each pass over it takes several times as long.
//!
//! The instances are copied breadth first from those that nothing refers to. Loads that miss are
//! made in runs that do not depend on each other, so that the processor waits for many at once.

use std::hint::black_box;
use std::ops::Range;

use rayon::prelude::*;

use super::token::{Token, redirect};
use super::{File, Instance};

/// A file with fewer instances fits the caches in any order.
const FEW: u32 = if cfg!(test) { 32 } else { 1 << 16 };
/// A reference is near if it leads within this many instances of itself or of the one before.
const NEAR: u32 = FEW / 16;
const SAMPLES: u32 = FEW / 32;
/// How many instances are copied in one round, by one task of it, and in one run of that.
const ROUND: usize = FEW as usize;
const TASK: usize = ROUND / 16;
const RUN: usize = 64;

/// The same instances, with each near those that it refers to.
pub(crate) fn arranged(file: File) -> File {
    if file.len() < FEW || !is_scattered(&file) {
        return file;
    }
    let count = file.spans.len();
    let mut queue = Queue::new(count);
    queue.extend(roots(&file));
    let mut bytes = vec![0; file.bytes.len()];
    let (mut spans, mut rest) = (Vec::with_capacity(count), &mut bytes[..]);
    while spans.len() < count {
        let tasks = queue.round(spans.len()).par_chunks(TASK);
        let mut copies: Vec<_> = tasks.map(|olds| Copying::new(&file, olds)).collect();
        let mut end = spans.last().map_or(0, |&(_, end)| end);
        for copy in &mut copies {
            let first = end;
            for (from, to) in &copy.spans {
                spans.push((end, end + (to - from)));
                end += to - from;
            }
            let room = rest.split_off_mut(..(end - first) as usize);
            copy.bytes = room.unwrap_or_default();
        }
        copies.par_iter_mut().for_each(|copy| copy.fill(&file));
        let references = copies.iter().flat_map(|copy| &copy.references);
        queue.extend(references.map(|&(_, target)| target));
        copies
            .into_par_iter()
            .for_each(|copy| copy.redirect(&queue.places));
    }
    File {
        header: file.header,
        bytes,
        spans,
        lines: file.lines.moved(queue.olds),
    }
}

fn is_scattered(file: &File) -> bool {
    let firsts = (0..file.len()).step_by((file.len() / SAMPLES) as usize);
    let (mut near, mut far) = (0, 0);
    for first in firsts {
        let mut before = first;
        for index in first..first + 16 {
            if let Some(target) = file.get(index).targets().last() {
                match target.abs_diff(index).min(target.abs_diff(before)) {
                    ..=NEAR => near += 1,
                    _ => far += 1,
                }
                before = target;
            }
        }
    }
    far > 2 * near
}

/// The instances that nothing refers to. Those that list the same instance first, such as the
/// relationships of one object, stand together.
fn roots(file: &File) -> impl Iterator<Item = u32> {
    let mark = |mut referred: Marks, own: Range<u32>| {
        for index in own {
            for target in file.get(index).targets() {
                referred.mark(target);
            }
        }
        referred
    };
    let least = file.tasks().len() / rayon::current_num_threads();
    let blank = || Marks::new(file.spans.len());
    let shares = file.tasks().with_min_len(least / 2).fold(blank, mark);
    let referred = shares.reduce(blank, Marks::joined);
    let listed = |index| {
        file.get(index)
            .values
            .find_map(|v| v.items().next()?.target())
    };
    let mut roots: Vec<_> = file
        .tasks()
        .flat_map_iter(|own| own.filter(|&index| !referred.has(index)))
        .map(|index| (listed(index), index))
        .collect();
    roots.par_sort_unstable();
    roots.into_iter().map(|(_, index)| index)
}

/// A bit for each instance, which fits a core's own cache.
struct Marks(Vec<u64>);

impl Marks {
    fn new(count: usize) -> Self {
        Self(vec![0; count.div_ceil(64)])
    }

    fn has(&self, index: u32) -> bool {
        self.0[index as usize / 64] >> (index % 64) & 1 == 1
    }

    fn mark(&mut self, index: u32) {
        self.0[index as usize / 64] |= 1 << (index % 64);
    }

    fn joined(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(other.0).for_each(|(a, b)| *a |= b);
        self
    }
}

/// The instances that have been met, in their new order.
struct Queue {
    olds: Vec<u32>,
    /// The new index of each old one that has been met.
    places: Vec<u32>,
    met: Marks,
    /// All below this old index have been met.
    swept: u32,
}

impl Queue {
    fn new(count: usize) -> Self {
        Self {
            olds: Vec::with_capacity(count),
            places: vec![0; count],
            met: Marks::new(count),
            swept: 0,
        }
    }

    fn extend(&mut self, all: impl Iterator<Item = u32>) {
        all.for_each(|old| {
            if !self.met.has(old) {
                self.met.mark(old);
                self.places[old as usize] = self.olds.len() as u32;
                self.olds.push(old);
            }
        });
    }

    /// The next to copy after so many. What only cycles lead to is found by a sweep.
    fn round(&mut self, done: usize) -> &[u32] {
        while self.olds.len() == done {
            self.extend(std::iter::once(self.swept));
            self.swept += 1;
        }
        &self.olds[done..self.olds.len().min(done + ROUND)]
    }
}

/// One task's instances on their way.
struct Copying<'a> {
    /// Where they lie in the old file.
    spans: Vec<(u32, u32)>,
    bytes: &'a mut [u8],
    /// Where each reference starts in `bytes`, and its old target.
    references: Vec<(u32, u32)>,
}

impl Copying<'_> {
    fn new(file: &File, olds: &[u32]) -> Self {
        Self {
            spans: olds.iter().map(|&old| file.spans[old as usize]).collect(),
            bytes: &mut [],
            references: Vec::with_capacity(2 * olds.len()),
        }
    }

    fn fill(&mut self, file: &File) {
        let old = |&(start, end): &(u32, u32)| &file.bytes[start as usize..end as usize];
        let mut end = 0;
        for run in self.spans.chunks(RUN) {
            let ends = run.iter().map(old).map(|old| (old.first(), old.last()));
            black_box(ends.fold(0, |all, (a, b)| all ^ a.unwrap_or(&0) ^ b.unwrap_or(&0)));
            for old in run.iter().map(old) {
                self.bytes[end..][..old.len()].copy_from_slice(old);
                end += old.len();
                let mut values = Instance::new(old).values;
                while let Some((token, spelled)) = values.spelled() {
                    if let Token::Ref(target) = token {
                        let at = end - values.0.len() - spelled.len();
                        self.references.push((at as u32, target as u32));
                    }
                }
            }
        }
    }

    fn redirect(mut self, places: &[u32]) {
        for (_, target) in &mut self.references {
            *target = places[*target as usize];
        }
        for (at, target) in self.references {
            redirect(&mut self.bytes[at as usize..], target);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Vocabulary, read};
    use super::*;

    /// Instance `n` has `n` as its first value, and stands on a line that a shuffle gives it.
    fn shuffled(count: u64, targets: impl Fn(u64) -> Vec<u64>) -> File {
        let mut all: Vec<u64> = (1..=count).collect();
        all.sort_by_key(|n| xxhash_rust::xxh3::xxh3_64(&n.to_le_bytes()));
        let line = |n: &u64| {
            let targets: Vec<_> = targets(*n).iter().map(|to| format!("#{to}")).collect();
            format!("#{n}=A({n},'text',({}));\n", targets.join(","))
        };
        let data: String = all.iter().map(line).collect();
        let text = format!("ISO-10303-21;HEADER;ENDSEC;DATA;\n{data}ENDSEC;END-ISO-10303-21;");
        read(text.as_bytes(), &Vocabulary::new("")).unwrap().0
    }

    fn content(file: &File) -> Vec<(u32, Vec<u64>)> {
        let number = |index| file.get(index).at(0).number().unwrap() as u64;
        let one = |index| {
            let all = std::iter::once(index).chain(file.get(index).targets());
            (file.line(index), all.map(number).collect())
        };
        let mut all: Vec<_> = (0..file.len()).map(one).collect();
        all.sort();
        all
    }

    #[test]
    fn trees_chains_and_cycles_keep_their_content_and_come_together() {
        let shapes: [fn(u64) -> Vec<u64>; 3] = [
            |n| (2 * n..=999).take(2).collect(),
            |n| (n + 1..=999).take(1).collect(),
            |n| vec![n, if n % 9 == 0 { n - 8 } else { n + 1 }],
        ];
        for shape in shapes {
            let file = shuffled(999, shape);
            assert!(is_scattered(&file));
            let before = content(&file);
            let file = arranged(file);
            assert!(!is_scattered(&file));
            assert_eq!(content(&file), before);
        }
    }
}
