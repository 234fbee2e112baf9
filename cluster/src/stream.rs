//! A room's stream. It has the log of each monitor, and the entries for the handler.

use std::time::Duration;

use async_nats::header::{NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, NATS_MESSAGE_ID};
use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::publish::PublishAck;
use async_nats::jetstream::response::Response;
use async_nats::jetstream::stream::{Config, StorageType};
use async_nats::{HeaderMap, Request};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bytes::Bytes;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};

use crate::{Cluster, ClusterError, RoomId};

/// On each subject. A log is trimmed long before, so this bounds the entries that no handler takes.
const MOST_MESSAGES: i64 = 200_000;
const WRITE_LIMIT: Duration = Duration::from_millis(500);
/// Longer than NATS takes to elect a stream's leader.
const LONGEST_STALL: Duration = Duration::from_secs(15);
const BETWEEN_TRIES: Duration = Duration::from_millis(25);

pub(crate) struct Stored {
    pub sequence: u64,
    pub bytes: Vec<u8>,
}

#[derive(Deserialize)]
struct Found {
    message: Encoded,
}

#[derive(Deserialize)]
struct Encoded {
    seq: u64,
    #[serde(default)]
    data: String,
}

impl Cluster {
    pub(crate) async fn ensure_stream(&self, room: &RoomId) -> Result<(), ClusterError> {
        let config = Config {
            name: room.stream(),
            subjects: vec![room.subject("log.*"), room.subject("entries")],
            storage: StorageType::File,
            num_replicas: self.replicas,
            max_messages_per_subject: MOST_MESSAGES,
            ..Config::default()
        };
        self.jetstream
            .get_or_create_stream(config)
            .await
            .map(drop)
            .map_err(ClusterError::nats)
    }

    /// The inner error is the stream's refusal.
    async fn store(
        &self,
        subject: &str,
        headers: HeaderMap,
        bytes: Bytes,
    ) -> Result<Result<u64, ErrorCode>, ClusterError> {
        let request = Request::new()
            .headers(headers)
            .payload(bytes)
            .timeout(Some(WRITE_LIMIT));
        let answer = timeout(
            WRITE_LIMIT,
            self.client.send_request(subject.to_owned(), request),
        )
        .await;
        let answer = answer
            .map_err(ClusterError::nats)?
            .map_err(ClusterError::nats)?;
        Ok(
            match serde_json::from_slice(&answer.payload).map_err(ClusterError::nats)? {
                Response::Ok(PublishAck { sequence, .. }) => Ok(sequence),
                Response::Err { error } => Err(error.error_code()),
            },
        )
    }

    /// A second message with the same `id` is not stored.
    pub(crate) async fn store_once(
        &self,
        subject: &str,
        id: &str,
        bytes: Bytes,
    ) -> Result<(), ClusterError> {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, id);
        self.store(subject, headers, bytes)
            .await?
            .map(drop)
            .map_err(refusal)
    }

    /// Stores `bytes` only if the subject's last message is number `after`, and gives their number.
    /// No other writer has the same bytes, so a try whose answer was lost is known again.
    pub(crate) async fn append(
        &self,
        room: &RoomId,
        subject: &str,
        after: u64,
        bytes: Bytes,
    ) -> Result<u64, ClusterError> {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, after.to_string());
        persist(|| async {
            let code = match self.store(subject, headers.clone(), bytes.clone()).await? {
                Ok(sequence) => return Ok(sequence),
                Err(code) => code,
            };
            match self.find(room, &json!({"last_by_subj": subject})).await? {
                Some(last) if last.bytes == bytes => Ok(last.sequence),
                last if last.as_ref().map_or(0, |it| it.sequence) != after => {
                    Err(ClusterError::Fenced)
                }
                _ => Err(refusal(code)),
            }
        })
        .await
    }

    /// The subject's first message after number `after`.
    pub(crate) async fn next_after(
        &self,
        room: &RoomId,
        subject: &str,
        after: u64,
    ) -> Result<Option<Stored>, ClusterError> {
        self.find(room, &json!({"seq": after + 1, "next_by_subj": subject}))
            .await
    }

    /// The stream's leader answers this, and not a replica that may lag.
    async fn find(
        &self,
        room: &RoomId,
        query: &serde_json::Value,
    ) -> Result<Option<Stored>, ClusterError> {
        let answer = self
            .jetstream
            .request(format!("STREAM.MSG.GET.{}", room.stream()), query)
            .await;
        match answer.map_err(ClusterError::nats)? {
            Response::Ok(Found { message }) => Ok(Some(Stored {
                sequence: message.seq,
                bytes: BASE64_STANDARD
                    .decode(message.data)
                    .map_err(ClusterError::nats)?,
            })),
            Response::Err { error } if error.error_code() == ErrorCode::NO_MESSAGE_FOUND => {
                Ok(None)
            }
            Response::Err { error } => Err(ClusterError::nats(error)),
        }
    }

    /// Removes the subject's messages before number `first`. After a failure the next trim does.
    pub(crate) async fn trim(&self, room: &RoomId, subject: &str, first: u64) {
        // To NATS, no number means all.
        if first > 1 {
            let (api, order) = (
                format!("STREAM.PURGE.{}", room.stream()),
                json!({"filter": subject, "seq": first}),
            );
            let _: Result<IgnoredAny, _> = self.jetstream.request(api, &order).await;
        }
    }
}

fn refusal(code: ErrorCode) -> ClusterError {
    ClusterError::Nats(format!("the stream refuses the write, with {code:?}"))
}

/// Tries again while NATS fails, for as long as an election may take.
pub(crate) async fn persist<T, F: Future<Output = Result<T, ClusterError>>>(
    attempt: impl Fn() -> F,
) -> Result<T, ClusterError> {
    let start = Instant::now();
    loop {
        match attempt().await {
            Err(ClusterError::Nats(_)) if start.elapsed() < LONGEST_STALL => {
                sleep(BETWEEN_TRIES).await
            }
            outcome => return outcome,
        }
    }
}
