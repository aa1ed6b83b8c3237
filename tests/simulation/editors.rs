//! Concurrent editors of one namespace, through all the faults: its owner writes directly, one
//! partner by single commands, and one through a workspace. Whether a partner's commit goes at once
//! or waits off-line is up to the weather.
//!
//! Every edit writes a value of its own, so each can be traced to where it ended up.

use super::world::World;
use rand::RngExt;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use tenon_concept::{ErrorKind, Result};
use tenon_node::api::*;

const OWNER: usize = 0;
const OBJECTS: [&str; 2] = ["p0", "p1"];
const COMPONENTS: [&str; 2] = ["a", "b"];

struct Editors {
    world: World,
    namespace: String,
    /// The firms that have joined the owner.
    partners: [usize; 2],
    /// Each value that a node acknowledged.
    written: BTreeSet<u64>,
    /// Each value that someone replaced while seeing it.
    superseded: BTreeSet<u64>,
    fates: BTreeMap<&'static str, usize>,
}

impl Editors {
    fn new(seed: u64, firms: usize) -> Self {
        let mut world = World::new(seed, firms);
        let owner = &world.firms[OWNER];
        // Nodes go through namespaces in the order of their ids, which must be the same in every run.
        let namespace = (0..).map(|attempt| format!("plan{attempt}")).find(|name| {
            let text = format!(
                "namespace = '{name}'\nindividual.p0.is = 'Thing'\nindividual.p1.is = 'Thing'"
            );
            let (file, store) = (
                File {
                    name: "plan.toml".into(),
                    bytes: text.into(),
                },
                &owner.node().store,
            );
            owner
                .node()
                .call(
                    None,
                    Apply {
                        file,
                        ..Apply::default()
                    },
                )
                .unwrap();
            store.named(store.firm, name).unwrap().id > owner.namespace()
        });
        world.settle();
        let (written, superseded, fates) = Default::default();
        let mut editors = Self {
            world,
            namespace: namespace.unwrap(),
            partners: [firms - 1, firms - 2],
            written,
            superseded,
            fates,
        };
        editors
            .partners
            .into_iter()
            .for_each(|firm| editors.grant(firm, "editor"));
        editors.world.settle();
        for firm in editors.partners {
            editors
                .call::<Fetch>(firm, None, json!({ "address": editors.address(firm, "") }))
                .ok();
        }
        editors.world.settle();
        editors
    }

    fn address(&self, firm: usize, rest: &str) -> String {
        format!(
            "{}{}{rest}",
            if firm == OWNER { "" } else { "f0:" },
            self.namespace
        )
    }

    fn call<C: Call>(&self, firm: usize, workspace: Option<&str>, request: Value) -> Result<Value> {
        let call: C = serde_json::from_value(request).unwrap();
        self.world.firms[firm]
            .node()
            .call_in(None, workspace, call)
            .map(|answer| json!(answer.value))
    }

    fn grant(&mut self, firm: usize, role: &str) {
        let request = json!({ "address": self.namespace, "who": format!("f{firm}:"), "terms": { "role": role } });
        self.call::<Give>(OWNER, None, request).unwrap();
    }

    /// The values of one object as a firm sees them.
    fn values(&self, firm: usize, workspace: Option<&str>, address: &str) -> BTreeMap<String, u64> {
        let shown = self
            .call::<Show>(
                firm,
                workspace,
                json!({ "address": self.address(firm, address) }),
            )
            .unwrap();
        let components = shown["components"].as_object().unwrap().iter();
        components
            .map(|(name, held)| (name.clone(), held["value"].as_u64().unwrap()))
            .collect()
    }

    fn edit(&mut self, firm: usize, workspace: Option<&str>) {
        let (object, name) = (
            self.world.pick(&OBJECTS).unwrap(),
            self.world.pick(&COMPONENTS).unwrap(),
        );
        let (value, address) = (
            self.written.len() as u64 + 1,
            self.address(firm, &format!("/{object}")),
        );
        if workspace.is_some()
            && self
                .call::<Checkout>(firm, workspace, json!({ "addresses": [address] }))
                .is_err()
        {
            return;
        }
        let seen = self
            .values(firm, workspace, &format!("/{object}"))
            .remove(name);
        match self.call::<Set>(
            firm,
            workspace,
            json!({ "address": address, "values": [{ "name": name, "value": value }] }),
        ) {
            Ok(_) => {
                self.written.insert(value);
                self.superseded.extend(seen);
            }
            Err(error) => assert_eq!(error.kind, ErrorKind::Refused, "{error}"),
        }
    }

