//! The stream of notifications.

use crate::api::{Cursor, Notification, Watch};
use crate::{Node, Result};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// An iterator over notifications, which waits for the next one. Each comes once and in order,
/// and none is marked as read. After an error, the next call goes on from the same place.
pub struct Notifications<'a> {
    node: &'a Node,
    cursor: Cursor,
    heard: VecDeque<Notification>,
    patience: Duration,
}

impl<'a> Notifications<'a> {
    pub(crate) fn new(node: &'a Node) -> Self {
        let (cursor, heard) = Default::default();
        Self {
            node,
            cursor,
            heard,
            patience: Duration::MAX,
        }
    }

    /// Has `next` give `None` when nothing comes for this long. It can be called again later.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }
}

impl Iterator for Notifications<'_> {
    type Item = Result<Notification>;

    fn next(&mut self) -> Option<Self::Item> {
        let start = Instant::now();
        while self.heard.is_empty() {
            let left = self.patience.saturating_sub(start.elapsed());
            let wait_ms = left.as_millis().try_into().unwrap_or(u64::MAX);
            let heard = match self.node.call(Watch {
                after: self.cursor.clone(),
                wait_ms,
                ..Default::default()
            }) {
                Ok(answer) => answer.value,
                Err(error) => return Some(Err(error)),
            };
            (self.cursor, self.heard) = (heard.cursor, heard.notifications.into());
            if wait_ms == 0 {
                break;
            }
        }
        self.heard.pop_front().map(Ok)
    }
}
