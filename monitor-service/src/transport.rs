//! How calls reach a monitor service.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::post;
use axum::{Json, Router};
use futures_util::future::BoxFuture;
use interlock_handler_service::http::{CallError, Client, Endpoint, Url};
use interlock_handler_service::{Part, part_routes};
use interlock_logic::Time;

use crate::MonitorService;
use crate::protocol::{Answer, Call, Request, Unparsed};

pub struct Transport(Way);

enum Way {
    InProcess(Arc<MonitorService>),
    Http(Box<Client>, Url),
    Carried(Box<dyn Wire>),
}

/// Carries a call's JSON to [`answer_json`], and the answer back.
pub trait Wire: Send + Sync {
    /// `may_repeat` says that a second copy of the call would do no harm.
    fn carry(
        &self,
        call: Vec<u8>,
        may_repeat: bool,
        limit: Duration,
    ) -> BoxFuture<'_, Result<Vec<u8>, CallError>>;
}

/// What [`monitor_routes`] does with a call, without HTTP.
pub async fn answer_json(service: Arc<MonitorService>, json: &[u8]) -> Result<Vec<u8>, StatusCode> {
    let parsed = Json::from_bytes(json).or(Err(StatusCode::UNPROCESSABLE_ENTITY))?;
    serde_json::to_vec(&call(State(service), parsed).await?.0)
        .or(Err(StatusCode::INTERNAL_SERVER_ERROR))
}

impl Transport {
    pub fn in_process(service: Arc<MonitorService>) -> Self {
        Self(Way::InProcess(service))
    }

    /// `server` serves the [`monitor_routes`] of the service called `name`.
    pub fn http(name: &str, server: impl Into<Endpoint>) -> Self {
        let Endpoint { url, tls } = server.into().with_target(&calls_path(name));
        Self(Way::Http(Box::new(Client::pooled(&tls)), url))
    }

    pub(crate) async fn call(&self, call: &Call, limit: Duration) -> Result<Answer, CallError> {
        match &self.0 {
            Way::Http(client, url) => client.call(url, call, limit).await,
            Way::Carried(wire) => {
                let unreadable = |it: serde_json::Error| CallError::Unreadable(it.to_string());
                // A second proposal would wait for the end of the first.
                let may_repeat = !matches!(call.request, Request::Propose { .. });
                let answer = wire.carry(
                    serde_json::to_vec(call).map_err(unreadable)?,
                    may_repeat,
                    limit,
                );
                serde_json::from_slice(&answer.await?).map_err(unreadable)
            }
            Way::InProcess(service) => {
                let answer = tokio::time::timeout(limit, service.call(call)).await;
                let answer = answer.map_err(|_| CallError::Late(limit))?;
                answer.map_err(|busy| CallError::Unreachable(busy.to_string()))
            }
        }
    }

    pub fn carried(wire: impl Wire + 'static) -> Self {
        Self(Way::Carried(Box::new(wire)))
    }

    /// The latest stamp that a service in this process has seen.
    pub fn rules_time(&self) -> Option<Time> {
        self.local()?.rules_time()
    }

    /// The service, if it is in this process.
    pub(crate) fn local(&self) -> Option<&MonitorService> {
        match &self.0 {
            Way::InProcess(service) => Some(service),
            _ => None,
        }
    }
}

/// The routes by which interceptors and the handler reach `service`.
pub fn monitor_routes(service: Arc<MonitorService>) -> Router {
    // A byte of a body becomes at most three in UTF-8, or two by an escape in JSON.
    let largest_call = DefaultBodyLimit::max(
        4 * service
            .limits
            .soap
            .inflated_bytes
            .max(service.limits.soap.body_bytes),
    );
    Router::new()
        .route(&calls_path(service.name()), post(call).layer(largest_call))
        .with_state(Arc::clone(&service))
        .merge(part_routes(service))
}

async fn call(
    State(service): State<Arc<MonitorService>>,
    Json(call): Json<Call<Unparsed>>,
) -> Result<Json<Answer>, StatusCode> {
    let call = call.parse(&service.limits.soap);
    let answer = service
        .call(&call.or(Err(StatusCode::UNPROCESSABLE_ENTITY))?)
        .await;
    answer.map(Json).or(Err(StatusCode::SERVICE_UNAVAILABLE))
}

fn calls_path(name: &str) -> String {
    format!("/v1/internal/parts/{name}/calls")
}
