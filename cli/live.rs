//! `tenon live`: lines from standard input go to the session, and its events to standard output.

use crate::command::Global;
use crate::{Exit, terminal};
use std::sync::{Arc, mpsc};
use tenon_concept::{Address, Error, ErrorKind, Result};
use tenon_node::Client;
use tenon_node::api::Assignment;
use tenon_node::live::{Attend, Event, Live};

pub fn run(global: &Global, client: &Client, attend: Attend) -> Result<Exit> {
    let (watches, live) = (attend.watch, Arc::new(client.live(attend)?));
    // These threads may never end, so they must not keep the node open.
    let (interrupted, typed) = (Arc::downgrade(&live), Arc::downgrade(&live));
    let await_interrupt = terminal::catch_interrupt()?;
    std::thread::spawn(move || {
        await_interrupt();
        interrupted.upgrade().inspect(|live| live.leave());
        // Leaving waits for the owner, which may be out of reach.
        if let Ok(await_interrupt) = terminal::catch_interrupt() {
            await_interrupt();
            std::process::exit(Exit::Failed as i32);
        }
    });
    let (fault, faults) = mpsc::sync_channel(1);
    let read = move || {
        for (number, line) in (1..).zip(std::io::stdin().lines()) {
            let Some(live) = typed.upgrade() else { return };
            if let Err(error) = line
                .map_err(Error::from)
                .and_then(|line| obey(&live, &line))
            {
                terminal::error(&error.at(format!("line {number}")));
                let _ = fault.try_send(Exit::Failed);
            }
        }
        typed.upgrade().inspect(|live| live.leave());
    };
    // The first line follows the first event, so that it does not race the values it shows.
    let mut read = (!watches).then_some(read);
    let mut exit = None;
    while let Some(event) = live.event()? {
        global.print(&event)?;
        exit = exit.or(match event {
            Event::Joined { .. } => read.take().map(std::thread::spawn).and(None),
            Event::Refused { error, .. } if error.kind == ErrorKind::Refused => Some(Exit::Refused),
            Event::Refused { .. } | Event::Delayed { .. } => Some(Exit::Failed),
            Event::Committed { conflicts: 1.., .. } => Some(Exit::Conflicts),
            _ => None,
        });
    }
    Ok(exit.or(faults.try_recv().ok()).unwrap_or(Exit::Done))
}

fn obey(live: &Live, line: &str) -> Result<()> {
    let line = line.trim();
    let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
    if line.is_empty() {
        return Ok(());
    }
    if word == "commit" {
        return live
            .commit(Some(rest).filter(|rest| !rest.is_empty()))
            .map(drop);
    }
    let unclear = || {
        Error::invalid(format!("`{line}` sets no component"))
            .hint("write NAME=VALUE, ADDRESS/NAME=VALUE or commit")
    };
    let (target, _) = line.split_once('=').ok_or_else(unclear)?;
    let (object, assignment) = match target.rfind('/') {
        Some(end) => (Some(&line[..end]), &line[end + 1..]),
        None => (None, line),
    };
    if let Some(object) = object {
        object.parse::<Address>()?.object.ok_or_else(unclear)?;
    }
    let Assignment { name, value } = assignment.parse().map_err(|_| unclear())?;
    live.set(object, &name, value).map(drop)
}
