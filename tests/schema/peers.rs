//! Real files, held against what IfcOpenShell, openpyxl and jsonschema say.

use super::evolution::send_an_acoustic_door_through_ifc;
use super::tables::edit_a_model_through_a_table;
use super::{names, read, value};
use crate::harness::{Firm, sample};
use serde_json::{Value, json};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn data(name: &str) -> String {
    format!("{ROOT}/../shared/data/{name}")
}

fn python(firm: &Firm, words: &[&str]) -> Value {
    let mut command = Command::new("python3");
    command
        .arg(format!("{ROOT}/tests/schema/peers.py"))
        .args(words);
    let output = command.current_dir(firm.path("")).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
#[ignore = "needs ../shared/data"]
fn selectors_find_what_ifcopenshell_finds() {
    let lines = include_str!("../selectors.txt").lines();
    let cases: Vec<(&str, &str)> = lines.filter_map(|line| line.split_once('\t')).collect();
    let mut wrong = Vec::new();
    for cases in cases.chunk_by(|a, b| a.0 == b.0) {
        let (firm, model) = (Firm::new("firm"), data(&format!("models/{}", cases[0].0)));
        firm.ok(&format!("import '{model}' --into m"));
        let selectors: Vec<&str> = cases.iter().map(|case| case.1).collect();
        let expected = python(&firm, &[&["select", &model], &selectors[..]].concat());
        for (at, selector) in selectors.iter().enumerate() {
            let found = json!(names(&firm.ok(&format!("query m '{selector}'"))));
            wrong.extend((found != expected[at]).then(|| format!("{model}: {selector}")));
        }
    }
    assert!(cases.len() >= 40 && wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_real_table_imports_with_its_rows_and_values_and_again_unchanged() {
    let (firm, expected) = (
        Firm::new("firm"),
        std::fs::read_to_string(data("tables/expected.tsv")).unwrap(),
    );
    let mut last = "";
    for (at, line) in expected.lines().skip(1).enumerate() {
        let [file, sheet, _, rows, ..] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let flag = if file == last {
            format!("--sheet '{sheet}'")
        } else {
            String::new()
        };
        let import = format!(
            "import '{}' --into t{at} {flag}",
            data(&format!("tables/{file}"))
        );
        let added = firm.ok(&import)["added"].as_array().unwrap().len();
        assert_eq!((added - 1).to_string(), rows, "{file}");
        assert_eq!(firm.ok(&import)["status"], "unchanged", "{file}");
        last = file;
    }
    assert_eq!(
        value(&firm, "t0/W44X335", "d"),
        json!({"value": 44.0, "unit": "in"})
    );
    assert_eq!(value(&firm, "t1/W44X335", "bf"), 15.9);
    let shapes = python(
        &firm,
        &["shapes", &data("tables/aisc-shapes-database-v16.0.xlsx")],
    );
    let mut ranked = firm.ok("match --need 'type=W, d>=600mm, W<=150kg/m' --in t0");
    ranked
        .as_array_mut()
        .unwrap()
        .retain(|one| one["fits"] == true);
    assert!(shapes.as_array().unwrap().len() > 5);
    assert_eq!(json!(names(&ranked)), shapes);
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_height_is_right_in_metres_and_millimetres() {
    let firm = Firm::new("firm");
    for (model, bare) in [
        ("duplex/architecture.ifc", "2.05"),
        ("buildings/revit-sample-house.ifc", "2050"),
    ] {
        let model = data(&format!("models/{model}"));
        let into = format!("m{}", bare.len() + bare.find('.').unwrap_or(0));
        firm.ok(&format!("import '{model}' --into {into}"));
        let expected = python(
            &firm,
            &["select", &model, &format!("IfcDoor, OverallHeight>{bare}")],
        );
        let found = names(&firm.ok(&format!("query {into} 'IfcDoor, OverallHeight>205cm'")));
        assert!(!found.is_empty() && json!(found) == expected[0], "{model}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn edits_and_users_concepts_export_as_valid_ifc4_and_ifc2x3() {
    for model in [
        format!("{ROOT}/samples/house-1.ifc"),
        data("models/duplex/architecture.ifc"),
    ] {
        let quoted = format!("'{model}'");
        let firms = [
            edit_a_model_through_a_table(&quoted),
            send_an_acoustic_door_through_ifc(&quoted),
        ];
        let before = python(&firms[0], &["faults", &model]).as_u64();
        for firm in &firms {
            assert!(
                python(firm, &["faults", "out.ifc"]).as_u64() <= before,
                "{model}"
            );
        }
    }
}

#[test]
#[ignore = "needs tests/requirements.txt"]
fn the_json_export_meets_its_schema_and_a_wrong_value_does_not() {
    let firm = Firm::new("firm");
    firm.ok(&format!("apply {}", sample("catalog.toml")));
    firm.ok(&format!(
        "import {} --into catalog.house",
        sample("house-1.ifc")
    ));
    firm.ok("export catalog -o c.json");
    firm.ok("export catalog -o c.schema.json");
    assert_eq!(python(&firm, &["violations", "c.schema.json", "c.json"]), 0);
    for (right, wrong) in [
        ("\"EI30\"", "\"EI45\""),
        ("800.0", "500.0"),
        ("\"width\"", "\"wide\""),
    ] {
        firm.write("bad.json", read(&firm, "c.json").replace(right, wrong));
        assert_ne!(
            python(&firm, &["violations", "c.schema.json", "bad.json"]),
            0,
            "{wrong}"
        );
    }
}
