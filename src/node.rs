//! A program's handle on a firm's node.

use crate::api::{self, Answer, Assignment, Call};
use crate::report::{Entry, Outcome};
use crate::{Input, Notifications, Result};
use std::path::Path;
use tenon_node::{Client, Init};

/// A firm's node, as one user sees it. Its calls block, and threads may share it.
pub struct Node(Client);

impl Node {
    /// Makes a node for a firm of this name in a folder that holds none, and opens it.
    pub fn init(home: impl AsRef<Path>, firm: &str) -> Result<Self> {
        let options = Init {
            name: firm.to_owned(),
            user: "admin".to_owned(),
        };
        tenon_node::init(home.as_ref(), &options)?;
        Self::open(home)
    }

    /// Opens the node in a folder, as its first admin. If another process serves it, calls go
    /// there. Otherwise this one serves partners and other commands until it is dropped.
    pub fn open(home: impl AsRef<Path>) -> Result<Self> {
        Client::open(home.as_ref(), None, Some(tenon_web::pages())).map(Self)
    }

    /// Reaches a node's HTTP API, as the user with this token. Nothing is sent before a call.
    pub fn connect(url: &str, token: &str) -> Self {
        Self(Client::connect(url, token))
    }

    /// Believes the certificates in a PEM file, for a node whose firm made its own.
    pub fn trusting(self, certificates: impl AsRef<Path>) -> Result<Self> {
        self.0.trusting(certificates.as_ref()).map(Self)
    }

    /// Makes any call of the [`api`]. The answer holds its reply and its warnings.
    pub fn call<C: Call>(&self, call: C) -> Result<Answer<C::Reply>> {
        self.0.call(call)
    }

    /// Makes a call that reads and writes in a workspace or a variant. [`api::Checkout`] makes the
    /// workspace.
    pub fn call_in<C: Call>(&self, workspace: &str, call: C) -> Result<Answer<C::Reply>> {
        self.0.call_in(Some(workspace), call)
    }

    /// Joins the live session on some objects, which starts if there is none.
    pub fn live(&self, attend: crate::live::Attend) -> Result<crate::live::Live> {
        self.0.live(attend)
    }

    /// Applies the text of a definition file.
    pub fn apply(&self, definitions: &str) -> Result<Outcome> {
        let file = api::File {
            name: "definitions".to_owned(),
            bytes: definitions.into(),
        };
        Ok(self
            .call(api::Apply {
                file,
                ..Default::default()
            })?
            .value)
    }

    /// Sets one component of an object.
    pub fn set(&self, address: &str, name: &str, value: impl Into<Input>) -> Result<Outcome> {
        let values = vec![Assignment {
            name: name.to_owned(),
            value: value.into(),
        }];
        let address = address.to_owned();
        Ok(self
            .call(api::Set {
                address,
                values,
                ..Default::default()
            })?
            .value)
    }

    /// Reads an object, now or in the state that its address names.
    pub fn show(&self, address: &str) -> Result<api::Object> {
        let address = address.to_owned();
        Ok(self
            .call(api::Show {
                address,
                ..Default::default()
            })?
            .value)
    }

    /// Lists the individuals that match a query, in namespaces that are parted by commas.
    pub fn query(&self, namespaces: &str, query: &str) -> Result<Vec<Entry>> {
        let (namespaces, query) = (namespaces.to_owned(), query.to_owned());
        Ok(self
            .call(api::Query {
                namespaces,
                query,
                ..Default::default()
            })?
            .value)
    }

    /// The changes that the user's subscriptions select, starting with those that are unread.
    pub fn changes(&self) -> Notifications<'_> {
        Notifications::new(self)
    }
}
