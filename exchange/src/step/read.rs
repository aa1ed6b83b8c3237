//! Reads a whole file: the header, then the data in parallel chunks.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use rayon::prelude::*;

use super::lexer::Lexer;
use super::resolve::{Ids, Stretch, resolve};
use super::text::Flaw;
use super::{Fault, File, Vocabulary};
use tenon_concept::limits::MAX_MODEL_BYTES;

const CHUNK_BYTES: usize = if cfg!(test) { 256 } else { 1 << 19 };
/// How many chunks each core reads while those before them are added to the file.
const CHUNKS_A_CORE: usize = 4;

/// The file, with its references turned into indices, and its warnings.
pub(crate) fn read<'a>(
    bytes: impl Into<Cow<'a, [u8]>>,
    vocabulary: &Vocabulary,
) -> Result<(File, Vec<Fault>), Fault> {
    let bytes = bytes.into();
    let text = as_ascii_superset(&bytes);
    if text.len() as u64 > MAX_MODEL_BYTES {
        return Err(too_large());
    }
    let read = read_sections(&text, vocabulary).or_else(|first| {
        let unwrapped = unwrapped(&text).ok_or_else(|| first.clone())?;
        // The reading that got further met the real fault.
        read_sections(&unwrapped, vocabulary).map_err(|second| {
            if second.line > first.line {
                second
            } else {
                first
            }
        })
    })?;
    drop(text);
    drop(bytes);
    let (mut file, mut warnings) = (read.file, read.warnings);
    warnings.extend(resolve(&mut file, read.stretches, &read.ids));
    if is_third_edition(&file.header) {
        warnings.retain(|fault| fault.message != Flaw::Utf8.warning());
    }
    Ok((file, warnings))
}

/// A file so far, whose references are still ids.
struct Reading {
    file: File,
    ids: Ids,
    stretches: Vec<Stretch>,
    warnings: Vec<Fault>,
    /// Where the next chunk starts, and on which line; none after the last.
    next: Option<(usize, u32)>,
}

/// Chunks start at guesses. A guess inside a string or a comment shows when the chunk before does
/// not end on it, and that stretch is read again. A guessed chunk sees no text beyond its own, or
/// each wrong one could read the whole rest of the file.
fn read_sections(text: &[u8], vocabulary: &Vocabulary) -> Result<Reading, Fault> {
    let mut lexer = Lexer::new(text, vocabulary, 0, 1);
    read_header(&mut lexer, text)?;
    let after = |last: &usize| guess_start(text, last + CHUNK_BYTES);
    let starts: Vec<usize> = std::iter::successors(Some(lexer.at), after).collect();
    let ends = starts.iter().skip(1).copied().chain([usize::MAX]);
    let guesses: Vec<(usize, usize)> = starts.iter().copied().zip(ends).collect();
    let mut reading = Reading {
        // Room that is never touched costs nothing, while growing would copy.
        file: File {
            header: lexer.out,
            bytes: Vec::with_capacity(text.len()),
            spans: Vec::with_capacity(text.len() / 32),
            ..File::default()
        },
        ids: Ids::new(text.len()),
        stretches: Vec::new(),
        warnings: lexer.warnings,
        next: Some((lexer.at, lexer.line)),
    };
    let guess = |(&(start, end), chunk): (&(usize, usize), &mut Chunk)| {
        let own = text.get(..end.saturating_add(1)).unwrap_or(text);
        let read = chunk.read(Lexer::new(own, vocabulary, start, 0), end);
        chunk.start = read.ok().map(|()| start);
    };
    let at_once = guesses
        .len()
        .min(CHUNKS_A_CORE * rayon::current_num_threads());
    let [mut read, mut coming] = [(); 2].map(|()| vec![Chunk::default(); at_once]);
    let mut last: &[(usize, usize)] = &[];
    for round in guesses.chunks(at_once).chain([&[][..]]) {
        let add = |(&(_, end), chunk)| reading.add(chunk, text, vocabulary, end);
        let (added, ()) = rayon::join(
            || last.iter().zip(&mut read).try_for_each(add),
            || round.par_iter().zip(&mut coming).for_each(guess),
        );
        added?;
        std::mem::swap(&mut read, &mut coming);
        last = round;
    }
    Ok(reading)
}

