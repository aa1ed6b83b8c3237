//! The calls for rules, approvals, tasks, workflows and coordination points.

mod answer;
mod approval;
mod comment;
mod point;
mod point_fixing;
mod point_report;
mod responsibility;
mod task;
mod transition;
mod work_list;
mod workflow;

pub use crate::flow::{Act, Action, ApprovalState, TaskState};
pub use answer::*;
pub use approval::*;
pub use comment::*;
pub use point::*;
pub use point_fixing::*;
pub use point_report::*;
pub use responsibility::*;
pub use task::*;
pub use transition::*;
pub use work_list::*;
pub use workflow::*;

use crate::flow::WORK;
use crate::locate::{kept_in, present};
use crate::session::Session;
use std::sync::Arc;
use tenon_concept::{Address, Error, NamespaceId, Place, Result, Revision};
use tenon_timeline::Sight;

impl Session<'_> {
    /// The namespace that an address lies in, once its owner has been asked.
    fn namespace_of(&self, address: &Address, cached: bool) -> Result<NamespaceId> {
        self.consult(std::slice::from_ref(address), cached)?;
        Ok(self.now().place(address)?.namespace)
    }

    /// One namespace; or with none, all that the user may read. Their owners are asked first.
    fn namespaces(&self, named: Option<&str>, cached: bool) -> Result<Vec<NamespaceId>> {
        if let Some(text) = named {
            return Ok(vec![self.namespace_of(&present(text)?, cached)?]);
        }
        let all = || self.timelines().into_iter().map(|timeline| timeline.id);
        self.consult(&all().map(|id| self.name(id)).collect::<Vec<_>>(), cached)?;
        Ok(all().collect())
    }

    /// The paperwork with this address, or with this name if only one namespace has it.
    fn paperwork(&self, text: &str, cached: bool) -> Result<Arc<Revision>> {
        if text.contains('/') {
            let (address, _) = kept_in(WORK, "task or an approval", text)?;
            return Ok(self.read(&address.to_string(), cached)?.living()?.clone());
        }
        let (namespaces, world, mut all) = (self.namespaces(None, cached)?, self.now(), Vec::new());
        for namespace in namespaces {
            let space = WORK.to_owned();
            let found = world.named(&Place { namespace, space }, text)?;
            all.extend(found.filter(|one| !one.deleted));
        }
        match &all[..] {
            [only] => Ok(only.clone()),
            [] => Err(
                Error::not_found(format!("nothing that you may read is named {text}"))
                    .hint("see `tenon task`"),
            ),
            [first, ..] => Err(
                Error::invalid(format!("several namespaces have a {text}")).hint(format!(
                    "give its address, such as {}",
                    world.address_of(first)
                )),
            ),
        }
    }
}
