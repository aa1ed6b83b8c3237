use super::{owner_and_laptop, value};
use crate::concepts::with_catalog;
use crate::harness::{eventually, field, sample};
use serde_json::json;

#[test]
fn a_workspace_is_its_own_until_committed_and_stores_only_what_changed() {
    let firm = with_catalog("a");
    assert_eq!(firm.ok("checkout catalog -w w")["held"], 1);
    for line in [
        "set catalog/D90 width=1m",
        "new catalog/Kept Hinge",
        "new catalog/Gone Hinge",
        "rm catalog/Gone",
        "rm catalog/H2",
        "set catalog/H1 x=1",
        "unset catalog/H1 x",
    ] {
        assert_eq!(firm.ok(&format!("{line} -w w"))["workspace"], "w");
    }
    assert_eq!(
        [
            value(&firm, "catalog/D90", "width"),
            value(&firm, "catalog/D90 -w w", "width")
        ],
        [900.0, 1.0]
    );
    assert_eq!(
        field(&firm.ok("query catalog Hinge -w w"), "name"),
        ["H1", "Kept"]
    );
    let lists = |changes: &serde_json::Value| {
        ["added", "changed", "removed"].map(|list| field(&changes[list], "name").join(" "))
    };
    for line in [
        "status -w w",
        "diff -w w",
        "diff catalog catalog@w",
        "commit -w w",
    ] {
        assert_eq!(lists(&firm.ok(line)), ["Kept", "D90", "H2"], "{line}");
    }
    assert_eq!(
        field(&firm.ok("log catalog/D90"), "revision"),
        ["1.1.0", "1.1.1"]
    );
    assert_eq!(field(&firm.ok("log catalog/H1"), "revision"), ["1.1.0"]);
    firm.fails(1, "log catalog/Gone", "nothing named Gone");
    assert_eq!(
        (firm.ok("holds"), &firm.ok("commit -w w")["status"]),
        (json!([]), &json!("unchanged"))
    );
    firm.ok("set catalog/D90 width=2m -w w");
    assert_eq!(
        firm.ok("commit -w w --submit")["changed"][0]["version"],
        "1.2"
    );
    firm.ok("verify");
}

#[test]
fn a_workspace_stands_still_until_it_is_updated() {
    let firm = with_catalog("a");
    firm.ok("checkout catalog/D90 -w w");
    firm.ok("set catalog/D90 width=1m -w w");
    assert!(
        firm.ok("set catalog/D90 rating=EI60")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("also checked out by admin@a (workspace w)")
    );
    assert_eq!(value(&firm, "catalog/D90 -w w", "rating"), "EI30");
    assert!(
        firm.exits(0, "status -w w")
            .1
            .contains("changed since the checkout: ")
    );
    assert_eq!(field(&firm.ok("update -w w")["changed"], "name"), ["D90"]);
    assert_eq!(value(&firm, "catalog/D90 -w w", "rating"), "EI60");
    firm.ok("set catalog/D90 rating=EI30 -w w");
    assert_eq!(firm.ok("commit -w w --submit")["status"], "committed");
    assert_eq!(
        [
            value(&firm, "catalog/D90", "width"),
            value(&firm, "catalog/D90", "rating")
        ],
        [json!(1.0), json!("EI30")]
    );
}

#[test]
fn objects_are_added_and_dropped_and_a_workspace_is_discarded() {
    let firm = with_catalog("a");
    assert_eq!(firm.ok("checkout catalog --where Hinge -w w")["held"], 2);
    firm.ok("set catalog/H1 x=1 -w w");
    firm.ok("set catalog/D90 x=1 -w w");
    firm.ok("discard catalog/H1 -w w");
    let status = firm.ok("status -w w");
    assert_eq!(
        (field(&status["changed"], "name"), &status["held"]),
        (vec!["D90".to_owned()], &json!(2))
    );
    firm.ok("discard -w w");
    firm.fails(1, "commit -w w", "no workspace or variant w");
    assert_eq!(
        (
            firm.ok("holds"),
            firm.ok("log catalog").as_array().unwrap().len()
        ),
        (json!([]), 1)
    );
}

#[test]
fn both_sides_hear_of_an_overlap_across_firms() {
    let (owner, laptop) = owner_and_laptop();
    laptop.ok("checkout owner:catalog/D90 -w site");
    assert_eq!(owner.ok("holds")[0]["holder"], "admin@laptop");
    assert!(
        owner
            .exits(0, "checkout catalog -w office")
            .1
            .contains("also checked out by admin@laptop")
    );
    laptop.ok("sync");
    assert_eq!(field(&laptop.ok("inbox read"), "kind"), ["overlap"]);
    assert_eq!(laptop.ok("inbox"), json!([]));
}

