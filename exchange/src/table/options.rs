//! What a user may settle about a table. Each field is a flag of `tenon import`.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How to read a table. Whatever is left out is worked out from the file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    /// The sheet of a workbook, by name or by position from 1.
    pub sheet: Option<String>,
    /// The columns that name a row. One entry may join several with `+` or `,`.
    pub key: Vec<String>,
    /// The row that holds the headings, from 1; 0 when there is none.
    pub header_row: Option<usize>,
    /// The encoding of a text file, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The separator of a text file: one character, or `tab`.
    pub separator: Option<String>,
    /// The decimal mark of numbers written as text.
    pub decimal: Option<Decimal>,
    /// The order of day and month in dates written as text.
    pub dates: Option<DateOrder>,
}

/// The mark before a number's decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// `1,250.5`
    Point,
    /// `1.250,5`
    Comma,
}

/// Which of day and month comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// `31/01/2026`
    Dmy,
    /// `01/31/2026`
    Mdy,
}

impl FromStr for Decimal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("the decimal mark is `point` or `comma`"),
        }
    }
}

impl FromStr for DateOrder {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "dmy" => Ok(Self::Dmy),
            "mdy" => Ok(Self::Mdy),
            _ => Err("the order of a date is `dmy` or `mdy`"),
        }
    }
}
