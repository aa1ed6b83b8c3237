//! Server-sent events: that something has changed for a user, and each of their notifications.

use super::Caller;
use super::blocking;
use super::failure::Failure;
use super::guard::Arrival;
use super::site::text;
use crate::api::{Cursor, Notification};
use axum::Extension;
use axum::http::{HeaderMap, StatusCode};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use data_encoding::BASE64URL_NOPAD;
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::convert::Infallible;
use std::time::{Duration, Instant};
use tenon_concept::limits::MAX_EVENT_STREAMS;
use tenon_concept::{Error, Hash, Result};
use tenon_timeline::cbor;
use tokio::sync::mpsc::{self, Sender};

/// Changes that come within this time of the last are told as one.
const COALESCE: Duration = Duration::from_millis(100);
/// How often the counters are looked at that wake nobody: of links, and of private records.
const GLANCE: Duration = Duration::from_millis(250);
/// How often everything is looked at, since grants, locks and sessions end by the clock.
const REVIEW: Duration = Duration::from_secs(15);
/// Events that wait for a slow reader.
const WAITING: usize = 64;

/// What an event's id says: how far its reader has come.
#[derive(Default, Serialize, Deserialize)]
struct Mark {
    after: Cursor,
    /// In the midst of a batch: where that ends, and how many of it were sent.
    midst: Option<(Cursor, usize)>,
}

impl Mark {
    fn id(&self) -> String {
        BASE64URL_NOPAD.encode(&cbor::encode(self))
    }

    fn parse(id: &str) -> Result<Self> {
        let bytes = BASE64URL_NOPAD.decode(id.as_bytes()).ok();
        bytes
            .and_then(|bytes| cbor::decode(&bytes).ok())
            .ok_or_else(|| {
                Error::invalid("Last-Event-ID is not the id of an event")
                    .hint("send the last id that came, or none")
            })
    }

    /// The batch after `self.after`, and its end.
    fn batch(&self, caller: &Caller) -> Result<(Vec<Notification>, Cursor)> {
        let session = caller.session()?;
        let (mut news, end) = session.news(&self.after, |one| one.read)?;
        let Some((end, _)) = &self.midst else {
            return Ok((news, end));
        };
        // Later news may sort before what was sent, so the batch is made again as it was.
        let later = session.news(end, |one| one.read)?.0;
        let later: HashSet<String> = later.into_iter().map(|one| one.id).collect();
        news.retain(|one| !later.contains(&one.id));
        Ok((news, end.clone()))
    }
}

/// Reads an event's id and writes it again. It is for fuzzing.
pub fn reread_event_id(id: &str) -> Option<String> {
    Mark::parse(id).ok().map(|mark| mark.id())
}

async fn send(events: &Sender<Event>, event: Event) -> Result<()> {
    events.send(event).await.map_err(Error::unreachable)
}

/// A browser passes on no event that has no data.
fn bare(name: &str) -> Event {
    Event::default().event(name).data("{}")
}

/// Sends the notifications after a mark, and returns the mark after them.
async fn notify(caller: &Caller, mark: Mark, events: &Sender<Event>) -> Result<Mark> {
    let caller = caller.clone();
    let ((news, end), mut mark) = blocking(move || Ok((mark.batch(&caller)?, mark))).await?;
    let sent = mark.midst.as_ref().map_or(0, |(_, sent)| *sent);
    for (one, count) in news.iter().zip(1..).skip(sent) {
        mark = match count == news.len() {
            true => Mark {
                after: end.clone(),
                midst: None,
            },
            false => Mark {
                midst: Some((end.clone(), count)),
                ..mark
            },
        };
        let data = serde_json::to_string(one).map_err(Error::invalid)?;
        send(
            events,
            Event::default()
                .event("notification")
                .id(mark.id())
                .data(data),
        )
        .await?;
    }
    Ok(Mark {
        after: end,
        midst: None,
    })
}

async fn outlook(caller: &Caller) -> Result<Hash> {
    let caller = caller.clone();
    blocking(move || caller.session()?.outlook()).await
}

/// Ends when the reader leaves, or may read no more.
async fn follow(
    caller: &Caller,
    mut mark: Mark,
    mut seen: Hash,
    events: &Sender<Event>,
) -> Result<()> {
    let node = &caller.node;
    let (mut moved, mut counted, mut reviewed) = (node.moved.subscribe(), None, Instant::now());
    loop {
        let counts = Some((
            node.stirrings(),
            node.store.records_edition(),
            node.links.connected(),
        ));
        if counts != counted || reviewed.elapsed() > REVIEW {
            (counted, reviewed) = (counts, Instant::now());
            let now = outlook(caller).await?;
            if std::mem::replace(&mut seen, now) != now {
                send(events, bare("changed")).await?;
            }
            if mark.midst.is_some() {
                mark = notify(caller, mark, events).await?;
            }
            mark = notify(caller, mark, events).await?;
            tokio::time::sleep(COALESCE).await;
        }
        tokio::select! {
            _ = tokio::time::timeout(GLANCE, moved.changed()) => {}
            () = events.closed() => return Ok(()),
        }
    }
}

pub(super) async fn events(
    Extension(arrival): Extension<Arrival>,
    caller: Caller,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let permit = arrival
        .site
        .streams
        .clone()
        .try_acquire_owned()
        .map_err(|_| {
            let error = Error::refused(format!("{MAX_EVENT_STREAMS} streams of events are open"));
            Failure(
                StatusCode::TOO_MANY_REQUESTS,
                error.hint("close one, or try again later"),
            )
        })?;
    let seen = outlook(&caller).await?;
    let (mark, first) = match text(&headers, "last-event-id").filter(|id| !id.is_empty()) {
        // Whoever comes back may have missed a change.
        Some(id) => (Mark::parse(id)?, "changed"),
        None => {
            let caller = caller.clone();
            let after = blocking(move || Cursor::end(&caller.node.store, caller.user())).await?;
            (Mark { after, midst: None }, "ready")
        }
    };
    let (events, mut waiting) = mpsc::channel(WAITING);
    send(&events, bare(first).id(mark.id())).await?;
    tokio::spawn(async move {
        if let Err(error) = follow(&caller, mark, seen, &events).await {
            tracing::debug!(%error, "a stream of events ended");
        }
        drop(permit);
    });
    let stream = futures::stream::poll_fn(move |context| {
        waiting
            .poll_recv(context)
            .map(|event| event.map(Ok::<_, Infallible>))
    });
    let stream = Sse::new(stream).keep_alive(KeepAlive::default());
    // Or nginx would hold events back until its buffer is full.
    Ok(([("x-accel-buffering", "no")], stream).into_response())
}
