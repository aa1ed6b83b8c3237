//! Workspaces, variants, holds and the outbox.

use super::changes::{list, tally};
use super::{Cells, Human, Row, cell, count, size, time};
use crate::terminal::{BOLD, CYAN, DIM, PLAIN, Page, RED, YELLOW};
use tenon_node::api::{Holding, Traffic, Unsent, Updated, Workspace};

impl Row for Workspace {
    const NONE: &'static str = "No variants";

    fn rows(&self) -> Vec<Cells> {
        let behind = if self.behind > 0 {
            format!("{} behind", count(self.behind as usize, "commit"))
        } else {
            String::new()
        };
        let state = if self.held > 0 {
            format!("holds {}", self.held)
        } else {
            self.state.clone()
        };
        let base = format!("on {}@{}", self.namespace, self.base);
        vec![vec![
            cell(BOLD, &self.name),
            cell(CYAN, state),
            cell(PLAIN, base),
            cell(PLAIN, tally(&self.changes)),
            cell(YELLOW, behind),
            cell(DIM, &self.author),
        ]]
    }
}

impl Human for Workspace {
    fn write(&self, page: &mut Page) {
        list(&self.changes, usize::MAX, page);
        page.table(&self.rows());
    }
}

impl Human for Updated {
    fn write(&self, page: &mut Page) {
        list(&self.changes, usize::MAX, page);
        page.line(
            BOLD,
            format!("Updated to commit {}: {}", self.base, tally(&self.changes)),
        );
    }
}

impl Row for Holding {
    const NONE: &'static str = "Nothing is checked out";

    fn rows(&self) -> Vec<Cells> {
        const NAMED: usize = 3;
        let mut what: Vec<String> = self.addresses.iter().take(NAMED).cloned().collect();
        what.extend(
            (self.addresses.len() > NAMED)
                .then(|| format!("and {} more", self.addresses.len() - NAMED)),
        );
        let lock = self
            .locked_until
            .map(|end| format!("locked until {}", time(end)))
            .unwrap_or_default();
        vec![vec![
            cell(BOLD, &self.holder),
            cell(CYAN, &self.workspace),
            cell(DIM, format!("since {}", time(self.since))),
            cell(RED, lock),
            cell(PLAIN, what.join(", ")),
        ]]
    }
}

impl Row for Unsent {
    const NONE: &'static str = "The outbox is empty";

    fn rows(&self) -> Vec<Cells> {
        let first = vec![
            cell(YELLOW, self.id),
            cell(BOLD, &self.state),
            cell(PLAIN, &self.namespace),
            cell(PLAIN, tally(&self.changes)),
            cell(DIM, time(self.time)),
            cell(PLAIN, &self.message),
        ];
        let changed = self.changes.changed.iter().flat_map(|one| {
            one.components
                .iter()
                .map(|held| format!("{}: {}", one.entry.label, held.words))
        });
        let lines = self
            .reason
            .iter()
            .map(|reason| format!("because {reason}"))
            .chain(changed);
        std::iter::once(first)
            .chain(lines.map(|line| vec![cell(PLAIN, format!("    {line}"))]))
            .collect()
    }
}

impl Human for Traffic {
    fn write(&self, page: &mut Page) {
        if !self.conflicts.is_empty() {
            self.conflicts.write(page);
        }
        let delivered = if self.delivered > 0 {
            format!("; delivered {}", count(self.delivered, "commit"))
        } else {
            String::new()
        };
        page.line(
            PLAIN,
            format!(
                "Synced: sent {}, received {}{delivered}",
                size(self.sent_bytes),
                size(self.received_bytes)
            ),
        );
    }
}
