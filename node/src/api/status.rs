//! The node as a whole: who it is, how it stands, and whether its store is sound.

use super::Call;
use crate::peers::Fork;
use crate::session::Session;
use crate::work::State;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, Result, Time};
use tenon_sync::network;
use tenon_timeline::{Card, Reach, Sight};

/// Print the firm's name and id
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Id {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// Who a node is.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Identity {
    /// The firm's name.
    pub name: String,
    /// The firm's permanent id.
    pub id: String,
    /// The libp2p id of its present key.
    pub peer: String,
    /// Where partners are told to find it.
    pub addresses: Vec<String>,
}

impl Identity {
    pub(crate) fn of(card: &Card) -> Self {
        let peer = network::peer_id(&card.key.0).unwrap_or_default();
        Self {
            name: card.contact.name.clone(),
            id: card.firm.to_string(),
            peer,
            addresses: card.contact.addresses.clone(),
        }
    }
}

impl Call for Id {
    type Reply = Identity;
    fn run(self, session: &Session) -> Result<Identity> {
        Ok(Identity::of(&session.node.own_card()))
    }
}

/// Show the node's namespaces and partners, and how fresh each copy is
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct GetStatus {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A partner.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Peer {
    /// Its name here, or the start of its id.
    pub name: String,
    /// Its permanent id.
    pub id: String,
    /// What it calls itself.
    pub calls_itself: String,
    /// Whether this node takes what it shares.
    pub followed: bool,
    /// Whether a link to it is open.
    pub connected: bool,
    /// Where it listens.
    pub addresses: Vec<String>,
}

/// A namespace that is held here.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Namespace {
    /// Its address.
    pub address: String,
    /// Its permanent id.
    pub id: String,
    /// Its last commit.
    pub commit: u32,
    /// When that was made.
    pub time: Time,
    /// Whether the caller reads all of it.
    pub whole: bool,
    /// The rights that the caller has on some or all of it.
    pub rights: Vec<String>,
    /// For a partner's: seconds since the copy was last level with its source.
    pub age: Option<f64>,
}

/// How a node stands.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Standing {
    /// Who it is.
    #[serde(flatten)]
    pub identity: Identity,
    /// The caller.
    pub user: String,
    /// Whether it answers peers.
    pub serving: bool,
    /// Its partners.
    pub peers: Vec<Peer>,
    /// The namespaces of which the caller may read something.
    pub namespaces: Vec<Namespace>,
    /// How many of the caller's commits wait for an owner.
    pub outbox: usize,
    /// The caller's workspaces that hold something.
    pub workspaces: Vec<super::Workspace>,
    /// Who has what checked out.
    pub holds: Vec<super::Holding>,
    /// What needs a person: logs that exist in two forms, or are damaged.
    pub alerts: Vec<String>,
}

fn forks(session: &Session) -> Result<Vec<String>> {
    let visible = session.timelines();
    let mut forks = Fork::standing(&session.node.store)?;
    forks.retain(|fork| visible.iter().any(|timeline| timeline.id == fork.namespace));
    Ok(forks
        .iter()
        .map(|fork| {
            fork.words(
                &session.name(fork.namespace).to_string(),
                &session.policy().firm_name(fork.shown_by),
            )
        })
        .collect())
}

impl Call for GetStatus {
    type Reply = Standing;
    fn run(self, session: &Session) -> Result<Standing> {
        let (node, policy) = (session.node, session.policy());
        let (mut namespaces, mut alerts) = (Vec::new(), forks(session)?);
        if session.user.admin {
            alerts.extend(
                node.store
                    .check_all_opened()
                    .err()
                    .map(|error| error.message),
            );
            for error in node.arrears(None)? {
                if !alerts.contains(&error.message) {
                    alerts.push(error.message);
                }
            }
            alerts.extend(node.store.torn()?);
        }
        for timeline in session.timelines() {
            let own = timeline.owner == node.store.firm;
            if let Some(heir) = timeline.heir().filter(|_| own) {
                let (name, heir) = (&timeline.name, policy.firm_name(heir));
                alerts.push(format!(
                    "{name} is on offer to {heir}, and cannot be written meanwhile"
                ));
            }
            let live = !own && node.links.is_following(timeline.key);
            let time = timeline
                .commit(timeline.head())
                .inspect_err(|error| alerts.push(error.message.clone()));
            namespaces.push(Namespace {
                address: session.name(timeline.id).to_string(),
                id: timeline.id.to_string(),
                commit: timeline.head(),
                time: time.ok().flatten().unwrap_or_default().0,
                whole: matches!(session.reach(&timeline), Ok(Reach::Whole)),
                rights: super::rights::names(session.access(&timeline).anywhere()),
                age: if live {
                    Some(0.0)
                } else {
                    session
                        .age(timeline.id)
                        .filter(|_| !own)
                        .map(|age| age.as_secs_f64())
                },
            });
        }
        let outbox = session.outbox()?;
        let returned = outbox
            .iter()
            .filter(|queued| matches!(queued.state, State::Returned(_)));
        alerts.extend(returned.map(|queued| {
            format!(
                "your commit to {} came back; see `tenon outbox`",
                session.name(queued.namespace)
            )
        }));
        let outbox = outbox
            .iter()
            .filter(|queued| queued.state == State::Waiting)
            .count();
        let open = session
            .branches()
            .into_iter()
            .filter(|branch| !branch.is.variant && !branch.is_idle());
        let workspaces = open
            .map(|branch| session.describe_branch(&branch))
            .collect::<Result<_>>()?;
        let holds = super::ListHolds::default().run(session).unwrap_or_default();
        let peer = |partner: &crate::peers::Partner| Peer {
            name: policy.firm_name(partner.card.firm),
            id: partner.card.firm.to_string(),
            calls_itself: partner.card.contact.name.clone(),
            followed: partner.followed,
            connected: node.links.is_connected(partner.card.key),
            addresses: partner.card.contact.addresses.clone(),
        };
        let (identity, user, peers) = (
            Identity::of(&node.own_card()),
            session.user.name.clone(),
            policy.partners.values().map(peer).collect(),
        );
        Ok(Standing {
            identity,
            user,
            serving: node.links.is_serving(),
            peers,
            namespaces,
            outbox,
            workspaces,
            holds,
            alerts,
        })
    }
}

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
