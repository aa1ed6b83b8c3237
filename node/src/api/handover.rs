//! Handing a namespace to another firm. Its id stays, and so does every reference to it.

use super::mirror::mirror_grant;
use super::{Call, Done, done};
use crate::access::{Grant, Who};
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use tenon_concept::{Error, FirmId, Result};
use tenon_sync::{Rights, Term};
use tenon_timeline::{Note, Scope, Timeline};

fn note(session: &Session, message: &str) -> Note {
    Note {
        authors: vec![session.author()],
        message: message.to_owned(),
        ..Note::default()
    }
}

fn top_level(session: &Session, address: &str) -> Result<Arc<Timeline>> {
    let found = session.present(address)?;
    match found.scope() == Scope::WHOLE {
        true => Ok(found.timeline.clone()),
        false => Err(
            Error::invalid(format!("{address} is no top-level namespace"))
                .hint("a namespace changes hands whole; `tenon owner` gives one object to a user"),
        ),
    }
}

/// Brings the node level with a firm. Returns whether that firm answered.
fn ask(session: &Session, firm: FirmId) -> Result<bool> {
    let visits = session.visit(&[firm].into(), None)?;
    Ok(visits.iter().any(|visit| visit.owner.is_ok()))
}

/// Offer a namespace to a partner, which then runs `takeover`
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct HandOver {
    /// One of this firm's top-level namespaces
    pub namespace: String,
    /// The partner that is to own it
    #[arg(long, value_name = "FIRM", required_unless_present = "withdraw")]
    pub to: Option<String>,
    /// End an offer that has not been taken up
    #[arg(long, conflicts_with = "to")]
    pub withdraw: bool,
    /// The firm's recovery key, as its file holds it; by default, the one in the home.
    #[arg(skip)]
    pub recovery_key: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl HandOver {
    fn take_back(&self, session: &Session) -> Result<Done> {
        let (node, log) = (session.node, top_level(session, &self.namespace)?);
        let heir = log
            .heir()
            .filter(|_| log.owner == node.store.firm)
            .ok_or_else(|| {
                Error::invalid(format!("this firm is not handing {} over", self.namespace))
                    .hint("see `tenon log`")
            })?;
        let name = session.policy().firm_name(heir);
        if !ask(session, heir)? {
            session.warn(format!("{name} cannot be reached; if it takes the namespace over before it hears of this, the log forks"));
        }
        if session.timeline(log.id)?.owner != node.store.firm {
            return Err(Error::invalid(format!("{name} has taken it over"))
                .hint("ask that firm to hand it back"));
        }
        node.store.cede(
            &log,
            None,
            note(session, "Withdraw the handover"),
            node.now(),
        )?;
        node.stir();
        done(format!(
            "{} stays this firm's; {name} is still its mirror",
            self.namespace
        ))
    }
}

impl Call for HandOver {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("hand a namespace over")?;
        let to = match (&self.to, self.withdraw) {
            (None, true) => return self.take_back(session),
            (Some(to), false) => to,
            _ => return Err(Error::invalid("name a firm, or withdraw").hint("pass --to FIRM")),
        };
        let (node, log) = (session.node, top_level(session, &self.namespace)?);
        let recovery = node
            .home
            .recovery_key(&node.store.keys, self.recovery_key.as_deref())?;
        // As a mirror, the heir gets all of the log and the grants, and other readers get its card.
        let (grant, heir) = (
            mirror_grant(session, &self.namespace, to)?,
            super::partner::partner(session, to)?,
        );
        let writer = node.writer(&log.name);
        let _writing = writer.lock();
        log.drain();
        node.require_level(Some(log.id))?;
        if log.heir().is_some() {
            return Err(Error::invalid(format!("{} is being handed over", log.name))
                .hint("withdraw that first, with --withdraw"));
        }
        node.adopt(&heir.card, None, heir.on_demand)?;
        node.decree(|_, batch| {
            batch.put(&grant);
            Ok(())
        })?;
        let message = format!("Offer the namespace to {}", heir.card.contact.name);
        node.store.cede(
            &log,
            Some((heir.card.firm, &recovery)),
            note(session, &message),
            node.now(),
        )?;
        node.stir();
        if node.links.is_serving() {
            node.link(heir.card.key)?;
        }
        done(format!(
            "{} is offered to {to}, and is not written until that firm runs `tenon takeover`",
            log.name
        ))
    }
}

