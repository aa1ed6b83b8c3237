//! Mappings, and the edits that go back through them.

use super::{Cells, Human, Row, cell, count};
use crate::Exit;
use crate::terminal::{BOLD, DIM, GREEN, PLAIN, Page, RED, YELLOW};
use tenon_node::api::{MappedEdit, MappingState, Returned};

/// The most faults that are listed under one mapping; `--json` has all.
const FAULTS_SHOWN: usize = 5;

impl Human for Returned {
    fn write(&self, page: &mut Page) {
        let row = |edit: &MappedEdit| {
            let component = edit.component.iter().map(|name| format!("/{name}"));
            vec![
                cell(RED, "refused"),
                cell(PLAIN, edit.object.clone() + &component.collect::<String>()),
                cell(PLAIN, edit.reason.as_deref().unwrap_or_default()),
            ]
        };
        self.outcome.write(page);
        if !self.refused.is_empty() {
            page.table(&self.refused.iter().map(row).collect::<Vec<_>>());
            let edits = count(self.refused.len(), "edit");
            page.line(
                BOLD,
                format!(
                    "{edits} cannot go back; `tenon map run --overwrite` gives up edited values"
                ),
            );
        }
    }

    fn remark(&self) {
        self.outcome.remark();
    }

    fn exit(&self) -> Exit {
        match self.refused.is_empty() {
            true => self.outcome.exit(),
            false => Exit::Conflicts,
        }
    }
}

impl Row for MappingState {
    const NONE: &'static str = "No mappings";

    fn rows(&self) -> Vec<Cells> {
        let mut rows = vec![vec![
            cell(BOLD, &self.entry.address),
            cell(DIM, self.entry.version.as_deref().unwrap_or_default()),
            cell(PLAIN, format!("from {}@{}", self.source, self.commit)),
            cell(PLAIN, count(self.individuals, "individual")),
            cell(DIM, &self.author),
            match &self.stopped {
                Some(reason) => cell(RED, format!("stopped: {reason}")),
                None => cell(GREEN, "current"),
            },
        ]];
        let faults = self.faults.iter().take(FAULTS_SHOWN);
        rows.extend(faults.map(|fault| vec![cell(YELLOW, format!("    left out of {fault}"))]));
        if let Some(more @ 1..) = self.faults.len().checked_sub(FAULTS_SHOWN) {
            rows.push(vec![cell(DIM, format!("    and {more} more"))]);
        }
        rows
    }
}
