//! Servers, leaders and handlers fail under load. `INTERLOCK_FAULT_ROUNDS` sets how often.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use std::{env, thread};

use interlock_logic::{Message, Stamp, Time, failed_checks};
use interlock_soap::{Envelope, Limits};
use interlock_solver::Solver;
use interlock_spec::{Source, Spec};

use super::relay::relay;
use super::rig::*;
use crate::faults::rig::{Client, STOP, eventually};
use crate::support::*;

/// Between one client's commands.
const PACE: Duration = Duration::from_millis(20);
/// As many as the reference evaluator has values for. The first two are behind the local monitor.
const VALVES: usize = 4;

#[derive(Default)]
struct Load {
    last_id: AtomicU64,
    /// For each valve.
    verdicts: [AtomicU64; VALVES],
    is_over: AtomicBool,
}

/// Ends the load also when the test fails.
struct Ending<'a>(&'a Load);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Relaxed);
    }
}

impl Load {
    /// Works one valve, rightly and wrongly. Gives the ids that a rule has refused.
    fn work(&self, valve: usize, mut client: Client) -> Vec<u64> {
        let (mut is_open, mut refused) = (false, Vec::new());
        for turn in (0_u32..).take_while(|_| !self.is_over.load(Relaxed)) {
            let id = self.last_id.fetch_add(1, Relaxed);
            let is_too_much = turn % 7 == 3 && valve < 2;
            let opens = !is_open || turn % 5 == 0 || is_too_much;
            let body = match opens {
                true => open(valve, id, if is_too_much { 11 } else { 1 }),
                false => format!("<d:close valve='{valve}'/>"),
            };
            let (status, fault) = client.send(&body).unwrap();
            if status == 202 {
                is_open = opens;
                self.verdicts[valve].fetch_add(1, Relaxed);
            } else if is_violation(&fault) {
                // This also shows that a message which one monitor has blocked is forgotten by the other.
                assert!(
                    is_too_much || (opens && is_open),
                    "{body} is wrongly blocked: {fault}"
                );
                refused.push(id);
            }
            if turn % 4 == 0 {
                assert_eq!(client.send(STOP).unwrap().0, 202, "a stop is refused");
            }
            thread::sleep(PACE);
        }
        refused
    }

    #[track_caller]
    fn flows(&self) {
        let counts = || self.verdicts.each_ref().map(|it| it.load(Relaxed));
        let before = counts();
        eventually(|| {
            counts()
                .iter()
                .zip(before)
                .all(|(now, then)| *now > then + 8)
                .then_some(())
                .ok_or(format!("{:?}", counts()))
        });
    }
}

struct Monitor {
    process: Running,
    is_cut: Arc<AtomicBool>,
}

fn monitor(rig: &Rig, number: usize) -> Monitor {
    let (is_cut, name) = (Arc::default(), format!("monitor-{number}.yaml"));
    rig.write_hospital(&name, &rig.addresses.map(|it| relay(it, &is_cut)), "");
    Monitor {
        process: rig.spawn(&format!("run {name} --only monitors")),
        is_cut,
    }
}

fn place_of(rig: &Rig, role: &str, processes: [u32; 2]) -> usize {
    let place = |row: &serde_json::Value| {
        processes
            .iter()
            .position(|it| Some(*it) == process_of(row, role))
    };
    place(&rig.status_when(|rows| place(&rows[0]).is_some())[0]).unwrap()
}

/// The server that leads the room's stream.
fn stream_leader(rig: &Rig) -> usize {
    let ask = async || {
        let client = async_nats::connect(format!("nats://{}", rig.addresses[0]))
            .await
            .ok()?;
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
    };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    eventually(|| {
        runtime
            .block_on(ask())
            .ok_or("the stream has no leader".into())
    })
}

