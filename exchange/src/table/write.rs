//! Writes individuals as a table that reads back to the same values.

use rust_xlsxwriter::{ExcelDateTime, Format as Style, Workbook, Worksheet, XlsxError};
use tenon_concept::{Error, Input, Result, Value};

use super::grid::letters;
use super::notation::{Addresses, guarded, shown, spell};

/// Rows that a sheet's column widths are fitted to.
const FITTED_ROWS: usize = 200;

/// A format that tables are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// UTF-8, with commas.
    Csv,
    /// UTF-8, with tabs.
    Tsv,
    /// A workbook of one sheet.
    Xlsx,
}

impl Format {
    /// The format that a file's extension stands for, if it is a table's.
    pub fn of(file: &str) -> Option<Format> {
        match file.rsplit_once('.')?.1.to_lowercase().as_str() {
            "csv" => Some(Format::Csv),
            "tsv" | "tab" | "txt" => Some(Format::Tsv),
            "xlsx" | "xlsm" => Some(Format::Xlsx),
            _ => None,
        }
    }
}

/// One individual to write.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// Its name.
    pub name: String,
    /// Its concept's name or address.
    pub concept: String,
    /// Its value in each column.
    pub values: Vec<Option<Value>>,
}

/// Writes `name`, `concept` and these columns. `address` spells the references.
pub fn write(
    columns: &[String],
    records: &[Record],
    format: Format,
    address: &Addresses,
) -> Result<Vec<u8>> {
    write_from(0, columns, records, format, address)
}

/// Writes rows that are no individuals, such as totals.
pub fn write_rows(
    columns: &[String],
    rows: Vec<Vec<Value>>,
    format: Format,
    address: &Addresses,
) -> Result<Vec<u8>> {
    let record = |row: Vec<Value>| Record {
        values: row.into_iter().map(Some).collect(),
        ..Record::default()
    };
    let records: Vec<Record> = rows.into_iter().map(record).collect();
    write_from(2, columns, &records, format, address)
}

/// Writes from the column `first` on, where `name` is 0 and `concept` is 1.
fn write_from(
    first: usize,
    columns: &[String],
    records: &[Record],
    format: Format,
    address: &Addresses,
) -> Result<Vec<u8>> {
    let units: Vec<Option<&str>> = (0..columns.len())
        .map(|at| shared_unit(records, at))
        .collect();
    let text = |text: &str| {
        Some(Input::Text {
            text: text.to_owned(),
        })
    };
    let heading = |(name, unit): (&String, &Option<&str>)| match unit {
        None if !name.ends_with(']') => text(name),
        unit => text(&format!("{name} [{}]", unit.unwrap_or_default())),
    };
    let header = [text("name"), text("concept")]
        .into_iter()
        .chain(columns.iter().zip(&units).map(heading));
    let row = |record: &Record| {
        let cell = |(at, unit): (usize, &Option<&str>)| match shown(
            record.values.get(at)?.as_ref()?,
            address,
        )? {
            Input::Quantity { value, .. } if unit.is_some() => Some(Input::Number(value)),
            other => Some(other),
        };
        let cells = units.iter().enumerate().map(cell);
        [text(&record.name), text(&record.concept)]
            .into_iter()
            .chain(cells)
            .skip(first)
            .collect()
    };
    let rows = std::iter::once(header.skip(first).collect()).chain(records.iter().map(row));
    match format {
        Format::Csv => Ok(delimited(rows, ',')),
        Format::Tsv => Ok(delimited(rows, '\t')),
        Format::Xlsx => {
            workbook(rows).map_err(|error| error.hint("write a .csv file, which has no such limit"))
        }
    }
}

/// The unit that goes into the heading, so that the cells are numbers to calculate with.
fn shared_unit(records: &[Record], column: usize) -> Option<&str> {
    let mut shared = None;
    for value in records
        .iter()
        .filter_map(|record| record.values.get(column)?.as_ref())
    {
        match value {
            Value::Quantity(q) if *shared.get_or_insert(q.unit.as_str()) == q.unit => {}
            Value::Empty => {}
            _ => return None,
        }
    }
    shared.filter(|unit| !unit.is_empty() && !unit.contains('['))
}

fn delimited(rows: impl Iterator<Item = Vec<Option<Input>>>, separator: char) -> Vec<u8> {
    let field = |cell: &Option<Input>| {
        let text = cell.as_ref().map(spell).unwrap_or_default();
        // Any separator is quoted, since the program that opens the file may split at another.
        match text.contains([',', ';', '\t', '|', '"', '\n', '\r']) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text,
        }
    };
    let mut text = String::new();
    for row in rows {
        text += &row
            .iter()
            .map(field)
            .collect::<Vec<_>>()
            .join(&separator.to_string());
        text += "\r\n";
    }
    // Without a byte-order mark, Excel takes UTF-8 for the local code page.
    if !text.is_ascii() {
        text.insert(0, '\u{feff}');
    }
    text.into_bytes()
}

struct Styles {
    heading: Style,
    text: Style,
    date: Style,
}

fn workbook(rows: impl Iterator<Item = Vec<Option<Input>>>) -> Result<Vec<u8>> {
    let styles = Styles {
        heading: Style::new().set_bold(),
        text: Style::new().set_num_format("@"),
        date: Style::new().set_num_format("yyyy-mm-dd"),
    };
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    let mut widths: Vec<usize> = Vec::new();
    for (row, cells) in rows.enumerate() {
        widths.resize(cells.len(), 0);
        for (column, cell) in cells.iter().enumerate() {
            let Some(cell) = cell else { continue };
            if row < FITTED_ROWS {
                widths[column] = widths[column].max(spell(cell).chars().count());
            }
            let at = (
                row.try_into().unwrap_or(u32::MAX),
                column.try_into().unwrap_or(u16::MAX),
            );
            put(sheet, at, cell, &styles).map_err(|error| {
                Error::invalid(error).at(format!("cell {}{}", letters(column), row + 1))
            })?;
        }
    }
    for (width, column) in widths.into_iter().zip(0..) {
        sheet
            .set_column_width(column, width.clamp(6, 50) as f64 + 2.0)
            .map_err(Error::invalid)?;
    }
    sheet.set_freeze_panes(1, 1).map_err(Error::invalid)?;
    book.save_to_buffer().map_err(Error::invalid)
}

/// Text goes into cells that are formatted as text, which keeps it text when it is edited too.
fn put(
    sheet: &mut Worksheet,
    (row, column): (u32, u16),
    cell: &Input,
    styles: &Styles,
) -> Result<(), XlsxError> {
    // A spreadsheet's calendar is wrong before March 1900.
    let day = |date: &str| {
        ExcelDateTime::parse_from_str(date)
            .ok()
            .filter(|_| date.len() == 10 && date > "1901")
    };
    match cell {
        Input::Text { text } if row == 0 => {
            sheet.write_string_with_format(row, column, guarded(text), &styles.heading)
        }
        Input::Text { text } if !text.is_empty() => {
            sheet.write_string_with_format(row, column, text, &styles.text)
        }
        Input::Integer(number) if number.unsigned_abs() < 10u64.pow(15) => {
            sheet.write_number(row, column, *number as f64)
        }
        Input::Number(number) => sheet.write_number(row, column, *number),
        Input::Boolean(truth) => sheet.write_boolean(row, column, *truth),
        Input::Date { date } => match day(date) {
            Some(day) => sheet.write_datetime_with_format(row, column, day, &styles.date),
            None => sheet.write_string(row, column, spell(cell)),
        },
        _ => sheet.write_string(row, column, spell(cell)),
    }
    .map(drop)
}