impl Reading {
    /// Adds the instances up to `end`, which the chunk has if its guess was right.
    fn add(
        &mut self,
        chunk: &mut Chunk,
        text: &[u8],
        vocabulary: &Vocabulary,
        end: usize,
    ) -> Result<(), Fault> {
        let Some((at, line)) = self.next else {
            return Ok(());
        };
        let placed = |fault: Fault| Fault {
            line: fault.line + line,
            ..fault
        };
        if chunk.start != Some(at) {
            let lexer = Lexer::new(text, vocabulary, at, 0);
            chunk.read(lexer, end).map_err(placed)?;
        }
        let (start, file) = (self.file.bytes.len() as u32, &mut self.file);
        u32::try_from(file.bytes.len() + chunk.bytes.len()).map_err(|_| too_large())?;
        chunk
            .lines
            .iter()
            .for_each(|own| file.lines.push(own + line));
        for (&id, index) in chunk.ids.iter().zip(file.len()..) {
            if let Some(first) = self.ids.define(id, index) {
                let message = format!("#{id} is defined twice, first on line {}", file.line(first));
                return Err(Fault::new(file.line(index), message));
            }
        }
        file.bytes.extend_from_slice(&chunk.bytes);
        let spans = chunk.spans.iter();
        file.spans
            .extend(spans.map(|(from, to)| (start + from, start + to)));
        self.stretches.push(Stretch {
            bytes: chunk.bytes.len(),
            references: chunk.references.clone(),
        });
        self.warnings.extend(chunk.warnings.drain(..).map(placed));
        self.next = chunk.next.map(|(next, lines)| (next, line + lines));
        Ok(())
    }
}

/// The text with each line break put off until the next semicolon, unless none has to be. The
/// standard lets one stand within any token, as in a file that was wrapped at a fixed width.
fn unwrapped(text: &[u8]) -> Option<Vec<u8>> {
    let mut out = Vec::with_capacity(text.len());
    let (mut breaks, mut is_between, mut moved) = (0, true, false);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'\r' if text.get(at + 1) == Some(&b'\n') => {}
            b'\r' | b'\n' => (breaks, moved) = (breaks + 1, moved || !is_between),
            _ => {
                out.push(byte);
                is_between = byte == b';' || is_between && byte <= b' ';
            }
        }
        if is_between {
            out.resize(out.len() + std::mem::take(&mut breaks), b'\n');
        }
    }
    moved.then_some(out)
}

/// By the implementation level in FILE_DESCRIPTION, which comes first.
fn is_third_edition(header: &[u8]) -> bool {
    let level = super::Instance::new(header).text(1);
    level.is_some_and(|level| level.starts_with("4;"))
}

pub(crate) fn too_large() -> Fault {
    Fault::new(
        0,
        format!("the model is larger than {} GiB", MAX_MODEL_BYTES >> 30),
    )
    .hint("export it in parts, such as one file a building or a discipline")
}

fn as_ascii_superset(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    if encoding == UTF_8 {
        return bytes[mark..].into();
    }
    encoding
        .decode_without_bom_handling(&bytes[mark..])
        .0
        .into_owned()
        .into_bytes()
        .into()
}

