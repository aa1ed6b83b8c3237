//! Links between simulated firms: the real state machines, with frames that wait in queues.

use super::world::World;
use rand::RngExt;
use std::collections::VecDeque;
use tenon_sync::{Follower, Reply, Request, Source};
use tenon_timeline::cbor;

/// One frame in this many is lost while faults are on, and one in this many is held up.
const LOSS: u32 = 40;
const DELAY: u32 = 8;

/// A reader and the firm that it dials.
pub type Ends = (usize, usize);

/// Frames in order, each with the time at which it arrives.
type Queue = VecDeque<(i64, Vec<u8>)>;

pub struct Link {
    pub follower: Follower,
    source: Source,
    requests: Queue,
    replies: Queue,
    /// An object that a user has asked for, by sub-namespace and name.
    pub wish: Option<(String, String)>,
}

impl World {
    pub fn dial(&mut self, ends: Ends) {
        if self.links.contains_key(&ends) || self.cut_off[ends.0] != self.cut_off[ends.1] {
            return;
        }
        let (reader, source) = (self.firms[ends.0].node(), self.firms[ends.1].node());
        let mut follower = Follower::new(source.store.key.public(), reader);
        let source = Source::new(reader.store.key.public());
        if let Some(secret) = self.tickets.remove(&ends) {
            follower.redeem(secret);
        }
        follower.refresh();
        let (requests, replies, wish) = Default::default();
        self.links.insert(
            ends,
            Link {
                follower,
                source,
                requests,
                replies,
                wish,
            },
        );
    }

    fn arrival(&mut self) -> i64 {
        if self.faulty && self.random.random_ratio(1, DELAY) {
            self.note("frame delayed", "");
            return self.time + self.random.random_range(1..30);
        }
        self.time
    }

    fn reply(&mut self, ends: Ends, reply: &Reply) {
        let frame = (self.arrival(), cbor::encode(reply));
        self.links.get_mut(&ends).unwrap().replies.push_back(frame);
    }

    /// Has a firm tell its followers what has moved, as the driver does after every change.
    pub fn announce(&mut self, firm: usize) {
        let served: Vec<Ends> = self
            .links
            .keys()
            .copied()
            .filter(|ends| ends.1 == firm)
            .collect();
        for ends in served {
            let source = &mut self.links.get_mut(&ends).unwrap().source;
            for reply in source.review(self.firms[firm].node()).unwrap() {
                self.reply(ends, &reply);
            }
        }
    }

    /// Moves one frame that is due, on a link that the seed picks. Returns whether there was one.
    pub fn deliver(&mut self) -> bool {
        for ends in self.links.keys().copied().collect::<Vec<_>>() {
            for mut request in self.links.get_mut(&ends).unwrap().follower.take_requests() {
                let (arrival, link) = (self.arrival(), self.links.get_mut(&ends).unwrap());
                if let Request::Pull(pull) = &mut request
                    && let Some(wanted) = &mut pull.wanted
                {
                    wanted.names.extend(link.wish.take());
                }
                link.requests.push_back((arrival, cbor::encode(&request)));
            }
        }
        let is_due = |queue: &Queue| {
            queue
                .front()
                .is_some_and(|frame| !self.faulty || frame.0 <= self.time)
        };
        let mut due = Vec::new();
        for (ends, link) in &self.links {
            due.extend(is_due(&link.requests).then_some((*ends, true)));
            due.extend(is_due(&link.replies).then_some((*ends, false)));
        }
        let Some((ends, is_request)) = self.pick(&due) else {
            return false;
        };
        if self.faulty && self.random.random_ratio(1, LOSS) {
            self.links.remove(&ends);
            self.note("frame lost", format!("{ends:?}"));
        } else if is_request {
            let link = self.links.get_mut(&ends).unwrap();
            let request = cbor::decode(&link.requests.pop_front().unwrap().1).unwrap();
            let reply = link.source.answer(self.firms[ends.1].node(), request);
            self.reply(ends, &reply);
        } else {
            self.take_reply(ends);
        }
        true
    }

    fn take_reply(&mut self, ends: Ends) {
        let (link, node) = (
            self.links.get_mut(&ends).unwrap(),
            self.firms[ends.0].node(),
        );
        let reply: Reply = cbor::decode(&link.replies.pop_front().unwrap().1).unwrap();
        let mirrored =
            (0..self.firms.len()).filter(|owner| self.models[*owner].mirror == Some(ends.1));
        let mirrored: Vec<_> = mirrored
            .map(|owner| self.firms[owner].namespace())
            .collect();
        let heads = || -> Vec<_> {
            mirrored
                .iter()
                .map(|id| node.store.get(*id).map(|held| held.head()))
                .collect()
        };
        let (before, shipped) = (heads(), matches!(reply, Reply::Chunk { .. }));
        link.follower.handle(node, reply).unwrap();
        // A right may end while a request is under way. Nothing else may fail.
        for failure in link.follower.take_failures() {
            assert_eq!(
                failure.kind,
                tenon_concept::ErrorKind::Refused,
                "{ends:?}: {failure}"
            );
        }
        if heads() != before {
            self.note("served by a mirror", format!("{ends:?}"));
        }
        if shipped {
            self.note("shipment", format!("{ends:?}"));
            self.announce(ends.0);
        }
    }
}
