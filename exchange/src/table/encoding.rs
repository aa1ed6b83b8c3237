//! From the bytes of a text file to its text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use tenon_concept::Result;

use super::report::{Report, quoted, refusal};

/// The text of a file in whatever encoding an editor saved it.
pub fn decode_text<'a>(bytes: &'a [u8], file: &str) -> Result<Cow<'a, str>> {
    decode(bytes, file, None, &mut Report::default())
}

pub fn decode<'a>(
    bytes: &'a [u8],
    file: &str,
    label: Option<&str>,
    report: &mut Report,
) -> Result<Cow<'a, str>> {
    // A file with the mark of UTF-8 may still have had text of a code page pasted in.
    let marked = bytes.strip_prefix("\u{feff}".as_bytes());
    let text = if let Some(bytes) = marked {
        str::from_utf8(bytes).map_or_else(|_| guess(bytes, true, report).into(), Cow::from)
    } else if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        strictly(&bytes[mark..], encoding, file)?
    } else if let Some(label) = label {
        strictly(bytes, labelled(label)?, file)?
    } else if let Some(encoding) = utf16(bytes) {
        report
            .notes
            .push(format!("read the text as {}", encoding.name()));
        strictly(bytes, encoding, file)?
    } else if let Ok(text) = str::from_utf8(bytes) {
        text.into()
    } else {
        guess(bytes, false, report).into()
    };
    let start = || text.chars().take(4096);
    let controls = start().filter(|c| c.is_control() && !c.is_whitespace());
    // A marked file is text, even where its values came from a model in a misread code page.
    let controls = controls.filter(|c| marked.is_none() || c.is_ascii());
    if controls.count() > 4.max(start().count() / 20) {
        return Err(refusal(
            format!("{file} is neither text nor an XLSX workbook"),
            "save it as CSV or XLSX, or name its encoding with --encoding",
        ));
    }
    Ok(text)
}

fn labelled(label: &str) -> Result<&'static Encoding> {
    let spellings = [
        label.to_owned(),
        label.replace("utf16", "utf-16"),
        format!("windows-{label}"),
    ];
    let found = spellings
        .iter()
        .find_map(|s| Encoding::for_label_no_replacement(s.as_bytes()));
    found.ok_or_else(|| {
        refusal(
            format!("{} is not an encoding", quoted(label)),
            "--encoding takes names such as utf-8, utf-16le, windows-1252 or shift_jis",
        )
    })
}

fn strictly<'a>(bytes: &'a [u8], encoding: &'static Encoding, file: &str) -> Result<Cow<'a, str>> {
    let (text, faulty) = encoding.decode_without_bom_handling(bytes);
    if !faulty {
        return Ok(text);
    }
    let line = text.lines().take_while(|l| !l.contains('\u{fffd}')).count() + 1;
    Err(refusal(
        format!(
            "{file}, line {line}: the text is not valid {}",
            encoding.name()
        ),
        "save the file again as UTF-8, or name its real encoding with --encoding",
    ))
}

/// In UTF-16, separators, digits and line ends all have their zero byte on the same side.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(2048);
    let first = pairs().filter(|pair| pair[0] == 0).count();
    let second = pairs().filter(|pair| pair[1] == 0).count();
    let clear = |zeros: usize, others: usize| zeros * 8 > pairs().len() && zeros > others * 4;
    if clear(second, first) {
        Some(UTF_16LE)
    } else {
        clear(first, second).then_some(UTF_16BE)
    }
}

/// Text that is not UTF-8: a code page, or UTF-8 with a few bytes pasted in from one.
fn guess(bytes: &[u8], marked: bool, report: &mut Report) -> String {
    let (mut sound, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    let (text, name) = if marked || sound > stray {
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text += chunk.valid();
            text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
        (
            text,
            format!("{} mixed with {}", UTF_8.name(), WINDOWS_1252.name()),
        )
    } else {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        let encoding = detector.guess(None, Utf8Detection::Deny);
        let text = encoding.decode_without_bom_handling(bytes).0;
        (text.into_owned(), encoding.name().to_owned())
    };
    let telling = |c: char| !c.is_ascii() && !c.is_whitespace();
    let sample = text
        .split([',', ';', '\t', '\n', ' '])
        .find(|word| word.contains(telling));
    let Some(sample) = sample else {
        report.notes.push(format!("read the text as {name}"));
        return text;
    };
    report.warnings.push(format!(
        "the file is not UTF-8 and was read as {name}; if {} looks wrong, give --encoding",
        quoted(sample)
    ));
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_marked_file_is_text_whatever_code_page_its_values_were_misread_from() {
        let cells = "\u{83}R\u{83}\u{93},".repeat(9);
        assert!(super::decode_text(cells.as_bytes(), "a.csv").is_err());
        let marked = format!("\u{feff}{cells}");
        assert_eq!(
            super::decode_text(marked.as_bytes(), "a.csv").unwrap(),
            cells
        );
    }
}
