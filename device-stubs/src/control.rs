//! `POST /faults` and `GET /received`, which every stub answers.

use hyper::{Method, StatusCode};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::http::{Request, Response, plain, response};
use crate::log::Log;

#[derive(Clone, Copy, Deserialize)]
#[serde(tag = "fault", rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Fault {
    BadValue,
    Reorder,
    Delay { ms: u32 },
    LostNotification,
}

pub(crate) trait Controlled {
    /// False if this stub has no such fault.
    fn arm(&self, fault: Fault) -> bool;
    fn state(&self) -> impl Serialize;
}

/// `None` if the request is ordinary traffic.
pub(crate) fn answer(stub: &impl Controlled, log: &Log, request: &Request) -> Option<Response> {
    Some(match (request.method(), request.uri().path()) {
        (&Method::POST, "/faults") => match serde_json::from_slice(request.body()) {
            Ok(fault) if stub.arm(fault) => plain(StatusCode::OK, "armed\n"),
            Ok(_) => plain(StatusCode::BAD_REQUEST, "this stub has no such fault\n"),
            Err(error) => plain(StatusCode::BAD_REQUEST, format!("{error}\n")),
        },
        (&Method::GET, "/received") => {
            let report = json!({
                "state": stub.state(),
                "received": log.entries(),
                "forgotten": log.forgotten(),
            });
            response(StatusCode::OK, "application/json", report.to_string())
        }
        _ => return None,
    })
}
