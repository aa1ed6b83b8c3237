//! Runs the demo's commands as processes, and shows each with what it printed.

use crate::terminal::{BOLD, CYAN, DIM, PLAIN, Page};
use crate::text::quoted;
use serde_json::Value as Json;
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use tenon_concept::{Error, Result};

/// The most lines of one command's output that are shown, and the most letters of a ticket.
const LINES: usize = 16;
const TICKET: usize = 28;

pub struct Stage {
    pub folder: PathBuf,
    pub program: PathBuf,
    nodes: BTreeMap<String, Child>,
    scenes: usize,
}

fn shorten(word: &str) -> String {
    match word.starts_with("tenon") && !word.contains(' ') && word.len() > 4 * TICKET {
        true => format!("{}…", word.chars().take(TICKET).collect::<String>()),
        false => word.to_owned(),
    }
}

impl Stage {
    pub fn new(folder: PathBuf) -> Result<Self> {
        Ok(Self {
            folder,
            program: std::env::current_exe()?,
            nodes: BTreeMap::new(),
            scenes: 0,
        })
    }

    pub fn scene(&mut self, title: &str) -> Result<()> {
        self.scenes += 1;
        let mut page = Page::default();
        page.line(PLAIN, "");
        page.line(BOLD, format!("{}. {title}", self.scenes));
        page.print()
    }

    pub fn say(&self, text: &str) -> Result<()> {
        let mut page = Page::default();
        page.line(PLAIN, "");
        page.line(PLAIN, text);
        page.print()
    }

    pub fn put(&self, name: &str, content: &str) -> Result<()> {
        crate::files::write(&self.folder.join(name), content.as_bytes())
    }

    pub fn command(&self, firm: &str, words: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command
            .current_dir(&self.folder)
            .args(["--home", firm])
            .args(words)
            .stdin(Stdio::null());
        command
            .env_remove("TENON_URL")
            .env_remove("TENON_TOKEN")
            .env("NO_COLOR", "1");
        command
    }

    pub fn show(firm: &str, words: &[&str], output: &str) -> Result<()> {
        let (mut page, lines) = (Page::default(), output.lines().collect::<Vec<_>>());
        let words: Vec<String> = words
            .iter()
            .map(|word| {
                if *word == "&" {
                    "&".to_owned()
                } else {
                    quoted(&shorten(word))
                }
            })
            .collect();
        page.line(CYAN, format!("$ tenon --home {firm} {}", words.join(" ")));
        for (at, line) in lines.iter().enumerate() {
            match (at < LINES - 1 || at + 1 == lines.len(), at == LINES - 1) {
                (true, _) => page.line(DIM, format!("  {}", shorten(line))),
                (_, true) => page.line(DIM, "  …"),
                _ => {}
            }
        }
        page.print()
    }

    /// Runs a command that should end with this status, and returns its standard output.
    pub fn expect(&self, status: i32, firm: &str, words: &[&str]) -> Result<String> {
        let output = self.command(firm, words).output()?;
        let (out, remarks) = (
            String::from_utf8_lossy(&output.stdout),
            String::from_utf8_lossy(&output.stderr),
        );
        Self::show(firm, words, &format!("{remarks}{out}"))?;
        match output.status.code() == Some(status) {
            true => Ok(out.trim().to_owned()),
            false => Err(Error::invalid(format!(
                "the demo stopped at `tenon {}`: {}",
                words[0],
                remarks.trim_start_matches("error: ").trim()
            ))),
        }
    }

    pub fn run(&self, firm: &str, words: &[&str]) -> Result<String> {
        self.expect(0, firm, words)
    }

    /// Asks a node something that the story needs to know, without showing it.
    pub fn peek(&self, firm: &str, words: &[&str]) -> Result<Json> {
        serde_json::from_slice(&self.command(firm, words).arg("--json").output()?.stdout)
            .map_err(Error::invalid)
    }

    pub fn serve(&mut self, firm: &str) -> Result<()> {
        let mut node = self
            .command(firm, &["serve"])
            .stdout(Stdio::piped())
            .spawn()?;
        let mut line = String::new();
        node.stdout
            .take()
            .map(|out| BufReader::new(out).read_line(&mut line))
            .transpose()?;
        self.nodes.insert(firm.to_owned(), node);
        Self::show(firm, &["serve", "&"], &line)?;
        if line.is_empty() {
            Err(Error::io(format!("the node of {firm} did not start")))
        } else {
            Ok(())
        }
    }

    /// For each running firm by name, a link that signs in once.
    pub fn signin_links(&self) -> Result<Vec<(&str, String)>> {
        let link = |firm| -> Result<String> {
            Ok(self.peek(firm, &["signin"])?["url"]
                .as_str()
                .unwrap_or_default()
                .to_owned())
        };
        self.nodes
            .keys()
            .map(|firm| Ok((firm.as_str(), link(firm)?)))
            .collect()
    }

    pub fn stop(&mut self, firm: &str) {
        if let Some(mut node) = self.nodes.remove(firm) {
            let _ = node.kill();
            let _ = node.wait();
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        self.nodes
            .keys()
            .cloned()
            .collect::<Vec<_>>()
            .iter()
            .for_each(|firm| self.stop(firm));
    }
}
