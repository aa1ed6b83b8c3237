//! Retyping, promoting, migrating, checking, and exporting definitions.

use super::{names, read, value};
use crate::harness::{Firm, field, sample};
use serde_json::json;

const FIRST: &str = r#"
namespace = "c"
[concept.Door]
has.breedte = "Length"
has.height = "Number"
has.size = "Text"
has.rating = "Integer"
has.old = "Text"
[individual.A]
is = "Door"
has = { breedte = "0.9 m", height = 2100, size = "40x60", rating = 30, old = "x" }
[individual.Narrow]
is = "Door"
has.breedte = "500 mm"
"#;

const SECOND: &str = r#"
namespace = "c"
[concept.Door]
has.width = { is = "Length", was = "breedte", min = "600 mm" }
has.height = { is = "Length", unit = "mm" }
has.leaf = { is = "Length", unit = "mm" }
has.frame = { is = "Length", unit = "mm" }
has.rating = { is = "Text", one_of = ["EI30", "EI60"] }
has.finish = { is = "Text", count = 1 }
"#;

fn doors() -> Firm {
    let firm = Firm::new("firm");
    firm.apply(FIRST);
    firm
}

#[test]
fn a_migration_follows_its_rules_lists_who_stays_and_changes_nothing_twice() {
    let firm = doors();
    firm.apply(SECOND);
    assert_eq!(field(&firm.ok("check c"), "problem"), ["behind", "behind"]);
    let line = "migrate c/Door --split size={leaf}x{frame} --convert rating=30:EI30 --drop old --default finish=oak";
    let first = firm.ok(line);
    assert_eq!(
        (names(&first["changed"]), &first["commit"]),
        (vec!["A".to_owned()], &json!(3))
    );
    assert_eq!(names(&first["stayed"]), ["Narrow"]);
    let moved = firm.ok("query c name=A --columns width,height,leaf,frame,rating,finish,old,size");
    let mm = |value: f64| json!({"value": value, "unit": "mm"});
    let expected = json!([{
        "width": {"value": 0.9, "unit": "m"}, "height": mm(2100.0), "leaf": mm(40.0),
        "frame": mm(60.0), "rating": "EI30", "finish": "oak", "old": null, "size": null,
    }]);
    assert_eq!(moved, expected);
    assert_eq!(firm.ok(line)["status"], "unchanged");
    firm.ok("set c/Narrow breedte=550mm");
    assert_eq!(names(&firm.ok("query c@1 'Door, height=2100'")), ["A"]);
}

#[test]
fn a_dry_run_says_the_step_the_reasons_the_individuals_and_the_partners() {
    let (mut firm, partner) = (doors(), Firm::new("partner"));
    firm.serve("");
    partner.join(&firm, "c");
    firm.write("second.toml", SECOND);
    let impact = &firm.ok("apply second.toml --dry-run")["impact"][0];
    assert_eq!(
        (&impact["step"], &impact["version"]),
        (&json!("major"), &json!("2.1"))
    );
    assert!(
        impact["reasons"]
            .to_string()
            .contains("major: old is removed")
    );
    assert_eq!(names(&impact["individuals"]), ["A", "Narrow"]);
    assert_eq!(names(&impact["failing"]), ["A", "Narrow"]);
    assert_eq!(impact["partners"], json!(["partner"]));
    assert_eq!(firm.ok("show c/Door")["version"], "1.1");
}

#[test]
fn a_major_upgrade_migrates_own_individuals_of_a_partners_concept() {
    let (mut supplier, firm) = (doors(), Firm::new("architect"));
    supplier.serve("");
    firm.join(&supplier, "c");
    firm.apply(
        r#"namespace = "house"
        individual.Wide = { is = "firm:c/Door", has.breedte = "1 m" }
        individual.Slim = { is = "firm:c/Door", has.breedte = "0.4 m" }"#,
    );
    firm.ok("subscribe firm:c/Door --upgrade major");
    supplier.apply(SECOND);
    firm.ok("sync");
    assert_eq!(value(&firm, "house/Wide", "width")["value"], 1.0);
    assert_eq!(firm.ok("show house/Wide")["is"][0]["ref"], "firm:c/Door@2");
    assert_eq!(firm.ok("show house/Slim")["is"][0]["ref"], "firm:c/Door@1");
    assert_eq!(
        names(&firm.ok("migrate firm:c/Door --drop breedte")["changed"]),
        ["Slim"]
    );
}

#[test]
fn a_vague_individual_is_promoted_recognized_and_retyped_with_its_values() {
    let firm = doors();
    firm.ok("new c/Opening Concept");
    firm.ok("new c/O Opening Breedte=1m note=north");
    let id = firm.ok("show c/O")["id"].clone();
    firm.ok("promote c/O/note");
    let shown = firm.ok("show c/O");
    assert_eq!(
        (&shown["components"]["note"]["extra"], &shown["version"]),
        (&json!(false), &json!("1.2"))
    );
    let ranked = firm.ok("match c/O");
    let door = ranked
        .as_array()
        .unwrap()
        .iter()
        .find(|one| one["name"] == "Door")
        .unwrap();
    assert_eq!(
        door["retype"],
        json!(["c/O", "c/Door", "--rename=Breedte=breedte"])
    );
    assert_eq!(
        firm.ok("retype c/O c/Door --rename=Breedte=breedte")["changed"][0]["kind"],
        "retyped"
    );
    let shown = firm.ok("show c/O");
    assert_eq!((&shown["id"], &shown["version"]), (&id, &json!("2.1")));
    assert_eq!(shown["components"]["breedte"]["extra"], false);
    assert_eq!(shown["components"]["note"]["extra"], true);
    firm.ok("promote c/O --as NotedDoor");
    assert_eq!(
        field(&firm.ok("query c 'Door, note=north'"), "concept"),
        ["NotedDoor"]
    );
    firm.ok("new c/Bad Opening height=tall");
    firm.fails(1, "retype c/Bad Door", "c/Bad: height");
}

