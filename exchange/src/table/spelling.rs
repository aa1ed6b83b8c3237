//! Settles what `1,250` and `03/04/2026` mean: by a flag, their column, or the rest of the table.

use std::cell::OnceCell;

use tenon_concept::Result;

use super::grid::{Grid, Line};
use super::options::{DateOrder, Decimal, Options};
use super::report::{Report, quoted, refusal};
use super::token::Token;

/// What some cells prove. Each list holds every answer that at least one of them demands.
#[derive(Default)]
struct Proof {
    marks: Vec<Decimal>,
    orders: Vec<DateOrder>,
}

impl Proof {
    fn add<'t>(&mut self, tokens: impl IntoIterator<Item = &'t Token>) {
        fn keep<T: PartialEq>(all: &mut Vec<T>, new: Option<T>) {
            all.extend(new.filter(|new| !all.contains(new)));
        }
        for token in tokens {
            match token {
                Token::Amount(numeral, _) => keep(&mut self.marks, numeral.proves()),
                Token::Date(day) => keep(&mut self.orders, day.proves()),
                _ => {}
            }
        }
    }
}

pub struct Spelling<'a> {
    pub grid: &'a Grid,
    pub rows: &'a [&'a Line],
    options: &'a Options,
    whole_table: OnceCell<Proof>,
}

impl<'a> Spelling<'a> {
    pub fn new(grid: &'a Grid, rows: &'a [&'a Line], options: &'a Options) -> Self {
        Spelling {
            grid,
            rows,
            options,
            whole_table: OnceCell::new(),
        }
    }

    pub fn tokens(&self, column: usize) -> Vec<Token> {
        self.rows
            .iter()
            .map(|line| Token::of(line.cell(column)))
            .collect()
    }

    /// Only columns of values count: `1.2` among words is a clause or a version.
    fn whole_table(&self) -> &Proof {
        self.whole_table.get_or_init(|| {
            let mut proof = Proof::default();
            for tokens in (0..self.grid.width()).map(|column| self.tokens(column)) {
                let words = tokens
                    .iter()
                    .filter(|t| matches!(t, Token::Text | Token::Code))
                    .count();
                if tokens.iter().filter(|token| token.is_value()).count() > words {
                    proof.add(&tokens);
                }
            }
            proof
        })
    }

    /// The decimal mark and date order for a column. Either is arbitrary if no cell needs it.
    pub fn settle(
        &self,
        column: usize,
        tokens: &[Token],
        report: &mut Report,
    ) -> Result<(Decimal, DateOrder)> {
        let mut own = Proof::default();
        own.add(tokens);
        let first = |open: fn(&Token) -> bool| {
            let (line, _) = self
                .rows
                .iter()
                .zip(tokens)
                .find(|(_, token)| open(token))?;
            Some((self.grid.at(line, column), line.cell(column).text()))
        };
        let mut mark = self.options.decimal;
        if let (None, Some((place, text))) = (
            mark,
            first(|t| matches!(t, Token::Amount(n, _) if n.is_ambiguous())),
        ) {
            // Where commas part the cells, and in what Tenon wrote, a point is a decimal point.
            let pointed = self.grid.separator == Some(',')
                || (self.grid.export && self.grid.separator != Some(';'));
            let commas =
                self.rows.iter().zip(tokens).any(|(line, token)| {
                    token.is_value() && line.cell(column).text().contains(',')
                });
            let usual = || {
                (pointed && !commas && self.whole_table().marks.is_empty())
                    .then_some(Decimal::Point)
            };
            mark = decide(&own.marks, || &self.whole_table().marks).or_else(usual);
            if mark.is_none() {
                return Err(refusal(
                    format!(
                        "{place}: {} is ambiguous: its mark may set off thousands or decimals",
                        quoted(&text)
                    ),
                    "give --decimal point if 1,250.5 is how this table writes numbers, or --decimal comma for 1.250,5",
                ));
            }
        }
        let mut order = self.options.dates;
        if let (None, Some((place, text))) = (
            order,
            first(|t| matches!(t, Token::Date(d) if d.is_ambiguous())),
        ) {
            order = decide(&own.orders, || &self.whole_table().orders);
            if order.is_none() {
                return Err(refusal(
                    format!(
                        "{place}: the date {} is ambiguous: the day or the month may come first",
                        quoted(&text)
                    ),
                    "give --dates dmy if the day comes first, or --dates mdy",
                ));
            }
        }
        if mark.or(own.marks.first().copied()) == Some(Decimal::Comma) {
            report.note_once("numbers have a decimal comma");
        }
        match order {
            Some(DateOrder::Dmy) => report.note_once("dates such as 03/04/2026 have the day first"),
            Some(DateOrder::Mdy) => {
                report.note_once("dates such as 03/04/2026 have the month first")
            }
            None => {}
        }
        Ok((
            mark.unwrap_or(Decimal::Point),
            order.unwrap_or(DateOrder::Dmy),
        ))
    }
}

/// The column's one answer; the table's only if the column has none.
fn decide<'p, T: Copy + 'p>(own: &'p [T], table: impl FnOnce() -> &'p Vec<T>) -> Option<T> {
    match if own.is_empty() { table() } else { own } {
        [answer] => Some(*answer),
        _ => None,
    }
}