fn assert_no_violation(spec: &str, arrivals: &[String]) {
    let source = Source::excerpt("spec.yaml", spec, 1);
    let spec = Spec::load(
        &source,
        Path::new(""),
        &|it| std::fs::read(it),
        &Solver::load().unwrap(),
    )
    .unwrap();
    let read = |text: &String| {
        spec.read(
            &Envelope::parse(text.clone(), &Limits::default()).unwrap(),
            &Stamp::default(),
        )
        .unwrap()
    };
    let (rule, _) = spec.rules().next().unwrap();
    let fails = |trace: &[&String]| {
        let messages: Vec<Message> = trace.iter().map(|it| read(it)).collect();
        failed_checks(rule, &Vec::from_iter(&messages), Time::default())
    };
    for valve in 0..VALVES {
        let own = Vec::from_iter(
            arrivals
                .iter()
                .filter(|it| it.contains(&format!("valve='{valve}'"))),
        );
        // The evaluator is slow on a long trace, and a violation lies within two messages of a valve.
        assert!(
            own.len() > 20 && own.windows(2).all(|it| fails(it) == 0),
            "{}: {own:#?}",
            rule.id()
        );
    }
    let planted = envelope(&open(0, 1, 11));
    assert!(fails(&[&planted, &planted]) > 0);
}

#[test]
fn no_fault_lets_a_violation_through_refuses_a_stop_or_loses_an_incident() {
    let Some(mut rig) = Rig::start(1) else { return };
    let mut monitors = [0, 1].map(|it| monitor(&rig, it));
    let (mut handlers, _sidecars) = ([0, 1].map(|it| rig.handler(it)), rig.sidecars(0));
    let (load, traffic) = (&Load::default(), rig.rooms[0].traffic);
    let refused = thread::scope(|scope| {
        let clients = Vec::from_iter(
            (0..VALVES).map(|it| scope.spawn(move || load.work(it, Client::to(traffic[it / 2])))),
        );
        let ending = Ending(load);
        load.flows();
        for round in 0..env::var("INTERLOCK_FAULT_ROUNDS").map_or(1, |it| it.parse().unwrap()) {
            for fault in [
                "kill the leader",
                "pause the leader",
                "cut the leader off",
                "kill the handler",
                "kill a server",
            ] {
                println!("round {round}: {fault}");
                let place = place_of(
                    &rig,
                    "leader",
                    monitors.each_ref().map(|it| it.process.id()),
                );
                let successor = Some(monitors[1 - place].process.id());
                let failover = |rig: &Rig| {
                    rig.status_when(|rows| process_of(&rows[0], "leader") == successor);
                    load.flows();
                };
                let leader = &mut monitors[place];
                match fault {
                    "kill the leader" => {
                        leader.process.signal("KILL");
                        failover(&rig);
                        *leader = monitor(&rig, place);
                    }
                    "pause the leader" => {
                        leader.process.signal("STOP");
                        failover(&rig);
                        leader.process.signal("CONT");
                        leader
                            .process
                            .wait_for("has stopped: another process has written there first");
                    }
                    "cut the leader off" => {
                        leader.is_cut.store(true, Relaxed);
                        failover(&rig);
                        leader.is_cut.store(false, Relaxed);
                        leader.process.wait_for("NATS answers again");
                    }
                    "kill the handler" => {
                        let place = place_of(&rig, "handler", handlers.each_ref().map(Running::id));
                        handlers[place].signal("KILL");
                        rig.status_when(|rows| {
                            process_of(&rows[0], "handler") == Some(handlers[1 - place].id())
                        });
                        handlers[place] = rig.handler(place);
                    }
                    _ => {
                        let server = stream_leader(&rig);
                        rig.servers[server] = None;
                        load.flows();
                        rig.start_server(server);
                    }
                }
                load.flows();
            }
        }
        drop(ending);
        BTreeSet::from_iter(clients.into_iter().flat_map(|it| it.join().unwrap()))
    });

    let arrivals = Vec::from_iter(rig.rooms[0].arrivals.try_iter());
    assert_no_violation(CENTRAL, &arrivals);
    assert_no_violation(LOCAL, &arrivals);
    assert!(refused.len() > 20);
    eventually(|| {
        let entries = rig.entries(0);
        let facts = entries
            .iter()
            .filter(|it| it["cause"] == "message")
            .filter_map(|it| it["because"].as_array()?.last());
        let logged =
            BTreeSet::from_iter(facts.filter_map(|it| it["facts"][0]["fields"]["id"].as_u64()));
        let lost = Vec::from_iter(refused.difference(&logged));
        lost.is_empty()
            .then_some(())
            .ok_or(format!("no entry for {lost:?}, as in {:?}", entries.last()))
    });
    println!(
        "{} commands were delivered, and {} violations refused and logged",
        arrivals.len(),
        refused.len()
    );
}
