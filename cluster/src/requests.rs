//! Questions and answers between a room's parts, on plain NATS.

use std::sync::Arc;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Message, Request, RequestErrorKind};
use axum::http::StatusCode;
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use interlock_handler_service::http::CallError;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::sync::CancellationToken;

use crate::{Cluster, ClusterError, RoomId};

/// While nobody listens, as between two leaders.
const BETWEEN_TRIES: Duration = Duration::from_millis(25);
/// A question to a process that has just died gets no answer and no refusal.
const BETWEEN_REPEATS: Duration = Duration::from_millis(400);
/// On one subject. Further ones are dropped, and their callers give up or repeat them.
const MOST_QUESTIONS: usize = 1024;
/// Nobody waits longer for an answer.
const LONGEST_ANSWER: Duration = Duration::from_secs(60);

/// Whether a second copy of a question does no harm.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Repeat {
    Never,
    Freely,
}

impl Cluster {
    /// Each part has a subject, so the answer is from the one that was asked.
    pub(crate) async fn request(
        &self,
        subject: &str,
        body: Bytes,
        repeat: Repeat,
        limit: Duration,
    ) -> Result<Bytes, CallError> {
        let end = Instant::now() + limit;
        let mut copies = FuturesUnordered::new();
        loop {
            copies.push(self.request_until(subject, body.clone(), end));
            let patience = if repeat == Repeat::Freely {
                BETWEEN_REPEATS
            } else {
                limit * 2 + BETWEEN_REPEATS
            };
            if let Ok(Some(answer)) = timeout(patience, copies.next()).await {
                return answer.unwrap_or(Err(CallError::Late(limit)));
            }
        }
    }

    /// `None` if it was sent, and no answer came in time.
    async fn request_until(
        &self,
        subject: &str,
        body: Bytes,
        end: Instant,
    ) -> Option<Result<Bytes, CallError>> {
        loop {
            // The client would keep the question, and send it when it is long out of date.
            let why = if self.client.connection_state() == State::Connected {
                let request = Request::new()
                    .payload(body.clone())
                    .timeout(Some(end - Instant::now()));
                match timeout_at(end, self.client.send_request(subject.to_owned(), request))
                    .await
                    .ok()?
                {
                    Ok(answer) if answer.payload.is_empty() => {
                        return Some(Err(CallError::Status(StatusCode::UNPROCESSABLE_ENTITY)));
                    }
                    Ok(answer) => return Some(Ok(answer.payload)),
                    Err(error) => match error.kind() {
                        RequestErrorKind::NoResponders => "no process of the cluster serves it now",
                        RequestErrorKind::TimedOut => return None,
                        RequestErrorKind::MaxPayloadExceeded => {
                            return Some(Err(CallError::Status(StatusCode::PAYLOAD_TOO_LARGE)));
                        }
                        _ => return Some(Err(CallError::Unreachable(error.to_string()))),
                    },
                }
            } else {
                "there is no connection to NATS"
            };
            if Instant::now() + 2 * BETWEEN_TRIES >= end {
                return Some(Err(CallError::NotSent(why.into())));
            }
            sleep(BETWEEN_TRIES).await;
        }
    }

    pub(crate) async fn ask<T: DeserializeOwned>(
        &self,
        subject: &str,
        question: &impl Serialize,
        repeat: Repeat,
        limit: Duration,
    ) -> Result<T, CallError> {
        let unreadable = |it: serde_json::Error| CallError::Unreadable(it.to_string());
        let body = serde_json::to_vec(question).map_err(unreadable)?;
        serde_json::from_slice(&self.request(subject, body.into(), repeat, limit).await?)
            .map_err(unreadable)
    }

    /// Answers on one of the room's subjects until `stop`. An empty answer rejects the question,
    /// and `None` leaves it to whoever else has heard it.
    pub(crate) fn serve<F>(
        &self,
        room: &RoomId,
        rest: &str,
        stop: &CancellationToken,
        answer: impl Fn(Bytes) -> F + Send + 'static,
    ) where
        F: Future<Output = Option<Vec<u8>>> + Send + 'static,
    {
        let (client, subject, inbox, tasks) = (
            self.client.clone(),
            room.subject(rest),
            room.subject("inbox."),
            stop.clone(),
        );
        let serving = async move {
            let mut questions = client
                .subscribe(subject)
                .await
                .map_err(ClusterError::nats)?;
            let places = Arc::new(Semaphore::new(MOST_QUESTIONS));
            while let Some(Message { reply, payload, .. }) = questions.next().await {
                // A sidecar must not have us write where it may not.
                let reply = reply.filter(|it| it.starts_with(&inbox) || it.starts_with("_INBOX."));
                let (Some(reply), Ok(place)) = (reply, Arc::clone(&places).try_acquire_owned())
                else {
                    continue;
                };
                let (client, answer) = (client.clone(), timeout(LONGEST_ANSWER, answer(payload)));
                tokio::spawn(tasks.clone().run_until_cancelled_owned(async move {
                    if let Ok(Some(answer)) = answer.await
                        && let Err(error) = client.publish(reply, answer.into()).await
                    {
                        tracing::warn!("an answer cannot be sent: {error}");
                    }
                    drop(place);
                }));
            }
            Ok::<_, ClusterError>(())
        };
        tokio::spawn(stop.clone().run_until_cancelled_owned(serving));
    }

    /// As [`Self::serve`], in JSON.
    pub(crate) fn answer<Q: DeserializeOwned, A: Serialize, F>(
        &self,
        room: &RoomId,
        rest: &str,
        stop: &CancellationToken,
        answer: impl Fn(Q) -> F + Send + 'static,
    ) where
        F: Future<Output = Option<A>> + Send + 'static,
    {
        self.serve(room, rest, stop, move |body| {
            let answer = serde_json::from_slice(&body).ok().map(&answer);
            async move {
                match answer {
                    Some(answer) => serde_json::to_vec(&answer.await?).ok(),
                    None => Some(Vec::new()),
                }
            }
        });
    }
}
