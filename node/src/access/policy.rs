//! The private records that every call consults, held in memory.

use super::{Access, Grant, Group, Narrowed, Token, User, Visit, Who};
use crate::peers::{Following, Listening, Partner};
use std::collections::{BTreeMap, HashMap, HashSet};
use tenon_concept::{Error, FirmId, Hash, NamespaceId, Result, Time};
use tenon_sync::{Right, Rights, Term};
use tenon_timeline::{Batch, PublicKey, Record, Scope, Store, Timeline, cbor};

pub struct Policy {
    pub listening: Listening,
    pub users: Vec<User>,
    pub groups: Vec<Group>,
    pub tokens: Vec<Token>,
    pub visits: Vec<Visit>,
    pub grants: HashMap<NamespaceId, Vec<Grant>>,
    pub narrowed: HashSet<NamespaceId>,
    pub partners: BTreeMap<FirmId, Partner>,
    pub following: BTreeMap<NamespaceId, Following>,
    /// The namespace of each variant that is shared, and that namespace's owner.
    variants: HashMap<NamespaceId, (NamespaceId, FirmId)>,
}

/// The fewest digits of an id that may stand for it.
pub const SHORTEST_ID: usize = 8;

/// The records of the policy's large tables that are to be read, by how their keys start.
pub struct Touched {
    grants: Vec<Vec<u8>>,
    partners: Vec<Vec<u8>>,
    following: Vec<Vec<u8>>,
}

impl Touched {
    pub fn by(batch: &Batch) -> Self {
        // A grant's key is an array that starts with its namespace, whose grants are read together.
        let start = cbor::encode(&[NamespaceId::default()]).len();
        let mut grants = batch.keys::<Grant>();
        grants.iter_mut().for_each(|key| key.truncate(start));
        grants.sort();
        grants.dedup();
        Self {
            grants,
            partners: batch.keys::<Partner>(),
            following: batch.keys::<Following>(),
        }
    }
}

/// A table's records as they were, but for those whose keys start so, which are read anew.
fn revised<K: Ord + Clone, R: Record + Clone>(
    store: &Store,
    old: Option<&BTreeMap<K, R>>,
    touched: &[Vec<u8>],
    id: impl Fn(&R) -> K,
) -> Result<BTreeMap<K, R>> {
    let mut all = old.cloned().unwrap_or_default();
    for start in touched {
        all.retain(|_, record| !record.key().starts_with(start));
        let found = store.records_from::<R>(start, &[])?;
        all.extend(found.into_iter().map(|record| (id(&record), record)));
    }
    Ok(all)
}

impl Policy {
    pub fn read(store: &Store) -> Result<Self> {
        let [grants, partners, following] = std::array::from_fn(|_| vec![Vec::new()]);
        let all = Touched {
            grants,
            partners,
            following,
        };
        Self::revise(None, store, &all)
    }

    /// The policy after a change. Of its large tables, only what was touched is read and checked.
    pub fn revise(old: Option<&Self>, store: &Store, touched: &Touched) -> Result<Self> {
        let mut grants = old.map(|old| old.grants.clone()).unwrap_or_default();
        for start in &touched.grants {
            if let Some(namespace) = start.get(1..) {
                grants.remove(&cbor::decode::<NamespaceId>(namespace)?);
            }
            for grant in store.records_from::<Grant>(start, &[])? {
                grants.entry(grant.namespace).or_default().push(grant);
            }
        }
        let variant = |id: &NamespaceId| {
            let parent = store.get(
                store
                    .get(*id)
                    .filter(|log| log.is_branch())?
                    .branching()
                    .ok()?
                    .parent,
            )?;
            Some((*id, (parent.id, parent.owner)))
        };
        let variants = grants.keys().filter_map(variant).collect();
        let lost = || {
            Error::damaged("the private log has lost the node's own record")
                .hint("put it back from a backup")
        };
        Ok(Self {
            listening: store.record([])?.ok_or_else(lost)?,
            users: store.records()?,
            groups: store.records()?,
            tokens: store.records()?,
            visits: store.records()?,
            variants,
            grants,
            narrowed: store
                .records::<Narrowed>()?
                .into_iter()
                .map(|narrowed| narrowed.0)
                .collect(),
            partners: revised(
                store,
                old.map(|old| &old.partners),
                &touched.partners,
                |one| one.card.firm,
            )?,
            following: revised(
                store,
                old.map(|old| &old.following),
                &touched.following,
                |one| one.namespace,
            )?,
        })
    }

