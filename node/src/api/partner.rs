//! Partners: syncing with them, naming and accepting them.

use super::{Call, Done, done};
use crate::access::{Invitation, SHORTEST_ID};
use crate::news::Webhook;
use crate::peers::{Following, Partner};
use crate::session::Session;
use crate::work::State;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, ErrorKind, Result};
use tenon_sync::RemoteReference;
use tenon_timeline::{Card, Sight};

/// Bring every partner's namespace up to date
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Synchronize {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// What a sync moved.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes of protocol messages sent.
    pub sent_bytes: u64,
    /// Bytes of protocol messages received.
    pub received_bytes: u64,
    /// The partners that could not be reached, not even through a mirror.
    pub unreachable: Vec<String>,
    /// How many commits from the outbox have landed.
    pub delivered: usize,
    /// The conflicts that they were stored with.
    pub conflicts: Vec<crate::report::Conflict>,
}

impl Call for Synchronize {
    type Reply = Traffic;
    fn run(self, session: &Session) -> Result<Traffic> {
        let (node, mut traffic, mut failures) = (session.node, Traffic::default(), Vec::new());
        let waiting: Vec<u64> = session
            .outbox()?
            .iter()
            .filter(|queued| queued.state == State::Waiting)
            .map(|queued| queued.number)
            .collect();
        let visits = session.visit(&session.policy().partners.keys().copied().collect(), None)?;
        for queued in session
            .outbox()?
            .iter()
            .filter(|queued| waiting.contains(&queued.number))
        {
            let timeline = session.timeline(queued.namespace)?;
            match &queued.state {
                State::Waiting => {}
                State::Returned(error) => session.warn(format!(
                    "a commit to {} came back: {error}; see `tenon outbox`",
                    session.name(timeline.id)
                )),
                State::Landed(receipt) => {
                    let landed = session.outcome_at(
                        &timeline,
                        receipt.commit.min(timeline.head()),
                        receipt.committed,
                    )?;
                    traffic.delivered += 1;
                    traffic.conflicts.extend(landed.conflicts);
                }
            }
        }
        for visit in &visits {
            let name = session.policy().firm_name(visit.firm);
            for trip in visit.owner.iter().chain(&visit.mirrors) {
                traffic.sent_bytes += trip.sent;
                traffic.received_bytes += trip.received;
                failures.extend(trip.failures.iter().cloned());
            }
            match &visit.owner {
                Ok(_) => {}
                Err(_) if !visit.mirrors.is_empty() => {
                    session.warn(format!("{name} cannot be reached, so its mirror was asked"))
                }
                Err(error) => {
                    if error.kind == ErrorKind::Refused {
                        session.warn(format!("{name} refuses this node: {error}"));
                    }
                    session.warn_of_age(visit.firm, "cannot be reached", |_| true);
                    traffic.unreachable.push(name);
                }
            }
        }
        node.react()
            .into_iter()
            .for_each(|warning| session.warn(warning));
        // A serving node delivers by itself.
        for hook in node
            .store
            .records::<Webhook>()?
            .iter()
            .filter(|_| !node.links.is_serving())
        {
            node.deliver(hook).unwrap_or_else(|error| {
                session.warn(format!("{error}; it is tried again at the next sync"))
            });
        }
        if !visits.is_empty() && traffic.unreachable.len() == visits.len() {
            let ages = session.take_warnings().join("; ");
            let message = if ages.is_empty() {
                format!("{} cannot be reached", traffic.unreachable.join(", "))
            } else {
                ages
            };
            return Err(Error::unreachable(message).hint(
                "the copies can still be read; try again when the partner runs `tenon serve`",
            ));
        }
        failures.into_iter().next().map_or(Ok(traffic), Err)
    }
}

