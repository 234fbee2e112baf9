//! Three NATS servers, two monitor processes, a handler, and a sidecar for each room.

use std::net::{SocketAddr, TcpListener};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Fallible, Process, interlock};

/// Each message changes the state of one rule, and meets another.
pub(crate) const SPEC: &str = "version: 1
namespaces: {s: 'http://www.w3.org/2003/05/soap-envelope'}
events: {set: {match: /s:Envelope/s:Body/set, fields: {value: {type: int, xpath: '@value'}}}}
rules:
  - {id: range, formula: always not set(value > 1000)}
  - {id: steps, formula: always (set(value == $v) implies next set(value <= $v + 500))}";
const START_LIMIT: Duration = Duration::from_secs(240);

pub(crate) struct Hospital {
    pub sidecars: Vec<(Process, SocketAddr)>,
    pub monitors: Vec<Process>,
    pub handler: Process,
    pub servers: Vec<Process>,
    /// Three for clients, and three for routes.
    ports: Vec<u16>,
    folder: TempDir,
}

fn urls(ports: &[u16]) -> String {
    Vec::from_iter(ports.iter().map(|it| format!("nats://127.0.0.1:{it}"))).join(",")
}

fn server(folder: &TempDir, ports: &[u16], number: usize) -> Fallible<Process> {
    let (port, route, routes) = (
        ports[number],
        urls(&ports[3 + number..][..1]),
        urls(&ports[3..]),
    );
    let words = format!(
        "-js -sd nats-{number} -a 127.0.0.1 -p {port} -n nats-{number} --cluster_name bench --cluster {route} --routes {routes}"
    );
    let program = env::var_os("INTERLOCK_NATS").unwrap_or("nats-server".into());
    Process::quiet(
        Command::new(program)
            .args(words.split(' '))
            .current_dir(folder),
    )
}

fn role(folder: &TempDir, name: &str) -> Fallible<Process> {
    Process::quiet(
        interlock()
            .args(["run", "hospital.yaml", "--only", name])
            .current_dir(folder),
    )
}

impl Hospital {
    pub(crate) fn start(rooms: usize, device: SocketAddr) -> Fallible<Self> {
        let listeners: Vec<TcpListener> = (0..6)
            .map(|_| TcpListener::bind("127.0.0.1:0"))
            .collect::<Result<_, _>>()?;
        let ports = Vec::from_iter(
            listeners
                .into_iter()
                .filter_map(|it| Some(it.local_addr().ok()?.port())),
        );
        let (folder, cluster) = (
            TempDir::new()?,
            format!("cluster: {{servers: [{}]}}", urls(&ports[..3])),
        );
        let write = |name: &str, text: &str| fs::write(folder.path().join(name), text);
        let files = Vec::from_iter((0..rooms).map(|it| format!("or-{it}.yaml")));
        write("spec.yaml", SPEC)?;
        write(
            "hospital.yaml",
            &format!("version: 1\n{cluster}\nrooms: [{}]", files.join(", ")),
        )?;
        for (number, name) in files.iter().enumerate() {
            write(name, &format!(
                "version: 1\nroom: OR {number}\n{cluster}\nmonitors: [{{name: central, specs: [spec.yaml]}}]\nhandler: {{data_dir: or-{number}}}
interceptors: [{{name: pump, listen: '127.0.0.1:0', upstream: 'http://{device}', routes: [{{monitor: central, transport: nats}}]}}]"
            ))?;
        }
        let sidecar =
            |name: &String| Process::start(&["run", name, "--only", "pump"], folder.path());
        let hospital = Self {
            servers: (0..3)
                .map(|it| server(&folder, &ports, it))
                .collect::<Fallible<_>>()?,
            sidecars: files.iter().map(sidecar).collect::<Fallible<_>>()?,
            monitors: vec![role(&folder, "monitors")?, role(&folder, "monitors")?],
            handler: role(&folder, "handler")?,
            ports,
            folder,
        };
        hospital.leaders()?;
        Ok(hospital)
    }

    /// Waits until each room is running, and gives the process that leads it.
    pub(crate) fn leaders(&self) -> Fallible<Vec<u32>> {
        let start = Instant::now();
        while start.elapsed() < START_LIMIT {
            let mut command = interlock();
            command
                .args(["cluster", "status", "hospital.yaml", "--format", "json"])
                .current_dir(&self.folder);
            let output = command.stderr(Stdio::null()).output()?;
            if output.status.success() {
                let process = |line: &str| {
                    serde_json::from_str::<Value>(line).ok()?["leader"]["member"]
                        .as_str()?
                        .rsplit('/')
                        .nth(1)?
                        .parse()
                        .ok()
                };
                return Ok(String::from_utf8(output.stdout)?
                    .lines()
                    .filter_map(process)
                    .collect());
            }
            thread::sleep(Duration::from_millis(500));
        }
        Err("the rooms have not all come to run".into())
    }

    pub(crate) fn add_monitor(&mut self) -> Fallible<()> {
        self.monitors.push(role(&self.folder, "monitors")?);
        Ok(())
    }

    pub(crate) fn restart_server(&mut self, number: usize) -> Fallible<()> {
        self.servers
            .insert(number, server(&self.folder, &self.ports, number)?);
        Ok(())
    }

    /// The server that leads the first room's stream.
    pub(crate) async fn stream_leader(&self) -> Option<usize> {
        let client = async_nats::connect(urls(&self.ports[..1])).await.ok()?;
        let stream = async_nats::jetstream::new(client)
            .get_stream("interlock-or-0")
            .await
            .ok()?;
        stream
            .cached_info()
            .cluster
            .clone()?
            .leader?
            .strip_prefix("nats-")?
            .parse()
            .ok()
    }
}
