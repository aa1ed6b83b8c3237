//! Checking objects out into a workspace.

use super::Call;
use super::deadline::deadline;
use crate::locate::Located;
use crate::session::Session;
use crate::work::Claim;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::limits::LOCK_LIFE;
use tenon_concept::{Error, Result};
use tenon_sync::Right;
use tenon_timeline::{Branching, Scope};

use super::Workspace;

/// Take objects into the workspace that -w names, for long work. Others see that you hold them
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Checkout {
    /// Objects or sub-namespaces, all in one namespace, now or as they were at one commit
    #[arg(required = true, value_name = "ADDRESS")]
    pub addresses: Vec<String>,
    /// Only the individuals that match this query
    #[arg(long = "where", value_name = "QUERY")]
    #[serde(rename = "where")]
    pub query: Option<String>,
    /// Let nobody else change them
    #[arg(long)]
    pub lock: bool,
    /// When the lock ends: a span or a time [default: 1d]
    #[arg(long, requires = "lock", value_name = "WHEN")]
    pub until: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// The scopes that addresses name, which must lie in one namespace.
fn scopes(session: &Session, all: &[Located], query: Option<&str>) -> Result<Vec<Scope>> {
    let mut scopes = Vec::new();
    for found in all {
        if found.place.namespace != all[0].place.namespace {
            return Err(Error::invalid(format!(
                "{} and {} are in two namespaces, and a workspace is on one",
                all[0].address, found.address
            ))
            .hint("use a workspace for each"));
        }
        let access = session.access(&found.timeline);
        let objects = match (query, &found.object) {
            (Some(_), _) if found.world.parts(&found.place).is_some() => {
                return Err(Error::invalid(format!(
                    "{} is a project, and a workspace is on one namespace",
                    found.address
                ))
                .hint("check out from one of its parts"));
            }
            (Some(query), only) => {
                let mut matching = crate::select::select(&found.world, &found.place, query)?;
                matching.retain(|one| only.as_ref().is_none_or(|only| only.id == one.id));
                matching
            }
            (None, None) if access.on_space(&found.place.space).has(Right::Edit) => {
                scopes.push(found.scope());
                continue;
            }
            _ => found.objects()?,
        };
        let count = scopes.len();
        scopes.extend(
            objects
                .iter()
                .filter(|one| access.on(one).has(Right::Edit))
                .map(|one| Scope::Object(one.id)),
        );
        match (objects.is_empty() && query.is_some(), scopes.len() == count) {
            (true, _) => {
                return Err(Error::not_found(format!(
                    "nothing in {} matches the query",
                    found.address
                ))
                .hint("try it with `tenon query`"));
            }
            (_, true) => return Err(session.refusal(Right::Edit, &found.address)),
            _ => {}
        }
    }
    Ok(scopes)
}

impl Call for Checkout {
    type Reply = Workspace;
    const MAKES_WORKSPACE: bool = true;

    fn run(self, session: &Session) -> Result<Workspace> {
        let name = session.workspace.clone().ok_or_else(|| {
            Error::invalid("a checkout needs a workspace").hint("name one with -w NAME")
        })?;
        let writer = session.workspace_writer();
        let _writing = writer.lock();
        let all: Vec<Located> = self
            .addresses
            .iter()
            .map(|text| session.read(text, false))
            .collect::<Result<_>>()?;
        let parent = &all
            .first()
            .ok_or_else(|| {
                Error::invalid("there is nothing to check out")
                    .hint("name an object or a namespace")
            })?
            .timeline;
        let (taken, old, now) = (
            scopes(session, &all, self.query.as_deref())?,
            session.branch().ok(),
            session.node.now(),
        );
        let (base, past) = (
            all[0].commit()?,
            all.iter().any(|one| one.address.at.is_some()),
        );
        let busy = old.as_ref().is_some_and(|old| !old.is_idle());
        let logged = |one: &Located| !matches!(one.world.moment, tenon_timeline::Moment::Branch(_));
        if past
            && (busy
                || !all
                    .iter()
                    .all(|one| logged(one) && one.commit().ok() == Some(base)))
        {
            return Err(Error::invalid(
                "an earlier state is checked out into a new workspace, and all from one commit",
            )
            .hint("choose another name, or leave out the @"));
        }
        let base = if past { base } else { parent.head() };
        let fresh = Branching {
            name: name.clone(),
            user: session.user.name.clone(),
            parent: parent.id,
            base,
            origin: base,
            ..Branching::default()
        };
        let mut is = match &old {
            None => session.check_branch_name(&name, parent).map(|()| fresh)?,
            Some(old) if old.is_idle() => fresh,
            Some(old) if old.is.variant || old.is.parent != parent.id => {
                return Err(Error::invalid(format!(
                    "{name} is a variant, or a workspace on another namespace"
                ))
                .hint("choose another name"));
            }
            Some(old) => old.is.clone(),
        };
        is.held.extend(taken.iter().cloned());
        is.held.sort();
        is.held.dedup();
        let until = self
            .until
            .map_or(Ok(now.after(LOCK_LIFE)), |text| deadline(&text, now))?;
        let id = match &old {
            Some(old) => old.log.id,
            None => session.revise_branch(
                None,
                Branching {
                    held: Vec::new(),
                    ..is.clone()
                },
                Vec::new(),
                "",
            )?,
        };
        let lock = self
            .lock
            .then(|| (taken.clone(), until.since(now).as_secs()));
        if let Err(error) = session.claim(Claim {
            lock,
            ..Claim::of(id, &is)
        }) {
            return old
                .map_or_else(|| session.node.store.discard(id), |_| Ok(()))
                .and(Err(error));
        }
        session.revise_branch(
            session.node.store.get(id).as_deref(),
            is,
            Vec::new(),
            "Check out",
        )?;
        session.heed_holds(parent, &taken, Some(id), false)?;
        let branch = session.branch()?;
        session.warn_if_moved(&branch)?;
        session.describe_branch(&branch)
    }
}
