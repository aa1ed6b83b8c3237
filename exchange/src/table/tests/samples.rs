//! Real catalogues and schedules. The expected values were read with openpyxl and Python's csv.

use std::path::PathBuf;

use tenon_concept::Quantity;

use super::*;

fn folder() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "../../shared/data/tables"]
        .iter()
        .collect()
}

fn sample(file: &str, sheet: Option<&str>) -> Table {
    let options = Options {
        sheet: sheet.map(str::to_owned),
        ..Options::default()
    };
    with(std::fs::read(folder().join(file)).unwrap(), options)
}

/// The start of a file's name, a row, a column and its value.
const SPOTS: [(&str, &str, &str, &str); 18] = [
    (
        "ETIMARTCLASS",
        "EC004892",
        "ARTCLASSVERSIONDATE",
        "2023-12-08T15:32:11",
    ),
    ("eurocode3", "IPE 300", "Iw", "0.126 dm6"),
    ("aisc-shapes-database-v16", "W44X408", "d", "44.8 in"),
    ("aisc-shapes-database-v16", "W44X408", "W_2", "607 kg/m"),
    (
        "aisc-shapes-database-v16",
        "W44X408",
        "Ix_2",
        "16100000000 mm4",
    ),
    ("aisc-shapes-database-v16", "Pipe2XXS", "d", ""),
    ("aisc-shapes-database-v15", "W44X290", "kdet", "2.8125"),
    (
        "eurocode3",
        "IPE 750 x 220",
        "Second_moment_of_area_Axis_y_y",
        "278000 cm4",
    ),
    (
        "eurocode3",
        "IPE 750 x 147",
        "Elastic_modulus_Axis_y_y",
        "4410 cm3",
    ),
    ("eurocode3", "IPE 750 x 147", "U", "6.917"),
    ("eurocode3", "IPE AA 80", "h", "78 mm"),
    ("Uniclass2015_Pr", "Pr_15_31_04_02", "Section", "`04`"),
    ("Uniclass2015_Ss", "Ss_90_82", "Sub_group", "`82`"),
    ("ETIMARTCLASS", "EC000003", "ARTCLASSVERSION", "10"),
    ("ETIMUNIT", "EU000015", "UNITDESC", "`dBµV`"),
    ("cec", "iPower: SHO-4.6 [208V]", "C0", "-0.000005999279 1/W"),
    ("cec", "iPower: SHO-4.6 [208V]", "Paco", "4600 W"),
    ("cec", "iPower: SHO-4.6 [208V]", "CEC_Date", ""),
];

#[test]
#[ignore = "needs ../shared/data"]
fn real_tables_have_their_rows_keys_and_values() {
    let expected = std::fs::read_to_string(folder().join("expected.tsv")).unwrap();
    let (mut spots, mut last) = (0, "");
    for line in expected.lines().skip(1) {
        let fields: Vec<&str> = line.split('\t').collect();
        let file = fields[0];
        // Only a workbook's second table needs a flag.
        let read = sample(file, (file == last).then_some(fields[1]));
        last = file;
        assert_eq!(read.rows.len().to_string(), fields[3], "{file}");
        let key = fields[4]
            .split(" (")
            .next()
            .unwrap()
            .split(" + ")
            .filter(|key| *key != "none");
        assert_eq!(
            read.key,
            key.map(|key| key.replace(' ', "_")).collect::<Vec<_>>(),
            "{file}"
        );
        for (_, row, column, value) in SPOTS.iter().filter(|spot| file.starts_with(spot.0)) {
            let at = names(&read).iter().position(|name| name == row).unwrap();
            assert_eq!(cells(&read, column)[at], *value, "{file}: {row}, {column}");
            spots += 1;
        }
    }
    assert_eq!(spots, SPOTS.len());
    assert_eq!(
        cells(&sample("revit-door-schedule.csv", None), "Width")[0],
        "41.90625 in"
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_metric_need_finds_shapes_listed_in_inches() {
    let read = sample("aisc-shapes-database-v16.0.xlsx", None);
    let value = |row: &crate::table::Row, column: &str, wanted: &str| match &row.values
        [columns(&read).iter().position(|name| *name == column)?]
    {
        Some(Input::Quantity { value, unit }) => Quantity::new(*value, unit).value_in(wanted),
        _ => None,
    };
    let fits = |row: &&crate::table::Row| {
        value(row, "d", "mm").is_some_and(|depth| depth >= 600.0)
            && value(row, "W", "kg/m").is_some_and(|mass| mass <= 120.0)
            && value(row, "Ix", "cm4").is_some_and(|inertia| inertia >= 70_000.0)
    };
    let found: Vec<&str> = read
        .rows
        .iter()
        .filter(fits)
        .map(|row| row.name.as_str())
        .collect();
    assert_eq!(found, ["W24X76", "W24X68", "S24X80"]);
}
