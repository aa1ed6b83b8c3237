//! Three IFC files become one, with no node.

#[cfg(unix)]
mod git;
mod real;

use crate::harness::{field, tenon, words};
use serde_json::Value;
use std::path::Path;

const HOUSE: &str = include_str!("../samples/house-1.ifc");
const DOOR: &str = "3l2c6bAkrIjgdvCLLiNG7d";
const COLUMN: &str = "1Xlyw2y_DQm88WR9MpAHdl";

/// The sample house with these replacements, each of which must apply.
fn house(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(HOUSE.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    })
}

fn without_column() -> String {
    let text = house(&[(",#267,#280),#40", ",#280),#40"), ("(#53,#267,", "(#53,")]);
    let lines = text.lines().filter(|line| !line.starts_with("#267="));
    lines.collect::<Vec<_>>().join("\n")
}

#[track_caller]
fn run(folder: &Path, status: i32, line: &str) -> Value {
    let mut command = tenon();
    command
        .current_dir(folder)
        .args(["--home", "none", "--json"]);
    let output = command.args(words(line)).output().unwrap();
    let remarks = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        output.status.code(),
        Some(status),
        "{line}\n{remarks}\n{}",
        String::from_utf8_lossy(&output.stdout)
    );
    assert!(!folder.join("none").exists());
    serde_json::from_slice(&output.stdout).unwrap_or_default()
}

/// Merges two edits of the house. Returns the conflicts, and how the result differs from ours.
#[track_caller]
fn merged(status: i32, ours: &str, theirs: &str) -> (Value, Value) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("base", &*house(&[])), ("ours", ours), ("theirs", theirs)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let result = run(folder.path(), status, "merge base ours theirs -o out.ifc");
    assert_eq!(result["warnings"], serde_json::json!([]));
    (
        result["conflicts"].clone(),
        run(folder.path(), 0, "diff ours out.ifc"),
    )
}

#[test]
fn a_clash_is_listed_and_keeps_ours_and_the_rest_of_that_object_lands() {
    let ours = house(&[("'Front door'", "'Main door'")]);
    let theirs = house(&[("'Front door'", "'Entrance'"), ("'EI30'", "'EI90'")]);
    let (conflicts, taken) = merged(3, &ours, &theirs);
    let told = ["object", "component", "base", "ours", "theirs"].map(|key| field(&conflicts, key));
    assert_eq!(
        told.concat(),
        [DOOR, "Name", "Front door", "Main door", "Entrance"]
    );
    assert_eq!(field(&taken["changed"], "name"), [DOOR]);
    assert_eq!(field(&taken["changed"][0]["components"], "to"), ["EI90"]);
}

#[test]
fn a_new_reference_to_what_the_other_side_deleted_is_a_conflict_either_way() {
    let hole = "#900=IFCOPENINGELEMENT('0aaaaaaaaaaaaaaaaaaaaa',$,'Hole',$,$,$,$,$,.OPENING.);\n\
        #901=IFCRELVOIDSELEMENT('0bbbbbbbbbbbbbbbbbbbbb',$,$,$,#267,#900);\n#280=";
    let (drilled, demolished) = (house(&[("#280=", hole)]), without_column());
    for (ours, theirs, label) in [
        (&demolished, &drilled, "Hole"),
        (&drilled, &demolished, "Column"),
    ] {
        let (conflicts, taken) = merged(3, ours, theirs);
        assert_eq!(field(&conflicts, "label"), [label]);
        for kind in ["added", "removed", "changed"] {
            assert!(field(&taken[kind], "name").is_empty(), "{taken}");
        }
    }
    let (_, taken) = merged(0, &house(&[]), &demolished);
    assert_eq!(field(&taken["removed"], "name"), [COLUMN]);
}

#[test]
fn a_new_length_unit_on_either_side_holds_for_the_other_sides_edits_too() {
    let model = |name: &str, unit: &str, x: &str, width: &str| {
        format!(
            "ISO-10303-21;HEADER;FILE_SCHEMA(('IFC4'));ENDSEC;DATA;
            #1=IFCSIUNIT(*,.LENGTHUNIT.,{unit},.METRE.);#2=IFCUNITASSIGNMENT((#1));
            #3=IFCPROJECT('{COLUMN}',$,'{name}',$,$,$,$,$,#2);
            #4=IFCCARTESIANPOINT(({x},0.,0.));#5=IFCAXIS2PLACEMENT3D(#4,$,$);
            #6=IFCLOCALPLACEMENT($,#5);#7=IFCDOOR('{DOOR}',$,$,$,$,#6,$,$,$,{width},$,$,$);
            ENDSEC;END-ISO-10303-21;"
        )
    };
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("base", model("Old", ".MILLI.", "2000.", "900.")),
        ("metres", model("Old", "$", "2.", "0.9")),
        ("edited", model("New", ".MILLI.", "3000.", "800.")),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    for sides in ["metres edited", "edited metres"] {
        run(folder.path(), 0, &format!("merge base {sides} -o out"));
        run(folder.path(), 0, "diff edited out --exit-code");
        let text = std::fs::read_to_string(folder.path().join("out")).unwrap();
        assert!(
            !text.contains("MILLI") && text.contains("((3.,0.,0.))"),
            "{text}"
        );
    }
}

#[test]
fn a_merge_of_two_edits_of_an_export_still_says_where_it_came_from() {
    let firm = crate::harness::Firm::new("architect");
    firm.write("house.ifc", house(&[]));
    firm.ok("import house.ifc --into house");
    firm.ok("export house -o base.ifc");
    let base = std::fs::read_to_string(firm.path("base.ifc")).unwrap();
    firm.write("ours.ifc", base.replace("'Front door'", "'Main door'"));
    firm.write("theirs.ifc", base.replace("'Beam'", "'Lintel'"));
    firm.write("house.ifc", house(&[("'Column'", "'Post'")]));
    firm.ok("import house.ifc --into house");
    firm.ok("merge base.ifc ours.ifc theirs.ifc -o out.ifczip");
    assert!(
        std::fs::read(firm.path("out.ifczip"))
            .unwrap()
            .starts_with(b"PK")
    );
    let result = firm.ok("import out.ifczip --into house");
    assert_eq!(field(&result["changed"], "label"), ["Lintel", "Main door"]);
}

#[test]
fn a_side_that_is_cut_off_fails_the_merge_and_nothing_is_written() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), house(&[]));
    std::fs::write(folder.path().join("whole"), &whole).unwrap();
    for length in [0, whole.len() / 2] {
        std::fs::write(folder.path().join("cut"), &whole[..length]).unwrap();
        run(folder.path(), 1, "merge whole whole cut -o whole");
        assert_eq!(
            std::fs::read_to_string(folder.path().join("whole")).unwrap(),
            whole
        );
    }
}