    pub fn firm(&self) -> FirmId {
        self.listening.card.firm
    }

    pub fn user(&self, name: &str) -> Result<&User> {
        self.users
            .iter()
            .find(|user| user.name == name)
            .ok_or_else(|| {
                Error::not_found(format!("there is no user {name}"))
                    .hint("see `tenon user list`")
                    .suggest(name, self.users.iter().map(|user| &user.name))
            })
    }

    pub fn first_admin(&self) -> Option<&User> {
        self.users.iter().find(|user| user.founder)
    }

    /// Whose token or cookie a secret is, and the token that it rests on.
    pub fn authenticate(&self, secret: &str, now: Time) -> Option<(&User, Option<Hash>)> {
        let hash = Hash::of(secret.as_bytes());
        let (user, token) = match self.tokens.iter().find(|token| token.hash == hash) {
            Some(token) => (&token.user, Some(hash)),
            None => {
                let visit = self.visits.iter().find(|visit| visit.hash == hash)?;
                visit
                    .holds(self, now)
                    .then_some((&visit.user, visit.token))?
            }
        };
        Some((self.user(user).ok()?, token))
    }

    /// The firm that has this name here, or whose id starts so.
    pub fn find_firm(&self, name: &str) -> Result<FirmId> {
        // A grant that came with a namespace may name a firm that is no partner yet.
        let granted = |grant: &Grant| match grant.who {
            Who::Firm(firm) => Some(firm),
            _ => None,
        };
        let all = || {
            let known = std::iter::once(self.firm()).chain(self.partners.keys().copied());
            known.chain(self.grants.values().flatten().filter_map(granted))
        };
        let by_id =
            || all().find(|firm| name.len() >= SHORTEST_ID && firm.to_string().starts_with(name));
        all().find(|firm| self.firm_name(*firm) == name).or_else(by_id).ok_or_else(|| {
            let error = Error::not_found(format!("no partner is named {name} here")).hint("see `tenon status`, or join it with its ticket");
            match self.partners.values().find(|partner| partner.name.is_none() && partner.card.contact.name == name) {
                Some(partner) => error.hint(format!(
                    "the firm {0} calls itself so; if it is who you mean, write {0}: or run `tenon partner name {0} {name}`",
                    partner.card.firm.short()
                )),
                None => error.suggest(name, all().map(|firm| self.firm_name(firm))),
            }
        })
    }

    /// This node's name for a firm, else the start of its id.
    pub fn firm_name(&self, firm: FirmId) -> String {
        match self
            .partners
            .get(&firm)
            .and_then(|partner| partner.name.clone())
        {
            _ if firm == self.firm() => self.listening.card.contact.name.clone(),
            name => name.unwrap_or_else(|| firm.short()),
        }
    }

    /// Refuses a name that stands for another firm here. A name is never silently rebound.
    pub fn check_firm_name(&self, name: &str, key: Option<PublicKey>) -> Result<()> {
        tenon_concept::check_word("firm", name)?;
        let other = |partner: &Partner| {
            let by_id =
                name.len() >= SHORTEST_ID && partner.card.firm.to_string().starts_with(name);
            (by_id || partner.name.as_deref() == Some(name)) && Some(partner.card.key) != key
        };
        match self.listening.card.contact.name == name || self.partners.values().any(other) {
            true => Err(Error::invalid(format!("another firm is named {name} here"))
                .hint("choose another name, with --as when you join")),
            false => Ok(()),
        }
    }

    pub fn who(&self, text: &str) -> Result<Who> {
        match text.strip_suffix(':') {
            Some(firm) => self.find_firm(firm).map(Who::Firm),
            None if text == "anyone" => Ok(Who::Anyone),
            None if self.groups.iter().any(|group| group.name == text) => {
                Ok(Who::Group(text.to_owned()))
            }
            None => self
                .user(text)
                .map(|user| Who::User(user.name.clone()))
                .map_err(|error| match self.find_firm(text) {
                    Ok(_) => error.hint(format!("for the firm, write {text}:")),
                    Err(_) => error,
                }),
        }
    }