/// Take all that a partner shares of a namespace that is fetched on demand, or one object of it
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Fetch {
    /// The partner's namespace or object
    pub address: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Fetch {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        let found = session.present(&self.address)?;
        if found.object.is_none() {
            session.node.decree(|policy, batch| {
                let held = policy
                    .following
                    .get(&found.place.namespace)
                    .filter(|held| held.on_demand);
                held.inspect(|held| {
                    batch.put(&Following {
                        on_demand: false,
                        ..Following::clone(held)
                    })
                });
                Ok(())
            })?;
            for visit in session.visit(&[found.timeline.owner].into(), None)? {
                let trips = if visit.mirrors.is_empty() {
                    vec![visit.owner?]
                } else {
                    visit.mirrors
                };
                trips
                    .into_iter()
                    .flat_map(|trip| trip.failures)
                    .next()
                    .map_or(Ok(()), Err)?;
            }
        }
        done(format!("Fetched {}", found.address))
    }
}

/// Give a partner a name here
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct NamePartner {
    /// Its id or present name, from `status`
    pub firm: String,
    /// Its new name
    pub name: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

pub(super) fn partner(session: &Session, name: &str) -> Result<Partner> {
    let policy = session.policy();
    let firm = policy.find_firm(name.trim_end_matches(':'))?;
    policy
        .partners
        .get(&firm)
        .cloned()
        .ok_or_else(|| Error::invalid(format!("{name} is this node itself")).hint("name a partner"))
}

impl Call for NamePartner {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("name partners")?;
        session.node.decree(|policy, batch| {
            let partner = partner(session, &self.firm)?;
            policy.check_firm_name(&self.name, Some(partner.card.key))?;
            // A ticket that kept the old name would admit any firm under it.
            let old = [
                policy.firm_name(partner.card.firm),
                partner.card.firm.short(),
            ];
            for ticket in session.node.store.records::<Invitation>()? {
                if ticket.to.as_ref().is_some_and(|to| old.contains(to)) {
                    let to = Some(self.name.clone());
                    batch.put(&Invitation { to, ..ticket });
                }
            }
            batch.put(&Partner {
                name: Some(self.name.clone()),
                ..partner
            });
            done(format!(
                "The firm {} is named {} here",
                self.firm, self.name
            ))
        })
    }
}

/// Let this node ask a firm that a reference leads to. That firm's rights decide what it gets
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Accept {
    /// The firm's id, as `show` gave it, or a signed reference
    pub firm: String,
    /// Its name here
    #[arg(long = "as", value_name = "NAME")]
    #[serde(rename = "as")]
    pub name: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Accept {
    fn card(&self, session: &Session) -> Result<Card> {
        if self.firm.to_lowercase().contains("tenonref") {
            let reference: RemoteReference = self.firm.parse()?;
            return reference.check().map(|_| reference.owner);
        }
        let id = self.firm.trim_end_matches(':');
        let sources = session
            .timelines()
            .into_iter()
            .flat_map(|timeline| timeline.sources().unwrap_or_default());
        let mut cards = sources.filter_map(|namespace| session.source_of(namespace));
        let met =
            cards.find(|card| id.len() >= SHORTEST_ID && card.firm.to_string().starts_with(id));
        partner(session, id)
            .map(|partner| partner.card)
            .or_else(|error| {
                met.ok_or(error.hint("give the id that `tenon show` names in its warning"))
            })
    }
}

impl Call for Accept {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("accept a firm")?;
        let card = self.card(session)?;
        if card.firm == session.node.store.firm {
            return Err(Error::invalid("that is this node itself")
                .hint("its objects can be read as they are"));
        }
        session.node.adopt(&card, self.name, true)?;
        let name = session.policy().firm_name(card.firm);
        for visit in session.visit(&[card.firm].into(), None)? {
            match visit.owner {
                Ok(trip) => trip
                    .failures
                    .iter()
                    .for_each(|error| session.warn(&error.message)),
                Err(error) => session.warn(format!("{name} cannot be reached now: {error}")),
            }
        }
        let shared = session
            .timelines()
            .iter()
            .filter(|timeline| timeline.owner == card.firm)
            .count();
        done(format!(
            "Accepted {name}; namespaces that it shares with this firm: {shared}"
        ))
    }
}
