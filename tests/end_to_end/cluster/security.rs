//! The example in `deploy/cluster`, with its TLS and its rights.

use std::fs;
use std::process::Command;

use async_nats::{ConnectOptions, Event};
use tokio::sync::mpsc;

use super::rig::alone;
use crate::admin::Desk;
use crate::faults::rig::{Client, eventually, fixed_address};
use crate::support::*;
use crate::tls::pki::Authority;

#[test]
fn the_example_runs_and_keeps_a_rooms_sidecars_to_that_room() {
    let Some(program) = tool("INTERLOCK_NATS") else {
        return;
    };
    let (_alone, desk) = (alone(), Desk::new());
    let folder = desk.path().join("deploy/cluster");
    copy_folder(&repository("deploy/cluster"), &folder);
    copy_folder(
        &repository("specs/operating-room"),
        &desk.path().join("specs/operating-room"),
    );
    let [clients, routes] = [(); 2].map(|()| [(); 3].map(|()| fixed_address()));
    let ((device, _arrivals), traffic) = (recording_device(), fixed_address());
    for name in ["hospital.yaml", "or-1.yaml", "or-2.yaml"] {
        let mut text = fs::read_to_string(folder.join(name)).unwrap();
        for (number, address) in (1..).zip(clients) {
            text = text.replace(&format!("nats-{number}.example:4222"), &address.to_string());
        }
        for host in [
            "dissector.or-1.example:8200",
            "dissector.or-2.example:8200",
            "microscope.or-1.example:8100",
            "microscope.or-2.example:8100",
        ] {
            text = text.replace(host, &device.to_string());
        }
        let text = text
            .replace("0.0.0.0:8201", &traffic.to_string())
            .replace("0.0.0.0:8101", "127.0.0.1:0");
        fs::write(folder.join(name), text.replace(":8443", ":0")).unwrap();
    }
    ["tls", "secrets"]
        .iter()
        .for_each(|it| fs::create_dir(folder.join(it)).unwrap());
    Authority::new(&folder.join("tls"), "ca").issue_with("server", |it| {
        it.subject_alt_names = vec![rcgen::SanType::IpAddress(clients[0].ip())]
    });
    let password = |user: &str| format!("secret-of-{user}");
    ["hospital", "or-1"]
        .iter()
        .for_each(|it| fs::write(folder.join("secrets").join(it), password(it)).unwrap());

    let _servers = [0, 1, 2].map(|number| {
        let mut command = Command::new(&program);
        command.current_dir(&folder).args(["--config", "nats.conf"]);
        command.envs(
            (1..)
                .zip(routes)
                .map(|(number, it)| (format!("NATS_ROUTE_{number}"), format!("nats://{it}"))),
        );
        command.envs([
            ("NATS_NAME", format!("nats-{number}")),
            ("NATS_STORE", format!("store-{number}")),
            ("NATS_LISTEN", clients[number].to_string()),
            ("NATS_ROUTE_LISTEN", routes[number].to_string()),
            ("HOSPITAL_PASSWORD", password("hospital")),
            ("OR_1_PASSWORD", password("or-1")),
            ("OR_2_PASSWORD", password("or-2")),
        ]);
        let mut server = Running::start(&mut command);
        server.wait_for("Server is ready");
        server
    });
    let start = |words| Running::start(&mut desk.command(&format!("run deploy/cluster/{words}")));
    let (_hospital, mut sidecars) = (
        start("hospital.yaml"),
        ["or-1.yaml --only dissector", "or-1.yaml --only microscope"].map(start),
    );
    sidecars[0].wait_for("is listening on ");

    // With its rights a sidecar gets verdicts, reports, and is reset.
    let mut client = Client::to(traffic);
    let mut send = |body: &str| client.send(body).unwrap();
    eventually(|| {
        Some(send(
            "<d:set><d:name>power</d:name><d:value>40</d:value></d:set>",
        ))
        .filter(|it| it.0 == 202)
        .ok_or("no verdict".into())
    });
    eventually(|| {
        Some(send("<d:trigger><d:state>on</d:state></d:trigger>").1)
            .filter(|it| it.contains("displays-agree"))
            .ok_or("no block".into())
    });
    send("<d:set><d:name>power</d:name><d:value>4000</d:value></d:set>");
    eventually(|| {
        let log = fs::read_to_string(desk.path().join("interlock-data/rooms/or-1/log.jsonl"))
            .unwrap_or_default();
        (log.contains("parameter-range") && log.contains("displays-agree"))
            .then_some(())
            .ok_or(log)
    });
    let ended = desk.run("cluster reset deploy/cluster/hospital.yaml --room or-1");
    assert_eq!(ended.code, 0, "{}", ended.stderr);

    let (url, ca) = (format!("tls://{}", clients[0]), folder.join("tls/ca.pem"));
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let options = |password: String| {
            ConnectOptions::with_user_and_password("or-1".into(), password)
                .add_root_certificates(ca.clone())
        };
        assert!(options(password("or-2")).connect(&url).await.is_err());
        let (sender, mut objections) = mpsc::unbounded_channel();
        let listening = options(password("or-1")).event_callback(move |event| {
            if let Event::ServerError(error) = event {
                drop(sender.send(error.to_string()));
            }
            std::future::ready(())
        });
        let client = listening.connect(&url).await.unwrap();
        let mut is_refused = async |subject: &str| {
            let said = tokio::time::timeout(PATIENCE, objections.recv())
                .await
                .unwrap()
                .unwrap()
                .to_lowercase();
            assert!(
                said.contains("permissions violation") && said.contains(&subject.to_lowercase()),
                "{subject}: {said}"
            );
        };
        for subject in [
            "interlock.room.or-2.calls.central",
            "interlock.room.or-2.entries",
            "interlock.room.or-1.log.central",
            "interlock.room.or-1.monitors.central",
            "interlock.members.monitor",
            "$KV.interlock.specs.or-1",
            "$JS.API.STREAM.INFO.interlock-or-1",
        ] {
            client.publish(subject, "".into()).await.unwrap();
            is_refused(subject).await;
        }
        for subject in [
            "interlock.room.or-2.parts.*",
            "interlock.room.or-2.inbox.>",
            "interlock.room.or-1.calls.*",
            "_INBOX.>",
        ] {
            let _subscription = client.subscribe(subject).await.unwrap();
            is_refused(subject).await;
        }
    });
    let (_, said) = sidecars.into_iter().next().unwrap().stop();
    assert!(!said.concat().contains("NATS objects"), "{said:#?}");
}
