//! Racing several ways to one goal, and keeping the causes when all of them fail.

use std::time::Duration;

use futures::stream::FuturesUnordered;
use futures::{StreamExt, future::BoxFuture};
use tokio::time::timeout;

/// A success, or the causes of failure in words.
pub(super) type Attempt<T> = Result<T, String>;

/// An attempt that is given up when `patience` ends, which another's failure has explained.
pub(super) async fn within<T>(
    attempt: impl Future<Output = Attempt<T>>,
    patience: impl Future<Output = ()>,
) -> Attempt<T> {
    tokio::select! {
        biased;
        outcome = attempt => outcome,
        () = patience => Err(String::new()),
    }
}

/// The first success of two attempts, of which the second starts after `lead` or a failure.
pub(super) async fn staggered<T>(
    early: impl Future<Output = Attempt<T>>,
    lead: Duration,
    late: impl Future<Output = Attempt<T>>,
) -> Attempt<T> {
    let (mut early, mut late) = (Box::pin(early), Box::pin(late));
    let (cause, last) = match timeout(lead, &mut early).await {
        Ok(Ok(done)) => return Ok(done),
        Ok(Err(cause)) => (cause, late.await),
        Err(_) => tokio::select! {
            outcome = &mut early => match outcome {
                Ok(done) => return Ok(done),
                Err(cause) => (cause, late.await),
            },
            outcome = &mut late => match outcome {
                Ok(done) => return Ok(done),
                Err(cause) => (cause, early.await),
            },
        },
    };
    last.map_err(|other| join(vec![cause, other]))
}

/// The first success of many attempts.
pub(super) async fn first<T>(attempts: Vec<BoxFuture<'_, Attempt<T>>>) -> Attempt<T> {
    let mut attempts: FuturesUnordered<_> = attempts.into_iter().collect();
    let mut causes = Vec::new();
    while let Some(outcome) = attempts.next().await {
        match outcome {
            Ok(done) => return Ok(done),
            Err(cause) => causes.push(cause),
        }
    }
    Err(join(causes))
}

pub(super) fn join(mut causes: Vec<String>) -> String {
    causes.retain(|cause| !cause.is_empty());
    causes.dedup();
    causes.join("; ")
}
