//! The key-value store: leases, specs and active incidents, as JSON with a version.

use async_nats::jetstream::kv::{Operation, Store, UpdateErrorKind};
use async_nats::jetstream::stream::{Config, DiscardPolicy, StorageType};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::{Cluster, ClusterError};

const BUCKET: &str = "interlock";
const VERSION: u32 = 1;

#[derive(Deserialize, Serialize)]
struct Versioned<T> {
    version: u32,
    value: T,
}

/// Of a key. That of one which was never written is the default.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Revision(u64);

impl Cluster {
    /// The stream is made by hand, as the client's own way fails with nats-server 2.9. It allows no
    /// direct reads, which a replica that lags could answer.
    async fn create_bucket(&self) -> Result<(), ClusterError> {
        let config = Config {
            name: format!("KV_{BUCKET}"),
            subjects: vec![format!("$KV.{BUCKET}.>")],
            storage: StorageType::File,
            num_replicas: self.replicas,
            max_messages_per_subject: 1,
            discard: DiscardPolicy::New,
            allow_rollup: true,
            deny_delete: true,
            ..Config::default()
        };
        self.jetstream
            .get_or_create_stream(config)
            .await
            .map(drop)
            .map_err(ClusterError::nats)
    }

    async fn bucket(&self) -> Result<&Store, ClusterError> {
        let open = || async {
            self.create_bucket().await?;
            self.jetstream
                .get_key_value(BUCKET)
                .await
                .map_err(ClusterError::nats)
        };
        self.bucket.get_or_try_init(open).await
    }

    pub(crate) async fn get<T: DeserializeOwned>(
        &self,
        key: &str,
    ) -> Result<(Option<T>, Revision), ClusterError> {
        let entry = self.bucket().await?.entry(key).await;
        if entry.is_err() {
            // The servers may have lost their store.
            self.create_bucket().await?;
        }
        let entry = entry.map_err(ClusterError::nats)?;
        let revision = Revision(entry.as_ref().map_or(0, |it| it.revision));
        let Some(entry) = entry.filter(|it| it.operation == Operation::Put) else {
            return Ok((None, revision));
        };
        if serde_json::from_slice(&entry.value)
            .is_ok_and(|it: Versioned<IgnoredAny>| it.version > VERSION)
        {
            return Err(ClusterError::Newer(format!("the key `{key}`")));
        }
        match serde_json::from_slice(&entry.value) {
            Ok(Versioned { value, .. }) => Ok((Some(value), revision)),
            Err(error) => Err(ClusterError::Other(format!(
                "the key `{key}` cannot be read: {error}"
            ))),
        }
    }

    /// Fails as fenced unless the key is still at revision `known`.
    pub(crate) async fn replace(
        &self,
        key: &str,
        value: &impl Serialize,
        known: Revision,
    ) -> Result<Revision, ClusterError> {
        let written = self
            .bucket()
            .await?
            .update(key, encode(value)?.into(), known.0)
            .await;
        written.map(Revision).map_err(|error| match error.kind() {
            UpdateErrorKind::WrongLastRevision => ClusterError::Fenced,
            _ => ClusterError::nats(error),
        })
    }

    pub(crate) async fn put(&self, key: &str, value: &impl Serialize) -> Result<(), ClusterError> {
        let bytes = encode(value)?;
        if bytes.len() > self.client.max_payload() {
            let size = bytes.len();
            return Err(ClusterError::Other(format!(
                "`{key}` has {size} bytes, which is over the servers' `max_payload`"
            )));
        }
        self.bucket()
            .await?
            .put(key, bytes.into())
            .await
            .map(drop)
            .map_err(ClusterError::nats)
    }
}

fn encode(value: &impl Serialize) -> Result<Vec<u8>, ClusterError> {
    serde_json::to_vec(&Versioned {
        version: VERSION,
        value,
    })
    .map_err(ClusterError::other)
}
