//! Between values and the terms that hold no reference, both ways.

use tenon_concept::{Quantity, Value};

use super::schema::{self, Kind, Schema, Sort};
use super::units::{Units, measure_of};
use crate::step::token::{Term, Token};

/// The longest text that an IfcLabel takes.
const MAX_LABEL_CHARACTERS: usize = 255;
const UNKNOWN: &str = "UNKNOWN";

#[derive(Clone, Copy)]
pub(super) struct Scalars<'a> {
    pub schema: &'a Schema,
    pub units: &'a Units,
    /// The unit of one property, which overrides the file's.
    pub unit: Option<&'a str>,
}

impl Scalars<'_> {
    fn symbol(&self, sort: Sort) -> Option<&str> {
        (sort.kind == Kind::Real).then(|| self.unit.or_else(|| self.units.symbol(sort.name)))?
    }

    /// The value of a term; none if it refers to anything.
    pub fn decode(&self, term: Term, sort: Sort) -> Option<Value> {
        let number = |number| {
            self.symbol(sort)
                .map(|unit| Value::Quantity(Quantity::new(number, unit)))
        };
        let truth = !matches!(sort.kind, Kind::Enumeration(_));
        Some(match term.head() {
            Token::Null | Token::Derived | Token::End => Value::Empty,
            Token::Integer(integer) => number(integer as f64).unwrap_or(Value::Integer(integer)),
            Token::Real(real) => number(real).unwrap_or(Value::Number(real)),
            Token::Enum(word @ (b"T" | b"F")) if truth => Value::Boolean(word == b"T"),
            Token::Enum(b"U") if truth => Value::Text(UNKNOWN.into()),
            Token::Text(_) | Token::RawText(_) | Token::Enum(_) => Value::Text(term.text()?.into()),
            Token::Verbatim(word) => Value::Text(String::from_utf8_lossy(word).into()),
            Token::Typed(name) => self.decode(term.plain(), self.schema.typed(name))?,
            Token::List => {
                let members = term
                    .items()
                    .map(|member| self.decode(member, sort))
                    .collect::<Option<_>>()?;
                if sort.unordered {
                    Value::Set(members)
                } else {
                    Value::List(members)
                }
            }
            Token::Ref(_) | Token::Extension(..) => return None,
        })
    }

    /// The term for a value; none if the sort cannot hold it.
    pub fn encode(&self, value: &Value, sort: Sort) -> Option<Vec<u8>> {
        let mut out = Vec::with_capacity(value.as_text().map_or(0, str::len) + 10);
        if sort.many {
            Token::List.put(&mut out);
            for member in Some(value.members()).filter(|members| !members.is_empty())? {
                out.extend(self.encode(
                    member,
                    Sort {
                        many: false,
                        ..sort
                    },
                )?);
            }
            Token::End.put(&mut out);
            return Some(out);
        }
        let token = match (value, sort.kind) {
            (Value::Text(text) | Value::Date(text), Kind::Text) => Token::Text(text.as_bytes()),
            (Value::Text(text), Kind::Enumeration(values)) => Token::Enum(
                values
                    .split(' ')
                    .find(|value| value.eq_ignore_ascii_case(text))?
                    .as_bytes(),
            ),
            (Value::Text(text), Kind::Logical) if text == UNKNOWN => Token::Enum(b"U"),
            (Value::Boolean(truth), Kind::Boolean | Kind::Logical) => {
                Token::Enum(if *truth { b"T" } else { b"F" })
            }
            (Value::Integer(integer), Kind::Integer) => Token::Integer(*integer),
            (Value::Integer(_) | Value::Number(_) | Value::Quantity(_), Kind::Real) => {
                let real = match (value, self.symbol(sort)) {
                    (Value::Quantity(quantity), Some(unit)) => quantity.value_in(unit),
                    (_, None) => value.as_number(),
                    _ => None,
                };
                Token::Real(real.filter(|real| {
                    real.is_finite() && (*real > 0.0 || !sort.name.contains("Positive"))
                })?)
            }
            _ => return None,
        };
        token.put(&mut out);
        Some(out)
    }

    /// A value inside the type `name`.
    pub fn encode_typed(&self, value: &Value, name: &str) -> Option<Vec<u8>> {
        let name = schema::name(name);
        let mut out = Vec::new();
        Token::Typed(name).put(&mut out);
        out.extend(self.encode(value, self.schema.typed(name))?);
        Token::End.put(&mut out);
        Some(out)
    }

    /// A value inside the type that suits it.
    pub fn encode_any(&self, value: &Value) -> Option<Vec<u8>> {
        let measure;
        let name = match value {
            Value::Text(text) if text.chars().count() > MAX_LABEL_CHARACTERS => "IfcText",
            Value::Text(_) | Value::Date(_) => "IfcLabel",
            Value::Integer(_) => "IfcInteger",
            Value::Boolean(_) => "IfcBoolean",
            Value::Quantity(quantity) if self.unit.is_none() => {
                measure = measure_of(quantity.dimension()?)?;
                &measure
            }
            _ => "IfcReal",
        };
        self.encode_typed(value, name)
    }
}
