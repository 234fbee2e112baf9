//! What benchmarks share: a real proxy, a client for it, and figures.
#![allow(dead_code, reason = "each benchmark uses a part of it")]

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs, io, thread};

use tempfile::TempDir;

pub(crate) type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

pub(crate) const PATIENCE: Duration = Duration::from_secs(30);

/// `interlock proxy` on a free loopback port. It is killed when this is dropped.
pub(crate) struct Proxy {
    pub(crate) address: SocketAddr,
    pub(crate) process: Process,
    folder: TempDir,
}

/// It is killed when this is dropped.
pub(crate) struct Process(Child);

/// The binary that `INTERLOCK_BIN` names, or else the one built with the benchmark.
pub(crate) fn interlock() -> Command {
    let binary = env::var_os("INTERLOCK_BIN");
    let mut command =
        Command::new(binary.unwrap_or_else(|| env!("CARGO_BIN_EXE_interlock").into()));
    command.env_remove("RUST_LOG");
    command
}

impl Process {
    pub(crate) fn quiet(command: &mut Command) -> Fallible<Self> {
        Ok(Self(command.stderr(Stdio::null()).spawn()?))
    }

    pub(crate) fn id(&self) -> u32 {
        self.0.id()
    }

    /// Runs Interlock. Also gives the first address at which it listens.
    pub(crate) fn start(arguments: &[&str], folder: &Path) -> Fallible<(Self, SocketAddr)> {
        let mut process = Self(
            interlock()
                .args(arguments)
                .current_dir(folder)
                .stderr(Stdio::piped())
                .spawn()?,
        );
        let mut output = BufReader::new(process.0.stderr.take().ok_or("no output")?);
        let mut said = String::new();
        let address = loop {
            if output.read_line(&mut said)? == 0 {
                return Err(format!("Interlock has not started: {said}").into());
            }
            if let Some((_, address)) = said.split_once("is listening on ") {
                break address.trim().parse()?;
            }
        };
        // A full pipe would stall it.
        thread::spawn(move || io::copy(&mut output, &mut io::sink()));
        Ok((process, address))
    }

    /// In the program and in the system, which Linux counts in hundredths of a second.
    pub(crate) fn processor_millis(&self) -> Fallible<u64> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.0.id()))?;
        let fields = stat.rsplit(") ").next().unwrap_or_default().split(' ');
        let ticks = fields.skip(11).take(2).map(str::parse::<u64>);
        Ok(10 * ticks.sum::<Result<u64, _>>()?)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Proxy {
    pub(crate) fn start(spec: &str, flags: &[&str]) -> Fallible<Self> {
        let folder = TempDir::new()?;
        fs::write(folder.path().join("spec.yaml"), spec)?;
        Self::start_in(folder, flags)
    }

    /// Gives its data directory, for [`Self::start_in`].
    pub(crate) fn kill(self) -> TempDir {
        self.folder
    }

    pub(crate) fn start_in(folder: TempDir, flags: &[&str]) -> Fallible<Self> {
        let usual = "proxy --listen 127.0.0.1:0 --spec spec.yaml --data-dir .".split(' ');
        let arguments = Vec::from_iter(usual.chain(flags.iter().copied()));
        Self::run(&arguments, folder)
    }

    /// A site of one interceptor, whose handler sends each entry to `notify`.
    pub(crate) fn notifying(spec: &str, upstream: &str, notify: &str) -> Fallible<Self> {
        let (folder, site) = (TempDir::new()?, format!(
            "version: 1
monitors: [{{name: monitor, specs: [spec.yaml], inside: proxy}}]
interceptors: [{{name: proxy, listen: '127.0.0.1:0', upstream: '{upstream}', routes: [monitor: monitor]}}]
handler: {{notify: ['{notify}']}}"
        ));
        fs::write(folder.path().join("spec.yaml"), spec)?;
        fs::write(folder.path().join("site.yaml"), site)?;
        Self::run(&["run", "site.yaml"], folder)
    }

    fn run(arguments: &[&str], folder: TempDir) -> Fallible<Self> {
        let (process, address) = Process::start(arguments, folder.path())?;
        Ok(Self {
            address,
            process,
            folder,
        })
    }

    pub(crate) fn data_dir(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn peak_megabytes(&self) -> Fallible<f64> {
        megabytes(self.process.0.id(), "VmHWM")
    }

    /// Sends an envelope with this content of its Body, which must be allowed.
    pub(crate) fn post(&self, body: &str) -> Fallible<()> {
        match post(self.address, "/", &envelope(body))? {
            answer if answer.starts_with("HTTP/1.1 2") => Ok(()),
            answer => Err(format!("the proxy answered: {answer}").into()),
        }
    }
}

pub(crate) fn envelope(body: &str) -> String {
    let soap = "http://www.w3.org/2003/05/soap-envelope";
    format!("<s:Envelope xmlns:s='{soap}'><s:Body>{body}</s:Body></s:Envelope>")
}

/// On a connection of its own. Gives the whole answer.
pub(crate) fn post(to: SocketAddr, path: &str, body: &str) -> Fallible<String> {
    let request = format!(
        "POST {path} HTTP/1.1\r\nHost: {to}\r\nConnection: close\r\n\
         Content-Type: application/soap+xml\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let (mut stream, mut answer) = (TcpStream::connect(to)?, String::new());
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(request.as_bytes())?;
    stream.read_to_string(&mut answer)?;
    Ok(answer)
}

/// `VmRSS` is a process's resident memory, and `VmHWM` the most that has been. Needs Linux.
pub(crate) fn megabytes(process: u32, key: &str) -> Fallible<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let mut words = status.split_whitespace();
    let kibibytes = words.find(|it| it.starts_with(key)).and(words.next());
    Ok(kibibytes.ok_or("no such key")?.parse::<f64>()? * 1024.0 / 1e6)
}

/// Prints the head of a Markdown table of milliseconds.
pub(crate) fn print_head(title: &str) {
    println!("| {title} | Count | Least | Median | 99th percentile | Maximum |");
    println!("|---|---|---|---|---|---|");
}

/// Percentiles are by nearest rank.
pub(crate) fn print_row(name: &str, mut millis: Vec<f64>) {
    millis.sort_by(f64::total_cmp);
    let figures = [0, 50, 99, 100].map(|percent| {
        let rank = (millis.len() * percent).div_ceil(100).saturating_sub(1);
        format!("{:.2} ms", millis.get(rank).unwrap_or(&f64::NAN))
    });
    println!("| {name} | {} | {} |", millis.len(), figures.join(" | "));
}
