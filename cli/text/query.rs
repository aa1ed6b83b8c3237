//! Tables and rankings.

use super::{Cells, Human, Row, cell, quoted, value};
use crate::terminal::{BOLD, CYAN, DIM, GREEN, PLAIN, Page, YELLOW};
use tenon_node::api::{Ranked, Rows};

impl Human for Rows {
    fn write(&self, page: &mut Page) {
        let Some(first) = self.0.first() else {
            return page.line(DIM, "Nothing");
        };
        let mut rows: Vec<Cells> = vec![first.keys().map(|head| cell(BOLD, head)).collect()];
        for row in &self.0 {
            rows.push(row.values().map(|held| cell(PLAIN, value(held))).collect());
        }
        page.table(&rows);
    }
}

impl Row for Ranked {
    const NONE: &'static str = "Nothing comes near";

    fn rows(&self) -> Vec<Cells> {
        let (style, verdict) = if self.fits {
            (GREEN, "fits")
        } else {
            (YELLOW, "near")
        };
        let label = Some(&self.entry.label).filter(|label| **label != self.entry.name);
        let mut rows = vec![vec![
            cell(style, format!("{:.2} {verdict}", self.score)),
            cell(PLAIN, &self.entry.address),
            cell(CYAN, &self.entry.concept),
            cell(BOLD, label.map_or("", String::as_str)),
        ]];
        rows.extend(
            self.reasons
                .iter()
                .map(|why| vec![cell(DIM, format!("    {why}"))]),
        );
        if let Some(words) = &self.retype {
            let words: Vec<String> = words.iter().map(|word| quoted(word)).collect();
            rows.push(vec![cell(
                CYAN,
                format!("    tenon retype {}", words.join(" ")),
            )]);
        }
        rows
    }
}
