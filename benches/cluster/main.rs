//! The cluster's delay, its failover, and the load that it holds. `docs/cluster-sizing.md` has the method.

mod hospital;
mod load;
#[path = "../support/mod.rs"]
mod support;

use std::net::SocketAddr;
use std::time::{Duration, Instant};
use std::{io, thread};

use axum::Router;
use axum::http::StatusCode;
use hospital::{Hospital, SPEC};
use load::{Client, Tally};
use support::{Fallible, Process, Proxy, megabytes, print_head, print_row};
use tokio::runtime::Runtime;

/// The rooms, and the messages a second in each. The last is the target.
const LOADS: [(usize, &[u32]); 3] = [(20, &[0, 25, 50]), (50, &[10, 20, 50]), (200, &[0, 1, 50])];
const LOAD_TIME: Duration = Duration::from_secs(8);
/// The default time-out of a verdict.
const HELD_MILLIS: f64 = 250.0;
const FAILOVERS: usize = 5;
const FAILOVER_MILLIS: f64 = 3000.0;
/// In which the rooms spread again.
const SETTLING: Duration = Duration::from_secs(2);

fn main() -> Fallible<()> {
    let runtime = Runtime::new()?;
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
    let device = listener.local_addr()?;
    runtime.spawn(
        axum::serve(
            listener,
            Router::new().fallback(async || StatusCode::ACCEPTED),
        )
        .into_future(),
    );
    let mut hospital = Hospital::start(1, device)?;
    delay(&hospital, device)?;
    print_head("Until verdicts resume");
    let slowest = monitor_failovers("The leader of 1 room is killed", &mut hospital)?;
    server_failovers(&runtime, &mut hospital)?;
    drop(hospital);
    let neighbours = neighbours(&Hospital::start(4, device)?)?;
    let mut rows = Vec::new();
    for (rooms, rates) in LOADS {
        let mut hospital = Hospital::start(rooms, device)?;
        monitor_failovers(
            &format!("The leader of {} rooms is killed", rooms / 2),
            &mut hospital,
        )?;
        for rate in rates {
            rows.push(load(&hospital, *rate)?);
        }
    }
    println!();
    print_head("A call in a quiet room");
    neighbours
        .into_iter()
        .for_each(|(name, millis)| print_row(name, millis));
    println!(
        "\n| Rooms | Offered a second | Delivered | Median | 99th percentile | Held | Servers | Monitors | Handler | Sidecars | MB of each |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|---|");
    rows.iter().for_each(|it| println!("{}", it.1));
    println!(
        "\nCPU is in microseconds for each delivered message, or with no load for each room and second."
    );
    if !rows.last().is_some_and(|it| it.0) {
        println!("Missed: 200 rooms at 50 messages a second");
    }
    if slowest > FAILOVER_MILLIS {
        println!("Missed: a failover within 3 s");
    }
    Ok(())
}

/// The three take turns, so that all meet the same noise.
fn delay(hospital: &Hospital, device: SocketAddr) -> Fallible<()> {
    let proxy = Proxy::start(SPEC, &["--upstream", &format!("http://{device}")])?;
    let ways = [
        ("To the device", device),
        ("Through a proxy with its own monitor", proxy.address),
        ("Through the cluster", hospital.sidecars[0].1),
    ];
    let mut clients: Vec<_> = ways
        .iter()
        .map(|it| Ok((Client::to(it.1)?, Vec::new())))
        .collect::<io::Result<_>>()?;
    for _ in 0..1000 {
        for (client, millis) in &mut clients {
            thread::sleep(Duration::from_millis(6));
            let start = Instant::now();
            client
                .send()?
                .then_some(())
                .ok_or("a message was refused")?;
            millis.push(start.elapsed().as_secs_f64() * 1000.0);
        }
    }
    print_head("A call in one room");
    ways.iter()
        .zip(clients)
        .for_each(|(way, it)| print_row(way.0, it.1));
    println!();
    Ok(())
}

