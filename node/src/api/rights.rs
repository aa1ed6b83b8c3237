//! Granting and revoking rights, and saying who has them through what.

use super::deadline::deadline;
use super::{Call, Done, done};
use crate::access::{Grant, Invitation, Narrowed, Who};
use crate::locate::Located;
use crate::report::{Entry, Reporter};
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, NamespaceId, Place, Reference, Result, Time, World};
use tenon_sync::{Right, Rights, Term};
use tenon_timeline::{Reach, Scope};

/// The rights to give, and for how long.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Terms {
    /// viewer (read, subscribe), partner (all but edit and manage; the default), editor or manager
    #[arg(long)]
    pub role: Option<String>,
    /// Any of read, copy, use, refer, subscribe, edit and manage; each includes read
    #[arg(long, value_delimiter = ',')]
    pub rights: Vec<String>,
    /// When the rights end: a time, or a span such as 90d, 12h or 30s
    #[arg(long, value_name = "WHEN")]
    pub expires: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

pub(crate) fn names(rights: Rights) -> Vec<String> {
    rights.iter().map(|right| right.to_string()).collect()
}

impl Terms {
    pub(crate) fn term(&self, found: &Located, now: Time) -> Result<Term> {
        if found.address.component.is_some() {
            return Err(
                Error::invalid("rights are held on objects, not on components")
                    .hint("keep what is secret in a linked object of its own"),
            );
        }
        let mut rights = match &self.role {
            Some(role) => Rights::role(role)?,
            None if self.rights.is_empty() => Rights::PARTNER,
            None => Rights::NONE,
        };
        for name in &self.rights {
            rights = rights | name.parse::<Right>()?.into();
        }
        Ok(Term {
            scope: found.scope(),
            rights,
            expires: self
                .expires
                .as_deref()
                .map(|text| deadline(text, now))
                .transpose()?,
        })
    }
}

impl Session<'_> {
    /// The rights that the user will have at a time, if no grant changes.
    pub(crate) fn rights_on(
        &self,
        namespace: NamespaceId,
        scope: &Scope,
        at: Time,
    ) -> Result<Rights> {
        let access = self.granted(&*self.timeline(namespace)?, at);
        Ok(match scope {
            Scope::Space(space) => access.on_space(space),
            Scope::Object(id) => self
                .now()
                .resolve(&Reference::to(namespace, *id))?
                .map_or(Rights::NONE, |found| access.on(&found)),
        })
    }

    pub(crate) fn scope_address(&self, namespace: NamespaceId, scope: &Scope) -> String {
        match scope {
            Scope::Space(space) => self
                .now()
                .place_address(&Place {
                    namespace,
                    space: space.clone(),
                })
                .to_string(),
            Scope::Object(id) => self.now().address(&Reference::to(namespace, *id)),
        }
    }

    /// Whether the user decides who may do what there. In a partner's namespace an admin does, for
    /// this firm's users.
    pub(crate) fn manages(&self, namespace: NamespaceId, scope: &Scope) -> Result<bool> {
        let own = self.timeline(namespace)?.owner == self.node.store.firm;
        Ok(self.user.admin
            || (own
                && self
                    .rights_on(namespace, scope, self.node.now())?
                    .has(Right::Manage)))
    }

    /// A manager gives no right that they lack themselves, and none for longer than they have it.
    pub(crate) fn require_giving(&self, namespace: NamespaceId, term: &Term) -> Result<()> {
        if self.user.admin {
            return Ok(());
        }
        let lacking = |at| -> Result<Option<Right>> {
            let held = self.rights_on(namespace, &term.scope, at)?;
            Ok(term.rights.iter().find(|right| !held.has(*right)))
        };
        let address = || self.scope_address(namespace, &term.scope);
        let manage = (!self.manages(namespace, &term.scope)?).then_some(Right::Manage);
        if let Some(right) = manage.or(lacking(self.node.now())?) {
            return Err(self.refusal(right, &address().parse()?));
        }
        match lacking(Time(term.expires.map_or(i64::MAX, |end| end.0 - 1)))? {
            Some(right) => {
                let (user, address) = (&self.user.name, address());
                Err(Error::refused(format!(
                    "{user}'s own right `{right}` on {address} ends sooner"
                ))
                .hint(format!(
                    "give an earlier --expires; see `tenon rights {address}`"
                )))
            }
            None => Ok(()),
        }
    }

    /// What sharing a scope brings from outside it.
    pub(crate) fn brought(&self, found: &Located, scope: &Scope) -> Result<Vec<Entry>> {
        let (timeline, reporter) = (&found.timeline, Reporter::new(&found.world));
        let reach = self.node.with_concepts(|concepts| {
            timeline.reach(std::slice::from_ref(scope), timeline.head(), concepts)
        })?;
        let Reach::Part(part) = reach else {
            return Ok(Vec::new());
        };
        let whole = Place {
            space: String::new(),
            ..found.place.clone()
        };
        let mut brought = found.world.select(
            &whole,
            |entry| part.objects.contains(&entry.id),
            |one| Ok((!scope.covers(&one)).then(|| reporter.entry(&one))),
        )?;
        brought.sort_by(|a, b| a.address.cmp(&b.address));
        let anchors = part.anchors.difference(&part.objects).count();
        if anchors > 0 {
            self.warn(format!("this also shares the placements, and nothing else, of the {anchors} objects that it is placed in"));
        }
        Ok(brought)
    }
}

