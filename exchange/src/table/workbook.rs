//! The sheets of an XLSX workbook as grids.

use std::fmt::Display;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use tenon_concept::{Error, Result};

use super::grid::{Cell, Grid, Line, check_size};
use super::report::{quoted, refusal};
use super::unit::ScaledUnit;
use crate::step::{bomb, most_unpacked};
use tenon_concept::limits::{MAX_TABLE_BYTES, MAX_WORKBOOK_PASSES};

pub struct Sheet {
    pub name: String,
    pub hidden: bool,
    pub grid: Grid,
}

/// What the sheets read so far take up. A shared string counts each time it is used.
struct Size {
    cells: usize,
    text: u64,
    /// The most cells and bytes of text together.
    limit: u64,
}

/// A workbook's bytes, of which only so many can be read. Any number of sheets may name one part.
struct Metered<'a> {
    bytes: Cursor<&'a [u8]>,
    left: u64,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        let left = self.left.checked_sub(count as u64);
        self.left = left.ok_or_else(|| io::Error::other("its sheets repeat the same parts"))?;
        Ok(count)
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(to)
    }
}

pub fn sheets(bytes: &[u8], file: &str) -> Result<Vec<Sheet>> {
    let limit = most_unpacked(bytes.len()).min(MAX_TABLE_BYTES);
    check_unpacked_size(bytes, file, limit)?;
    let metered = Metered {
        bytes: Cursor::new(bytes),
        // Buffers read ahead, which in a small workbook outweighs the parts.
        left: (bytes.len() as u64).max(1 << 16) * MAX_WORKBOOK_PASSES,
    };
    let mut book = Xlsx::new(metered).map_err(|e| damaged(file, e))?;
    let (mut sheets, mut size) = (
        Vec::new(),
        Size {
            cells: 0,
            text: 0,
            limit,
        },
    );
    for sheet in book.sheets_metadata().to_vec() {
        if sheet.typ != SheetType::WorkSheet {
            continue;
        }
        let place = format!("{file}, sheet {}", quoted(&sheet.name));
        let mut lines = lines(&mut book, &sheet.name, &place, &mut size)?;
        let merges = book.merge_cells_by_sheet_name(&sheet.name);
        for merge in merges.map_err(|e| damaged(&place, e))? {
            fill_down(&mut lines, merge.start, merge.end.0, &place, &mut size)?;
        }
        sheets.push(Sheet {
            grid: Grid::new(place, None, lines)?,
            hidden: sheet.visible != SheetVisible::Visible,
            name: sheet.name,
        });
    }
    Ok(sheets)
}

/// Unpacks everything to nowhere first, because the sizes that an archive declares may be false.
pub fn check_unpacked_size(bytes: &[u8], file: &str, limit: u64) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(|e| damaged(file, e))?;
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|e| damaged(file, e))?;
        let size = part.size();
        total = size.saturating_add(total);
        if total > limit {
            return Err(too_large(file, limit));
        }
        let unpacked = io::copy(&mut part.take(size + 1), &mut io::sink());
        if unpacked.map_err(|e| damaged(file, e))? > size {
            return Err(damaged(file, "it unpacks past the size that it states"));
        }
    }
    Ok(())
}

fn too_large(place: &str, limit: u64) -> Error {
    if limit < MAX_TABLE_BYTES {
        return refusal(bomb(place), "if you trust it, save it as CSV");
    }
    refusal(
        format!("{place} unpacks to more than {limit} bytes"),
        "split it into smaller workbooks",
    )
}

fn damaged(place: &str, cause: impl Display) -> Error {
    refusal(
        format!("{place} cannot be read as an XLSX workbook: {cause}"),
        "open it in a spreadsheet program and save it as XLSX or CSV",
    )
}

fn lines(
    book: &mut Xlsx<Metered<'_>>,
    name: &str,
    place: &str,
    size: &mut Size,
) -> Result<Vec<Line>> {
    let mut reader = book
        .worksheet_cells_reader(name)
        .map_err(|e| damaged(place, e))?;
    let formats: Vec<Shown> = (reader.styles().iter())
        .map(|style| style.number_format.as_ref().map_or("", |f| &f.format_code))
        .map(Shown::by)
        .collect();
    let mut lines: Vec<Line> = Vec::new();
    while let Some((found, style)) = reader
        .next_cell_with_style_id()
        .map_err(|e| damaged(place, e))?
    {
        let cell = cell(
            found.get_value(),
            formats.get(style).unwrap_or(&Shown::Plain),
        );
        if cell.is_empty() {
            continue;
        }
        let (row, column) = found.get_position();
        let number = row as usize + 1;
        if lines.last().is_none_or(|line| line.number != number) {
            lines.push(Line {
                number,
                cells: Vec::new(),
            });
        }
        if let Some(line) = lines.last_mut() {
            put(line, column as usize, cell, place, size)?;
        }
    }
    lines.sort_by_key(|line| line.number);
    Ok(lines)
}

