//! Ranks individuals for a need, which is a query whose names are read loosely and whose
//! conditions can be nearly met.

use super::Match;
use super::term::{CERTAIN, Term, Terms, answers_to};
use crate::query::{
    Facet, Filter, Found, Key, Matcher, Operand, Operator, Query, Reader, held, is_inherited,
    significant,
};
use crate::{Binding, Concept, Place, Reference, Result, Revision, Value, component_name};
use std::{collections::HashMap, sync::Arc};

/// Exact fits score above this, and near misses below.
const EXACT: f64 = 0.9;
/// The most that a condition counts when a number misses it.
const CLOSEST: f64 = 0.95;
/// The most that a condition counts when a text misses it, or a concept is too broad.
const OTHER: f64 = 0.5;

#[derive(Clone, Debug, Default)]
pub struct Ranking {
    /// Exact fits, then near misses, best first.
    pub matches: Vec<Match>,
    /// The names of the need that no candidate has, with the nearest real ones.
    pub warnings: Vec<String>,
}

/// How one individual stands to one condition.
struct Outcome {
    met: bool,
    /// How near it comes, or if the condition is met, how sure its name is.
    share: f64,
    reason: Option<String>,
}

struct Need<'a> {
    matcher: Matcher<'a>,
    known: Vec<Arc<Concept>>,
    wanted: HashMap<String, Arc<Term>>,
    terms: Terms,
    /// The values that each filter has been held against, by its place in the text.
    seen: HashMap<usize, Vec<Found>>,
}

/// Ranks `candidates` for a need. `concepts` are those of their namespaces, those that these
/// extend, and any others whose synonyms should count. Addresses are looked up at `from`.
pub fn rank_individuals(
    need: &Query,
    reader: &Reader,
    from: &Place,
    concepts: &[Reference],
    candidates: &[Arc<Revision>],
) -> Result<Ranking> {
    let load = |concept: &Reference| reader.concepts.get(&Binding::to(*concept)).ok();
    let known: Vec<_> = concepts.iter().filter_map(load).collect();
    let names: Vec<&str> = known.iter().map(|concept| concept.name()).collect();
    let query = with_real_classes(need, &known);
    let mut need = Need {
        matcher: Matcher::new(&query, reader, from, &names)?,
        known,
        wanted: HashMap::new(),
        terms: Terms::default(),
        seen: HashMap::new(),
    };
    let query = need.matcher.query.clone();
    let mut ranking = Ranking::default();
    for candidate in candidates {
        let mut answers = Vec::new();
        for group in &query.groups {
            answers.extend(need.answer(group, candidate)?);
        }
        let best = answers
            .into_iter()
            .max_by(|a, b| a.score.total_cmp(&b.score));
        ranking.matches.extend(best.filter(|best| best.score > 0.0));
    }
    for filter in query.filters() {
        let seen = need.seen.remove(&filter.condition.at).unwrap_or_default();
        need.matcher.check_unit(filter, &seen)?;
        if seen.is_empty() {
            let warning = reader.unknown(&filter.path, candidates)?;
            ranking.warnings.extend(warning);
        }
    }
    ranking.matches.sort_by(|a, b| b.score.total_cmp(&a.score));
    Ok(ranking)
}

/// The query with each class replaced by all the concepts that answer to its name.
fn with_real_classes(need: &Query, known: &[Arc<Concept>]) -> Query {
    let real = |facet: &Facet| {
        let Facet::Class { not, name, at } = facet else {
            return vec![facet.clone()];
        };
        let alike = known.iter().filter(|concept| answers_to(concept, name));
        let alike = alike.map(|concept| Facet::Class {
            not: *not,
            name: concept.name().to_owned(),
            at: *at,
        });
        let alike: Vec<Facet> = alike.collect();
        if alike.is_empty() {
            vec![facet.clone()]
        } else {
            alike
        }
    };
    let mut query = need.clone();
    for group in &mut query.groups {
        *group = group.iter().flat_map(real).collect();
    }
    query
}

