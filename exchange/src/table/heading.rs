//! From the header to the names and units of components.

use std::collections::{HashMap, HashSet};

use super::Lookup;
use super::grid::{Grid, Line, letters};
use super::layout::Layout;
use super::notation::unguarded;
use super::number::is_digits;
use super::report::{Report, quoted, some_of};
use super::token::Token;
use super::unit::ScaledUnit;

/// Units that no heading ends in by chance, as it might in `in`, `min` or `A`.
const BARE_UNITS: [&str; 17] = [
    "mm", "cm", "m", "mm2", "cm2", "m2", "m²", "m3", "m³", "ft", "kg", "lb", "kg/m", "kN", "kW",
    "kWh", "MPa",
];
/// Words after which `(h)` or `(W)` is a symbol, not hours or watts.
const SIZES: [&str; 8] = [
    "length",
    "width",
    "height",
    "depth",
    "thickness",
    "diameter",
    "area",
    "spacing",
];

#[derive(Debug, Default)]
pub struct Heading {
    pub column: usize,
    /// As written, its rows joined.
    pub text: String,
    pub name: String,
    /// What else the header calls it.
    pub synonym: Option<String>,
    pub unit: Option<ScaledUnit>,
}

/// One heading for each column that has a name or a value.
pub fn headings(grid: &Grid, layout: &Layout, known: &Lookup, report: &mut Report) -> Vec<Heading> {
    let width = grid.width();
    let levels = spread(&layout.headings, width);
    let groups = spread_groups(layout.groups, width);
    let mut headings = Vec::new();
    let mut unknown_units = Vec::new();
    for (column, parts) in levels.iter().enumerate() {
        if parts.iter().all(String::is_empty)
            && layout.rows.iter().all(|l| l.cell(column).is_empty())
        {
            continue;
        }
        let mut heading = match grid.export {
            true => exported(&parts.concat()),
            false => named(parts, &levels, known),
        };
        heading.column = column;
        if heading.name.is_empty() {
            // A heading that spans all rows of the header is written in the topmost.
            let above = layout.groups.map(|line| line.cell(column).text());
            heading = Heading {
                column,
                ..named(&[above.unwrap_or_default().into_owned()], &[], known)
            };
        }
        if heading.name.is_empty() {
            heading.name = format!("column_{}", letters(column));
        }
        let cell = layout.units.map(|line| line.cell(column));
        if let Some(cell) = cell.filter(|cell| Token::of(cell) != Token::Blank) {
            match ScaledUnit::parse(&cell.text()) {
                Some(unit) => heading.unit = Some(unit),
                None if layout.valued.contains(&column) => unknown_units.push(quoted(&cell.text())),
                None => {}
            }
        }
        headings.push(heading);
    }
    if !unknown_units.is_empty() {
        let units = some_of(unknown_units);
        report.notes.push(format!(
            "numbers stay plain under units that Tenon lacks: {units}"
        ));
    }
    if !grid.export {
        match_case(&mut headings, known);
    }
    // An export's own first two columns may share their names with components.
    let skip = if grid.export { 2 } else { 0 };
    make_unique(
        headings.get_mut(skip..).unwrap_or_default(),
        &groups,
        report,
    );
    headings
}

