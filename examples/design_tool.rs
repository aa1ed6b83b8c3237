//! A design tool feeds its create, modify and delete events into a workspace under its own ids, and
//! learns the permanent ones at the commit. Only what differs in the end is stored.

use std::collections::BTreeMap;
use tenon::{Node, Result, api};

/// What a tool's event loop reports, each time with the tool's own number for the element.
enum Event {
    Create(u32),
    Modify(u32, &'static str),
    Delete(u32),
}

/// The tool's side of the connection.
struct Plugin<'a> {
    node: &'a Node,
    /// The permanent id of each element that was loaded or committed.
    ids: BTreeMap<u32, String>,
}

const WORKSPACE: &str = "session";

impl Plugin<'_> {
    /// An address takes an id in place of a name. Until it has one, an element goes by its number.
    fn address(&self, element: u32) -> String {
        let name = self.ids.get(&element).cloned();
        format!("plan/{}", name.unwrap_or_else(|| format!("tool-{element}")))
    }

    fn feed(&self, event: &Event) -> Result<()> {
        match *event {
            Event::Create(element) => {
                let (address, concept) = (self.address(element), "Wall".into());
                self.node.call_in(
                    WORKSPACE,
                    api::New {
                        address,
                        concept,
                        ..Default::default()
                    },
                )?;
            }
            Event::Modify(element, change) => {
                let (address, values) = (self.address(element), vec![change.parse()?]);
                self.node.call_in(
                    WORKSPACE,
                    api::Set {
                        address,
                        values,
                        ..Default::default()
                    },
                )?;
            }
            Event::Delete(element) => {
                let address = self.address(element);
                self.node.call_in(
                    WORKSPACE,
                    api::Remove {
                        address,
                        ..Default::default()
                    },
                )?;
            }
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let home = tempfile::tempdir()?;
    let node = Node::init(home.path(), "designer")?;
    let walls: String = (1..=4)
        .map(|at| format!("individual.W{at}.is = 'Wall'\n"))
        .collect();
    node.apply(&format!(
        "namespace = 'plan'\nconcept.Wall.has.height = 'Length'\n{walls}"
    ))?;

    // The tool loads four walls, and numbers them 1 to 4.
    let checkout = api::Checkout {
        addresses: vec!["plan".into()],
        ..Default::default()
    };
    node.call_in(WORKSPACE, checkout)?;
    let ids = (1..)
        .zip(node.query("plan", "Wall")?)
        .map(|(element, wall)| (element, wall.id))
        .collect();
    let mut plugin = Plugin { node: &node, ids };

    // Loaded (1 to 4) or made (5 to 8); modified (the even ones) or not; deleted (3, 4, 7, 8) or not.
    let made = (5..=8).map(Event::Create);
    let modified = [2, 4, 6, 8].map(|element| Event::Modify(element, "height=3m"));
    let deleted = [3, 4, 7, 8].map(Event::Delete);
    made.chain(modified)
        .chain(deleted)
        .try_for_each(|event| plugin.feed(&event))?;

    let commit = api::CommitWorkspace {
        submit: true,
        ..Default::default()
    };
    let stored = node.call_in(WORKSPACE, commit)?.value.changes;
    for added in &stored.added {
        let element = added
            .name
            .trim_start_matches("tool-")
            .parse()
            .expect("the tool named it");
        println!("element {element} is {} from now on", added.id);
        plugin.ids.insert(element, added.id.clone());
    }

    let revisions = |element| {
        let log = api::Log {
            address: plugin.address(element),
            ..Default::default()
        };
        node.call(log).map_or(0, |answer| answer.value.len())
    };
    let height = |element| {
        node.show(&plugin.address(element))
            .ok()
            .map(|wall| wall.components.contains_key("height"))
    };
    assert_eq!(
        [1, 2, 3, 4, 5, 6, 7, 8].map(revisions),
        [1, 2, 1, 1, 1, 1, 0, 0]
    );
    assert_eq!(
        [1, 2, 5, 6].map(height),
        [false, true, false, true].map(Some)
    );
    assert_eq!([3, 4, 7, 8].map(height), [None; 4]);
    Ok(())
}
