//! Signed references: making and checking them.

use super::Call;
use super::bytes::in_input;
use crate::session::Session;
use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tenon_concept::{Address, Error, Result, Time, World};
use tenon_sync::{RemoteReference, Right};

/// Print a reference as one line, signed by its owner, that anyone can check off-line
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, Args)]
#[serde(default, deny_unknown_fields)]
pub struct Vouch {
    /// An object or a component, with any pin
    pub address: String,
    #[doc(hidden)]
    #[serde(skip)]
    #[arg(skip)]
    pub _more: (),
}

/// A signed reference, with what it says.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Proof {
    /// The line.
    pub reference: String,
    /// The address within its owner's firm, with its pin.
    pub address: String,
    /// The version that it led to when it was signed.
    pub version: Option<String>,
    /// The commit that made that version.
    pub commit: u32,
    /// The namespace's id.
    pub namespace: String,
    /// The owner's id.
    pub owner: String,
    /// What the owner calls itself.
    pub owner_name: String,
    /// Where the owner listens.
    pub addresses: Vec<String>,
    /// The id of the firm that had the right to refer to it.
    pub holder: String,
    /// When it was signed.
    pub time: Time,
}

impl Proof {
    /// Checks a signed reference. It needs no node and no network.
    pub fn check(line: &str) -> Result<Self> {
        let reference: RemoteReference = line.parse().map_err(in_input)?;
        let (voucher, header) = reference.check().map_err(in_input)?;
        Ok(Self {
            reference: reference.to_string(),
            address: voucher.address,
            version: voucher.version.label(),
            commit: header.number,
            namespace: header.namespace.to_string(),
            owner: reference.owner.firm.to_string(),
            owner_name: reference.owner.contact.name,
            addresses: reference.owner.contact.addresses,
            holder: voucher.holder.to_string(),
            time: voucher.time,
        })
    }
}

impl Call for Vouch {
    type Reply = Proof;
    fn run(self, session: &Session) -> Result<Proof> {
        let found = session.read(&self.address, false)?;
        let (object, node) = (found.living()?, session.node);
        let reference = session.now().lookup(&self.address, &found.place)?;
        let world = session.now();
        let latest = world
            .resolve(&object.reference())?
            .unwrap_or(object.clone());
        // What may be tried in a variant is not vouched for.
        let granted = session.granted(&found.timeline, node.now());
        if !granted.on(&latest).has(Right::Refer) {
            return Err(session.refusal(Right::Refer, &world.address_of(&latest)));
        }
        if found.timeline.owner == node.store.firm {
            return Proof::check(&node.voucher(reference, node.store.firm)?.to_string());
        }
        let away = |error: Error| {
            error
                .at(Address {
                    at: None,
                    ..found.address.clone()
                })
                .hint("its owner signs it, so its node must be running")
        };
        let mut trip = node
            .errand(found.timeline.key, None, Some(reference))?
            .recv()
            .map_err(Error::unreachable)?
            .map_err(away)?;
        let refusal = trip
            .failures
            .pop()
            .unwrap_or_else(|| Error::unreachable("the owner did not answer"));
        Proof::check(&trip.vouched.pop().ok_or(refusal)?.to_string())
    }
}
