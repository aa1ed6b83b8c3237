//! The names of rows: from a key, or from what a row holds.

use std::collections::{HashMap, HashSet};

use tenon_concept::{Base, Error, Result};

use super::column::Filled;
use super::grid::{Cell, Grid, Line};
use super::kind::{self, identifies};
use super::notation::{spell, unguarded};
use super::report::{Report, quoted, refusal, some_of};
use super::token::Token;

/// The longest text that is taken for a key unasked, in bytes.
const LONGEST_KEY: usize = 160;
/// How many columns are tried as each half of a key.
const TRIED: usize = 4;

pub struct Rows<'a> {
    pub grid: &'a Grid,
    pub lines: &'a [&'a Line],
    pub columns: &'a [Filled],
}

/// The text of a cell that names something.
pub fn label(cell: &Cell) -> Option<String> {
    match cell {
        Cell::Literal(text) => Some(text.clone()),
        _ if matches!(Token::of(cell), Token::Blank | Token::Failed) => None,
        _ => {
            let text = cell.text();
            Some(unguarded(&text).unwrap_or(text.trim()).to_owned())
        }
    }
}

impl Rows<'_> {
    /// The key's columns, if there is one, and a name for each row.
    pub fn names(
        &self,
        wanted: &[String],
        report: &mut Report,
    ) -> Result<(Vec<String>, Vec<String>)> {
        let key = match wanted {
            // Its `name` is the key of an export, whatever named the rows at first.
            _ if self.grid.export => return Ok((Vec::new(), self.by_key(&[0])?)),
            [] => self.obvious_key(report),
            _ => self.find(wanted)?,
        };
        let names: Vec<String> = key
            .iter()
            .map(|filled| filled.column.name.clone())
            .collect();
        if key.is_empty() {
            report.notes.push(
                "no column tells the rows apart, so they are named by what they hold, and a \
                 changed row will count as a new one; --key names the columns that identify a row"
                    .into(),
            );
            return Ok((names, self.by_content()));
        }
        if wanted.is_empty() {
            report
                .notes
                .push(format!("the rows are named by {}", names.join(" + ")));
        }
        let sources: Vec<usize> = key.iter().map(|filled| filled.source).collect();
        Ok((names, self.by_key(&sources)?))
    }

    fn find(&self, wanted: &[String]) -> Result<Vec<&Filled>> {
        let one = |name: &str| {
            let by = |same: &dyn Fn(&str) -> bool| {
                self.columns
                    .iter()
                    .find(|f| same(&f.column.name) || same(&f.column.heading))
            };
            let name = name.trim();
            by(&|n| n == name).or_else(|| by(&|n| n.to_lowercase() == name.to_lowercase()))
        };
        let mut key = Vec::new();
        for entry in wanted {
            let parts = match one(entry) {
                Some(_) => vec![entry.as_str()],
                None => entry.split(['+', ',']).collect(),
            };
            for part in parts {
                let names = || self.columns.iter().map(|filled| &filled.column.name);
                key.push(one(part).ok_or_else(|| {
                    Error::not_found(format!(
                        "{} has no column {}",
                        self.grid.place,
                        quoted(part)
                    ))
                    .hint(format!("--key takes one of {}", some_of(names())))
                    .suggest(part, names())
                })?);
            }
        }
        Ok(key)
    }

    /// A column of text that differs in every row: one headed like `Code`, else one near the
    /// left; else a column headed so together with another.
    fn obvious_key(&self, report: &mut Report) -> Vec<&Filled> {
        let texts = || {
            self.columns
                .iter()
                .filter(|filled| filled.column.kind == Base::Text)
        };
        let complete = |filled: &&Filled| {
            let short = |line: &&Line| line.cell(filled.source).text().len() <= LONGEST_KEY;
            filled.values.iter().all(Option::is_some) && self.lines.iter().all(short)
        };
        let headed: Vec<_> = texts()
            .filter(|f| identifies(&f.column.name))
            .filter(complete)
            .take(TRIED)
            .collect();
        let left = texts().take(2).filter(complete);
        // The shortest partner makes the most readable names.
        let mut partners: Vec<_> = texts().filter(complete).collect();
        partners.sort_by_cached_key(|filled| {
            kind::texts(filled.values.iter())
                .map(str::len)
                .sum::<usize>()
        });
        partners.truncate(TRIED);
        let distinct = |key: &[&Filled]| {
            let cells = |line| {
                key.iter()
                    .map(|filled| Line::cell(line, filled.source).text())
                    .collect()
            };
            self.lines
                .iter()
                .map(|line| cells(line))
                .collect::<HashSet<Vec<_>>>()
                .len()
        };
        let singles = headed.iter().copied().chain(left).map(|one| vec![one]);
        let pairs = headed
            .iter()
            .flat_map(|&code| partners.iter().map(move |&other| vec![other, code]));
        let mut nearly = None;
        for key in singles.chain(pairs) {
            let count = distinct(&key);
            if count == self.lines.len() {
                report.warnings.extend(nearly);

                return key;
            }
            if let ([one], None, true) =
                (key.as_slice(), &nearly, count * 10 >= self.lines.len() * 9)
            {
                let fault = self.by_key(&[one.source]).err();
                nearly = fault.map(|fault| format!("{} is not the key: {fault}", one.column.name));
            }
        }
        report.warnings.extend(nearly);
        Vec::new()
    }

    fn by_key(&self, key: &[usize]) -> Result<Vec<String>> {
        let hint = match self.grid.export {
            true => "give each row a name of its own",
            false => "correct it, or give --key the columns that together identify a row",
        };
        let mut seen = HashMap::with_capacity(self.lines.len());
        let name = |line: &&Line| {
            let parts: Vec<String> = key
                .iter()
                .filter_map(|&column| label(line.cell(column)))
                .collect();
            let name = parts.join(" ");
            let fault = match seen.insert(name.clone(), line.number) {
                _ if name.is_empty() => "the key is empty".to_owned(),
                Some(first) => format!("{} is also the key of row {first}", quoted(&name)),
                None => return Ok(name),
            };
            let place = self.grid.at(line, key.first().copied().unwrap_or(0));
            Err(refusal(format!("{place}: {fault}"), hint))
        };
        self.lines.iter().map(name).collect()
    }

    /// Neither a row's place nor the order of the columns counts, so an inserted row renames no
    /// other. Equal rows are numbered.
    fn by_content(&self) -> Vec<String> {
        let mut columns: Vec<&Filled> = self.columns.iter().collect();
        columns
            .sort_by_cached_key(|filled| (filled.column.name.to_lowercase(), &filled.column.name));
        let mut seen = HashMap::new();
        let name = |row: usize| {
            let mut hasher = blake3::Hasher::new();
            for filled in &columns {
                if let Some(value) = &filled.values[row] {
                    hasher.update(
                        format!("{}\0{}\0", filled.column.name.to_lowercase(), spell(value))
                            .as_bytes(),
                    );
                }
            }
            let name = format!("row-{}", &hasher.finalize().to_hex()[..12]);
            let count = seen.entry(name.clone()).or_insert(0);
            *count += 1;
            if *count == 1 {
                name
            } else {
                format!("{name}-{count}")
            }
        };
        (0..self.lines.len()).map(name).collect()
    }
}
