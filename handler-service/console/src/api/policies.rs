//! The policies, and the editor's check.

use std::sync::Arc;

use axum::extract::{Path, State};
use axum::routing::{get, post, put};
use axum::{Json, Router};
use interlock_handler_service::http::Caller;
use interlock_handler_service::{Cause, sha256};
use interlock_vitals::PolicyChange;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use super::{Answer, Shared, with_vitals};
use crate::Console;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Draft {
    text: String,
}

pub(super) fn routes() -> Router<Arc<Console>> {
    Router::new()
        .route("/v1/policies", get(list))
        .route("/v1/policies/{name}", put(save).delete(remove))
        .route("/v1/policy-checks", post(check))
}

async fn list(State(console): Shared) -> Answer {
    with_vitals(&console, |it| Ok(it.policies()))
        .await
        .map(Json)
}

async fn check(State(console): Shared, Json(Draft { text }): Json<Draft>) -> Answer {
    with_vitals(&console, move |it| it.check_policy(&text))
        .await
        .map(Json)
}

async fn save(
    State(console): Shared,
    caller: Caller,
    Path(name): Path<String>,
    Json(new): Json<PolicyChange>,
) -> Answer {
    change(&console, &caller, name, Some(new)).await
}

async fn remove(State(console): Shared, caller: Caller, Path(name): Path<String>) -> Answer {
    change(&console, &caller, name, None).await
}

async fn change(
    console: &Console,
    caller: &Caller,
    name: String,
    new: Option<PolicyChange>,
) -> Answer {
    let (by, inbox) = (caller.to_string(), Arc::clone(&console.inbox));
    // A caller who leaves must not keep the change out of the audit log.
    let version = with_vitals(console, move |it| {
        let version = it.put_policy(&name, new.as_ref(), &by, Timestamp::now())?;
        let what = new.map_or("is removed".to_owned(), |it| {
            let whom = it.patients.map_or("all patients".to_owned(), |it| {
                format!("{} of the patients", it.len())
            });
            format!(
                "has version {version}, for {whom}, with SHA-256 {}",
                sha256(it.text.as_bytes())
            )
        });
        inbox.record(Cause::PolicyChanged, format!("policy `{name}` {what}"), &by);
        Ok(version)
    });
    Ok(Json(json!({"version": version.await?})))
}
