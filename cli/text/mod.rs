//! How each answer reads to a person.

mod approval;
mod changes;
mod evolution;
mod firm;
mod geometry;
mod live;
mod map;
mod merge;
mod object;
mod purge;
mod query;
mod review;
mod task;
mod topic;
mod work;

use crate::Exit;
use crate::terminal::{DIM, PLAIN, Page};
use anstyle::Style;
use serde::Serialize;
use serde_json::Value as Json;
use tenon_concept::Time;

pub trait Human {
    fn write(&self, page: &mut Page);

    /// Says on standard error what belongs there, with `--json` too.
    fn remark(&self) {}

    fn exit(&self) -> Exit {
        Exit::Done
    }
}

type Cells = Vec<(Style, String)>;

/// Something that is listed in a table.
trait Row {
    /// What stands in place of an empty list.
    const NONE: &'static str;

    fn rows(&self) -> Vec<Cells>;
}

impl<T: Row> Human for Vec<T> {
    fn write(&self, page: &mut Page) {
        match self.is_empty() {
            true => page.line(DIM, T::NONE),
            false => page.table(&self.iter().flat_map(Row::rows).collect::<Vec<_>>()),
        }
    }
}

fn cell(style: Style, text: impl ToString) -> (Style, String) {
    (style, text.to_string())
}

/// A word as a shell would need it.
pub fn quoted(word: &str) -> String {
    match word
        .chars()
        .all(|letter| letter.is_alphanumeric() || "-_./:@=,…".contains(letter))
    {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// Lines under a row, of which the last stands for the rest if there are too many.
fn indented(lines: impl Iterator<Item = String>, most: usize) -> Vec<Cells> {
    let mut lines: Vec<String> = lines.collect();
    if lines.len() > most {
        let more = lines.split_off(most - 1).len();
        lines.push(format!("and {more} more"));
    }
    let row = |line| vec![cell(PLAIN, format!("    {line}"))];
    lines.into_iter().map(row).collect()
}

/// The word that the API uses for a variant of an enum.
fn word(variant: &impl Serialize) -> String {
    value(&serde_json::to_value(variant).unwrap_or_default())
}

/// `3 objects`.
fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A time to the second, in the form that an address takes.
fn time(time: Time) -> String {
    format!(
        "{}Z",
        time.to_string().split('.').next().unwrap_or_default()
    )
}

fn size(bytes: u64) -> String {
    match bytes {
        0..1000 => format!("{bytes} bytes"),
        1000..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

/// A value from its JSON form.
fn value(json: &Json) -> String {
    let text = |key: &str| json.get(key).filter(|found| !found.is_null()).map(value);
    match json {
        Json::Null => "-".to_owned(),
        Json::String(text) => text.clone(),
        Json::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        Json::Bool(truth) => truth.to_string(),
        Json::Array(all) => format!("[{}]", all.iter().map(value).collect::<Vec<_>>().join(", ")),
        Json::Object(map) => match (text("ref"), text("summary"), text("file")) {
            (Some(address), ..) => {
                let mut words = vec![address];
                words.extend(text("label").map(|label| format!("\"{label}\"")));
                words.extend(text("value").map(|held| format!("= {held}")));
                let stored = json["ref"]
                    .as_str()
                    .is_some_and(|address| address.contains('/'));
                words.extend(match (text("deleted"), text("ended"), text("resolves")) {
                    _ if map.contains_key("purged") => {
                        text("purged").map(|when| format!("(purged at {when})"))
                    }
                    (Some(when), ..) => Some(format!("(deleted at {when})")),
                    (_, Some(when), version) => Some(format!(
                        "({}, ended at {when})",
                        version.unwrap_or_default()
                    )),
                    (_, _, Some(version)) => stored.then(|| format!("({version})")),
                    _ => Some("(no version here)".to_owned()),
                });
                let plain = [
                    "ref", "label", "value", "deleted", "purged", "ended", "resolves",
                ];
                let rest = map.iter().filter(|(key, held)| {
                    !plain.contains(&key.as_str()) && **held != false && **held != "0..1"
                });
                let rest = rest.map(|(key, held)| {
                    if *held == true {
                        format!(", {key}")
                    } else {
                        format!(", {key} {}", value(held))
                    }
                });
                words.join(" ") + &rest.collect::<String>()
            }
            (_, Some(summary), _) => summary,
            (_, _, Some(file)) => format!("{file} ({})", size(json["size"].as_u64().unwrap_or(0))),
            _ => format!("{} {}", value(&json["value"]), value(&json["unit"])),
        },
    }
}

/// A file that was written.
#[derive(Serialize)]
pub struct Saved {
    pub file: String,
    pub bytes: usize,
    pub objects: usize,
}

impl Human for Saved {
    fn write(&self, page: &mut Page) {
        page.line(
            PLAIN,
            format!(
                "Wrote {}: {}, {}",
                self.file,
                count(self.objects, "object"),
                size(self.bytes as u64)
            ),
        );
    }
}

pub use firm::Checked;
