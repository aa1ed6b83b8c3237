//! Keys, and values kept as the very bytes that were signed.

use crate::cbor;
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::marker::PhantomData;
use tenon_concept::{Error, Hash, Result};

/// An ed25519 public key, which is also a node's libp2p identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PublicKey(#[serde(with = "serde_bytes")] pub [u8; 32]);

#[derive(Clone)]
pub struct Key(SigningKey);

impl Key {
    pub fn from_secret(secret: &[u8; 32]) -> Self {
        Self(SigningKey::from_bytes(secret))
    }

    pub fn secret(&self) -> [u8; 32] {
        self.0.to_bytes()
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub fn sign<T: Signable>(&self, value: &T) -> Signed<T> {
        let bytes = cbor::encode(value);
        let signature = self.0.sign(&message::<T>(&bytes)).to_bytes();
        Signed(bytes, signature, PhantomData)
    }
}

pub trait Signable: Serialize + DeserializeOwned {
    /// Signed along with the bytes, so that one kind of statement never passes for another.
    const DOMAIN: &'static str;
}

fn message<T: Signable>(bytes: &[u8]) -> Vec<u8> {
    [T::DOMAIN.as_bytes(), &[0], bytes].concat()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Signed<T>(
    #[serde(with = "serde_bytes")] Vec<u8>,
    #[serde(with = "serde_bytes")] [u8; 64],
    #[serde(skip)] PhantomData<T>,
);

impl<T: Signable> Signed<T> {
    /// The value, if this key signed it.
    pub fn open(&self, key: &PublicKey) -> Result<T> {
        let signature = Signature::from_bytes(&self.1);
        VerifyingKey::from_bytes(&key.0)
            .and_then(|key| key.verify_strict(&message::<T>(&self.0), &signature))
            .map_err(|_| {
                Error::damaged("the signature is not its owner's: it was forged or altered")
            })?;
        self.peek()
    }

    /// The value, with no check of who signed it.
    pub fn peek(&self) -> Result<T> {
        cbor::decode(&self.0)
    }

    pub fn hash(&self) -> Hash {
        Hash::of(&self.0)
    }
}
