//! One simulated firm: a real node on a real home, with no sockets and a clock that is set for it.

use serde_json::{Value, json};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use tenon_concept::{NamespaceId, Result, Time};
use tenon_node::api::{Apply, Call, File};
use tenon_node::{Init, Node};

/// Every firm's namespace starts as this. The model knows the same in its own terms.
const DEFINITIONS: &str = r#"
namespace = "ns"
concept.Item.has.n = "Integer"
in.a.individual.x0.is = "ns/Item"
in.a.individual.x1.is = "ns/Item"
in.b.individual.x2.is = "ns/Item"
in.b.individual.x3.is = "ns/Item"
"#;

pub const SECOND: i64 = 1_000_000;
/// When every run starts, in seconds.
pub const EPOCH: i64 = 2_000_000_000;

pub struct Firm {
    node: Option<Arc<Node>>,
    clock: Arc<AtomicI64>,
    /// How wrong its clock is, in seconds.
    pub skew: i64,
    home: tempfile::TempDir,
}

impl Firm {
    pub fn new() -> Self {
        let home = tempfile::tempdir().unwrap();
        let (name, user) = ("sample".into(), "admin".into());
        tenon_node::init(home.path(), &Init { name, user }).unwrap();
        let clock = Arc::new(AtomicI64::new(EPOCH));
        let mut firm = Self {
            node: None,
            clock,
            skew: 0,
            home,
        };
        firm.restart();
        let file = File {
            name: "ns.toml".into(),
            bytes: DEFINITIONS.into(),
        };
        firm.node()
            .call(
                None,
                Apply {
                    file,
                    ..Apply::default()
                },
            )
            .unwrap();
        firm
    }

    /// Closes the node, and opens it from what is on disk.
    pub fn restart(&mut self) {
        self.node = None;
        let clock = self.clock.clone();
        let clock = Arc::new(move || Time(clock.load(Relaxed) * SECOND));
        // A process that another test is just starting may hold the lock for a moment.
        while self.node.is_none() {
            self.node = Node::try_open(self.home.path(), clock.clone()).unwrap();
        }
        self.node().isolate();
    }

    pub fn node(&self) -> &Node {
        self.node.as_ref().unwrap()
    }

    pub fn namespace(&self) -> NamespaceId {
        let store = &self.node().store;
        store.named(store.firm, "ns").unwrap().id
    }

    pub fn now(&self) -> i64 {
        self.clock.load(Relaxed)
    }

    pub fn set_clock(&self, true_time: i64) {
        self.clock.store(true_time + self.skew, Relaxed);
    }

    /// Makes a call from the JSON that the HTTP API takes.
    pub fn call<C: Call>(&self, request: Value) -> Result<C::Reply> {
        let call: C = serde_json::from_value(request).unwrap();
        self.node().call(None, call).map(|answer| answer.value)
    }

    /// Makes a call that takes only an address, and returns its answer as JSON.
    pub fn read<C: Call>(&self, address: &str) -> Result<Value> {
        self.call::<C>(json!({ "address": address }))
            .map(|reply| json!(reply))
    }
}
