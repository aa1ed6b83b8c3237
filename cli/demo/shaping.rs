//! The scenes in which users shape the schema: a spreadsheet, a vague opening and a real product.

use super::stage::Stage;
use tenon_concept::Result;

pub fn play(stage: &mut Stage, architect: &str, supplier: &str) -> Result<()> {
    stage.put("windows.csv", include_str!("../../samples/windows.csv"))?;
    stage.put("sketch.toml", include_str!("../../samples/sketch.toml"))?;
    let run = |stage: &Stage, firm: &str, line: &str| {
        stage.run(firm, &line.split(' ').collect::<Vec<_>>())
    };
    stage.scene("The supplier publishes the spreadsheet that it already has")?;
    run(
        stage,
        supplier,
        "import windows.csv --into windows --concept Window",
    )?;
    let ticket = stage.run(supplier, &["share", "windows", "--to", architect])?;
    stage.run(architect, &["join", &ticket])?;

    stage.scene("A vague opening becomes a real product")?;
    run(stage, architect, "apply sketch.toml")?;
    stage.say("What was noted on one opening becomes part of the concept.")?;
    run(stage, architect, "promote sketch/Stairwell width")?;
    stage.say(
        "Tenon finds the concept that fits, whatever its names and units, and then the product.",
    )?;
    run(
        stage,
        architect,
        "match sketch/Stairwell --in supplier:windows",
    )?;
    run(
        stage,
        architect,
        "retype sketch/Stairwell supplier:windows/Window --rename width=Width",
    )?;
    run(
        stage,
        architect,
        "match --need width>=0.85m,rating=EI30 --in supplier:windows",
    )?;
    run(
        stage,
        architect,
        "set sketch/Stairwell product=@supplier:windows/W-090@1",
    )?;
    stage.say("A query follows the reference into the supplier's catalogue.")?;
    run(
        stage,
        architect,
        "query sketch Window --columns name,Width,product.Rating,product.Price",
    )
    .map(drop)
}
