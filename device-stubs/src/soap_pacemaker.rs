//! A pacemaker as a programmer sees it. It takes any timers, safe or not.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::StartError;
use crate::control::{Controlled, Fault};
use crate::http::{self, Task};
use crate::service::{Device, Service};
use crate::soap::{Fields, Message};
use crate::wsdl::{Field, Interface, Operation};

const FIELDS: [Field; 6] = [
    ("TLRI", "long"),
    ("TURI", "long"),
    ("TAVI", "long"),
    ("TPVARP", "long"),
    ("TPVAB", "long"),
    ("TVRP", "long"),
];
const FIRST_MILLIS: [i64; 6] = [1000, 500, 150, 250, 50, 320];

type Timers = BTreeMap<&'static str, i64>;

pub struct SoapPacemaker {
    service: Arc<Service<watch::Sender<Timers>>>,
    _server: Task,
}

impl SoapPacemaker {
    pub fn start(listener: TcpListener) -> Result<Self, StartError> {
        let timers = FIELDS.iter().map(|it| it.0).zip(FIRST_MILLIS).collect();
        let service = Arc::new(Service::new(
            watch::Sender::new(timers),
            listener.local_addr()?,
        ));
        Ok(Self {
            _server: http::serve(listener, Arc::clone(&service)),
            service,
        })
    }

    pub fn url(&self) -> String {
        http::url_of(self.service.address)
    }

    /// In milliseconds.
    pub fn timer(&self, name: &str) -> Option<i64> {
        self.service.device.borrow().get(name).copied()
    }
}

impl Controlled for watch::Sender<Timers> {
    fn arm(&self, _: Fault) -> bool {
        false
    }

    fn state(&self) -> impl Serialize {
        self.borrow().clone()
    }
}

impl Device for watch::Sender<Timers> {
    const INTERFACE: Interface = Interface {
        name: "Pacemaker",
        operations: &[Operation::new("setTimers", &FIELDS, &FIELDS)],
    };

    /// A timer that is left out stays as it is.
    fn execute(&self, message: &Message) -> Result<Fields, String> {
        if message.operation != "setTimers" {
            return Err(format!("there is no operation `{}`", message.operation));
        }
        let given = FIELDS.iter().filter(|it| message.text(it.0).is_ok());
        let changes: Timers = given
            .map(|it| Ok((it.0, message.integer(it.0)?)))
            .collect::<Result<_, String>>()?;
        self.send_modify(|timers| timers.extend(changes));
        let timers = self.borrow();
        Ok(FIELDS
            .iter()
            .filter_map(|it| Some((it.0, timers.get(it.0)?.to_string())))
            .collect())
    }
}
