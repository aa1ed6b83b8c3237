//! The sample mapping on models from real design tools, out to a spreadsheet and back.

use super::{BACK, add, value};
use crate::harness::{Firm, field};
use crate::real_models::data::{data, quoted};
use serde_json::json;

fn mapped(model: &str) -> Firm {
    let firm = Firm::new("engineer");
    firm.ok(&format!(
        "import {} --into house",
        quoted(&data("models").join(model))
    ));
    assert_eq!(add(&firm, "house")["warnings"], json!([]), "{model}");
    firm
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_beams_and_columns_go_to_a_spreadsheet_and_come_back_unchanged() {
    for model in [
        "buildings/fzk-haus.ifc",
        "buildings/janesville-restaurant.ifc",
        "duplex/architecture.ifc",
        "pcert/structural-4x3.ifc",
        "quirks/archicad-sjis.ifc",
        "schependomlaan/multicom-stairs.ifc",
        "schependomlaan/structure.ifc",
        "schependomlaan/tekla-steel.ifc",
    ] {
        let firm = mapped(model);
        let elements = field(&firm.ok("query house 'IfcBeam, IfcColumn'"), "name");
        assert!(!elements.is_empty(), "{model}");
        assert_eq!(field(&firm.ok("query structure Member"), "name"), elements);
        for sheet in ["members.xlsx", "members.csv"] {
            firm.ok(&format!("export structure --where Member -o {sheet}"));
            for line in [&format!("import {sheet} --into structure"), BACK] {
                assert_eq!(firm.ok(line)["status"], "unchanged", "{model}: {line}");
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn cells_that_are_edited_reach_the_ifc_file_in_its_own_unit_and_nothing_else_does() {
    let (model, firm) = ("duplex/architecture.ifc", mapped("duplex/architecture.ifc"));
    firm.ok("export structure --where Member -o members.csv");
    let sheet = std::fs::read_to_string(firm.path("members.csv")).unwrap();
    let mut rows: Vec<Vec<&str>> = sheet
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    for (heading, cell) in [
        ("section", "HEB300"),
        ("length [mm]", "7600"),
        ("grade", "S355"),
    ] {
        let column = rows[0].iter().position(|one| *one == heading).unwrap();
        rows[1][column] = cell;
    }
    firm.write(
        "members.csv",
        rows.iter()
            .map(|row| row.join(",") + "\n")
            .collect::<String>(),
    );
    firm.ok("import members.csv --into structure");
    let name = field(&firm.ok(BACK)["changed"], "name").concat();
    assert_eq!(
        value(&firm, "house", &name, "PSet_Revit_Dimensions.Length"),
        json!({"value": 7.6, "unit": "m"})
    );

    firm.ok("export house -o out.ifc");
    let changes = firm.ok(&format!(
        "diff {} out.ifc",
        quoted(&data("models").join(model))
    ));
    assert_eq!(field(&changes["changed"], "name"), [name]);
    let components = field(&changes["changed"][0]["components"], "name");
    assert_eq!(
        components,
        [
            "PSet_Revit_Dimensions.Length",
            "Pset_BeamCommon.Reference",
            "Structure.Grade"
        ]
    );
}
