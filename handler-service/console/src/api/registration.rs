//! A stranger becomes a patient.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, State};
use axum::routing::get;
use axum::{Extension, Json, Router};
use interlock_handler_service::http::Visit;
use interlock_vitals::PatientName;
use jiff::Timestamp;
use serde_json::{Value, json};

use super::session::{Credentials, LARGEST_BODY};
use super::{Answer, Refusal, Shared, with_vitals};
use crate::{AccountError, Console, Role};

pub(super) fn routes() -> Router<Arc<Console>> {
    Router::new().route(
        "/v1/registration",
        get(show)
            .post(register)
            .layer(DefaultBodyLimit::max(LARGEST_BODY)),
    )
}

async fn show(State(console): Shared) -> Json<Value> {
    Json(json!({"vitals": console.vitals.is_some(), "open": console.takes_registrations}))
}

async fn register(
    State(console): Shared,
    visit: Option<Extension<Visit>>,
    Json(Credentials { name, password }): Json<Credentials>,
) -> Answer {
    let accounts = console
        .accounts
        .clone()
        .filter(|_| console.takes_registrations);
    let accounts = accounts.ok_or(Refusal::Conflict(
        "registration is switched off; ask the staff for an account",
    ))?;
    let name: PatientName = name.trim().parse().map_err(|_| AccountError::BadName)?;
    accounts.admit_registration(
        name.as_str(),
        &password,
        visit.and_then(|it| it.client),
        Timestamp::now(),
    )?;
    // A stranger must not come into the data of a patient who has no account.
    let claim = async move {
        let (claimed, released) = (name.clone(), name.clone());
        if !with_vitals(&console, move |it| it.add_patient(&claimed)).await? {
            return Err(AccountError::Taken(name.to_string()).into());
        }
        let added = accounts
            .add(name.as_str(), Role::Patient, password, "registration")
            .await;
        if added.is_err() {
            with_vitals(&console, move |it| {
                it.erase_patient(&released, "registration", Timestamp::now())
            })
            .await?;
        }
        Ok(added.map(|()| Json(json!({})))?)
    };
    // One who leaves must not stop it halfway.
    tokio::spawn(claim)
        .await
        .map_err(|it| AccountError::Failed(it.to_string()))?
}
