//! Several people edit at once: workspaces, locks, proposals, the outbox, conflicts and variants.

mod conflicts;
mod offline;
mod variants;
mod workspaces;

use crate::concepts::CATALOG;
use crate::harness::Firm;
use serde_json::Value;

/// An owner who serves the catalogue, and a laptop that may edit it.
pub fn owner_and_laptop() -> (Firm, Firm) {
    let (owner, laptop) = (Firm::serving("owner"), Firm::new("laptop"));
    owner.apply(CATALOG);
    laptop.join(&owner, "catalog --role editor");
    (owner, laptop)
}

/// A component's value: a quantity's number, else the value itself.
#[track_caller]
pub fn value(firm: &Firm, address: &str, name: &str) -> Value {
    let held = firm.ok(&format!("show {address}"))["components"][name]["value"].clone();
    held.get("unit")
        .map_or(held.clone(), |_| held["value"].clone())
}
