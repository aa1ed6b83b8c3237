//! STEP physical files (ISO 10303-21): read in parallel into a flat arena of tokens, and written back.

mod archive;
mod arrange;
mod file;
mod lexer;
mod lines;
mod print;
mod read;
mod resolve;
#[cfg(test)]
mod tests;
pub(crate) mod text;
pub(crate) mod token;
mod vocabulary;

pub use archive::zip;
pub(crate) use archive::{bomb, most_unpacked, unzip};
pub(crate) use arrange::arranged;
pub(crate) use file::{File, Instance};
pub(crate) use print::print;
pub(crate) use read::{read, too_large};
pub(crate) use vocabulary::Vocabulary;

/// Something wrong with a file: a warning if reading goes on, else the error.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fault {
    /// Counted from 1; 0 means the file as a whole.
    pub line: u32,
    pub message: String,
    pub hint: &'static str,
}

impl Fault {
    pub fn new(line: u32, message: impl Into<String>) -> Self {
        Self {
            line,
            message: message.into(),
            hint: "export the model again, or mend that line in a text editor",
        }
    }

    pub fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    /// The fault with its place in the file called `file`.
    pub fn describe(&self, file: &str) -> String {
        match self.line {
            0 => format!("{file}: {}", self.message),
            line => format!("{file}, line {line}: {}", self.message),
        }
    }
}
