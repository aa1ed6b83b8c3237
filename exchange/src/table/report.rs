//! What the reader tells its user: notes, warnings and refusals.

use tenon_concept::Error;

/// Notes say what was inferred or skipped; warnings say what deserves a look.
#[derive(Default)]
pub struct Report {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Report {
    pub fn note_once(&mut self, note: &str) {
        if !self.notes.iter().any(|made| made == note) {
            self.notes.push(note.to_owned());
        }
    }
}

pub fn refusal(message: impl Into<String>, hint: impl Into<String>) -> Error {
    Error::invalid(message.into()).hint(hint.into())
}

/// The first few items, and how many more there are.
pub fn some_of<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(6).map(|i| i.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A cell's text in a message: one short line, free of control characters.
pub fn quoted(text: &str) -> String {
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let short: String = text.chars().take(48).map(visible).collect();
    let cut = if text.chars().nth(48).is_some() {
        "…"
    } else {
        ""
    };
    format!("`{short}{cut}`")
}
