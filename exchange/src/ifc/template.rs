//! A plain property's fragment without its name and value, which its component holds anyway.
//! Most components of a model are such properties, so this halves what their forms take.

use tenon_concept::Value;

use super::fragment::{LABEL, VALUE, mark};
use super::property::value_positions;
use super::scalar::Scalars;
use super::schema::Sort;
use crate::step::token::{Cursor, Token};

/// Appends the template of a fragment, if [`fill`] gives the fragment back from this name and value.
pub(super) fn hollow(
    fragment: &[u8],
    name: &str,
    value: &Value,
    scalars: Scalars,
    out: &mut Vec<u8>,
) -> Option<()> {
    let mut cursor = Cursor(fragment);
    let [_, _, (Token::Typed(class), _)] =
        [cursor.spelled()?, cursor.spelled()?, cursor.spelled()?]
    else {
        return None;
    };
    out.extend_from_slice(&fragment[..fragment.len() - cursor.0.len()]);
    let entity = scalars.schema.entity(class)?;
    let &[place] = value_positions(entity)? else {
        return None;
    };
    for (position, term) in cursor.by_ref().enumerate() {
        match term.head() {
            Token::Extension(..) | Token::List => return None,
            head if position == 0 => {
                (head == Token::Text(name.as_bytes())).then(|| mark(LABEL).put(out))?
            }
            head if position == place => {
                let kind = if let Token::Typed(kind) = head {
                    Some(kind)
                } else {
                    None
                };
                let sort = kind.map_or(entity.sort(place), |kind| scalars.schema.typed(kind));
                scalars
                    .encode(value, sort)
                    .filter(|own| own == term.plain().0 && term.items().count() < 2)?;
                let tokens = [
                    kind.map(Token::Typed),
                    Some(mark(VALUE)),
                    kind.map(|_| Token::End),
                ];
                tokens
                    .into_iter()
                    .flatten()
                    .for_each(|token| token.put(out));
            }
            _ => out.extend_from_slice(term.0),
        }
    }
    Token::End.put(out);
    (cursor.0.len() == 1).then_some(())
}

pub(super) fn is_hollow(fragment: &[u8]) -> bool {
    let mut cursor = Cursor(fragment);
    std::iter::from_fn(|| cursor.token()).nth(3) == Some(mark(LABEL))
}

/// Appends the fragment with this name and value; only its start if its type cannot hold the value.
pub(super) fn fill(
    template: &[u8],
    name: &str,
    value: &Value,
    scalars: Scalars,
    out: &mut Vec<u8>,
) -> Option<()> {
    let (mut cursor, mut sort) = (Cursor(template), Sort::UNKNOWN);
    while let Some((token, spelled)) = cursor.spelled() {
        if let Token::Typed(kind) = token {
            sort = scalars
                .schema
                .entity(kind)
                .map_or_else(|| scalars.schema.typed(kind), |quantity| quantity.sort(3));
        }
        match token {
            Token::Extension(LABEL, _) => Token::Text(name.as_bytes()).put(out),
            Token::Extension(VALUE, _) => out.extend(scalars.encode(value, sort)?),
            _ => out.extend_from_slice(spelled),
        }
    }
    Some(())
}
