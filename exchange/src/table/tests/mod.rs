//! Tests of the table layer through its public functions.

mod editions;
mod exports;
mod files;
mod samples;
mod values;

use tenon_concept::{Error, Input};

use super::{Options, Table, read};

fn table(text: impl AsRef<[u8]>) -> Table {
    with(text, Options::default())
}

fn with(text: impl AsRef<[u8]>, options: Options) -> Table {
    read(text.as_ref(), "sample", &options, &|_| None).unwrap()
}

fn refused(text: impl AsRef<[u8]>) -> Error {
    read(text.as_ref(), "sample", &Options::default(), &|_| None).unwrap_err()
}

fn names(table: &Table) -> Vec<&str> {
    table.rows.iter().map(|row| row.name.as_str()).collect()
}

fn columns(table: &Table) -> Vec<&str> {
    table
        .columns
        .iter()
        .map(|column| column.name.as_str())
        .collect()
}

/// A column's values in words. Text is in backticks, so that its kind shows.
fn cells(table: &Table, column: &str) -> Vec<String> {
    let at = columns(table).iter().position(|name| *name == column);
    let at = at.unwrap_or_else(|| panic!("no {column} in {:?}", columns(table)));
    let words = |value: &Option<Input>| match value {
        None => String::new(),
        Some(Input::Text { text }) => format!("`{text}`"),
        Some(Input::Quantity { value, unit }) => format!("{value} {unit}"),
        Some(other) => super::notation::spell(other),
    };
    table
        .rows
        .iter()
        .map(|row| words(&row.values[at]))
        .collect()
}
