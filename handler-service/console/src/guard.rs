//! Who may call which route on the console's listener.
//!
//! Invariant: a route that is not in [`RIGHTS`] cannot be reached there.

use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{self, HeaderMap, HeaderValue};
use axum::http::{Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use interlock_handler_service::http::{Caller, Visit};
use interlock_handler_service::sha256;
use jiff::Timestamp;

use crate::accounts::Login;
use crate::{Accounts, Role};

const CSRF_HEADER: &str = "x-csrf-token";
const OWN_DATA: &str = "/v1/patients/{patient}";

/// The least role for each. `None` needs no login. A patient may also call those below
/// [`OWN_DATA`] with their own name, but for an admin's.
pub(crate) const RIGHTS: &[(Method, &str, Option<Role>)] = &[
    (Method::GET, "/", None),
    (Method::GET, "/assets/{name}", None),
    (Method::GET, "/v1/openapi.json", None),
    (Method::POST, "/v1/session", None),
    (Method::GET, "/v1/session", Some(Role::Patient)),
    (Method::DELETE, "/v1/session", Some(Role::Patient)),
    (Method::PUT, "/v1/session/password", Some(Role::Patient)),
    (Method::GET, "/v1/status", Some(Role::Viewer)),
    (Method::GET, "/v1/room", Some(Role::Viewer)),
    (Method::GET, "/v1/rules", Some(Role::Viewer)),
    (Method::GET, "/v1/incidents", Some(Role::Viewer)),
    (Method::GET, "/v1/incidents.csv", Some(Role::Viewer)),
    (Method::GET, "/v1/incidents/{id}", Some(Role::Viewer)),
    (
        Method::GET,
        "/v1/incidents/{id}/records",
        Some(Role::Viewer),
    ),
    (
        Method::POST,
        "/v1/incidents/{id}/acknowledge",
        Some(Role::Clinician),
    ),
    (Method::POST, "/v1/reset", Some(Role::Clinician)),
    (Method::POST, "/v1/overrides", Some(Role::Clinician)),
    (Method::POST, "/v1/overrides/end", Some(Role::Clinician)),
    (
        Method::POST,
        "/v1/simulation/{fault}",
        Some(Role::Clinician),
    ),
    (Method::POST, "/v1/reload", Some(Role::Engineer)),
    (Method::POST, "/v1/channels/test", Some(Role::Engineer)),
    (Method::GET, "/v1/accounts", Some(Role::Admin)),
    (Method::POST, "/v1/accounts", Some(Role::Admin)),
    (Method::PATCH, "/v1/accounts/{name}", Some(Role::Admin)),
    (Method::DELETE, "/v1/accounts/{name}", Some(Role::Admin)),
    (Method::GET, "/v1/registration", None),
    (Method::POST, "/v1/registration", None),
    (Method::GET, "/v1/policies", Some(Role::Viewer)),
    (Method::PUT, "/v1/policies/{name}", Some(Role::Admin)),
    (Method::DELETE, "/v1/policies/{name}", Some(Role::Admin)),
    (Method::POST, "/v1/policy-checks", Some(Role::Admin)),
    (Method::GET, "/v1/patients", Some(Role::Viewer)),
    (Method::POST, "/v1/patients", Some(Role::Clinician)),
    (Method::GET, OWN_DATA, Some(Role::Viewer)),
    (Method::PATCH, OWN_DATA, Some(Role::Clinician)),
    (Method::DELETE, OWN_DATA, Some(Role::Admin)),
    (
        Method::GET,
        "/v1/patients/{patient}/readings",
        Some(Role::Viewer),
    ),
    (
        Method::POST,
        "/v1/patients/{patient}/readings",
        Some(Role::Clinician),
    ),
    (
        Method::GET,
        "/v1/patients/{patient}/reports",
        Some(Role::Viewer),
    ),
    (
        Method::POST,
        "/v1/patients/{patient}/reports",
        Some(Role::Clinician),
    ),
    (
        Method::GET,
        "/v1/patients/{patient}/reports/{report}",
        Some(Role::Viewer),
    ),
];

/// With Trusted Types and no policy, the browser refuses to turn any string into markup.
const HEADERS: [(&str, &str); 6] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'; trusted-types 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub(crate) struct Door {
    pub(crate) accounts: Arc<Accounts>,
    /// A browser shares cookies between the ports of a host, so the name has the port in it.
    cookie: String,
    is_secure: bool,
}

/// The token in the caller's cookie.
#[derive(Clone)]
pub(crate) struct Ticket {
    pub(crate) token: String,
    pub(crate) login: Login,
}

