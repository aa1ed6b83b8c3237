//! Tables in and out, edition after edition.

use super::{names, read, value};
use crate::harness::{Firm, field, sample};
use serde_json::{Value, json};

fn import(firm: &Firm, table: &str, flags: &str) -> Value {
    firm.write("t.csv", table);
    firm.ok(&format!("import t.csv --into c --concept Door {flags}"))
}

#[test]
fn the_next_edition_changes_only_what_differs_and_keeps_what_tenon_added() {
    let firm = Firm::new("firm");
    let first = "Code;Model;Width (mm);Price;Old\n007;a;800;10;x\n008;b;900;12;\n009;c;950;14;\n";
    assert!(
        import(&firm, first, "--key Model")["notes"]
            .to_string()
            .contains("Length (mm)")
    );
    assert_eq!(value(&firm, "c/a", "Code"), "007");
    assert_eq!(import(&firm, first, "")["status"], "unchanged");
    firm.ok("set c/b note=mine");
    firm.ok("new c/own Door");
    let next = import(
        &firm,
        "Code;Model;Width (mm);Price\n008;b;900;12,5\n010;d;700;9\n009;c;950;14\n",
        "",
    );
    assert_eq!(names(&next["added"]), ["d"]);
    assert_eq!(names(&next["removed"]), ["a"]);
    assert_eq!(names(&next["changed"]), ["Door", "b"]);
    assert_eq!(
        (value(&firm, "c/b", "note"), value(&firm, "c/b", "Price")),
        (json!("mine"), json!(12.5))
    );
    assert_eq!(names(&firm.ok("query c Door")), ["b", "c", "d", "own"]);
}

#[test]
fn what_is_truly_ambiguous_names_the_flag_that_settles_it() {
    let firm = Firm::new("firm");
    firm.write("t.csv", "Code,Made\na,03/04/2026\nb,05/06/2026\n");
    firm.fails(1, "import t.csv --into c", "--dates");
    firm.ok("import t.csv --into c --dates dmy");
    assert_eq!(value(&firm, "c/a", "Made"), "2026-04-03");
}

#[test]
fn an_export_imports_back_unchanged_and_a_missing_row_removes_nothing() {
    let firm = Firm::new("firm");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    firm.ok("set catalog.doors/D80 finish==1+1");
    for (write, file) in [
        ("export catalog", "all.csv"),
        ("export catalog", "all.xlsx"),
        (
            "query catalog name=D90 --columns label,height,price.euros,width",
            "some.csv",
        ),
    ] {
        firm.ok(&format!("{write} -o {file}"));
        assert_eq!(
            firm.ok(&format!("import {file} --into catalog"))["status"],
            "unchanged",
            "{file}"
        );
    }
    assert!(read(&firm, "all.csv").contains("'=1+1"));
    firm.write(
        "edited.csv",
        read(&firm, "all.csv")
            .replace("oak veneer", "")
            .replace("900", "950"),
    );
    assert_eq!(
        names(&firm.ok("import edited.csv --into catalog")["changed"]),
        ["D90"]
    );
    assert_eq!(value(&firm, "catalog.doors/D90", "width")["value"], 950.0);
    assert_eq!(value(&firm, "catalog.doors/D90", "finish"), Value::Null);
    firm.write("edited.csv", read(&firm, "all.csv").replace("EI30", "EI45"));
    firm.fails(
        1,
        "import edited.csv --into catalog",
        "edited.csv, row 2: rating",
    );
}

#[test]
fn an_export_founds_a_namespace_on_another_node() {
    let (firm, fresh) = (Firm::new("firm"), Firm::new("fresh"));
    import(&firm, "Code,Width (mm)\na,800\nb,900\n", "");
    firm.ok("set c/a like=@b");
    firm.ok("export c -o all.csv");
    fresh.write("all.csv", read(&firm, "all.csv"));
    fresh.ok("import all.csv --into c");
    assert_eq!(names(&fresh.ok("query c 'Door, like.Width=0.9m'")), ["a"]);
}

/// Renames a door through a table, and leaves the model in `out.ifc`.
pub fn edit_a_model_through_a_table(model: &str) -> Firm {
    let firm = Firm::new("firm");
    firm.ok(&format!("import {model} --into house"));
    for file in ["all.xlsx", "all.csv"] {
        firm.ok(&format!("export house -o {file}"));
        assert_eq!(
            firm.ok(&format!("import {file} --into house"))["changed"],
            json!([]),
            "{file}"
        );
    }
    let door = names(&firm.ok("query house IfcDoor")).remove(0);
    let edit = format!(
        "name,concept,Name,OverallWidth [m],Pset_DoorCommon.FireRating\n{door},IfcDoor,Edited,1.01,EI120\n"
    );
    firm.write("edit.csv", edit);
    assert_eq!(
        names(&firm.ok("import edit.csv --into house")["changed"]),
        [&*door]
    );
    firm.ok("export house -o out.ifc");
    firm.ok("import out.ifc --into back");
    let edited = "query back 'Name=Edited, OverallWidth=1010mm, Pset_DoorCommon.FireRating=EI120'";
    assert_eq!(names(&firm.ok(edited)), [door]);
    firm
}

#[test]
fn an_edited_table_imports_onto_ifc_elements() {
    edit_a_model_through_a_table(&sample("house-1.ifc"));
}

#[test]
fn a_table_and_a_model_share_a_namespace() {
    let firm = Firm::new("firm");
    import(&firm, "Code,Width (mm)\na,800\nb,900\n", "");
    assert_eq!(
        firm.ok(&format!("import {} --into c", sample("house-1.ifc")))["removed"],
        json!([])
    );
    firm.ok("export c -o out.ifc");
    assert_eq!(firm.ok("import out.ifc --into c")["changed"], json!([]));
    assert_eq!(
        names(&import(&firm, "Code,Width (mm)\na,800\n", "")["removed"]),
        ["b"]
    );
}

#[test]
fn a_schedule_adds_to_elements_and_its_next_edition_deletes_none() {
    let firm = Firm::new("firm");
    firm.ok(&format!("import {} --into house", sample("house-1.ifc")));
    let doors = names(&firm.ok("query house IfcDoor"));
    let (a, b) = (&doors[0], &doors[1]);
    let line = "import s.csv --into house --concept IfcDoor --key GlobalId";
    firm.write("s.csv", format!("GlobalId,Lock\n{a},mortice\n{b},rim\n"));
    let first = firm.ok(line);
    assert_eq!(field(&first["changed"][0]["components"], "name"), ["Lock"]);
    firm.write("s.csv", format!("GlobalId,Lock\n{a},rim\n"));
    assert_eq!(firm.ok(line)["removed"], json!([]));
    firm.write("e.csv", format!("name,concept,Name\n{a},IfcDoor,101\n"));
    firm.ok("import e.csv --into house");
    assert_eq!(value(&firm, &format!("house/{a}"), "Name"), "101");
}
