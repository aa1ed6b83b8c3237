//! What a partial reader gets, and that it gets nothing else.

use super::peer::{Peer, namespace};
use super::{DOOR, partner, supplier, text, value};
use crate::harness::{Firm, field, files, sample};
use tenon_concept::Hash;
use tenon_sync::{Pull, Reply, Wanted};
use tenon_timeline::Scope;

pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

/// The bytes, followed by whatever unpacks from any place in them.
fn with_frames(bytes: &[u8]) -> Vec<u8> {
    let mut all = bytes.to_vec();
    for at in (0..bytes.len()).filter(|at| bytes[*at..].starts_with(&[0x28, 0xb5, 0x2f, 0xfd])) {
        let frame = zstd::Decoder::new(&bytes[at..]).unwrap().single_frame();
        let _ = std::io::copy(&mut { frame }, &mut all);
    }
    all
}

/// Every file of a home, with its frames unpacked.
pub fn unpacked(firm: &Firm) -> Vec<u8> {
    let read = |path| with_frames(&std::fs::read(path).unwrap_or_default());
    files(&firm.home()).into_iter().flat_map(read).collect()
}

#[test]
fn a_reader_of_three_in_ten_thousand_gets_those_three_and_small_updates() {
    let owner = Firm::serving("owner");
    let item = |at| match at % 4000 {
        7 => format!("individual.Open{at} = {{ is = 'Item', has.note = 'plain' }}\n"),
        _ => format!("individual.Hidden{at} = {{ is = 'Item', has.note = 'Hidden value' }}\n"),
    };
    let items: String = (0..10_000).map(item).collect();
    owner.write(
        "stock.toml",
        format!("namespace = 'stock'\nconcept.Item.has.note = 'Text'\n{items}"),
    );
    owner.ok("apply stock.toml -m 'Hidden message'");
    let reader = partner("reader", &owner, "stock/Open7");
    owner.ok("grant stock/Open4007 reader:");
    owner.ok("grant stock/Open8007 reader:");
    reader.ok("sync");
    assert_eq!(
        field(&reader.ok("ls owner:stock"), "name"),
        ["Item", "Open4007", "Open7", "Open8007"]
    );
    reader.ok("verify");
    owner.ok("set stock/Open7 note=changed");
    let traffic = reader.ok("sync");
    assert!(
        traffic["sent_bytes"].as_u64().unwrap() + traffic["received_bytes"].as_u64().unwrap()
            < 4000,
        "{traffic}"
    );
    let home = unpacked(&reader);
    assert!(contains(&home, b"Open8007") && !contains(&home, b"Hidden"));
}

