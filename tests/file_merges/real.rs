//! Merges of files from real design tools, judged by IfcOpenShell.

use super::run;
use crate::harness::{Firm, field};
use crate::real_models::data::{assert_same, data, quoted, rows, varied};
use serde_json::Value;
use std::path::{Path, PathBuf};

const KINDS: [&str; 3] = ["added", "removed", "changed"];

fn merge(folder: &Path, status: i32, files: [&Path; 3]) -> PathBuf {
    let files = files.map(quoted).join(" ");
    let result = run(folder, status, &format!("merge {files} -o out.ifc"));
    assert_eq!(
        field(&result["conflicts"], "object").is_empty(),
        status == 0
    );
    folder.join("out.ifc")
}

fn diff(folder: &Path, from: &Path, to: &Path) -> [Vec<String>; 3] {
    let changes = run(folder, 0, &format!("diff {} {}", quoted(from), quoted(to)));
    KINDS.map(|kind| field(&changes[kind], "name"))
}

fn union(mut ours: [Vec<String>; 3], theirs: [Vec<String>; 3]) -> [Vec<String>; 3] {
    for (all, more) in ours.iter_mut().zip(theirs) {
        all.extend(more);
        all.sort();
        all.dedup();
    }
    ours
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_recorded_merge_comes_out_as_expected_with_either_side_as_ours() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for row in rows("merges/expected.tsv") {
        let file = |name| data(&format!("merges/{}/{name}.ifc", row[0]));
        let [base, ours, theirs, recorded] = ["base", "ours", "theirs", "merged"].map(file);
        let both = union(diff(folder, &base, &ours), diff(folder, &base, &theirs));
        for (ours, theirs) in [(&ours, &theirs), (&theirs, &ours)] {
            let status = if row[1] == "clean" { 0 } else { 3 };
            let merged = merge(folder, status, [&base, ours, theirs]);
            if status == 0 {
                assert_eq!(diff(folder, &base, &merged), both, "{ours:?}");
            }
            if row[2] == "yes" {
                assert_same(&recorded, &merged, &["--meaning"]);
            }
        }
    }
}

/// A model's edit from one half of its elements, with noise throughout, and what was edited.
fn edited(model: &Path, part: u32) -> (PathBuf, [Vec<String>; 3]) {
    let (edited, truth) = varied(model, &format!("edit --part {part}/2 --seed {part}"));
    let truth: Value = serde_json::from_str(&truth).unwrap();
    let names = |kind| serde_json::from_value(truth[kind].clone()).unwrap();
    (
        varied(&edited, &format!("reexport --seed {part}")).0,
        KINDS.map(names),
    )
}

const EDITED: [&str; 3] = [
    "buildings/fzk-haus.ifc",
    "duplex/architecture.ifc",
    "schependomlaan/lintels.ifczip",
];

#[test]
#[ignore = "needs ../shared/data"]
fn edits_to_two_halves_of_a_model_merge_into_exactly_both() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for base in EDITED.map(|model| data("models").join(model)) {
        let [first, second] = [1, 2].map(|part| edited(&base, part));
        for ((ours, our_edits), (theirs, their_edits)) in [(&first, &second), (&second, &first)] {
            let merged = merge(folder, 0, [&base, ours, theirs]);
            assert_eq!(diff(folder, ours, &merged), *their_edits, "{base:?}");
            assert_eq!(diff(folder, theirs, &merged), *our_edits, "{base:?}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_same_edits_merge_between_two_nodes_whichever_arrives_first() {
    for (turn, base) in EDITED
        .map(|model| data("models").join(model))
        .iter()
        .enumerate()
    {
        let (mut architect, engineer) = (Firm::serving("architect"), Firm::new("engineer"));
        architect.ok(&format!("import {} --into house", quoted(base)));
        engineer.join(&architect, "house --role editor");
        let [(ours, our_edits), (theirs, their_edits)] = [1, 2].map(|part| edited(base, part));
        let own = format!("import {} --into house", quoted(&ours));
        let partners = format!(
            "import {} --into architect:house --base architect:house@1",
            quoted(&theirs)
        );
        match turn % 3 {
            0 => {
                architect.ok(&own);
                engineer.ok(&partners);
            }
            1 => {
                engineer.ok(&partners);
                architect.ok(&own);
            }
            _ => {
                architect.stop();
                assert_eq!(engineer.ok(&partners)["status"], "queued");
                architect.ok(&own);
                architect.serve("");
            }
        }
        engineer.ok("sync");
        assert_eq!(architect.ok("conflicts"), serde_json::json!([]));
        engineer.ok("export architect:house -o out.ifc");
        let (folder, merged) = (engineer.path(""), engineer.path("out.ifc"));
        assert_eq!(diff(&folder, &ours, &merged), their_edits, "{base:?}");
        assert_eq!(diff(&folder, &theirs, &merged), our_edits, "{base:?}");
    }
}
