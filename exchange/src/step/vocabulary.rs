//! The numbered names of entities and types, so that a token need not spell them.

use rustc_hash::FxHashMap;

use super::token::Name;

pub(crate) struct Vocabulary {
    words: Vec<&'static str>,
    capitals: Vec<Box<[u8]>>,
    numbers: FxHashMap<Box<[u8]>, u16>,
}

impl Vocabulary {
    /// Numbers the lines of `list`, from 0.
    pub fn new(list: &'static str) -> Self {
        let words: Vec<_> = list.lines().collect();
        let capitals: Vec<Box<[u8]>> = words
            .iter()
            .map(|word| word.as_bytes().to_ascii_uppercase().into())
            .collect();
        let numbers = capitals.iter().cloned().zip(0..).collect();
        Self {
            words,
            capitals,
            numbers,
        }
    }

    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// The name for a word in any case.
    pub fn name<'a>(&self, word: &'a [u8]) -> Name<'a> {
        self.capitalised(word)
            .or_else(|| self.capitalised(&word.to_ascii_uppercase()))
            .unwrap_or(Name::Spelled(word))
    }

    /// The name for a known word in capitals.
    #[inline]
    pub fn capitalised(&self, word: &[u8]) -> Option<Name<'static>> {
        self.numbers.get(word).map(|&number| Name::Known(number))
    }

    /// The name as its schema spells it.
    pub fn word<'a>(&self, name: Name<'a>) -> &'a str {
        match name {
            Name::Known(number) => self.words.get(usize::from(number)).copied(),
            Name::Spelled(word) => str::from_utf8(word).ok(),
        }
        .unwrap_or("UNKNOWN")
    }

    /// The name as a file spells it.
    #[inline]
    pub fn keyword<'a>(&'a self, name: Name<'a>) -> &'a [u8] {
        match name {
            Name::Known(number) => self
                .capitals
                .get(usize::from(number))
                .map_or(b"UNKNOWN", |word| word),
            Name::Spelled(word) => word,
        }
    }
}
