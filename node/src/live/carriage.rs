//! The way to a session: a task for each open room, and a link for each partner's participant.

use super::host::not_shared;
use super::room::{Knock, Room};
use crate::Node;
use parking_lot::Mutex;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tenon_concept::limits::{HELLO_TIMEOUT, LIVE_BACKLOG, MAX_REQUEST};
use tenon_concept::{Author, Error, ErrorKind, NamespaceId, Result};
use tenon_sync::driver::blocking;
use tenon_sync::live::{Ask, GREETING, Join, News, Opening, Seat};
use tenon_sync::network::{Link, Options, Receiver, Sender};
use tenon_timeline::cbor;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

/// Requests that wait for a room, and so share one wait for the disk.
const BATCH: usize = 128;
/// How often a room looks at the time.
const TICK: Duration = Duration::from_millis(250);

/// A knock. A join brings the channel for its seat's news.
type Arrival = (Seat, Knock, Option<mpsc::Sender<News>>);

#[derive(Default)]
pub(crate) struct Rooms {
    open: Mutex<HashMap<NamespaceId, mpsc::Sender<Arrival>>>,
    seats: AtomicU64,
}

/// A participant's ends of their way to a session.
pub(super) struct Ends {
    pub asks: mpsc::Receiver<Ask>,
    pub news: mpsc::Sender<News>,
}

pub(super) fn dropped() -> Error {
    Error::unreachable("the connection to the live session dropped")
        .hint("check that the owner's node is running")
}

impl Node {
    /// The way into a room, whose task starts if it is not running. The task goes on for as long
    /// as anyone holds this.
    fn room(self: &Arc<Self>, namespace: NamespaceId) -> mpsc::Sender<Arrival> {
        let mut open = self.rooms.open.lock();
        if let Some(room) = open.get(&namespace).filter(|room| !room.is_closed()) {
            return room.clone();
        }
        let (room, arrivals) = mpsc::channel(BATCH);
        tokio::spawn(keep(self.clone(), namespace, arrivals));
        open.insert(namespace, room.clone());
        room
    }

    /// Takes up the sessions that a restart cut short, so that they end even if nobody returns.
    pub(crate) async fn reopen_rooms(self: Arc<Self>) {
        Room::all(&self)
            .into_iter()
            .for_each(|id| drop(self.room(id)));
    }
}

async fn keep(node: Arc<Node>, namespace: NamespaceId, mut arrivals: mpsc::Receiver<Arrival>) {
    let mut moved = node.moved.subscribe();
    let mut seats: HashMap<Seat, mpsc::Sender<News>> = HashMap::new();
    let mut room = blocking(|| Room::open(&node, namespace)).await;
    let mut batch = Vec::new();
    loop {
        tokio::select! {
            _ = arrivals.recv_many(&mut batch, BATCH) => {}
            _ = moved.changed() => {}
            () = sleep(TICK) => {}
        }
        let mut knocks = Vec::new();
        for (seat, knock, news) in batch.drain(..) {
            seats.extend(news.map(|news| (seat, news)));
            knocks.push((seat, knock));
        }
        for (seat, _) in seats.extract_if(|_, news| news.is_closed()) {
            knocks.push((seat, Knock::Dropped));
        }
        // What made it fail may have been mended since.
        if room.is_err()
            && knocks
                .iter()
                .any(|(_, knock)| matches!(knock, Knock::Join(..)))
        {
            room = blocking(|| Room::open(&node, namespace)).await;
        }
        let mut gone = Vec::new();
        let deliver = |seat, news: News| {
            let last = matches!(news, News::Left | News::Failed(_));
            // One who falls too far behind is dropped, and catches up by resuming.
            if seats
                .get(&seat)
                .is_some_and(|to| to.try_send(news).is_err())
                || last
            {
                seats.remove(&seat);
                gone.push((seat, Knock::Dropped));
            }
        };
        room =
            blocking(|| room.and_then(|mut room| room.step(&node, knocks, deliver).map(|()| room)))
                .await;
        batch.extend(gone.into_iter().map(|(seat, knock)| (seat, knock, None)));
        if let Err(error) = &room {
            tracing::warn!(%error, "a live session failed");
            for (_, news) in seats.drain() {
                let _ = news.try_send(News::Failed(error.clone()));
            }
        }
        let mut open = node.rooms.open.lock();
        let unwanted = arrivals.sender_strong_count() == 1 && arrivals.is_empty();
        if unwanted && room.as_ref().map_or(true, Room::is_over) {
            open.remove(&namespace);
            return;
        }
    }
}