fn put(line: &mut Line, column: usize, cell: Cell, place: &str, size: &mut Size) -> Result<()> {
    size.cells += (column + 1).saturating_sub(line.cells.len()).max(1);
    check_size(place, size.cells, 1)?;
    check_size(place, 1, column + 1)?;
    size.text += match &cell {
        Cell::Text(text) | Cell::Literal(text) => text.len() as u64,
        Cell::Measure(_, unit) => unit.len() as u64,
        _ => 0,
    };
    if size.text + size.cells as u64 > size.limit {
        return Err(too_large(place, size.limit));
    }
    if line.cells.len() <= column {
        line.cells.resize(column + 1, Cell::Empty);
    }
    line.cells[column] = cell;
    Ok(())
}

/// A cell merged over several rows belongs to each of them.
fn fill_down(
    lines: &mut [Line],
    (top, column): (u32, u32),
    bottom: u32,
    place: &str,
    size: &mut Size,
) -> Result<()> {
    let Ok(start) = lines.binary_search_by_key(&(top as usize + 1), |line| line.number) else {
        return Ok(());
    };
    let cell = lines[start].cell(column as usize).clone();
    let below = lines[start + 1..].iter_mut();
    for line in below.take_while(|line| line.number <= bottom as usize + 1) {
        put(line, column as usize, cell.clone(), place, size)?;
    }
    Ok(())
}

/// What a cell's format adds to its meaning.
enum Shown {
    Plain,
    Text,
    Percent,
    /// `000` shows 7 as the code `007`.
    Padded(usize),
    /// `0 "mm"` shows a unit.
    Unit(Box<str>),
}

impl Shown {
    fn by(format: &str) -> Shown {
        let format = format.split(';').next().unwrap_or_default();
        let rest = format.trim_start_matches(['0', '#', '.', ',']);
        // `0,"K"` shows thousands, so what follows is no unit of the number that is stored.
        let scaled = format[..format.len() - rest.len()].ends_with(',');
        let suffix = rest.replace(['"', '\\'], "");
        if format == "@" {
            Shown::Text
        } else if (2..=32).contains(&format.len()) && format.bytes().all(|b| b == b'0') {
            Shown::Padded(format.len())
        } else if format.ends_with('%') && !format.ends_with("\\%") {
            Shown::Percent
        } else if format.starts_with(['0', '#']) && !scaled && ScaledUnit::parse(&suffix).is_some()
        {
            Shown::Unit(suffix.trim().into())
        } else {
            Shown::Plain
        }
    }
}

fn cell(data: &DataRef, shown: &Shown) -> Cell {
    let text = |text: &str| match shown {
        _ if text.is_empty() => Cell::Empty,
        Shown::Text => Cell::Literal(text.to_owned()),
        _ => Cell::Text(text.to_owned()),
    };
    let number = |number: f64| match shown {
        _ if !number.is_finite() => Cell::Failed(number.to_string()),
        Shown::Percent => Cell::Measure(number * 100.0, "%".into()),
        Shown::Padded(width) if number.fract() == 0.0 => Cell::Text(format!("{number:0width$}")),
        Shown::Unit(unit) => Cell::Measure(number, unit.clone()),
        _ => Cell::Number(number),
    };
    match data {
        DataRef::Empty => Cell::Empty,
        DataRef::Int(value) => number(*value as f64),
        DataRef::Float(value) => number(*value),
        DataRef::String(value) | DataRef::DurationIso(value) => text(value),
        DataRef::SharedString(value) => text(value),
        DataRef::Bool(truth) => Cell::Boolean(*truth),
        DataRef::DateTimeIso(value) => Cell::Text(value.clone()),
        DataRef::Error(error) => Cell::Failed(error.to_string()),
        DataRef::DateTime(time) if time.is_duration() => {
            Cell::Measure(time.as_f64() * 24.0, "h".into())
        }
        // The last serial number that a spreadsheet shows as a date is 31 December 9999.
        DataRef::DateTime(time) if !(0.0..2_958_466.0).contains(&time.as_f64()) => {
            number(time.as_f64())
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let date = format!("{year:04}-{month:02}-{day:02}");
            match format!("{hour:02}:{minute:02}:{second:02}") {
                clock if time.as_f64() < 1.0 => Cell::Text(clock),
                clock if clock == "00:00:00" => Cell::Date(date),
                clock => Cell::Date(format!("{date}T{clock}")),
            }
        }
    }
}
