//! A task's states, and every transition that is refused in each.

use super::{Office, number, office, user, work};
use crate::harness::field;
use serde_json::json;

#[test]
fn only_the_transitions_that_a_task_offers_are_taken() {
    let Office {
        firm,
        engineer,
        decorator,
        lead,
    } = &office();
    let ways: [(&str, &str, &[&str]); 6] = [
        ("suspended", "--input plan/W9", &[]),
        ("ready", "", &[]),
        ("in_execution", "", &["start"]),
        ("interrupted", "", &["start", "interrupt"]),
        ("finished", "", &["start", "finish"]),
        ("aborted", "", &["abort"]),
    ];
    // For each state: what the role that it is for may do, and what the coordinator may.
    let allowed = [
        ["", "edit abort remove"],
        ["start", "edit abort remove"],
        ["finish interrupt", "interrupt edit abort"],
        ["start", "edit abort"],
        ["", ""],
        ["", ""],
    ];
    for ((state, flags, way), [own, leads]) in ways.into_iter().zip(allowed) {
        firm.ok(&format!(
            "task new plan/{state} Check --for structure {flags}"
        ));
        for action in way {
            let who = if *action == "abort" { lead } else { engineer };
            firm.ok(&format!("{who} task {action} {state}"));
        }
        let record = firm.ok("ls");
        for (who, allowed) in [(engineer, own), (lead, leads), (decorator, "")] {
            let shown = firm.ok(&format!("{who} task show {state}"));
            let next: Vec<&str> = allowed.split_whitespace().chain(["comment"]).collect();
            assert_eq!(
                (&shown["state"], &shown["next"]),
                (&json!(state), &json!(next))
            );
            for action in ["start", "finish", "interrupt", "edit", "abort", "remove"] {
                let is_allowed = next.contains(&action);
                let flag = if is_allowed { "--dry-run" } else { "" };
                let output = firm.output(&format!("{who} task {action} {state} {flag}"));
                let said = String::from_utf8_lossy(&output.stderr);
                assert_eq!(
                    output.status.success(),
                    is_allowed,
                    "{action} {state}: {said}"
                );
                assert_eq!(
                    said.contains(&format!("error: {state}: ")),
                    !is_allowed,
                    "{said}"
                );
                assert_eq!(said.contains("hint:"), !is_allowed, "{said}");
            }
        }
        assert_eq!(firm.ok("ls"), record);
    }
    firm.fails(
        4,
        &format!("{decorator} task start ready"),
        "it is for structure",
    );
    firm.fails(
        4,
        &format!("{lead} task finish in_execution"),
        "in execution by eva@office",
    );
    firm.fails(1, &format!("{engineer} task finish ready"), "it is ready");
    let outsider = user(firm, "otto", "viewer");
    firm.fails(4, &format!("{outsider} comment ready Hello"), "has no role");
    firm.fails(
        4,
        &format!("{outsider} task new plan/x X --for me"),
        "has no role",
    );
    firm.fails(1, "task new plan/ready Again --for me", "is taken");
    firm.fails(1, "task new plan/x X --for strucure", "structure");
}

#[test]
fn a_task_checks_out_its_inputs_and_hands_its_results_on() {
    let Office {
        firm,
        engineer,
        decorator,
        ..
    } = &office();
    firm.ok("grant plan eva --role editor");
    firm.ok("task new plan/size 'Size it' --for Work=structure --for Check=finishes --input plan/W1 --output plan/W3 --due 3d");
    firm.ok("task new plan/paint 'Paint it' --for finishes --after size");
    firm.ok("task new plan/hang 'Hang a door' --for finishes --input plan/W3 --due 1d");
    assert_eq!(work(firm, engineer), ["task size"]);

    let started = firm.ok(&format!("{engineer} task start size"));
    let workspace = started["workspaces"][0].as_str().unwrap();
    assert!(workspace.starts_with("task-size-"), "{workspace}");
    assert_eq!(firm.ok("holds")[0]["addresses"], json!(["plan/W1"]));
    firm.ok(&format!(
        "{engineer} set plan/W1 width=300mm -w {workspace}"
    ));
    let stepped = firm.ok(&format!("{engineer} task finish size -m Thicker"));
    assert_eq!(field(&stepped["results"], "address"), ["plan/W1@1.2"]);
    assert_eq!(number(firm, "plan/W1", "width"), 300.0);
    assert_eq!(firm.ok("holds"), json!([]));
    assert!(work(firm, engineer).is_empty());
    assert_eq!(
        work(firm, decorator),
        ["task size", "task hang", "task paint"]
    );

    assert_eq!(
        firm.ok(&format!("{decorator} task start size"))["workspaces"],
        json!([])
    );
    firm.fails(
        1,
        &format!("{decorator} task finish size"),
        "plan/W3 is not there",
    );
    firm.ok("new plan/W3 Wall");
    assert_eq!(firm.ok("task show hang")["state"], "ready");
    let finished = firm.ok(&format!("{decorator} task finish size"));
    let states = finished["history"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| &one["state"]);
    assert!(states.eq(["ready", "in_execution", "ready", "in_execution", "finished"].iter()));
    let next = firm.ok("task show paint");
    assert_eq!(next["state"], "ready");
    assert_eq!(
        field(&next["before"][0]["results"], "address"),
        ["plan/W1@1.2", "plan/W3@1.1"]
    );

    // The list is the same without its cache.
    let list = firm.ok(&format!("{decorator} task"));
    std::fs::remove_dir_all(firm.home().join("scratch")).unwrap();
    assert_eq!(firm.ok(&format!("{decorator} task")), list);
    let (first, remarks) = firm.exits(0, &format!("{decorator} task --first 1"));
    assert!(first == json!([list[0]]) && remarks.contains("1 more"));
}

#[test]
fn a_task_leaves_alone_the_workspace_of_its_namesake_in_another_namespace() {
    let firm = crate::harness::Firm::new("office");
    firm.apply(super::PLAN);
    firm.ok("apply definitions.toml --into annex");
    firm.ok("task new plan/check Check --for me --input plan/W1");
    firm.ok("task new annex/check Check --for me --input plan/W2");
    let started = firm.ok("task start plan/check");
    let workspace = started["workspaces"][0].as_str().unwrap();
    firm.ok(&format!("set plan/W1 width=300mm -w {workspace}"));
    assert_ne!(
        firm.ok("task start annex/check")["workspaces"][0],
        workspace
    );
    firm.ok("task finish annex/check");
    assert_eq!(number(&firm, "plan/W1", "width"), 200.0);
    firm.ok("task finish plan/check");
    assert_eq!(number(&firm, "plan/W1", "width"), 300.0);
}

#[test]
fn tasks_are_counted_only_where_they_are_listed() {
    let firm = crate::harness::Firm::new("office");
    firm.apply(super::PLAN);
    firm.ok("task new plan/check Check --for me");
    assert_eq!(field(&firm.ok("summary plan"), "concept"), ["Door", "Wall"]);
    assert_eq!(field(&firm.ok("summary plan.work"), "concept"), ["Task"]);
}
