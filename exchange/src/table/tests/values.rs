//! Numbers, dates, codes and the kinds of columns.

use tenon_concept::Base;

use super::*;
use crate::table::{DateOrder, Decimal};

fn text(values: &[&str]) -> String {
    let rows = values
        .iter()
        .enumerate()
        .map(|(row, value)| format!("R{row};{value}\n"));
    format!("Code;x\n{}", rows.collect::<String>())
}

fn column(values: &[&str]) -> Vec<String> {
    cells(&table(text(values)), "x")
}

#[test]
fn numbers_read_in_every_spelling() {
    assert_eq!(
        column(&["1,250", "2,5", "1.234.567"]),
        ["1.25", "2.5", "1234567"]
    );
    assert_eq!(
        column(&["1,250", "2.5", "1,234,567.5"]),
        ["1250", "2.5", "1234567.5"]
    );
    assert_eq!(
        column(&["1 234,5", "1'000", "0,250"]),
        ["1234.5", "1000", "0.25"]
    );
    assert_eq!(
        column(&["−4", "(4.5)", "4.5-", "-6e-06"]),
        ["-4", "-4.5", "-4.5", "-0.000006"]
    );
    assert_eq!(
        column(&["1  3/4", "7/16", "2½", "１２"]),
        ["1.75", "0.4375", "2.5", "12"]
    );
    assert_eq!(column(&["€ 12,50", "3 €"]), ["12.5", "3"]);
    assert_eq!(
        column(&["900mm", "1.2 m", "6'"]),
        ["900 mm", "1.2 m", "6 ft"]
    );
}

#[test]
fn dashes_and_their_kin_are_no_value() {
    assert_eq!(
        column(&["5", "-", "–", "n/a", "NaN", "#DIV/0!"]),
        ["5", "", "", "", "", ""]
    );
    assert_eq!(column(&["EU", "NA", "N/A"]), ["`EU`", "`NA`", ""]);
}

#[test]
fn codes_stay_text() {
    let cases = [
        ["007", "12"],
        ["12E3", "5"],
        ["4A", "5A"],
        ["30/60", "60/60"],
        ["01.02.03", "01.02.04"],
        ["12345678901234567", "1"],
    ];
    for codes in cases {
        assert_eq!(column(&codes), codes.map(|code| format!("`{code}`")));
    }
    assert_eq!(
        cells(&table("Room No.,x\n1.10,1\n1.1,2\n"), "Room_No"),
        ["`1.10`", "`1.1`"]
    );
}

#[test]
fn dates_read_in_every_spelling() {
    assert_eq!(
        cells(&table("Code,Due date\nA,46115\n"), "Due_date"),
        ["2026-04-03"]
    );
    assert_eq!(
        column(&["03/04/2026", "13/04/2026"]),
        ["2026-04-03", "2026-04-13"]
    );
    assert_eq!(
        column(&["3/4/26", "4/13/2026 2:05 PM"]),
        ["2026-03-04", "2026-04-13T14:05:00"]
    );
    assert_eq!(
        column(&["03.04.2026", "3 Apr 2026", "April 3, 2026", "2026/04/03"]),
        ["2026-04-03"; 4]
    );
}

#[test]
fn what_is_ambiguous_names_its_cell_and_flag() {
    for (values, flag) in [
        (["5", "1,250"], "--decimal"),
        (["01/01/2026", "03/04/2026"], "--dates"),
    ] {
        let error = refused(text(&values));
        assert!(
            error.message.contains("cell B3") && error.message.contains(values[1]),
            "{error}"
        );
        assert!(error.hint.unwrap().contains(flag));
    }
    assert!(
        refused("Code,x\nA,\"1,250\"\n")
            .message
            .contains("ambiguous")
    );
    let options = Options {
        decimal: Some(Decimal::Point),
        dates: Some(DateOrder::Mdy),
        ..Options::default()
    };
    let read = with("Code;x;y\nA;1,250;03/04/2026\n", options);
    assert_eq!(
        [cells(&read, "x"), cells(&read, "y")],
        [["1250"], ["2026-03-04"]]
    );
}

#[test]
fn other_columns_settle_what_one_leaves_open() {
    assert_eq!(cells(&table("Code;x;y\nA;1.250;2,5\n"), "x"), ["1250"]);
    assert_eq!(cells(&table("Code,x\nA,1.250\n"), "x"), ["1.25"]);
}

#[test]
fn an_odd_cell_is_kept_beside_its_column() {
    assert_eq!(column(&["900", "1 m", "800"]), ["900", "", "800"]);
    let read = table(text(&["1.5", "on request", "2.5"]));
    assert_eq!(cells(&read, "x"), ["1.5", "", "2.5"]);
    assert_eq!(cells(&read, "x_text"), ["", "`on request`", ""]);
    assert!(read.warnings[0].contains("cell B3"));
}

#[test]
fn kinds_and_choices_are_inferred() {
    let read =
        table("Code,n,r,ok,fire\nA,1,1,yes,EI30\nB,2,2.5,No,EI60\nC,3,3,yes,EI30\nD,4,4,no,EI30\n");
    let kinds: Vec<Base> = read.columns.iter().map(|column| column.kind).collect();
    assert_eq!(
        kinds,
        [
            Base::Text,
            Base::Integer,
            Base::Number,
            Base::Boolean,
            Base::Text
        ]
    );
    assert_eq!(read.columns[4].choices, ["EI30", "EI60"]);
    assert!(read.columns[0].choices.is_empty());
}