impl Need<'_> {
    fn answer(&mut self, group: &[Facet], object: &Arc<Revision>) -> Result<Option<Match>> {
        let mut outcomes = Vec::new();
        let filters = match (
            self.matcher.remaining(group, object),
            self.too_broad(group, object),
        ) {
            (Some(filters), _) => filters,
            (None, None) => return Ok(None),
            (None, reason) => {
                outcomes.push(Outcome {
                    met: false,
                    share: OTHER,
                    reason,
                });
                group.iter().filter_map(Facet::filter).collect()
            }
        };
        for filter in filters {
            outcomes.push(self.outcome(filter, object)?);
        }
        let fits = outcomes.iter().all(|outcome| outcome.met);
        let mean = match outcomes.len() {
            0 => 1.0,
            all => outcomes.iter().map(|one| one.share).sum::<f64>() / all as f64,
        };
        let score = if fits {
            EXACT + (1.0 - EXACT) * mean
        } else {
            EXACT * mean
        };
        outcomes.sort_by_key(|outcome| outcome.met);
        outcomes.dedup_by(|a, b| a.reason == b.reason);
        Ok(Some(Match {
            object: object.clone(),
            score: significant(score),
            fits,
            renames: Vec::new(),
            reasons: outcomes.into_iter().filter_map(|one| one.reason).collect(),
        }))
    }

    /// Says so if the individual's concept is broader than one that the need asks for.
    fn too_broad(&self, group: &[Facet], object: &Revision) -> Option<String> {
        let concept = self.matcher.reader.concepts.of(&object.object)?;
        let narrower = |wanted: &str| {
            let mut named = self.known.iter().filter(|known| known.name() == wanted);
            wanted != concept.name() && named.any(|known| known.is_a(concept.revision().id))
        };
        group.iter().find_map(|facet| match facet {
            Facet::Class {
                not: false, name, ..
            } if !object.deleted && narrower(name) => Some(format!(
                "its concept {} is broader than {name}",
                concept.name()
            )),
            _ => None,
        })
    }

    fn outcome(&mut self, filter: &Filter, object: &Revision) -> Result<Outcome> {
        let mut readings = Vec::new();
        if self.matcher.values(filter, object)?.is_empty() {
            let words: Option<Vec<&str>> = filter.path.keys.iter().map(Key::name).collect();
            for (likeness, names) in self.readings(object, &words.unwrap_or_default())? {
                let mut reading = filter.clone();
                reading.path.text = names.join(".");
                reading.path.keys = names.into_iter().map(Key::Name).collect();
                readings.push((likeness, reading));
            }
        }
        let mut outcomes = Vec::new();
        for (likeness, reading) in &readings {
            outcomes.push(self.hold(reading, filter, *likeness, object)?);
        }
        // A negation must hold for every reading; anything else, for one.
        let order =
            |a: &Outcome, b: &Outcome| (a.met.cmp(&b.met)).then(a.share.total_cmp(&b.share));
        let chosen = match filter.condition.negated {
            true => outcomes.into_iter().min_by(order),
            false => outcomes.into_iter().max_by(order),
        };
        chosen.map_or_else(|| self.hold(filter, filter, 1.0, object), Ok)
    }

    fn hold(
        &mut self,
        reading: &Filter,
        typed: &Filter,
        likeness: f64,
        object: &Revision,
    ) -> Result<Outcome> {
        let values = self.matcher.values(reading, object)?;
        let met = self.matcher.passes(reading, object)?;
        let (read, wanted) = (&reading.path.text, &typed.path.text);
        let (share, reason) = match met {
            true => (
                if likeness >= CERTAIN { 1.0 } else { likeness },
                (read != wanted).then(|| format!("{wanted} read as {read}")),
            ),
            false => {
                let mut misses = Vec::new();
                for found in &values {
                    misses.push(miss(found, reading, self.matcher.reader)?);
                }
                let nearest = misses.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
                let (share, words) = nearest.unwrap_or((0.0, format!("has no {wanted}")));
                (share, Some(words))
            }
        };
        let seen = self.seen.entry(typed.condition.at).or_default();
        seen.extend(values);
        Ok(Outcome { met, share, reason })
    }

    /// The paths of an object that some words most likely mean, as names of components. A
    /// component that its concept declares counts even without a value, so that an empty `b` is
    /// never made up for by `B`.
    fn readings(&mut self, object: &Revision, words: &[&str]) -> Result<Vec<(f64, Vec<String>)>> {
        let reader = self.matcher.reader;
        let (concept, kind) = (reader.concepts.of(&object.object), reader.type_of(object)?);
        let concept = concept.as_deref();
        let mut names: Vec<&str> = held(object, concept).map(|(name, _)| name).collect();
        names.extend((concept.iter().flat_map(|c| &c.members)).map(|member| &*member.name));
        let inherited = kind.iter().flat_map(|kind| &kind.object.components);
        names.extend(
            inherited
                .map(|held| &*held.name)
                .filter(|name| is_inherited(name)),
        );
        names.sort_unstable();
        names.dedup();
        let mut readings = Vec::new();
        for split in 1..=words.len() {
            let (first, rest) = words.split_at(split);
            let wanted = self.wanted.entry(component_name(first));
            let wanted =
                wanted.or_insert_with_key(|word| Arc::new(Term::wanted(word, &self.known)));
            let wanted = wanted.clone();
            for name in &names {
                let likeness = wanted.likeness(&self.terms.of(concept, name, reader));
                if likeness == 0.0 {
                    continue;
                }
                let start = vec![(*name).to_owned()];
                if rest.is_empty() {
                    readings.push((likeness, start));
                    continue;
                }
                // Several targets are of one kind as a rule, so the first speaks for them.
                let links = reader.values(object, &[Key::Name((*name).to_owned())])?;
                let link = links
                    .first()
                    .map_or(Ok(None), |link| reader.target(&link.value))?;
                let further = link.map_or(Ok(Vec::new()), |link| self.readings(&link, rest))?;
                for (further, more) in further {
                    readings.push((likeness * further, [start.clone(), more].concat()));
                }
            }
            // `product.rating` is not the object's own rating just because it has no product.
            if names.contains(&component_name(first).as_str()) {
                break;
            }
        }
        let best = readings.iter().map(|reading| reading.0).fold(0.0, f64::max);
        readings.retain(|reading| reading.0 == best);
        Ok(readings)
    }
}

