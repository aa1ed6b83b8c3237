//! Concepts, values and definition files.

use crate::harness::{Firm, field};
use serde_json::json;

pub const CATALOG: &str = r#"
namespace = "catalog"

[concept.FireRating]
extends = "Text"
one_of = ["EI30", "EI60"]

[concept.Hinge]

[concept.Door]
extends = []
synonyms = ["deur", "Tür"]
has.width = { is = "Length", min = "600 mm", count = 1 }
has.rating = "FireRating"
has.hinges = { is = "Hinge@1", count = "2..4", part = true }

[individual.D90]
is = "Door"
has.width = "900 mm"
has.rating = "EI30"
has.hinges = [{ ref = "H1" }, { ref = "catalog/H2@1" }]
has.note = "an extra"

[individual.H1]
is = "Hinge"

[individual.H2]
is = "Hinge"
"#;

pub fn with_catalog(name: &str) -> Firm {
    let firm = Firm::new(name);
    firm.apply(CATALOG);
    firm
}

#[test]
fn applying_a_file_again_commits_nothing_however_it_was_saved() {
    let firm = with_catalog("a");
    let before = firm.record();
    let utf16: Vec<u8> = format!("\u{feff}{CATALOG}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let windows = CATALOG.replace('\n', "\r\n").replace("900 mm", "0.9 m");
    for saved in [
        CATALOG.as_bytes(),
        &utf16,
        format!("\u{feff}{windows}").as_bytes(),
    ] {
        firm.write("again.toml", saved);
        assert_eq!(firm.ok("apply again.toml")["status"], "unchanged");
    }
    assert_eq!(firm.record(), before);
    let door = firm.ok("show catalog/D90");
    assert_eq!(
        (&door["concept"], &door["version"]),
        (&json!("Door"), &json!("1.1"))
    );
    assert_eq!(
        door["components"]["width"]["value"],
        json!({"value": 900.0, "unit": "mm"})
    );
    assert_eq!(
        door["components"]["hinges"]["value"][1],
        json!({"ref": "catalog/H2@1", "resolves": "1.1"})
    );
}

#[test]
fn a_wrong_value_is_refused_and_a_missing_one_is_not() {
    let firm = with_catalog("a");
    let before = firm.record();
    for (value, cause) in [
        ("width=500mm", "below the minimum of 600 mm"),
        ("width=9kg", "not of the kind Length"),
        ("width=900", "not of the kind Length"),
        ("width=9parsecs", "is not a unit"),
        ("rating=EI45", "not one of the choices"),
        ("hinges=@D90", "not an individual of catalog/Hinge"),
        ("hinges=@H9", "nothing named H9"),
        ("hinges=@H1@1.1.0", "cannot be pinned"),
        ("hinges=@H1@2", "has no version 2"),
    ] {
        firm.fails(1, &format!("set catalog/D90 {value}"), cause);
    }
    firm.fails(1, "set nowhere/D90 width=1m", "no namespace nowhere");
    firm.fails(1, "show catalog/Dor", "did you mean Door?");
    assert_eq!(firm.record(), before);
    firm.ok("new catalog/Vague Door");
    assert_eq!(
        firm.ok("show catalog/Vague")["missing"],
        json!(["width", "hinges"])
    );
}

#[test]
fn a_slip_in_a_definition_file_is_pointed_at_and_nothing_is_stored() {
    let firm = Firm::new("a");
    let before = firm.record();
    for (text, cause) in [
        ("[concept.A\n", "line 2"),
        ("[concept.A]\nextend = \"B\"\n", "did you mean extends?"),
        ("[concept.A]\nhas.w = \"Lenght\"\n", "line 3: A.w"),
        (
            "[concept.A]\nhas.w = { is = \"Length\", min = \"3 kg\" }\n",
            "line 3: A.w: min",
        ),
        (
            "[concept.A]\nextends = \"B\"\n[concept.B]\nextends = \"A\"\n",
            "a cycle of extends: A extends B extends A",
        ),
        (
            "[concept.A]\nhas.x = \"Text\"\n[concept.B]\nhas.x = \"Mass\"\n[concept.C]\nextends = [\"A\", \"B\"]\n",
            "line 6: C: two parents disagree on x",
        ),
        (
            "[concept.A]\nhas.n = \"Integer\"\n[individual.a]\nis = \"A\"\nhas.n = 1.5\n",
            "line 6: a: n",
        ),
    ] {
        firm.write("slip.toml", format!("namespace = \"n\"\n{text}"));
        firm.fails(1, "apply slip.toml", cause);
    }
    assert_eq!(firm.record(), before);
}

#[test]
fn an_individual_stays_valid_on_its_major_and_follows_a_rename() {
    let firm = with_catalog("a");
    firm.ok("mv catalog/Door/width breadth");
    assert_eq!(
        firm.ok("show catalog/D90")["components"]["breadth"]["value"]["value"],
        900.0
    );
    firm.ok("set catalog/Door 'breadth={ is = \"Length\", min = \"1 m\" }'");
    firm.apply(
        "namespace = \"catalog\"\n[concept.FireRating]\nextends = \"Text\"\none_of = [\"EI90\"]",
    );
    assert_eq!(
        firm.ok("set catalog/D90 breadth=700mm rating=EI60")["changed"][0]["version"],
        "1.2"
    );
    firm.fails(
        1,
        "new catalog/D70 Door breadth=700mm",
        "below the minimum of 1 m",
    );
    firm.fails(
        1,
        "new catalog/D70 Door rating=EI60",
        "not one of the choices",
    );
}

#[test]
fn an_extra_stays_an_extra_when_the_concept_gains_its_name() {
    let firm = with_catalog("a");
    firm.ok("set catalog/Door note=Integer");
    firm.ok("set catalog/D90 'note=still text'");
    assert_eq!(
        firm.ok("show catalog/D90")["components"]["note"]["extra"],
        true
    );
    firm.fails(
        1,
        "new catalog/D1 Door note=text",
        "not of the kind Integer",
    );
}

#[test]
fn parts_go_and_come_back_with_their_owner() {
    let firm = with_catalog("a");
    assert_eq!(
        field(&firm.ok("rm catalog/D90")["removed"], "name"),
        ["D90", "H1", "H2"]
    );
    firm.fails(1, "show catalog/H1", "was deleted at");
    assert_eq!(
        field(&firm.ok("restore catalog/D90")["added"], "name"),
        ["D90", "H1", "H2"]
    );
}

#[test]
fn an_attached_file_comes_back_byte_for_byte() {
    let firm = with_catalog("a");
    let bytes: Vec<u8> = (0..=255).cycle().take(70_000).collect();
    firm.write("sheet.pdf", &bytes);
    firm.ok("set catalog/D90 --file sheet=sheet.pdf");
    firm.ok("export catalog/D90/sheet -o back.pdf");
    assert_eq!(std::fs::read(firm.path("back.pdf")).unwrap(), bytes);
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let firm = with_catalog("a");
    firm.ok("set catalog/D90 note=\u{1b}[2Jgone");
    assert!(firm.text("show catalog/D90").contains(r"\u{1b}[2Jgone"));
}
