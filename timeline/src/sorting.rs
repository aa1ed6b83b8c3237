//! Sorting many things whose keys lie elsewhere in memory, where each look at one misses the caches.

use rayon::prelude::*;
use std::cmp::Ordering;

/// The first bytes of a key, as a number that sorts as they do.
pub(crate) fn start_of(key: impl IntoIterator<Item = u8>) -> [u64; 2] {
    let mut bytes = key.into_iter();
    [(); 2].map(|()| u64::from_be_bytes([(); 8].map(|()| bytes.next().unwrap_or(0))))
}

/// Sorts as `compare` does, which is asked only about those with one `start`.
pub(crate) fn sort_by_starts<T: Send>(
    all: &mut Vec<T>,
    start: impl Fn(&T) -> [u64; 2] + Sync,
    compare: impl Fn(&T, &T) -> Ordering + Sync,
) {
    /// Fewer are not worth waking another thread for.
    const MANY: usize = 4096;
    if all.len() < MANY {
        return all.sort_by(compare);
    }
    let taken = std::mem::take(all).into_par_iter();
    let mut keyed: Vec<_> = taken.map(|one| (start(&one), one)).collect();
    keyed.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| compare(&a.1, &b.1)));
    all.par_extend(keyed.into_par_iter().map(|(_, one)| one));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_differ_early_late_or_in_length_come_in_order() {
        let key = |at: usize| format!("{}{}", "a\0".repeat(at % 12), at * 7919 % 1000).into_bytes();
        let mut all: Vec<_> = (0..10_000).map(key).collect();
        let mut expected = all.clone();
        expected.sort();
        sort_by_starts(&mut all, |key| start_of(key.iter().copied()), Ord::cmp);
        assert_eq!(all, expected);
    }
}
