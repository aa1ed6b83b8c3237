use super::{owner_and_laptop, value};
use crate::concepts::with_catalog;
use crate::harness::{Firm, field};
use serde_json::{Value, json};

/// Commits `theirs` from a workspace after `ours` has landed, and returns the result.
fn race(firm: &Firm, ours: &[&str], theirs: &[&str], status: i32) -> Value {
    firm.ok("checkout catalog -w w");
    theirs
        .iter()
        .for_each(|line| drop(firm.ok(&format!("{line} -w w"))));
    ours.iter().for_each(|line| drop(firm.ok(line)));
    firm.exits(status, "commit -w w --submit").0
}

#[test]
fn a_conflict_carries_both_sides_and_reaches_both_authors() {
    let (mut owner, laptop) = owner_and_laptop();
    owner.stop();
    laptop.ok("set owner:catalog/D90 width=1m rating=EI60");
    owner.ok("set catalog/D90 width=2m");
    owner.serve("");
    assert_eq!(
        laptop.ok("sync")["conflicts"][0]["object"],
        "owner:catalog/D90"
    );
    let conflict = &owner.ok("conflicts")[0];
    assert_eq!(
        ["base", "ours", "theirs"].map(|side| conflict[side]["value"].clone()),
        [900.0, 2.0, 1.0]
    );
    assert_eq!(
        [
            &conflict["component"],
            &conflict["ours_by"],
            &conflict["theirs_by"]
        ],
        ["width", "admin@owner", "admin@laptop"]
    );
    assert!(conflict["theirs_at"].as_str() < conflict["ours_at"].as_str());
    assert_eq!(
        [
            value(&owner, "catalog/D90", "width"),
            value(&owner, "catalog/D90", "rating")
        ],
        [json!(2.0), json!("EI60")]
    );
    for firm in [&owner, &laptop] {
        let inbox = firm.ok("inbox");
        assert_eq!(
            [field(&inbox, "kind"), field(&inbox, "name")],
            [["conflict"], ["D90"]]
        );
    }
    let id = laptop.ok("conflicts")[0]["id"].as_str().unwrap().to_owned();
    laptop.fails(
        1,
        &format!("resolve {id} --value 1kg"),
        "not of the kind Length",
    );
    laptop.ok(&format!("resolve {id} --value 1.5m"));
    assert_eq!(
        (value(&owner, "catalog/D90", "width"), owner.ok("conflicts")),
        (json!(1.5), json!([]))
    );
}

