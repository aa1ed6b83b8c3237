//! A connection whose closing ends. Yamux first sends all that is queued, which a dead or stalled
//! peer never takes, and until then libp2p counts the connection as open.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::FutureExt;
use libp2p::core::muxing::{
    StreamMuxer, StreamMuxerBox, StreamMuxerEvent, StreamMuxerExt, SubstreamBox,
};
use tokio::time::{Sleep, sleep};

/// The wait for a connection to close in good order.
pub(super) const FAREWELL: Duration = Duration::from_millis(500);

pub(super) struct Muxer {
    inner: StreamMuxerBox,
    closing: Option<Pin<Box<Sleep>>>,
}

impl Muxer {
    pub fn bounded(inner: StreamMuxerBox) -> StreamMuxerBox {
        let closing = None;
        StreamMuxerBox::new(Muxer { inner, closing })
    }
}

type Polled<T> = Poll<io::Result<T>>;

impl StreamMuxer for Muxer {
    type Substream = SubstreamBox;
    type Error = io::Error;

    fn poll_inbound(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<SubstreamBox> {
        self.inner.poll_inbound_unpin(cx)
    }

    fn poll_outbound(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<SubstreamBox> {
        self.inner.poll_outbound_unpin(cx)
    }

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<StreamMuxerEvent> {
        self.inner.poll_unpin(cx)
    }

    fn poll_close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled<()> {
        let deadline = self
            .closing
            .get_or_insert_with(|| Box::pin(sleep(FAREWELL)));
        match deadline.poll_unpin(cx) {
            Poll::Ready(()) => Poll::Ready(Err(io::ErrorKind::TimedOut.into())),
            Poll::Pending => self.inner.poll_close_unpin(cx),
        }
    }
}
