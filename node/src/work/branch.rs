//! The workspaces and variants that a user may see, and writing into one.

use super::Claim;
use crate::session::Session;
use std::collections::HashMap;
use std::sync::Arc;
use tenon_concept::{Error, NamespaceId, Result};
use tenon_sync::Right;
use tenon_timeline::{Branching, Edit, Moment, Pending, Scope, Sight, Timeline, Work};

#[derive(Clone)]
pub struct Branch {
    pub log: Arc<Timeline>,
    pub is: Branching,
    /// Its name here: a partner's variant is `firm:name`.
    pub name: String,
}

impl Branch {
    /// A workspace that holds nothing has no edits, and follows its namespace.
    pub fn is_idle(&self) -> bool {
        !self.is.variant && self.is.held.is_empty()
    }

    pub fn moment(&self) -> Moment {
        Moment::Branch(self.log.id)
    }
}

impl Session<'_> {
    /// The user's workspaces, and the variants of namespaces that they read whole.
    pub(crate) fn branches(&self) -> Vec<Branch> {
        let (store, policy) = (&self.node.store, self.policy());
        let open = |log: Arc<Timeline>| {
            let (is, own) = (log.branching().ok()?, log.owner == store.firm);
            let reads_parent = || {
                store
                    .get(is.parent)
                    .is_some_and(|parent| self.access(&parent).on_space("").has(Right::Read))
            };
            let visible = if is.variant {
                reads_parent() && (own || !self.access(&log).is_none())
            } else {
                own && is.user == self.user.name
            };
            let name = if own {
                is.name.clone()
            } else {
                format!("{}:{}", policy.firm_name(log.owner), is.name)
            };
            visible.then_some(Branch { log, is, name })
        };
        let mut all: Vec<Branch> = store
            .logs()
            .into_iter()
            .filter(|log| log.is_branch() && self.partner.is_none())
            .filter_map(open)
            .collect();
        all.sort_by(|a, b| {
            (a.log.owner != store.firm, &a.name).cmp(&(b.log.owner != store.firm, &b.name))
        });
        all
    }

    pub(crate) fn branch_named(&self, name: &str) -> Result<Branch> {
        let all = self.branches();
        all.iter()
            .find(|branch| branch.name == name)
            .cloned()
            .ok_or_else(|| {
                Error::not_found(format!("you have no workspace or variant {name}"))
                    .hint(format!("make one with `tenon checkout ADDRESS -w {name}`"))
                    .suggest(name, all.iter().map(|branch| &branch.name))
            })
    }

    /// The lock of the branch that `-w` names. Take it before reading that branch to change it.
    pub(crate) fn workspace_writer(&self) -> Arc<parking_lot::Mutex<()>> {
        self.node
            .branch_writer(self.workspace.as_deref().unwrap_or_default())
    }

    /// The branch that `-w` names.
    pub(crate) fn branch(&self) -> Result<Branch> {
        let missing = || {
            Error::invalid("no workspace is named").hint("pass -w NAME; `tenon status` lists yours")
        };
        self.branch_named(self.workspace.as_deref().ok_or_else(missing)?)
    }

    /// The branch that stands for a namespace in `namespace@name`: the user's own, else a partner's.
    pub(crate) fn branch_of(&self, namespace: NamespaceId, name: &str) -> Option<Branch> {
        self.branches().into_iter().find(|branch| {
            branch.is.parent == namespace && (branch.is.name == name || branch.name == name)
        })
    }

    /// Refuses a name that would not tell a new branch from another, or from a label.
    pub(crate) fn check_branch_name(&self, name: &str, parent: &Timeline) -> Result<()> {
        tenon_concept::check_word("workspace or variant", name)?;
        let labelled = self.access(parent).on_space("").has(Right::Read)
            && parent.labels()?.iter().any(|label| label.name == name);
        match labelled
            || self.branch_named(name).is_ok()
            || !matches!(name.parse(), Ok(tenon_concept::At::Label(_)))
        {
            true => Err(Error::invalid(format!(
                "the name {name} is taken, or reads as a commit or a time"
            ))
            .hint("choose another")),
            false => Ok(()),
        }
    }

    pub(crate) fn pending_work(
        &self,
        timeline: &Timeline,
        branch: Option<NamespaceId>,
    ) -> Result<Pending> {
        let mut pending = Pending::default();
        let branch = branch
            .and_then(|id| self.node.store.get(id))
            .map(|log| log.branching().map(|is| (log, is)))
            .transpose()?;
        let branch = branch
            .filter(|(_, is)| is.parent == timeline.id && (is.variant || !is.held.is_empty()));
        pending.base = branch.as_ref().map(|(_, is)| is.base);
        if timeline.owner != self.node.store.firm
            && !branch.as_ref().is_some_and(|(_, is)| is.variant)
        {
            pending.works = self.queued_work(timeline, pending.base.unwrap_or(timeline.head()))?;
        }
        pending.works.extend(
            branch
                .map(|(log, _)| log.work().map(Arc::new))
                .transpose()?,
        );
        Ok(pending)
    }

    pub(crate) fn require_writable(&self, branch: &Branch) -> Result<()> {
        let (parent, name) = (self.timeline(branch.is.parent)?, &branch.name);
        if let Some(ended) = &branch.is.ended {
            return Err(Error::invalid(format!("the variant {name} is {ended}"))
                .hint("start another with `tenon variant new`"));
        }
        let colleague = || {
            self.granted(&parent, self.node.now())
                .on_space("")
                .has(Right::Edit)
                || self.user.admin
        };
        match branch.log.owner == self.node.store.firm
            && (branch.is.user == self.user.name || colleague())
        {
            true => Ok(()),
            false => Err(Error::refused(format!(
                "{} may not change the variant {name}",
                self.user.name
            ))
            .hint("start one of your own with `tenon variant new`")),
        }
    }

    /// Adds work to a branch. A workspace checks out what it edits and did not hold.
    pub(crate) fn add_to_branch(
        &self,
        branch: &Branch,
        mut work: Work,
        touched: Vec<Scope>,
    ) -> Result<()> {
        let mut earlier: HashMap<_, _> = branch
            .log
            .work()?
            .edits
            .into_iter()
            .map(|edit| (edit.id, edit))
            .collect();
        let compose = |edit: Edit| match earlier.remove(&edit.id) {
            Some(first) => first.then(edit),
            None => edit,
        };
        work.edits = work.edits.into_iter().map(compose).collect();
        let mut is = Branching {
            base: work.purpose.base,
            ..branch.is.clone()
        };
        let grows = !is.variant && !touched.is_empty();
        is.held.extend(touched.into_iter().filter(|_| grows));
        self.node
            .store
            .commit_branch(Some(&branch.log), is.clone(), work)?;
        self.node.stir();
        if grows {
            self.claim(Claim::of(branch.log.id, &is))
        } else {
            Ok(())
        }
    }

    /// Stores what a branch now is, with edits that replace its earlier ones of those objects.
    pub(crate) fn revise_branch(
        &self,
        log: Option<&Timeline>,
        is: Branching,
        edits: Vec<Edit>,
        message: &str,
    ) -> Result<NamespaceId> {
        let work = Work {
            author: self.author(),
            time: self.node.now(),
            message: message.to_owned(),
            edits,
            ..Work::default()
        };
        let id = self.node.store.commit_branch(log, is, work)?;
        self.node.stir();
        Ok(id)
    }

    /// The address of a branch's namespace.
    pub(crate) fn parent_address(&self, branch: &Branch) -> tenon_concept::Address {
        self.name(branch.is.parent)
    }
}
