//! Workflows from templates, changed while they run.

use super::{Office, office, work};
use crate::harness::{Firm, field};
use serde_json::json;

const REQUEST: &str = "workflow start plan/cr change-request 'change=Wider wall' subject=plan/W1 subject=plan/W2 designer=structure reviewer=finishes";

#[track_caller]
fn complete(firm: &Firm, who: &str, task: &str) {
    firm.ok(&format!("{who} task start {task}"));
    firm.ok(&format!("{who} task finish {task}"));
}

#[test]
fn a_change_request_runs_through_its_nested_review() {
    let Office {
        firm,
        engineer,
        decorator,
        lead,
    } = &office();
    firm.fails(
        1,
        "workflow start plan/cr change-request change=X",
        "needs the parameter",
    );
    firm.fails(1, "workflow start plan/cr design-reveiw", "design-review");
    let started = firm.ok(REQUEST);
    assert_eq!(started["title"], "Change request: Wider wall");
    assert_eq!(
        field(&started["tasks"][0]["inputs"], "address"),
        ["plan/W1", "plan/W2"]
    );
    let turns = [
        (engineer, "assess"),
        (lead, "decide"),
        (engineer, "make"),
        (engineer, "review.present"),
        (decorator, "review.review"),
        (engineer, "review.close"),
        (decorator, "review.close"),
    ];
    for (who, task) in turns {
        let ready = firm.ok("task list --state ready");
        assert_eq!(field(&ready, "name"), [format!("cr.{task}")]);
        complete(firm, who, &format!("cr.{task}"));
    }
    assert_eq!(
        field(&firm.ok("workflow list --all"), "state"),
        ["finished"; 2]
    );
    firm.fails(
        1,
        "task new plan/late Late --for me --in cr",
        "it is finished",
    );
}

#[test]
fn a_running_workflow_is_changed_but_never_into_a_cycle() {
    let Office {
        firm,
        engineer,
        decorator,
        lead,
    } = &office();
    firm.ok(REQUEST);
    complete(firm, engineer, "cr.assess");
    firm.ok("task new plan/price Price --for finishes --in cr --after cr.assess");
    let waiting = firm.ok("task edit cr.decide --after price");
    assert_eq!(waiting["waits_for"], json!(["plan.work/price"]));
    for (task, after) in [
        ("price", "price"),
        ("price", "cr.make"),
        ("price", "cr"),
        ("price", "cr.review.close"),
        ("cr.review", "cr.review.present"),
    ] {
        firm.fails(1, &format!("task edit {task} --after {after}"), "cycle");
    }
    firm.fails(
        1,
        "task new plan/x X --for me --in cr.review --after cr",
        "cycle",
    );
    firm.fails(
        1,
        "task new plan/x X --for me --in price",
        "would lie in a task",
    );
    firm.fails(1, "task start cr", "is a workflow");
    assert_eq!(
        firm.ok("task edit cr.decide --not-after price")["state"],
        "ready"
    );
    firm.ok("task remove cr.make");
    assert_eq!(
        firm.ok("task show cr.review")["after"],
        json!(["plan.work/cr.decide"])
    );
    firm.ok(&format!("{lead} task start cr.decide"));
    firm.fails(1, "task edit cr.decide --after price", "has begun");

    firm.fails(
        4,
        &format!("{decorator} workflow abort cr"),
        "may not abort",
    );
    let aborted = firm.ok(&format!("{lead} workflow abort cr -m 'Too dear'"));
    let mut states = field(&aborted["tasks"], "state");
    assert_eq!(states.pop().unwrap(), "finished");
    assert_eq!(states, ["aborted"; 6]);
    assert!(
        [engineer, decorator, lead]
            .iter()
            .all(|who| work(firm, who).is_empty())
    );
}

#[test]
fn a_template_file_is_checked_before_anything_is_stored() {
    let Office { firm, .. } = &office();
    let start = "workflow start plan/own own.toml";
    for (tasks, says) in [
        (
            "task.a = { for = ['me'], after = ['b'] }\ntask.b = { for = ['me'], after = ['a'] }",
            "cycle",
        ),
        ("task.a = { for = ['me'], after = ['z'] }", "no task z"),
        ("task.a = { for = ['{who}'] }", "{who} is no parameter"),
        ("task.a = { fore = ['me'] }", "line 2"),
        ("task.a = {}", "either a task or a workflow"),
        (
            "task.a.template = 'x'\ntemplate.x = { title = 'X', task.a.template = 'x' }",
            "nested",
        ),
    ] {
        firm.write("own.toml", format!("title = 'Own'\n{tasks}"));
        firm.fails(1, start, says);
    }
    assert_eq!(firm.ok("workflow list --all"), json!([]));
    firm.write(
        "own.toml",
        r#"
        title = "Floors"
        task.upper = { template = "floor", with.level = "2", after = ["lower"] }
        task.lower = { template = "floor", with.level = "1" }
        [template.floor]
        title = "Level {level}"
        parameter.level = {}
        task.draw = { title = "Draw level {level}", for = ["structure"], due = "2w" }
        "#,
    );
    let tasks = firm.ok(start)["tasks"].as_array().unwrap().clone();
    let shown: Vec<_> = tasks
        .iter()
        .map(|one| json!([one["title"], one["state"]]))
        .collect();
    let expected = json!([
        ["Level 1", "in_execution"],
        ["Draw level 1", "ready"],
        ["Level 2", "suspended"],
        ["Draw level 2", "suspended"]
    ]);
    assert_eq!(json!(shown), expected);
}

#[test]
fn a_template_that_repeats_a_long_value_is_refused_before_it_fills_the_memory() {
    let Office { firm, .. } = &office();
    let (long, many) = ("x".repeat(1 << 20), "'{a}',".repeat(100_000));
    let start = format!("title = 'Own'\nparameter.a.default = '{long}'");
    firm.write("own.toml", format!("{start}\ntask.a.for = [{many}]"));
    firm.fails(1, "workflow start plan/own own.toml", "texts are over");
}

#[test]
fn a_template_may_be_in_utf_16() {
    let Office { firm, .. } = &office();
    let text = "\u{feff}title = 'Own'\r\ntask.a = { title = 'Tür', for = ['me'] }";
    let wide = text.encode_utf16().flat_map(u16::to_le_bytes);
    firm.write("own.toml", wide.collect::<Vec<u8>>());
    let started = firm.ok("workflow start plan/own own.toml");
    assert_eq!(field(&started["tasks"], "title"), ["Tür"]);
}
