//! A hospital whose rooms each have two interceptors, a local monitor and a replicated one.

use std::ffi::OsString;
use std::fs;
use std::net::SocketAddr;
use std::process::Command;
use std::sync::mpsc::Receiver;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::Value;

use crate::admin::Desk;
use crate::faults::rig::{Client, eventually, fixed_address};
use crate::support::*;

pub(super) const CENTRAL: &str = include_str!("central.yaml");
pub(super) const LOCAL: &str = "version: 1
namespaces: {s: 'http://www.w3.org/2003/05/soap-envelope', d: 'urn:example:device'}
events: {open: {match: /s:Envelope/s:Body/d:open, fields: {flow: {type: int, xpath: '@flow'}, id: {type: int, xpath: '@id'}}}}
rules: [{id: limit, formula: 'always not open(flow > 10, id >= 0)', message: Too much}]";
pub(super) const INTERCEPTORS: [&str; 2] = ["pump", "laser"];

/// Two clusters at once would starve each other's heartbeats on a small machine.
pub(super) fn alone() -> MutexGuard<'static, ()> {
    static ONE: Mutex<()> = Mutex::new(());
    ONE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn open(valve: usize, id: u64, flow: u32) -> String {
    format!("<d:open valve='{valve}' id='{id}' flow='{flow}'/>")
}

pub(super) struct Room {
    pub traffic: [SocketAddr; 2],
    pub arrivals: Receiver<String>,
}

pub(super) struct Rig {
    pub servers: [Option<Running>; 3],
    pub addresses: [SocketAddr; 3],
    pub rooms: Vec<Room>,
    pub desk: Desk,
    routes: [SocketAddr; 3],
    program: OsString,
    _alone: MutexGuard<'static, ()>,
}

fn urls(addresses: &[SocketAddr]) -> String {
    Vec::from_iter(addresses.iter().map(|it| format!("nats://{it}"))).join(",")
}

impl Rig {
    pub(super) fn start(rooms: usize) -> Option<Self> {
        let mut rig = Self {
            program: tool("INTERLOCK_NATS")?,
            _alone: alone(),
            servers: [None, None, None],
            addresses: [(); 3].map(|()| fixed_address()),
            routes: [(); 3].map(|()| fixed_address()),
            rooms: Vec::new(),
            desk: Desk::new(),
        };
        (0..3).for_each(|it| rig.start_server(it));
        rig.write("central.yaml", CENTRAL);
        rig.write("local.yaml", LOCAL);
        rig.write("standby.xml", &envelope("<d:standby/>"));
        (0..rooms).for_each(|_| rig.add_room());
        rig.write_hospital("hospital.yaml", &rig.addresses, "");
        Some(rig)
    }

    pub(super) fn start_server(&mut self, number: usize) {
        let (own, route, routes) = (
            self.addresses[number],
            self.routes[number],
            urls(&self.routes),
        );
        let words = format!(
            "-js -sd nats-{number} -a {} -p {} -n nats-{number} --cluster_name test --cluster nats://{route} --routes {routes}",
            own.ip(),
            own.port()
        );
        let mut server = Running::start(
            Command::new(&self.program)
                .current_dir(self.desk.path())
                .args(words.split(' ')),
        );
        server.wait_for("Server is ready");
        self.servers[number] = Some(server);
    }

    fn add_room(&mut self) {
        let ((device, arrivals), traffic, number) = (
            recording_device(),
            [(); 2].map(|()| fixed_address()),
            self.rooms.len(),
        );
        // The machine is busy with other tests.
        let rest = format!("upstream: 'http://{device}', timeouts: {{monitor: 1s}}");
        let site = format!(
            "version: 1\nroom: OR {number}\ncluster: {{servers: [{}]}}
monitors: [{{name: central, specs: [central.yaml]}}, {{name: local, inside: pump, specs: [local.yaml]}}]
interceptors:
  - {{name: pump, listen: '{}', {rest}, routes: [{{monitor: central, transport: nats}}, {{monitor: local}}]}}
  - {{name: laser, listen: '{}', {rest}, routes: [{{monitor: central, transport: nats}}]}}
handler:
  data_dir: or-{number}
  reset: after_halt
  devices: [{{name: pump, url: 'http://{device}', safe_state: [file: standby.xml]}}]",
            urls(&self.addresses),
            traffic[0],
            traffic[1]
        );
        self.write(&format!("or-{number}.yaml"), &site);
        self.rooms.push(Room { traffic, arrivals });
    }

