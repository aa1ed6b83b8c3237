//! Changes, the results of writes, conflicts and notifications.

use super::{Cells, Human, Row, cell, count, indented, time, value};
use crate::Exit;
use crate::terminal::{self, BOLD, CYAN, DIM, GREEN, PLAIN, Page, RED, YELLOW};
use anstyle::Style;
use tenon_node::api::Notification;
use tenon_node::report::{Changes, ComponentChange, Conflict, Entry, Outcome, Status};

/// After a write, longer lists are cut to this; `diff` lists all.
const SHOWN: usize = 12;

fn label(label: &str, name: &str) -> String {
    if label == name {
        String::new()
    } else {
        label.to_owned()
    }
}

fn step(from: Option<&String>, to: Option<&String>) -> String {
    match (from, to) {
        (Some(from), Some(to)) if from != to => format!("{from} → {to}"),
        (from, to) => to.or(from).cloned().unwrap_or_default(),
    }
}

fn details(notes: &[String], components: &[ComponentChange], most: usize) -> Vec<Cells> {
    let words = components.iter().map(|change| &change.words);
    indented(notes.iter().chain(words).cloned(), most)
}

pub(super) fn list(changes: &Changes, most: usize, page: &mut Page) {
    let row = |style: Style, kind: &str, entry: &Entry, version: String| {
        vec![
            cell(style, kind),
            cell(PLAIN, &entry.address),
            cell(CYAN, &entry.concept),
            cell(BOLD, label(&entry.label, &entry.name)),
            cell(DIM, version),
        ]
    };
    let more = |all: usize, kind: &str| {
        all.checked_sub(most)
            .filter(|more| *more > 0)
            .map(|more| vec![cell(DIM, format!("… and {more} more {kind}"))])
    };
    let mut rows = Vec::new();
    for (style, kind, entries) in [
        (GREEN, "added", &changes.added),
        (RED, "removed", &changes.removed),
    ] {
        rows.extend(
            entries
                .iter()
                .take(most)
                .map(|entry| row(style, kind, entry, String::new())),
        );
        rows.extend(more(entries.len(), kind));
    }
    for changed in changes.changed.iter().take(most) {
        let (from, to) = (changed.from.as_ref(), changed.entry.version.as_ref());
        rows.push(row(
            YELLOW,
            &changed.kind,
            &changed.entry,
            if from == to {
                String::new()
            } else {
                step(from, to)
            },
        ));
        rows.extend(details(&changed.notes, &changed.components, most));
    }
    rows.extend(more(changes.changed.len(), "changed"));
    if !rows.is_empty() && super::review::has_lists(&changes.review) {
        page.line(BOLD, "Design changes");
    }
    page.table(&rows);
    super::review::lists(&changes.review, most, page);
}

pub(super) fn tally(changes: &Changes) -> String {
    let counts = [
        (changes.added.len(), "added"),
        (changes.removed.len(), "removed"),
        (changes.changed.len(), "changed"),
        (changes.affected.len(), "affected"),
        (changes.restated.len(), "restated"),
    ];
    let words: Vec<String> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, kind)| format!("{count} {kind}"))
        .collect();
    if words.is_empty() {
        "no object differs".to_owned()
    } else {
        words.join(", ")
    }
}

impl Human for Changes {
    fn write(&self, page: &mut Page) {
        list(self, usize::MAX, page);
        page.line(BOLD, tally(self));
    }
}

impl Human for Outcome {
    fn write(&self, page: &mut Page) {
        list(
            &self.changes,
            if self.dry_run { usize::MAX } else { SHOWN },
            page,
        );
        self.impact.iter().for_each(|impact| impact.write(page));
        if !self.conflicts.is_empty() {
            self.conflicts.write(page);
        }
        super::approval::class(self, page);
        let (at, tally) = (
            format!("{}@{}", self.namespace, self.commit),
            tally(&self.changes),
        );
        page.line(
            BOLD,
            match (self.status, self.dry_run) {
                (Status::Unchanged, _) => format!("Unchanged: {at} is so already"),
                (_, true) => format!("Dry run on {at}: {tally}; nothing was stored"),
                _ if self.workspace.is_some() => format!(
                    "Stored in {}: {tally}",
                    self.workspace.as_deref().unwrap_or_default()
                ),
                (Status::Queued, _) => {
                    format!("Queued for the owner of {}: {tally}", self.namespace)
                }
                (Status::Proposed, _) => format!("Held in {at} until it is approved: {tally}"),
                (Status::Conflicts, _) => format!(
                    "Committed {at}: {tally}, and {} for `tenon resolve`",
                    count(self.conflicts.len(), "conflict")
                ),
                _ => format!("Committed {at}: {tally}"),
            },
        );
    }

    fn remark(&self) {
        self.notes.iter().for_each(|note| terminal::note(note));
        terminal::warnings(&self.warnings);
    }

    fn exit(&self) -> Exit {
        if matches!(self.status, Status::Conflicts | Status::Proposed) {
            Exit::Conflicts
        } else {
            Exit::Done
        }
    }
}

impl Row for Conflict {
    const NONE: &'static str = "No conflicts";

    fn rows(&self) -> Vec<Cells> {
        let what = self
            .component
            .as_ref()
            .map_or(self.object.clone(), |component| {
                format!("{}/{component}", self.object)
            });
        let made = |by: &Option<String>, at: Option<_>| {
            by.as_ref()
                .zip(at)
                .map(|(by, at)| format!("  ({by}, {})", time(at)))
                .unwrap_or_default()
        };
        let sides = [
            ("base  ", &self.base, String::new()),
            ("ours  ", &self.ours, made(&self.ours_by, self.ours_at)),
            (
                "theirs",
                &self.theirs,
                made(&self.theirs_by, self.theirs_at),
            ),
        ];
        let sides = sides.into_iter().map(|(side, held, made)| {
            vec![cell(PLAIN, format!("    {side}  {}{made}", value(held)))]
        });
        std::iter::once(vec![
            cell(RED, &self.id),
            cell(BOLD, what),
            cell(PLAIN, &self.cause),
        ])
        .chain(sides)
        .collect()
    }
}

impl Row for Notification {
    const NONE: &'static str = "Nothing unread";

    fn rows(&self) -> Vec<Cells> {
        let style = match self.kind.as_str() {
            "added" => GREEN,
            "removed" => RED,
            _ => YELLOW,
        };
        let mut notes: Vec<String> = self
            .cause
            .iter()
            .map(|cause| format!("through {cause}"))
            .collect();
        notes.extend(
            self.successors
                .iter()
                .map(|address| format!("goes on as {address}")),
        );
        notes.extend(
            self.waiting
                .iter()
                .map(|address| format!("waits for you: {address} holds to an earlier version")),
        );
        if ["clash", "conflict", "returned", "overlap", "unlocked"].contains(&self.kind.as_str()) {
            notes.extend(self.message.clone());
        }
        let first = vec![
            cell(style, &self.kind),
            cell(PLAIN, &self.object),
            cell(CYAN, &self.concept),
            cell(BOLD, label(&self.label, &self.name)),
            cell(PLAIN, step(self.from.as_ref(), self.to.as_ref())),
            cell(DIM, format!("{} {}", self.author, time(self.time))),
        ];
        std::iter::once(first)
            .chain(details(&notes, &self.components, SHOWN))
            .collect()
    }
}

impl Human for Notification {
    fn write(&self, page: &mut Page) {
        page.table(&self.rows());
    }
}
