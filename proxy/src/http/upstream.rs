//! Connections to the upstream.
//!
//! Invariant: a request of which any byte may have been written is never sent again.

use std::sync::Mutex;
use std::time::Duration;

use hyper::client::conn::http1::{Builder, SendRequest};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use interlock_handler_service::http::{CallError, Url, root_cause};
use interlock_handler_service::lock;
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use super::body::Body;
use crate::gate::Refusal;

const CONNECT_LIMIT: Duration = Duration::from_secs(5);
const MOST_IDLE: usize = 64;
/// Shorter than servers keep a connection, so that a request does not cross their close.
pub(super) const LONGEST_IDLE: Duration = Duration::from_millis(500);

pub(super) struct Connection {
    sender: SendRequest<Body>,
    /// When it last carried an answer.
    used: Option<Instant>,
}

pub(super) struct Upstream {
    url: Url,
    idle: Mutex<Vec<Connection>>,
    answer_limit: Duration,
    largest_body: usize,
}

impl Upstream {
    pub(super) fn new(url: Url, answer_limit: Duration, largest_body: usize) -> Self {
        Self {
            url,
            idle: Mutex::default(),
            answer_limit,
            largest_body,
        }
    }

    pub(super) async fn connect(&self) -> Result<Connection, Refusal> {
        match self.take_idle() {
            Some(connection) => Ok(connection),
            None => self.open().await,
        }
    }

    /// A connection that was never used is closed: a single-threaded server would wait on it.
    pub(super) fn release(&self, connection: Connection) {
        let mut idle = lock(&self.idle);
        if connection.used.is_some() && idle.len() < MOST_IDLE {
            idle.push(connection);
        }
    }

    pub(super) fn close_idle(&self, longer_than: Duration) {
        let is_recent = |used: Instant| used.elapsed() < longer_than;
        lock(&self.idle).retain(|connection| connection.used.is_some_and(is_recent));
    }

    /// Hands the request to the connection at once. The future gives the answer.
    pub(super) fn send(
        &self,
        mut connection: Connection,
        request: Request<Body>,
    ) -> impl Future<Output = Result<Response<Body>, Refusal>> {
        let sent = connection.sender.try_send_request(request);
        let answer = async move {
            let response = match sent.await {
                Ok(response) => response,
                Err(mut error) => {
                    let unsent = error
                        .take_message()
                        .ok_or_else(|| no_answer(error.error()))?;
                    connection = self.open().await?;
                    let sent = connection.sender.send_request(unsent);
                    sent.await.map_err(|error| no_answer(&error))?
                }
            };
            let (head, body) = response.into_parts();
            let body = Body::read(body, self.largest_body).await;
            let body = body.map_err(|error| no_answer(&error))?;
            if body.is_whole() {
                connection.used = Some(Instant::now());
                self.release(connection);
            }
            Ok(Response::from_parts(head, body))
        };
        async move {
            let late = || Refusal::NoAnswer(CallError::Late(self.answer_limit).to_string());
            let answer = timeout(self.answer_limit, answer).await;
            answer.unwrap_or_else(|_| Err(late()))
        }
    }

    /// Passes over those that are closed, or not yet done with their last exchange.
    fn take_idle(&self) -> Option<Connection> {
        self.close_idle(LONGEST_IDLE);
        let mut idle = lock(&self.idle);
        idle.retain(|connection| !connection.sender.is_closed());
        let ready = idle.iter().rposition(|each| each.sender.is_ready())?;
        Some(idle.remove(ready))
    }

    async fn open(&self) -> Result<Connection, Refusal> {
        let not_sent = |error: &dyn ToString| Refusal::NotSent(error.to_string());
        let stream = timeout(CONNECT_LIMIT, TcpStream::connect(self.url.host_and_port()))
            .await
            .map_err(|_| not_sent(&CallError::Late(CONNECT_LIMIT)))?
            .map_err(|error| not_sent(&error))?;
        stream.set_nodelay(true).map_err(|error| not_sent(&error))?;
        let (sender, driver) = Builder::new()
            .preserve_header_case(true)
            .title_case_headers(true)
            .handshake(TokioIo::new(stream))
            .await
            .map_err(|error| not_sent(&error))?;
        // It ends with the sender, and its errors reach the request under way.
        tokio::spawn(driver);
        Ok(Connection { sender, used: None })
    }
}

fn no_answer(error: &hyper::Error) -> Refusal {
    Refusal::NoAnswer(root_cause(error))
}
