//! Files from real design tools, through the binary, judged by IfcOpenShell where it reads them.

pub mod data;
mod revisions;

use crate::harness::{Firm, SLED_SLACK, field, size};
use data::{assert_same, data, is_readable, models, quoted, rows, varied};
use serde_json::Value;
use std::path::Path;

/// What follows an export's header, which tells the time.
fn instances(path: &Path) -> Vec<u8> {
    let bytes = std::fs::read(path).unwrap();
    let start = bytes.windows(5).position(|word| word == b"DATA;").unwrap();
    bytes[start..].to_vec()
}

/// The entries' names, without the `~2` of a repeated one.
fn global_ids(entries: &Value) -> Vec<String> {
    let mut names = field(entries, "name");
    names
        .iter_mut()
        .for_each(|name| name.truncate(name.find('~').unwrap_or(name.len())));
    names
}

/// Imports a model, and has a partner join and subscribe.
fn shared(architect: &Firm, model: &Path) -> Firm {
    let engineer = Firm::new("engineer");
    let result = architect.ok(&format!("import {} --into model", quoted(model)));
    assert_eq!(result["status"], "committed", "{model:?}");
    engineer.join(architect, "model");
    engineer.ok("subscribe architect:model");
    engineer
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_model_exports_as_the_same_graph_at_its_owner_and_at_a_partner() {
    for model in models() {
        let architect = Firm::serving("architect");
        let engineer = shared(&architect, &model);
        architect.ok("export model -o out.ifc");
        engineer.ok("export architect:model -o out.ifc");
        let [own, partners] = [&architect, &engineer].map(|firm| firm.path("out.ifc"));
        assert!(instances(&own) == instances(&partners), "{model:?}");
        assert_same(&model, &partners, &[]);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_reexport_of_any_model_is_unchanged_and_its_edits_are_found_exactly() {
    for model in models().iter().filter(|model| is_readable(model)) {
        let mut architect = Firm::serving("architect");
        let engineer = shared(&architect, model);
        let import = |file: &Path| format!("import {} --into model", quoted(file));
        let (noisy, _) = varied(model, "reexport");
        architect.stop();
        architect.ok("status");
        let before = (architect.record(), size(&architect.home()));
        assert_eq!(
            architect.ok(&import(&noisy))["status"],
            "unchanged",
            "{model:?}"
        );
        let after = (architect.record(), size(&architect.home()));
        assert!(after.0 == before.0, "{model:?}");
        assert!(after.1 <= before.1 + SLED_SLACK, "{model:?}");

        let (edited, truth) = varied(model, "edit");
        let truth: Value = serde_json::from_str(&truth).unwrap();
        architect.serve("");
        let result = architect.ok(&import(&varied(&edited, "reexport").0));
        engineer.ok("sync");
        let inbox = engineer.ok("inbox");
        for kind in ["added", "removed", "changed"] {
            let expected: Vec<String> = serde_json::from_value(truth[kind].clone()).unwrap();
            let told = inbox.as_array().unwrap().iter();
            let told = told.filter(|one| one["kind"] == kind).cloned().collect();
            assert_eq!(global_ids(&result[kind]), expected, "{kind} {model:?}");
            assert_eq!(global_ids(&told), expected, "told {kind} {model:?}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn small_step_files_are_accepted_or_refused_as_expected() {
    let firm = Firm::new("architect");
    for (number, row) in rows("syntax/expected.tsv").iter().enumerate() {
        let file = quoted(&data("syntax").join(&row[0]));
        let (import, before) = (format!("import {file} --into n{number}"), firm.record());
        match row[4].as_str() {
            "accept" => {
                firm.ok(&import);
                firm.ok(&format!("export n{number} -o out.ifc"));
                data::assert_same_graph(&data("syntax").join(&row[0]), &firm.path("out.ifc"));
            }
            "refuse" => {
                firm.fails(1, &import, "line ");
                assert!(firm.record() == before, "{file}");
            }
            _ => assert!(matches!(firm.output(&import).status.code(), Some(0 | 1))),
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_model_that_is_cut_off_is_refused() {
    let (firm, file) = (Firm::new("architect"), data("models/quirks/truncated.ifc"));
    let before = firm.record();
    firm.fails(1, &format!("import {} --into a", quoted(&file)), "cut off");
    assert!(firm.record() == before);
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_demo_plays_with_real_models() {
    for model in [
        "buildings/fzk-haus.ifc",
        "schependomlaan/lintels.ifczip",
        "infra/linear-placement-4x1.ifc",
        "quirks/bom.ifc",
    ] {
        let file = quoted(&data("models").join(model));
        let story = Firm::new("viewer").text(&format!("demo {file} --exit"));
        assert!(story.contains("inbox"), "{model}: {story}");
    }
}
