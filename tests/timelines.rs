//! Versions, references and reading the past.

mod model;

use crate::concepts::with_catalog;
use crate::harness::{Firm, field};
use serde_json::{Value, json};

fn two_concepts() -> Firm {
    let firm = Firm::new("a");
    firm.apply("namespace = \"n\"\n[concept.C1]\n[concept.C2]");
    firm
}

/// A component's version, and the version that it leads to.
fn through(object: &Value, name: &str) -> Value {
    let held = &object["components"][name];
    json!([held["version"], held["value"]["resolves"]])
}

#[test]
fn the_worked_example_of_the_design_holds() {
    for (target, leads_to) in [("C2", "2.1"), ("C2@1", "1.2")] {
        let firm = two_concepts();
        let step = |line: &str| firm.ok(line)["changed"][0]["version"].clone();
        assert_eq!(step(&format!("set n/C1 a={target}")), "1.2");
        assert_eq!(step("set n/C1 b=Text"), "1.3");
        assert_eq!(
            step(&format!(
                "set n/C1 'a={{ is = \"{target}\", count = \"0..5\" }}'"
            )),
            "1.3"
        );
        assert_eq!(step("unset n/C1 b"), "2.1");
        assert_eq!(step("set n/C2 c=Text"), "1.2");
        assert_eq!(step("unset n/C2 c"), "2.1");
        let then = firm.ok("show n/C1@1.3");
        assert_eq!(
            (through(&then, "a"), &then["components"]["b"]["version"]),
            (json!(["1.2", "1.1"]), &json!("1.1"))
        );
        assert_eq!(then["revision"], "1.3.1");
        let now = firm.ok("show n/C1");
        assert_eq!(
            (through(&now, "a"), &now["version"]),
            (json!(["1.2", leads_to]), &json!("2.1"))
        );
        assert!(now["components"].get("b").is_none());
    }
}

#[test]
fn each_state_reads_as_it_was_after_a_component_is_repointed_and_removed() {
    let firm = two_concepts();
    for line in [
        "set n/C1 a=C2",
        "new n/C3 Concept",
        "set n/C1 a=C3",
        "rm n/C2",
        "unset n/C1 a",
    ] {
        firm.ok(line);
    }
    assert_eq!(firm.ok("show n/C1@1.1")["components"], json!({}));
    let first = firm.ok("show n/C1@1.2");
    assert_eq!(
        (
            &first["components"]["a"]["value"]["ref"],
            through(&first, "a")
        ),
        (&json!("n/C2"), json!(["1.1", "1.1"]))
    );
    let second = firm.ok("show n/C1@2");
    assert_eq!(
        (
            &second["components"]["a"]["value"]["ref"],
            through(&second, "a")
        ),
        (&json!("n/C3"), json!(["2.1", "1.1"]))
    );
    assert_eq!(firm.ok("show n/C1")["version"], "3.1");
    assert_eq!(first["valid_to"], second["valid_from"]);
    assert_eq!(field(&firm.ok("ls n@4"), "name"), ["C1", "C2", "C3"]);
    assert_eq!(field(&firm.ok("ls n"), "name"), ["C1", "C3"]);
    let spans = firm.ok("log n/C1/a");
    assert_eq!(
        (field(&spans, "version"), &spans[0]["deleted"]),
        (vec!["1.1".into(), "2.1".into()], &json!(true))
    );
}

#[test]
fn drafts_make_revisions_that_only_logical_references_see() {
    let firm = with_catalog("a");
    firm.ok(
        "new catalog/Hall Thing logical=@D90 major=@D90@1 minor=@D90@1.1 part=@catalog/D90/width",
    );
    firm.ok("set catalog/D90 width=1m");
    firm.ok("set catalog/D90 width=2m --draft");
    firm.ok("unset catalog/D90 note --draft");
    assert_eq!(
        field(&firm.ok("log catalog/D90"), "revision"),
        ["1.1.0", "1.2.0", "1.2.1", "1.2.2"]
    );
    assert_eq!(
        firm.ok("show catalog/D90@1")["components"]["width"]["value"]["value"],
        1.0
    );
    assert_eq!(firm.ok("submit catalog")["changed"][0]["version"], "2.1");
    let hall = firm.ok("show catalog/Hall");
    let leads = ["logical", "major", "minor"].map(|name| through(&hall, name)[1].clone());
    assert_eq!(
        (leads, &hall["version"]),
        (["2.1", "1.2", "1.1"].map(Value::from), &json!("1.1"))
    );
    assert_eq!(
        hall["components"]["part"]["value"]["value"],
        json!({"value": 2.0, "unit": "m"})
    );
    firm.ok("new catalog/Sketch Thing --draft");
    let sketch = firm.ok("show catalog/Sketch");
    assert_eq!(
        (&sketch["version"], &sketch["revision"]),
        (&Value::Null, &json!("0.0.1"))
    );
    assert_eq!(
        firm.ok("set catalog/Hall x=1 --major")["changed"][0]["version"],
        "2.1"
    );
}