    pub(super) fn write_hospital(&self, name: &str, servers: &[SocketAddr], more: &str) {
        let rooms =
            Vec::from_iter((0..self.rooms.len()).map(|it| format!("or-{it}.yaml"))).join(", ");
        self.write(
            name,
            &format!(
                "version: 1\nroom: Surgery\nrooms: [{rooms}]\ncluster: {{servers: [{}]}}\n{more}",
                urls(servers)
            ),
        );
    }

    pub(super) fn write(&self, name: &str, text: &str) {
        fs::write(self.desk.path().join(name), text).unwrap();
    }

    pub(super) fn spawn(&self, words: &str) -> Running {
        Running::start(&mut self.desk.command(words))
    }

    pub(super) fn monitor(&self) -> Running {
        self.spawn("run hospital.yaml --only monitors")
    }

    pub(super) fn handler(&self, number: usize) -> Running {
        self.spawn(&format!(
            "run hospital.yaml --only handler --data-dir handler-{number}"
        ))
    }

    pub(super) fn sidecars(&self, room: usize) -> [Running; 2] {
        INTERCEPTORS.map(|name| {
            let mut sidecar = self.spawn(&format!("run or-{room}.yaml --only {name}"));
            sidecar.wait_for("is listening on ");
            sidecar
        })
    }

    pub(super) fn client(&self, room: usize) -> Client {
        Client::to(self.rooms[room].traffic[0])
    }

    /// Waits for `cluster status` to be as wanted, and gives a row for each room.
    #[track_caller]
    pub(super) fn status_when(&self, is_wanted: impl Fn(&[Value]) -> bool) -> Vec<Value> {
        eventually(|| {
            let ended = self.desk.run("cluster status hospital.yaml --format json");
            let rows = json_lines(&ended.stdout);
            let is_ready = rows.len() == self.rooms.len() && is_wanted(&rows);
            is_ready.then_some(rows).ok_or(ended.stdout + &ended.stderr)
        })
    }

    /// Of all handlers, for one room.
    pub(super) fn entries(&self, room: usize) -> Vec<Value> {
        let folders = fs::read_dir(self.desk.path())
            .unwrap()
            .map(|it| it.unwrap().path());
        let logs = folders.filter_map(|it| {
            fs::read_to_string(it.join(format!("rooms/or-{room}/log.jsonl"))).ok()
        });
        let logs = Vec::from_iter(logs);
        logs.iter()
            .flat_map(|it| it.lines())
            .filter_map(|it| serde_json::from_str(it).ok())
            .collect()
    }

    #[track_caller]
    pub(super) fn entry(&self, room: usize, is_wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(|| {
            let all = self.entries(room);
            all.iter()
                .find(|it| is_wanted(it))
                .cloned()
                .ok_or(format!("{all:#?}"))
        })
    }
}

/// `role` is `leader` or `handler`.
pub(super) fn process_of(row: &Value, role: &str) -> Option<u32> {
    row[role]["member"]
        .as_str()?
        .rsplit('/')
        .nth(1)?
        .parse()
        .ok()
}

/// Sends it until it is not refused for want of a verdict, and gives the answer.
#[track_caller]
pub(super) fn judged(client: &mut Client, body: &str) -> (u16, String) {
    eventually(|| match client.send(body).unwrap() {
        (status, fault) if status == 202 || is_violation(&fault) => Ok((status, fault)),
        (_, fault) => Err(fault),
    })
}

pub(super) fn is_violation(fault: &str) -> bool {
    ["Opened twice", "Too much"]
        .iter()
        .any(|it| fault.contains(it))
        && !fault.contains("halted")
}
