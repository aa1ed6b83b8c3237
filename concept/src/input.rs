//! Values as users write them, before a concept says what they mean.

use crate::limits::DEEPEST_VALUE;
use crate::{Base, Error, File, Place, Quantity, Result, Time, Unit, Value, World};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A value from a definition file, the command line or the API.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Input {
    /// A truth value.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// A number.
    Number(f64),
    /// Text; or a quantity or date, where the concept asks for one or it reads as a quantity.
    String(String),
    /// Several values.
    List(Vec<Input>),
    /// A reference.
    Ref {
        /// The address of its object, with any pin.
        #[serde(rename = "ref")]
        address: String,
    },
    /// A quantity.
    Quantity {
        /// The number.
        value: f64,
        /// The unit's symbol.
        unit: String,
    },
    /// Text, whatever it looks like.
    Text {
        /// The text.
        text: String,
    },
    /// A date, perhaps with a time.
    Date {
        /// ISO 8601 text.
        date: String,
    },
    /// A word from a command line: `900mm`, `true`, `@catalog/D90@1`, `[a, b]`, `"007"`.
    Word {
        /// The word as typed.
        word: String,
    },
    /// A file that was sent along, or that the namespace holds already.
    File {
        /// Its name.
        file: String,
        /// Its length in bytes.
        size: u64,
        /// The hash of its blob, in hexadecimal.
        hash: String,
    },
}

fn date(text: &str) -> Result<Value> {
    let time = text.parse::<Time>()?.to_string();
    Ok(Value::Date(match time.split_once('T') {
        Some((day, _)) if !text.contains(['T', 't', ' ']) => day.to_owned(),
        _ => time,
    }))
}

/// A plain number. Codes such as `007` and words such as `inf` are none.
fn number(text: &str) -> Option<Value> {
    let digits = text.trim_start_matches('-').as_bytes();
    if matches!(digits, [b'0', b'0'..=b'9', ..] | [b'+', ..]) {
        return None;
    }
    let real = || {
        text.parse()
            .ok()
            .filter(|n: &f64| n.is_finite() && text.contains('.'))
    };
    text.parse()
        .map(Value::Integer)
        .ok()
        .or_else(|| real().map(Value::Number))
}

fn unquote(word: &str) -> Option<&str> {
    word.strip_prefix('"')?.strip_suffix('"')
}

