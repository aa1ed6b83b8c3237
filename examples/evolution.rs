//! A schema changes under its individuals: foresee it, migrate, and look at what was.

use tenon::{Node, Result, Step, api};

const FIRST: &str = r#"
namespace = "survey"
concept.Window.has.size = "Text"
individual.W1 = { is = "Window", has.size = "900 x 1200" }
individual.W2 = { is = "Window", has.size = "round" }
"#;

const SECOND: &str = r#"
namespace = "survey"
[concept.Window]
has.width = { is = "Length", unit = "mm" }
has.height = { is = "Length", unit = "mm" }
"#;

fn main() -> Result<()> {
    let home = tempfile::tempdir()?;
    let node = Node::init(home.path(), "researcher")?;
    node.apply(FIRST)?;

    let trial = api::Apply {
        file: api::File {
            name: "second.toml".into(),
            bytes: SECOND.into(),
        },
        write: api::Write {
            dry_run: true,
            ..Default::default()
        },
        ..Default::default()
    };
    let impact = node.call(trial)?.value.impact.remove(0);
    println!("{}", impact.reasons.join("\n"));
    assert_eq!((impact.step, impact.individuals.len()), (Step::Major, 2));

    node.apply(SECOND)?;
    let migrate = api::Migrate {
        address: "survey/Window".into(),
        carry: api::Carry {
            split: vec!["size={width}x{height}".into()],
            ..Default::default()
        },
        ..Default::default()
    };
    let migrated = node.call(migrate.clone())?.value;
    println!(
        "{} stays: {}",
        migrated.stayed[0].entry.address, migrated.stayed[0].reason
    );
    assert_eq!(migrated.stayed[0].entry.name, "W2");
    assert_eq!(node.query("survey", "Window, height=1.2m")?[0].name, "W1");
    assert!(node.call(migrate)?.value.outcome.changes.is_empty());

    // Nothing committed ever changes.
    assert_eq!(
        node.show("survey/W1@1")?.components["size"].value,
        "900 x 1200"
    );
    Ok(())
}
