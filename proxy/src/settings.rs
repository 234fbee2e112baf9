//! What an interceptor is told.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use interlock_handler_service::http::Url;
use interlock_handler_service::http::tls::Tls;
use interlock_handler_service::store::{Journal, Segment};
use interlock_handler_service::{Limits, Secret};
use interlock_logic::{Direction, Kind, Stamp};
use interlock_monitor_service::{Filter, LiveRules, Transport};
use interlock_soap::Envelope;
use serde::Deserialize;

use crate::Callbacks;

#[derive(Clone, Debug)]
pub struct Settings {
    /// The `@location` of its messages.
    pub name: Arc<str>,
    pub side: Side,
    pub upstream: Url,
    pub tls: TlsSides,
    pub callbacks: Callbacks,
    /// With one, requests carry this interceptor's stamp, which a device must never get.
    pub next: Option<NextInterceptor>,
    /// Signs and checks stamps. Without it, none is sent or believed.
    pub stamp_key: Option<Secret>,
    /// The names in the certificates of the site's parts, whose stamps need no signature.
    /// Empty unless the other interceptor is met directly, under the site's own authority.
    pub certified_parts: Vec<Arc<str>>,
    pub record: Option<PathBuf>,
    pub tap: Option<Tap>,
    pub shadow: bool,
    pub timeouts: Timeouts,
    pub limits: Limits,
}

/// Is shown each message that could be read, whatever becomes of it. It must not wait.
#[derive(Clone)]
pub struct Tap(pub Arc<See>);

type See = dyn Fn(&Envelope, &Stamp) + Send + Sync;

impl std::fmt::Debug for Tap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Tap")
    }
}

/// Each as it was opened.
pub struct Journals {
    pub gate: (Journal, Option<Segment>),
    pub subscriptions: (Journal, Option<Segment>),
}

/// Each side can be a server and a client, since notifications flow against the requests.
#[derive(Clone, Debug, Default)]
pub struct TlsSides {
    /// Clients must use TLS if this has a certificate.
    pub clients: Tls,
    pub upstream: Tls,
}

/// The interceptor that the upstream is, or leads to.
#[derive(Clone, Debug, Default)]
pub struct NextInterceptor {
    pub name: Arc<str>,
    /// Those of its monitors. What is a stop command there must not be held up here.
    pub rules: Vec<LiveRules>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    /// In front of a service.
    #[default]
    Service,
    /// Behind a client.
    Client,
}

impl Side {
    pub(crate) fn direction(self, kind: Kind) -> Direction {
        match (self, kind) {
            (Self::Service, Kind::Request) | (Self::Client, Kind::Response) => Direction::Receive,
            (Self::Service, Kind::Response) | (Self::Client, Kind::Request) => Direction::Send,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Timeouts {
    /// For each monitor's vote on a message of ordinary size.
    pub monitor: Duration,
    /// For each monitor's vote on a `never_block` message, or on one that holds it up.
    pub stop: Duration,
    /// For the upstream's answer.
    pub upstream: Duration,
}

impl Default for Timeouts {
    fn default() -> Self {
        Self {
            monitor: Duration::from_millis(50),
            stop: Duration::from_millis(250),
            upstream: Duration::from_secs(30),
        }
    }
}

/// A monitor service, and the routes that lead to it.
pub struct Watcher {
    pub name: String,
    pub rules: LiveRules,
    pub transport: Transport,
    pub routes: Vec<Route>,
}

#[derive(Clone, Debug, Default)]
pub struct Route {
    pub filter: Filter,
    pub mode: Mode,
    pub on_failure: OnFailure,
}

/// Where two routes to one monitor select a message, the later variant wins.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Copy,
    #[default]
    Hold,
}

/// What becomes of a message whose monitor gives no verdict. The later variant wins.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd)]
#[serde(rename_all = "snake_case")]
pub enum OnFailure {
    Open,
    #[default]
    Closed,
}
