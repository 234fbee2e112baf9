//! The way from the handler to an interceptor or a monitor service.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::routing::post;
use axum::{Json, Router};
use futures_util::future::BoxFuture;
use hyper::StatusCode;
use serde::{Deserialize, Serialize};

use crate::http::{CallError, Client, Endpoint, Url};
use crate::{Epoch, Override, SitePhase};

/// Longer than an interceptor takes to drain.
const COMMAND_LIMIT: Duration = Duration::from_secs(4);
/// The console shows the last status until the next, so a part that hangs must be noticed soon.
const STATUS_LIMIT: Duration = Duration::from_millis(1500);

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Command {
    Status,
    /// Refuse all that can be refused, until told to resume.
    Suspend,
    /// Forget the past and go on in this epoch.
    Resume(Epoch),
    /// Begin, replace or end an override.
    Override(Box<Override>),
    /// Stand where the site does and forget nothing, unless a reset has come by since the start.
    /// A part gives this to itself.
    #[serde(skip)]
    Join(SitePhase),
}

impl Command {
    /// How long a part in another process may take.
    pub fn limit(&self) -> Duration {
        match self {
            Self::Status => STATUS_LIMIT,
            _ => COMMAND_LIMIT,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct PartStatus {
    pub epoch: Epoch,
    pub suspended: bool,
    pub halted: Vec<String>,
    pub is_journal_failing: bool,
    /// Each with the time that it has left.
    pub overrides: Vec<Override>,
    /// An interceptor's links: to each monitor by its name, and to its upstream as `None`.
    pub links: Vec<(Option<String>, Contact)>,
}

/// How the last call over a link went.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Contact {
    #[default]
    Unused,
    Up,
    Down,
}

/// An interceptor or a monitor service, in this process or another.
pub trait Part: Send + Sync {
    fn name(&self) -> &str;

    /// Gives the status after the command.
    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>>;
}

pub struct RemotePart {
    name: String,
    url: Url,
    client: Client,
}

impl RemotePart {
    pub fn new(name: &str, server: impl Into<Endpoint>) -> Self {
        let server = server.into();
        Self {
            name: name.to_owned(),
            url: server.url.with_target(&command_path(name)),
            client: Client::unpooled(&server.tls),
        }
    }
}

impl Part for RemotePart {
    fn name(&self) -> &str {
        &self.name
    }

    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>> {
        Box::pin(async move { self.client.call(&self.url, &command, command.limit()).await })
    }
}

/// What a [`RemotePart`] calls. The name is in the path, so a mixed-up address reaches no one.
pub fn part_routes(part: Arc<dyn Part>) -> Router {
    Router::new()
        .route(&command_path(part.name()), post(obey))
        .with_state(part)
}

async fn obey(
    State(part): State<Arc<dyn Part>>,
    Json(command): Json<Command>,
) -> Result<Json<PartStatus>, StatusCode> {
    let status = part.obey(command).await;
    status.map(Json).map_err(|_| StatusCode::BAD_GATEWAY)
}

fn command_path(name: &str) -> String {
    format!("/v1/internal/parts/{name}/command")
}
