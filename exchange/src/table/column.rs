//! Reads the cells of one column as values of one kind.

use std::collections::BTreeSet;

use tenon_concept::{Base, Input, Result};

use super::grid::{Cell, Line};
use super::heading::Heading;
use super::options::{DateOrder, Decimal};
use super::report::{Report, quoted, refusal, some_of};
use super::spelling::Spelling;
use super::token::{Label, Token, means_nothing, truth};
use super::unit::ScaledUnit;
use super::{Column, Known, date, kind, notation};

/// A column with its values, one for each row.
pub struct Filled {
    pub column: Column,
    pub values: Vec<Option<Input>>,
    /// The column of the grid that it was read from.
    pub source: usize,
}

/// Reads a column. Cells that do not fit its kind come back as a second column, of text.
pub fn read(
    heading: &Heading,
    known: Option<Known>,
    spelling: &Spelling,
    report: &mut Report,
) -> Result<(Filled, Option<Filled>)> {
    let (grid, rows, at) = (spelling.grid, spelling.rows, heading.column);
    let mut tokens = spelling.tokens(at);
    let kind = match &known {
        Some(known) => known.kind,
        None if grid.export => Base::Thing,
        None => inferred(heading, rows, &tokens),
    };
    for (line, token) in rows.iter().zip(&mut tokens) {
        match line.cell(at) {
            Cell::Literal(_) if grid.export => *token = Token::Text,
            Cell::Text(text)
                if !matches!(kind, Base::Text | Base::Thing) && means_nothing(text) =>
            {
                *token = Token::Blank;
            }
            _ => {}
        }
    }
    let (mark, order) = match kind {
        Base::Text | Base::Boolean => (Decimal::Point, DateOrder::Dmy),
        _ => spelling.settle(at, &tokens, report)?,
    };
    let usual_unit = || known.as_ref()?.unit.as_deref().map(ScaledUnit::plain);
    let unit = heading.unit.clone().or_else(usual_unit);
    let reader = Reader {
        kind,
        unit,
        mark,
        order,
        export: grid.export,
    };
    let (mut values, mut odd) = (Vec::with_capacity(rows.len()), Vec::new());
    for (row, (line, token)) in rows.iter().zip(&tokens).enumerate() {
        let value = match token {
            Token::Blank | Token::Failed => None,
            Token::Amount(_, Label::None)
                if matches!(kind, Base::Quantity(_))
                    && reader.unit.is_none()
                    && known.is_some() =>
            {
                let (text, name) = (quoted(&line.cell(at).text()), &heading.name);
                return Err(refusal(
                    format!(
                        "{}: {text} has no unit, and {name} is a {}",
                        grid.at(line, at),
                        kind.name()
                    ),
                    format!("write the unit in the cell, or in the heading as `{name} [unit]`"),
                ));
            }
            _ => reader.value(line.cell(at), token).or_else(|| {
                odd.push(row);
                None
            }),
        };
        values.push(value);
    }
    warn(
        heading,
        spelling,
        &tokens,
        kind == Base::Text && known.is_none(),
        report,
    );
    let filled = describe(heading, heading.name.clone(), values, known.is_some());
    let Some(line) = odd.first().map(|&row| rows[row]) else {
        return Ok((filled, None));
    };
    let name = format!("{}_text", heading.name);
    report.warnings.push(format!(
        "{}: {} is not of the kind {}; such cells of {} ({} in all) are kept as {name}",
        grid.at(line, at),
        quoted(&line.cell(at).text()),
        if kind == Base::Integer {
            "Number"
        } else {
            kind.name()
        },
        heading.name,
        odd.len(),
    ));
    let mut texts = vec![None; rows.len()];
    for row in odd {
        texts[row] = Some(Input::Text {
            text: rows[row].cell(at).text().into_owned(),
        });
    }
    let mut rest = describe(heading, name, texts, false);
    (rest.column.choices, rest.column.synonym) = (Vec::new(), None);
    Ok((filled, Some(rest)))
}

fn inferred(heading: &Heading, rows: &[&Line], tokens: &[Token]) -> Base {
    let cells = || {
        rows.iter()
            .map(|line| line.cell(heading.column))
            .zip(tokens)
    };
    let filled = || cells().filter(|(_, token)| !matches!(token, Token::Blank | Token::Failed));
    let answer = |(cell, _): (&Cell, _)| {
        ["yes", "no"]
            .iter()
            .any(|word| cell.text().eq_ignore_ascii_case(word))
    };
    if filled().all(answer) {
        return Base::Boolean;
    }
    let telling = filled().filter(|(cell, token)| token.is_value() || !means_nothing(&cell.text()));
    kind::infer(
        heading,
        &telling.map(|(_, token)| token).collect::<Vec<_>>(),
    )
}