impl Ticket {
    /// Only a page that can read our answers learns it.
    pub(crate) fn csrf_token(&self) -> String {
        sha256(format!("csrf {}", self.token).as_bytes())
    }
}

impl Door {
    pub(crate) fn new(accounts: Arc<Accounts>, port: u16, is_secure: bool) -> Self {
        let cookie = format!("{}interlock-{port}", if is_secure { "__Host-" } else { "" });
        Self {
            accounts,
            cookie,
            is_secure,
        }
    }

    pub(crate) fn set_cookie(
        &self,
        token: &str,
        seconds: u64,
    ) -> [(header::HeaderName, String); 1] {
        let (name, secure) = (&self.cookie, if self.is_secure { "; Secure" } else { "" });
        let cookie =
            format!("{name}={token}; Max-Age={seconds}; Path=/; HttpOnly; SameSite=Strict{secure}");
        [(header::SET_COOKIE, cookie)]
    }

    fn ticket(&self, headers: &HeaderMap) -> Option<Ticket> {
        let lines = headers
            .get_all(header::COOKIE)
            .into_iter()
            .flat_map(HeaderValue::to_str);
        let pairs = lines
            .flat_map(|it| it.split(';'))
            .filter_map(|it| it.trim().split_once('='));
        pairs
            .filter(|it| it.0 == self.cookie)
            .find_map(|(_, token)| {
                let login = self.accounts.login_of(token, Timestamp::now())?;
                Some(Ticket {
                    token: token.to_owned(),
                    login,
                })
            })
    }

    fn check(&self, request: &mut Request) -> Result<(), (StatusCode, String)> {
        let refuse = |status, why: &str| (status, format!("{why}\n"));
        let path = request.extensions().get().map(MatchedPath::as_str);
        let reads = matches!(*request.method(), Method::GET | Method::HEAD);
        let method = if reads {
            &Method::GET
        } else {
            request.method()
        };
        let right = RIGHTS
            .iter()
            .find(|it| it.0 == method && Some(it.1) == path);
        let &(.., role) =
            right.ok_or_else(|| refuse(StatusCode::NOT_FOUND, "there is no such route"))?;
        if !reads && is_from_another_site(request.headers()) {
            return Err(refuse(
                StatusCode::FORBIDDEN,
                "only the console's own pages may call this route",
            ));
        }
        let Some(role) = role else {
            return Ok(());
        };
        let ticket = self.ticket(request.headers());
        let ticket = ticket.ok_or_else(|| refuse(StatusCode::UNAUTHORIZED, "log in first"))?;
        // The hashes are compared, so that the time tells nothing of the token.
        let shown = request
            .headers()
            .get(CSRF_HEADER)
            .map(|it| sha256(it.as_bytes()));
        if !reads && shown != Some(sha256(ticket.csrf_token().as_bytes())) {
            return Err(refuse(
                StatusCode::FORBIDDEN,
                "send the session's `csrf_token` as X-CSRF-Token",
            ));
        }
        let is_for_patients = ticket.login.role == Role::Patient
            && role < Role::Admin
            && path.is_some_and(|it| it.starts_with(OWN_DATA));
        if is_for_patients && !names(request.uri().path(), &ticket.login.name) {
            return Err(refuse(
                StatusCode::FORBIDDEN,
                "a patient sees only their own data",
            ));
        } else if !is_for_patients && ticket.login.role < role {
            return Err(refuse(
                StatusCode::FORBIDDEN,
                &format!("this needs the role `{role}`"),
            ));
        }
        let extensions = request.extensions_mut();
        extensions.get().into_iter().for_each(Visit::admit);
        extensions.insert(Caller::Account(ticket.login.name.as_str().into()));
        extensions.insert(ticket);
        Ok(())
    }
}

/// Whether a path below [`OWN_DATA`] is this patient's. A browser escapes the `@` in a name.
fn names(path: &str, patient: &str) -> bool {
    path.split('/')
        .nth(3)
        .is_some_and(|it| it.replace("%40", "@").eq_ignore_ascii_case(patient))
}

/// A program sends neither header. The first also holds behind a proxy that changes `Host`.
fn is_from_another_site(headers: &HeaderMap) -> bool {
    let text = |name: &str| headers.get(name).map(|it| it.to_str().unwrap_or_default());
    match (text("sec-fetch-site"), text("origin")) {
        (Some(site), _) => site != "same-origin",
        (None, Some(origin)) => origin
            .split_once("://")
            .is_none_or(|it| Some(it.1) != text("host")),
        (None, None) => false,
    }
}

pub(crate) async fn admit(
    State(door): State<Arc<Door>>,
    mut request: Request,
    next: Next,
) -> Response {
    let mut response = match door.check(&mut request) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}
