//! The files that a node itself parses: templates, reports, backups and those of live sessions.

use super::records::{call, file, firm, folder};
use super::seeds;
use data_encoding::BASE64;
use serde_json::json;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use tempfile::TempDir;
use tenon_concept::{Author, Hash, Input, NamespaceId};
use tenon_node::api::{Apply, Backup, File, WorkflowStart, verify_report};
use tenon_node::live::{Knock, Room};
use tenon_node::{BACKUP_OPENING, Node};
use tenon_sync::live::{Ask, Join, Seat};
use tenon_timeline::Scope;

fn add_note(node: &Node, name: &str) {
    let note = file("a.toml", format!("individual.{name}.is = 'Thing'"));
    call::<Apply>(node, json!({ "file": note, "into": "notes" })).unwrap();
}

/// A firm with the object `notes/N`.
fn with_note() -> (Arc<Node>, TempDir) {
    let (node, home) = firm("owner");
    add_note(&node, "N");
    (node, home)
}

/// Each line that starts with `#` gives a parameter.
pub fn template(bytes: &[u8]) -> Option<()> {
    static FIRM: LazyLock<(Arc<Node>, TempDir)> = LazyLock::new(with_note);
    let text = String::from_utf8_lossy(bytes);
    let parameters: Vec<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix('#'))
        .collect();
    let start = json!({
        "workflow": "notes/w",
        "file": file("a.toml", bytes),
        "parameters": parameters,
        "act": { "dry_run": true },
    });
    call::<WorkflowStart>(&FIRM.0, start).map(drop)
}

pub fn template_seeds() -> Vec<Vec<u8>> {
    let shipped = include_str!("../../node/src/flow/templates/change-request.toml");
    seeds(&[
        &format!("#change=Wider\n#subject=notes/N\n#designer=me\n#decider=me\n{shipped}"),
        include_str!("template.txt"),
    ])
}

/// A report's text, and its proof in base64.
fn report_parts() -> (&'static str, &'static str) {
    include_str!("../golden/1/report.md")
        .rsplit_once("\n\n")
        .unwrap()
}

/// A whole report, or just its proof.
pub fn report(bytes: &[u8]) -> Option<()> {
    let verify = |bytes: Vec<u8>| {
        let name = "report.md".to_owned();
        verify_report(&File { name, bytes }).ok().map(drop)
    };
    let around = || format!("{}\n\n{}", report_parts().0, BASE64.encode(bytes));
    verify(bytes.to_vec()).or_else(|| verify(around().into_bytes()))
}

pub fn report_seeds() -> Vec<Vec<u8>> {
    let (text, proof) = report_parts();
    let joined: String = proof.split_whitespace().collect();
    vec![
        format!("{text}\n\n{proof}").into_bytes(),
        BASE64.decode(joined.as_bytes()).unwrap(),
    ]
}

const BETWEEN: &[u8] = b"\n===\n";

/// A backup laid bare: its head up to the inventory, the inventory, and the data.
fn bare(backup: &[u8]) -> Vec<u8> {
    let rest = &backup[BACKUP_OPENING.len() + 2..];
    let length = u32::from_le_bytes(*rest.first_chunk().unwrap());
    let (head, data) = rest[36..].split_at(length as usize);
    let key = head.windows(9).position(|word| word == b"inventory");
    let (start, string) = head.split_at(key.unwrap() + 9);
    // In CBOR, 0x58 and 0x59 start bytes whose length follows in one byte and in two.
    let inventory = &string[usize::from(string[0] - 0x56)..];
    [start, inventory, data].join(BETWEEN)
}

/// Undoes [`bare`], with sound lengths and a sound checksum. Any other parts are a file as it is.
fn whole(parts: &[&[u8]]) -> Vec<u8> {
    let &[start, inventory, data] = parts else {
        return parts.concat();
    };
    let length = (inventory.len() as u32).to_be_bytes();
    let head = [start, &[0x5a], &length, inventory].concat();
    let (length, hash) = ((head.len() as u32).to_le_bytes(), Hash::of(&head).0);
    [BACKUP_OPENING, b"1\n", &length, &hash, &head, data].concat()
}

/// Restores a home. An encrypted backup is parsed by the same code once it is decrypted.
pub fn backup(mut bytes: &[u8]) -> Option<()> {
    let mut parts = Vec::new();
    while let Some(at) = bytes.windows(BETWEEN.len()).position(|one| one == BETWEEN) {
        parts.push(&bytes[..at]);
        bytes = &bytes[at + BETWEEN.len()..];
    }
    parts.push(bytes);
    let backups = parts.chunks(3).map(|parts| File {
        name: "backup".to_owned(),
        bytes: whole(parts),
    });
    let home = folder();
    tenon_node::restore(home.path(), backups.collect(), None)
        .ok()
        .map(drop)
}

pub fn backup_seeds() -> Vec<Vec<u8>> {
    let (node, _home) = with_note();
    let first = call::<Backup>(&node, json!({})).unwrap().file.bytes;
    add_note(&node, "M");
    let since = json!({ "since": BASE64.encode(&first) });
    let second = call::<Backup>(&node, since).unwrap().file.bytes;
    vec![
        bare(&first),
        [bare(&first), bare(&second)].join(BETWEEN),
        first,
    ]
}

/// The namespace `notes`, and its session's file.
fn session(node: &Node, home: &TempDir) -> (NamespaceId, PathBuf) {
    let namespace = node.store.all()[0].id;
    let live = home.path().join("live");
    fs::create_dir_all(&live).unwrap();
    (namespace, live.join(namespace.to_string()))
}

/// The frames of a session's file. What lies beneath their checksums is Automerge's to parse.
pub fn live_file(bytes: &[u8]) -> Option<()> {
    static FIRM: LazyLock<Mutex<(Arc<Node>, TempDir)>> = LazyLock::new(|| Mutex::new(with_note()));
    let held = FIRM.lock().unwrap_or_else(PoisonError::into_inner);
    let (namespace, path) = session(&held.0, &held.1);
    fs::write(path, bytes).unwrap();
    Room::open(&held.0, namespace).ok().map(drop)
}

pub fn live_file_seeds() -> Vec<Vec<u8>> {
    let (node, home) = with_note();
    let (namespace, path) = session(&node, &home);
    let author = Author {
        user: "admin".into(),
        firm: node.store.firm,
    };
    let join = Join {
        key: "sample".into(),
        scopes: vec![Scope::WHOLE],
        ..Join::default()
    };
    let note = node.store.all()[0].named("", "N", u32::MAX).unwrap();
    let set = |id| Ask::Set {
        id,
        seen: 0,
        object: note.unwrap(),
        name: "text".into(),
        value: Input::String(format!("a{id}")),
    };
    let mut room = Room::open(&node, namespace).unwrap();
    // Only a write after the first can be torn.
    for knock in [
        Knock::Join(author, join),
        Knock::Ask(set(1)),
        Knock::Ask(set(2)),
    ] {
        room.step(&node, vec![(Seat(1), knock)], |_, _| {}).unwrap();
    }
    let sound = fs::read(path).unwrap();
    vec![sound[..sound.len() - 9].to_vec(), sound]
}
