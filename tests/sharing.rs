//! Two firms share a model, over real sockets.

use crate::harness::{Firm, eventually, field, sample};

/// An architect who serves the sample house, and an engineer who has joined and subscribed.
pub fn architect_and_engineer() -> (Firm, Firm) {
    let (architect, engineer) = (Firm::serving("architect"), Firm::new("engineer"));
    architect.ok(&format!("import {} --into house", sample("house-1.ifc")));
    engineer.join(&architect, "house");
    engineer.ok("subscribe architect:house");
    (architect, engineer)
}

#[test]
fn a_subscriber_hears_of_exactly_what_changed_also_after_both_were_down() {
    let (mut architect, mut engineer) = architect_and_engineer();
    architect.stop();
    architect.ok(&format!("import {} --into house", sample("house-2.ifc")));
    assert!(
        engineer
            .exits(0, "ls architect:house")
            .1
            .contains("cannot be reached; the copy of architect:house is")
    );
    engineer.serve("");
    architect.serve("");
    eventually("the engineer catches up", || {
        !field(&engineer.ok("inbox"), "label").is_empty()
    });
    let inbox = engineer.ok("inbox read");
    assert_eq!(
        field(&inbox, "label"),
        ["Front door", "Opening for front door", "Partition 2"]
    );
    assert_eq!(field(&inbox, "kind"), ["added", "changed", "changed"]);
    assert!(field(&engineer.ok("inbox"), "label").is_empty());
}