impl Input {
    /// The addresses that the input refers to.
    #[doc(hidden)]
    pub fn addresses(&self) -> Vec<String> {
        match (self.members(true), self) {
            (Some(members), _) => members.iter().flat_map(Self::addresses).collect(),
            (None, Self::Ref { address }) => vec![address.clone()],
            (None, Self::Word { word }) => word
                .strip_prefix('@')
                .map(str::to_owned)
                .into_iter()
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The members of a list, in any of its spellings; nothing if this is a single value.
    #[doc(hidden)]
    pub fn members(&self, many: bool) -> Option<Vec<Self>> {
        let word = match self {
            Self::List(members) => return Some(members.clone()),
            Self::Word { word } if many => word,
            _ => return None,
        };
        let bracketed = word
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'));
        let inner =
            bracketed.or(Some(word.as_str()).filter(|w| w.starts_with('@') && w.contains(',')))?;
        // A quote within a member is an inch mark.
        let (mut quoted, mut fresh) = (false, true);
        let parts = inner.split(|letter: char| {
            quoted ^= letter == '"' && (quoted || fresh);
            let ends = letter == ',' && !quoted;
            fresh = ends || fresh && letter.is_whitespace();
            ends
        });
        let parts = parts.map(str::trim).filter(|part| !part.is_empty());
        Some(
            parts
                .map(|word| Self::Word {
                    word: word.to_owned(),
                })
                .collect(),
        )
    }

    fn nests_over(&self, depth: usize) -> bool {
        matches!(self, Self::List(all) if depth == 0 || all.iter().any(|one| one.nests_over(depth - 1)))
    }

    /// Reads a single value as `base` if it can be; a bare number takes `unit`. The caller
    /// checks the kind of what comes back.
    pub(crate) fn read(
        &self,
        base: Base,
        unit: Option<&str>,
        world: &dyn World,
        from: &Place,
    ) -> Result<Value> {
        let value = match self {
            Self::Boolean(truth) => Value::Boolean(*truth),
            Self::Integer(number) => Value::Integer(*number),
            Self::Number(number) | Self::Quantity { value: number, .. } if !number.is_finite() => {
                return Err(Error::invalid(format!(
                    "{number} is not a number that can be stored"
                )));
            }
            Self::Number(number) => Value::Number(*number),
            Self::Text { text } => Value::Text(text.clone()),
            Self::Date { date: text } => date(text)?,
            Self::Ref { address } => Value::reference(world.lookup(address, from)?),
            Self::Quantity { value, unit } => Value::Quantity(Quantity::new(*value, unit)),
            Self::File { file, size, hash } => Value::File(Box::new(File {
                name: file.clone(),
                size: *size,
                hash: hash.parse()?,
            })),
            // A record that nests too deeply could be written, and never be read again.
            Self::List(_) if self.nests_over(DEEPEST_VALUE) => {
                return Err(
                    Error::invalid(format!("lists nest over {DEEPEST_VALUE} deep"))
                        .hint("make the inner ones objects of their own"),
                );
            }
            Self::List(members) => {
                let members = members
                    .iter()
                    .map(|member| member.read(base, unit, world, from));
                Value::List(members.collect::<Result<_>>()?)
            }
            Self::Word { word } => match (unquote(word), word.strip_prefix('@')) {
                (Some(text), _) => Value::Text(text.to_owned()),
                (_, Some(address)) if base != Base::Text => {
                    Value::reference(world.lookup(address, from)?)
                }
                _ => read_text(word, base, true)?,
            },
            Self::String(text) => read_text(text, base, false)?,
        };
        Ok(match (base, unit, value.as_number()) {
            (Base::Quantity(_), Some(unit), Some(number)) => {
                Value::Quantity(Quantity::new(number, unit))
            }
            _ => value,
        })
    }

    /// The input that reads back as this value, where the concept gives it this base.
    #[doc(hidden)]
    pub fn of(
        value: &Value,
        base: Base,
        address: &dyn Fn(&crate::Reference) -> String,
    ) -> Option<Self> {
        Some(match value {
            Value::Text(text) if base == Base::Text || text.parse::<Quantity>().is_err() => {
                Self::String(text.clone())
            }
            Value::Text(text) => Self::Text { text: text.clone() },
            Value::Integer(number) => Self::Integer(*number),
            Value::Number(number) => Self::Number(*number),
            Value::Boolean(truth) => Self::Boolean(*truth),
            Value::Date(date) => Self::Date { date: date.clone() },
            Value::Quantity(q)
                if Unit::parse(&q.unit).is_some()
                    && q.to_string()
                        .parse::<Quantity>()
                        .is_ok_and(|back| back == *q) =>
            {
                Self::String(q.to_string())
            }
            Value::Quantity(q) => Self::Quantity {
                value: q.value,
                unit: q.unit.clone(),
            },
            Value::Ref(reference) => Self::Ref {
                address: address(reference),
            },
            Value::File(file) => Self::File {
                file: file.name.clone(),
                size: file.size,
                hash: file.hash.to_string(),
            },
            Value::Set(all) | Value::List(all) => Self::List(
                all.iter()
                    .map(|member| Self::of(member, base, address))
                    .collect::<Option<_>>()?,
            ),
            Value::Empty | Value::Bulk(_) | Value::Slot(_) => return None,
        })
    }
}

/// `loose` text, from a command line, may also be a number, a truth value or a date.
fn read_text(text: &str, base: Base, loose: bool) -> Result<Value> {
    let truth = || text.to_lowercase().parse().ok().map(Value::Boolean);
    let real = || {
        text.trim()
            .parse()
            .ok()
            .filter(|n: &f64| n.is_finite())
            .map(Value::Number)
    };
    let read = match base {
        Base::Text | Base::File => None,
        Base::Integer | Base::Number => text.trim().parse().map(Value::Integer).ok().or_else(real),
        Base::Boolean => truth(),
        Base::Date => Some(date(text)?),
        Base::Quantity(_) => Some(real().map_or_else(|| text.parse().map(Value::Quantity), Ok)?),
        Base::Thing => {
            let day = || {
                date(text)
                    .ok()
                    .filter(|_| text.len() >= 10 && text.get(4..5) == Some("-"))
            };
            let plain = loose
                .then(|| number(text).or_else(truth).or_else(day))
                .flatten();
            plain.or_else(|| text.parse().ok().map(Value::Quantity))
        }
    };
    Ok(read.unwrap_or_else(|| Value::Text(text.to_owned())))
}

macro_rules! from {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Input {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

from!(bool => Boolean, i32 => Integer, i64 => Integer, f64 => Number, &str => String, String => String);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_is_stored_in_one_spelling() {
        for text in ["20260301", "2026-03-01"] {
            assert_eq!(date(text), Ok(Value::Date("2026-03-01".into())));
        }
    }

    #[test]
    fn inch_marks_join_no_members() {
        let word = |word: &str| Input::Word { word: word.into() };
        assert_eq!(
            word(r#"[6" pipe, 8" pipe, "a, b"]"#).members(true).unwrap(),
            [r#"6" pipe"#, r#"8" pipe"#, r#""a, b""#].map(word)
        );
    }

    #[test]
    fn lists_that_nest_too_deeply_are_refused() {
        let read = |depth: usize| {
            let input = (0..depth).fold(Input::Integer(1), |inner, _| Input::List(vec![inner]));
            input.read(
                Base::Thing,
                None,
                &crate::Sketch::default(),
                &Place::default(),
            )
        };
        assert!(read(DEEPEST_VALUE).is_ok());
        assert!(
            read(DEEPEST_VALUE + 1)
                .unwrap_err()
                .message
                .contains("nest")
        );
    }
}
