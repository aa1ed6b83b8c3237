//! Ed25519 keys and the libp2p PeerIds that spell them.

use libp2p::PeerId;
use libp2p::identity::{Keypair, PublicKey, ed25519};
use tenon_concept::{Error, Result};

/// A public key as a PeerId (`12D3KooW…`).
pub fn peer_id(key: &[u8; 32]) -> Result<String> {
    Ok(peer(key)?.to_string())
}

/// The public key that a PeerId spells.
pub fn key_of_peer_id(text: &str) -> Result<[u8; 32]> {
    text.parse().ok().and_then(key_of).ok_or_else(|| {
        Error::invalid(format!("{text:?} is not the id of a node"))
            .hint("an id starts with 12D3KooW; tenon id prints it")
    })
}

pub(super) fn keypair(secret: [u8; 32]) -> Result<Keypair> {
    Keypair::ed25519_from_bytes(secret)
        .map_err(|error| Error::invalid(format!("the node's secret key is unusable: {error}")))
}

pub(super) fn peer(key: &[u8; 32]) -> Result<PeerId> {
    let key = ed25519::PublicKey::try_from_bytes(key).map_err(|_| {
        Error::invalid("the peer's key is not an ed25519 key").hint("ask for a new ticket")
    })?;
    Ok(PublicKey::from(key).to_peer_id())
}

/// An ed25519 key is short enough that its PeerId holds it unhashed.
pub(super) fn key_of(peer: PeerId) -> Option<[u8; 32]> {
    let key = PublicKey::try_decode_protobuf(peer.as_ref().digest()).ok()?;
    (key.to_peer_id() == peer).then_some(key.try_into_ed25519().ok()?.to_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_survives_its_peer_id() {
        let own = keypair([1; 32]).unwrap().public().to_peer_id();
        let key = key_of(own).unwrap();
        let text = peer_id(&key).unwrap();
        assert_eq!(text, own.to_string());
        assert_eq!(key_of_peer_id(&text).unwrap(), key);
        assert!(key_of_peer_id("architect").is_err());
        assert!(key_of_peer_id(&PeerId::random().to_string()).is_err());
    }
}
