//! The events of a live session.

use super::{Human, count, value};
use crate::terminal::{self, DIM, GREEN, PLAIN, Page, YELLOW};
use tenon_node::live::{Event, Person, Setting};

fn setting(setting: &Setting) -> String {
    let Setting { object, name, .. } = setting;
    format!(
        "{}  {object}  {name} = {}",
        setting.by,
        value(&setting.value)
    )
}

fn person(person: &Person) -> String {
    let role = if person.edits { "" } else { " (watching)" };
    format!("{}{role}", person.name)
}

impl Human for Event {
    fn write(&self, page: &mut Page) {
        match self {
            Self::Joined { you, values, .. } => {
                page.line(DIM, format!("Joined as {}", person(you)));
                values.iter().for_each(|one| page.line(PLAIN, setting(one)));
            }
            Self::Present { people } => {
                let names: Vec<String> = people.iter().map(person).collect();
                page.line(DIM, format!("Here: {}", names.join(", ")));
            }
            Self::Moved(moved) => page.line(PLAIN, setting(moved)),
            Self::Overwritten { lost, winner } => page.line(
                YELLOW,
                format!(
                    "Your {} = {} of {} was overwritten: {} set {} without having seen it",
                    lost.name,
                    value(&lost.value),
                    lost.object,
                    winner.by,
                    value(&winner.value)
                ),
            ),
            Self::Committed {
                commit,
                authors,
                conflicts,
            } => {
                page.line(GREEN, format!("Commit {commit} by {}", authors.join(", ")));
                if *conflicts > 0 {
                    let conflicts = count(*conflicts, "conflict");
                    page.line(YELLOW, format!("{conflicts}; see `tenon conflicts`"));
                }
            }
            _ => {}
        }
    }

    fn remark(&self) {
        match self {
            Self::Refused { error, .. } => terminal::error(error),
            Self::Delayed { error } => {
                terminal::error(
                    &error
                        .clone()
                        .at("the values are kept, and not yet committed"),
                );
            }
            Self::Interrupted => terminal::note("the connection dropped; resuming"),
            _ => {}
        }
    }
}