/// Give rights on a namespace, a sub-namespace or an object
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Give {
    /// What the rights are on. On a partner's namespace, they narrow what this firm's users see
    pub address: String,
    /// A user, a group, FIRM: or anyone
    pub who: String,
    /// The rights.
    #[command(flatten)]
    pub terms: Terms,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A grant that was made.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Granted {
    /// What it is on.
    pub address: String,
    /// Who has it.
    pub who: String,
    /// The rights.
    pub rights: Vec<String>,
    /// When they end.
    pub expires: Option<Time>,
    /// The objects that come along, because what is shared needs them.
    pub brings: Vec<Entry>,
}

impl Call for Give {
    type Reply = Granted;
    fn run(self, session: &Session) -> Result<Granted> {
        let (found, now) = (session.present(&self.address)?, session.node.now());
        let (namespace, term) = (found.place.namespace, self.terms.term(&found, now)?);
        session.require_giving(namespace, &term)?;
        let own = found.timeline.owner == session.node.store.firm;
        session.node.decree(|policy, batch| {
            let who = policy.who(&self.who)?;
            if !own && matches!(who, Who::Firm(firm) if firm != policy.firm()) {
                return Err(Error::refused(format!("{} is a partner's, and only its owner shares it", found.address)).hint("ask its owner to"));
            }
            if !own && !policy.narrowed.contains(&namespace) {
                session.warn("from now on, this firm's users other than admins get only what they are granted in that namespace");
                batch.put(&Narrowed(namespace));
            }
            // A grant says what holds from now on, so it replaces those that came by ticket.
            let replaced = |grant: &&Grant| grant.who == who && grant.term.scope == term.scope && grant.ticket.is_some();
            policy.grants_on(namespace, now).filter(replaced).for_each(|grant| batch.remove(grant));
            batch.put(&Grant { namespace, who, term: term.clone(), by: session.user.name.clone(), made: now, ticket: None, mirror: false });
            Ok(())
        })?;
        let brings = session.brought(&found, &term.scope)?;
        Ok(Granted {
            address: found.address.to_string(),
            who: self.who,
            rights: names(term.rights),
            expires: term.expires,
            brings,
        })
    }
}

/// Take away someone's grants on an address and within it, at once
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Revoke {
    /// What the rights are on
    pub address: String,
    /// A user, a group, FIRM: or anyone
    pub who: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for Revoke {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        let found = session.present(&self.address)?;
        let (namespace, scope, address) = (found.place.namespace, found.scope(), &found.address);
        session.require_giving(
            namespace,
            &Term {
                scope: scope.clone(),
                ..Term::whole(Rights::NONE)
            },
        )?;
        let overseer = session.node.overseer();
        let within = |inner: &Scope| match inner {
            Scope::Space(space) => scope.covers_space(space),
            Scope::Object(id) => overseer
                .now()
                .resolve(&Reference::to(namespace, *id))
                .ok()
                .flatten()
                .is_some_and(|one| scope.covers(&one)),
        };
        let own = found.timeline.owner == session.node.store.firm;
        let who = session.node.decree(|policy, batch| {
            let who = policy.who(&self.who)?;
            let grants = policy.grants.get(&namespace).into_iter().flatten();
            let mut count = grants
                .filter(|grant| grant.who == who && within(&grant.term.scope))
                .map(|grant| batch.remove(grant))
                .count();
            for ticket in session.node.store.records::<Invitation>()? {
                let meant = match (&ticket.to, &who) {
                    (Some(to), Who::Firm(firm)) => {
                        *to == policy.firm_name(*firm) || *to == firm.short()
                    }
                    _ => false,
                };
                if meant
                    && ticket.namespace == namespace
                    && within(&ticket.term.scope)
                    && ticket.obstacle(session.node.now()).is_none()
                {
                    batch.put(&Invitation {
                        withdrawn: true,
                        ..ticket
                    });
                    count += 1;
                }
            }
            if !own
                && who == Who::Anyone
                && scope == Scope::WHOLE
                && !policy.narrowed.contains(&namespace)
            {
                batch.put(&Narrowed(namespace));
                count += 1;
            }
            match count {
                0 => Err(Error::not_found(format!(
                    "{} has no grant on {address} or within it",
                    self.who
                ))
                .hint(format!(
                    "see where their rights come from with `tenon rights {address}`"
                ))),
                _ => Ok(who),
            }
        })?;
        let (name, policy) = (session.policy().who_name(&who), session.policy());
        let member = |holder: &Holder| {
            policy.user(&name).is_ok_and(|user| {
                policy
                    .who(&holder.who)
                    .is_ok_and(|group| policy.includes(&group, user))
            })
        };
        for holder in holders(session, &found)?
            .iter()
            .filter(|holder| holder.who == name || holder.who == "anyone" || member(holder))
        {
            session.warn(format!(
                "{name} may still {} it, through {}",
                holder.rights.join(", "),
                holder.through
            ));
        }
        done(format!("Revoked the rights of {} on {address}", self.who))
    }
}

/// Say who may do what with something, and through which grant
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Explain {
    /// A namespace, a sub-namespace or an object
    pub address: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// Someone's rights on something, from one source.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Holder {
    /// A user, a group, `firm:` or `anyone`.
    pub who: String,
    /// The rights.
    pub rights: Vec<String>,
    /// The grant or role that gives them.
    pub through: String,
    /// For a grant: the address that it is on, which `revoke` takes.
    pub granted: Option<String>,
    /// When they end.
    pub expires: Option<Time>,
}

impl Call for Explain {
    type Reply = Vec<Holder>;
    fn run(self, session: &Session) -> Result<Vec<Holder>> {
        let (found, policy) = (session.present(&self.address)?, session.policy());
        let mut all = holders(session, &found)?;
        if !session.manages(found.place.namespace, &found.scope())? {
            all.retain(|holder| {
                policy
                    .who(&holder.who)
                    .is_ok_and(|who| policy.includes(&who, &session.user))
            });
            session.warn("only a manager sees others' rights");
        }
        Ok(all)
    }
}

fn holders(session: &Session, found: &Located) -> Result<Vec<Holder>> {
    let (policy, timeline, now) = (session.policy(), &found.timeline, session.node.now());
    // What a term gives here: all of its rights, those that extend to what its objects need, or none.
    let gives = |term: &Term| -> Result<(Rights, String)> {
        let on = session.scope_address(timeline.id, &term.scope);
        let Some(object) = &found.object else {
            let inner = !term.scope.covers_space(&found.place.space);
            let within = |space: &str| tenon_concept::is_within(space, &found.place.space);
            let relevant = match &term.scope {
                Scope::Space(space) => !inner || within(space),
                Scope::Object(id) => found
                    .world
                    .resolve(&Reference::to(timeline.id, *id))?
                    .is_some_and(|one| within(&one.object.space)),
            };
            return Ok((
                if relevant { term.rights } else { Rights::NONE },
                if inner { format!("{on} alone") } else { on },
            ));
        };
        if term.scope.covers(object) {
            return Ok((term.rights, on));
        }
        let reach = session.node.with_concepts(|concepts| {
            timeline.reach(std::slice::from_ref(&term.scope), timeline.head(), concepts)
        })?;
        let extending = Rights::from(Right::Copy) | Right::Subscribe.into();
        Ok((
            if reach.has(object.id) {
                term.rights & extending
            } else {
                Rights::NONE
            },
            format!("{on}, which needs it"),
        ))
    };
    let mut all = Vec::new();
    let mut add = |who: String, rights: Rights, through: String, expires, granted| {
        all.extend((rights != Rights::NONE).then(|| Holder {
            who,
            rights: names(rights),
            through,
            granted,
            expires,
        }));
    };
    let mut most = Rights::ALL;
    if timeline.owner != policy.firm() {
        most = Rights::NONE;
        for term in policy
            .following
            .get(&timeline.id)
            .iter()
            .flat_map(|held| &held.terms)
            .filter(|term| term.holds(now))
        {
            let (rights, on) = gives(term)?;
            most = most | rights;
            add(
                policy.who_name(&Who::Firm(policy.firm())),
                rights,
                format!("{}'s grant on {on}", policy.firm_name(timeline.owner)),
                term.expires,
                None,
            );
        }
    }
    for user in &policy.users {
        match (user.admin, timeline.owner == policy.firm()) {
            (true, _) => add(
                user.name.clone(),
                most,
                "being an admin".to_owned(),
                None,
                None,
            ),
            (_, true) => add(
                user.name.clone(),
                user.role,
                "their role in the firm".to_owned(),
                None,
                None,
            ),
            _ if policy.narrowed.contains(&timeline.id) => {}
            _ => add(
                user.name.clone(),
                most,
                "being in the firm".to_owned(),
                None,
                None,
            ),
        }
    }
    for grant in policy.grants_on(timeline.id, now) {
        let (rights, on) = gives(&grant.term)?;
        let how = grant.ticket.map_or(
            if grant.mirror {
                "mirror grant"
            } else {
                "grant"
            }
            .to_owned(),
            |ticket| format!("ticket {}", ticket.short()),
        );
        add(
            policy.who_name(&grant.who),
            rights & most,
            format!("{}'s {how} on {on}", grant.by),
            grant.term.expires,
            Some(session.scope_address(timeline.id, &grant.term.scope)),
        );
    }
    Ok(all)
}
