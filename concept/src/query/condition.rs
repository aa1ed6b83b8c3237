//! A comparison and its right-hand side, and whether a value meets it.

use super::reader::{Found, Reader};
use crate::{Pin, Quantity, Reference, Result, Unit, Value};
use regex::Regex;
use std::cmp::Ordering;

/// Quantities that differ by less than this share are equal: files round, and so does conversion.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// The condition holds when no value meets it.
    pub negated: bool,
    pub operator: Operator,
    pub operand: Operand,
    /// Where the operand starts in the query.
    pub at: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Equal,
    Contains,
    Below,
    AtMost,
    AtLeast,
    Above,
}

#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Null,
    Truth(bool),
    Literal(Literal),
    Pattern(Regex),
    /// An object's address, until a matcher has looked it up.
    Address(String),
    Object(Reference),
}

/// A typed value in each reading that it has. The value that it is held against picks one.
#[derive(Clone, Debug)]
pub(crate) struct Literal {
    pub text: String,
    pub number: Option<f64>,
    pub quantity: Option<Quantity>,
}

impl Operator {
    pub(crate) fn orders(self) -> bool {
        !matches!(self, Self::Equal | Self::Contains)
    }

    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal | Self::Contains => order.is_eq(),
            Self::Below => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::AtLeast => order.is_ge(),
            Self::Above => order.is_gt(),
        }
    }
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|n: &f64| n.is_finite())
}

/// Reads `6'8"`, `6'-8"` or `6 ft 8 in`, as inches.
fn feet_and_inches(text: &str) -> Option<Quantity> {
    let (feet, rest) = text.split_once('\'').or_else(|| text.split_once("ft"))?;
    let inches = rest.strip_suffix('"').or_else(|| rest.strip_suffix("in"))?;
    let inches = number(inches.trim().trim_start_matches('-'))?;
    let feet = number(feet)?;
    Some(Quantity::new(feet * 12.0 + inches.copysign(feet), "in"))
}

/// A number and a unit that only compares with itself, such as `500 EUR`.
fn with_any_unit(text: &str) -> Option<Quantity> {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !"+-.".contains(letter))?;
    Some(Quantity::new(number(&text[..end])?, text[end..].trim()))
}

impl Literal {
    pub(super) fn new(text: &str) -> Self {
        let number = number(text);
        let quantity = || {
            let known = feet_and_inches(text).or_else(|| text.parse().ok());
            known.or_else(|| with_any_unit(text))
        };
        Self {
            text: text.to_owned(),
            number,
            quantity: number.is_none().then(quantity).flatten(),
        }
    }

    /// What follows the number, if that is neither a unit nor a currency.
    pub(super) fn strange_unit(&self) -> Option<&str> {
        let unit = self.quantity.as_ref()?.unit.as_str();
        let code = unit.len() == 3 && unit.bytes().all(|byte| byte.is_ascii_uppercase());
        let money = code || unit.starts_with(['€', '$', '£', '¥']);
        (!money && Unit::parse(unit).is_none()).then_some(unit)
    }

    /// A value as a number, and this literal as a number in the same unit.
    pub(crate) fn against(&self, found: &Found) -> Option<(f64, f64)> {
        match (&found.value, &self.quantity) {
            (Value::Quantity(held), Some(given)) => {
                Some((held.value_in(&given.unit)?, given.value))
            }
            (Value::Quantity(held), None) => {
                let converted = found.unit.as_ref().and_then(|unit| held.value_in(unit));
                Some((converted.unwrap_or(held.value), self.number?))
            }
            (value, _) => Some((value.as_number()?, self.number?)),
        }
    }

    /// How a value that is no text stands to this literal.
    pub(crate) fn order(&self, found: &Found) -> Option<Ordering> {
        match &found.value {
            Value::Boolean(truth) => {
                let word = self.text.to_lowercase().parse::<bool>().ok();
                f64::from(*truth).partial_cmp(&word.map(f64::from).or(self.number)?)
            }
            Value::Integer(held) if let Ok(given) = self.text.parse::<i64>() => {
                Some(held.cmp(&given))
            }
            _ => {
                let (held, given) = self.against(found)?;
                let rounded = (held - given).abs() <= ROUNDING * given.abs();
                match rounded && self.quantity.is_some() {
                    true => Some(Ordering::Equal),
                    false => held.partial_cmp(&given),
                }
            }
        }
    }