fn describe(heading: &Heading, name: String, values: Vec<Option<Input>>, known: bool) -> Filled {
    let kind = kind::common(&values);
    let unit = values.iter().flatten().find_map(|value| match value {
        Input::Quantity { unit, .. } if matches!(kind, Base::Quantity(Some(_))) => {
            Some(unit.clone())
        }
        _ => None,
    });
    let column = Column {
        name,
        heading: heading.text.clone(),
        synonym: heading.synonym.clone(),
        kind,
        unit,
        choices: if kind == Base::Text {
            kind::choices(&values)
        } else {
            Vec::new()
        },
        known,
    };
    Filled {
        column,
        values,
        source: heading.column,
    }
}

fn warn(
    heading: &Heading,
    spelling: &Spelling,
    tokens: &[Token],
    made_text: bool,
    report: &mut Report,
) {
    let (at, name) = (heading.column, &heading.name);
    let count = |wanted: &Token| tokens.iter().filter(|token| *token == wanted).count();
    let first = |wanted: &Token| {
        let (line, _) = spelling
            .rows
            .iter()
            .zip(tokens)
            .find(|(_, token)| *token == wanted)?;
        Some(format!(
            "{}: {}",
            spelling.grid.at(line, at),
            quoted(&line.cell(at).text())
        ))
    };
    if let Some(cell) = first(&Token::Failed) {
        let count = count(&Token::Failed);
        report.warnings.push(format!(
            "{cell} is a failed formula; such cells of {name} ({count} in all) have no value"
        ));
    }
    let values = tokens.iter().filter(|token| token.is_value()).count();
    let coded = count(&Token::Code) > 0 || kind::identifies(name);
    if made_text
        && !coded
        && values > count(&Token::Text)
        && let Some(cell) = first(&Token::Text)
    {
        report
            .warnings
            .push(format!("{cell} makes {name} a column of text"));
    }
    let currency = |token: &'_ Token| match token {
        Token::Amount(_, Label::Currency(currency)) if !made_text => Some(currency.clone()),
        _ => None,
    };
    let currencies: BTreeSet<String> = tokens.iter().filter_map(currency).collect();
    if !currencies.is_empty() && !spelling.grid.export {
        let all = if currencies.len() > 1 {
            &mut report.warnings
        } else {
            &mut report.notes
        };
        all.push(format!(
            "{name} is in {}; a number keeps no currency",
            some_of(currencies)
        ));
    }
}

struct Reader {
    kind: Base,
    /// The unit of bare numbers.
    unit: Option<ScaledUnit>,
    mark: Decimal,
    order: DateOrder,
    export: bool,
}

impl Reader {
    /// Nothing if the cell does not fit. In an export it then stays what it looks like, since
    /// the rows of one column may have different concepts.
    fn value(&self, cell: &Cell, token: &Token) -> Option<Input> {
        let free = self.export || self.kind == Base::Thing;
        match cell {
            Cell::Literal(text) if self.export => return Some(Input::Text { text: text.clone() }),
            Cell::Text(text) if free => match notation::special(text) {
                Some(Input::Integer(_)) if self.kind == Base::Text => {}
                Some(value) => return Some(value),
                None => {}
            },
            _ => {}
        }
        let loose = || notation::plain(token, cell.text().trim(), self.mark, self.order);
        self.fitted(cell, token).or_else(|| free.then(loose))
    }

    fn fitted(&self, cell: &Cell, token: &Token) -> Option<Input> {
        let quantity = |number, unit: &ScaledUnit| {
            let value = Some(unit.scale(number)).filter(|value| value.is_finite())?;
            Some(Input::Quantity {
                value,
                unit: unit.symbol.clone(),
            })
        };
        match (self.kind, token) {
            (Base::Text, _) => {
                let text = cell.text();
                Some(Input::Text {
                    text: notation::unguarded(&text).unwrap_or(text.trim()).to_owned(),
                })
            }
            (Base::Boolean, _) => truth(&cell.text()).map(Input::Boolean),
            (Base::Date, Token::Date(day)) => Some(Input::Date {
                date: day.iso(self.order),
            }),
            (Base::Date, Token::Amount(days, Label::None)) => {
                date::from_serial(days.value(self.mark)).map(|date| Input::Date { date })
            }
            (
                Base::Integer | Base::Number,
                Token::Amount(numeral, Label::None | Label::Currency(_)),
            ) => Some(match numeral.value(self.mark) {
                number if self.kind == Base::Number => Input::Number(number),
                number => notation::number(number),
            }),
            (Base::Quantity(_) | Base::Thing, Token::Amount(numeral, Label::None)) => {
                quantity(numeral.value(self.mark), self.unit.as_ref()?)
            }
            (Base::Quantity(wanted), Token::Amount(numeral, Label::Unit(unit))) => {
                let fits = wanted.is_none() || wanted == kind::dimension(unit);
                quantity(numeral.value(self.mark), &ScaledUnit::plain(unit)).filter(|_| fits)
            }
            _ => None,
        }
    }
}
