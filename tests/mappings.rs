//! Mappings run forward, stay current and carry edits back.

mod real;

use crate::harness::{Firm, eventually, field, sample};
use crate::sharing::architect_and_engineer;
use serde_json::{Value, json};

const BEAM: &str = "3QsWOVLPPGRgtjT0InXLM1";
const COLUMN: &str = "1Xlyw2y_DQm88WR9MpAHdl";
const BACK: &str = "map back structure/members";

fn add(firm: &Firm, source: &str) -> Value {
    firm.ok(&format!(
        "map add {} --from {source}",
        sample("members.toml")
    ))
}

fn house_with_members() -> Firm {
    let firm = Firm::new("engineer");
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    add(&firm, "house");
    firm
}

fn value(firm: &Firm, namespace: &str, name: &str, component: &str) -> Value {
    firm.ok(&format!("show {namespace}/{name}"))["components"][component]["value"].clone()
}

fn commits(firm: &Firm, namespace: &str) -> usize {
    firm.ok(&format!("log {namespace}"))
        .as_array()
        .unwrap()
        .len()
}

#[test]
fn forward_and_back_with_no_edit_stores_nothing() {
    let firm = house_with_members();
    assert_eq!(
        field(&firm.ok("query structure Member"), "name"),
        [COLUMN, BEAM]
    );
    assert_eq!(value(&firm, "structure", COLUMN, "kind"), "column");
    assert_eq!(firm.ok("export structure -o members.xlsx")["objects"], 2);
    for line in [
        "import members.xlsx --into structure",
        BACK,
        "map run structure/members",
    ] {
        assert_eq!(firm.ok(line)["status"], "unchanged", "{line}");
    }
    let before = firm.record();
    assert_eq!(add(&firm, "house")["status"], "unchanged");
    assert_eq!(firm.ok(BACK)["status"], "unchanged");
    assert!(firm.record() == before);
}

#[test]
fn a_mapping_follows_what_it_reads_and_nothing_else() {
    let firm = house_with_members();
    let (before, wall) = (commits(&firm, "structure"), "house/27OVeZLT1THeisNj3i0xa7");
    firm.ok(&format!("set {wall} Name=Other"));
    firm.ok(&format!("set house/{BEAM} Description=Unmapped"));
    assert_eq!(commits(&firm, "structure"), before);

    let storey = value(&firm, "house", BEAM, "container");
    firm.ok(&format!(
        "set {} Name=Cellar",
        storey["ref"].as_str().unwrap()
    ));
    assert_eq!(value(&firm, "structure", BEAM, "storey"), "Cellar");
    firm.ok(&format!(
        "set house/{BEAM} Qto_BeamBaseQuantities.Length=4.2m"
    ));
    assert_eq!(
        value(&firm, "structure", BEAM, "length"),
        json!({"value": 4200.0, "unit": "mm"})
    );
    firm.ok(&format!("rm house/{COLUMN}"));
    assert_eq!(field(&firm.ok("query structure Member"), "name"), [BEAM]);
    firm.ok(&format!("restore house/{COLUMN}"));
    assert_eq!(
        field(&firm.ok("query structure Member"), "name"),
        [COLUMN, BEAM]
    );

    firm.ok("rm structure/members");
    firm.ok(&format!("set house/{BEAM} Name=Later"));
    assert_eq!(value(&firm, "structure", BEAM, "mark"), "Beam");
    firm.ok("restore structure/members");
    assert_eq!(value(&firm, "structure", BEAM, "mark"), "Later");
}