/// The flooded room has the same leader, and sixteen clients that never pause.
fn neighbours(hospital: &Hospital) -> Fallible<[(&'static str, Vec<f64>); 2]> {
    thread::sleep(SETTLING);
    let leaders = hospital.leaders()?;
    let neighbour = (1..leaders.len())
        .find(|it| leaders[*it] == leaders[0])
        .ok_or("no two rooms share a leader")?;
    let measure = |flooders: usize| {
        let start = Instant::now();
        let call = |room: usize, gap| {
            Client::to(hospital.sidecars[room].1)?.pace(start, gap, start + LOAD_TIME)
        };
        thread::scope(|scope| {
            (0..flooders).for_each(|_| drop(scope.spawn(|| call(neighbour, Duration::ZERO))));
            call(0, Duration::from_millis(20)).map(|it| it.millis)
        })
    };
    Ok([
        ("Alone", measure(0)?),
        ("Beside a flooded room", measure(16)?),
    ])
}

/// Until the last room has a verdict again.
fn outage(hospital: &mut Hospital, fault: impl FnOnce(&mut Hospital)) -> Fallible<f64> {
    let mut clients: Vec<_> = hospital
        .sidecars
        .iter()
        .map(|it| Client::to(it.1))
        .collect::<Result<_, _>>()?;
    clients.iter_mut().try_for_each(Client::await_verdict)?;
    let start = Instant::now();
    fault(hospital);
    clients.iter_mut().try_for_each(Client::await_verdict)?;
    Ok(start.elapsed().as_secs_f64() * 1000.0)
}

fn monitor_failovers(title: &str, hospital: &mut Hospital) -> Fallible<f64> {
    let mut millis = Vec::new();
    for _ in 0..FAILOVERS {
        let leader = hospital.leaders()?[0];
        millis.push(outage(hospital, |it| {
            it.monitors.retain(|it| it.id() != leader)
        })?);
        hospital.add_monitor()?;
        thread::sleep(SETTLING);
    }
    let slowest = millis.iter().copied().fold(0.0, f64::max);
    print_row(title, millis);
    Ok(slowest)
}

fn server_failovers(runtime: &Runtime, hospital: &mut Hospital) -> Fallible<()> {
    let mut millis = Vec::new();
    for _ in 0..3 {
        let server = runtime
            .block_on(hospital.stream_leader())
            .ok_or("the stream has no leader")?;
        millis.push(outage(hospital, |it| drop(it.servers.remove(server)))?);
        hospital.restart_server(server)?;
        thread::sleep(3 * SETTLING);
    }
    print_row("The server that leads its log is killed", millis);
    Ok(())
}

/// Whether the load is held, and its row.
fn load(hospital: &Hospital, rate: u32) -> Fallible<(bool, String)> {
    hospital.leaders()?;
    let parts: [Vec<&Process>; 4] = [
        hospital.servers.iter().collect(),
        hospital.monitors.iter().collect(),
        vec![&hospital.handler],
        hospital.sidecars.iter().map(|it| &it.0).collect(),
    ];
    let sum = |of: &dyn Fn(&Process) -> Fallible<f64>| {
        parts
            .iter()
            .map(|it| it.iter().map(|it| of(it)).sum())
            .collect::<Fallible<Vec<f64>>>()
    };
    let processor = || sum(&|it| Ok(it.processor_millis()? as f64 * 1000.0));
    let (before, rooms, start) = (processor()?, hospital.sidecars.len(), Instant::now());
    let room = |number: usize| {
        let gap = Duration::from_secs(1) / rate;
        Client::to(hospital.sidecars[number].1)?.pace(
            start + gap.mul_f64(number as f64 / rooms as f64),
            gap,
            start + LOAD_TIME,
        )
    };
    let tallies: Vec<Tally> = thread::scope(|scope| {
        let threads = Vec::from_iter(
            (0..rooms)
                .filter(|_| rate > 0)
                .map(|it| scope.spawn(move || room(it))),
        );
        threads
            .into_iter()
            .map(|it| {
                it.join()
                    .unwrap_or(Err(io::Error::other("a client has panicked")))
            })
            .collect::<io::Result<_>>()
    })?;
    thread::sleep(LOAD_TIME.saturating_sub(start.elapsed()));
    let mut millis = Vec::from_iter(tallies.iter().flat_map(|it| it.millis.iter().copied()));
    millis.sort_by(f64::total_cmp);
    let [median, slow] =
        [50, 99].map(|it| millis.get(millis.len() * it / 100).copied().unwrap_or(0.0));
    let (offered, delivered) = (
        rooms as f64 * f64::from(rate),
        millis.len() as f64 / LOAD_TIME.as_secs_f64(),
    );
    let is_held = delivered >= 0.99 * offered
        && slow < HELD_MILLIS
        && tallies.iter().all(|it| it.refused == 0);
    let units = LOAD_TIME.as_secs_f64()
        * if rate == 0 {
            rooms as f64
        } else {
            delivered.max(1.0)
        };
    let micros = Vec::from_iter(
        processor()?
            .iter()
            .zip(before)
            .map(|(after, before)| format!("{:.0}", (after - before) / units)),
    );
    let memory = sum(&|it| megabytes(it.id(), "VmRSS"))?;
    let memory = Vec::from_iter(
        memory
            .iter()
            .zip(&parts)
            .map(|(total, all)| format!("{:.0}", total / all.len() as f64)),
    );
    let (held, micros, memory) = (
        if is_held { "yes" } else { "no" },
        micros.join(" | "),
        memory.join(", "),
    );
    Ok((
        is_held,
        format!(
            "| {rooms} | {offered} | {delivered:.0} | {median:.1} ms | {slow:.0} ms | {held} | {micros} | {memory} |"
        ),
    ))
}
