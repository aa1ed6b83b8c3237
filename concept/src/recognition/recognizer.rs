//! Ranks concepts by how much of an individual's network of components they account for.

use super::Match;
use super::term::{CERTAIN, Term, Terms, spelling};
use crate::query::{Reader, is_inherited};
use crate::{Base, Binding, Concept, Limits, Member, Reference, Result, Revision, Slot, Value};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// The most references that are followed in a row. Beyond them the network is taken to fit.
const DEEPEST_NETWORK: usize = 64;
/// The most names that one reason lists.
const MOST_LISTED: usize = 8;
/// The most of a score that unused optional components take, however many a concept has.
const OPTIONAL: f64 = 0.25;
/// What is left of a value's fit when it is of the right kind but beyond the limits.
const BEYOND_LIMITS: f64 = 0.25;
/// What is left of a score if the concept would not take the individual as it is. Unused
/// optional components never cost more than this.
const HINDERED: f64 = 1.0 - OPTIONAL;
/// The most that a link counts whose target fits a concept without being an individual of it.
const LOOKALIKE: f64 = 0.9;

/// Ranks a fixed set of concepts for one individual after another.
pub struct Recognizer<'a> {
    reader: &'a Reader<'a>,
    candidates: Vec<Arc<Profile>>,
    /// How many candidates have a component of each spelling. A rare one says more.
    frequency: HashMap<String, usize>,
    terms: Terms,
    profiles: HashMap<Reference, Option<Arc<Profile>>>,
    /// The scores of linked individuals against the targets of components.
    linked: HashMap<(Reference, Reference), f64>,
}

/// A concept, with its members indexed by the spellings that they answer to.
struct Profile {
    concept: Arc<Concept>,
    binding: Binding,
    terms: Vec<Arc<Term>>,
    index: HashMap<String, Vec<usize>>,
}

/// One of an individual's components, held against one member of a concept.
struct Pair {
    component: usize,
    member: usize,
    likeness: f64,
    verdict: Verdict,
}

struct Verdict {
    fit: f64,
    /// Why the member would not take the value as it is.
    objection: Option<String>,
    /// The objection is to a plain value, which no retyping of another individual can lift.
    refused: bool,
}

struct Assessment {
    found: Match,
    /// How many ranges and choices the values meet, which settles ties.
    limits_met: usize,
    lineage: usize,
}

impl<'a> Recognizer<'a> {
    /// Properties among `concepts`, and any that are not available, are passed over.
    pub fn new(reader: &'a Reader<'a>, concepts: &[Reference]) -> Self {
        let mut new = Self {
            reader,
            candidates: Vec::new(),
            frequency: HashMap::new(),
            terms: Terms::default(),
            profiles: HashMap::new(),
            linked: HashMap::new(),
        };
        let mut seen = HashSet::new();
        for concept in concepts.iter().filter(|c| seen.insert(c.object)) {
            if let Some(profile) = new.profile(*concept) {
                for member in &profile.concept.members {
                    *new.frequency.entry(spelling(&member.name)).or_default() += 1;
                }
                new.candidates.push(profile);
            }
        }
        new
    }

    /// The concepts that account for anything of the individual, best first.
    pub fn rank(&mut self, individual: &Revision) -> Result<Vec<Match>> {
        let mut ranked = Vec::new();
        for profile in self.candidates.clone() {
            ranked.push(self.assess(individual, &profile, 0)?);
        }
        ranked.retain(|one| one.found.score > 0.0);
        ranked.sort_by(|a, b| {
            (b.found.score.total_cmp(&a.found.score))
                .then((b.limits_met, a.lineage).cmp(&(a.limits_met, b.lineage)))
                .then_with(|| a.found.object.object.name.cmp(&b.found.object.object.name))
        });
        Ok(ranked.into_iter().map(|one| one.found).collect())
    }

    fn profile(&mut self, reference: Reference) -> Option<Arc<Profile>> {
        let (reader, terms) = (self.reader, &mut self.terms);
        let build = || {
            let binding = Binding::to(reference);
            let concept = reader.concepts.get(&binding).ok()?;
            if concept.base.is_some_and(|base| base != Base::Thing) {
                return None;
            }
            let term = |member: &Member| terms.of(Some(&concept), &member.name, reader);
            let terms: Vec<_> = concept.members.iter().map(term).collect();
            let mut index = HashMap::<String, Vec<usize>>::new();
            for (member, term) in terms.iter().enumerate() {
                for spelt in term.spellings() {
                    index.entry(spelt.to_owned()).or_default().push(member);
                }
            }
            Some(Arc::new(Profile {
                concept,
                binding,
                terms,
                index,
            }))
        };
        self.profiles.entry(reference).or_insert_with(build).clone()
    }