#[test]
fn a_lock_is_exclusive_expires_and_is_broken_on_the_record() {
    let (mut owner, laptop) = owner_and_laptop();
    laptop.ok("checkout owner:catalog/D90 -w site --lock");
    owner.fails(4, "set catalog/D90 width=1m", "locked by admin@laptop");
    owner.fails(
        4,
        "checkout catalog -w office --lock",
        "locked by admin@laptop",
    );
    laptop.fails(
        4,
        "set owner:catalog/D90 width=1m",
        "locked by admin@laptop",
    );
    laptop.ok("set owner:catalog/D90 width=2m -w site");
    assert_eq!(laptop.ok("commit -w site --submit")["status"], "committed");
    owner.ok("set catalog/D90 width=3m");

    laptop.ok("checkout owner:catalog -w site --lock");
    owner.fails(4, "new catalog/H3 Hinge", "locked by");
    laptop.fails(4, "unlock owner:catalog", "`manage`");
    owner.ok("unlock catalog -m urgent");
    assert_eq!(
        owner.ok("log catalog")[0]["message"],
        "Break the lock of admin@laptop (workspace site) on catalog: urgent"
    );
    laptop.ok("sync");
    assert_eq!(field(&laptop.ok("inbox"), "kind"), ["unlocked"]);

    owner.ok("checkout catalog/H1 -w brief --lock --until 2s");
    eventually("the lock expires", || {
        owner.output("set catalog/H1 x=1").status.success()
    });
    owner.stop();
    laptop.fails(
        1,
        "checkout owner:catalog/H2 -w late --lock",
        "cannot be reached",
    );
}

#[test]
fn a_model_is_checked_in_through_a_workspace() {
    let firm = with_catalog("a");
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    firm.ok("checkout house -w w");
    firm.ok(&format!(
        "import {} --into house -w w",
        sample("house-2.ifc")
    ));
    firm.ok("export house -w w -o tried.ifc");
    firm.ok(&format!(
        "diff tried.ifc {} --exit-code",
        sample("house-2.ifc")
    ));
    firm.ok(&format!("diff house {} --exit-code", sample("house-1.ifc")));
    firm.ok("commit -w w --submit");
    firm.ok("export house -o landed.ifc");
    firm.ok(&format!(
        "diff landed.ifc {} --exit-code",
        sample("house-2.ifc")
    ));
}

#[test]
fn unlocking_one_object_leaves_the_other_locks_of_its_holder() {
    let firm = with_catalog("a");
    firm.ok("checkout catalog/H1 catalog/H2 -w w --lock");
    firm.ok("unlock catalog/H1");
    firm.ok("set catalog/H1 x=1");
    firm.fails(4, "set catalog/H2 x=1", "locked by");
}

#[test]
fn a_component_is_not_taken_for_its_whole_object() {
    let firm = with_catalog("a");
    firm.ok("checkout catalog/D90 -w w");
    firm.ok("set catalog/D90 width=1m rating=EI60 -w w");
    for line in [
        "discard catalog/D90/width -w w",
        "copy catalog/D90/width catalog/Other",
        "retype catalog/D90/width Hinge",
        "unify catalog/D90/width catalog/H1 --into catalog/H2",
        "unpair catalog/D90/width",
    ] {
        firm.fails(1, line, "is a component");
    }
    assert_eq!(value(&firm, "catalog/D90 -w w", "rating"), "EI60");
}

#[test]
fn a_checkout_by_query_stays_within_its_address() {
    let firm = with_catalog("a");
    assert_eq!(firm.ok("checkout catalog/H1 --where Hinge -w w")["held"], 1);
    firm.ok("project add site catalog");
    firm.fails(1, "checkout site --where Hinge -w p", "is a project");
}

#[test]
fn no_warning_is_cut_off_with_json() {
    let firm = with_catalog("a");
    let values = |value: u8| -> String { (0..25).map(|at| format!(" x{at}={value}")).collect() };
    firm.ok("checkout catalog/H1 -w w");
    firm.ok(&format!("set catalog/H1{} -w w", values(1)));
    firm.ok(&format!("set catalog/H1{}", values(2)));
    let (_, remarks) = firm.exits(0, "update -w w");
    assert_eq!(remarks.matches("changed on both sides").count(), 25);
}
