//! The surgical microscope: a display for the dissector's parameters, and its controls.

use std::mem;
use std::net::SocketAddr;
use std::sync::Arc;

use serde::Serialize;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::control::{Controlled, Fault};
use crate::http::{self, Client, Task};
use crate::service::{Device, Service};
use crate::soap::{Fields, Message, Peer};
use crate::wait::{patiently, until, update};
use crate::wsdl::{Interface, NAME, Operation, VALUE};
use crate::{CallError, Parameters, Received, StartError, TimedOut, Trigger, Version};

const BAD_VALUE_FACTOR: i64 = 10;

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, Serialize)]
pub struct MicroscopeState {
    /// Only notifications and `standby` change it.
    pub display: Parameters,
    pub foot_switch_pressed: bool,
}

#[derive(Default)]
struct Core {
    state: MicroscopeState,
    corrupts_next_set: bool,
}

pub struct Microscope {
    service: Arc<Service<watch::Sender<Core>>>,
    server: Task,
    dissector: Peer,
    client: Client,
}

impl Microscope {
    /// It calls the dissector in SOAP 1.2, unless [`speaking`](Self::speaking) says otherwise.
    pub fn start(listener: TcpListener, dissector_url: &str) -> Result<Self, StartError> {
        let url = http::parse_url(dissector_url)
            .ok_or_else(|| StartError::BadUrl(dissector_url.to_owned()))?;
        let service = Arc::new(Service::new(
            watch::Sender::default(),
            listener.local_addr()?,
        ));
        Ok(Self {
            server: http::serve(listener, Arc::clone(&service)),
            service,
            dissector: Peer {
                url,
                version: Version::Soap12,
            },
            client: Client::new(),
        })
    }

    #[must_use]
    pub fn speaking(mut self, version: Version) -> Self {
        self.dissector.version = version;
        self
    }

    /// Returns when the port is closed.
    pub async fn stop(self) {
        self.server.stop().await;
    }

    pub fn address(&self) -> SocketAddr {
        self.service.address
    }

    pub fn url(&self) -> String {
        http::url_of(self.address())
    }

    pub fn state(&self) -> MicroscopeState {
        self.core().borrow().state
    }

    /// Oldest first.
    pub fn received(&self) -> Vec<Received> {
        self.service.log.entries()
    }

    /// Asks the dissector to send its notifications to `callback_url`.
    pub async fn subscribe(&self, callback_url: &str) -> Result<(), CallError> {
        self.command("subscribe", vec![("address", callback_url.to_owned())])
            .await
    }

    pub async fn set(&self, name: &str, mut value: i64) -> Result<(), CallError> {
        if update(self.core(), |core| mem::take(&mut core.corrupts_next_set)) {
            value = value.saturating_mul(BAD_VALUE_FACTOR);
        }
        self.command(
            "set",
            vec![("name", name.to_owned()), ("value", value.to_string())],
        )
        .await
    }

    pub async fn get(&self, name: &str) -> Result<i64, CallError> {
        let fields = vec![("name", name.to_owned())];
        let reply = self.dissector.call(&self.client, "get", fields).await?;
        reply.integer("value")
    }

    /// The foot switch moves whether or not the message gets through.
    pub async fn trigger(&self, trigger: Trigger) -> Result<(), CallError> {
        self.core()
            .send_modify(|core| core.state.foot_switch_pressed = trigger != Trigger::Off);
        self.command("trigger", vec![("state", trigger.as_str().to_owned())])
            .await
    }

    /// Fault: the next `set` is sent with ten times its value.
    pub fn corrupt_next_set(&self) {
        self.core().arm(Fault::BadValue);
    }

    /// Waits until the log holds `count` calls of `operation`.
    pub async fn wait_until_received(&self, operation: &str, count: usize) -> Result<(), TimedOut> {
        self.service.log.wait_until(operation, count).await
    }

    pub async fn wait_until_displayed(&self, name: &str, value: i64) -> Result<(), TimedOut> {
        let shown = until(self.core(), |core| {
            core.state.display.get(name) == Some(value)
        });
        patiently(&format!("the microscope showed {name} {value}"), shown).await
    }

    async fn command(&self, operation: &str, fields: Fields) -> Result<(), CallError> {
        self.dissector
            .call(&self.client, operation, fields)
            .await
            .map(drop)
    }

    fn core(&self) -> &watch::Sender<Core> {
        &self.service.device
    }
}

impl Device for watch::Sender<Core> {
    const INTERFACE: Interface = Interface {
        name: "Microscope",
        operations: &[
            Operation::new("changed", &[NAME, VALUE], &[]),
            Operation::new("standby", &[], &[]),
        ],
    };

    fn execute(&self, message: &Message) -> Result<Fields, String> {
        match message.operation.as_str() {
            "changed" => {
                let (name, value) = (message.text("name")?, message.integer("value")?);
                if !update(self, |core| core.state.display.set(name, value)) {
                    return Err(format!("there is no parameter `{name}`"));
                }
            }
            "standby" => self.send_modify(|core| core.state = MicroscopeState::default()),
            other => return Err(format!("there is no operation `{other}`")),
        }
        Ok(Fields::new())
    }
}

impl Controlled for watch::Sender<Core> {
    fn arm(&self, fault: Fault) -> bool {
        let is_ours = matches!(fault, Fault::BadValue);
        self.send_modify(|core| core.corrupts_next_set |= is_ours);
        is_ours
    }

    fn state(&self) -> impl Serialize {
        self.borrow().state
    }
}
