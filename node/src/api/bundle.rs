//! Bundles: writing one for a partner, and reading a partner's.

use super::{Call, Exported, File};
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Context, Error, Result};
use tenon_sync::{Bundle, Host, Ticket};

/// Write a signed file with all that a sync would send a partner
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct BundleWrite {
    /// The partner, or a ticket with which to join it
    pub firm: String,
    /// Send everything from the start, and also what is held here of the partner's own namespaces
    #[arg(long)]
    pub all: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for BundleWrite {
    type Reply = Exported;
    fn run(self, session: &Session) -> Result<Exported> {
        session.require_admin("write a bundle")?;
        let (node, policy) = (session.node, session.policy());
        let ticket = self
            .firm
            .to_lowercase()
            .contains("tenon1-")
            .then(|| self.firm.parse::<Ticket>());
        let (bundle, objects) = match ticket.transpose()? {
            Some(Ticket { key, secret, .. }) => {
                match policy.partners.values().find(|one| one.card.key == key) {
                    Some(known) => node.pack(&known.card, Some(secret), self.all)?,
                    None => (node.empty_bundle(key, Some(secret)), 0),
                }
            }
            None => node.pack(
                &super::partner::partner(session, &self.firm)?.card,
                None,
                self.all,
            )?,
        };
        let file = File {
            name: format!("{}.bundle", bundle.from.contact.name),
            bytes: bundle.seal(&node.store.key),
        };
        Ok(Exported { file, objects })
    }
}

/// Check a partner's bundle and take it in, as a sync would
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct BundleRead {
    /// The bundle.
    #[arg(skip)]
    pub file: File,
    /// Start to take what its sender shares, and give that firm this name here
    #[arg(long = "as", value_name = "FIRM")]
    #[serde(rename = "as")]
    pub name: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// What a bundle brought.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Unbundled {
    /// Its sender's name here, or the start of its id.
    pub firm: String,
    /// How many commits are new here, those made from its proposals included.
    pub commits: u64,
}

impl Call for BundleRead {
    type Reply = Unbundled;
    fn run(self, session: &Session) -> Result<Unbundled> {
        session.require_admin("read a bundle")?;
        let (node, bundle) = (
            session.node,
            Bundle::open(&self.file.bytes).at(|| &self.file.name)?,
        );
        node.admit_bundle(&bundle)?;
        let sender = bundle.from.clone();
        if let Some(secret) = &bundle.secret {
            node.redeem(&sender, secret)?;
        }
        if self.name.is_some() {
            node.adopt(&sender, self.name, false)?;
        }
        let accept = format!(
            "it is from the firm {}, which calls itself {}; to take what that shares, pass --as NAME",
            sender.firm, sender.contact.name
        );
        let unheld = |id: &_| node.store.get(*id).is_none();
        match session.policy().partners.get(&sender.firm) {
            None => return Err(Error::invalid("this bundle is from no partner").hint(accept)),
            Some(partner) if !partner.followed && bundle.offered.iter().any(unheld) => {
                session.warn(accept)
            }
            Some(_) => {}
        }
        let count = || -> u64 {
            node.store
                .logs()
                .iter()
                .map(|log| u64::from(log.head()))
                .sum()
        };
        let before = count();
        node.unpack(bundle)?
            .into_iter()
            .next()
            .map_or(Ok(()), Err)?;
        Ok(Unbundled {
            firm: session.policy().firm_name(sender.firm),
            commits: count().saturating_sub(before),
        })
    }
}
