//! What a removed user leaves behind.

use super::{Claim, State};
use crate::flow::{Party, Roles};
use crate::session::Session;
use tenon_concept::{Author, Result};
use tenon_timeline::Sight;

impl Session<'_> {
    /// Ends a removed user's holds, and warns of all that stays in their name.
    pub(crate) fn see_off(&self, name: &str) -> Result<()> {
        let author = Author {
            user: name.to_owned(),
            firm: self.node.store.firm,
        };
        let former = self.node.session_for(&author);
        let back = format!("`tenon user add {name} --returning` reaches it");
        for branch in former.branches().iter().filter(|one| !one.is.variant) {
            let workspace = format!("{name}'s workspace {}", branch.name);
            let writer = self.node.branch_writer(&branch.name);
            let _writing = writer.lock();
            match branch.log.work()?.edits.is_empty() {
                true => self.node.store.discard(branch.log.id)?,
                false => self.warn(format!("{workspace} has changes, and is kept; {back}")),
            }
            let nothing = Claim {
                scopes: Vec::new(),
                ..Claim::of(branch.log.id, &branch.is)
            };
            if !branch.is_idle()
                && let Err(error) = former.claim(nothing)
            {
                self.warn(format!("the hold of {workspace} has not ended: {error}"));
            }
        }
        for queued in former.outbox()? {
            let commit = format!("{name}'s commit to {}", self.name(queued.namespace));
            match queued.state {
                State::Waiting => self.warn(format!("{commit} waits, and will still be sent")),
                State::Returned(_) => self.warn(format!("{commit} came back, and is kept; {back}")),
                State::Landed(_) => {}
            }
        }
        let (world, member) = (self.now(), Party::User(author));
        for timeline in self.timelines() {
            for (role, members) in Roles::of(&world, timeline.id)?.0 {
                if members.contains(&member) {
                    let role = format!("{}/{role}", self.name(timeline.id));
                    self.warn(format!(
                        "the role {role} still lists {name}; `tenon role set` changes that"
                    ));
                }
            }
        }
        Ok(())
    }
}
