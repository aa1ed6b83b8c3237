//! Which sheet of a workbook holds the table, and what the others say about its units.

use std::collections::HashMap;

use tenon_concept::{Error, Result};

use super::grid::Line;
use super::heading::{Heading, words};
use super::layout::Layout;
use super::report::{Report, quoted, some_of};
use super::unit::ScaledUnit;
use super::workbook::Sheet;

const PROSE: [&str; 14] = [
    "readme",
    "read",
    "notes",
    "info",
    "about",
    "cover",
    "instructions",
    "legend",
    "contents",
    "disclaimer",
    "help",
    "introduction",
    "changelog",
    "hinweise",
];

/// The position of the sheet that was asked for, or else of the first with a real table.
pub fn choose(
    sheets: &[Sheet],
    file: &str,
    wanted: Option<&str>,
    report: &mut Report,
) -> Result<usize> {
    let names = || sheets.iter().map(|sheet| sheet.name.as_str());
    if let Some(wanted) = wanted {
        let loosely = |name: &str| name.trim().to_lowercase() == wanted.trim().to_lowercase();
        let by_number = || {
            wanted
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|at| *at < sheets.len())
        };
        return names().position(loosely).or_else(by_number).ok_or_else(|| {
            Error::not_found(format!("{file} has no sheet {}", quoted(wanted))).hint(format!(
                "--sheet takes one of {}",
                some_of(names().map(quoted))
            ))
        });
    }
    let sizes: Vec<(usize, bool)> = sheets.iter().map(table_size).collect();
    let largest = sizes.iter().map(|(cells, _)| *cells).max().unwrap_or(0);
    // A small block of words beside a far larger table is a cover page.
    let is_table = |&at: &usize| sizes[at].0 > 0 && (sizes[at].1 || sizes[at].0 * 4 > largest);
    let tables: Vec<usize> = (0..sheets.len()).filter(is_table).collect();
    let fullest = || {
        (0..sheets.len())
            .rev()
            .max_by_key(|&at| sheets[at].grid.lines.len())
    };
    let chosen = tables.first().copied().or_else(fullest).ok_or_else(|| {
        Error::invalid(format!("{file} has no sheet of cells"))
            .hint("save the table as XLSX or CSV")
    })?;
    let name = quoted(&sheets[chosen].name);
    if let [_, others @ ..] = tables.as_slice()
        && !others.is_empty()
    {
        let others = some_of(others.iter().map(|&at| quoted(&sheets[at].name)));
        report.warnings.push(format!(
            "read only the sheet {name}; --sheet reads the table in {others}"
        ));
    } else if sheets.len() > 1 {
        report
            .notes
            .push(format!("the table is in the sheet {name}"));
    }
    Ok(chosen)
}

/// The cells of a sheet's table, and whether any column holds values. Prose has no cells.
fn table_size(sheet: &Sheet) -> (usize, bool) {
    let prose = words(&sheet.name)
        .first()
        .is_some_and(|word| PROSE.contains(&word.as_str()));
    match Layout::find(&sheet.grid, None, &mut Report::default()) {
        Ok(layout) if !prose && !sheet.hidden => {
            let cells: usize = layout.rows.iter().map(|line| line.count()).sum();
            let tabular = cells * 2 > layout.rows.len() * 3;
            (if tabular { cells } else { 0 }, !layout.valued.is_empty())
        }
        _ => (0, false),
    }
}

/// Gives units to headings that have none, from a sheet that lists the columns: a row there
/// holds a heading and, after it, a unit or a description that ends in one. In `in. (mm)` the
/// second unit belongs to the second column of that name.
pub fn take_units(legend: &Sheet, headings: &mut [Heading], report: &mut Report) {
    let mut columns: HashMap<String, Vec<usize>> = HashMap::new();
    for (at, heading) in headings.iter().enumerate() {
        columns.entry(heading.text.clone()).or_default().push(at);
    }
    // Where headings are short, like `A`, other columns of the legend match a few by chance.
    let mut found: HashMap<usize, HashMap<usize, ScaledUnit>> = HashMap::new();
    for line in &legend.grid.lines {
        for (position, cell) in line.filled().take(3) {
            let Some(named) = columns.get(cell.text().as_ref()) else {
                continue;
            };
            let units = named.iter().copied().zip(described_units(line, position));
            found.entry(position).or_default().extend(units);
        }
    }
    let best = found
        .into_iter()
        .max_by_key(|(position, units)| (units.len(), *position));
    let mut taken = 0;
    for (at, unit) in best
        .map(|(_, units)| units)
        .filter(|units| units.len() > 1)
        .unwrap_or_default()
    {
        if headings[at].unit.is_none() {
            headings[at].unit = Some(unit);
            taken += 1;
        }
    }
    if taken > 0 {
        let name = quoted(&legend.name);
        report.notes.push(format!(
            "took the units of {taken} columns from the sheet {name}"
        ));
    }
}

fn described_units(line: &Line, after: usize) -> Vec<ScaledUnit> {
    let cells = line
        .filled()
        .filter(|(position, _)| *position > after)
        .take(3);
    let mut found = cells.map(|(_, cell)| units_in(&cell.text().replace('\n', " ")));
    found.find(|units| !units.is_empty()).unwrap_or_default()
}

fn units_in(text: &str) -> Vec<ScaledUnit> {
    let pair = |clause: &str| {
        let (first, rest) = clause.split_once(" (")?;
        let (second, _) = rest.split_once(')')?;
        Some(vec![ScaledUnit::parse(first)?, ScaledUnit::parse(second)?])
    };
    let single = || {
        let last = text.rsplit(", ").next().and_then(ScaledUnit::parse);
        last.or_else(|| ScaledUnit::parse(&text[text.rfind(['(', '['])?..]))
    };
    text.split(", ")
        .find_map(pair)
        .unwrap_or_else(|| single().into_iter().collect())
}
