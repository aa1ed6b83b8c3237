//! Reads a whole file: the header, the data in parallel chunks, then the references.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::lexer::Lexer;
use super::token::{Cursor, NOWHERE, Term, Token, redirect};
use super::{Fault, File, MAX_FILE_BYTES, Vocabulary};

const CHUNK_BYTES: usize = if cfg!(test) { 256 } else { 1 << 20 };

/// The file, with its references turned into indices, and its warnings.
pub(crate) fn read(bytes: &[u8], vocabulary: &Vocabulary) -> Result<(File, Vec<Fault>), Fault> {
    let text = &*as_ascii_superset(bytes);
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let mut lexer = Lexer::new(text, vocabulary, 0, 1);
    read_header(&mut lexer, text)?;
    let chunks = read_chunks(text, vocabulary, lexer.at, lexer.line)?;
    let mut warnings = lexer.warnings;
    let ids = Ids::new(&chunks)?;
    let mut file = File {
        header: lexer.out,
        ..File::default()
    };
    let size = chunks.iter().map(|chunk| chunk.bytes.len()).sum();
    u32::try_from(size).map_err(|_| too_large())?;
    file.bytes.reserve_exact(size);
    let count = chunks.iter().map(|chunk| chunk.ids.len()).sum();
    file.spans.reserve_exact(count);
    file.lines.reserve_exact(count);
    for mut chunk in chunks
        .into_par_iter()
        .map(|chunk| chunk.resolved(&ids))
        .collect::<Vec<_>>()
    {
        let base = file.bytes.len() as u32;
        file.spans.extend(
            chunk
                .spans
                .iter()
                .map(|(start, end)| (base + start, base + end)),
        );
        file.bytes.append(&mut chunk.bytes);
        file.lines.append(&mut chunk.lines);
        warnings.append(&mut chunk.warnings);
    }
    Ok((file, warnings))
}

pub(super) fn too_large() -> Fault {
    Fault::new(
        0,
        format!("the model is larger than {} GiB", MAX_FILE_BYTES >> 30),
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
        return Err(lexer.unexpected("DATA"));
    }
    if lexer.peek() == Some(b'(') {
        let length = lexer.out.len();
        lexer.values(0)?;
        lexer.out.truncate(length);
    }
    lexer.expect(b';')
}

/// A run of instances. Its lines count from 0 until its place in the file is known.
#[derive(Default)]
struct Chunk {
    bytes: Vec<u8>,
    ids: Vec<u64>,
    spans: Vec<(u32, u32)>,
    lines: Vec<u32>,
    warnings: Vec<Fault>,
    /// Where the next chunk starts, and how many lines on; none after the last.
    next: Option<(usize, u32)>,
}

/// Chunks start at guesses. A guess inside a string or a comment shows when the chunk before does
/// not end on it, and that stretch is read again.
fn read_chunks(
    text: &[u8],
    vocabulary: &Vocabulary,
    start: usize,
    line: u32,
) -> Result<Vec<Chunk>, Fault> {
    let mut starts = vec![start];
    while let Some(next) = starts
        .last()
        .and_then(|last| guess_start(text, last + CHUNK_BYTES))
    {
        starts.push(next);
    }
    let ends: Vec<usize> = starts.iter().skip(1).copied().chain([usize::MAX]).collect();
    let read = |start, end| Chunk::read(Lexer::new(text, vocabulary, start, 0), end);
    let guessed: Vec<_> = starts
        .par_iter()
        .zip(&ends)
        .map(|(&start, &end)| (start, end, read(start, end)))
        .collect();
    let (mut at, mut line) = (start, line);
    let mut chunks = Vec::new();
    for (start, end, chunk) in guessed {
        let chunk = if start == at { chunk } else { read(at, end) };
        let mut chunk = chunk.map_err(|fault| Fault {
            line: fault.line + line,
            ..fault
        })?;
        chunk.lines.iter_mut().for_each(|own| *own += line);
        chunk
            .warnings
            .iter_mut()
            .for_each(|fault| fault.line += line);
        let next = chunk.next;
        chunks.push(chunk);
        let Some((next, lines)) = next else { break };
        (at, line) = (next, line + lines);
    }
    Ok(chunks)
}