#[test]
fn a_check_lists_what_is_incomplete_deleted_and_behind() {
    let firm = Firm::new("firm");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    assert_eq!(firm.ok("check"), json!([]));
    firm.ok("new catalog.doors/D70 Door like=@D90@1.1");
    firm.ok("set catalog.doors/D90 finish=paint");
    firm.ok("rm catalog.prices/D80");
    let found = firm.ok("check catalog");
    assert_eq!(
        field(&found, "problem"),
        ["behind", "deleted", "incomplete"]
    );
    assert_eq!(field(&found, "component"), ["like", "price", "width"]);
}

#[test]
fn a_namespace_exports_as_definitions_that_apply_back() {
    let (firm, fresh) = (Firm::new("firm"), Firm::new("fresh"));
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    firm.apply(
        r#"namespace = "catalog"
        concept."Odd one".has.parts = { is = "catalog.doors/Door@1", count = "0..*", part = true }
        [individual."a/b"]
        is = "Odd one"
        has.parts = [{ ref = "catalog.doors/D80@1.1" }]
        has."Set.Name" = { text = "900 mm" }
        has.more = [1, 2.0, true, 2026-03-01, "two\nlines \"quoted\""]"#,
    );
    firm.ok("export catalog -o all.toml");
    assert_eq!(firm.ok("apply all.toml")["status"], "unchanged");
    fresh.apply(&read(&firm, "all.toml"));
    for one in [&firm, &fresh] {
        one.ok("export catalog -o all.json");
    }
    assert!(read(&firm, "all.json").contains("oak veneer"));
    // Each node gives its objects ids of their own.
    let lines = |firm| -> Vec<String> {
        read(firm, "all.json")
            .lines()
            .filter(|line| !line.trim_start().starts_with("\"id\":"))
            .map(str::to_owned)
            .collect()
    };
    assert_eq!(lines(&firm), lines(&fresh));
}

#[test]
fn a_fault_in_a_definition_is_pointed_at() {
    let firm = Firm::new("firm");
    let cycle = "[concept.A]\nextends = 'B'\n[concept.B]\nextends = 'A'";
    let clash =
        "concept.A.has.x = 'Text'\nconcept.B.has.x = 'Length'\nconcept.C.extends = ['A', 'B']";
    let unit = "concept.A.has.x = 'Length'\n[individual.a]\nis = 'A'\nhas.x = '3 kg'";
    for (text, says) in [
        (
            cycle,
            "line 1: A: a cycle of extends: A extends B extends A",
        ),
        (clash, "line 3: C: two parents disagree on x"),
        (unit, "line 4: a: x: `3 kg` is not of the kind Length"),
    ] {
        firm.write("bad.toml", text);
        firm.fails(1, "apply bad.toml --into c", says);
    }
}

/// Makes a door an `AcousticDoor`, and has it come back from `out.ifc` here and on a fresh node.
pub fn send_an_acoustic_door_through_ifc(model: &str) -> Firm {
    let concept = "namespace = 'house'\n[concept.AcousticDoor]\nextends = 'IfcDoor'\nhas.damping = 'Integer'\nhas.gap = 'Length'";
    let (firm, fresh) = (Firm::new("firm"), Firm::new("fresh"));
    firm.ok(&format!("import {model} --into house"));
    firm.apply(concept);
    let door = field(&firm.ok("query house IfcDoor"), "address").remove(0);
    firm.ok(&format!("retype {door} AcousticDoor"));
    firm.ok(&format!("set {door} damping=42 gap=3mm"));
    firm.ok("export house -o out.ifc");
    assert!(read(&firm, "out.ifc").contains("Tenon_Components"));
    assert_eq!(firm.ok("import out.ifc --into house")["changed"], json!([]));
    fresh.apply(concept);
    fresh.write("out.ifc", read(&firm, "out.ifc"));
    fresh.ok("import out.ifc --into house");
    assert_eq!(
        field(
            &fresh.ok("query house 'AcousticDoor, damping=42, gap=3mm'"),
            "address"
        ),
        [door]
    );
    assert_eq!(
        names(&fresh.ok("query house IfcDoor")),
        names(&firm.ok("query house IfcDoor"))
    );
    firm
}

#[test]
fn an_element_of_a_users_concept_comes_back_from_ifc_as_what_it_was() {
    send_an_acoustic_door_through_ifc(&sample("house-1.ifc"));
}

#[test]
fn a_migration_writes_no_other_namespace_than_the_one_it_is_told() {
    let firm = Firm::new("a");
    firm.apply(FIRST);
    firm.ok("apply definitions.toml --into d");
    firm.fails(1, "migrate c --in d", "is no concept");
}

#[test]
fn a_migration_to_a_parents_new_major_lands_from_a_workspace() {
    let firm = Firm::new("a");
    let base = "namespace = 'm'\nconcept.Base.has.old = 'Text'";
    firm.apply(&format!(
        "{base}\nconcept.Door.extends = 'Base'\nindividual.d.is = 'Door'"
    ));
    firm.write(
        "next.toml",
        format!("{base}\nconcept.Base.has.other = 'Text'"),
    );
    firm.ok("apply next.toml --major");
    assert_eq!(field(&firm.ok("check m"), "problem"), ["behind"]);
    firm.ok("checkout m -w w");
    firm.ok("migrate m/Base -w w");
    assert_eq!(firm.ok("commit -w w")["status"], "committed");
    assert_eq!(firm.ok("check m"), json!([]));
}
