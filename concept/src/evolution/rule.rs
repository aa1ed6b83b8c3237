//! What a user says should become of the values that do not carry over by themselves.

use super::Moving;
use crate::query::significant;
use crate::{
    Base, Binding, Component, Concept, Context, Error, Input, Place, Quantity, Result, Unit, Value,
    World,
};
use regex::Regex;

/// They apply in this order: split, rename, convert, drop, default.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    splits: Vec<Split>,
    renames: Vec<(String, String)>,
    conversions: Vec<(String, Conversion)>,
    drops: Vec<String>,
    pub(super) defaults: Vec<(String, Input)>,
}

#[derive(Clone, Debug)]
struct Split {
    name: String,
    template: String,
    pattern: Regex,
    parts: Vec<String>,
}

#[derive(Clone, Debug)]
enum Conversion {
    /// Reads the value's words as the new kind.
    Reread,
    /// Gives a bare number this unit, or expresses a quantity in it.
    Unit(String),
    /// Replaces the words that are listed.
    Replace(Vec<(String, String)>),
}

fn pair<'a>(rule: &'a str, example: &str) -> Result<(String, &'a str)> {
    let parts = rule
        .split_once('=')
        .filter(|(name, rest)| !name.is_empty() && !rest.is_empty());
    let (name, rest) = parts.ok_or_else(|| unreadable(rule, example))?;
    Ok((name.trim().to_owned(), rest))
}

fn unreadable(rule: &str, example: &str) -> Error {
    Error::invalid(format!("`{rule}` is not a rule")).hint(format!("write it as {example}"))
}

impl Rules {
    /// `size={width}x{height}`
    pub fn split(&mut self, rule: &str) -> Result<()> {
        const EXAMPLE: &str = "--split 'size={width}x{height}'";
        let (name, template) = pair(rule, EXAMPLE)?;
        let mut pieces = template.split('{');
        let mut pattern = format!("(?s)^{}", regex::escape(pieces.next().unwrap_or_default()));
        let mut parts = Vec::new();
        for piece in pieces {
            let (part, text) = piece
                .split_once('}')
                .ok_or_else(|| unreadable(rule, EXAMPLE))?;
            parts.push(part.trim().to_owned());
            pattern += &format!("(.+?){}", regex::escape(text));
        }
        if parts.is_empty() || parts.iter().any(String::is_empty) {
            return Err(unreadable(rule, EXAMPLE));
        }
        let pattern = Regex::new(&(pattern + "$")).map_err(|_| unreadable(rule, EXAMPLE))?;
        self.splits.push(Split {
            name,
            template: template.to_owned(),
            pattern,
            parts,
        });
        Ok(())
    }

    /// `breedte=width`
    pub fn rename(&mut self, rule: &str) -> Result<()> {
        let (from, to) = pair(rule, "--rename OLD=NEW")?;
        self.renames.push((from, to.trim().to_owned()));
        Ok(())
    }

    /// `width`, `width=mm` or `rating=30:EI30,60:EI60`
    pub fn convert(&mut self, rule: &str) -> Result<()> {
        const EXAMPLE: &str = "--convert width, width=mm or rating=30:EI30,60:EI60";
        let Some((name, how)) = rule.split_once('=') else {
            self.conversions.push((rule.to_owned(), Conversion::Reread));
            return Ok(());
        };
        let replacement = |entry: &str| {
            let (from, to) = entry.split_once(':')?;
            Some((from.trim().to_owned(), to.trim().to_owned()))
        };
        let conversion = match how.split(',').map(replacement).collect() {
            Some(replacements) => Conversion::Replace(replacements),
            None if Unit::parse(how).is_some() => Conversion::Unit(how.to_owned()),
            None => return Err(unreadable(rule, EXAMPLE)),
        };
        self.conversions.push((name.trim().to_owned(), conversion));
        Ok(())
    }

    pub fn drop(&mut self, name: &str) {
        self.drops.push(name.to_owned());
    }

    /// `rating=EI30`
    pub fn default_to(&mut self, rule: &str) -> Result<()> {
        let (name, word) = pair(rule, "--default NAME=VALUE")?;
        self.defaults.push((
            name,
            Input::Word {
                word: word.to_owned(),
            },
        ));
        Ok(())
    }

