//! Who answers for what: rules, approvals, tasks, workflows and coordination points.
//!
//! Roles and rules are ordinary objects that need `manage`. The rest is paperwork, which changes
//! only by a [`Deed`] that the namespace's owner checks, or along with the change that it is about.

mod approval;
mod board;
mod class;
mod decision;
mod deed;
mod field;
mod outcome;
mod oversight;
mod party;
mod plan;
mod planning;
mod point;
mod rule;
mod seal;
mod task;
mod template;
mod touch;
mod trouble;

pub use approval::ApprovalState;
pub(crate) use approval::{APPROVAL, Approval, Verdict, held_work};
pub(crate) use board::{Listed, Row, open_rows};
pub(crate) use class::Classing;
pub use class::{Ask, ChangeClass};
pub use deed::Act;
pub(crate) use deed::{Comment, Deed};
pub(crate) use field::word;
pub use party::Action;
pub(crate) use party::{Actor, Party, ROLE, ROLES, Role, Roles};
pub(crate) use planning::Amendment;
pub(crate) use point::{FoundClash, POINT, PinnedPart, Point, SignOff, Statement};
pub(crate) use rule::{RULE, RULES, Rule};
pub(crate) use seal::Seal;
pub use task::TaskState;
pub(crate) use task::{Link, Step, TASK, Task, WORKFLOW};
pub(crate) use template::{Brief, Template};
pub(crate) use touch::is_touched;

use crate::project::is_record;
use std::sync::Arc;
use tenon_concept::{NamespaceId, Object, Reference, Result, Revision, World};
use tenon_timeline::Snapshot;

/// The sub-namespace that paperwork is kept in.
pub(crate) const WORK: &str = "work";

/// Whether an object says who answers for what.
pub(crate) fn is_governing(object: &Object) -> bool {
    is_record(object, ROLE) || is_record(object, RULE)
}

/// Whether a built-in concept's individuals are made only by calls of their own, so that a table
/// which is given its name means another.
pub(crate) fn is_reserved(concept: &Reference) -> bool {
    let mut names = tenon_concept::PAPERWORK.iter().chain(&[ROLE, RULE]);
    names.any(|name| Reference::builtin(tenon_concept::core().name, name) == concept.logical())
}

/// The living individuals of a built-in concept in one namespace, oldest first.
pub(crate) fn records(
    world: &Snapshot,
    namespace: NamespaceId,
    concept: &str,
) -> Result<Vec<Arc<Revision>>> {
    let target = Reference::builtin(tenon_concept::core().name, concept);
    let mut found = world.referrers_in(namespace, &target)?;
    found.retain(|one| is_record(&one.object, concept));
    found.sort_by(|a, b| (a.commit, &a.object.name).cmp(&(b.commit, &b.object.name)));
    Ok(found)
}

/// The object that a reference leads to, unless it is deleted or hidden.
pub(crate) fn living(world: &Snapshot, reference: &Reference) -> Result<Option<Arc<Revision>>> {
    Ok(world.resolve(reference)?.filter(|found| !found.deleted))
}

/// Whether a revision is work that waits in the outbox.
pub(crate) fn is_pending(world: &Snapshot, revision: &Revision) -> Result<bool> {
    let standing = world.standing(revision.namespace)?;
    Ok(standing.is_some_and(|standing| revision.commit > standing.commit))
}
