//! The `tenon` command: it parses a call, hands it to a node, and prints the answer.

mod command;
mod demo;
mod files;
mod flow;
mod keeping;
mod live;
mod log;
mod manual;
mod memory;
mod run;
mod terminal;
mod text;

use clap::Parser;
use std::process::ExitCode;
use tenon_concept::{Error, ErrorKind};

/// The exit statuses of the command contract. Usage errors get 2 from the parser.
#[derive(Clone, Copy)]
enum Exit {
    Done = 0,
    Failed = 1,
    Conflicts = 3,
    Refused = 4,
    Different = 5,
}

fn main() -> ExitCode {
    std::panic::set_hook(Box::new(|panic| {
        // The store outlives these, since it can rebuild its index.
        if panic
            .location()
            .is_some_and(|at| at.file().contains("sled-"))
        {
            let cause = panic.payload_as_str().unwrap_or_default();
            return terminal::warnings(&[format!("the index failed; check the disk: {cause}")]);
        }
        let error = Error::io(terminal::describe(panic));
        terminal::error(&error.hint("this is a bug in Tenon; please report it"));
    }));
    if !cfg!(windows) {
        return start();
    }
    // Windows gives the main thread an eighth of the stack that other systems do.
    let thread = std::thread::Builder::new().stack_size(8 << 20).spawn(start);
    thread.map_or(ExitCode::FAILURE, |thread| {
        thread.join().unwrap_or(ExitCode::FAILURE)
    })
}

fn start() -> ExitCode {
    let command::Cli { global, command } =
        command::Cli::try_parse().unwrap_or_else(|error| terminal::usage(&error));
    let exit = run::run(&global, command).unwrap_or_else(|error| {
        terminal::error(&error);
        if error.kind == ErrorKind::Refused {
            Exit::Refused
        } else {
            Exit::Failed
        }
    });
    ExitCode::from(exit as u8)
}
