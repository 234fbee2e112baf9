//! The routes. `openapi.yaml` describes them, and `guard` says who may call them.

mod accounts;
mod export;
mod incidents;
mod marking;
mod patients;
mod policies;
mod registration;
mod room;
mod rules;
pub(crate) mod session;

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::RETRY_AFTER;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, patch, post};
use axum::{Json, Router};
use interlock_alerts::{DeskError, TestResult};
use interlock_vitals::{Vitals, VitalsError};
use serde_json::{Value, json};

use crate::{AccountError, Console, pages};

type Shared = State<Arc<Console>>;
type Answer<T = Json<Value>> = Result<T, Refusal>;

/// A status and a sentence, as the handler's other routes give them.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("there is no such {0}")]
    Unknown(&'static str),
    #[error("{0}")]
    Conflict(&'static str),
    #[error("{0}")]
    Invalid(&'static str),
    #[error(transparent)]
    Account(#[from] AccountError),
    #[error(transparent)]
    Desk(#[from] DeskError),
    #[error(transparent)]
    Vitals(#[from] VitalsError),
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let text = format!("{self}\n");
        let status = match self {
            Self::Unknown(_)
            | Self::Vitals(VitalsError::Unknown(_))
            | Self::Account(AccountError::Unknown(_)) => StatusCode::NOT_FOUND,
            Self::Conflict(_)
            | Self::Vitals(VitalsError::Conflict(_))
            | Self::Account(AccountError::Taken(_)) => StatusCode::CONFLICT,
            Self::Account(AccountError::Wrong) => StatusCode::UNAUTHORIZED,
            Self::Account(AccountError::Locked(left)) => {
                let wait = [(RETRY_AFTER, left.as_secs() + 1)];
                return (StatusCode::TOO_MANY_REQUESTS, wait, text).into_response();
            }
            Self::Desk(_)
            | Self::Vitals(VitalsError::Store(_))
            | Self::Account(AccountError::Failed(_)) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Invalid(_) | Self::Vitals(_) | Self::Account(_) => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
        };
        (status, text).into_response()
    }
}

pub(crate) fn routes() -> Router<Arc<Console>> {
    Router::new()
        .route("/v1/openapi.json", get(pages::openapi))
        .route("/v1/room", get(room::show))
        .route("/v1/rules", get(rules::list))
        .route("/v1/incidents", get(incidents::list))
        .route("/v1/incidents.csv", get(export::csv))
        .route("/v1/incidents/{id}", get(incidents::show))
        .route("/v1/incidents/{id}/records", get(incidents::records))
        .route(
            "/v1/incidents/{id}/acknowledge",
            post(incidents::acknowledge),
        )
        .route("/v1/channels/test", post(test_channels))
        .route("/v1/simulation/{fault}", post(simulate))
        .route("/v1/accounts", get(accounts::list).post(accounts::add))
        .route(
            "/v1/accounts/{name}",
            patch(accounts::change).delete(accounts::remove),
        )
        .merge(patients::routes())
        .merge(policies::routes())
        .merge(registration::routes())
}

/// The store waits for its disk, and so gets a thread of its own.
async fn with_vitals<T: Send + 'static>(
    console: &Console,
    work: impl FnOnce(&Vitals) -> Result<T, VitalsError> + Send + 'static,
) -> Answer<T> {
    let vitals = console
        .vitals
        .clone()
        .ok_or(Refusal::Conflict("this site has no `vitals`"))?;
    let done = tokio::task::spawn_blocking(move || work(&vitals)).await;
    Ok(done.map_err(|it| VitalsError::Store(it.to_string()))??)
}

async fn test_channels(State(console): Shared) -> Json<Vec<TestResult>> {
    Json(console.desk.test_channels().await)
}

async fn simulate(State(console): Shared, Path(fault): Path<String>) -> Answer {
    let simulation = console
        .simulation
        .clone()
        .ok_or(Refusal::Conflict("these devices are not simulated"))?;
    // A visitor who leaves must not stop it halfway.
    let outcome = tokio::spawn(async move { simulation.play(&fault).await }).await;
    Ok(Json(
        json!({"outcome": outcome.ok().flatten().ok_or(Refusal::Unknown("fault"))?}),
    ))
}
