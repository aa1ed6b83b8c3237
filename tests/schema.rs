//! Users shape the schema: evolution, tables, queries and recognition.

mod evolution;
mod peers;
mod queries;
mod tables;

use crate::harness::Firm;
use serde_json::Value;

fn value(firm: &Firm, address: &str, name: &str) -> Value {
    firm.ok(&format!("show '{address}'"))["components"][name]["value"].clone()
}

fn names(list: &Value) -> Vec<String> {
    crate::harness::field(list, "name")
}

fn read(firm: &Firm, name: &str) -> String {
    std::fs::read_to_string(firm.path(name)).unwrap()
}
