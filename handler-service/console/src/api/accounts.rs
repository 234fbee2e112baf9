//! An admin's routes.

use axum::Json;
use axum::extract::{Path, State};
use interlock_handler_service::http::Caller;
use serde::Deserialize;
use serde_json::json;

use super::{Answer, Refusal, Shared, with_vitals};
use crate::{Accounts, Console, Role};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct New {
    name: String,
    role: Role,
    password: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Change {
    role: Option<Role>,
    password: Option<String>,
}

fn accounts(console: &Console) -> Answer<&Accounts> {
    let why = "there is no console here; give the proxy --console, or the site a `console`";
    console.accounts.as_deref().ok_or(Refusal::Conflict(why))
}

/// So that the last admin cannot shut themselves out.
fn spare(caller: &Caller, name: &str) -> Answer<()> {
    match caller {
        Caller::Account(own) if own.eq_ignore_ascii_case(name) => Err(Refusal::Conflict(
            "another admin must change or remove your own account",
        )),
        _ => Ok(()),
    }
}

pub(super) async fn list(State(console): Shared) -> Answer {
    let all = accounts(&console)?.list().into_iter();
    Ok(Json(
        all.map(|(name, role)| json!({"name": name, "role": role}))
            .collect(),
    ))
}

pub(super) async fn add(State(console): Shared, caller: Caller, Json(new): Json<New>) -> Answer {
    accounts(&console)?
        .add(&new.name, new.role, new.password, &caller.to_string())
        .await?;
    link(&console, &new.name, Some(new.role)).await
}

pub(super) async fn change(
    State(console): Shared,
    caller: Caller,
    Path(name): Path<String>,
    Json(Change { role, password }): Json<Change>,
) -> Answer {
    spare(&caller, &name)?;
    if role.is_none() && password.is_none() {
        return Err(Refusal::Invalid("give a `role` or a `password`"));
    }
    accounts(&console)?
        .change(&name, role, password, &caller.to_string())
        .await?;
    link(&console, &name, role).await
}

/// A patient's account has the data of the patient with its name, who is added if need be.
async fn link(console: &Console, name: &str, role: Option<Role>) -> Answer {
    if role == Some(Role::Patient) && console.vitals.is_some() {
        let name = name.parse()?;
        with_vitals(console, move |it| it.add_patient(&name)).await?;
    }
    Ok(Json(json!({})))
}

pub(super) async fn remove(
    State(console): Shared,
    caller: Caller,
    Path(name): Path<String>,
) -> Answer {
    spare(&caller, &name)?;
    accounts(&console)?.remove(&name, &caller.to_string())?;
    Ok(Json(json!({})))
}
