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

/// The command's allocator gives back the free memory of a thread that frees a large block. This one
/// is never touched, so it costs any other allocator nothing.
fn prompt_allocator() {
    let prompt = || drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
    rayon::spawn_broadcast(move |_| prompt());
    prompt();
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
