//! Objects, lists of them, and their histories.

use super::{Cells, Human, Row, cell, time, value};
use crate::terminal::{BOLD, CYAN, DIM, PLAIN, Page, RED, YELLOW};
use tenon_node::api::{Commit, LogEntry, Object, Span};
use tenon_node::report::Entry;

impl Row for Entry {
    const NONE: &'static str = "Nothing";

    fn rows(&self) -> Vec<Cells> {
        let label = if self.label == self.name {
            ""
        } else {
            &self.label
        };
        vec![vec![
            cell(PLAIN, &self.address),
            cell(CYAN, &self.concept),
            cell(DIM, self.version.as_deref().unwrap_or("draft")),
            cell(BOLD, label),
        ]]
    }
}

impl Human for Object {
    fn write(&self, page: &mut Page) {
        let entry = &self.entry;
        let number = entry
            .version
            .clone()
            .filter(|_| !self.draft)
            .unwrap_or_else(|| format!("{} (draft)", self.revision));
        let label = if entry.label == entry.name {
            ""
        } else {
            &entry.label
        };
        page.table(&[vec![
            cell(BOLD, &entry.address),
            cell(CYAN, &entry.concept),
            cell(PLAIN, number),
            cell(BOLD, label),
        ]]);
        if entry.address.contains('/') {
            let until = self
                .valid_to
                .map(|end| format!(" to {}", time(end)))
                .unwrap_or_default();
            page.line(
                DIM,
                format!(
                    "from {}{until}, by {}; owner {}",
                    time(self.valid_from),
                    self.author,
                    self.owner
                ),
            );
        }
        let row = |name: &str, held: String, note: String| {
            vec![
                cell(PLAIN, format!("  {name}")),
                cell(PLAIN, held),
                cell(DIM, note),
            ]
        };
        let relation = if entry.concept == "Concept" {
            "(extends)"
        } else {
            "(is)"
        };
        let stored = self.is.iter().filter(|link| link["ref"] != entry.concept);
        let mut rows: Vec<Cells> = stored
            .map(|link| row(relation, value(link), String::new()))
            .collect();
        rows.extend(
            self.origin
                .iter()
                .map(|origin| row("(copy of)", value(origin), String::new())),
        );
        rows.extend(
            self.traits
                .iter()
                .map(|(key, held)| row(&format!("({key})"), value(held), String::new())),
        );
        for (name, held) in &self.components {
            let note = match (
                held.default,
                held.extra && !name.contains('.') && !entry.concept.starts_with("Ifc"),
            ) {
                (true, _) => "default".to_owned(),
                (_, extra) => format!(
                    "{}{}",
                    held.version.as_deref().unwrap_or("draft"),
                    if extra { " extra" } else { "" }
                ),
            };
            rows.push(row(name, value(&held.value), note));
        }
        rows.extend(
            self.inherited
                .iter()
                .map(|(name, held)| row(name, value(held), "inherited".to_owned())),
        );
        rows.extend(
            self.missing
                .iter()
                .map(|name| vec![cell(PLAIN, format!("  {name}")), cell(YELLOW, "incomplete")]),
        );
        page.table(&rows);
    }
}

impl Row for Commit {
    const NONE: &'static str = "No commits";

    fn rows(&self) -> Vec<Cells> {
        let labels: String = self
            .labels
            .iter()
            .map(|label| format!("@{label} "))
            .collect();
        let message = self.message.as_deref().unwrap_or_default();
        let authors = self.coauthors.iter().map(String::as_str);
        let authors = [self.author.as_deref().unwrap_or("-")]
            .into_iter()
            .chain(authors);
        let author = authors.collect::<Vec<_>>().join(", ");
        vec![vec![
            cell(YELLOW, self.commit),
            cell(DIM, time(self.time)),
            cell(PLAIN, author),
            cell(CYAN, labels.trim_end()),
            cell(PLAIN, message),
        ]]
    }
}

impl Row for Span {
    const NONE: &'static str = "No revisions";

    fn rows(&self) -> Vec<Cells> {
        let number = self.revision.strip_suffix(".0").unwrap_or(&self.revision);
        let span = format!(
            "{} to {}",
            time(self.valid_from),
            self.valid_to.map_or("now".to_owned(), time)
        );
        let (draft, deleted) = (
            if self.draft { "draft" } else { "" },
            if self.deleted { "then deleted" } else { "" },
        );
        let restated = self
            .restated
            .iter()
            .map(|commit| format!("restated in commit {commit}"));
        let from = self
            .predecessors
            .iter()
            .map(|address| format!("continues {address}"));
        let into = self
            .successors
            .iter()
            .map(|address| format!("goes on as {address}"));
        let notes = from
            .chain(into)
            .chain(restated)
            .map(|note| vec![cell(PLAIN, format!("    {note}"))]);
        let first = vec![
            cell(YELLOW, number),
            cell(PLAIN, &self.kind),
            cell(PLAIN, draft),
            cell(PLAIN, format!("commit {}", self.commit)),
            cell(PLAIN, &self.author),
            cell(DIM, span),
            cell(RED, deleted),
            cell(
                CYAN,
                self.merges
                    .iter()
                    .map(|name| format!("merges {name}"))
                    .chain(
                        self.branches
                            .iter()
                            .map(|name| format!("branches to {name}")),
                    )
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
        ];
        std::iter::once(first).chain(notes).collect()
    }
}

impl Row for LogEntry {
    const NONE: &'static str = "Nothing";

    fn rows(&self) -> Vec<Cells> {
        match self {
            Self::Commit(commit) => commit.rows(),
            Self::Revision(span) => span.rows(),
            _ => Vec::new(),
        }
    }
}
