//! What should be so, worked out without any of the product's code.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug, PartialEq)]
pub enum Scope {
    All,
    Space(&'static str),
    Object(String),
}

#[derive(Clone, Debug)]
pub struct Grant {
    pub reader: usize,
    pub scope: Scope,
    /// In seconds, by the owner's clock.
    pub expires: Option<i64>,
    /// The reader has known of it since the last time that all was level.
    pub settled: bool,
}

pub struct Item {
    pub space: &'static str,
    pub value: Option<u64>,
}

/// One firm's namespace.
#[derive(Default)]
pub struct Model {
    pub head: u32,
    pub items: BTreeMap<String, Item>,
    pub grants: Vec<Grant>,
    pub mirror: Option<usize>,
    /// For a reader and an object, the last commit at which it might be read. The empty name
    /// stands for what only readers of everything get.
    pub allowed: BTreeMap<(usize, String), u32>,
    /// The news that each reader is sure to get: a commit and an object.
    pub owed: BTreeSet<(usize, u32, String)>,
}

impl Grant {
    fn covers(&self, name: &str, item: &Item) -> bool {
        match &self.scope {
            Scope::All => true,
            Scope::Space(space) => *space == item.space,
            Scope::Object(object) => object == name,
        }
    }

    pub fn holds(&self, now: i64) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }
}

impl Model {
    pub fn new() -> Self {
        let item = |(at, space)| (format!("x{at}"), Item { space, value: None });
        let items = ["a", "a", "b", "b"]
            .into_iter()
            .enumerate()
            .map(item)
            .collect();
        Self {
            head: 1,
            items,
            ..Self::default()
        }
    }

    pub fn address(&self, scope: &Scope) -> String {
        match scope {
            Scope::All => "ns".into(),
            Scope::Space(space) => format!("ns.{space}"),
            Scope::Object(name) => format!("ns.{}/{name}", self.items[name].space),
        }
    }

    /// The objects that a reader may read at a time.
    pub fn readable(&self, reader: usize, now: i64) -> Vec<(&String, &Item)> {
        let given = |(name, item): &(&String, &Item)| {
            let mut grants = self.grants.iter().filter(|grant| grant.reader == reader);
            self.mirror == Some(reader)
                || grants.any(|grant| grant.holds(now) && grant.covers(name, item))
        };
        self.items.iter().filter(given).collect()
    }

    /// Whether a reader has a right to an object that neither a clock nor a late message can hide.
    pub fn is_sure(&self, reader: usize, name: &str) -> bool {
        let mut lasting = self
            .grants
            .iter()
            .filter(|grant| grant.settled && grant.expires.is_none());
        lasting.any(|grant| grant.reader == reader && grant.covers(name, &self.items[name]))
    }

    /// Takes away a reader's grants on a scope and within it. Returns whether there were any.
    pub fn revoke(&mut self, reader: usize, scope: &Scope) -> bool {
        let within = |inner: &Scope| match (scope, inner) {
            (Scope::Space(space), Scope::Object(name)) => self.items[name].space == *space,
            _ => *scope == Scope::All || scope == inner,
        };
        let count = self.grants.len();
        self.grants
            .retain(|grant| grant.reader != reader || !within(&grant.scope));
        let mirror = self
            .mirror
            .take_if(|mirror| *mirror == reader && *scope == Scope::All);
        self.grants.len() < count || mirror.is_some()
    }

    /// Notes what may be read now. It is called after every change of objects, grants or clock.
    pub fn observe(&mut self, now: i64) {
        let readers: BTreeSet<usize> = self
            .grants
            .iter()
            .map(|grant| grant.reader)
            .chain(self.mirror)
            .collect();
        for reader in readers {
            let mut names: Vec<String> = self
                .readable(reader, now)
                .iter()
                .map(|one| one.0.clone())
                .collect();
            names.extend((!names.is_empty()).then(|| "Item".into()));
            let all = |grant: &Grant| {
                grant.reader == reader && grant.scope == Scope::All && grant.holds(now)
            };
            names.extend(
                (self.mirror == Some(reader) || self.grants.iter().any(all)).then(String::new),
            );
            self.allowed
                .extend(names.into_iter().map(|name| ((reader, name), self.head)));
        }
        let mut owed = std::mem::take(&mut self.owed);
        owed.retain(|(reader, _, name)| self.is_sure(*reader, name));
        self.owed = owed;
    }
}
