//! An approval: one role's word on one object's change. A proposal: a change that is held for some.

use super::field::{record, worded};
use super::{Action, Actor, ChangeClass, Seal, WORK, living, word};
use crate::session::Session;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::limits::{MAX_ROUNDS, STALLED_AFTER};
use tenon_concept::{
    Author, Component, Error, Form, Hash, Object, ObjectId, Reference, Result, Revision, Time,
    World,
};
use tenon_timeline::{Edit, Moment, Purpose, Signable, Snapshot, Work, cbor};

pub(crate) const APPROVAL: &str = "Approval";
const PROPOSAL: &str = "Proposal";

/// Where an approval stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ApprovalState {
    /// The role has been asked, and has not answered.
    #[default]
    Open,
    /// It was approved, and the values are still those.
    Approved,
    /// It was rejected, and the values are still those.
    Rejected,
    /// The values have changed since.
    Lapsed,
    /// The change was held, and will not land.
    Withdrawn,
}

worded!(ApprovalState);

record! {
    struct Approval {
        subject: Option<Reference>,
        /// The subject's sub-namespace, whose readers may see a subject that is not stored yet.
        within: String,
        role: String,
        state: ApprovalState,
        class: ChangeClass,
        causes: Vec<String>,
        /// The role's part of the change.
        components: Vec<String>,
        /// The subject's version, that of each of the components, and a hash of their values.
        version: String,
        versions: Vec<String>,
        digest: Hash,
        author: Author,
        asked: Time,
        /// The commit that asks, and the one whose state the change is measured from.
        commit: u32,
        since: u32,
        /// One more than the rejections that led to it.
        round: u32,
        /// The change, for as long as it has not landed.
        proposal: Option<Reference>,
        /// Whether the proposal waits for this approval.
        hold: bool,
        verdict: Option<Seal<Verdict>>,
    }
}

/// The very state that a verdict is about.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Exact {
    pub approval: Reference,
    subject: Option<Reference>,
    role: String,
    version: String,
    components: Vec<(String, String)>,
    digest: Hash,
}

/// What an approver's firm signs.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Verdict {
    pub about: Exact,
    pub approves: bool,
    pub by: Author,
    /// Whether a coordinator gives it on the role's behalf.
    pub stands_in: bool,
    pub time: Time,
    pub reason: String,
    /// The values that a rejection proposes instead.
    pub counter: Vec<Component>,
}

impl Signable for Verdict {
    const DOMAIN: &'static str = "tenon verdict";
}

impl Approval {
    pub fn read(found: &Revision) -> Option<Self> {
        Self::load(found, APPROVAL)
    }

    /// `form` holds the subject as it was proposed, if it was held.
    pub(super) fn object(&self, name: &str, form: Form) -> Object {
        Object {
            form,
            ..self.store(APPROVAL, WORK, name)
        }
    }

    /// The subject as it was proposed, if the change was held; nothing within if it was deleted.
    pub fn proposed(&self, stored: &Revision) -> Result<Option<Option<Revision>>> {
        let (bytes, id) = (&stored.object.form.bytes, self.subject.map(|s| s.object));
        let loose = |object| Revision::loose(stored.namespace, id.unwrap_or_default(), object);
        match bytes.is_empty() {
            true => Ok(None),
            false => Ok(Some(cbor::decode::<Option<Object>>(bytes)?.map(loose))),
        }
    }

    /// The subject before and after the change that is asked about.
    pub fn sides(&self, stored: &Revision, sight: &Session) -> Result<[Option<Revision>; 2]> {
        let at = |commit| -> Result<Option<Revision>> {
            let world = sight.at(Moment::commit(stored.namespace, commit));
            let found = self.subject.map(|subject| living(&world, &subject));
            Ok(found.transpose()?.flatten().map(|one| (*one).clone()))
        };
        let after = self.proposed(stored)?.map_or_else(|| at(self.commit), Ok)?;
        Ok([at(self.since)?, after])
    }

    pub fn exact(&self, approval: Reference) -> Exact {
        let versions = self.versions.iter().cloned();
        Exact {
            approval,
            subject: self.subject,
            role: self.role.clone(),
            version: self.version.clone(),
            components: self.components.iter().cloned().zip(versions).collect(),
            digest: self.digest,
        }
    }

    /// The verdict, if its giver's firm signed it for this very approval.
    pub fn signed_verdict(&self, approval: Reference) -> Option<Verdict> {
        let (signer, verdict) = self.verdict.as_ref()?.open().ok()?;
        (signer.firm == verdict.by.firm && verdict.about == self.exact(approval)).then_some(verdict)
    }

    pub fn is_settled(&self) -> bool {
        !matches!(self.state, ApprovalState::Open | ApprovalState::Rejected)
    }

    /// Whether it speaks of values that the model or a proposal still has.
    pub fn stands(&self) -> bool {
        !matches!(self.state, ApprovalState::Lapsed | ApprovalState::Withdrawn)
    }

