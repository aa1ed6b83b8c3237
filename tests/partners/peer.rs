//! A firm that speaks the peer protocol by hand, over a real socket, to a node of the same test.

use crate::harness::Firm;
use std::sync::Arc;
use tenon_concept::{NamespaceId, Time};
use tenon_node::Node;
use tenon_sync::network::{Network, Options, Receiver, Sender};
use tenon_sync::{Follower, Pull, Reply, Request};
use tenon_timeline::cbor;
use tokio::runtime::Runtime;

pub struct Peer {
    pub follower: Follower,
    pub node: Arc<Node>,
    link: (Sender, Receiver),
    _network: Network,
    runtime: Runtime,
}

pub fn open(firm: &Firm) -> Arc<Node> {
    loop {
        if let Some(node) = Node::try_open(&firm.home(), Arc::new(Time::now)).unwrap() {
            return node;
        }
    }
}

pub fn namespace(owner: &Firm, name: &str) -> NamespaceId {
    let status = owner.ok("status");
    let mut all = status["namespaces"].as_array().unwrap().iter();
    super::text(&all.find(|one| one["address"] == name).unwrap()["id"])
        .parse()
        .unwrap()
}

impl Peer {
    /// Greets the one partner of a firm, whose home it holds until it is dropped.
    pub fn greet(firm: &Firm, owner: &Firm) -> Self {
        let key =
            tenon_sync::network::key_of_peer_id(super::text(&owner.ok("id")["peer"])).unwrap();
        let addresses: Vec<String> = serde_json::from_value(owner.ready["listen"].clone()).unwrap();
        let (node, runtime) = (open(firm), Runtime::new().unwrap());
        let start = Network::start(node.store.key.secret(), Options::default());
        let (network, _) = runtime.block_on(start).unwrap();
        let link = runtime
            .block_on(network.open(key, &addresses))
            .unwrap()
            .split();
        let follower = Follower::new(tenon_timeline::PublicKey(key), &*node);
        let mut peer = Self {
            follower,
            node,
            link,
            _network: network,
            runtime,
        };
        peer.advance();
        peer
    }

    /// Returns whether the link took it.
    pub fn send(&mut self, request: &Request) -> bool {
        self.runtime
            .block_on(self.link.0.send(&cbor::encode(request)))
            .is_ok()
    }

    pub fn receive(&mut self) -> Reply {
        cbor::decode(&self.runtime.block_on(self.link.1.recv()).unwrap().unwrap()).unwrap()
    }

    pub fn ask(&mut self, request: Request) -> Reply {
        assert!(self.send(&request));
        self.receive()
    }

    pub fn pull(&mut self, pull: Pull) -> Reply {
        self.ask(Request::Pull(Box::new(pull)))
    }

    /// Sends what the follower wants to, and gives it one reply.
    pub fn advance(&mut self) {
        for request in self.follower.take_requests() {
            assert!(self.send(&request));
        }
        let reply = self.receive();
        self.follower.handle(&*self.node, reply).unwrap();
    }
}
