//! The node as a whole: who it is, and how it stands.

use super::Call;
use crate::peers::Fork;
use crate::session::Session;
use crate::work::State;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Result, Time};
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

pub(super) fn forks(session: &Session) -> Result<Vec<String>> {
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
