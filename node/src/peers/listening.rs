//! Where a serving node listens, and the addresses that it tells its partners.

use super::Listening;
use crate::Node;
use crate::http::Serve;
use tenon_concept::Result;
use tenon_sync::network;

/// A socket address's transport (`tcp` or `udp`) and port.
fn port_of(address: &str) -> Option<(&str, u16)> {
    let mut parts = address.split('/').skip(3);
    Some((parts.next()?, parts.next()?.parse().ok()?))
}

fn first_port(addresses: &[String]) -> Option<u16> {
    addresses.iter().find_map(|one| Some(port_of(one)?.1))
}

/// The port in `host[:port]`, if it names one.
fn named_port(host: &str) -> Option<u16> {
    first_port(&network::public_addresses(host, 0).ok()?)
}

impl Serve {
    /// The stored settings, with those that were given in their place.
    pub(crate) fn settle(&self, mut settings: Listening) -> Result<Listening> {
        let given = |list: &[String]| -> Vec<String> {
            list.iter()
                .filter(|text| *text != "none")
                .cloned()
                .collect()
        };
        let port = first_port(&settings.listen).unwrap_or(0);
        if !self.public.is_empty() {
            settings.public = given(&self.public);
            let port = settings
                .public
                .iter()
                .find_map(|host| named_port(host))
                .unwrap_or(port);
            let host = if settings.public.is_empty() {
                "127.0.0.1"
            } else {
                "0.0.0.0"
            };
            settings.listen = network::default_addresses(port)
                .iter()
                .map(|address| address.replace("127.0.0.1", host))
                .collect();
        }
        if !self.listen.is_empty() {
            settings.listen = self
                .listen
                .iter()
                .map(|address| network::check_address(address))
                .collect::<Result<_>>()?;
        }
        if !self.via.is_empty() {
            settings.via = given(&self.via);
        }
        settings
            .public
            .iter()
            .try_for_each(|host| network::public_addresses(host, port).map(drop))?;
        Ok(settings)
    }
}

impl Node {
    /// Another program may have taken the port that `init` picked. Until someone has been told of
    /// it, any other does as well.
    pub(crate) fn may_take_any_port(&self, settings: &Listening) -> Result<bool> {
        let port = first_port(&settings.listen);
        Ok(
            port.is_some_and(|port| settings.listen == network::default_addresses(port))
                && self.policy().partners.is_empty()
                && self
                    .store
                    .records::<crate::access::Invitation>()?
                    .is_empty(),
        )
    }

    /// Stores the settings with the ports that were picked, and signs the addresses to be found at.
    pub(crate) fn publish(&self, mut settings: Listening, bound: &[String]) -> Result<Listening> {
        for address in &mut settings.listen {
            if let Some((transport, 0)) = port_of(address)
                && let Some((_, port)) = bound
                    .iter()
                    .filter(|one| !one.contains("/p2p"))
                    .filter_map(|one| port_of(one))
                    .find(|one| one.0 == transport)
            {
                *address =
                    address.replace(&format!("/{transport}/0"), &format!("/{transport}/{port}"));
            }
        }
        let port = first_port(&settings.listen).unwrap_or(0);
        let mut addresses = Vec::new();
        for host in &settings.public {
            addresses.extend(network::public_addresses(host, port)?);
        }
        // A relay's address is published at once, though the reservation there takes a moment.
        addresses.extend(
            settings
                .via
                .iter()
                .map(|relay| format!("{relay}/p2p-circuit")),
        );
        let mut direct: Vec<String> = bound
            .iter()
            .filter(|address| !address.contains("/p2p-circuit") && !addresses.contains(address))
            .cloned()
            .collect();
        direct.sort_by_key(|address| (network::is_loopback(address), address.clone()));
        addresses.extend(direct);
        self.decree(|policy, batch| {
            settings.card = policy.listening.card.clone();
            settings.publish(&self.store, addresses, self.now())?;
            if settings != policy.listening {
                batch.put(&settings);
            }
            Ok(settings)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_end_of_an_ipv6_address_is_no_port() {
        for (host, port) in [
            ("a.example", None),
            ("a.example:9", Some(9)),
            ("192.0.2.7:9", Some(9)),
            ("2001:db8::7", None),
            ("[2001:db8::7]:9", Some(9)),
        ] {
            assert_eq!(named_port(host), port, "{host}");
        }
    }
}