    fn weight(&self, name: &str) -> f64 {
        let having = self.frequency.get(&spelling(name)).copied().unwrap_or(0);
        // What no candidate has cannot tell them apart, so it counts as little as what all have.
        let all = self.candidates.len().max(1);
        (all as f64 / if having == 0 { all } else { having } as f64).ln_1p()
    }

    /// The score is the weight of what matches, over that of all that the individual has and all
    /// that the concept requires.
    fn assess(&mut self, object: &Revision, profile: &Profile, depth: usize) -> Result<Assessment> {
        let concept = self.reader.concepts.of(&object.object);
        let kind = self.reader.type_of(object)?;
        let mut components: Vec<(&str, &Value)> = (object.object.components.iter())
            .map(|c| {
                (
                    concept.as_ref().map_or(&*c.name, |k| k.name_of(c)),
                    &c.value,
                )
            })
            .collect();
        // What its type has can fill a member, but is not held against a concept that lacks it.
        let own = components.len();
        for inherited in kind.iter().flat_map(|kind| &kind.object.components) {
            if is_inherited(&inherited.name) && object.object.component(&inherited.name).is_none() {
                components.push((&inherited.name, &inherited.value));
            }
        }
        let pairs = self.pair(&components, concept.as_deref(), profile, depth)?;

        let members = &profile.concept.members;
        let (mut matched, mut total, mut limits_met) = (0.0, 0.0, 0);
        let (mut names, mut objections) = (Vec::new(), Vec::new());
        for pair in &pairs {
            let (name, member) = (components[pair.component].0, &members[pair.member]);
            let weight = self.weight(&member.name);
            matched += weight * pair.likeness * pair.verdict.fit;
            total += weight;
            match &pair.verdict.objection {
                Some(objection) => objections.push(format!("{name}: {objection}")),
                None if name == member.name => names.push(name.to_owned()),
                None => names.push(format!("{name} as {}", member.name)),
            }
            let limited = member.slot.limits != Limits::default();
            limits_met += usize::from(limited && pair.verdict.objection.is_none());
        }
        let (mut lacking, mut extras) = (Vec::new(), Vec::new());
        let (used, mut unused) = (total, 0.0);
        for (at, member) in members.iter().enumerate() {
            if pairs.iter().all(|pair| pair.member != at) {
                let required = member.slot.count.min > 0 && member.slot.default.is_none();
                if required {
                    total += self.weight(&member.name);
                    lacking.push(member.name.clone());
                } else {
                    unused += self.weight(&member.name);
                }
            }
        }
        for (at, (name, _)) in components.iter().enumerate().take(own) {
            if pairs.iter().all(|pair| pair.component != at) {
                total += self.weight(name);
                extras.push((*name).to_owned());
            }
        }
        let renames = (pairs.iter().filter(|pair| pair.component < own))
            .map(|pair| (components[pair.component].0, &members[pair.member].name))
            .filter(|(held, declared)| held != declared)
            .map(|(held, declared)| (held.to_owned(), declared.clone()))
            .collect();
        let fits = objections.is_empty() && lacking.is_empty();
        let mut reasons = Vec::from_iter(listed("has", &names));
        reasons.extend(objections);
        reasons.extend(listed("lacks", &lacking));
        reasons.extend(listed("would keep as extras", &extras));
        let usage = 1.0 - OPTIONAL * unused / (used + unused).max(f64::MIN_POSITIVE);
        let hindrance = if fits { 1.0 } else { HINDERED };
        let score = usage * hindrance * matched / total.max(f64::MIN_POSITIVE);
        Ok(Assessment {
            found: Match {
                object: profile.concept.revision().clone(),
                score: crate::query::significant(score),
                fits,
                reasons,
                renames,
            },
            limits_met,
            lineage: profile.concept.lineage.len(),
        })
    }

