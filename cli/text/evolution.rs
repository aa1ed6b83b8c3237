//! What a change to a concept would do, migrations, and the findings of a check.

use super::{Cells, Human, Row, cell, count};
use crate::Exit;
use crate::terminal::{BOLD, CYAN, PLAIN, Page, RED, YELLOW};
use tenon_node::api::{Finding, Impact, Migrated, Stayed};

/// Longer lists of individuals are cut to this; `--json` has all.
const SHOWN: usize = 12;

fn word(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}

fn stayed(verb: &str, all: &[Stayed], page: &mut Page) {
    let row = |one: &Stayed| {
        vec![
            cell(RED, verb),
            cell(PLAIN, &one.entry.address),
            cell(PLAIN, &one.reason),
        ]
    };
    page.table(&all.iter().take(SHOWN).map(row).collect::<Vec<_>>());
    if all.len() > SHOWN {
        page.line(
            PLAIN,
            format!("… and {} more; --json lists them all", all.len() - SHOWN),
        );
    }
}

impl Human for Impact {
    fn write(&self, page: &mut Page) {
        page.line(
            YELLOW,
            format!(
                "{} would take a {} step",
                self.entry.address,
                word(self.step)
            ),
        );
        self.reasons
            .iter()
            .for_each(|why| page.line(PLAIN, format!("    {why}")));
        let mut names: Vec<&str> = self
            .individuals
            .iter()
            .take(SHOWN)
            .map(|one| &*one.address)
            .collect();
        names.extend((self.individuals.len() > SHOWN).then_some("…"));
        let touched = count(self.individuals.len(), "individual");
        page.line(
            PLAIN,
            format!(
                "    it touches {touched}{}{}",
                if names.is_empty() { "" } else { ": " },
                names.join(", ")
            ),
        );
        if !self.partners.is_empty() {
            page.line(
                PLAIN,
                format!(
                    "    partners that may read it: {}",
                    self.partners.join(", ")
                ),
            );
        }
        stayed("    would stay", &self.failing, page);
    }
}

impl Human for Migrated {
    fn write(&self, page: &mut Page) {
        stayed("stays", &self.stayed, page);
        self.outcome.write(page);
        if !self.stayed.is_empty() {
            let left = count(self.stayed.len(), "individual");
            page.line(
                BOLD,
                format!(
                    "{left} cannot move; correct the values, or see --convert, --split and --drop"
                ),
            );
        }
    }

    fn remark(&self) {
        self.outcome.remark();
    }

    fn exit(&self) -> Exit {
        self.outcome.exit()
    }
}

impl Row for Finding {
    const NONE: &'static str = "Nothing is incomplete, deleted or behind";

    fn rows(&self) -> Vec<Cells> {
        vec![vec![
            cell(YELLOW, word(self.problem)),
            cell(PLAIN, &self.entry.address),
            cell(CYAN, self.component.as_deref().unwrap_or_default()),
            cell(PLAIN, &self.words),
        ]]
    }
}
