//! A design tool observes a model: it hears of each change to the doors, and of nothing else.

use std::time::Duration;
use tenon::{Node, Result, api};

fn main() -> Result<()> {
    let homes = tempfile::tempdir()?;
    let architect = Node::init(homes.path().join("architect"), "architect")?;
    let designer = Node::init(homes.path().join("designer"), "designer")?;

    let bytes = include_bytes!("../samples/house-1.ifc").to_vec();
    architect.call(api::Import {
        file: api::File {
            name: "house.ifc".into(),
            bytes,
        },
        into: "house".into(),
        ..Default::default()
    })?;
    let share = api::Share {
        address: "house".into(),
        ..Default::default()
    };
    let ticket = architect.call(share)?.value.ticket;
    designer.call(api::Join {
        ticket,
        ..Default::default()
    })?;
    designer.call(api::Subscribe {
        address: "architect:house".into(),
        query: Some("IfcDoor".into()),
        ..Default::default()
    })?;

    let beam = architect.query("house", "IfcBeam")?.remove(0);
    let door = architect
        .query("house", "IfcDoor, Name=\"Front door\"")?
        .remove(0);
    architect.set(&beam.address, "Description", "Glued timber")?;
    architect.set(&door.address, "OverallWidth", "1010 mm")?;

    let mut changes = designer.changes().patience(Duration::from_secs(60));
    let change = changes.next().expect("the architect's change arrives")?;
    println!("{}: {}", change.label, change.components[0].words);
    assert_eq!(change.name, door.name);
    assert_eq!(change.components[0].to["value"], 1010.0);
    assert!(changes.patience(Duration::ZERO).next().is_none());
    Ok(())
}
