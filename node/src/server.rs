//! A serving node: it answers peers and the HTTP API, follows its partners and feeds webhooks.

use crate::Node;
use crate::http::{Connections, Listener, Pages};
use crate::peers::Listening;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tenon_concept::Result;
use tenon_sync::network::{self, Options};

pub use crate::http::Serve;

/// After this long without a change, the node writes its index out and drops its caches.
const REST_AFTER: Duration = Duration::from_secs(5);
/// A node that is never that quiet does so this often, or its caches would only grow.
const REST_AT_LATEST: Duration = Duration::from_secs(300);

/// Where a serving node can be reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ready {
    /// The firm's id.
    pub id: String,
    /// The firm's name.
    pub name: String,
    /// Where partners find it.
    pub listen: Vec<String>,
    /// The URL of the HTTP API.
    pub http: String,
    /// A link that signs a browser in as the first admin, once.
    pub signin: String,
    /// If it relays: what partners pass as `--via`.
    pub relay: Vec<String>,
}

/// Serves until it is dropped.
pub struct Server {
    pub ready: Ready,
    node: Arc<Node>,
    connections: Connections,
    threads: Vec<JoinHandle<()>>,
}

/// A socket address's transport (`tcp` or `udp`) and port.
fn port_of(address: &str) -> Option<(&str, u16)> {
    let mut parts = address.split('/').skip(3);
    Some((parts.next()?, parts.next()?.parse().ok()?))
}

impl Serve {
    /// The stored settings, with those that were given in their place.
    fn settle(&self, mut settings: Listening) -> Result<Listening> {
        let given = |list: &[String]| -> Vec<String> {
            list.iter()
                .filter(|text| *text != "none")
                .cloned()
                .collect()
        };
        let port = settings
            .listen
            .iter()
            .find_map(|address| port_of(address))
            .map_or(0, |(_, port)| port);
        if !self.public.is_empty() {
            settings.public = given(&self.public);
            let port = settings
                .public
                .iter()
                .find_map(|host| host.rsplit_once(':')?.1.parse().ok())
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
    fn may_take_any_port(&self, settings: &Listening) -> Result<bool> {
        let port = settings.listen.iter().find_map(|address| port_of(address));
        Ok(
            port.is_some_and(|(_, port)| settings.listen == network::default_addresses(port))
                && self.policy().partners.is_empty()
                && self
                    .store
                    .records::<crate::access::Invitation>()?
                    .is_empty(),
        )
    }

    /// Stores the settings with the ports that were picked, and signs the addresses to be found at.
    fn publish(&self, mut settings: Listening, bound: &[String]) -> Result<Listening> {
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
        let port = settings
            .listen
            .iter()
            .find_map(|address| port_of(address))
            .map_or(0, |(_, port)| port);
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

impl Server {
    pub fn start(node: Arc<Node>, options: &Serve, pages: Pages) -> Result<Self> {
        let mut settings = options.settle(node.listening())?;
        let listener = Listener::bind(options)?;
        let weak = Arc::downgrade(&node);
        let known = Arc::new(move |key: &[u8; 32]| {
            weak.upgrade().is_some_and(|node| {
                node.policy()
                    .partners
                    .values()
                    .any(|partner| partner.card.key.0 == *key)
            })
        });
        let start = |settings: &Listening| {
            let network_options = Options {
                listen: settings.listen.clone(),
                via: settings.via.clone(),
                relay: options.relay == Some(true),
                mdns: options.mdns == Some(true),
                known: known.clone(),
            };
            node.start_network(network_options, true)
        };
        let (runtime, network) = match start(&settings) {
            Err(_) if options.listen.is_empty() && node.may_take_any_port(&settings)? => {
                settings.listen = network::default_addresses(network::free_port()?);
                start(&settings)?
            }
            started => started?,
        };
        let mut seen = network.addresses();
        let settings = node.publish(settings, &seen)?;
        let http = listener.url.clone();
        let (connections, serving) = listener.serve(&node, &runtime, options, pages)?;
        runtime.spawn(node.clone().reopen_rooms());
        let moving = node.clone();
        runtime.spawn(async move {
            while let Some(now) = network.addresses_changed(&seen).await {
                seen = now;
                if let Err(error) =
                    tokio::task::block_in_place(|| moving.publish(moving.listening(), &seen))
                {
                    tracing::warn!(%error, "a change of address was not stored");
                }
            }
        });
        node.home.announce(Some(&serving))?;
        // A partner that has not heard of a new key may not find this node by itself.
        let rekeyed = node.store.keys.all().len() > 1;
        for partner in node
            .policy()
            .partners
            .values()
            .filter(|partner| partner.followed || rekeyed || node.awaits(partner.card.firm))
        {
            node.link(partner.card.key)?;
        }
        let identity = crate::api::Identity::of(&settings.card);
        let relay = identity
            .addresses
            .iter()
            .filter(|_| options.relay == Some(true))
            .map(|address| format!("{address}/p2p/{}", identity.peer))
            .collect();
        let ready = Ready {
            id: identity.id,
            name: identity.name,
            listen: identity.addresses,
            http,
            signin: node
                .call(
                    None,
                    crate::api::SignIn {
                        ..Default::default()
                    },
                )?
                .value
                .url,
            relay,
        };
        let (delivering, resting) = (node.clone(), node.clone());
        let threads = vec![
            std::thread::spawn(move || delivering.deliver_until_closed()),
            std::thread::spawn(move || rest_until_closed(&resting)),
        ];
        Ok(Self {
            ready,
            node,
            connections,
            threads,
        })
    }
}

/// mimalloc gives freed memory back to the system only when it next frees a whole page, and then a
/// part at a time. These blocks are never touched, so they cost any other allocator nothing.
fn prompt_allocator() {
    for _ in 0..16 {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
    }
}

fn rest_until_closed(node: &Node) {
    node.react()
        .iter()
        .for_each(|warning| tracing::warn!("{warning}"));
    let mut rested = Instant::now();
    loop {
        let seen = node.stirrings();
        if node.links.is_closed() {
            return;
        }
        if node.await_stirring(seen, REST_AFTER) && rested.elapsed() < REST_AT_LATEST {
            continue;
        }
        node.queued.lock().clear();
        if let Err(error) = node.store.rest() {
            tracing::warn!(%error, "the index was not written out");
        }
        prompt_allocator();
        rested = Instant::now();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.node.home.announce(None);
        self.connections.close();
        self.node.close();
        self.threads
            .drain(..)
            .for_each(|thread| drop(thread.join()));
    }
}
