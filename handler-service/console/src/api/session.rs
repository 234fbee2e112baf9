//! Logging in and out. Only the console's listener has these routes.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, State};
use axum::response::IntoResponse;
use axum::routing::{post, put};
use axum::{Extension, Json, Router};
use interlock_handler_service::http::{Caller, Visit};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Answer, Refusal};
use crate::AccountError;
use crate::guard::{Door, Ticket};

pub(super) const LARGEST_BODY: usize = 8 << 10;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Credentials {
    pub(super) name: String,
    pub(super) password: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NewPassword {
    current: String,
    new: String,
}

pub(crate) fn routes() -> Router<Arc<Door>> {
    Router::new()
        .route("/v1/session", post(log_in).get(show).delete(log_out))
        .route("/v1/session/password", put(change_password))
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
}

async fn log_in(
    State(door): State<Arc<Door>>,
    Extension(visit): Extension<Visit>,
    Json(Credentials { name, password }): Json<Credentials>,
) -> Answer<impl IntoResponse> {
    let (accounts, now) = (&door.accounts, Timestamp::now());
    let token = accounts.log_in(&name, password, visit.client, now).await?;
    let login = accounts.login_of(&token, now).ok_or(AccountError::Wrong)?;
    visit.admit();
    let cookie = door.set_cookie(&token, accounts.login_lasts.as_secs().max(1));
    Ok((cookie, show(Extension(Ticket { token, login })).await))
}

async fn show(Extension(ticket): Extension<Ticket>) -> Json<Value> {
    let mut session = json!(ticket.login);
    session["csrf_token"] = ticket.csrf_token().into();
    Json(session)
}

async fn log_out(
    State(door): State<Arc<Door>>,
    Extension(ticket): Extension<Ticket>,
) -> impl IntoResponse {
    door.accounts.log_out(&ticket.token);
    (door.set_cookie("", 0), Json(json!({})))
}

async fn change_password(
    State(door): State<Arc<Door>>,
    Extension(visit): Extension<Visit>,
    Extension(ticket): Extension<Ticket>,
    caller: Caller,
    Json(NewPassword { current, new }): Json<NewPassword>,
) -> Answer {
    let (accounts, name) = (&door.accounts, &ticket.login.name);
    match accounts
        .verify(name, current, visit.client, Timestamp::now())
        .await
    {
        // 401 would say that the login has ended.
        Err(AccountError::Wrong) => return Err(Refusal::Invalid("the current password is wrong")),
        other => other?,
    };
    accounts
        .change(name, None, Some(new), &caller.to_string())
        .await?;
    Ok(Json(json!({})))
}
