//! CBOR, the encoding of all that is stored or sent.

use serde::{Serialize, de::DeserializeOwned};
use tenon_concept::{Error, Result};

pub fn append<T: Serialize + ?Sized>(value: &T, bytes: &mut Vec<u8>) {
    ciborium::into_writer(value, bytes).expect("plain data encodes into memory");
}

pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    append(value, &mut bytes);
    bytes
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    ciborium::from_reader(bytes)
        .map_err(|error| Error::damaged(format!("unreadable record: {error}")))
}