    pub fn who_name(&self, who: &Who) -> String {
        match who {
            Who::User(name) | Who::Group(name) => name.clone(),
            Who::Firm(firm) => format!("{}:", self.firm_name(*firm)),
            Who::Anyone => "anyone".to_owned(),
        }
    }

    /// The grants on a namespace that have not expired.
    pub fn grants_on(&self, namespace: NamespaceId, now: Time) -> impl Iterator<Item = &Grant> {
        self.grants
            .get(&namespace)
            .into_iter()
            .flatten()
            .filter(move |grant| grant.term.holds(now))
    }

    pub fn includes(&self, who: &Who, user: &User) -> bool {
        match who {
            Who::User(name) => *name == user.name,
            Who::Group(name) => self
                .groups
                .iter()
                .any(|group| group.name == *name && group.members.contains(&user.name)),
            Who::Firm(firm) => *firm == self.firm(),
            Who::Anyone => true,
        }
    }

    pub fn access(&self, user: &User, timeline: &Timeline, now: Time) -> Access {
        let own = timeline.owner == self.firm();
        let granted = self
            .grants_on(timeline.id, now)
            .filter(|grant| self.includes(&grant.who, user));
        let mut mine: Vec<Term> = granted.map(|grant| grant.term.clone()).collect();
        if user.admin || (!own && !self.narrowed.contains(&timeline.id)) {
            mine.push(Term::whole(Rights::ALL));
        } else if own && user.role != Rights::NONE {
            mine.push(Term::whole(user.role));
        }
        let mut access = Access {
            layers: vec![mine],
            ..Access::default()
        };
        if !own {
            let following = self.following.get(&timeline.id);
            access.layers.push(
                following
                    .iter()
                    .flat_map(|f| &f.terms)
                    .filter(|term| term.holds(now))
                    .cloned()
                    .collect(),
            );
            access.lapsed = following
                .map(|following| following.lapsed.clone())
                .unwrap_or_default();
        }
        access
    }

    /// Whether another firm reads all of a namespace: as its owner, or by this firm's grant.
    pub fn reads_whole(
        &self,
        firm: FirmId,
        namespace: NamespaceId,
        owner: FirmId,
        now: Time,
    ) -> bool {
        let whole = |grant: &Grant| {
            grant.term.scope == tenon_timeline::Scope::WHOLE
                && [Who::Firm(firm), Who::Anyone].contains(&grant.who)
        };
        owner == firm || (owner == self.firm() && self.grants_on(namespace, now).any(whole))
    }

    /// What another firm may do: by this firm's grants or, at a mirror, by the owner's mandate.
    pub fn terms(&self, firm: FirmId, timeline: &Timeline, now: Time) -> Vec<Term> {
        // An owner may have its own commits back.
        if firm == timeline.owner && firm != self.firm() {
            return vec![Term::whole(Right::Read.into())];
        }
        let reads =
            |(parent, owner): &(NamespaceId, FirmId)| self.reads_whole(firm, *parent, *owner, now);
        if timeline.is_branch() && !self.variants.get(&timeline.id).is_some_and(reads) {
            return Vec::new();
        }
        if timeline.owner == self.firm() {
            let granted = self
                .grants_on(timeline.id, now)
                .filter(|grant| [Who::Firm(firm), Who::Anyone].contains(&grant.who));
            return granted.map(|grant| grant.term.clone()).collect();
        }
        let mandate = self
            .following
            .get(&timeline.id)
            .filter(|following| following.scopes.contains(&Scope::WHOLE))
            .and_then(|following| following.mandate.as_ref());
        let grants = mandate
            .filter(|mandate| now < mandate.expires)
            .into_iter()
            .flat_map(|mandate| &mandate.grants);
        grants
            .filter(|(to, term)| to.is_none_or(|to| to == firm) && term.holds(now))
            .map(|(_, term)| term.clone())
            .collect()
    }
}