    /// The components that the rules speak of.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        (self.splits.iter().map(|split| &split.name))
            .chain(self.renames.iter().map(|rule| &rule.0))
            .chain(self.conversions.iter().map(|rule| &rule.0))
            .chain(&self.drops)
            .chain(self.defaults.iter().map(|rule| &rule.0))
            .map(String::as_str)
    }

    /// Unless the individual `moves`, only its extras are touched.
    pub(super) fn apply(
        &self,
        all: &mut Vec<Moving>,
        concept: &Concept,
        moves: bool,
        world: &dyn World,
    ) -> Result<()> {
        let is = |one: &Moving, name: &str| {
            let renamed = one
                .member
                .as_ref()
                .is_some_and(|member| member.name == name);
            (moves || one.component.extra) && (one.component.name == name || renamed)
        };
        let free = |all: &[Moving], name: &str| match all.iter().any(|m| m.component.name == name) {
            true => Err(Error::invalid(format!("{name} has a value already"))
                .hint("unset one of the two values first")),
            false => Ok(()),
        };
        for split in &self.splits {
            let Some(at) = all.iter().position(|one| is(one, &split.name)) else {
                continue;
            };
            let words = all.remove(at).component.value.words(world);
            let found = split.pattern.captures(&words).ok_or_else(|| {
                Error::invalid(format!(
                    "{}: `{words}` is not of the form {}",
                    split.name, split.template
                ))
                .hint("correct the value, or migrate again with another pattern")
            })?;
            for (name, word) in split.parts.iter().zip(found.iter().skip(1).flatten()) {
                free(all, name)?;
                let value = reread(word.as_str().trim(), base_of(concept, name, world), world);
                let component = Component::extra(name, value.at(|| name)?);
                all.push(Moving {
                    component,
                    member: None,
                    must_fit: true,
                });
            }
        }
        for (from, to) in &self.renames {
            let Some(at) = all.iter().position(|one| is(one, from)) else {
                continue;
            };
            free(all, to)?;
            let one = &mut all[at];
            one.component.identify(to, one.component.id());
            (one.component.extra, one.member, one.must_fit) = (true, None, true);
        }
        for (name, conversion) in &self.conversions {
            for one in all.iter_mut().filter(|one| is(one, name)) {
                let member = one.member.as_ref().or_else(|| concept.member(name));
                let Some(member) = member else { continue };
                let base = base_of(concept, &member.name, world);
                let held = &mut one.component.value;
                *held = conversion.apply(held, base, world).at(|| name)?;
                one.must_fit = true;
            }
        }
        all.retain(|one| !self.drops.iter().any(|name| is(one, name)));
        Ok(())
    }
}

fn base_of(concept: &Concept, name: &str, world: &dyn World) -> Base {
    let load = |member: &crate::Member| Concept::load(world, &Binding::to(member.slot.target)).ok();
    concept
        .member(name)
        .and_then(load)
        .and_then(|target| target.base)
        .unwrap_or(Base::Thing)
}

fn reread(word: &str, base: Base, world: &dyn World) -> Result<Value> {
    Input::Word {
        word: word.to_owned(),
    }
    .read(base, None, world, &Place::default())
}

impl Conversion {
    fn apply(&self, value: &Value, base: Base, world: &dyn World) -> Result<Value> {
        if let Value::Set(all) | Value::List(all) = value {
            let members = all.iter().map(|member| self.apply(member, base, world));
            return Ok(Value::Set(members.collect::<Result<_>>()?));
        }
        let words = value.words(world);
        let unit = match self {
            Self::Reread => return reread(&words, base, world),
            Self::Replace(all) => {
                let found = all.iter().find(|(from, _)| *from == words);
                return found.map_or_else(|| Ok(value.clone()), |(_, to)| reread(to, base, world));
            }
            Self::Unit(unit) => unit,
        };
        let number = match reread(&words, Base::Quantity(None), world)? {
            Value::Quantity(quantity) => quantity.value_in(unit).map(significant),
            other => other.as_number(),
        };
        let number = number.ok_or_else(|| {
            Error::invalid(format!("`{words}` cannot be converted to {unit}"))
                .hint("correct the value, or give another unit")
        })?;
        match base {
            Base::Integer | Base::Number => reread(&number.to_string(), base, world),
            _ => Ok(Value::Quantity(Quantity::new(number, unit))),
        }
    }
}
