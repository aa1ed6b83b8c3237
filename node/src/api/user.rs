//! A firm's users, their groups and their tokens.

use super::{Call, Done, done};
use crate::access::{Former, Group, Link, Policy, Token, User, Who};
use crate::news::{Subscription, Webhook};
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Error, Result, Time, check_word};
use tenon_sync::Rights;
use tenon_timeline::Batch;

/// A token, which is shown this once.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Credential {
    /// The user.
    pub name: String,
    /// What the user passes as `--token`.
    pub token: String,
    /// What `token revoke` takes.
    pub id: String,
}

fn issue(session: &Session, user: &str, batch: &mut Batch) -> Credential {
    let (record, token) = Token::issue(user, session.node.now());
    batch.put(&record);
    Credential {
        name: user.to_owned(),
        token,
        id: record.hash.short(),
    }
}

/// Users and groups share their names, since a grant takes either.
fn check_free(policy: &Policy, what: &str, name: &str) -> Result<()> {
    check_word(what, name)?;
    match policy.who(name) {
        Ok(_) => Err(Error::invalid(format!("the name {name} is taken"))
            .hint("choose another; see `tenon user list`")),
        Err(_) => Ok(()),
    }
}

/// A name that is given again must not inherit what its last holder was granted.
fn drop_grants(policy: &Policy, who: &Who, batch: &mut Batch) {
    policy
        .grants
        .values()
        .flatten()
        .filter(|grant| grant.who == *who)
        .for_each(|grant| batch.remove(grant));
}

fn role(name: Option<&str>) -> Result<Rights> {
    name.filter(|name| *name != "none")
        .map_or(Ok(Rights::NONE), Rights::role)
}

