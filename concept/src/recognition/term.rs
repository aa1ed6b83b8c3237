//! The names that a component answers to, and how alike two components are by name.

use crate::query::Reader;
use crate::{Binding, Concept, ObjectId, Slot, name_parts};
use std::{collections::HashMap, sync::Arc};

// How surely each kind of name stands for its component. Two names that are spelt alike give the
// product of their weights, so two loose names fall below `FAINTEST`: siblings do not match.
const RESPELT: f64 = 0.97;
const LAST_PART: f64 = 0.9;
const SYNONYM: f64 = 0.9;
const TARGET: f64 = 0.8;
const BROADER: f64 = 0.6;
const LAST_WORDS: f64 = 0.55;
const FAINTEST: f64 = 0.45;
/// From this likeness on, two names mean the same thing.
pub(super) const CERTAIN: f64 = 0.7;

/// The fewest letters with which the end of a name can stand for it. Symbols never do.
const SHORTEST_WORD: usize = 3;

/// A name, with every spelling that it answers to and the weight of each.
#[derive(Debug)]
pub(super) struct Term {
    name: String,
    spellings: Vec<(String, f64)>,
}

/// A name without its case and punctuation.
pub(super) fn spelling(name: &str) -> String {
    let letters = name.chars().filter(|letter| letter.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

/// The name and synonyms of a concept.
fn names(concept: &crate::Revision) -> impl Iterator<Item = &String> {
    let synonyms = concept.object.traits().into_iter();
    std::iter::once(&concept.object.name).chain(synonyms.flat_map(|traits| &traits.synonyms))
}

/// Whether a word is a concept's name or one of its synonyms, in any spelling.
pub(super) fn answers_to(concept: &Concept, word: &str) -> bool {
    let word = spelling(word);
    !word.is_empty() && names(concept.revision()).any(|name| spelling(name) == word)
}

impl Term {
    fn new(name: &str) -> Self {
        let mut term = Self {
            name: name.to_owned(),
            spellings: Vec::new(),
        };
        term.add(name, 1.0);
        let last = name_parts(name).last().unwrap_or_default();
        let weight = if name.contains('.') { LAST_PART } else { 1.0 };
        term.add(&last, weight);
        for ((at, letter), before) in last.char_indices().skip(1).zip(last.chars()) {
            let starts_word = (letter.is_uppercase() && before.is_lowercase())
                || (letter.is_alphabetic() && matches!(before, '_' | '-' | ' '));
            if starts_word && last[at..].chars().count() >= SHORTEST_WORD {
                term.add(&last[at..], weight * LAST_WORDS);
            }
        }
        term
    }

    /// A word of a need, with the synonyms that any of the known concepts give it.
    pub(super) fn wanted(word: &str, known: &[Arc<Concept>]) -> Self {
        let mut term = Self::new(word);
        let spelt = spelling(word);
        for concept in known {
            if answers_to(concept, word) {
                term.add_concept(concept, SYNONYM);
            }
            for member in &concept.members {
                let names = || std::iter::once(&member.name).chain(&member.slot.synonyms);
                if names().any(|name| spelling(name) == spelt) {
                    names().for_each(|name| term.add(name, SYNONYM));
                }
            }
        }
        term
    }

    fn of_slot(name: &str, slot: &Slot, reader: &Reader) -> Self {
        let mut term = Self::new(name);
        slot.synonyms.iter().for_each(|s| term.add(s, SYNONYM));
        if let Ok(target) = reader.concepts.get(&Binding::to(slot.target)) {
            term.add_concept(&target, TARGET);
        }
        term
    }

    /// Built-in concepts are left out: that two components are lengths does not make them one.
    fn add_concept(&mut self, concept: &Concept, weight: f64) {
        for (step, ancestor) in concept.lineage.iter().enumerate() {
            let weight = if step == 0 { weight } else { BROADER };
            if !ancestor.namespace.is_library() {
                names(ancestor).for_each(|name| self.add(name, weight));
            }
        }
    }

    fn add(&mut self, name: &str, weight: f64) {
        let spelt = Some(spelling(name)).filter(|spelt| !spelt.is_empty());
        let spelt = spelt.unwrap_or_else(|| name.to_owned());
        match self.spellings.iter_mut().find(|known| known.0 == spelt) {
            Some(known) => known.1 = known.1.max(weight),
            None => self.spellings.push((spelt, weight)),
        }
    }

    pub(super) fn spellings(&self) -> impl Iterator<Item = &str> {
        self.spellings.iter().map(|(spelt, _)| spelt.as_str())
    }

    /// From 0 for unrelated names to 1, which only the very same name reaches.
    pub(super) fn likeness(&self, other: &Self) -> f64 {
        if self.name == other.name {
            return 1.0;
        }
        let shared = self.spellings.iter().filter_map(|(spelt, weight)| {
            let theirs = other.spellings.iter().find(|theirs| theirs.0 == *spelt)?;
            Some(weight * theirs.1 * RESPELT)
        });
        shared.filter(|l| *l >= FAINTEST).fold(0.0, f64::max)
    }
}

/// Works out the term of each component of each concept once.
#[derive(Default)]
pub(super) struct Terms(HashMap<Option<Major>, HashMap<String, Arc<Term>>>);

/// A concept in one of its majors.
type Major = (ObjectId, u32);

impl Terms {
    pub(super) fn of(
        &mut self,
        concept: Option<&Concept>,
        name: &str,
        reader: &Reader,
    ) -> Arc<Term> {
        let key = concept.map(|c| (c.revision().id, c.revision().version.major));
        let terms = self.0.entry(key).or_default();
        if let Some(term) = terms.get(name) {
            return term.clone();
        }
        let term = Arc::new(match concept.and_then(|concept| concept.member(name)) {
            Some(member) => Term::of_slot(name, &member.slot, reader),
            None => Term::new(name),
        });
        terms.insert(name.to_owned(), term.clone());
        term
    }
}
