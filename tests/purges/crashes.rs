//! A purge that is cut short loses nothing else, and the next start finishes it.

use super::{MARKER, assert_clean, plant, traces};
use crate::harness::{Firm, files};
use std::fs;

#[test]
fn a_purge_that_stops_at_any_step_is_finished_on_the_next_start() {
    for step in ["log", "branch", "private", "live"] {
        let mut firm = Firm::new("owner");
        plant(&firm);
        let log = files(&firm.home().join("logs")).remove(0);
        firm.ok("variant new idea plan");
        firm.ok(&format!("set plan/F1 note={MARKER} -w idea"));
        firm.ok("set plan/F2 note=Kept -w idea");
        firm.apply("namespace = 'rents'\nconcept.Rent.has.payer = 'Text'");
        let holding = traces(&firm).into_iter().map(|name| firm.home().join(name));
        let mut branches = holding.filter(|path| path.parent() == log.parent() && *path != log);
        // A folder where a file is to be written stops the purge there.
        let obstacle = match step {
            "log" => log.with_extension("partial"),
            "branch" => branches.next().unwrap().with_extension("partial"),
            "private" => firm.home().join("private.partial"),
            _ => firm.home().join("live").join(log.file_stem().unwrap()),
        };
        firm.serve("");
        fs::create_dir_all(&obstacle).unwrap();
        firm.fails(1, "purge plan/F1", "recorded, but not finished");
        firm.ok("set plan/V1 note=Meanwhile");
        firm.ok("user add eva");
        firm.stop();
        fs::remove_dir(&obstacle).unwrap();
        // What a crash would have left of the file that was being written.
        fs::write(log.with_extension("partial"), MARKER).unwrap();

        firm.ok("id");
        assert_clean(&firm);
        let note =
            |rest: &str| firm.ok(&format!("show {rest}"))["components"]["note"]["value"].clone();
        assert_eq!(
            [note("plan/V1"), note("plan/F2 -w idea")],
            ["Meanwhile", "Kept"]
        );
        firm.ok("token new eva");
        firm.fails(1, "show plan/F1", "was purged at");
    }
}

#[test]
fn verify_warns_of_an_unfinished_purge_and_a_repair_finishes_it() {
    let mut firm = Firm::new("owner");
    plant(&firm);
    firm.serve("");
    let obstacle = firm.home().join("private.partial");
    fs::create_dir(&obstacle).unwrap();
    firm.fails(1, "purge plan/F1", "recorded, but not finished");
    let said = firm.exits(0, "verify").1;
    assert!(
        said.contains("the purge in plan is recorded") && said.contains("verify --repair"),
        "{said}"
    );
    firm.fails(1, "verify --repair", "mend that");
    fs::remove_dir(&obstacle).unwrap();
    firm.ok("verify --repair");
    assert!(!firm.exits(0, "verify").1.contains("not finished"));
    firm.stop();
    assert_clean(&firm);
}
