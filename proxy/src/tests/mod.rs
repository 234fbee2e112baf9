//! Interceptors with real monitor services, over loopback.

mod addresses;
mod crowds;
mod deadlines;
mod failures;
mod forms;
mod joining;
mod journals;
mod limits;
mod peers;
mod resets;
mod rules;
mod sdc;
mod simulation;
mod stamps;
mod subscriptions;
mod wire;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use interlock_handler_service::http::{Url, serve};
use interlock_handler_service::store::{Durability, Journal, MemoryDisk, Segment};
use interlock_handler_service::{
    Cause, Command, Entry, Epoch, Inbox, Origin, Part, Reporter, ResetPolicy, Secret,
};
use interlock_monitor_service::{Filter, MonitorService, Rules, Transport, monitor_routes};
use interlock_solver::Solver;
use interlock_spec::{Source, Spec};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::sync::broadcast;
use tokio_util::sync::CancellationToken;

use crate::{
    Interceptor, Journals, Mode, NextInterceptor, Route, Settings, Side, Timeouts, TlsSides,
    Watcher,
};
use peers::*;

const PUMP: &str = include_str!("pump.yaml");
const ODD: &str = include_str!("odd.yaml");

/// No test waits this long, so none depends on the machine's speed.
const NEVER: Duration = Duration::from_secs(3600);

struct Room {
    reporter: Reporter,
    entries: broadcast::Receiver<Arc<Entry>>,
    shadow: bool,
    folder: TempDir,
    stop: CancellationToken,
}

impl Room {
    fn new() -> Self {
        let (folder, stop) = (TempDir::new().unwrap(), CancellationToken::new());
        let inbox = Inbox::open(folder.path(), ResetPolicy::Manual, &[], &stop).unwrap();
        Self {
            entries: inbox.subscribe(),
            reporter: Reporter::in_process(inbox),
            shadow: false,
            folder,
            stop,
        }
    }

    fn monitor(&self, name: &str, spec: &str) -> Monitor {
        let source = Source::decode(name, spec.as_bytes()).unwrap();
        let spec = Spec::compile(&source, &Solver::load().unwrap()).unwrap();
        let rules = Rules {
            specs: vec![Arc::new(spec)],
            filter: Filter::default(),
        };
        let origin = Origin {
            service: name.into(),
            shadow: self.shadow,
        };
        let journal = open(&MemoryDisk::default());
        let service = MonitorService::start(
            origin,
            rules.clone().into(),
            Default::default(),
            journal,
            &self.reporter,
            &self.stop,
        );
        Monitor { service, rules }
    }

    fn settings(&self, upstream: &Url) -> Settings {
        Settings {
            name: "pump".into(),
            side: Side::Service,
            upstream: upstream.clone(),
            tls: TlsSides::default(),
            callbacks: Default::default(),
            next: None,
            stamp_key: Some(key()),
            certified_parts: Vec::new(),
            limits: Default::default(),
            record: None,
            tap: None,
            shadow: self.shadow,
            timeouts: Timeouts {
                monitor: NEVER,
                stop: NEVER,
                upstream: NEVER,
            },
        }
    }

    async fn start(&self, settings: Settings, watchers: Vec<Watcher>) -> Proxy {
        self.start_on(&Default::default(), settings, watchers, &self.stop)
            .await
    }

    async fn start_on(
        &self,
        disks: &[MemoryDisk; 2],
        settings: Settings,
        watchers: Vec<Watcher>,
        stop: &CancellationToken,
    ) -> Proxy {
        let ((listener, address), reporter) = (bind().await, self.reporter.clone());
        let [gate, subscriptions] = disks.each_ref().map(open);
        let started = Interceptor::start(
            settings,
            watchers,
            Journals {
                gate,
                subscriptions,
            },
            listener,
            reporter,
            stop,
        );
        let interceptor = started.unwrap();
        Proxy {
            interceptor,
            address,
        }
    }

    /// A proxy with the pump's rules in its own process.
    async fn sidecar(&self, upstream: &Url) -> Proxy {
        let watchers = vec![self.monitor("local", PUMP).in_process()];
        self.start(self.settings(upstream), watchers).await
    }

    /// The cause and `blocked` of each entry since the last look.
    fn reported(&mut self) -> Vec<(Cause, bool)> {
        let entries = std::iter::from_fn(|| self.next_entry());
        entries.map(|entry| (entry.cause, entry.blocked)).collect()
    }

    /// Leaves out the loading of specs.
    fn next_entry(&mut self) -> Option<Arc<Entry>> {
        std::iter::from_fn(|| self.entries.try_recv().ok()).find(|it| it.cause != Cause::SpecLoaded)
    }

    async fn until(&mut self, cause: Cause) -> Arc<Entry> {
        loop {
            let entry = self.entries.recv().await.unwrap();
            if entry.cause == cause {
                return entry;
            }
        }
    }
}

struct Monitor {
    service: Arc<MonitorService>,
    rules: Rules,
}

impl Monitor {
    fn in_process(&self) -> Watcher {
        self.watcher(Transport::in_process(Arc::clone(&self.service)))
    }

    /// As if it were at `url`, whatever is there.
    fn at(&self, url: &Url) -> Watcher {
        self.watcher(Transport::http(self.service.name(), url))
    }

    async fn over_http(&self) -> Watcher {
        let (listener, address) = bind().await;
        self.serve(listener);
        self.at(&Url::of(address))
    }

    fn serve(&self, listener: TcpListener) {
        let routes = monitor_routes(Arc::clone(&self.service));
        tokio::spawn(serve(listener, routes, CancellationToken::new()));
    }

    fn watcher(&self, transport: Transport) -> Watcher {
        Watcher {
            name: self.service.name().to_owned(),
            rules: self.rules.clone().into(),
            transport,
            routes: vec![Route::default()],
        }
    }
}

fn copying(mut watcher: Watcher) -> Watcher {
    watcher.routes[0].mode = Mode::Copy;
    watcher
}

struct Proxy {
    interceptor: Arc<Interceptor>,
    address: SocketAddr,
}

impl Proxy {
    async fn send(&self, request: &[u8]) -> Raw {
        Raw::read(&mut connect(self.address, request).await).await
    }

    fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    async fn call(&self, body: &str) -> String {
        self.send(&post("", soap(body))).await.outcome()
    }

    async fn set(&self, value: u32) -> String {
        self.call(&format!("<set>{value}</set>")).await
    }

    async fn obey(&self, command: Command) {
        self.interceptor.obey(command).await.unwrap();
    }
}

fn sets<const N: usize>(values: [u32; N]) -> [String; N] {
    values.map(|value| soap(&format!("<set>{value}</set>")))
}

fn open(disk: &MemoryDisk) -> (Journal, Option<Segment>) {
    Journal::open(disk.clone(), Durability::default()).unwrap()
}

fn key() -> Secret {
    Secret::parse(&[b'k'; 16]).unwrap()
}

/// A request as another interceptor would send it.
fn stamped(stamp: &str, body: &str) -> Vec<u8> {
    let sealed = crate::http::seal(stamp, soap(body).as_bytes(), &key());
    post(&format!("Interlock-Stamp: {sealed}\r\n"), soap(body))
}
