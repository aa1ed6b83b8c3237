//! Checking that the store is sound.

use super::Call;
use super::status::forks;
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, Result};

/// Check every stored byte against its checksum, hash chain and signature
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Verify {
    /// Make the index anew where it disagrees with the logs
    #[arg(long)]
    pub rebuild: bool,
    /// Also fetch damaged or lost commits back from partners and mirrors
    #[arg(long)]
    pub repair: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// What a sound store holds.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Verified {
    /// The namespaces, own and partners'.
    pub namespaces: usize,
    /// Their commits.
    pub commits: u64,
    /// The bytes that were checked.
    pub bytes: u64,
}

impl Call for Verify {
    type Reply = Verified;
    fn run(self, session: &Session) -> Result<Verified> {
        session.require_admin("verify the store")?;
        let node = session.node;
        if self.repair {
            session.repair()?;
        }
        let audit = node.store.verify(self.rebuild)?;
        for name in &audit.aside {
            session.warn(format!(
                "logs/{name} is a log that was set aside; it is no part of the record"
            ));
        }
        node.store
            .torn()?
            .into_iter()
            .for_each(|words| session.warn(words));
        let mut problems = audit.problems;
        problems.extend(session.audit_home(self.repair)?);
        problems.extend(crate::count_records(&node.store).err());
        problems.extend(node.arrears(None)?);
        for mending in node.store.records::<crate::repair::Mending>()? {
            let again = "run `tenon verify --repair` when its owner or a mirror is serving";
            problems.extend(
                node.gap(&mending)
                    .map(|gap| Error::damaged(gap).hint(again)),
            );
        }
        problems.extend(forks(session)?.into_iter().map(|fork| {
            Error::damaged(fork)
                .hint("both commits are kept as evidence; tell the namespace's owner")
        }));
        let messages: indexmap::IndexSet<&str> = problems
            .iter()
            .map(|problem| problem.message.as_str())
            .collect();
        let messages = Vec::from_iter(messages);
        match problems.first() {
            Some(first) => Err(Error::damaged(messages.join("\n")).hint(
                first
                    .hint
                    .as_deref()
                    .unwrap_or("put the home back from a backup"),
            )),
            None => Ok(Verified {
                namespaces: audit.namespaces,
                commits: audit.commits,
                bytes: audit.bytes,
            }),
        }
    }
}
