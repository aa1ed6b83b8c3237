//! A concept's component: its target, count, default and limits.

use crate::object::is_default;
use crate::{Error, Exact, Reference, Result, Value, World, same_value};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};
use std::{cmp::Ordering, fmt, str::FromStr};

/// How many values a component takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Count {
    pub min: u32,
    pub max: Option<u32>,
}

impl Count {
    pub const OPTIONAL: Self = Self {
        min: 0,
        max: Some(1),
    };
    pub const ONE: Self = Self {
        min: 1,
        max: Some(1),
    };
    pub const ANY: Self = Self { min: 0, max: None };

    pub fn is_many(self) -> bool {
        self.max.is_none_or(|max| max > 1)
    }

    pub fn covers(self, other: Self) -> bool {
        self.min <= other.min && self.max.unwrap_or(u32::MAX) >= other.max.unwrap_or(u32::MAX)
    }
}

impl Default for Count {
    fn default() -> Self {
        Self::OPTIONAL
    }
}

impl FromStr for Count {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let read = || {
            let (min, max) = text.split_once("..").unwrap_or((text, text));
            let min = if text == "*" {
                0
            } else {
                min.trim().parse().ok()?
            };
            let max = match max.trim() {
                "" | "*" | "n" => None,
                max => Some(max.parse().ok().filter(|max| *max >= min.max(1))?),
            };
            Some(Self { min, max })
        };
        read().ok_or_else(|| {
            Error::invalid(format!("`{text}` is not a count")).hint("write 1, 0..1, 2..4 or 1..*")
        })
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.max {
            Some(max) if max == self.min => write!(f, "{max}"),
            Some(max) => write!(f, "{}..{max}", self.min),
            None => write!(f, "{}..*", self.min),
        }
    }
}

/// The range and choices of a property concept or a component.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Limits {
    #[serde(skip_serializing_if = "is_default")]
    pub min: Option<Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub max: Option<Value>,
    #[serde(skip_serializing_if = "is_default")]
    pub one_of: Vec<Value>,
    /// The unit of a bare number. Quantities must be convertible to it.
    #[serde(skip_serializing_if = "is_default")]
    pub unit: Option<String>,
}

impl Limits {
    pub fn check(&self, value: &Value, world: &dyn World) -> Result<()> {
        let refuse = |why: String| Err(Error::invalid(format!("{} {why}", value.words(world))));
        if let (Some(unit), Value::Quantity(quantity)) = (&self.unit, value)
            && quantity.value_in(unit).is_none()
        {
            return refuse(format!("cannot be converted to {unit}"));
        }
        let bounds = [
            (&self.min, Ordering::Less, "below the minimum"),
            (&self.max, Ordering::Greater, "above the maximum"),
        ];
        for (bound, beyond, words) in bounds {
            if let Some(bound) = bound
                .as_ref()
                .filter(|b| value.compare(b).is_none_or(|o| o == beyond))
            {
                return refuse(format!("is {words} of {}", bound.words(world)))
                    .map_err(|error| error.hint("give a value in range, or widen the concept"));
            }
        }
        if !self.one_of.is_empty() && !self.one_of.iter().any(|c| same_value(c, value, &Exact)) {
            let choices = Value::List(self.one_of.clone()).words(world);
            return refuse("is not one of the choices".into())
                .map_err(|error| error.hint(format!("choose from {choices}")));
        }
        Ok(())
    }

    /// Whether these limits admit every value that `other` admits.
    pub fn covers(&self, other: &Self, world: &dyn World) -> bool {
        if !other.one_of.is_empty() {
            return other
                .one_of
                .iter()
                .all(|choice| self.check(choice, world).is_ok());
        }
        let bound = |mine: &Option<Value>, theirs: &Option<Value>, inside: Ordering| {
            mine.as_ref().is_none_or(|mine| {
                theirs
                    .as_ref()
                    .and_then(|t| mine.compare(t))
                    .is_some_and(|o| o != inside)
            })
        };
        let convertible = |mine: &String, theirs: &String| {
            crate::Quantity::new(1.0, theirs).value_in(mine).is_some()
        };
        self.one_of.is_empty()
            && bound(&self.min, &other.min, Ordering::Greater)
            && bound(&self.max, &other.max, Ordering::Less)
            && self
                .unit
                .as_ref()
                .is_none_or(|m| other.unit.as_ref().is_some_and(|t| convertible(m, t)))
    }

    pub(crate) fn same(&self, other: &Self) -> bool {
        let choices = |limits: &Self| Value::Set(limits.one_of.clone());
        same_option(&self.min, &other.min)
            && same_option(&self.max, &other.max)
            && self.unit == other.unit
            && same_value(&choices(self), &choices(other), &Exact)
    }

    /// Each limit that is set, under its key in a definition file.
    pub fn entries(&self) -> Vec<(&'static str, Value)> {
        let choices = (!self.one_of.is_empty()).then(|| Value::List(self.one_of.clone()));
        let unit = self.unit.clone().map(Value::Text);
        [
            ("unit", unit),
            ("min", self.min.clone()),
            ("max", self.max.clone()),
            ("one_of", choices),
        ]
        .into_iter()
        .filter_map(|(key, value)| Some((key, value?)))
        .collect()
    }
}

fn same_option(a: &Option<Value>, b: &Option<Value>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => same_value(a, b, &Exact),
        _ => a.is_none() && b.is_none(),
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Slot {
    pub target: Reference,
    #[serde(default, skip_serializing_if = "is_default")]
    pub count: Count,
    /// A part lives and goes with its owner; anything else is a link.
    #[serde(default, skip_serializing_if = "is_default")]
    pub part: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub default: Option<Value>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub limits: Limits,
    /// Other names that recognition accepts for the component.
    #[serde(default, skip_serializing_if = "is_default")]
    pub synonyms: Vec<String>,
}

impl Slot {
    /// An optional link with no limits.
    pub fn to(target: Reference) -> Self {
        let (count, limits) = Default::default();
        Self {
            target,
            count,
            part: false,
            default: None,
            limits,
            synonyms: Vec::new(),
        }
    }

    pub(crate) fn same(&self, other: &Self) -> bool {
        let plain = |slot: &Self| (slot.target.object, slot.target.pin, slot.count, slot.part);
        plain(self) == plain(other)
            && self.synonyms == other.synonyms
            && same_option(&self.default, &other.default)
            && self.limits.same(&other.limits)
    }

    fn entries(&self) -> Vec<(&'static str, Value)> {
        let mut entries = self.limits.entries();
        entries.extend(self.default.clone().map(|value| ("default", value)));
        if !self.synonyms.is_empty() {
            let synonyms = self.synonyms.iter().cloned().map(Value::Text).collect();
            entries.push(("synonyms", Value::List(synonyms)));
        }
        entries
    }

    pub(crate) fn words(&self, world: &dyn World) -> String {
        let mut words = vec![world.address(&self.target), format!("count {}", self.count)];
        words.extend(self.part.then(|| "part".to_owned()));
        words.extend(
            self.entries()
                .iter()
                .map(|(key, v)| format!("{key} {}", v.words(world))),
        );
        words.join(", ")
    }

    pub(crate) fn json(&self, link: &dyn Fn(&Reference) -> Json) -> Json {
        let mut map = if let Json::Object(map) = link(&self.target) {
            map
        } else {
            Map::new()
        };
        map.insert("count".into(), json!(self.count.to_string()));
        map.insert("part".into(), json!(self.part));
        map.extend(
            self.entries()
                .iter()
                .map(|(key, v)| ((*key).to_owned(), v.json(link))),
        );
        Json::Object(map)
    }
}