    /// From when on the coordinator is to see it.
    pub fn stalls(&self) -> Option<Time> {
        let rejected = u32::from(self.state == ApprovalState::Rejected);
        match self.round + rejected > MAX_ROUNDS {
            _ if self.is_settled() => None,
            true => Some(self.asked),
            false => Some(self.asked.after(STALLED_AFTER)),
        }
    }

    /// The task that its rejection opens.
    pub fn task(approval: ObjectId) -> ObjectId {
        super::task::caused_by(approval)
    }

    /// Refuses an action, unless the approval's state and the user allow it.
    pub fn allow(&self, action: Action, actor: &Actor) -> Result<()> {
        use ApprovalState::{Lapsed, Open, Rejected};
        let (who, role, state) = (&actor.name, &self.role, word(&self.state));
        let is_author = actor.author == self.author;
        let ended = || match self.state {
            Lapsed => Error::invalid("it has lapsed, since the values have changed again")
                .hint("`tenon task` lists what waits for you now"),
            _ => Error::invalid(format!("it is {state} already"))
                .hint("a new change to the values asks again"),
        };
        // A rejection can be taken back, unless it has ended a proposal.
        let undecided = self.state == Open
            || (self.state == Rejected && self.proposal.is_none() && action != Action::Reject);
        match action {
            Action::Approve | Action::Reject if is_author => Err(Error::refused(format!(
                "{who} was not asked: nobody answers for their own change"
            ))
            .hint(format!("wait for {role}"))),
            Action::Approve | Action::Reject if !actor.roles.has(role, &actor.author) => Err(
                Error::refused(format!("{who} was not asked: the role {role} was")).hint(
                    match actor.coordinates() {
                        true => format!("answer on its behalf with --for {role}"),
                        false => "see its members with `tenon role list`".to_owned(),
                    },
                ),
            ),
            Action::StandIn if !actor.coordinates() => Err(Error::refused(format!(
                "{who} is no coordinator, and so cannot answer for {role}"
            ))
            .hint("see `tenon role list`")),
            Action::Approve | Action::Reject | Action::StandIn => {
                undecided.then_some(()).ok_or_else(ended)
            }
            Action::Withdraw if !is_author && !actor.coordinates() => Err(Error::refused(format!(
                "{who} is neither the change's author nor a coordinator"
            ))
            .hint("ask either to withdraw it")),
            Action::Withdraw if self.proposal.is_none() => {
                Err(Error::invalid("its change has landed").hint("undo it with `tenon restore`"))
            }
            Action::Withdraw => self.stands().then_some(()).ok_or_else(ended),
            Action::Comment if is_author || actor.takes_part() => Ok(()),
            Action::Comment => Err(actor.outsider()),
            _ => Err(Error::invalid(format!(
                "an approval takes no {}",
                word(&action)
            ))),
        }
    }
}

record! {
    /// Its form holds the change.
    struct Proposal {
        approvals: Vec<Reference>,
    }
}

/// A held change's author, time, message, base commit and edits.
type Held = (Author, Time, String, u32, Vec<Edit>);

/// A form that holds this value, and keeps the blobs of these objects.
pub(super) fn keeping<'a>(value: &impl Serialize, all: impl Iterator<Item = &'a Object>) -> Form {
    let mut blobs: Vec<Hash> = all.flat_map(Object::blobs).collect();
    blobs.sort_unstable();
    blobs.dedup();
    Form::new(&cbor::encode(value), blobs)
}

impl Proposal {
    pub fn read(found: &Revision) -> Option<Self> {
        Self::load(found, PROPOSAL)
    }

    pub fn object(&self, name: &str, work: Work) -> Object {
        let base = work.purpose.base;
        let held: Held = (work.author, work.time, work.message, base, work.edits);
        let objects = held.4.iter().filter_map(|edit| edit.object.as_ref());
        Object {
            form: keeping(&held, objects),
            ..self.store(PROPOSAL, WORK, name)
        }
    }
}

/// The change that a proposal holds or held, if the world shows the proposal.
pub(crate) fn held_work(world: &Snapshot, proposal: &Reference) -> Result<Option<Work>> {
    let (Some(_), Some(standing)) = (
        world.resolve(proposal)?,
        world.standing(proposal.namespace)?,
    ) else {
        return Ok(None);
    };
    let timeline = &standing.timeline;
    let Some(entry) = timeline.find(proposal.object, standing.commit, |one| !one.deleted)? else {
        return Ok(None);
    };
    let (author, time, message, base, edits): Held =
        cbor::decode(&timeline.load(&entry)?.object.form.bytes)?;
    Ok(Some(Work {
        purpose: Purpose {
            namespace: proposal.namespace,
            base,
            ..Purpose::default()
        },
        author,
        time,
        message,
        edits,
        ..Work::default()
    }))
}