#[test]
fn conditions_and_paths_against_references_and_into_other_namespaces_stay_current() {
    let firm = Firm::new("joiner");
    firm.apply("namespace = 'woods'\n[individual.Oak]\nis = 'Thing'\nhas.class = 'hard'");
    firm.apply("namespace = 'shop'\n[concept.Board]\n[individual.B1]\nis = 'Board'\nhas.wood = { ref = 'woods/Oak' }");
    let rules = "namespace = 'list'\nsource = 'shop'\n[map.Thing]\nfrom = 'Board, wood.class=hard'\n\
        has.loss = { path = '^board.loss', gather = 'sum' }";
    firm.write("boards.toml", rules);
    firm.ok("map add boards.toml");
    for cut in ["C1", "C2"] {
        firm.apply(&format!("namespace = 'shop'\n[individual.{cut}]\nis = 'Thing'\nhas = {{ board = {{ ref = 'B1' }}, loss = 3 }}"));
    }
    assert_eq!(value(&firm, "list", "B1", "loss"), 6.0);
    firm.ok("set shop/C1 loss=4");
    firm.ok("unset shop/C2 board");
    assert_eq!(value(&firm, "list", "B1", "loss"), 4.0);
    firm.ok("set woods/Oak class=soft");
    assert_eq!(field(&firm.ok("ls list"), "name"), ["boards"]);
    firm.ok("set woods/Oak class=hard");
    assert_eq!(field(&firm.ok("ls list"), "name"), ["B1", "boards"]);

    firm.write("boards.toml", rules.replace("'sum'", "'count'"));
    assert_eq!(
        field(&firm.ok("map add boards.toml")["changed"], "name"),
        ["B1", "boards"]
    );
    assert_eq!(firm.ok("show list/boards")["version"], "1.2");
    firm.fails(1, "map add boards.toml --into shop.copy", "mapped again");
    firm.write("round.toml", "[map.Thing]\nfrom = 'Thing'");
    firm.fails(
        1,
        "map add round.toml --from list --into shop",
        "mapped again",
    );
}

#[test]
fn an_edit_that_has_not_gone_back_is_never_overwritten() {
    let firm = house_with_members();
    firm.ok(&format!("set structure/{BEAM} mark=Ours grade=C30"));
    firm.ok(&format!("set structure/{COLUMN} utilisation=0.7"));
    firm.ok(&format!(
        "set house/{BEAM} Name=Theirs Structure.Section=R200"
    ));
    firm.ok(&format!("rm house/{COLUMN}"));
    let held = ["mark", "grade", "section"].map(|name| value(&firm, "structure", BEAM, name));
    assert_eq!(held, ["Ours", "C30", "R200"]);
    assert_eq!(value(&firm, "structure", COLUMN, "utilisation"), 0.7);
    let conflicts = firm.ok("conflicts");
    assert_eq!(field(&conflicts, "theirs"), ["", "Theirs"]);
    assert_eq!(firm.exits(3, BACK).0["status"], "unchanged");

    for conflict in conflicts.as_array().unwrap() {
        let side = if conflict["theirs"].is_null() {
            "theirs"
        } else {
            "ours"
        };
        firm.ok(&format!(
            "resolve {} --{side}",
            conflict["id"].as_str().unwrap()
        ));
    }
    assert_eq!(
        field(&firm.ok(BACK)["sent"], "component"),
        ["grade", "mark"]
    );
    assert_eq!(value(&firm, "house", BEAM, "Name"), "Ours");
    assert_eq!(firm.ok(BACK)["sent"], json!([]));
    assert_eq!(firm.ok("conflicts"), json!([]));
}

#[test]
fn what_cannot_go_back_is_refused_with_its_reason_and_the_rest_goes() {
    let firm = house_with_members();
    firm.ok(&format!(
        "set structure/{BEAM} storey=Roof length=5000 utilisation=0.5"
    ));
    firm.ok(&format!("rm structure/{COLUMN}"));
    let result = firm.exits(3, BACK).0;
    let reasons = field(&result["refused"], "reason");
    assert!(
        reasons[0].contains("`delete = true`") && reasons[1].contains("`back = false`"),
        "{result}"
    );
    assert_eq!(
        field(&result["changed"][0]["components"], "name"),
        ["Structure.Length"]
    );

    firm.ok("map run structure/members --overwrite");
    assert_eq!(firm.ok(BACK)["status"], "unchanged");
    assert_eq!(value(&firm, "structure", BEAM, "utilisation"), 0.5);
    assert_eq!(value(&firm, "structure", COLUMN, "mark"), "Column");
}

