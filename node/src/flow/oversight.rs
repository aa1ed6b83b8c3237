//! The paperwork that a write brings with it, in the same commit.

use super::approval::{Proposal, keeping};
use super::class::{Classing, Item};
use super::decision::{end_proposal, revise};
use super::task::{Task, caused_by};
use super::{Approval, ApprovalState, Link, Party, TaskState, living};
use crate::api::conflict_authors;
use crate::report::Reporter;
use crate::session::Session;
use tenon_concept::{
    Address, Error, Form, Hash, Intent, Object, ObjectId, Reference, Result, Revision, Value,
};
use tenon_timeline::{Change, Draft, cbor};

/// The name of the approval at this position among those that a commit asks for.
pub(super) fn approval_name(commit: u32, at: usize) -> String {
    format!("approval-{commit}-{}", at + 1)
}

/// Fills in the very state that a role is asked about.
fn pinned(reporter: &Reporter, item: &Item, ask: &Approval) -> Approval {
    let held = |name: &String| {
        let new = item.change.living()?;
        let mut all = new.object.components.iter();
        all.find(|held| reporter.component_name(new, held) == *name)
    };
    let words = |version: tenon_concept::Version| {
        let label = version.label().filter(|_| version.revision == 0);
        label.unwrap_or_else(|| version.to_string())
    };
    let held: Vec<_> = ask.components.iter().map(held).collect();
    let values: Vec<Option<&Value>> = held.iter().map(|one| Some(&(*one)?.value)).collect();
    let versions = held.iter().map(|one| one.map(|c| words(c.version)));
    Approval {
        subject: Some(item.subject.reference()),
        within: item.subject.object.space.clone(),
        version: words(item.subject.version),
        versions: versions.map(Option::unwrap_or_default).collect(),
        digest: Hash::of(&cbor::encode(&values)),
        ..ask.clone()
    }
}

impl Classing {
    /// Whether the write brings any paperwork.
    pub fn has_paperwork(&self) -> bool {
        self.asks().next().is_some()
            || !(self.lapsing.is_empty() && self.conflicts.is_empty() && self.resolved.is_empty())
    }

    /// Adds the paperwork to the draft, which must see everything. A change that is held leaves it.
    pub fn file(mut self, draft: &mut Draft, changes: &[Change], message: &str) -> Result<()> {
        let (namespace, commit, held) = (draft.namespace(), draft.number(), self.held.take());
        let proposal = held.as_ref().map(|_| ObjectId::random());
        let (reporter, asked) = (Reporter::new(&draft.world), draft.time());
        let approval = |(at, (item, ask)): (usize, (&Item, &Approval))| {
            let proposed = item.change.living().map(|new| &new.object);
            let form =
                proposal.map_or_else(Form::default, |_| keeping(&proposed, proposed.into_iter()));
            let approval = Approval {
                asked,
                commit,
                proposal: proposal.map(|id| Reference::to(namespace, id)),
                ..pinned(&reporter, item, ask)
            };
            let object = approval.object(&approval_name(commit, at), form);
            (ObjectId::random(), object, Intent::Submit)
        };
        let mut puts: Vec<_> = self.asks().enumerate().map(approval).collect();
        drop(reporter);
        if let Some((id, mut work)) = proposal.zip(held) {
            let subjects = changes.iter().filter_map(Change::subject);
            subjects.for_each(|found| draft.revert(found.id));
            let approvals = puts.iter().map(|put| Reference::to(namespace, put.0));
            let approvals = approvals.collect();
            message.clone_into(&mut work.message);
            let object = Proposal { approvals }.object(&format!("proposal-{commit}"), work);
            puts.push((id, object, Intent::Submit));
        } else {
            for (conflict, roles) in &self.conflicts {
                let task = conflict_task(draft, conflict, roles)?;
                puts.push((caused_by(conflict.id), task, Intent::Submit));
            }
            for conflict in &self.resolved {
                Task::close(draft, conflict.id, TaskState::Finished)?;
            }
        }
        self.lapsing.iter().try_for_each(|old| lapse(draft, old))?;
        draft.put_all(puts)
    }
}

fn conflict_task(draft: &Draft, conflict: &Revision, roles: &[String]) -> Result<Object> {
    let text = |name| conflict.object.value(name).and_then(Value::as_text);
    let subject = crate::api::conflict_subject(&draft.world, conflict)?;
    let label = subject.as_ref().map(|found| found.object.label());
    let label = label.or(text("theirs")).unwrap_or_default();
    let what = text("component").map_or(label.to_owned(), |name| format!("{name} of {label}"));
    let mut parties: Vec<Party> = conflict_authors(conflict)
        .into_iter()
        .map(Party::User)
        .collect();
    parties.dedup();
    parties.extend(roles.iter().cloned().map(Party::Role));
    let task = Task {
        description: text("cause").unwrap_or_default().to_owned(),
        inputs: Vec::from_iter(subject.map(|found| Link::Object(found.reference()))),
        cause: Some(conflict.reference()),
        ..Task::opened(draft, format!("Resolve the conflict in {what}"), parties)
    };
    Ok(task.object(
        &format!("resolve-{}", conflict.object.name),
        draft.namespace(),
    ))
}

fn lapse(draft: &mut Draft, stored: &Revision) -> Result<()> {
    // An earlier one of its proposal may have taken it along.
    let found = living(&draft.world, &stored.reference())?;
    let Some(old) = found.as_deref().and_then(Approval::read) else {
        return Ok(());
    };
    let state = ApprovalState::Lapsed;
    revise(
        draft,
        stored,
        &Approval {
            state,
            ..old.clone()
        },
    )?;
    Task::close(draft, stored.id, TaskState::Finished)?;
    if let Some(proposal) = old.proposal
        && end_proposal(draft, &proposal, state)?
    {
        let title = "Make your change again: the model changed while it was held".to_owned();
        let task = Task {
            inputs: Vec::from_iter(old.subject.map(Link::Object)),
            ..Task::opened(draft, title, vec![Party::User(old.author)])
        };
        let object = task.object(&format!("redo-{}", old.commit), draft.namespace());
        draft.put(caused_by(proposal.object), object, Intent::Submit)?;
    }
    Ok(())
}

impl Session<'_> {
    /// Takes paperwork out of an ordinary write. One that is aimed at a record is refused.
    pub(crate) fn spare_paperwork(
        &self,
        draft: &mut Draft,
        changes: &mut Vec<Change>,
        address: &Address,
    ) -> Result<()> {
        let is_paperwork = |change: &mut Change| {
            let mut sides = change.before.iter().chain(&change.after);
            sides.any(|side| side.object.is_paperwork())
        };
        let spared: Vec<Change> = changes.extract_if(.., is_paperwork).collect();
        for found in spared.iter().filter_map(Change::subject) {
            if address.object.is_some() {
                return Err(Error::refused(format!(
                    "{} is a task or an approval, and changes only by its own transitions",
                    draft.world.address_of(found)
                ))
                .hint("see `tenon task --help` and `tenon approval --help`"));
            }
            draft.revert(found.id);
            self.warn("tasks, comments and approvals are left as they are");
        }
        Ok(())
    }
}
