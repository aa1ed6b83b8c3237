//! The demo's scenes of a partner who edits: on commit, off-line, and in a variant.

use super::stage::Stage;
use tenon_concept::Result;

/// `door` is an element of the owner's `house`, which the editor has joined.
pub fn play(stage: &mut Stage, owner: &str, editor: &str, door: &str) -> Result<()> {
    let theirs = format!("{owner}:{door}");
    stage.scene(
        "The engineer checks the door out, and the architect sees the change when it is committed",
    )?;
    stage.run(
        owner,
        &["grant", "house", &format!("{editor}:"), "--role", "editor"],
    )?;
    stage.run(editor, &["checkout", &theirs, "-w", "review"])?;
    stage.run(
        editor,
        &["set", &theirs, "Review.Load=checked", "-w", "review"],
    )?;
    stage.run(owner, &["holds"])?;
    stage.run(
        editor,
        &[
            "commit",
            "-w",
            "review",
            "--submit",
            "-m",
            "Check the loads",
        ],
    )?;

    stage
        .scene("With the architect's node off, the engineer reads the copy and goes on working")?;
    stage.stop(owner);
    stage.run(
        editor,
        &[
            "set",
            &theirs,
            "Review.Site=measured",
            "Description=Steel frame",
        ],
    )?;
    stage.say("Meanwhile the architect changes one of the same values.")?;
    stage.run(owner, &["set", door, "Description=Timber frame"])?;
    stage.serve(owner)?;
    stage.peek(editor, &["sync"])?;
    stage.say("The rest has landed. Neither value is lost, and both authors are told.")?;
    stage.run(owner, &["conflicts"])?;
    stage.run(owner, &["resolve", door, "--theirs"])?;

    stage.scene("The architect tries an alternative, at no cost of copying")?;
    stage.run(owner, &["variant", "new", "glazed", "house"])?;
    stage.run(owner, &["set", door, "Description=Glazed", "-w", "glazed"])?;
    stage.run(owner, &["variant", "share", "glazed", editor])?;
    stage.run(
        editor,
        &[
            "diff",
            &format!("{owner}:house"),
            &format!("{owner}:house@glazed"),
        ],
    )?;
    stage.run(editor, &["verify"]).map(drop)
}