#[test]
fn what_is_hidden_is_in_no_file_and_no_answer_even_if_its_hash_is_guessed() {
    let supplier = supplier();
    supplier.write("terms.txt", "Hush: the terms");
    supplier.ok("new catalog.prices/HushDeal Price euros=7 remark=HushValue -m HushMessage");
    supplier.ok("set catalog.prices/HushDeal --file terms=terms.txt");
    let client = partner("client", &supplier, "catalog.doors");
    client.ok("subscribe supplier:catalog");
    supplier.ok("set catalog.doors/D90 price=@catalog.prices/HushDeal -m HushLink");
    supplier.ok("set catalog.prices/HushDeal remark=HushAgain");
    supplier.ok("label catalog HushLabel");
    let deal = supplier.ok("show catalog.prices/HushDeal");
    let id = text(&deal["id"]);
    for line in [
        "sync",
        "status",
        "ls",
        "ls supplier:catalog",
        "ls supplier:catalog.prices",
        "log supplier:catalog",
        "show supplier:catalog.doors/D90",
        "show supplier:catalog.doors/D90/price",
        "show supplier:catalog.prices/Hus",
        "diff supplier:catalog@1 supplier:catalog",
        "inbox",
        "rights supplier:catalog",
        "show supplier:catalog@Hus",
        &format!("show supplier:catalog/{id}"),
        &format!("ref supplier:catalog/{id}"),
    ] {
        let output = client.output(&format!("--json {line}"));
        assert!(
            !contains(&[output.stdout, output.stderr].concat(), b"Hush"),
            "{line}"
        );
    }
    assert!(contains(&unpacked(&supplier), b"HushValue") && !contains(&unpacked(&client), b"Hush"));

    // A peer that names the object, or claims to hold it, is sent no more.
    let (namespace, id) = (namespace(&supplier, "catalog"), id.parse().unwrap());
    let wanted = Wanted {
        ids: vec![id],
        names: vec![("prices".into(), "HushDeal".into())],
    };
    let mut peer = Peer::greet(&client, &supplier);
    for wanted in [None, Some(wanted)] {
        for scopes in [vec![], vec![Scope::WHOLE], vec![Scope::Object(id)]] {
            let reply = peer.pull(Pull {
                namespace,
                scopes,
                wanted: wanted.clone(),
                ..Pull::default()
            });
            let Reply::Chunk { bytes, .. } = reply else {
                panic!("{reply:?}")
            };
            assert!(!contains(&with_frames(&bytes), b"Hush"));
        }
    }

    // The one request that takes a hash is the one that resumes a shipment.
    let held = &deal["components"]["terms"]["value"];
    let hash: Hash = text(&held["hash"]).parse().unwrap();
    let reply = peer.pull(Pull {
        namespace,
        resume: Some((hash, 0)),
        ..Pull::default()
    });
    assert!(
        matches!(reply, Reply::Chunk { bytes, .. } if !contains(&with_frames(&bytes), b"Hush"))
    );

    // Nor does an editor of other objects get the file by writing its hash.
    let ann = super::user(&supplier, "ann");
    supplier.ok("grant catalog.doors ann --role editor");
    supplier.output(&format!("{ann} set catalog.doors/D80 'terms={held}'"));
    assert!(
        !supplier
            .output(&format!("{ann} export catalog.doors/D80/terms -o got.txt"))
            .status
            .success()
    );
}

/// Exports the front door at its owner, and at a firm that was given the door alone.
fn lone_door() -> (Firm, Firm) {
    let architect = Firm::serving("architect");
    architect.ok(&format!("import {} --into house", sample("house-1.ifc")));
    let (shared, remarks) = architect.exits(0, &format!("share house/{DOOR} --to joiner"));
    assert!(
        field(&shared["brings"], "label").contains(&"Single door".into())
            && remarks.contains("placements")
    );
    let joiner = Firm::new("joiner");
    joiner.ok(&format!("join {}", text(&shared["ticket"])));
    architect.ok("export house -o house.ifc");
    joiner.ok(&format!("export architect:house/{DOOR} -o door.ifc"));
    (architect, joiner)
}

#[test]
fn a_door_is_shared_without_its_wall() {
    let (_, joiner) = lone_door();
    let all = [
        unpacked(&joiner),
        std::fs::read(joiner.path("door.ifc")).unwrap(),
    ]
    .concat();
    assert!(contains(&all, b"'Front door'"));
    for hidden in [
        "South wall",
        "Opening for",
        "Living room",
        "27OVeZLT1THeisNj3i0xa7",
    ] {
        assert!(!contains(&all, hidden.as_bytes()), "{hidden}");
    }
}

#[test]
#[ignore = "needs the packages in tests/requirements.txt"]
fn a_door_without_its_wall_is_valid_and_in_its_place() {
    let (architect, joiner) = lone_door();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/partners/same_place.py");
    let mut python = std::process::Command::new("python3");
    python
        .args([script, DOOR])
        .args([architect.path("house.ifc"), joiner.path("door.ifc")]);
    assert!(python.status().unwrap().success());
}

#[test]
fn on_demand_brings_only_what_is_asked_for_and_keeps_it_current() {
    let (supplier, client) = (supplier(), Firm::new("client"));
    let ticket = supplier.ok("share catalog.doors");
    assert_eq!(
        client.ok(&format!("join {} --on-demand", text(&ticket["ticket"])))["objects"],
        0
    );
    assert_eq!(
        value(&client, "supplier:catalog.doors/D80", "rating"),
        "EI30"
    );
    supplier.ok("set catalog.doors/D80 rating=EI60");
    client.ok("sync");
    assert_eq!(
        value(&client, "supplier:catalog.doors/D80 --cached", "rating"),
        "EI60"
    );
    assert!(!contains(&unpacked(&client), b"oak veneer"));
    client.ok("fetch supplier:catalog");
    assert!(contains(&unpacked(&client), b"oak veneer"));
}
