//! The files that are built into the binary.

use axum::extract::Path;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use interlock_spec::{Source, yaml};
use serde_json::Value;

macro_rules! built_in {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../web/", $name)))),*]
    };
}
const ASSETS: &[(&str, &str)] = built_in!(
    "icon.svg",
    "base.css",
    "chart.css",
    "pages.css",
    "parts.css",
    "patients.css",
    "phone.css",
    "policies.css",
    "accounts.js",
    "actions.js",
    "api.js",
    "assignment.js",
    "automaton.js",
    "axes.js",
    "chart.js",
    "dialog.js",
    "dom.js",
    "draft.js",
    "editor.js",
    "history.js",
    "incident.js",
    "layout.js",
    "live.js",
    "login.js",
    "main.js",
    "marks.js",
    "patient.js",
    "patients.js",
    "policies.js",
    "readings.js",
    "report.js",
    "reports.js",
    "room.js",
    "rooms.js",
    "routes.js",
    "rules.js",
    "shell.js",
    "sound.js",
    "vitals.js",
    "words.js",
);

pub(crate) fn routes() -> Router {
    Router::new()
        .route("/", get(Html(include_str!("../web/index.html"))))
        .route("/assets/{name}", get(asset))
}

async fn asset(Path(name): Path<String>) -> Response {
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let found = ASSETS.iter().find(|it| it.0 == name);
    (found
        .map(|it| ([(CONTENT_TYPE, kind)], it.1))
        .ok_or(StatusCode::NOT_FOUND))
    .into_response()
}

pub(crate) async fn openapi() -> Result<Json<Value>, StatusCode> {
    document()
        .map(Json)
        .ok_or(StatusCode::INTERNAL_SERVER_ERROR)
}

fn document() -> Option<Value> {
    let source = Source::decode("openapi.yaml", include_bytes!("../openapi.yaml"));
    yaml::parse(&source.ok()?).ok()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::guard::RIGHTS;

    #[test]
    fn the_document_has_every_route_with_its_role() {
        let (document, mut documented) = (document().unwrap(), BTreeSet::new());
        for (path, methods) in document["paths"].as_object().unwrap() {
            for (method, operation) in methods.as_object().unwrap() {
                let role = operation["x-role"].as_str().map(str::to_owned);
                documented.insert((method.to_uppercase(), path.as_str(), role));
            }
        }
        let api = RIGHTS.iter().filter(|it| it.1.starts_with("/v1/"));
        let guarded = api.map(|it| (it.0.to_string(), it.1, it.2.map(|it| it.to_string())));
        assert_eq!(documented, guarded.collect());
    }
}
