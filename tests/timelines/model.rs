//! Holds the timelines against a naive model that keeps a whole copy of every state.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use tenon_node::api::{self, Assignment, Write};
use tenon_node::{Client, Init};

type Values = BTreeMap<String, i64>;

/// One object, as the table of version steps describes it.
#[derive(Clone, Default, Debug)]
struct Thing {
    values: Values,
    alive: bool,
    draft: bool,
    number: (u32, u32, u32),
    /// The values at the last submit.
    submitted: Values,
    /// The minor version of each component that was ever submitted.
    minors: BTreeMap<String, u32>,
}

impl Thing {
    /// Makes it so. Returns whether that is a revision.
    fn write(&mut self, values: Values, write: &Write, forced: bool) -> bool {
        if self.alive && values == self.values && !forced && (write.draft || !self.draft) {
            return false;
        }
        let (major, minor, revision) = self.number;
        let removed = self.submitted.keys().any(|name| !values.contains_key(name));
        self.number = match () {
            () if write.draft => (major, minor, revision + 1),
            () if major == 0 || removed || write.major => (major + 1, 1, 0),
            () if values != self.submitted || !self.alive => (major, minor + 1, 0),
            () => (major, minor, revision + 1),
        };
        if !write.draft {
            for (name, _) in values
                .iter()
                .filter(|(name, value)| self.submitted.get(*name) != Some(value))
            {
                *self.minors.entry(name.clone()).or_default() += 1;
            }
            self.submitted = values.clone();
        }
        (self.values, self.alive, self.draft) = (values, true, write.draft);
        true
    }

    #[track_caller]
    fn check(&self, client: &Client, address: &str, seed: u64) {
        let shown = client
            .call(api::Show {
                address: address.to_owned(),
                cached: false,
                ..Default::default()
            })
            .map(|answer| answer.value);
        assert_eq!(
            shown.is_ok(),
            self.alive,
            "seed {seed}: {address}: {shown:?}"
        );
        let Ok(shown) = shown else { return };
        let values: Value = shown
            .components
            .iter()
            .map(|(name, held)| (name.clone(), held.value.clone()))
            .collect();
        let (major, minor, revision) = self.number;
        assert_eq!(
            (values, shown.revision),
            (json!(self.values), format!("{major}.{minor}.{revision}")),
            "seed {seed}: {address}"
        );
        for (name, held) in shown.components.iter().filter(|_| !self.draft) {
            assert_eq!(
                held.version,
                Some(format!("1.{}", self.minors[name])),
                "seed {seed}: {address}/{name}"
            );
        }
    }
}

/// Makes one random change to the node and to the model. Returns whether it is a commit.
fn step(rng: &mut StdRng, client: &Client, now: &mut [Thing], past: &[Vec<Thing>]) -> bool {
    let (at, name, value) = (
        rng.random_range(0..now.len()),
        format!("c{}", rng.random_range(0..3)),
        rng.random_range(0..3),
    );
    let (address, thing) = (format!("n/t{at}"), &mut now[at]);
    let (draft, mut values) = (rng.random_bool(0.3), thing.values.clone());
    let write = Write {
        draft,
        major: !draft && rng.random_bool(0.1),
        ..Write::default()
    };
    let assignments = vec![Assignment {
        name: name.clone(),
        value: value.into(),
    }];
    let (outcome, expected) = match rng.random_range(0..10) {
        0 if !past.is_empty() => {
            let (commit, write) = (rng.random_range(0..past.len()), Write::default());
            let mut changed = false;
            for (thing, then) in now.iter_mut().zip(&past[commit]) {
                changed |= match then.alive {
                    true if thing.alive && thing.values == then.values => false,
                    true => thing.write(then.values.clone(), &write, false),
                    false => std::mem::take(&mut thing.alive),
                };
            }
            (
                client.call(api::Restore {
                    address: format!("n@{}", commit + 1),
                    write,
                    ..Default::default()
                }),
                changed,
            )
        }
        _ if !thing.alive => {
            let changed = thing.write([(name, value)].into(), &write, false);
            (
                client.call(api::New {
                    address,
                    concept: "Thing".into(),
                    values: assignments,
                    write,
                    ..Default::default()
                }),
                changed,
            )
        }
        1 => (
            client.call(api::Remove {
                address,
                write,
                ..Default::default()
            }),
            std::mem::take(&mut thing.alive),
        ),
        2 | 3 if !draft => {
            let changed = thing.write(values, &write, write.major);
            (
                client.call(api::Submit {
                    addresses: vec![address],
                    write,
                    ..Default::default()
                }),
                changed,
            )
        }
        4 | 5 if values.remove(&name).is_some() => {
            let changed = thing.write(values, &write, false);
            (
                client.call(api::Unset {
                    address,
                    names: vec![name],
                    write,
                    ..Default::default()
                }),
                changed,
            )
        }
        _ => {
            values.insert(name, value);
            let changed = thing.write(values, &write, false);
            (
                client.call(api::Set {
                    address,
                    values: assignments,
                    write,
                    ..Default::default()
                }),
                changed,
            )
        }
    };
    assert_eq!(
        outcome.unwrap().value.commit as usize,
        past.len() + usize::from(expected)
    );
    expected
}

#[test]
fn every_past_state_and_version_reads_as_a_whole_copy_of_it_does() {
    for seed in 0..4 {
        let (mut rng, home) = (StdRng::seed_from_u64(seed), tempfile::tempdir().unwrap());
        tenon_node::init(
            home.path(),
            &Init {
                name: "a".into(),
                user: "admin".into(),
            },
        )
        .unwrap();
        let mut client = Client::open(home.path(), None, None).unwrap();
        let file = api::File {
            name: "n.toml".into(),
            bytes: b"namespace = \"n\"\n[concept.Unused]".to_vec(),
        };
        client
            .call(api::Apply {
                file,
                ..Default::default()
            })
            .unwrap();
        let mut now = vec![Thing::default(); 3];
        let mut past = vec![now.clone()];
        for _ in 0..120 {
            if step(&mut rng, &client, &mut now, &past) {
                past.push(now.clone());
            }
        }
        if seed % 2 == 1 {
            drop(client);
            std::fs::remove_dir_all(home.path().join("index")).unwrap();
            client = Client::open(home.path(), None, None).unwrap();
        }
        let log = client
            .call(api::Log {
                address: "n".into(),
                ..Default::default()
            })
            .unwrap()
            .value;
        let commits = Vec::from_iter(log.into_iter().map(|one| one.into_commit().unwrap()));
        let mut pinned = BTreeMap::new();
        for (commit, state) in commits.iter().rev().zip(&past) {
            for (at, thing) in state.iter().enumerate() {
                thing.check(&client, &format!("n/t{at}@{}", commit.time), seed);
                let (major, minor, revision) = thing.number;
                let pins = [
                    format!("{major}.{minor}.{revision}"),
                    format!("{major}.{minor}"),
                    major.to_string(),
                ];
                for pin in pins
                    .iter()
                    .take(if thing.draft { 1 } else { 3 })
                    .filter(|_| thing.alive)
                {
                    pinned.insert(format!("n/t{at}@{pin}"), thing);
                }
            }
        }
        assert!(
            past.len() > 80 && pinned.len() > 80,
            "seed {seed} did too little"
        );
        pinned
            .iter()
            .for_each(|(address, thing)| thing.check(&client, address, seed));
    }
}
