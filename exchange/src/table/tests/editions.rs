//! Keys, and what the next edition of a table may change.

use tenon_concept::{Base, Dimension};

use super::*;
use crate::table::Known;

fn next_edition(first: &Table, text: &str) -> Table {
    let known = |name: &str| {
        let column = first
            .columns
            .iter()
            .find(|c| c.name == name && c.kind != Base::Thing)?;
        Some(Known {
            kind: column.kind,
            unit: column.unit.clone(),
        })
    };
    read(text.as_bytes(), "sample", &Options::default(), &known).unwrap()
}

#[test]
fn the_key_is_a_code_or_a_pair_and_never_a_measure() {
    assert_eq!(table("Title,Width,Code\nOak,1,A\nAsh,2,B\n").key, ["Code"]);
    let pair = table("Family,Article No,w\nA,1,5\nA,2,6\nB,1,7\n");
    assert_eq!(names(&pair), ["A 1", "A 2", "B 1"]);
    assert!(table("Level,Width\nL1,900\nL1,800\n").key.is_empty());
}

#[test]
fn a_given_key_must_exist_and_tell_rows_apart() {
    let keyed = |key: &str| {
        let options = Options {
            key: vec![key.into()],
            ..Options::default()
        };
        read(
            b"Level,Width\nL1,900\nL1,800\n",
            "sample",
            &options,
            &|_| None,
        )
    };
    assert_eq!(
        names(&keyed("level + Width").unwrap()),
        ["L1 900", "L1 800"]
    );
    assert!(
        keyed("Level")
            .unwrap_err()
            .message
            .contains("also the key of row 2")
    );
    assert!(keyed("Levl").unwrap_err().hint.unwrap().contains("Level"));
}

#[test]
fn without_a_key_an_inserted_row_renames_no_other() {
    let first = table("Level,Width\nL1,900\nL1,900\nL2,800\n");
    let next = next_edition(&first, "Width,Level\n850.5,L1\n900,L1\n900,L1\n800,L2\n");
    assert_eq!(names(&next)[1..], names(&first));
}

#[test]
fn known_kinds_and_units_hold_in_the_next_edition() {
    let first = table("Code,Batch,Width (mm)\nA,007,900\nB,12,800\n");
    let next = next_edition(&first, "Code,Batch,WIDTH\nB,12,800\nC,13,ask\n");
    assert_eq!(cells(&next, "Batch"), ["`12`", "`13`"]);
    assert_eq!(cells(&next, "Width"), ["800 mm", ""]);
}

#[test]
fn a_length_without_any_unit_is_refused() {
    let length = Known {
        kind: Base::Quantity(Some(Dimension::LENGTH)),
        unit: None,
    };
    let known = |name: &str| (name == "width").then(|| length.clone());
    let error = read(
        b"Code,width\nA,900\n",
        "sample",
        &Options::default(),
        &known,
    )
    .unwrap_err();
    assert!(error.message.contains("cell B2") && error.message.contains("no unit"));
}

#[test]
fn a_concept_only_widens() {
    let rows = "A,EI30,1,\nB,EI30,2,\nC,EI60,3,\nD,EI60,4,\n";
    let text = format!("Code,Fire,Leaves,Mass (kg)\n{rows}");
    let first = table(&text);
    let concept = first.concept("Door", None);
    assert_eq!(concept.has.len(), 3);
    assert_eq!(
        next_edition(&first, &text).concept("Door", Some(&concept)),
        concept
    );
    let next = next_edition(&first, "Code,Fire,Leaves,Mass (kg)\nE,EI90,1.5,20\n");
    let wider = next.concept("Door", Some(&concept));
    assert_eq!(
        wider.has[1].limits.one_of,
        ["EI30", "EI60", "EI90"].map(Input::from)
    );
    assert_eq!([&wider.has[2].is, &wider.has[3].is], ["Number", "Mass"]);
    assert_eq!(wider.has[3].limits.unit.as_deref(), Some("kg"));
}