    /// How a text stands to this literal. Numbers in text count by their value.
    fn order_text(&self, text: &str) -> Option<Ordering> {
        match (self.number, &self.quantity) {
            (Some(given), _) => number(text)?.partial_cmp(&given),
            (_, Some(given)) => Self::new(text).quantity?.compare(given),
            _ => Some(natural_order(text, &self.text)),
        }
    }
}

/// Orders text with each run of digits taken as a number, so that EI60 comes before EI120.
pub(super) fn natural_order(a: &str, b: &str) -> Ordering {
    fn runs(text: &str) -> impl Iterator<Item = (u8, usize, &[u8])> {
        let runs = text
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        runs.map(|run| match run {
            [letter] if !letter.is_ascii_digit() => (letter.to_ascii_lowercase(), 0, &run[..0]),
            _ => {
                let digits = &run[run.iter().take_while(|digit| **digit == b'0').count()..];
                (b'0', digits.len(), digits)
            }
        })
    }
    runs(a).cmp(runs(b)).then_with(|| a.cmp(b))
}

impl Condition {
    /// Whether the condition holds for all that a path led to.
    pub(crate) fn holds(&self, values: &[Found], reader: &Reader) -> Result<bool> {
        let mut met = matches!(self.operand, Operand::Null) && values.is_empty();
        for found in values {
            met = met || self.is_met_by(found, reader)?;
        }
        Ok(met != self.negated)
    }

    /// Whether one value meets the comparison, leaving `negated` aside.
    pub(super) fn is_met_by(&self, found: &Found, reader: &Reader) -> Result<bool> {
        let text = |text: &str| self.is_met_by_text(text);
        Ok(match (&self.operand, &found.value) {
            (Operand::Null | Operand::Address(_), _) => false,
            (Operand::Truth(truth), value) => *value == Value::Boolean(*truth),
            (Operand::Object(wanted), value) => {
                let mut held = found.through.as_deref().into_iter().copied();
                let same = |held: Reference| {
                    (held.namespace, held.object) == (wanted.namespace, wanted.object)
                        && wanted.component.is_none_or(|c| held.component == Some(c))
                        && within(held.pin, wanted.pin)
                };
                held.any(same) || value.references().into_iter().any(same)
            }
            (_, Value::Ref(reference)) => reader
                .object(reference)?
                .is_some_and(|target| text(&target.object.name) || text(target.object.label())),
            (_, Value::Bulk(bulk)) => bulk.tags.iter().any(|tag| text(tag)),
            (_, Value::File(file)) => text(&file.name),
            (Operand::Literal(given), Value::Date(date)) if self.operator != Operator::Contains => {
                // A day or a month stands for every moment in it.
                let start = date.get(..given.text.len()).unwrap_or(date);
                self.operator.accepts(start.cmp(&given.text))
            }
            (_, Value::Text(held) | Value::Date(held)) => text(held),
            (Operand::Pattern(pattern), value) => pattern.is_match(&value.words(reader.world())),
            (Operand::Literal(given), _) => given
                .order(found)
                .is_some_and(|order| self.operator.accepts(order)),
        })
    }

    fn is_met_by_text(&self, text: &str) -> bool {
        match (&self.operand, self.operator) {
            (Operand::Pattern(pattern), _) => pattern.is_match(text),
            (Operand::Literal(given), Operator::Equal) => text == given.text,
            (Operand::Literal(given), Operator::Contains) => text.contains(&given.text),
            (Operand::Literal(given), operator) => given
                .order_text(text)
                .is_some_and(|order| operator.accepts(order)),
            _ => false,
        }
    }
}

/// Whether a reference is pinned at least as closely as was asked.
fn within(held: Pin, wanted: Pin) -> bool {
    match (held, wanted) {
        (_, Pin::Logical) => true,
        (Pin::Minor(major, _), Pin::Major(wanted)) => major == wanted,
        _ => held == wanted,
    }
}
