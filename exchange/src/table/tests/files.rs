//! Encodings, separators, layouts and workbooks.

use rust_xlsxwriter::{Format, Workbook};

use super::*;

const DOORS: &str = "Code,Title,Width\nD1,Tür grün,900\nD2,Café,1000\n";

fn assert_doors(table: &Table) {
    assert_eq!(names(table), ["D1", "D2"]);
    assert_eq!(cells(table, "Title"), ["`Tür grün`", "`Café`"]);
    assert_eq!(cells(table, "Width"), ["900", "1000"]);
}

fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = Workbook::new();
    for (name, text) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (line, row) in text.lines().zip(0..) {
            for (cell, column) in line.split('|').zip(0..) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn every_encoding_reads_alike() {
    for text in [DOORS.to_owned(), format!("\u{feff}{DOORS}")] {
        assert_doors(&table(&text));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_doors(&table(
                text.encode_utf16().flat_map(order).collect::<Vec<_>>(),
            ));
        }
    }
    let legacy = table(encoding_rs::WINDOWS_1252.encode(DOORS).0);
    assert_doors(&legacy);
    assert!(legacy.warnings[0].contains("--encoding"));
    assert_doors(&table(
        DOORS.replace('é', "e\u{301}").replace(' ', "\u{a0}"),
    ));
}

#[test]
fn every_separator_and_line_end_reads_alike() {
    for separator in [";", "\t", "|", ", "] {
        for end in ["\r\n", "\r", "\n\n"] {
            assert_doors(&table(DOORS.replace(',', separator).replace('\n', end)));
        }
    }
    assert_doors(&table(format!("sep=;\n{}", DOORS.replace(',', ";"))));
}

#[test]
fn quotes_hold_separators_and_bare_quotes_are_inches() {
    let read = table("Code,Title,Size\nA, \"one,\n\"\"two\"\"\",3' - 6 1/2\"\nB,6\" pipe,7\"\n");
    assert_eq!(cells(&read, "Title"), ["`one,\n\"two\"`", "`6\" pipe`"]);
    assert_eq!(cells(&read, "Size"), ["42.5 in", "7 in"]);
    assert_eq!(read.rows[1].line, 4);
}

#[test]
fn titles_notes_and_totals_are_no_rows() {
    let above = [
        "Door list\n",
        "Door list,,\n,,\n",
        "Project:,Mill\nDate:,2026-01-31\n",
        "By,Ann\n\n",
    ];
    let below = [
        "Total,,1900\n",
        "\nPrices exclude tax\n",
        "* ex works, as agreed\n",
        "\nDraft\n",
        ",,\n",
    ];
    for (above, below) in above.iter().flat_map(|a| below.map(|b| (a, b))) {
        assert_doors(&table(format!("{above}{DOORS}{below}")));
    }
    assert_doors(&table(
        DOORS.replace("D2", "Ground floor\nCode,Title,Width\nD2"),
    ));
}

#[test]
fn a_row_with_only_its_key_is_a_row() {
    assert_eq!(names(&table(format!("{DOORS}D3,,\n"))), ["D1", "D2", "D3"]);
}

#[test]
fn a_note_is_told_from_a_row_without_numbers() {
    let rows = "Name,Maker,Width\nOak door,Mill,900\nAsh door,Mill,800\n";
    for (last, count) in [
        ("\nDraft only", 2),
        ("Note: in mm, more, or less", 2),
        ("Glass door with side panel,Mill,", 3),
    ] {
        assert_eq!(table(format!("{rows}{last}")).rows.len(), count, "{last}");
    }
}

#[test]
fn a_first_row_of_words_is_data_not_header() {
    let read = table("Code,Price,Mass\nA,on request,tbd\nB,1.5,2.5\nC,2.5,3.5\n");
    assert_eq!(names(&read), ["A", "B", "C"]);
}

#[test]
fn units_come_from_headings_or_their_row() {
    let read =
        table("Code,Width (mm),Height (h),mass_kg,Ix [10^6 mm4],Price per m2\nA,1,2,3,4.1,5\n");
    let first: Vec<_> = columns(&read)
        .iter()
        .map(|c| format!("{c}={}", cells(&read, c)[0]))
        .collect();
    let expected = [
        "Code=`A`",
        "Width=1 mm",
        "Height_h=2",
        "mass_kg=3 kg",
        "Ix=4100000 mm4",
        "Price_per_m2=5",
    ];
    assert_eq!(first, expected);
    let read = table("Code,Width,Price\n,[mm],EUR\nA,900,5\n");
    assert_eq!(cells(&read, "Width"), ["900 mm"]);
    assert_eq!(cells(&read, "Price"), ["5"]);
}

#[test]
fn a_header_may_span_rows() {
    let read = table(
        "Section,Thickness,,Mass,Depth\n,Web,Flange,,\n,tw,,,h\n,mm,mm,kg/m,mm\nI1,5,8,20,200\n",
    );
    assert_eq!(
        columns(&read),
        ["Section", "tw", "Thickness_Flange", "Mass", "h"]
    );
    assert_eq!(read.columns[4].synonym.as_deref(), Some("Depth"));
    assert_eq!(cells(&read, "Mass"), ["20 kg/m"]);
}

