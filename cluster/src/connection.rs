//! The connection to NATS, which mends itself.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use async_nats::jetstream::{self, Context, kv};
use async_nats::{Client, ConnectOptions, Event};
use tokio::sync::OnceCell;

use crate::{ClusterError, MemberId, RoomId};

/// Three of these without an answer end a connection, so a server that hangs is soon left.
const BETWEEN_PINGS: Duration = Duration::from_millis(500);
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(200);
const API_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Settings {
    pub servers: Vec<String>,
    /// Of each stream that this process creates.
    pub replicas: usize,
    pub tls: Option<TlsPaths>,
    pub credentials: Option<Credentials>,
}

#[derive(Clone, Debug)]
pub struct TlsPaths {
    pub trust: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone, Debug)]
pub enum Credentials {
    /// A JWT with its seed, as `nsc` writes them.
    File(PathBuf),
    Password {
        user: String,
        file: PathBuf,
    },
}

#[derive(Clone)]
pub struct Cluster {
    pub(crate) client: Client,
    pub(crate) jetstream: Context,
    pub(crate) replicas: usize,
    pub(crate) member: MemberId,
    pub(crate) bucket: Arc<OnceCell<kv::Store>>,
}

fn read(path: &Path) -> Result<String, ClusterError> {
    std::fs::read_to_string(path)
        .map_err(|it| ClusterError::Other(format!("cannot read {}: {it}", path.display())))
}

impl Settings {
    fn options(&self) -> Result<ConnectOptions, ClusterError> {
        let mut options = match &self.credentials {
            None => ConnectOptions::new(),
            Some(Credentials::Password { user, file }) => {
                ConnectOptions::with_user_and_password(user.clone(), read(file)?.trim().to_owned())
            }
            Some(Credentials::File(path)) => ConnectOptions::with_credentials(&read(path)?)
                .map_err(|it| {
                    ClusterError::Other(format!(
                        "{} holds no NATS credentials: {it}",
                        path.display()
                    ))
                })?,
        };
        if let Some(TlsPaths { trust, identity }) = self.tls.clone() {
            // They are read again for each connection. A missing one is a mistake to tell of now.
            let pair = identity.iter().flat_map(|it| [&it.0, &it.1]);
            trust
                .iter()
                .chain(pair)
                .try_for_each(|it| read(it).map(drop))?;
            options = trust.into_iter().fold(
                options.require_tls(true),
                ConnectOptions::add_root_certificates,
            );
            options = identity.into_iter().fold(options, |it, pair| {
                it.add_client_certificate(pair.0, pair.1)
            });
        }
        Ok(options
            .ignore_discovered_servers()
            .ping_interval(BETWEEN_PINGS)
            .connection_timeout(API_LIMIT)
            .reconnect_delay_callback(|attempts| BETWEEN_ATTEMPTS * u32::from(attempts > 3)))
    }
}

impl Cluster {
    /// For a service. It returns at once, since stop commands must pass while NATS is down.
    ///
    /// With `room`, answers come to that room's own subjects, as its sidecars' rights demand.
    pub async fn join(settings: &Settings, room: Option<&RoomId>) -> Result<Self, ClusterError> {
        let has_complained = Arc::new(AtomicBool::new(false));
        let options = settings
            .options()?
            .retry_on_initial_connect()
            .event_callback(move |event| {
                let is_news = |is_bad| has_complained.swap(is_bad, Ordering::Relaxed) != is_bad;
                match event {
                    Event::Connected if is_news(false) => tracing::info!("NATS answers again"),
                    Event::Connected | Event::Draining | Event::Closed => {}
                    Event::ServerError(error) => tracing::error!("NATS objects: {error}"),
                    other if is_news(true) => tracing::warn!("NATS: {other}"),
                    _ => {}
                }
                std::future::ready(())
            });
        let inbox = room.map_or("_INBOX".into(), |it| it.subject("inbox"));
        Self::open(settings, options.custom_inbox_prefix(inbox)).await
    }

    /// For a command, which fails if no server answers.
    pub async fn visit(settings: &Settings) -> Result<Self, ClusterError> {
        Self::open(settings, settings.options()?).await
    }

    async fn open(settings: &Settings, options: ConnectOptions) -> Result<Self, ClusterError> {
        let member = MemberId::own();
        let client = options
            .name(format!("interlock {member}"))
            .connect(&settings.servers[..])
            .await;
        let client = client.map_err(|it| {
            ClusterError::Nats(format!(
                "cannot connect to {}: {it}",
                settings.servers.join(", ")
            ))
        })?;
        let mut jetstream = jetstream::new(client.clone());
        jetstream.set_timeout(API_LIMIT);
        Ok(Self {
            client,
            jetstream,
            replicas: settings.replicas,
            member,
            bucket: Arc::default(),
        })
    }
}
