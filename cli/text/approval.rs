//! Roles, rules, how a write is classed, approvals and coordination points.

use super::task::{offer, state};
use super::{Cells, Human, Row, cell, count, indented, time, word};
use crate::Exit;
use crate::terminal::{BOLD, CYAN, DIM, GREEN, PLAIN, Page, RED, YELLOW};
use std::collections::BTreeMap;
use tenon_node::api::{
    ApprovalEntry, CheckResult, PartCopy, PointEntry, PointPage, PointVerified, RoleEntry,
    RuleEntry,
};
use tenon_node::report::{Ask, ChangeClass, Outcome};

/// The most lines about one role's part of a write, or one approval's components.
const SHOWN: usize = 8;

/// Says how a write is classed and who is asked. A free one that is stored says nothing.
pub(super) fn class(outcome: &Outcome, page: &mut Page) {
    match outcome.class {
        Some(ChangeClass::Free) if outcome.dry_run => page.line(GREEN, "Free: nobody is asked"),
        Some(ChangeClass::Normal) => page.line(YELLOW, "Normal: it needs approval"),
        Some(ChangeClass::Problematic) => {
            page.line(
                RED,
                format!("Problematic: {}", outcome.causes.join(", and ")),
            );
        }
        _ => {}
    }
    let mut by_role: BTreeMap<&str, Vec<&Ask>> = BTreeMap::new();
    for ask in &outcome.asks {
        by_role.entry(&ask.role).or_default().push(ask);
    }
    for (role, asks) in by_role {
        let held = if asks.iter().any(|ask| ask.hold) {
            ", and it waits for them"
        } else {
            ""
        };
        page.line(
            PLAIN,
            format!("  asks {role} ({}){held}", asks[0].members.join(", ")),
        );
        let part = |ask: &&Ask| match ask.components.iter().any(|name| name == "(object)") {
            true => format!("{}: as a whole", ask.label),
            false => format!("{}: {}", ask.label, ask.components.join(", ")),
        };
        let most = if outcome.dry_run { usize::MAX } else { SHOWN };
        page.table(&indented(asks.iter().map(part), most));
    }
}

impl Row for RoleEntry {
    const NONE: &'static str = "No roles";

    fn rows(&self) -> Vec<Cells> {
        let mine = if self.mine { "you are in it" } else { "" };
        let members = cell(PLAIN, self.members.join(", "));
        vec![vec![cell(BOLD, &self.address), members, cell(DIM, mine)]]
    }
}

impl Row for RuleEntry {
    const NONE: &'static str = "No rules";

    fn rows(&self) -> Vec<Cells> {
        let held = if self.hold { ", held" } else { "" };
        vec![vec![
            cell(BOLD, &self.address),
            cell(YELLOW, format!("{}{held}", word(&self.class))),
            cell(CYAN, self.roles.join(", ")),
            cell(PLAIN, &self.query),
            cell(DIM, self.components.join(", ")),
        ]]
    }
}

fn approval(one: &ApprovalEntry, most: usize) -> Vec<Cells> {
    let mut marks = vec![format!("by {}", one.author)];
    marks.extend((one.round > 1).then(|| format!("round {}", one.round)));
    marks.extend(one.held.then(|| "held".to_owned()));
    marks.extend(one.stalled.then(|| "stalled".to_owned()));
    let mut rows = vec![vec![
        state(&word(&one.state), one.pending),
        cell(PLAIN, &one.address),
        cell(BOLD, format!("{} {}", one.label, one.version)),
        cell(CYAN, format!("asks {}", one.role)),
        cell(DIM, marks.join(", ")),
    ]];
    let kind = Some(one.kind.clone()).filter(|kind| kind != "changed");
    let notes = kind
        .into_iter()
        .chain(one.causes.iter().chain(&one.notes).cloned());
    let words = one.components.iter().map(|held| held.words.clone());
    rows.extend(indented(notes.chain(words), most));
    if let Some(said) = &one.verdict {
        let verb = if said.approves {
            "approved"
        } else {
            "rejected"
        };
        let behalf = if said.on_behalf {
            ", on the role's behalf"
        } else {
            ""
        };
        let signed = if said.signed {
            ""
        } else {
            " (its signature does NOT hold)"
        };
        let reason = Some(format!(": {}", said.reason)).filter(|_| !said.reason.is_empty());
        let first = format!(
            "{verb} by {}{behalf}{signed}{}",
            said.by,
            reason.unwrap_or_default()
        );
        let counter = said
            .counter
            .iter()
            .map(|held| format!("proposes: {}", held.words));
        rows.extend(indented([first].into_iter().chain(counter), most));
    }
    rows
}