    /// The owner settles one conflict, seeing both of its sides.
    fn resolve(&mut self) {
        let open = self.call::<Conflicts>(OWNER, None, json!({})).unwrap();
        let Some(conflict) = open
            .as_array()
            .unwrap()
            .iter()
            .min_by_key(|conflict| conflict["theirs"].as_u64())
        else {
            return;
        };
        let theirs = self.world.random.random_bool(0.5);
        let object = conflict["object"]
            .as_str()
            .unwrap()
            .strip_prefix(&self.namespace)
            .unwrap();
        let ours = self
            .values(OWNER, None, object)
            .remove(conflict["component"].as_str().unwrap());
        self.call::<Resolve>(
            OWNER,
            None,
            json!({ "ids": [conflict["id"]], "theirs": theirs, "ours": !theirs }),
        )
        .unwrap();
        self.superseded.extend(if theirs {
            ours
        } else {
            conflict["theirs"].as_u64()
        });
    }

    fn step(&mut self) {
        let ([direct, staged], workspace) = (self.partners, Some("w"));
        match self.world.random.random_range(0..20) {
            0..=2 => self.edit(OWNER, None),
            3..=8 => self.edit(direct, None),
            9..=12 => self.edit(staged, workspace),
            13 | 14 => {
                drop(self.call::<CommitWorkspace>(staged, workspace, json!({ "submit": true })))
            }
            15 => drop(self.call::<Update>(staged, workspace, json!({}))),
            16 => self.resolve(),
            17 => self.grant(direct, "viewer"),
            _ => self.grant(direct, "editor"),
        }
        self.world.announce(OWNER);
        for firm in self.partners {
            self.world
                .links
                .entry((firm, OWNER))
                .and_modify(|link| link.follower.refresh());
        }
        self.world.step();
    }

    fn check(&mut self) {
        self.call::<CommitWorkspace>(self.partners[1], Some("w"), json!({}))
            .unwrap();
        self.world.settle();
        let mut fates: BTreeMap<u64, &str> = self
            .superseded
            .iter()
            .map(|value| (*value, "superseded"))
            .collect();
        for object in OBJECTS.map(|name| format!("/{name}")) {
            let common = self.values(OWNER, None, &object);
            self.partners.iter().for_each(|firm| {
                assert_eq!(self.values(*firm, None, &object), common, "firm {firm}")
            });
            fates.extend(common.values().map(|value| (*value, "in the model")));
        }
        let conflicts = self.call::<Conflicts>(OWNER, None, json!({})).unwrap();
        fates.extend(
            conflicts
                .as_array()
                .unwrap()
                .iter()
                .filter_map(|conflict| Some((conflict["theirs"].as_u64()?, "in a conflict"))),
        );
        for firm in self.partners {
            for unsent in self
                .call::<Outbox>(firm, None, json!({}))
                .unwrap()
                .as_array()
                .unwrap()
            {
                assert_eq!(unsent["state"], "returned");
                let components = unsent["changed"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .flat_map(|changed| changed["components"].as_array().unwrap());
                fates.extend(
                    components.map(|held| (held["to"].as_u64().unwrap(), "back with its author")),
                );
            }
        }
        for value in &self.written {
            *self
                .fates
                .entry(
                    fates
                        .get(value)
                        .unwrap_or_else(|| panic!("the edit {value} was lost")),
                )
                .or_default() += 1;
        }
        let store = &self.world.firms[OWNER].node().store;
        let timeline = store.named(store.firm, &self.namespace).unwrap();
        let taken: Vec<_> = (1..=timeline.head())
            .filter_map(|commit| Some(timeline.taken(commit).unwrap()?.id))
            .collect();
        assert!(
            taken.len() > 10 && taken.iter().collect::<BTreeSet<_>>().len() == taken.len(),
            "each proposal lands once"
        );
    }
}

#[test]
fn every_acknowledged_edit_is_in_the_model_superseded_in_a_conflict_or_back_with_its_author() {
    let (mut fates, mut events) = (BTreeSet::new(), BTreeSet::new());
    for (seed, firms) in [(11, 3), (12, 4)] {
        let mut editors = Editors::new(seed, firms);
        (0..250).for_each(|_| editors.step());
        editors.check();
        events.extend(editors.world.trace.iter().map(|event| event.0));
        fates.extend(editors.fates.keys().copied());
    }
    for fault in ["frame lost", "partition", "restart"] {
        assert!(events.contains(fault), "never happened: {fault}");
    }
    assert_eq!(
        Vec::from_iter(fates),
        [
            "back with its author",
            "in a conflict",
            "in the model",
            "superseded"
        ]
    );
}
