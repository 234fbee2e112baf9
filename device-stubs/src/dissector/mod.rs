//! The ultrasound dissector.

mod hand_piece;
mod outbox;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::control::{Controlled, Fault};
use crate::http::{self, Client, Task};
use crate::service::{Device, Service};
use crate::soap::{Fields, Message, Peer};
use crate::wait::{patiently, until, update};
use crate::wsdl::{Interface, NAME, Operation, VALUE};
use crate::{Parameters, Received, StartError, TimedOut};
use hand_piece::HandPiece;
pub use hand_piece::{Activity, Trigger};
pub use outbox::Notifications;
use outbox::Outbox;

#[derive(Clone, Debug, Eq, PartialEq, Serialize)]
pub struct DissectorState {
    pub parameters: Parameters,
    pub activity: Activity,
    pub subscribers: Vec<String>,
    pub notifications: Notifications,
}

pub struct Dissector {
    service: Arc<Service<watch::Sender<Core>>>,
    server: Task,
    notifier: Task,
}

impl Dissector {
    pub fn start(listener: TcpListener) -> Result<Self, StartError> {
        let core = watch::Sender::new(Core::default());
        let service = Arc::new(Service::new(core.clone(), listener.local_addr()?));
        Ok(Self {
            server: http::serve(listener, Arc::clone(&service)),
            notifier: Task::spawn(notify(core)),
            service,
        })
    }

    /// Returns when the port is closed.
    pub async fn stop(self) {
        self.notifier.stop().await;
        self.server.stop().await;
    }

    pub fn address(&self) -> SocketAddr {
        self.service.address
    }

    pub fn url(&self) -> String {
        http::url_of(self.address())
    }

    pub fn state(&self) -> DissectorState {
        self.core().borrow().state(Instant::now())
    }

    /// Oldest first.
    pub fn received(&self) -> Vec<Received> {
        self.service.log.entries()
    }

    /// Fault: the next notification is never sent.
    pub fn lose_next_notification(&self) {
        self.core().arm(Fault::LostNotification);
    }

    /// Waits until the log holds `count` calls of `operation`.
    pub async fn wait_until_received(&self, operation: &str, count: usize) -> Result<(), TimedOut> {
        self.service.log.wait_until(operation, count).await
    }

    /// Waits until every notification so far has been delivered, has failed or has been dropped.
    pub async fn wait_until_notified(&self) -> Result<Notifications, TimedOut> {
        let settled = until(self.core(), |core| core.outbox.counts.pending == 0);
        patiently("no notification was pending", settled).await?;
        Ok(self.state().notifications)
    }

    /// Waits until it is not running, and says why it is not.
    pub async fn wait_until_stopped(&self) -> Result<Activity, TimedOut> {
        let mut changes = self.core().subscribe();
        let stopped = async {
            loop {
                let (hand_piece, now) = (changes.borrow_and_update().hand_piece, Instant::now());
                let Some(deadline) = hand_piece.runs_until(now) else {
                    return hand_piece.activity(now);
                };
                drop(tokio::time::timeout_at(deadline.into(), changes.changed()).await);
            }
        };
        patiently("the dissector had stopped", stopped).await
    }

    fn core(&self) -> &watch::Sender<Core> {
        &self.service.device
    }
}

/// Sends one notification at a time, which keeps them in order.
async fn notify(core: watch::Sender<Core>) {
    let client = Client::new();
    loop {
        until(&core, |core| core.outbox.has_queued()).await;
        if let Some(next) = update(&core, |core| core.outbox.take_next()) {
            let fields = vec![("name", next.name), ("value", next.value.to_string())];
            let outcome = next.subscriber.call(&client, "changed", fields).await;
            core.send_modify(|core| core.outbox.settle(outcome.is_ok()));
        }
    }
}

/// All that the dissector does, without a socket or a clock.
#[derive(Default)]
struct Core {
    parameters: Parameters,
    hand_piece: HandPiece,
    outbox: Outbox,
}

impl Core {
    fn execute(&mut self, message: &Message, now: Instant) -> Result<Fields, String> {
        let unknown = |name| format!("there is no parameter `{name}`");
        match message.operation.as_str() {
            "get" => {
                let name = message.text("name")?;
                let value = self.parameters.get(name).ok_or_else(|| unknown(name))?;
                return Ok(vec![
                    ("name", name.to_owned()),
                    ("value", value.to_string()),
                ]);
            }
            "set" => {
                let (name, value) = (message.text("name")?, message.integer("value")?);
                if !self.parameters.set(name, value) {
                    return Err(unknown(name));
                }
                self.outbox.announce(name, value);
            }
            "subscribe" => {
                let url = http::parse_url(message.text("address")?)
                    .ok_or("the address is not an http:// URL")?;
                if !self.outbox.subscribe(Peer {
                    url,
                    version: message.version,
                }) {
                    return Err("there are too many subscribers".into());
                }
            }
            "trigger" => {
                let trigger = Trigger::parse(message.text("state")?)
                    .ok_or("the state is not on, continue or off")?;
                self.hand_piece.trigger(trigger, now);
            }
            "standby" => {
                self.hand_piece.trigger(Trigger::Off, now);
                self.parameters = Parameters::default();
                self.outbox.drop_queued();
            }
            other => return Err(format!("there is no operation `{other}`")),
        }
        Ok(Fields::new())
    }

    fn state(&self, now: Instant) -> DissectorState {
        DissectorState {
            parameters: self.parameters,
            activity: self.hand_piece.activity(now),
            subscribers: self
                .outbox
                .subscribers
                .iter()
                .map(|peer| peer.url.to_string())
                .collect(),
            notifications: self.outbox.counts,
        }
    }
}

impl Device for watch::Sender<Core> {
    const INTERFACE: Interface = Interface {
        name: "Dissector",
        operations: &[
            Operation::new("set", &[NAME, VALUE], &[]),
            Operation::new("get", &[NAME], &[NAME, VALUE]),
            Operation::new("subscribe", &[("address", "anyURI")], &[]),
            Operation::new("trigger", &[("state", "string")], &[]),
            Operation::new("standby", &[], &[]),
        ],
    };

    fn execute(&self, message: &Message) -> Result<Fields, String> {
        let mut outcome = Ok(Fields::new());
        self.send_modify(|core| outcome = core.execute(message, Instant::now()));
        outcome
    }
}

impl Controlled for watch::Sender<Core> {
    fn arm(&self, fault: Fault) -> bool {
        let is_ours = matches!(fault, Fault::LostNotification);
        self.send_modify(|core| core.outbox.loses_next |= is_ours);
        is_ours
    }

    fn state(&self) -> impl Serialize {
        self.borrow().state(Instant::now())
    }
}