#[test]
fn a_mapping_runs_with_its_authors_present_rights() {
    let firm = Firm::new("engineer");
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    firm.apply("namespace = 'structure'\n[concept.Note]");
    let token = firm.ok("user add kim")["token"]
        .as_str()
        .unwrap()
        .to_owned();
    let add = format!(
        "--token {token} map add {} --from house",
        sample("members.toml")
    );
    firm.ok("grant structure kim --role editor");
    firm.ok("grant house kim --role viewer");
    firm.fails(4, &add, "`copy`");
    firm.ok(&format!("grant house/{BEAM} kim --role partner"));
    firm.ok(&add);
    assert_eq!(field(&firm.ok("query structure Member"), "name"), [BEAM]);
    firm.ok(&format!("set structure/{BEAM} grade=C30"));
    firm.fails(4, &format!("--token {token} {BACK}"), "`edit`");

    firm.ok(&format!("revoke house/{BEAM} kim"));
    firm.ok(&format!("set house/{BEAM} Name=Secret"));
    assert_eq!(value(&firm, "structure", BEAM, "mark"), "Beam");
    assert!(field(&firm.ok("map list"), "stopped")[0].contains("kim lacks the right `copy`"));
    firm.ok("grant house kim --role partner");
    firm.ok("map run structure/members");
    assert_eq!(
        field(&firm.ok("query structure Member"), "name"),
        [COLUMN, BEAM]
    );
    assert_eq!(value(&firm, "structure", BEAM, "mark"), "Secret");
}

#[test]
fn a_partners_model_is_followed_and_edits_wait_for_its_owner() {
    let (mut architect, mut engineer) = architect_and_engineer();
    architect.ok("grant house engineer: --role editor");
    add(&engineer, "architect:house");
    engineer.serve("");
    architect.ok(&format!("set house/{COLUMN} Name=Post"));
    eventually("the member follows", || {
        value(&engineer, "structure", COLUMN, "mark") == "Post"
    });

    engineer.stop();
    architect.stop();
    engineer.ok(&format!("set structure/{BEAM} section=HEB200"));
    assert_eq!(engineer.ok(BACK)["status"], "queued");
    engineer.ok(&format!("set structure/{BEAM} section=HEB220"));
    architect.serve("");
    engineer.ok("sync");
    assert_eq!(
        value(&architect, "house", BEAM, "Structure.Section"),
        "HEB200"
    );
    assert_eq!(engineer.ok("conflicts"), json!([]));
    assert_eq!(engineer.ok(BACK)["status"], "committed");
    assert_eq!(
        value(&architect, "house", BEAM, "Structure.Section"),
        "HEB220"
    );
    assert_eq!(engineer.ok(BACK)["sent"], json!([]));
}

#[test]
fn the_manual_runs_as_written() {
    let (firm, manual) = (Firm::new("engineer"), include_str!("../docs/mappings.md"));
    let block = |kind: &str| {
        manual
            .split(kind)
            .nth(1)
            .unwrap()
            .split("```")
            .next()
            .unwrap()
    };
    for line in block("```sh\n").lines() {
        firm.ok(&line["tenon ".len()..].replace("samples/", &sample("")));
    }
    firm.write("doors.toml", block("```toml\n"));
    assert_eq!(firm.ok("map add doors.toml")["warnings"], json!([]));
    firm.ok("set 'schedule/Front door' area=2.1m2 minutes=60");
    let changed = &firm.ok("map back schedule/doors")["changed"][0]["components"];
    assert_eq!(
        field(changed, "words"),
        [
            "OverallWidth 885 mm → 1000 mm",
            "Pset_DoorCommon.FireRating EI30 → EI60"
        ]
    );
    assert_eq!(
        value(&firm, "schedule", "'Front door'", "width")["value"],
        1.0
    );
}

#[test]
fn a_dry_run_back_does_not_catch_up() {
    let firm = house_with_members();
    firm.ok("checkout structure -w w --lock");
    firm.ok(&format!("set house/{BEAM} Name=Later"));
    firm.ok("discard -w w");
    let (_, remarks) = firm.exits(0, &format!("{BACK} --dry-run"));
    assert!(remarks.contains("behind its source"), "{remarks}");
    assert_eq!(commits(&firm, "structure"), 2);
    firm.ok(BACK);
    assert_eq!(commits(&firm, "structure"), 3);
}