#[test]
fn all_or_nothing_stores_nothing_and_conflicts_are_resolved_in_bulk() {
    let firm = with_catalog("a");
    firm.ok("checkout catalog -w w");
    for (name, flag) in [("1", "-w w"), ("2", "")] {
        firm.ok(&format!("set catalog/H1 x={name} y={name} {flag}"));
    }
    firm.fails(1, "commit -w w --all-or-nothing", "nothing was stored");
    assert_eq!(
        firm.exits(3, "commit -w w").0["conflicts"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
    firm.ok("resolve catalog --theirs");
    assert_eq!(
        [
            value(&firm, "catalog/H1", "x"),
            value(&firm, "catalog/H1", "y"),
            firm.ok("conflicts")
        ],
        [json!(1), json!(1), json!([])]
    );
}

#[test]
fn what_was_deleted_does_not_come_back_through_an_older_copy() {
    let firm = with_catalog("a");
    firm.ok("new catalog/Spare Hinge");
    assert_eq!(
        race(&firm, &["rm catalog/Spare"], &["set catalog/H1 x=1"], 0)["added"],
        json!([])
    );
    firm.ok("restore catalog/Spare");
    let outcome = race(&firm, &["rm catalog/Spare"], &["set catalog/Spare x=1"], 3);
    assert_eq!(
        outcome["conflicts"][0]["cause"],
        "changed there, deleted here"
    );
    firm.fails(1, "show catalog/Spare", "was deleted");
    firm.ok("resolve catalog/Spare --theirs");
    assert_eq!(value(&firm, "catalog/Spare", "x"), 1);
}

#[test]
fn a_new_reference_against_a_deletion_conflicts_in_either_order() {
    let (delete, refer) = (["rm catalog/Spare"], ["set catalog/H1 spare=@Spare"]);
    for (ours, theirs, alive) in [(&delete, &refer, false), (&refer, &delete, true)] {
        let firm = with_catalog("a");
        firm.ok("new catalog/Spare Hinge");
        assert_eq!(
            race(&firm, ours, theirs, 3)["conflicts"]
                .as_array()
                .unwrap()
                .len(),
            1
        );
        assert_eq!(
            (
                firm.output("show catalog/Spare").status.success(),
                value(&firm, "catalog/H1", "spare").is_object()
            ),
            (alive, alive)
        );
    }
}

#[test]
fn what_depends_on_a_conflict_is_held_and_resolved_with_it() {
    let firm = with_catalog("a");
    let outcome = race(&firm, &["set catalog/D90 width=1m"], &["rm catalog/D90"], 3);
    assert_eq!(
        field(&outcome["conflicts"], "depends_on"),
        ["", "catalog/D90", "catalog/D90"]
    );
    assert_eq!(outcome["removed"], json!([]));
    assert_eq!(
        field(&firm.ok("resolve catalog/D90 --theirs")["removed"], "name"),
        ["D90", "H1", "H2"]
    );
    assert_eq!(firm.ok("conflicts"), json!([]));
}

#[test]
fn sets_merge_by_member_unless_the_result_breaks_the_concept() {
    let firm = with_catalog("a");
    (3..=5).for_each(|at| drop(firm.ok(&format!("new catalog/H{at} Hinge"))));
    race(
        &firm,
        &["set catalog/D90 hinges=[@H1,@H2,@H3]"],
        &["set catalog/D90 hinges=[@H2,@H4]"],
        0,
    );
    assert_eq!(
        field(&value(&firm, "catalog/D90", "hinges"), "ref"),
        ["catalog/H2", "catalog/H3", "catalog/H4"]
    );
    let outcome = race(
        &firm,
        &["set catalog/D90 hinges=[@H2,@H3,@H4,@H5]"],
        &["set catalog/D90 hinges=[@H1,@H2,@H3,@H4]"],
        3,
    );
    assert_eq!(
        outcome["conflicts"][0]["cause"],
        "the merged result would break its concept"
    );
}

#[test]
fn concepts_merge_by_the_same_rules() {
    let firm = with_catalog("a");
    race(
        &firm,
        &[
            "set catalog/Door mass=Mass",
            "mv catalog/Door/width breadth",
        ],
        &["set catalog/Door colour=Text mass=Mass"],
        0,
    );
    let names: Vec<String> = firm.ok("show catalog/Door")["components"]
        .as_object()
        .unwrap()
        .keys()
        .cloned()
        .collect();
    assert_eq!(names, ["breadth", "rating", "hinges", "colour", "mass"]);
    let outcome = race(
        &firm,
        &["set catalog/Hinge size=Length"],
        &["set catalog/Hinge size=Integer"],
        3,
    );
    assert_eq!(outcome["conflicts"][0]["component"], "size");
    let outcome = race(
        &firm,
        &["new catalog/Twin Hinge x=1"],
        &["new catalog/Twin Hinge x=2"],
        3,
    );
    assert_eq!(
        [
            &outcome["conflicts"][0]["object"],
            &value(&firm, "catalog/Twin", "x")
        ],
        [&json!("catalog/Twin"), &json!(1)]
    );
}

#[test]
fn a_project_has_the_conflicts_of_its_parts() {
    let firm = with_catalog("a");
    firm.ok("project add site catalog");
    race(&firm, &["set catalog/H1 x=1"], &["set catalog/H1 x=2"], 3);
    assert_eq!(field(&firm.ok("conflicts site"), "object"), ["catalog/H1"]);
    firm.ok("resolve site --ours");
    assert_eq!(firm.ok("conflicts"), json!([]));
}

#[test]
fn a_component_whose_name_was_taken_and_whose_target_is_gone_ends_as_a_conflict() {
    let firm = Firm::new("a");
    firm.apply("namespace = 'm'\n[concept.Thing]\n[individual.t]\nis = 'Thing'\n[individual.d]\nis = 'Thing'\nhas.y = 'kept'");
    firm.ok("checkout m -w w");
    firm.ok("set m/d z=@m/t -w w");
    firm.ok("mv m/d/y m/d/z");
    firm.ok("rm m/t");
    let (result, _) = firm.exits(3, "commit -w w");
    assert_eq!(result["conflicts"][0]["object"], "m/d");
    assert_eq!(value(&firm, "m/d", "z"), "kept");
}
