//! What Tenon writes reads back the same, and is safe to open.

use tenon_concept::{Base, Quantity, Reference, Value};

use super::*;
use crate::table::{Format, Known, Record, unedited, write};

const FORMATS: [Format; 3] = [Format::Csv, Format::Tsv, Format::Xlsx];
const TEXTS: [&str; 34] = [
    "007",
    "12",
    "1,250",
    "1.5",
    "03/04/2026",
    "2026-03-04",
    "-",
    "–",
    "n/a",
    "NaN",
    "true",
    "yes",
    "900 mm",
    "=1+1",
    "+31",
    "-x",
    "@home",
    "'=1",
    "'s",
    "'",
    "",
    " a ",
    "[1]",
    "{5 m}",
    "#N/A",
    "a,b;c\td",
    "6\" \"x\"",
    "\"q\"",
    "one\ntwo",
    "a\r\nb",
    "Tür\u{a0}e\u{301}",
    "Total",
    "_x000D_",
    "€ 5",
];

fn address(_: &Reference) -> String {
    "firm:parts/H (7), left@2".into()
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

fn quantity(value: f64, unit: &str) -> Value {
    Value::Quantity(Quantity::new(value, unit))
}

fn written(column: &str, values: &[Value], format: Format) -> Vec<u8> {
    let record = |(row, value): (usize, &Value)| Record {
        name: format!("{row:03}"),
        concept: "Door".into(),
        values: vec![Some(value.clone())],
    };
    let records: Vec<Record> = values.iter().enumerate().map(record).collect();
    write(&[column.into()], &records, format, &address).unwrap()
}

fn assert_reads_back(column: &str, values: &[Value]) {
    for format in FORMATS {
        let read = table(written(column, values, format));
        assert_eq!(columns(&read), [column], "{format:?}");
        assert_eq!(read.rows.len(), values.len());
        for (at, (row, value)) in read.rows.iter().zip(values).enumerate() {
            assert_eq!(
                (&row.name, row.concept.as_deref()),
                (&format!("{at:03}"), Some("Door"))
            );
            let cell = row.values[0].as_ref();
            assert!(
                unedited(cell, value, &address),
                "{format:?}: {value:?} came back as {cell:?}"
            );
        }
    }
}

#[test]
fn mixed_kinds_in_one_column_read_back() {
    let link = Value::reference(Base::Text.reference());
    let mut values = vec![
        Value::Empty,
        Value::Integer(i64::MIN),
        Value::Integer(-60),
        Value::Number(1.125),
        Value::Number(0.1 + 0.2),
        Value::Number(-1.5e300),
        Value::Number(1e-9),
        Value::Boolean(false),
        Value::Date("2026-03-04".into()),
        Value::Date("1850-03-04".into()),
        Value::Date("2026-03-04T12:00:00.000000Z".into()),
        quantity(0.9, "m"),
        quantity(-5.0, "°C"),
        quantity(32.0, "dB(A)"),
        quantity(15.0, "%"),
        quantity(1.1, "W/(m2 K)"),
        link,
        Value::Set(Vec::new()),
    ];
    values.extend(TEXTS.map(text));
    values.push(Value::List(values.clone()));
    assert_reads_back("Pset_DoorCommon.FireRating", &values);
}

#[test]
fn any_component_name_reads_back() {
    for name in [
        "Pset x.Size (mm)",
        "Size [mm]",
        "=cmd",
        "name",
        "12",
        "a,b",
        "Pset.Pad ",
    ] {
        assert_reads_back(name, &[Value::Integer(1)]);
        assert_reads_back(name, &[quantity(1.125, "m"), quantity(2.0, "m")]);
    }
}

#[test]
fn a_shared_unit_moves_to_the_heading() {
    let csv = written("width", &[quantity(900.0, "mm")], Format::Csv);
    assert_eq!(csv, b"name,concept,width [mm]\r\n'000,Door,900\r\n");
}

#[test]
fn text_never_opens_as_a_formula() {
    let csv = written(
        "x",
        &["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1"].map(text),
        Format::Csv,
    );
    for line in String::from_utf8(csv).unwrap().lines().skip(1) {
        assert!(
            line.split_once("Door,")
                .unwrap()
                .1
                .trim_start_matches('"')
                .starts_with('\'')
        );
    }
}

#[test]
fn an_edit_is_told_from_the_old_value() {
    let known = |name: &str| {
        (name == "rating").then_some(Known {
            kind: Base::Text,
            unit: None,
        })
    };
    let saved = "name;concept;width [m];rating\nA;Door;0,95;60\nB;;900 mm;\n";
    let read = read(saved.as_bytes(), "sample", &Options::default(), &known).unwrap();
    assert_eq!(cells(&read, "width"), ["0.95 m", "900 mm"]);
    assert_eq!(cells(&read, "rating"), ["`60`", ""]);
    assert_eq!(read.rows[1].concept, None);
    assert!(!unedited(
        read.rows[0].values[0].as_ref(),
        &quantity(0.9, "m"),
        &address
    ));
    assert!(!unedited(None, &text("EI30"), &address));
}
