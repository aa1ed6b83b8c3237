//! Two firms, each with its own node: an architect's door refers to a supplier's product.

use tenon::{Input, Node, Result, api};

fn main() -> Result<()> {
    let homes = tempfile::tempdir()?;
    let supplier = Node::init(homes.path().join("supplier"), "supplier")?;
    let architect = Node::init(homes.path().join("architect"), "architect")?;

    // The supplier publishes the spreadsheet that it already has.
    let table = "Code,Width (mm),Rating\nD80,800,EI30\nD90,900,EI30\nD100,1000,EI60\n";
    supplier.call(api::Import {
        file: api::File {
            name: "doors.csv".into(),
            bytes: table.into(),
        },
        into: "catalog".into(),
        ..Default::default()
    })?;
    let share = api::Share {
        address: "catalog".into(),
        ..Default::default()
    };
    let ticket = supplier.call(share)?.value.ticket;
    architect.call(api::Join {
        ticket,
        ..Default::default()
    })?;

    // The architect finds a product, and refers to it where it lives.
    let need = api::Recognize {
        need: Some("width>=0.85m, rating=EI30".into()),
        within: vec!["supplier:catalog".into()],
        ..Default::default()
    };
    let best = architect.call(need)?.value.remove(0);
    assert_eq!(
        (&*best.entry.address, best.fits),
        ("supplier:catalog/D90", true)
    );
    architect
        .apply("namespace = 'house'\nconcept.Opening = {}\nindividual.Front.is = 'Opening'")?;
    architect.set(
        "house/Front",
        "product",
        Input::Ref {
            address: best.entry.address,
        },
    )?;
    println!("house/Front is a supplier:catalog/D90");

    // A query through the reference sees what the supplier says now.
    supplier.set("catalog/D90", "Rating", "EI60")?;
    let rated = architect.query("house", "Opening, product.Rating=EI60")?;
    assert_eq!(rated.len(), 1);
    println!("{} is rated EI60 now", rated[0].address);
    Ok(())
}