/// Become the owner of a namespace that a partner has offered with `handover`
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct TakeOver {
    /// The partner's namespace
    pub namespace: String,
    /// Its name from now on
    #[arg(long = "as", value_name = "NAME")]
    #[serde(rename = "as")]
    pub name: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl TakeOver {
    /// The copy, if it is on offer, with every commit whole.
    fn offered(&self, session: &Session) -> Result<Arc<Timeline>> {
        let (store, held) = (&session.node.store, top_level(session, &self.namespace)?);
        let reached = ask(session, held.owner)?;
        let on_offer = |log: Arc<Timeline>| match log.heir() == Some(store.firm) {
            true => Ok(log),
            false => Err(Error::invalid(format!(
                "{} is not on offer to this firm",
                self.namespace
            ))
            .hint("its owner runs `tenon handover NAMESPACE --to FIRM` first")),
        };
        if on_offer(session.timeline(held.id)?)?.is_partial() && reached {
            const PARTS: &str = "parts";
            store.set_aside(held.id, PARTS)?;
            for path in store.set_aside_as(held.id, PARTS)? {
                std::fs::remove_file(path)?;
            }
            ask(session, held.owner)?;
        }
        match on_offer(session.timeline(held.id)?)? {
            log if log.is_partial() => Err(Error::unreachable(
                "this node holds only parts of some of its commits",
            )
            .hint("try again while its owner is serving")),
            log => Ok(log),
        }
    }
}

impl Call for TakeOver {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("take a namespace over")?;
        let (node, log) = (session.node, self.offered(session)?);
        let name = self.name.unwrap_or_else(|| log.name.clone());
        tenon_concept::check_word("namespace", &name)?;
        let writer = node.writer(&name);
        let _writing = writer.lock();
        node.store.check_all_opened()?;
        node.require_level(None)?;
        if node.store.named(node.store.firm, &name).is_some() {
            return Err(Error::invalid(format!("this firm has a namespace {name}"))
                .hint("give it another name with --as"));
        }
        let grant = |who, term, mirror| Grant {
            namespace: log.id,
            who,
            term,
            by: session.user.name.clone(),
            made: node.now(),
            ticket: None,
            mirror,
        };
        let mut grants = vec![grant(
            Who::Firm(log.owner),
            Term::whole(Rights::PARTNER),
            false,
        )];
        grants.push(grant(
            Who::Firm(log.owner),
            Term::whole(Rights::role("viewer")?),
            true,
        ));
        let held = session.policy().following.get(&log.id).cloned();
        let mandate = held.iter().filter_map(|held| held.mandate.as_ref());
        for (firm, term) in mandate.flat_map(|mandate| &mandate.grants) {
            if *firm != Some(node.store.firm) {
                let who = firm.map_or(Who::Anyone, Who::Firm);
                let same = |one: &&mut Grant| {
                    (&one.who, &one.term.scope, one.mirror) == (&who, &term.scope, false)
                };
                // A firm has one grant on a scope here, where it may have had one for each ticket.
                match grants.iter_mut().find(same) {
                    Some(one) if one.term.expires == term.expires => {
                        one.term.rights = one.term.rights | term.rights
                    }
                    Some(_) => session.warn(format!(
                        "of two grants to {} that end at different times, one was kept",
                        session.policy().who_name(&who)
                    )),
                    None => grants.push(grant(who, term.clone(), false)),
                }
            }
        }
        // Grants to firms count for nothing until the log is this firm's.
        node.decree(|_, batch| {
            grants.iter().for_each(|grant| batch.put(grant));
            Ok(())
        })?;
        let message = note(session, "Take the namespace over");
        node.store
            .claim(&log, &name, &node.own_card(), message, node.now())?;
        node.decree(|_, batch| {
            held.iter().for_each(|held| batch.remove(held));
            Ok(())
        })?;
        done(format!(
            "{name} is this firm's; `tenon rights {name}` shows the grants that came with it"
        ))
    }
}
