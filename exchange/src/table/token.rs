//! What one cell looks like, before its column has a say.

use super::date::Day;
use super::grid::Cell;
use super::number::{self, Numeral};
use super::unit;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// Nothing, a dash or `n/a`.
    Blank,
    /// A formula that failed.
    Failed,
    Truth(bool),
    Amount(Numeral, Label),
    Date(Day),
    /// Digits that are no number, such as `007`.
    Code,
    Text,
}

/// What stands beside a number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    None,
    Unit(String),
    Currency(String),
}

const FAILURES: [&str; 7] = [
    "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!",
];

impl Token {
    pub fn of(cell: &Cell) -> Token {
        match cell {
            Cell::Empty => Token::Blank,
            Cell::Failed(_) => Token::Failed,
            Cell::Boolean(truth) => Token::Truth(*truth),
            Cell::Number(number) => Token::Amount(Numeral::exact(*number), Label::None),
            Cell::Measure(number, unit) => {
                let label = unit::symbol(unit).map_or(Label::None, Label::Unit);
                Token::Amount(Numeral::exact(*number), label)
            }
            Cell::Text(text) | Cell::Literal(text) | Cell::Date(text) => {
                Token::of_text(text.trim())
            }
        }
    }

    pub fn of_text(text: &str) -> Token {
        let is = |word: &&str| text.eq_ignore_ascii_case(word);
        if text.chars().all(|c| "-‐‑‒–—−".contains(c)) || ["n/a", "n.a."].iter().any(is)
        {
            Token::Blank
        } else if FAILURES.contains(&text) {
            Token::Failed
        } else if ["true", "false"].iter().any(is) {
            Token::Truth(is(&"true"))
        } else if number::is_code(text) {
            Token::Code
        } else {
            let date = || Day::parse(text).map(Token::Date);
            amount(text).or_else(date).unwrap_or(Token::Text)
        }
    }

    /// Whether this is something that no heading would be.
    pub fn is_value(&self) -> bool {
        matches!(self, Token::Truth(_) | Token::Amount(..) | Token::Date(_))
    }
}

fn amount(text: &str) -> Option<Token> {
    let amount = number::amount(text)?;
    let label = match amount.label {
        "" => Label::None,
        label if number::is_currency(label) => Label::Currency(label.to_owned()),
        label => Label::Unit(unit::symbol(label)?),
    };
    Some(Token::Amount(amount.numeral, label))
}

/// Words that mean no value among numbers or dates, though among text they may be meant.
pub fn means_nothing(text: &str) -> bool {
    let words = [
        "na", "nan", "null", "none", "nil", "?", "/", ".", "…", "...",
    ];
    words.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// Yes or no, in the spellings of people and of spreadsheets in other languages.
pub fn truth(text: &str) -> Option<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "y" | "t" | "x" | "1" | "ja" | "oui" | "wahr" | "waar" | "vrai" => {
            Some(true)
        }
        "false" | "no" | "n" | "f" | "0" | "nein" | "nee" | "non" | "falsch" | "onwaar"
        | "faux" => Some(false),
        _ => None,
    }
}
