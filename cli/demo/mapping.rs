//! The scene in which the engineer works in concepts of their own.

use super::stage::Stage;
use tenon_concept::Result;

const MAPPING: &str = "structure/members";

pub fn play(stage: &mut Stage, architect: &str, engineer: &str) -> Result<()> {
    let source = format!("{architect}:house");
    let elements = stage.peek(engineer, &["query", &source, "IfcBeam, IfcColumn"])?;
    let Some(name) = elements[0]["name"].as_str().map(tenon_concept::encode_name) else {
        return Ok(());
    };
    let (element, member) = (format!("house/{name}"), format!("structure/{name}"));
    stage.scene("The engineer sees beams and columns as members, and sends a section back")?;
    stage.put("members.toml", include_str!("../../samples/members.toml"))?;
    stage.run(engineer, &["map", "add", "members.toml", "--from", &source])?;
    stage.run(engineer, &["export", "structure", "-o", "members.xlsx"])?;
    stage.run(
        engineer,
        &["set", &member, "section=HEB200", "utilisation=0.8"],
    )?;
    stage.say("The members follow the model, and the engineer's edits stay.")?;
    stage.run(architect, &["set", &element, "Name=M-01"])?;
    stage.peek(engineer, &["sync"])?;
    stage.run(engineer, &["show", &member])?;
    stage.say("The section goes back into the model. The utilisation is the engineer's own.")?;
    stage.run(
        architect,
        &[
            "grant",
            "house",
            &format!("{engineer}:"),
            "--role",
            "editor",
        ],
    )?;
    stage.run(engineer, &["map", "back", MAPPING]).map(drop)
}
