//! Calls the service, and logs in again when its login has ended.

use std::time::Duration;

use hyper::body::Bytes;
use hyper::header::SET_COOKIE;
use hyper::{Response, StatusCode};
use interlock_handler_service::http::{CallError, Client, Endpoint, Url};
use serde_json::{Value, json};

use crate::{Batch, PatientName, Receipt, VitalsError};

const CALL_LIMIT: Duration = Duration::from_secs(30);

/// An account of the console.
pub struct Credentials {
    pub name: String,
    pub password: String,
}

#[derive(Debug, thiserror::Error)]
pub enum UploadError {
    /// A later attempt may succeed.
    #[error("{0}")]
    Offline(String),
    #[error("the service refuses: {0}")]
    Refused(String),
    #[error(transparent)]
    Outbox(#[from] VitalsError),
}

pub struct Uplink {
    client: Client,
    url: Url,
    credentials: Option<Credentials>,
    /// The cookie and the CSRF token.
    login: Option<(String, String)>,
}

impl From<CallError> for UploadError {
    fn from(error: CallError) -> Self {
        Self::Offline(error.to_string())
    }
}

impl Uplink {
    /// Without credentials it is an operator, at the handler's own address.
    pub fn new(Endpoint { url, tls }: Endpoint, credentials: Option<Credentials>) -> Self {
        Self {
            client: Client::unpooled(&tls),
            url,
            credentials,
            login: None,
        }
    }

    pub(super) async fn upload(
        &mut self,
        patient: &PatientName,
        batch: &Batch,
    ) -> Result<Receipt, UploadError> {
        let (path, body) = (format!("patients/{patient}/readings"), json!(batch));
        if self.login.is_none() {
            self.log_in().await?;
        }
        let mut answer = self.post(&path, &body).await?;
        if answer.status() == StatusCode::UNAUTHORIZED && self.login.take().is_some() {
            self.log_in().await?;
            answer = self.post(&path, &body).await?;
        }
        // A portal in front of the network can answer 200 to anything, and must not count as the service.
        let receipt = serde_json::from_value(accepted(&answer)?);
        receipt.map_err(|it| UploadError::Offline(format!("the answer is no receipt: {it}")))
    }

    async fn log_in(&mut self) -> Result<(), UploadError> {
        let Some(Credentials { name, password }) = &self.credentials else {
            return Ok(());
        };
        let answer = self
            .post("session", &json!({"name": name, "password": password}))
            .await?;
        let (session, cookie) = (accepted(&answer)?, answer.headers().get(SET_COOKIE));
        let cookie = cookie.and_then(|it| it.to_str().ok()?.split(';').next());
        let login = cookie
            .zip(session["csrf_token"].as_str())
            .ok_or(UploadError::Offline("the answer is no login".to_owned()))?;
        self.login = Some((login.0.to_owned(), login.1.to_owned()));
        Ok(())
    }

    async fn post(&self, path: &str, body: &Value) -> Result<Response<Bytes>, CallError> {
        let mut headers = vec![("content-type", "application/json".to_owned())];
        headers.extend(
            self.login
                .clone()
                .into_iter()
                .flat_map(|it| [("cookie", it.0), ("x-csrf-token", it.1)]),
        );
        let url = self.url.with_target(&format!(
            "{}/v1/{path}",
            self.url.target().trim_end_matches('/')
        ));
        self.client
            .post(&url, &headers, body.to_string().into(), CALL_LIMIT)
            .await
    }
}

fn accepted(answer: &Response<Bytes>) -> Result<Value, UploadError> {
    let (status, text) = (answer.status(), String::from_utf8_lossy(answer.body()));
    let why = format!(
        "{status}: {}",
        String::from_iter(text.trim().chars().take(300)).escape_debug()
    );
    match status.as_u16() {
        200..300 => Ok(serde_json::from_str(&text).unwrap_or_default()),
        400..500 if !matches!(status.as_u16(), 408 | 429) => Err(UploadError::Refused(why)),
        _ => Err(UploadError::Offline(why)),
    }
}