#[test]
fn repeated_headings_get_distinct_names() {
    assert_eq!(
        columns(&table("Code,b,B,b,b_2,\nA,1,2,3,4,5\n")),
        ["Code", "b", "B", "b_3", "b_2", "column_F"]
    );
    let read = table(",Min,,Max,\nCode,w,h,w,h\nA,1,2,3,4\n");
    assert_eq!(columns(&read), ["Code", "Min_w", "Min_h", "Max_w", "Max_h"]);
}

#[test]
fn a_broken_file_is_refused_with_its_cause() {
    let cases: [(&[u8], &str); 7] = [
        (b"", "is empty"),
        (b"Code,Width\n", "no rows"),
        (b"Code,Title\nA,\"cut off", "line 2"),
        (b"Code,Width\nA,1\nB,2,5\nC,3\n", "line 3"),
        (b"A,1,2\nB,3,4\n", "where the headings should be"),
        (b"PK\x03\x04 cut off", "XLSX"),
        (
            b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x01\0\0\x01\x01\x08",
            "neither text",
        ),
    ];
    for (bytes, cause) in cases {
        let error = refused(bytes);
        assert!(
            error.message.contains(cause) && error.hint.is_some(),
            "{error}"
        );
    }
    let headless = with(
        "A,1,2\nB,3,4\n",
        Options {
            header_row: Some(0),
            ..Options::default()
        },
    );
    assert_eq!(cells(&headless, "column_C"), ["2", "4"]);
}

#[test]
fn the_first_real_table_is_read_with_the_units_of_its_legend() {
    let bytes = workbook(&[
        (
            "Front",
            "Beams of a sample mill\n\nd|Depth, in. (mm)\nI|Inertia, in.4 (×10⁶ mm4)",
        ),
        (
            "Beams",
            "Code|d|I|d|I\nB1|10|100|254|41.6\nB2|20|200|508|83.2",
        ),
        ("Posts", "Code|d\nP1|4"),
    ]);
    let read = table(&bytes);
    assert_eq!(cells(&read, "d"), ["10 in", "20 in"]);
    assert_eq!(cells(&read, "I_2"), ["41600000 mm4", "83200000 mm4"]);
    assert!(read.warnings[0].contains("Posts"));
    let options = Options {
        sheet: Some("posts".into()),
        ..Options::default()
    };
    assert_eq!(names(&with(&bytes, options)), ["P1"]);
}

#[test]
fn a_cell_means_what_its_format_shows() {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    sheet
        .write_row(0, 0, ["Code", "Width", "Share", "Family"])
        .unwrap();
    sheet
        .merge_range(1, 3, 2, 3, "Oak", &Format::new())
        .unwrap();
    for (format, column) in ["000", "0 \"mm\"", "0%"].into_iter().zip(0..) {
        for (row, number) in [(1, 7), (2, 8)] {
            sheet
                .write_with_format(row, column, number, &Format::new().set_num_format(format))
                .unwrap();
        }
    }
    let read = table(book.save_to_buffer().unwrap());
    assert_eq!(names(&read), ["007", "008"]);
    assert_eq!(cells(&read, "Width"), ["7 mm", "8 mm"]);
    assert_eq!(cells(&read, "Share"), ["700 %", "800 %"]);
    assert_eq!(cells(&read, "Family"), ["`Oak`", "`Oak`"]);
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let bytes = workbook(&[("Sheet", &"a|b\n".repeat(2000))]);
    let check = |limit| crate::table::workbook::check_unpacked_size(&bytes, "sample", limit);
    assert!(bytes.len() < 50_000 && check(1_000_000).is_ok());
    assert!(check(50_000).unwrap_err().message.contains("zip bomb"));
}

#[test]
fn a_heading_that_is_too_long_to_be_a_name_is_refused() {
    let message = refused(format!("Code,{}\nA,1\n", "h".repeat(2001))).message;
    assert!(
        message.contains("cell B1: the heading is over"),
        "{message}"
    );
}

#[test]
fn a_small_workbook_whose_cells_repeat_one_long_text_is_refused() {
    let mut book = rust_xlsxwriter::Workbook::new();
    let (sheet, text) = (book.add_worksheet(), "word ".repeat(6000));
    for row in 0..400 {
        sheet.write_string(row, 0, &text).unwrap();
    }
    let message = refused(book.save_to_buffer().unwrap()).message;
    assert!(message.contains("zip bomb"), "{message}");
}

#[test]
fn a_format_that_shows_thousands_or_millions_gives_no_unit() {
    for format in ["#,##0,\"K\"", "0.0,,\"M\""] {
        let (mut book, format) = (Workbook::new(), Format::new().set_num_format(format));
        let sheet = book.add_worksheet();
        sheet.write_row(0, 0, ["Code", "Price"]).unwrap();
        sheet.write(1, 0, "A").unwrap();
        sheet.write_with_format(1, 1, 2_500_000, &format).unwrap();
        let read = table(book.save_to_buffer().unwrap());
        assert_eq!(cells(&read, "Price"), ["2500000"]);
    }
}
