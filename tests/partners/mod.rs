//! Rights, references and news between firms, through real processes.

mod peer;
mod reachability;
mod references;
#[cfg(unix)]
mod relay;
mod secrecy;
mod subscriptions;
mod table;
mod transfer;
mod users;

use crate::harness::{Firm, sample};
use serde_json::Value;

const DOOR: &str = "3l2c6bAkrIjgdvCLLiNG7d";

/// A serving firm with the sample catalogue.
fn supplier() -> Firm {
    let supplier = Firm::serving("supplier");
    supplier.ok(&format!("apply {}", sample("catalog.toml")));
    supplier
}

/// A firm that has joined what an owner shares.
fn partner(name: &str, owner: &Firm, share: &str) -> Firm {
    let firm = Firm::new(name);
    firm.join(owner, share);
    firm
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("no text: {value}"))
}

/// The value of an object's component.
#[track_caller]
fn value(firm: &Firm, address: &str, component: &str) -> Value {
    firm.ok(&format!("show {address}"))["components"][component]["value"].clone()
}

/// Reads the inbox, as a sorted `KIND NAME` for each notification. `flags` may name a user.
#[track_caller]
fn news(firm: &Firm, flags: &str) -> Vec<String> {
    let inbox = firm.ok(&format!("{flags} inbox read"));
    let line = |one: &Value| format!("{} {}", text(&one["kind"]), text(&one["name"]));
    let mut lines: Vec<String> = inbox.as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

/// Adds a user, and returns the flag with which commands run as them.
#[track_caller]
fn user(firm: &Firm, line: &str) -> String {
    format!(
        "--token {}",
        text(&firm.ok(&format!("user add {line}"))["token"])
    )
}