impl Row for ApprovalEntry {
    const NONE: &'static str = "No approvals";

    fn rows(&self) -> Vec<Cells> {
        approval(self, SHOWN)
    }
}

impl Human for ApprovalEntry {
    fn write(&self, page: &mut Page) {
        page.table(&approval(self, usize::MAX));
        let message = self.message.as_ref().map(|message| format!(": {message}"));
        let asked = format!("in commit {} at {}", self.commit, time(self.asked));
        page.line(
            DIM,
            format!("  {} {asked}{}", self.object, message.unwrap_or_default()),
        );
        page.table(&self.comments.iter().flat_map(Row::rows).collect::<Vec<_>>());
        offer(&self.next, page);
    }
}

impl Row for PointEntry {
    const NONE: &'static str = "No coordination points";

    fn rows(&self) -> Vec<Cells> {
        let signed = self.signers.iter().filter(|one| one.by.is_some()).count();
        let pending = if self.pending { " (pending)" } else { "" };
        let signed = format!(
            "signed by {signed} of {}{pending}",
            count(self.signers.len(), "firm")
        );
        vec![vec![
            cell(BOLD, &self.address),
            cell(if self.complete { GREEN } else { YELLOW }, signed),
            cell(DIM, format!("{} {}", self.by, time(self.time))),
            cell(PLAIN, &self.note),
        ]]
    }
}

impl Human for PointPage {
    fn write(&self, page: &mut Page) {
        page.table(&self.point.rows());
        let parts = self.parts.iter().map(|part| {
            let copy = match part.copy {
                PartCopy::Same => cell(PLAIN, ""),
                PartCopy::Partial => cell(YELLOW, "you may read only some of it"),
                PartCopy::Differs => cell(RED, "differs from the commit held here"),
                _ => cell(YELLOW, "not held here"),
            };
            vec![
                cell(DIM, "  part"),
                cell(PLAIN, format!("{}@{}", part.address, part.commit)),
                copy,
            ]
        });
        let clashes = self.clashes.iter().map(|one| {
            let accepted = if one.accepted { ", accepted" } else { "" };
            let pair = format!("{} and {}", one.a.label, one.b.label);
            let depth = format!("{:.1} mm{accepted}", one.depth * 1e3);
            vec![cell(DIM, "  clash"), cell(PLAIN, pair), cell(DIM, depth)]
        });
        let signers = self.point.signers.iter().map(|one| {
            let signed = match one.by.as_ref().zip(one.time) {
                Some((by, at)) => cell(GREEN, format!("signed by {by} at {}", time(at))),
                None => cell(YELLOW, "not signed"),
            };
            vec![
                cell(DIM, "  firm"),
                cell(PLAIN, &one.firm),
                signed,
                cell(PLAIN, &one.remark),
            ]
        });
        page.table(&parts.chain(clashes).chain(signers).collect::<Vec<_>>());
        page.table(
            &self
                .conflicts
                .iter()
                .flat_map(Row::rows)
                .collect::<Vec<_>>(),
        );
        page.table(
            &self
                .approvals
                .iter()
                .flat_map(Row::rows)
                .collect::<Vec<_>>(),
        );
        let (conflicts, approvals) = (self.conflicts.len(), self.approvals.len());
        let (conflicts, approvals) = (
            count(conflicts, "open conflict"),
            count(approvals, "approval"),
        );
        let (rules, clashes) = (
            count(self.clash_rules as usize, "clash rule"),
            self.clashes.len(),
        );
        page.line(
            BOLD,
            format!(
                "{}: {conflicts}, {approvals}; clashes: {clashes}, by {rules}",
                self.point.model
            ),
        );
    }
}

impl Human for PointVerified {
    fn write(&self, page: &mut Page) {
        let rows = self.checks.iter().map(|check| {
            let style = match check.result {
                CheckResult::Holds => GREEN,
                CheckResult::Fails => RED,
                _ => YELLOW,
            };
            vec![cell(style, word(&check.result)), cell(PLAIN, &check.what)]
        });
        page.table(&rows.collect::<Vec<_>>());
        let verdict = match (self.verified, self.complete) {
            (false, _) => "does NOT verify",
            (_, false) => "verifies, and is not signed by every firm yet",
            _ => "verifies, and is signed by every firm",
        };
        page.line(BOLD, format!("{} {verdict}", self.name));
    }

    fn exit(&self) -> Exit {
        match (self.verified, self.complete) {
            (false, _) => Exit::Failed,
            (_, false) => Exit::Conflicts,
            _ => Exit::Done,
        }
    }
}
