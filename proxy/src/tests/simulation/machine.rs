//! A machine, and the one process that runs on it.

use std::sync::{Arc, Mutex, MutexGuard};

use interlock_handler_service::store::{Journal, MemoryDisk};
use interlock_handler_service::{Limits, Origin, lock};
use interlock_monitor_service::{LiveRules, MonitorService, Transport};
use tokio_util::sync::CancellationToken;

use super::network::{Line, Weather};
use super::specs::{CENTRAL, LOCAL};
use super::world::World;
use crate::gate::Gate;
use crate::{Route, Settings, Side, Timeouts, Watcher};

pub(super) const MONITOR_FOLDER: u8 = 0;
pub(super) const GATE_FOLDER: u8 = 1;

pub(super) struct Machine {
    pub(super) name: &'static str,
    state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) disk: MemoryDisk,
    pub(super) process: Option<Arc<Process>>,
    pub(super) weather: Weather,
    /// Its gate has confirmed a suspension, and has not been told to resume.
    pub(super) is_suspended: bool,
    /// How often it has been told to resume.
    pub(super) resumptions: u32,
}

/// Once it is killed its code may run on, but reaches no disk, network or device.
pub(super) struct Process {
    pub(super) monitor: Arc<MonitorService>,
    /// The central machine has none.
    pub(super) gate: Option<Arc<Gate>>,
    /// The gate's copy of the central monitor's rules.
    central_rules: LiveRules,
    pub(super) disk: MemoryDisk,
    pub(super) stop: CancellationToken,
}

impl Machine {
    pub(super) fn new(name: &'static str) -> Self {
        Self {
            name,
            state: Mutex::default(),
        }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(super) fn process(&self) -> Option<Arc<Process>> {
        self.state().process.clone().filter(|it| it.is_alive())
    }

    pub(super) fn kill(&self, next_disk: impl FnOnce(&MemoryDisk) -> MemoryDisk) {
        let mut state = self.state();
        state.disk = next_disk(&state.disk);
        if let Some(process) = state.process.take() {
            process.stop.cancel();
        }
    }

    pub(super) fn boot(&self, world: &Arc<World>) {
        self.kill(MemoryDisk::restarted);
        let (disk, stop) = (self.state().disk.clone(), CancellationToken::new());
        let open = |folder| Journal::open(disk.folder(folder), world.durability).unwrap();
        let is_central = self.name == "central";
        let (name, editions) = match is_central {
            true => (self.name.to_owned(), &*CENTRAL),
            false => (format!("{}-local", self.name), &*LOCAL),
        };
        let (rules, reporter) = (
            LiveRules::from(world.rules(editions).as_ref().clone()),
            &world.reporter,
        );
        let origin = Origin {
            service: name.as_str().into(),
            shadow: false,
        };
        let journal = open(MONITOR_FOLDER);
        let monitor = MonitorService::start(
            origin,
            rules.clone(),
            Limits::default(),
            journal,
            reporter,
            &stop,
        );
        let central_rules = LiveRules::from(world.rules(&CENTRAL).as_ref().clone());
        let gate = (!is_central).then(|| {
            let watcher = |name: &str, rules, transport| Watcher {
                name: name.to_owned(),
                rules,
                transport,
                routes: vec![Route::default()],
            };
            let line = Line::new(world, self.name, disk.clone());
            let watchers = vec![
                watcher(&name, rules, Transport::in_process(Arc::clone(&monitor))),
                watcher("central", central_rules.clone(), Transport::carried(line)),
            ];
            Gate::start(
                &self.settings(),
                watchers,
                open(GATE_FOLDER),
                reporter,
                &stop,
            )
            .unwrap()
        });
        let process = Process {
            monitor,
            gate,
            central_rules,
            disk,
            stop,
        };
        self.state().process = Some(Arc::new(process));
    }

    fn settings(&self) -> Settings {
        Settings {
            name: self.name.into(),
            side: Side::Service,
            upstream: "http://127.0.0.1:9".parse().unwrap(),
            tls: Default::default(),
            callbacks: Default::default(),
            next: None,
            stamp_key: None,
            certified_parts: Vec::new(),
            record: None,
            tap: None,
            shadow: false,
            timeouts: Timeouts::default(),
            limits: Limits::default(),
        }
    }
}

impl Process {
    pub(super) fn is_alive(&self) -> bool {
        !self.disk.is_killed()
    }

    pub(super) async fn reload(&self, world: &World) {
        let editions = if self.gate.is_some() {
            &*LOCAL
        } else {
            &*CENTRAL
        };
        self.central_rules.set(world.rules(&CENTRAL));
        self.monitor.reload(world.rules(editions), "test").await;
    }
}
