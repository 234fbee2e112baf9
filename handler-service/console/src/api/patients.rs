//! Patients, their readings and their reports.

use std::sync::Arc;

use axum::extract::{Path, Query, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use interlock_handler_service::Cause;
use interlock_handler_service::http::Caller;
use interlock_vitals::{Batch, FEED_PATH, FeedBatch, PatientName, Period, Receipt, Switches};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::json;

use super::{Answer, Refusal, Shared, with_vitals};
use crate::{Console, Role};

type Named = Path<PatientName>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct New {
    name: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Search {
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    before: Option<i64>,
}

pub(super) fn routes() -> Router<Arc<Console>> {
    Router::new()
        .route("/v1/patients", get(list).post(add))
        .route(
            "/v1/patients/{patient}",
            get(show).patch(switch).delete(erase),
        )
        .route(
            "/v1/patients/{patient}/readings",
            get(readings).post(upload),
        )
        .route(
            "/v1/patients/{patient}/reports",
            get(reports).post(make_report),
        )
        .route("/v1/patients/{patient}/reports/{report}", get(report))
        .route(FEED_PATH, post(take_feed))
}

async fn list(State(console): Shared) -> Answer {
    with_vitals(&console, |it| it.patients()).await.map(Json)
}

async fn add(State(console): Shared, caller: Caller, Json(New { name }): Json<New>) -> Answer {
    let name: PatientName = name.parse()?;
    let message = format!("patient `{name}` is added");
    if !with_vitals(&console, move |it| it.add_patient(&name)).await? {
        return Err(Refusal::Conflict("there is already a patient of that name"));
    }
    console
        .inbox
        .record(Cause::PatientChanged, message, &caller.to_string());
    Ok(Json(json!({})))
}

async fn show(State(console): Shared, Path(name): Named) -> Answer {
    with_vitals(&console, move |it| it.patient(&name))
        .await
        .map(Json)
}

async fn switch(
    State(console): Shared,
    caller: Caller,
    Path(name): Named,
    Json(switches): Json<Switches>,
) -> Answer {
    let named = [
        ("collection", switches.collecting),
        ("live monitoring", switches.monitoring),
    ];
    let changes =
        Vec::from_iter(named.iter().filter_map(|(what, it)| {
            Some(format!("{what} is {}", if (*it)? { "on" } else { "off" }))
        }));
    if changes.is_empty() {
        return Err(Refusal::Invalid("give `collecting` or `monitoring`"));
    }
    let message = format!("for patient `{name}`, {}", changes.join(" and "));
    with_vitals(&console, move |it| {
        it.switch(&name, &switches, Timestamp::now())
    })
    .await?;
    console
        .inbox
        .record(Cause::PatientChanged, message, &caller.to_string());
    Ok(Json(json!({})))
}

/// Their account goes first, or it would read the data of the next patient with that name.
async fn erase(State(console): Shared, caller: Caller, Path(name): Named) -> Answer {
    let (message, by) = (format!("patient `{name}` is erased"), caller.to_string());
    if let Some(accounts) = &console.accounts
        && accounts.list().contains(&(name.to_string(), Role::Patient))
    {
        accounts.remove(name.as_str(), &by)?;
    }
    with_vitals(&console, move |it| {
        it.erase_patient(&name, &caller.to_string(), Timestamp::now())
    })
    .await?;
    console.inbox.record(Cause::PatientChanged, message, &by);
    Ok(Json(json!({})))
}

async fn readings(
    State(console): Shared,
    Path(name): Named,
    Query(period): Query<Period>,
) -> Answer {
    with_vitals(&console, move |it| it.readings(&name, &period))
        .await
        .map(Json)
}

async fn upload(
    State(console): Shared,
    Path(name): Named,
    Json(batch): Json<Batch>,
) -> Answer<Json<Receipt>> {
    with_vitals(&console, move |it| {
        it.upload(&name, &batch, Timestamp::now())
    })
    .await
    .map(Json)
}

async fn take_feed(State(console): Shared, Json(batch): Json<FeedBatch>) -> Answer {
    with_vitals(&console, move |it| it.take_feed(batch, Timestamp::now())).await?;
    Ok(Json(json!({})))
}

async fn reports(
    State(console): Shared,
    Path(name): Named,
    Query(Search { from, to, before }): Query<Search>,
) -> Answer {
    with_vitals(&console, move |it| {
        it.reports(&name, &Period { from, to }, before)
    })
    .await
    .map(Json)
}

async fn make_report(
    State(console): Shared,
    caller: Caller,
    Path(name): Named,
    Json(period): Json<Period>,
) -> Answer {
    with_vitals(&console, move |it| {
        it.make_report(&name, &period, &caller.to_string(), Timestamp::now())
    })
    .await
    .map(Json)
}

async fn report(State(console): Shared, Path((name, id)): Path<(PatientName, i64)>) -> Answer {
    with_vitals(&console, move |it| it.report(&name, id))
        .await
        .map(Json)
}
