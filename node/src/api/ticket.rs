//! Tickets: making, listing, withdrawing and joining with one.

use super::bytes::in_input;
use super::deadline::deadline;
use super::rights::names;
use super::{Call, Done, Terms, done};
use crate::access::Invitation;
use crate::peers::Joining;
use crate::report::Entry;
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::time::{Duration, Instant};
use tenon_concept::limits::{JOIN_PATIENCE, TICKET_LIFE};
use tenon_concept::{Error, ErrorKind, Hash, Result, Time};
use tenon_sync::{Secret, Ticket, network};

/// Make a one-line ticket with which another firm can join
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Share {
    /// A namespace, a sub-namespace or an object
    pub address: String,
    /// The name that the firm will have here; if one has it already, only that firm can join
    #[arg(long, value_name = "FIRM")]
    pub to: Option<String>,
    /// The rights that joining gives.
    #[command(flatten)]
    pub terms: Terms,
    /// How many firms may join with it [default: 1]
    #[arg(long, conflicts_with = "to", value_parser = clap::value_parser!(u32).range(1..))]
    pub uses: Option<u32>,
    /// How long the ticket can be used: a span or a time [default: 7d]
    #[arg(long, value_name = "WHEN")]
    pub valid: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A new ticket.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Shared {
    /// The line to send.
    pub ticket: String,
    /// What `ticket withdraw` takes.
    pub id: String,
    /// The objects that come along, because what is shared needs them.
    pub brings: Vec<Entry>,
}

impl Call for Share {
    type Reply = Shared;
    fn run(self, session: &Session) -> Result<Shared> {
        let (found, node) = (session.present(&self.address)?, session.node);
        let (namespace, made) = (found.place.namespace, node.now());
        if found.timeline.owner != node.store.firm {
            return Err(Error::refused(format!(
                "{} is a partner's, and only its owner shares it",
                found.address
            ))
            .hint("ask its owner for a ticket"));
        }
        let term = self.terms.term(&found, made)?;
        session.require_giving(namespace, &term)?;
        let to = self.to.map(|name| name.trim_end_matches(':').to_owned());
        let to = to.map(|name| {
            let policy = session.policy();
            match policy.find_firm(&name) {
                Ok(firm) if policy.partners.contains_key(&firm) => Ok(policy.firm_name(firm)),
                _ => policy.check_firm_name(&name, None).map(|()| name),
            }
        });
        let (secret, card) = (Secret(rand::random()), node.own_card());
        let expires = self
            .valid
            .map_or(Ok(made.after(TICKET_LIFE)), |text| deadline(&text, made))?;
        let (hash, by, uses, brings) = (
            Hash::of(&secret.0),
            session.user.name.clone(),
            self.uses.unwrap_or(1),
            session.brought(&found, &term.scope)?,
        );
        node.store.put(&Invitation {
            hash,
            namespace,
            term,
            to: to.transpose()?,
            by,
            made,
            expires,
            uses,
            claimed: Vec::new(),
            withdrawn: false,
        })?;
        if card
            .contact
            .addresses
            .iter()
            .all(|address| network::is_loopback(address))
        {
            session.warn("this ticket works on this machine only; for others, run `tenon serve --public HOST` first");
        }
        let ticket = Ticket {
            key: card.key,
            firm: card.contact.name,
            addresses: card.contact.addresses,
            namespace: found.timeline.name.clone(),
            secret,
        };
        Ok(Shared {
            ticket: ticket.to_string(),
            id: hash.short(),
            brings,
        })
    }
}

/// List the tickets that were made here
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct TicketList {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A ticket in a list. Its secret is not kept.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TicketEntry {
    /// What `ticket withdraw` takes.
    pub id: String,
    /// What it shares.
    pub address: String,
    /// The rights that it gives.
    pub rights: Vec<String>,
    /// `open`, `spent`, `expired` or `withdrawn`.
    pub state: String,
    /// The firm that it is meant for.
    pub to: Option<String>,
    /// The firms that joined with it.
    pub joined: Vec<String>,
    /// The user who made it.
    pub by: String,
    /// When it can no longer be used.
    pub expires: Time,
}

fn tickets(session: &Session) -> Result<Vec<Invitation>> {
    let mut all: Vec<Invitation> = session.node.store.records()?;
    all.retain(|ticket| {
        session
            .manages(ticket.namespace, &ticket.term.scope)
            .unwrap_or(false)
    });
    all.sort_by_key(|ticket| ticket.made);
    Ok(all)
}

impl Call for TicketList {
    type Reply = Vec<TicketEntry>;
    fn run(self, session: &Session) -> Result<Vec<TicketEntry>> {
        let entry = |ticket: Invitation| TicketEntry {
            id: ticket.hash.short(),
            address: session.scope_address(ticket.namespace, &ticket.term.scope),
            rights: names(ticket.term.rights),
            state: ticket
                .obstacle(session.node.now())
                .unwrap_or("open")
                .to_owned(),
            joined: ticket
                .claimed
                .iter()
                .map(|firm| session.policy().firm_name(*firm))
                .collect(),
            to: ticket.to,
            by: ticket.by,
            expires: ticket.expires,
        };
        Ok(tickets(session)?.into_iter().map(entry).collect())
    }
}

/// Withdraw a ticket, so that nobody can join with it any more
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct TicketWithdraw {
    /// Its id, from `ticket list`, or the ticket itself
    pub id: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TicketWithdraw {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        let id = self
            .id
            .parse::<Ticket>()
            .map_or(self.id, |ticket| Hash::of(&ticket.secret.0).short());
        session.node.decree(|policy, batch| {
            let unknown = || Error::not_found(format!("no ticket has the id {id}")).hint("see `tenon ticket list`");
            let ticket = tickets(session)?.into_iter().find(|ticket| ticket.hash.short() == id).ok_or_else(unknown)?;
            for firm in &ticket.claimed {
                session.warn(format!("{0} has joined with it and keeps its rights; `tenon revoke ADDRESS {0}:` ends them", policy.firm_name(*firm)));
            }
            batch.put(&Invitation { withdrawn: true, ..ticket });
            done(format!("Withdrew the ticket {id}"))
        })
    }
}

/// Join a partner's namespace with its ticket, and fetch what it shares
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Join {
    /// The ticket
    pub ticket: String,
    /// The partner's name here, in place of the one in the ticket
    #[arg(long = "as", value_name = "FIRM")]
    #[serde(rename = "as")]
    pub name: Option<String>,
    /// Fetch an object only when it is asked for or referred to
    #[arg(long)]
    pub on_demand: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// What was joined.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Joined {
    /// The partner's name here.
    pub firm: String,
    /// The namespace's name.
    pub namespace: String,
    /// How many of its objects are now held here.
    pub objects: usize,
}

impl Call for Join {
    type Reply = Joined;
    fn run(self, session: &Session) -> Result<Joined> {
        session.require_admin("join a partner")?;
        let (ticket, node, policy): (Ticket, _, _) = (
            self.ticket.parse().map_err(in_input)?,
            session.node,
            session.policy(),
        );
        if ticket.key == node.store.key.public() {
            return Err(Error::invalid("this ticket is this node's own")
                .hint("send it to the other firm, which joins with it"));
        }
        let known = policy
            .partners
            .values()
            .find(|partner| partner.card.key == ticket.key)
            .and_then(|partner| partner.name.clone());
        if let Some((known, asked)) = known
            .as_ref()
            .zip(self.name.as_ref())
            .filter(|(known, asked)| known != asked)
        {
            return Err(
                Error::invalid(format!("this firm is named {known} here already")).hint(format!(
                    "leave out --as, or run `tenon partner name {known} {asked}`"
                )),
            );
        }
        let name = known.or(self.name).unwrap_or_else(|| ticket.firm.clone());
        policy.check_firm_name(&name, Some(ticket.key))?;
        node.links.set_joining(
            ticket.key,
            Some(Joining {
                addresses: ticket.addresses.clone(),
                name: Some(name.clone()),
                on_demand: self.on_demand,
            }),
        );
        let deadline = Instant::now() + JOIN_PATIENCE;
        let trip = loop {
            match node
                .errand(ticket.key, Some(ticket.secret), None)
                .and_then(|answer| answer.recv().map_err(Error::unreachable)?)
            {
                Err(error) if error.kind == ErrorKind::Unreachable && Instant::now() < deadline => {
                    std::thread::sleep(Duration::from_millis(100))
                }
                trip => break trip,
            }
        };
        node.links.set_joining(ticket.key, None);
        let trip = trip.map_err(|error| {
            error.at(format!("{name} cannot be reached")).hint(
                "ask its owner to run `tenon serve`, at an address that this machine can reach",
            )
        })?;
        if let Some(error) = trip.failures.into_iter().next() {
            return Err(error);
        }
        session.refresh();
        let world = session.now();
        let place = world.place(&tenon_concept::Address {
            firm: Some(name.clone()),
            namespace: ticket.namespace.clone(),
            ..Default::default()
        })?;
        let objects = world
            .entries(place.namespace)?
            .iter()
            .filter(|entry| !entry.remainder)
            .count();
        Ok(Joined {
            firm: name,
            namespace: ticket.namespace,
            objects,
        })
    }
}