    /// Gives each component at most one member and each member at most one component.
    fn pair(
        &mut self,
        components: &[(&str, &Value)],
        concept: Option<&Concept>,
        profile: &Profile,
        depth: usize,
    ) -> Result<Vec<Pair>> {
        let mut pairs = Vec::new();
        for (component, (name, value)) in components.iter().enumerate() {
            let term = self.terms.of(concept, name, self.reader);
            let near = term.spellings().filter_map(|s| profile.index.get(s));
            let mut near: Vec<usize> = near.flatten().copied().collect();
            near.sort_unstable();
            near.dedup();
            for member in near {
                let likeness = term.likeness(&profile.terms[member]);
                if likeness == 0.0 {
                    continue;
                }
                let slot = &profile.concept.members[member].slot;
                let verdict = self.judge(value, slot, &profile.binding, depth)?;
                // A loose name with a value that does not suit it is just another component.
                if likeness >= CERTAIN || !verdict.refused {
                    pairs.push(Pair {
                        component,
                        member,
                        likeness,
                        verdict,
                    });
                }
            }
        }
        let order =
            |pair: &Pair| f64::from(pair.likeness == 1.0) + pair.likeness * pair.verdict.fit;
        pairs.sort_by(|a, b| order(b).total_cmp(&order(a)));
        let (mut used, mut filled) = (HashSet::new(), HashSet::new());
        pairs.retain(|pair| {
            !used.contains(&pair.component)
                && filled.insert(pair.member)
                && used.insert(pair.component)
        });
        pairs.sort_by_key(|pair| pair.component);
        Ok(pairs)
    }

    fn judge(&mut self, value: &Value, slot: &Slot, of: &Binding, depth: usize) -> Result<Verdict> {
        let concepts = &self.reader.concepts;
        let count = value.members().len();
        let Err(error) = concepts.check_value(of, slot, value) else {
            let few = count > 0 && count < slot.count.min as usize;
            return Ok(Verdict {
                fit: if few {
                    count as f64 / f64::from(slot.count.min)
                } else {
                    1.0
                },
                objection: few.then(|| format!("{count} of at least {}", slot.count.min)),
                refused: false,
            });
        };
        let mut links = Vec::new();
        for member in value.members() {
            links.extend(self.reader.target(member)?);
        }
        let counted = slot.count.max.is_none_or(|max| count <= max as usize);
        let target = self.profile(slot.target).filter(|_| counted);
        if let Some(target) = target.filter(|t| links.len() == count && t.concept.base.is_none()) {
            let mut fit = 0.0;
            for link in &links {
                fit += self.follow(link, &target, depth + 1)? / count as f64;
            }
            let name = target.concept.name();
            let objection = format!("not of the concept {name}, but scores {fit:.2} as one");
            return Ok(Verdict {
                fit,
                objection: Some(objection),
                refused: false,
            });
        }
        let base = concepts.get(&of.target(slot)).ok().and_then(|t| t.base);
        let right_kind = |member: &Value| base.map_or(links.len() == count, |b| b.holds(member));
        Ok(Verdict {
            fit: f64::from(value.members().iter().all(right_kind)) * BEYOND_LIMITS,
            objection: Some(error.message),
            refused: true,
        })
    }

    /// How well a linked individual fits the target of a component.
    fn follow(&mut self, link: &Revision, target: &Profile, depth: usize) -> Result<f64> {
        let wanted = target.concept.revision();
        let concept = self.reader.concepts.of(&link.object);
        if concept.is_some_and(|concept| concept.is_a(wanted.id)) {
            return Ok(1.0);
        }
        let key = (link.reference(), target.binding.concept);
        if let Some(score) = self.linked.get(&key) {
            return Ok(*score);
        }
        if depth > DEEPEST_NETWORK {
            return Ok(LOOKALIKE);
        }
        // A circle that comes back to this pair finds it taken to fit, and ends.
        self.linked.insert(key, LOOKALIKE);
        let score = LOOKALIKE * self.assess(link, target, depth)?.found.score;
        self.linked.insert(key, score);
        Ok(score)
    }
}

fn listed(verb: &str, names: &[String]) -> Option<String> {
    let shown = names.chunks(MOST_LISTED).next()?;
    Some(match names.len() - shown.len() {
        0 => format!("{verb} {}", shown.join(", ")),
        more => format!("{verb} {} and {more} more", shown.join(", ")),
    })
}