/// Takes part in a session at this node, until either side ends it.
pub(super) async fn sit(
    node: Arc<Node>,
    namespace: NamespaceId,
    author: Author,
    join: Join,
    ends: Ends,
) {
    let Ends { mut asks, news } = ends;
    let seat = Seat(node.rooms.seats.fetch_add(1, Ordering::Relaxed));
    let room = node.room(namespace);
    let mut next = Some((Knock::Join(author, join), Some(news)));
    while let Some((knock, news)) = next {
        if room.send((seat, knock, news)).await.is_err() {
            return;
        }
        next = asks.recv().await.map(|ask| (Knock::Ask(ask), None));
    }
    let _ = room.send((seat, Knock::Dropped, None)).await;
}

/// Takes part in a session at a partner's node, until either side ends it.
pub(super) async fn visit(node: Arc<Node>, opening: Opening, ends: Ends) {
    let Ends { mut asks, news } = ends;
    let carry = async {
        let owner = node.card_of(opening.namespace).ok_or_else(not_shared)?;
        let (_, network) = node.start_network(Options::default(), false)?;
        let link = network.open(owner.key.0, &owner.contact.addresses).await?;
        let (mut sender, mut receiver) = link.split();
        sender.send(GREETING).await?;
        sender.send(&cbor::encode(&opening)).await?;
        let up = async {
            // What the owner said before the link broke is still to be read.
            while let Some(ask) = asks.recv().await {
                let _ = sender.send(&cbor::encode(&ask)).await;
            }
        };
        let down = async {
            while let Some(frame) = receiver.recv().await? {
                news.send(cbor::decode(&frame)?)
                    .await
                    .map_err(|_| dropped())?;
            }
            Ok(())
        };
        tokio::select! {
            () = up => Ok(()),
            ended = down => ended,
        }
    };
    if let Err(error) = carry.await {
        let _ = news.send(News::Failed(error)).await;
    }
}

/// Serves a link that a partner opened for a participant. Gives any other link back.
pub(crate) async fn answer(node: &Arc<Node>, mut link: Link) -> Option<Link> {
    if timeout(HELLO_TIMEOUT, link.peek()).await.ok()?.ok()?? != GREETING {
        return Some(link);
    }
    let peer = link.peer();
    let (mut sender, mut receiver) = link.split();
    if let Err(error) = receive(node, peer, &mut sender, &mut receiver).await {
        let _ = sender
            .send(&cbor::encode(&News::Failed(discreet(error))))
            .await;
    }
    let _ = sender.close().await;
    // Dropping the link at once could lose the last frames.
    let drain = async { while let Ok(Some(_)) = receiver.recv().await {} };
    let _ = timeout(HELLO_TIMEOUT, drain).await;
    None
}

/// Some errors name paths of this machine, which are no partner's business.
fn discreet(error: Error) -> Error {
    match error.kind {
        ErrorKind::Io | ErrorKind::Damaged => Error::io("the owner's node failed at this")
            .hint("its owner should look at its log, and run `tenon verify`"),
        _ => error,
    }
}

async fn receive(
    node: &Arc<Node>,
    peer: [u8; 32],
    sender: &mut Sender,
    receiver: &mut Receiver,
) -> Result<()> {
    receiver.recv().await?;
    let first = timeout(HELLO_TIMEOUT, receiver.recv()).await;
    let first = first.map_err(|_| dropped())??.ok_or_else(dropped)?;
    let opening: Opening = cbor::decode(&first).map_err(Error::invalid)?;
    tenon_concept::check_word("user", &opening.user)?;
    let (firm, user) = (opening.card.firm, opening.user);
    let is_shared = node.store.get(opening.namespace).is_some_and(|timeline| {
        timeline.owner == node.store.firm
            && !node.policy().terms(firm, &timeline, node.now()).is_empty()
    });
    if opening.card.key.0 != peer
        || firm == node.store.firm
        || !is_shared
        || node.update_card(&opening.card).is_err()
    {
        return Err(not_shared());
    }
    let ((ask, asks), (news, mut told)) = (mpsc::channel(1), mpsc::channel(LIVE_BACKLOG));
    let (author, ends) = (Author { user, firm }, Ends { asks, news });
    tokio::spawn(sit(
        node.clone(),
        opening.namespace,
        author,
        opening.join,
        ends,
    ));
    let up = async {
        while let Some(frame) = receiver.recv().await? {
            if frame.len() > MAX_REQUEST {
                return Err(Error::invalid(format!(
                    "a request is over {MAX_REQUEST} bytes"
                )));
            }
            let _ = ask
                .send(cbor::decode(&frame).map_err(Error::invalid)?)
                .await;
        }
        Ok(())
    };
    let down = async {
        while let Some(news) = told.recv().await {
            let news = match news {
                News::Refused(id, error) => News::Refused(id, discreet(error)),
                // The cause may name what this partner cannot read.
                News::Delayed(_) => News::Delayed(
                    Error::io("the owner's node could not commit").hint("ask its owner"),
                ),
                News::Failed(error) => News::Failed(discreet(error)),
                other => other,
            };
            sender.send(&cbor::encode(&news)).await?;
        }
        Ok(())
    };
    tokio::select! {
        ended = up => ended,
        ended = down => ended,
    }
}
