//! Failing disks, kills, interruptions and wrong clocks lose nothing that was acknowledged.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod disk;
mod kills;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod points;

use crate::harness::Firm;
use std::sync::Arc;
use tenon::Time;

fn notes() -> Firm {
    let firm = Firm::new("owner");
    firm.apply("namespace = 'notes'\n[concept.Note]\n[individual.N]\nis = 'Note'");
    firm
}

#[test]
fn a_clock_that_is_set_back_leaves_history_in_order() {
    const YEAR: i64 = 365 * 86_400_000_000;
    let (mut firm, client) = (notes(), Firm::new("client"));
    for (name, shift) in [("Back", -YEAR), ("Ahead", YEAR)] {
        let clock = Arc::new(move || Time(Time::now().0 + shift));
        let node = tenon_node::Node::try_open(&firm.home(), clock)
            .unwrap()
            .unwrap();
        let call = tenon::api::New {
            address: format!("notes/{name}"),
            concept: "Note".to_owned(),
            ..Default::default()
        };
        node.call(None, call).unwrap();
        assert!(
            node.call(
                None,
                tenon::api::Show {
                    address: format!("notes/{name}"),
                    ..Default::default()
                }
            )
            .is_ok()
        );
    }
    // The true time is now a year before the last commit.
    firm.serve("");
    assert_eq!(firm.ok("set notes/Ahead text=later")["commit"], 4);
    client.join(&firm, "notes");
    for (firm, notes) in [(&firm, "notes"), (&client, "owner:notes")] {
        let log = firm.ok(&format!("log {notes}"));
        let times = log.as_array().unwrap().iter();
        let times = times.map(|commit| commit["time"].as_str().unwrap().parse::<Time>().unwrap());
        assert!(
            times.is_sorted_by(|later, earlier| later > earlier),
            "{log}"
        );
        let shown = firm.ok(&format!("show {notes}/Ahead"));
        assert_eq!(shown["components"]["text"]["value"], "later");
        firm.ok("verify");
    }
}

#[test]
fn a_closed_pipe_ends_a_command_quietly_and_keeps_its_commit() {
    let firm = notes();
    for line in [
        "ls notes",
        "--json log notes",
        "set notes/N text=kept",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = firm.command(line).stdout(writer).output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{line}: {output:?}"
        );
    }
    assert_eq!(
        firm.ok("show notes/N")["components"]["text"]["value"],
        "kept"
    );
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let failed = firm.command("show notes/Absent").stderr(writer).status();
    assert_eq!(failed.unwrap().code(), Some(1));
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_a_command_at_once_and_leaves_the_home_free() {
    use crate::harness::{Running, eventually, field, sample};
    use std::process::Stdio;
    let (firm, house) = (notes(), sample("house-1.ifc"));
    let import = format!("import {house} --into house");
    let has_lock = || {
        std::fs::File::open(firm.home().join("lock"))
            .unwrap()
            .try_lock()
            .is_err()
    };
    for line in [&*import, "watch", "serve"] {
        let mut command = firm.command(line);
        let mut running = Running(command.stdout(Stdio::null()).spawn().unwrap());
        eventually("it has the home", || {
            has_lock() || running.0.try_wait().unwrap().is_some()
        });
        if running.0.try_wait().unwrap().is_none() {
            running.interrupt();
        }
        eventually("it ends", || running.0.try_wait().unwrap().is_some());
        firm.ok("verify");
    }
    assert_eq!(firm.ok(&import)["commit"], 1);
    firm.ok(&format!("diff house {house} --exit-code"));
    assert_eq!(field(&firm.ok("ls notes"), "name"), ["N", "Note"]);
}