fn read_header(lexer: &mut Lexer, text: &[u8]) -> Result<(), Fault> {
    if !lexer.eat_keyword("ISO-10303-21") {
        let cause = match text.trim_ascii_start() {
            [] => "the file is empty",
            [b'%', b'P', b'D', b'F', ..] => "this is a PDF document, not an IFC file",
            [b'<', ..] => "this is XML or a web page, not an IFC file in STEP form",
            _ => "this is not an IFC file: it does not start with ISO-10303-21",
        };
        return Err(
            Fault::new(0, cause).hint("export the model from its design tool as .ifc or .ifczip")
        );
    }
    lexer.expect(b';')?;
    if !lexer.eat_keyword("HEADER") {
        return Err(lexer.unexpected("HEADER"));
    }
    lexer.expect(b';')?;
    while !lexer.eat_keyword("ENDSEC") {
        lexer.instance()?;
    }
    lexer.expect(b';')?;
    open_data(lexer)
}

fn open_data(lexer: &mut Lexer) -> Result<(), Fault> {
    if !lexer.eat_keyword("DATA") {
        for section in ["ANCHOR", "REFERENCE", "SIGNATURE"] {
            if lexer.eat_keyword(section) {
                return Err(lexer.unsupported(&format!("this {section} section")));
            }
        }
        return Err(match lexer.eat_keyword("END-ISO-10303-21") {
            true => lexer.unsupported("a file with no DATA section"),
            false => lexer.unexpected("DATA"),
        });
    }
    if lexer.peek() == Some(b'(') {
        let length = lexer.out.len();
        lexer.values(0)?;
        lexer.out.truncate(length);
        lexer.references.retain(|&at| (at as usize) < length);
    }
    lexer.expect(b';')
}

/// Warns of what follows the end.
fn close(lexer: &mut Lexer) {
    lexer.eat(b';');
    let message = match lexer.eat_keyword("SIGNATURE") {
        true => "the SIGNATURE section is not checked, and exports leave it out",
        false if lexer.peek().is_some() => "what follows END-ISO-10303-21 is not read",
        false => return,
    };
    lexer.warnings.push(Fault::new(lexer.line, message));
}

/// A run of instances. Its lines count from 0 until its place in the file is known.
#[derive(Clone, Default)]
struct Chunk {
    /// Where it was guessed to start, if it could be read from there.
    start: Option<usize>,
    bytes: Vec<u8>,
    ids: Vec<u64>,
    references: Vec<u32>,
    spans: Vec<(u32, u32)>,
    lines: Vec<u32>,
    warnings: Vec<Fault>,
    /// Where the next chunk starts, and how many lines on; none after the last.
    next: Option<(usize, u32)>,
}

fn guess_start(text: &[u8], from: usize) -> Option<usize> {
    let rest = text.get(from..)?;
    let mut after = memchr::memchr_iter(b';', rest).map(|at| rest[at + 1..].trim_ascii_start());
    after
        .find(|next| next.starts_with(b"#"))
        .map(|next| text.len() - next.len())
}

impl Chunk {
    /// Reads into this chunk's room.
    fn read(&mut self, mut lexer: Lexer, end: usize) -> Result<(), Fault> {
        self.bytes.clear();
        self.references.clear();
        self.ids.clear();
        self.spans.clear();
        self.lines.clear();
        lexer.out = std::mem::take(&mut self.bytes);
        lexer.references = std::mem::take(&mut self.references);
        self.next = loop {
            if lexer.peek().is_some() && lexer.at >= end {
                break Some((lexer.at, lexer.line));
            } else if lexer.eat(b'#') {
                let start = lexer.out.len() as u32;
                self.lines.push(lexer.line);
                self.ids.push(lexer.id()?);
                lexer.expect(b'=')?;
                lexer.instance()?;
                self.spans.push((start, lexer.out.len() as u32));
            } else if lexer.eat_keyword("ENDSEC") {
                lexer.expect(b';')?;
                if lexer.eat_keyword("END-ISO-10303-21") {
                    close(&mut lexer);
                    break None;
                }
                open_data(&mut lexer)?;
            } else if !lexer.eat(b';') {
                return Err(lexer.unexpected("an instance such as `#1=…` or ENDSEC"));
            }
        };
        (self.bytes, self.references) = (lexer.out, lexer.references);
        self.warnings = lexer.warnings;
        Ok(())
    }
}
