//! The network between two interceptors: an HTTP relay that can reorder and delay.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hyper::{StatusCode, Uri};
use serde::Serialize;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::control::{self, Controlled, Fault};
use crate::http::{self, Client, Handler, Request, Response, Task};
use crate::log::Log;
use crate::soap::Message;
use crate::wait::{PATIENCE, patiently, until, update};
use crate::{Received, StartError, TimedOut};

pub struct Link {
    relay: Arc<Relay>,
    address: SocketAddr,
    server: Task,
}

impl Link {
    /// Requests go on to `upstream` with their own path, headers and body.
    pub fn start(listener: TcpListener, upstream: SocketAddr) -> Result<Self, StartError> {
        let relay = Arc::new(Relay {
            upstream,
            client: Client::new(),
            traffic: watch::Sender::default(),
            log: Log::default(),
        });
        Ok(Self {
            address: listener.local_addr()?,
            server: http::serve(listener, Arc::clone(&relay)),
            relay,
        })
    }

    /// Returns when the port is closed.
    pub async fn stop(self) {
        self.server.stop().await;
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn url(&self) -> String {
        http::url_of(self.address)
    }

    /// In the order of arrival, held requests included.
    pub fn received(&self) -> Vec<Received> {
        self.relay.log.entries()
    }

    /// Fault: the next request is held until a later one has been answered.
    pub fn reorder_next(&self) {
        self.relay.hold_next(Hold::UntilOvertaken);
    }

    /// Fault: the next request is held for `delay`.
    pub fn delay_next(&self, delay: Duration) {
        self.relay.hold_next(Hold::For(delay));
    }

    /// Waits until the fault that was armed has caught a request. A short delay may be over by
    /// the time this returns.
    pub async fn wait_until_holding(&self) -> Result<(), TimedOut> {
        let caught = |traffic: &Traffic| traffic.armed.is_none() && traffic.caught > 0;
        patiently(
            "the link held a request",
            until(&self.relay.traffic, caught),
        )
        .await
    }
}

#[derive(Clone, Copy)]
enum Hold {
    UntilOvertaken,
    For(Duration),
}

/// Requests are numbered from 1 as they arrive.
#[derive(Default)]
struct Traffic {
    armed: Option<Hold>,
    arrived: u64,
    caught: u64,
    highest_answered: u64,
}

struct Relay {
    upstream: SocketAddr,
    client: Client,
    traffic: watch::Sender<Traffic>,
    log: Log,
}

impl Relay {
    fn hold_next(&self, hold: Hold) {
        self.traffic
            .send_modify(|traffic| traffic.armed = Some(hold));
    }

    async fn forward(&self, mut request: Request) -> Result<Response, String> {
        let target = request
            .uri()
            .path_and_query()
            .map_or("/", |target| target.as_str());
        let url = format!("http://{}{target}", self.upstream).parse::<Uri>();
        *request.uri_mut() = url.map_err(|error| error.to_string())?;
        self.client.send(request).await
    }
}

impl Handler for Relay {
    async fn handle(&self, request: Request) -> Response {
        if let Some(response) = control::answer(self, &self.log, &request) {
            return response;
        }
        let message = Message::read(request.headers(), request.body());
        self.log.record(&request, message.as_ref().ok());
        let (number, hold) = update(&self.traffic, |traffic| {
            traffic.arrived += 1;
            traffic.caught += u64::from(traffic.armed.is_some());
            (traffic.arrived, traffic.armed.take())
        });
        match hold {
            Some(Hold::For(delay)) => tokio::time::sleep(delay).await,
            Some(Hold::UntilOvertaken) => {
                // If nothing overtakes it, it goes on while its sender is still waiting.
                let overtaken = until(&self.traffic, |traffic| traffic.highest_answered > number);
                drop(tokio::time::timeout(PATIENCE / 2, overtaken).await);
            }
            None => {}
        }
        let outcome = self.forward(request).await;
        self.traffic
            .send_modify(|traffic| traffic.highest_answered = traffic.highest_answered.max(number));
        outcome.unwrap_or_else(|problem| http::plain(StatusCode::BAD_GATEWAY, problem))
    }
}

impl Controlled for Relay {
    fn arm(&self, fault: Fault) -> bool {
        match fault {
            Fault::Reorder => self.hold_next(Hold::UntilOvertaken),
            Fault::Delay { ms } => self.hold_next(Hold::For(Duration::from_millis(ms.into()))),
            Fault::BadValue | Fault::LostNotification => return false,
        }
        true
    }

    fn state(&self) -> impl Serialize {
        let traffic = self.traffic.borrow();
        json!({"armed": traffic.armed.is_some(), "caught": traffic.caught})
    }
}