#[test]
fn references_to_a_deleted_object_say_so_and_reviving_leaves_a_gap() {
    let firm = with_catalog("a");
    firm.ok("new catalog/Hall Thing logical=@H1 pinned=@H1@1.1");
    assert_eq!(
        field(&firm.ok("rm catalog/H1")["affected"], "name"),
        ["D90", "Hall"]
    );
    let (hall, ended) = (
        firm.ok("show catalog/Hall"),
        firm.ok("log catalog/H1")[0]["valid_to"].clone(),
    );
    assert_eq!(
        hall["components"]["logical"]["value"],
        json!({"ref": "catalog/H1", "resolves": null, "deleted": ended})
    );
    assert_eq!(
        hall["components"]["pinned"]["value"],
        json!({"ref": "catalog/H1@1.1", "resolves": "1.1", "ended": ended})
    );
    firm.ok("restore catalog/H1");
    let log = firm.ok("log catalog/H1");
    assert_eq!(log[0]["version"], "1.2");
    assert!(log[0]["valid_from"].as_str() > ended.as_str());
}

#[test]
fn a_namespace_is_restored_in_one_new_commit() {
    let firm = with_catalog("a");
    firm.ok("label catalog tender");
    for line in [
        "set catalog/D90 width=1m",
        "mv catalog/H1 catalog.small/Pin",
        "rm catalog/H2",
        "new catalog/X Thing",
    ] {
        firm.ok(line);
    }
    firm.exits(5, "diff catalog@tender catalog --exit-code");
    assert_eq!(firm.ok("restore catalog@tender")["commit"], 7);
    firm.ok("diff catalog@1 catalog --exit-code");
    assert_eq!(firm.ok("show catalog/D90")["version"], "1.3");
    assert_eq!(
        firm.ok("diff catalog@1 catalog@3")["changed"][0]["components"][0]["words"],
        "width 900 mm → 1 m"
    );
    firm.fails(1, "label catalog 12", "cannot label");
    firm.fails(1, "label catalog tender", "labels commit 1 already");
}

#[test]
fn the_past_of_another_namespace_is_what_the_commit_had_seen() {
    let firm = with_catalog("a");
    firm.apply("namespace = \"house\"\n[individual.Hall]\nis = \"Thing\"\nhas.door = { ref = \"catalog/D90\" }");
    firm.ok("set catalog/D90 width=1m");
    firm.ok("label house@1 first");
    let between = firm.ok("log catalog")[0]["time"]
        .as_str()
        .unwrap()
        .to_owned();
    firm.ok("set catalog/D90 width=2m");
    let leads = |at: &str| through(&firm.ok(&format!("show house/Hall{at}")), "door")[1].clone();
    assert_eq!(
        [leads("@first"), leads(&format!("@{between}")), leads("")],
        ["1.1", "1.2", "1.3"]
    );
    assert_eq!(firm.ok("log house").as_array().unwrap().len(), 2);
}

#[test]
fn a_log_decodes_as_what_it_lists() {
    let firm = crate::concepts::with_catalog("a");
    let log = |line: &str| -> Vec<tenon::api::LogEntry> {
        serde_json::from_value(firm.ok(line)).unwrap()
    };
    let commit = log("log catalog").remove(0).into_commit().unwrap();
    let revision = log("log catalog/H1").remove(0).into_revision().unwrap();
    assert_eq!((commit.commit, revision.kind.as_str()), (1, "created"));
    assert!(log("log catalog -n 0").is_empty());
}