/// How near a value comes to a condition that it misses, and the miss in words.
fn miss(found: &Found, filter: &Filter, reader: &Reader) -> Result<(f64, String)> {
    let (condition, path) = (&filter.condition, &filter.path);
    let shown = match reader.target(&found.value)? {
        Some(target) => target.object.label().to_owned(),
        None => found.value.words(reader.world()),
    };
    let plain = format!("{path} is {shown}, and the need is {}", filter.text);
    let (Operand::Literal(given), false) = (&condition.operand, condition.negated) else {
        return Ok((OTHER / 2.0, plain));
    };
    let Some((held, wanted)) = given.against(found) else {
        let alike = strsim::normalized_levenshtein(&shown, &given.text);
        let words = match condition.operator {
            Operator::Equal => format!("{path} is {shown}, not {}", given.text),
            _ => plain,
        };
        return Ok((OTHER * (1.0 + alike) / 2.0, words));
    };
    let unit = match (&given.quantity, &found.unit, &found.value) {
        (Some(given), ..) => format!(" {}", given.unit),
        (_, Some(unit), _) => format!(" {unit}"),
        (.., Value::Quantity(held)) => format!(" {}", held.unit),
        _ => String::new(),
    };
    let gap = (held - wanted).abs();
    let brief = |number: f64| format!("{number:.5e}").parse().unwrap_or(number);
    let words = match given.order(found).is_some_and(|order| order.is_eq()) {
        true => "right at the limit".to_owned(),
        false if held < wanted => format!("{}{unit} short", brief(gap)),
        false => format!("{}{unit} over", brief(gap)),
    };
    let off = gap / held.abs().max(wanted.abs()).max(f64::MIN_POSITIVE);
    Ok((
        CLOSEST * (1.0 - off / 2.0).powi(4),
        format!("{path} is {}{unit}, {words}", brief(held)),
    ))
}