/// Add a user, and print their token
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct UserAdd {
    /// The user's name
    pub name: String,
    /// A role on all of the firm's namespaces: viewer, partner, editor or manager
    #[arg(long)]
    pub role: Option<String>,
    /// Let them run the node: users, joining, webhooks, new namespaces
    #[arg(long)]
    pub admin: bool,
    /// Bring back a removed user, with the roles, tasks and unfinished work in their name
    #[arg(long)]
    pub returning: bool,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for UserAdd {
    type Reply = Credential;
    fn run(self, session: &Session) -> Result<Credential> {
        session.require_admin("add users")?;
        session.node.decree(|policy, batch| {
            check_free(policy, "user", &self.name)?;
            let name = &self.name;
            match (session.node.store.record::<Former>(name)?, self.returning) {
                (None, false) => {}
                (Some(former), true) => batch.remove(&former),
                (Some(_), false) => {
                    return Err(Error::invalid(format!("{name} is a removed user's name"))
                        .hint("choose another; for the same person, pass --returning"));
                }
                (None, true) => {
                    return Err(Error::not_found(format!("no user {name} was removed"))
                        .hint("leave out --returning"));
                }
            }
            batch.put(&User {
                name: self.name.clone(),
                admin: self.admin,
                founder: false,
                role: role(self.role.as_deref())?,
            });
            Ok(issue(session, &self.name, batch))
        })
    }
}

/// Change a user's role, or whether they are an admin
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct UserSet {
    /// The user's name
    pub name: String,
    /// viewer, partner, editor, manager or none
    #[arg(long)]
    pub role: Option<String>,
    /// Whether they are an admin
    #[arg(long)]
    pub admin: Option<bool>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

fn not_the_founder(user: &User) -> Result<()> {
    match user.founder {
        true => Err(Error::invalid(format!(
            "{} is the node's first admin, as whom commands on the home run",
            user.name
        ))
        .hint("revoke that user's tokens instead")),
        false => Ok(()),
    }
}

impl Call for UserSet {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("change users")?;
        session.node.decree(|policy, batch| {
            let user = policy.user(&self.name)?.clone();
            not_the_founder(&user)?;
            let role = self
                .role
                .as_deref()
                .map_or(Ok(user.role), |name| role(Some(name)))?;
            batch.put(&User {
                role,
                admin: self.admin.unwrap_or(user.admin),
                ..user
            });
            done(format!("Changed the user {}", self.name))
        })
    }
}

/// Remove a user, with their tokens, grants, subscriptions and holds. Nobody else gets their name
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct UserRemove {
    /// The user's name
    pub name: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for UserRemove {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("remove users")?;
        let (store, name) = (&session.node.store, &self.name);
        session.node.decree(|policy, batch| {
            let user = policy.user(name)?;
            not_the_founder(user)?;
            batch.remove(user);
            batch.put(&Former(name.clone()));
            drop_grants(policy, &Who::User(name.clone()), batch);
            policy
                .tokens
                .iter()
                .filter(|token| token.user == *name)
                .for_each(|token| batch.remove(token));
            Subscription::of(store, name)?
                .iter()
                .for_each(|subscription| batch.remove(subscription));
            store
                .records::<Webhook>()?
                .iter()
                .filter(|hook| hook.user == *name)
                .for_each(|hook| batch.remove(hook));
            store
                .records::<Link>()?
                .iter()
                .filter(|link| link.user == *name)
                .for_each(|link| batch.remove(link));
            for mut group in policy
                .groups
                .iter()
                .filter(|group| group.members.contains(name))
                .cloned()
            {
                group.members.retain(|member| member != name);
                batch.put(&group);
            }
            Ok(())
        })?;
        session.see_off(name)?;
        done(format!("Removed the user {name}"))
    }
}

/// List the users, with their roles, groups and tokens
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct UserList {
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A user in a list.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct UserEntry {
    /// The user's name.
    pub name: String,
    /// Whether they are an admin.
    pub admin: bool,
    /// The rights that they have on all of the firm's namespaces.
    pub rights: Vec<String>,
    /// The groups that they are in.
    pub groups: Vec<String>,
    /// The id of each token and when it was made; for admins and for the user alone.
    pub tokens: Vec<(String, Time)>,
}

impl Call for UserList {
    type Reply = Vec<UserEntry>;
    fn run(self, session: &Session) -> Result<Vec<UserEntry>> {
        let policy = session.policy();
        let entry = |user: &User| {
            let tokens = policy.tokens.iter().filter(|token| {
                token.user == user.name && (session.user.admin || session.user.name == user.name)
            });
            UserEntry {
                name: user.name.clone(),
                admin: user.admin,
                rights: super::rights::names(user.role),
                groups: policy
                    .groups
                    .iter()
                    .filter(|group| group.members.contains(&user.name))
                    .map(|group| group.name.clone())
                    .collect(),
                tokens: tokens
                    .map(|token| (token.hash.short(), token.made))
                    .collect(),
            }
        };
        Ok(policy.users.iter().map(entry).collect())
    }
}

/// Make another token for a user
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct TokenNew {
    /// The user; yourself if left out
    pub user: Option<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TokenNew {
    type Reply = Credential;
    fn run(self, session: &Session) -> Result<Credential> {
        let user = self.user.unwrap_or_else(|| session.user.name.clone());
        if user != session.user.name {
            session.require_admin("make tokens for others")?;
        }
        session
            .node
            .decree(|policy, batch| Ok(issue(session, &policy.user(&user)?.name, batch)))
    }
}

/// Revoke a token at once
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct TokenRevoke {
    /// Its id, from `user list`; or a user's name, for all of theirs
    pub id: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for TokenRevoke {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.node.decree(|policy, batch| {
            let named = |token: &&Token| token.hash.short() == self.id || token.user == self.id;
            let own = |token: &&Token| session.user.admin || token.user == session.user.name;
            let tokens = policy.tokens.iter().filter(named).filter(own);
            // A browser that was signed in from the home itself has no token to end with.
            let visits = policy.visits.iter().filter(|visit| {
                visit.token.is_none() && visit.user == self.id && session.user.admin
            });
            match tokens.map(|token| batch.remove(token)).count()
                + visits.map(|visit| batch.remove(visit)).count()
            {
                0 => Err(Error::not_found(format!(
                    "no token that you may revoke has the id {}",
                    self.id
                ))
                .hint("see `tenon user list`")),
                count => done(format!(
                    "Revoked {count} token{}",
                    if count == 1 { "" } else { "s" }
                )),
            }
        })
    }
}

/// Add users to a group, which is made if it is new
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct GroupAdd {
    /// The group's name
    pub group: String,
    /// The users
    pub users: Vec<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for GroupAdd {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("change groups")?;
        session.node.decree(|policy, batch| {
            let mut group = match policy.groups.iter().find(|group| group.name == self.group) {
                Some(group) => group.clone(),
                None => check_free(policy, "group", &self.group).map(|()| Group {
                    name: self.group.clone(),
                    members: Vec::new(),
                })?,
            };
            for user in &self.users {
                group.members.push(policy.user(user)?.name.clone());
            }
            group.members.sort();
            group.members.dedup();
            batch.put(&group);
            done(format!(
                "The group {} holds: {}",
                group.name,
                group.members.join(", ")
            ))
        })
    }
}

/// Take users out of a group; with no users, remove the group and its grants
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct GroupRemove {
    /// The group's name
    pub group: String,
    /// The users
    pub users: Vec<String>,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

impl Call for GroupRemove {
    type Reply = Done;
    fn run(self, session: &Session) -> Result<Done> {
        session.require_admin("change groups")?;
        session.node.decree(|policy, batch| {
            let unknown = || {
                Error::not_found(format!("there is no group {}", self.group))
                    .hint("see `tenon user list`")
            };
            let mut group = policy
                .groups
                .iter()
                .find(|group| group.name == self.group)
                .ok_or_else(unknown)?
                .clone();
            if self.users.is_empty() {
                batch.remove(&group);
                drop_grants(policy, &Who::Group(group.name), batch);
                return done(format!("Removed the group {}", self.group));
            }
            self.users
                .iter()
                .try_for_each(|user| policy.user(user).map(drop))?;
            group.members.retain(|member| !self.users.contains(member));
            batch.put(&group);
            done(format!(
                "The group {} holds: {}",
                group.name,
                group.members.join(", ")
            ))
        })
    }
}
