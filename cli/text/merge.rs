//! The result of merging three files.

use super::{Human, cell, count, value};
use crate::Exit;
use crate::terminal::{self, BOLD, CYAN, PLAIN, Page, RED};
use tenon_node::api::MergedFile;

impl Human for MergedFile {
    fn write(&self, page: &mut Page) {
        let mut rows = Vec::new();
        for conflict in &self.conflicts {
            let component = conflict.component.iter().map(|name| format!("/{name}"));
            rows.push(vec![
                cell(RED, "conflict"),
                cell(
                    PLAIN,
                    conflict.object.clone() + &component.collect::<String>(),
                ),
                cell(CYAN, &conflict.concept),
                cell(BOLD, &conflict.label),
                cell(PLAIN, &conflict.cause),
            ]);
            let sides = [
                ("base  ", &conflict.base),
                ("ours  ", &conflict.ours),
                ("theirs", &conflict.theirs),
            ];
            rows.extend(
                sides.map(|(side, held)| vec![cell(PLAIN, format!("    {side}  {}", value(held)))]),
            );
        }
        page.table(&rows);
        match self.conflicts.len() {
            0 => page.line(BOLD, "Merged with no conflict"),
            all => page.line(
                BOLD,
                format!(
                    "Merged with {}; there the file is as ours",
                    count(all, "conflict")
                ),
            ),
        }
    }

    fn remark(&self) {
        terminal::warnings(&self.warnings);
    }

    fn exit(&self) -> Exit {
        match self.conflicts.is_empty() {
            true => Exit::Done,
            false => Exit::Conflicts,
        }
    }
}