fn guess_start(text: &[u8], from: usize) -> Option<usize> {
    let rest = text.get(from..)?;
    let mut after = memchr::memchr_iter(b';', rest).map(|at| rest[at + 1..].trim_ascii_start());
    after
        .find(|next| next.starts_with(b"#"))
        .map(|next| text.len() - next.len())
}

impl Chunk {
    fn read(mut lexer: Lexer, end: usize) -> Result<Self, Fault> {
        let mut chunk = Self::default();
        loop {
            if lexer.peek().is_some() && lexer.at >= end {
                chunk.next = Some((lexer.at, lexer.line));
                break;
            } else if lexer.eat(b'#') {
                let start = lexer.out.len() as u32;
                chunk.lines.push(lexer.line);
                chunk.ids.push(lexer.id()?);
                lexer.expect(b'=')?;
                lexer.instance()?;
                chunk.spans.push((start, lexer.out.len() as u32));
            } else if lexer.eat_keyword("ENDSEC") {
                lexer.expect(b';')?;
                if lexer.eat_keyword("END-ISO-10303-21") {
                    break;
                }
                open_data(&mut lexer)?;
            } else if !lexer.eat(b';') {
                return Err(lexer.unexpected("an instance such as `#1=…` or ENDSEC"));
            }
        }
        Ok(Self {
            bytes: lexer.out,
            warnings: lexer.warnings,
            ..chunk
        })
    }

    fn resolved(mut self, ids: &Ids) -> Self {
        for ((start, end), &line) in self.spans.iter_mut().zip(&self.lines) {
            let bytes = &mut self.bytes[*start as usize..*end as usize];
            let values = bytes.len() - super::Instance::new(bytes).values.0.len();
            let (mut read, mut written, mut depth) = (values, values, 0);
            while let Some((token, spelled)) = Cursor(&bytes[read..]).spelled() {
                let mut length = spelled.len();
                let from = read;
                read += length;
                match token {
                    Token::List | Token::Typed(_) => depth += 1,
                    Token::End => depth -= 1,
                    Token::Ref(id) => match ids.index(id) {
                        NOWHERE => {
                            let message = format!(
                                "#{id} is referred to but not defined; the reference is dropped"
                            );
                            self.warnings.push(Fault::new(line, message));
                            bytes[from] = Term::NULL.0[0];
                            length = usize::from(depth == 0);
                        }
                        index => redirect(&mut bytes[from..], index),
                    },
                    _ => {}
                }
                if written < from {
                    bytes.copy_within(from..from + length, written);
                }
                written += length;
            }
            *end = *start + written as u32;
        }
        self
    }
}

/// From `#id` to index: a table for the ids that are dense enough, a map for the rest.
struct Ids {
    dense: Vec<u32>,
    sparse: FxHashMap<u64, u32>,
}

impl Ids {
    fn new(chunks: &[Chunk]) -> Result<Self, Fault> {
        let all = || {
            chunks
                .iter()
                .flat_map(|chunk| chunk.ids.iter().copied().zip(&chunk.lines))
        };
        let count = chunks
            .iter()
            .map(|chunk| chunk.ids.len() as u64)
            .sum::<u64>();
        let size = all()
            .map(|(id, _)| id + 1)
            .max()
            .unwrap_or(0)
            .min(count * 8);
        let mut ids = Self {
            dense: vec![NOWHERE; size as usize],
            sparse: FxHashMap::default(),
        };
        for ((id, &line), index) in all().zip(0..) {
            let entry = if id < size {
                &mut ids.dense[id as usize]
            } else {
                ids.sparse.entry(id).or_insert(NOWHERE)
            };
            if *entry != NOWHERE {
                let first = all().nth(*entry as usize).map_or(0, |(_, &line)| line);
                return Err(Fault::new(
                    line,
                    format!("#{id} is defined twice, first on line {first}"),
                ));
            }
            *entry = index;
        }
        Ok(ids)
    }

    fn index(&self, id: u64) -> u32 {
        let dense = usize::try_from(id).ok().and_then(|id| self.dense.get(id));
        dense
            .or_else(|| self.sparse.get(&id))
            .copied()
            .unwrap_or(NOWHERE)
    }
}
