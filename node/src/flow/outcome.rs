//! What a writer is told of how a write is classed, and of who is asked about it.

use super::oversight::approval_name;
use super::{Approval, Ask, ChangeClass, Classing, Party, Roles, WORK};
use crate::report::{Outcome, Status};
use crate::session::Session;
use tenon_concept::{Error, Place, Result, Revision};
use tenon_timeline::{Draft, Moment, Timeline, between};

impl Session<'_> {
    fn ask(&self, roles: &Roles, ask: &Approval, object: String, label: &str) -> Ask {
        Ask {
            role: ask.role.clone(),
            members: self.party_names(roles.members(&ask.role)),
            object,
            label: label.to_owned(),
            components: ask.components.clone(),
            class: ask.class,
            hold: ask.hold,
            approval: None,
        }
    }

    /// Says in an outcome how its write is classed. With `stored` its approvals have addresses.
    pub(crate) fn report_class(
        &self,
        outcome: &mut Outcome,
        draft: &Draft,
        classing: &Classing,
        stored: bool,
    ) -> Result<()> {
        let place = draft.world.place_address(&draft.place(WORK));
        outcome.causes = classing.causes();
        outcome.class = Some(ChangeClass::of(
            &outcome.causes,
            classing.asks().next().is_some(),
        ));
        for (at, (item, ask)) in classing.asks().enumerate() {
            let (subject, name) = (&item.subject, approval_name(draft.number(), at));
            let object = draft.world.address_of(subject).to_string();
            outcome.asks.push(Ask {
                approval: stored.then(|| format!("{place}/{name}")),
                ..self.ask(&classing.roles, ask, object, subject.object.label())
            });
        }
        let mut met = std::collections::HashSet::new();
        for (item, ask) in classing.asks().filter(|(_, ask)| met.insert(&ask.role)) {
            self.warn_if_unread(&classing.roles, &ask.role, &item.subject)?;
        }
        if classing.is_held() && self.workspace.is_none() {
            outcome.status = Status::Proposed;
        }
        Ok(())
    }

    /// Warns if nobody in a role could see what it is asked about. Only the owner can know.
    fn warn_if_unread(&self, roles: &Roles, role: &str, subject: &Revision) -> Result<()> {
        let timeline = self.timeline(subject.namespace)?;
        if timeline.owner != self.node.store.firm {
            return Ok(());
        }
        for member in roles.members(role) {
            let author = match member {
                Party::User(author) => author.clone(),
                Party::Firm(firm) if *firm != timeline.owner => tenon_concept::Author {
                    user: String::new(),
                    firm: *firm,
                },
                _ => return Ok(()),
            };
            let session = self.node.session_for(&author);
            let read = tenon_sync::Right::Read;
            if session.access(&timeline).on(subject).has(read) || session.may(read, subject)? {
                return Ok(());
            }
        }
        self.warn(format!(
            "nobody in the role {role} may read {}, so only a coordinator can answer",
            subject.object.label()
        ));
        Ok(())
    }

    /// How the owner classed a proposal, from the approvals in the commit that it made of it.
    pub(crate) fn as_classed(
        &self,
        timeline: &Timeline,
        mut actual: Outcome,
        expected: Outcome,
    ) -> Result<Outcome> {
        if actual.status == Status::Unchanged || self.deed.is_some() {
            return Ok(actual);
        }
        let at = |commit| self.at(Moment::commit(timeline.id, commit));
        let (before, after) = (at(actual.commit - 1), at(actual.commit));
        let place = Place {
            namespace: timeline.id,
            space: WORK.to_owned(),
        };
        let roles = Roles::of(&after, timeline.id)?;
        actual.causes = expected.causes;
        for change in between(&before, &after, &place)? {
            let new = change.living().filter(|_| change.old().is_none());
            let Some((new, ask)) = new.and_then(|new| Some((new, Approval::read(new)?))) else {
                continue;
            };
            let subject = ask.subject_of(new, &after)?;
            let object = after.address_of(&subject).to_string();
            actual.asks.push(Ask {
                approval: Some(after.address_of(new).to_string()),
                ..self.ask(&roles, &ask, object, subject.object.label())
            });
            actual.causes.extend(ask.causes);
            if ask.proposal.is_some() {
                actual.status = Status::Proposed;
            }
        }
        if actual.status == Status::Proposed {
            actual.changes = expected.changes;
        } else if actual.status == Status::Conflicts {
            actual.causes.push(super::class::CONFLICT.to_owned());
        }
        actual.causes.sort_unstable();
        actual.causes.dedup();
        actual.class = Some(ChangeClass::of(&actual.causes, !actual.asks.is_empty()));
        Ok(actual)
    }
}

impl Approval {
    /// The subject as it is or was last, or else as it is proposed.
    fn subject_of(&self, stored: &Revision, world: &tenon_timeline::Snapshot) -> Result<Revision> {
        let found = self
            .subject
            .map(|one| tenon_concept::World::resolve(world, &one));
        let found = found.transpose()?.flatten().map(|one| (*one).clone());
        let lost = || Error::damaged(format!("{} is about nothing", stored.object.name));
        found.or(self.proposed(stored)?.flatten()).ok_or_else(lost)
    }
}
