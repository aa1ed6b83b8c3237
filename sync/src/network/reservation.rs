//! Staying reachable through a relay. libp2p renews a reservation; this gets it back once lost.

use std::time::Duration;

use tenon_concept::{Error, Result};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep};

use super::address::{Address, Relay};
use super::dialer::Dialer;
use super::driver::{Command, Reservation};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(8);

pub(super) fn relays(via: &[String]) -> Result<Vec<Relay>> {
    let mut relays = Vec::new();
    for text in via {
        let address = Address::parse(text)?;
        let peer = address.relay.or(address.peer).ok_or_else(|| {
            Error::invalid(format!("the relay address {text} does not name the relay"))
                .hint("add /p2p/ID, with the id that tenon id prints at the relay")
        })?;
        Relay::add(&mut relays, peer, address.socket);
    }
    Ok(relays)
}

pub(super) async fn hold(dialer: Dialer, relay: Relay) {
    let mut pause = FIRST_RETRY;
    let mut reported = String::new();
    loop {
        let began = Instant::now();
        let cause = match dialer.reach(&relay).await {
            Ok(()) => reserve(&dialer, &relay).await,
            Err(cause) => cause,
        };
        if began.elapsed() > 2 * LAST_RETRY {
            pause = FIRST_RETRY;
            reported.clear();
        }
        if cause != reported {
            tracing::warn!("not reachable through relay {}: {cause}", relay.peer);
            reported = cause;
        }
        sleep(pause).await;
        pause = LAST_RETRY.min(pause * 2);
    }
}

/// Holds one reservation, and says why it ended.
async fn reserve(dialer: &Dialer, relay: &Relay) -> String {
    let (ended, cause) = oneshot::channel();
    let circuits = relay.circuits().collect();
    dialer.command(Command::Reserve(Reservation { circuits, ended }));
    match cause.await {
        Ok(cause) => format!("it may not know this firm, or be full ({cause})"),
        Err(_) => "the connection ended".to_owned(),
    }
}