/// The lower-case words of a heading or name: `ArticleNumber` is `article` and `number`.
pub fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (letter, before) in text.chars().zip(" ".chars().chain(text.chars())) {
        if letter.is_uppercase() && before.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// For each column, its text in each header row. A heading spans the empty cells to its right
/// for as long as they have headings below them and none above.
fn spread(lines: &[&Line], width: usize) -> Vec<Vec<String>> {
    let mut levels: Vec<Vec<String>> = Vec::with_capacity(width);
    for column in 0..width {
        let mut parts: Vec<String> = lines
            .iter()
            .map(|l| l.cell(column).text().into_owned())
            .collect();
        if let Some((top, left)) = parts.iter().position(|p| !p.is_empty()).zip(levels.last()) {
            parts[..top].clone_from_slice(&left[..top]);
        }
        levels.push(parts);
    }
    levels
}

fn spread_groups(line: Option<&Line>, width: usize) -> Vec<String> {
    let mut group = String::new();
    let next = |column| {
        if let Some(cell) = line
            .map(|line| line.cell(column))
            .filter(|cell| !cell.is_empty())
        {
            group = identifier(&cell.text());
        }
        group.clone()
    };
    (0..width).map(next).collect()
}

/// An export's heading is the component's exact name, and perhaps ` [unit]`.
fn exported(text: &str) -> Heading {
    let text = unguarded(text).unwrap_or(text);
    let split = text
        .strip_suffix(']')
        .and_then(|rest| rest.rsplit_once(" ["));
    let (name, unit) = split.unwrap_or((text, ""));
    let unit = (!unit.is_empty()).then(|| ScaledUnit::plain(unit));
    Heading {
        text: text.to_owned(),
        name: name.to_owned(),
        unit,
        ..Heading::default()
    }
}

fn named(parts: &[String], all: &[Vec<String>], known: &Lookup) -> Heading {
    let mut written: Vec<&str> = parts
        .iter()
        .map(String::as_str)
        .filter(|p| !p.is_empty())
        .collect();
    written.dedup();
    let mut heading = Heading {
        text: written.join(" "),
        ..Heading::default()
    };
    let mut labels = Vec::new();
    for part in written {
        let (label, unit) = split_unit(part);
        heading.unit = unit.or(heading.unit);
        labels.push(label);
    }
    // The last row alone names a column where it can: `tw` rather than `Thickness Web tw`.
    let shared = || {
        all.iter()
            .filter(|other| other.last() == parts.last())
            .count()
            > 1
    };
    let label = match labels.split_last() {
        Some((last, above @ [_, ..]))
            if parts.last().is_some_and(|p| !p.is_empty()) && !shared() =>
        {
            heading.synonym = Some(above.join(" "));
            (*last).to_owned()
        }
        _ => labels.join(" "),
    };
    heading.name = if known(&label).is_some() {
        label.clone()
    } else {
        identifier(&label)
    };
    // A program's `width_mm` keeps its name.
    if let Some((stem, unit)) = label.rsplit_once('_')
        && heading.unit.is_none()
        && BARE_UNITS.contains(&unit)
        && stem.len() > 2
        && !is_rate(stem)
    {
        heading.synonym = Some(stem.to_owned());
        heading.unit = Some(ScaledUnit::plain(unit));
    }
    heading
}

/// `Price per m2` and `kg_m` do not hold square metres or metres.
fn is_rate(stem: &str) -> bool {
    let last = words(stem).pop().unwrap_or_default();
    let money = [
        "price", "cost", "rate", "preis", "prijs", "prix", "eur", "usd",
    ];
    let measure = last != "in" && ScaledUnit::parse(&last).is_some();
    let per = ["per", "pro", "je", "par", "kn"];
    measure || per.contains(&last.as_str()) || money.contains(&last.as_str())
}

/// Splits `Width (mm)`, `Width [mm]`, `Width in mm` and `Width, mm`.
fn split_unit(text: &str) -> (&str, Option<ScaledUnit>) {
    let bracketed = text.match_indices(['(', '[', '（']).find_map(|(at, _)| {
        let (label, unit) = (text[..at].trim_end(), ScaledUnit::parse(&text[at..])?);
        let short =
            (unit.symbol.len() == 1 && !"m%".contains(&unit.symbol)) || unit.symbol == "min";
        let symbolic = short
            && words(label)
                .iter()
                .any(|word| SIZES.contains(&word.as_str()));
        // `Colour(s)` is a plural.
        let plural = unit.symbol == "s" && label.len() == at;
        (!label.is_empty() && !symbolic && !plural).then_some((label, unit))
    });
    let bare = || {
        let (label, unit) = text.rsplit_once([' ', '\n'])?;
        let label = label.trim_end_matches([',', ' ']);
        let sound = BARE_UNITS.contains(&unit) && !is_rate(label) && !label.ends_with('/');
        sound.then(|| {
            (
                label.strip_suffix(" in").unwrap_or(label),
                ScaledUnit::plain(unit),
            )
        })
    };
    bracketed
        .or_else(bare)
        .map_or((text, None), |(label, unit)| (label, Some(unit)))
}

/// A name that a query takes without quotes. A dot stays where it joins a property set's name
/// to a property's.
fn identifier(text: &str) -> String {
    let part = |text: &str| {
        let runs = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        runs.filter(|run| !run.is_empty())
            .collect::<Vec<_>>()
            .join("_")
    };
    // `t/2` must not take the name of a second column `t`.
    if let Some((above, below)) = text.rsplit_once('/').filter(|(_, below)| is_digits(below)) {
        return part(&format!("{above} over {below}"));
    }
    match text.split_once('.') {
        Some((set, property))
            if set.len() > 3
                && part(set) == set
                && property.len() > 2
                && part(property) == property =>
        {
            text.to_owned()
        }
        _ => part(text),
    }
}

/// `Width` and `WIDTH` fill a concept's `width` or `Width`, unless another column does.
fn match_case(headings: &mut [Heading], known: &Lookup) {
    let taken: HashSet<String> = headings
        .iter()
        .map(|heading| heading.name.clone())
        .collect();
    for heading in headings
        .iter_mut()
        .filter(|heading| known(&heading.name).is_none())
    {
        let lower = heading.name.to_lowercase();
        let mut letters = lower.chars();
        let title = letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .collect();
        // `B` and `b` are different dimensions.
        let fits = |name: &String| name.len() > 2 && !taken.contains(name) && known(name).is_some();
        if let Some(name) = [lower, title].into_iter().find(fits) {
            heading.name = name;
        }
    }
}

/// Repeated names take their group's name if that parts them, and else a number.
fn make_unique(headings: &mut [Heading], groups: &[String], report: &mut Report) {
    let mut groups_of: HashMap<String, HashSet<&str>> = HashMap::new();
    for heading in headings.iter() {
        groups_of
            .entry(heading.name.clone())
            .or_default()
            .insert(&groups[heading.column]);
    }
    for heading in headings.iter_mut() {
        let group = &groups[heading.column];
        if groups_of[&heading.name].len() > 1 && !group.is_empty() {
            heading.name = format!("{group}_{}", heading.name);
        }
    }
    let written: HashSet<String> = headings
        .iter()
        .map(|heading| heading.name.clone())
        .collect();
    let (mut seen, mut renamed) = (HashMap::new(), Vec::new());
    for heading in headings {
        let count = seen.entry(heading.name.clone()).or_insert(0);
        *count += 1;
        if *count > 1 {
            while written.contains(&format!("{}_{count}", heading.name)) {
                *count += 1;
            }
            heading.name = format!("{}_{count}", heading.name);
            renamed.push(heading.name.clone());
        }
    }
    if !renamed.is_empty() {
        report.notes.push(format!(
            "repeated headings are numbered: {}",
            some_of(renamed)
        ));
    }
}
