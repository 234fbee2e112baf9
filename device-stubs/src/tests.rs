//! The stubs talking to each other over loopback.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::http::{Client, Response};
use crate::soap::Peer;
use crate::*;

async fn listener() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").await.unwrap()
}

/// The devices, with a link in each direction and the microscope subscribed.
struct Room {
    microscope: Microscope,
    dissector: Dissector,
    commands: Link,
    notifications: Link,
}

async fn room(version: Version) -> Room {
    let dissector = Dissector::start(listener().await).unwrap();
    let commands = Link::start(listener().await, dissector.address()).unwrap();
    let microscope = Microscope::start(listener().await, &commands.url())
        .unwrap()
        .speaking(version);
    let notifications = Link::start(listener().await, microscope.address()).unwrap();
    microscope.subscribe(&notifications.url()).await.unwrap();
    Room {
        microscope,
        dissector,
        commands,
        notifications,
    }
}

fn values(received: &[Received]) -> Vec<&str> {
    received
        .iter()
        .filter_map(|entry| entry.field("value"))
        .collect()
}

async fn send(method: &str, url: String, body: &str) -> Response {
    let request = hyper::Request::builder().method(method).uri(url);
    Client::new()
        .send(request.body(body.to_owned().into()).unwrap())
        .await
        .unwrap()
}

async fn arm(url: String, fault: Value) -> u16 {
    send("POST", url + "faults", &fault.to_string())
        .await
        .status()
        .as_u16()
}

async fn standby(url: String) {
    let peer = Peer {
        url: url.parse().unwrap(),
        version: Version::Soap11,
    };
    peer.call(&Client::new(), "standby", Vec::new())
        .await
        .unwrap();
}

#[tokio::test]
async fn changes_reach_the_display_in_order_and_in_the_subscribers_version() {
    for version in [Version::Soap11, Version::Soap12] {
        let Room {
            microscope,
            dissector,
            ..
        } = &room(version).await;
        for value in [5, -1, 999] {
            microscope.set("volume", value).await.unwrap();
        }
        microscope
            .wait_until_displayed("volume", 999)
            .await
            .unwrap();
        assert_eq!(microscope.get("volume").await, Ok(999));
        assert_eq!(dissector.wait_until_notified().await.unwrap().delivered, 3);
        let received = microscope.received();
        assert_eq!(values(&received), ["5", "-1", "999"]);
        assert_eq!(Version::guess(&received[0].body, None), version);
    }
}

#[tokio::test]
async fn a_bad_request_gets_a_fault_of_its_version() {
    for (version, expected) in [(Version::Soap11, 500), (Version::Soap12, 400)] {
        let Room {
            microscope,
            dissector,
            ..
        } = &room(version).await;
        let Err(CallError::Fault { status, reason, .. }) = microscope.set("<zoom>", 1).await else {
            panic!("an unknown parameter was set");
        };
        assert_eq!(
            (status, reason.as_str()),
            (expected, "there is no parameter `<zoom>`")
        );

        let torn = format!("<Envelope xmlns='{}'>", version.namespace());
        assert_eq!(
            send("POST", dissector.url(), &torn).await.status(),
            expected
        );
        let last = dissector.received().pop().unwrap();
        assert_eq!((last.operation.as_str(), last.body), ("", torn.into()));
    }
}

#[tokio::test]
async fn the_dissector_stops_by_itself() {
    let Room {
        microscope,
        dissector,
        ..
    } = &room(Version::Soap12).await;
    microscope.trigger(Trigger::On).await.unwrap();
    assert_eq!(
        dissector.wait_until_stopped().await,
        Ok(Activity::StoppedBySilence)
    );
    assert!(microscope.state().foot_switch_pressed);
}

#[tokio::test]
async fn standby_restores_the_defaults_and_drops_what_is_queued() {
    let Room {
        microscope,
        dissector,
        notifications,
        ..
    } = &room(Version::Soap12).await;
    notifications.reorder_next();
    microscope.set("power", 10).await.unwrap();
    notifications.wait_until_holding().await.unwrap();
    microscope.set("power", 20).await.unwrap();
    microscope.trigger(Trigger::On).await.unwrap();
    standby(dissector.url()).await;
    // Any request through the link releases the notification that was already on its way.
    send("GET", notifications.url(), "").await;

    let counts = dissector.wait_until_notified().await.unwrap();
    assert_eq!((counts.delivered, counts.dropped), (1, 1));
    let state = dissector.state();
    assert_eq!(
        (state.parameters, state.activity),
        (Parameters::default(), Activity::Off)
    );
    assert_eq!(state.subscribers, [notifications.url()]);

    standby(microscope.url()).await;
    microscope.wait_until_received("standby", 1).await.unwrap();
    assert_eq!(microscope.state(), MicroscopeState::default());
}

#[tokio::test]
async fn a_bad_value_and_a_lost_notification_strike_once() {
    let Room {
        microscope,
        dissector,
        ..
    } = &room(Version::Soap12).await;
    microscope.corrupt_next_set();
    dissector.lose_next_notification();
    for value in [35, 40] {
        microscope.set("volume", value).await.unwrap();
    }
    assert_eq!(dissector.wait_until_notified().await.unwrap().dropped, 1);
    assert_eq!(values(&dissector.received()), ["350", "40"]);
    assert_eq!(values(&microscope.received()), ["40"]);
}

#[tokio::test]
async fn the_link_lets_a_request_overtake_another() {
    let Room {
        microscope,
        dissector,
        commands,
        ..
    } = &room(Version::Soap12).await;
    commands.reorder_next();
    let second = async {
        commands.wait_until_holding().await.unwrap();
        microscope.set("power", 2).await
    };
    tokio::try_join!(microscope.set("power", 1), second).unwrap();
    assert_eq!(values(&commands.received()), ["1", "2"]);
    assert_eq!(values(&dissector.received()), ["2", "1"]);
}

#[tokio::test]
async fn faults_and_logs_are_reached_over_http() {
    let Room {
        microscope,
        dissector,
        commands,
        ..
    } = &room(Version::Soap12).await;
    assert_eq!(
        arm(microscope.url(), json!({"fault": "bad_value"})).await,
        200
    );
    assert_eq!(
        arm(dissector.url(), json!({"fault": "lost_notification"})).await,
        200
    );
    assert_eq!(
        arm(commands.url(), json!({"fault": "delay", "ms": 30})).await,
        200
    );
    assert_eq!(arm(dissector.url(), json!({"fault": "reorder"})).await, 400);
    assert_eq!(arm(commands.url(), json!({"fault": "delay"})).await, 400);

    let start = Instant::now();
    microscope.set("power", 6).await.unwrap();
    assert!(start.elapsed() >= Duration::from_millis(30));

    let report = send("GET", dissector.url() + "received", "").await;
    let report: Value = serde_json::from_slice(report.body()).unwrap();
    assert_eq!(
        report["received"][1]["fields"],
        json!({"name": "power", "value": "60"})
    );
    assert_eq!(report["state"]["parameters"]["power"], 60);
    assert_eq!(report["state"]["notifications"]["dropped"], 1);
}

#[tokio::test]
async fn the_link_passes_every_byte_both_ways() {
    const REQUEST: &[u8] =
        b"POST /a?b HTTP/1.1\r\nHost: x\r\nX-sTamp: 1\r\nContent-Length: 2\r\n\r\n\xFF\0";
    const RESPONSE: &[u8] = b"HTTP/1.1 202 Accepted\r\nX-sTamp: 2\r\nContent-Length: 1\r\n\r\n\xFE";
    async fn expect(stream: &mut TcpStream, bytes: &[u8]) {
        let mut arrived = vec![0; bytes.len()];
        wait::patiently("it arrived", stream.read_exact(&mut arrived))
            .await
            .unwrap()
            .unwrap();
        assert_eq!(
            arrived.escape_ascii().to_string(),
            bytes.escape_ascii().to_string()
        );
    }

    let upstream = listener().await;
    let link = Link::start(listener().await, upstream.local_addr().unwrap()).unwrap();
    let mut client = TcpStream::connect(link.address()).await.unwrap();
    client.write_all(REQUEST).await.unwrap();
    let (mut server, _) = upstream.accept().await.unwrap();
    expect(&mut server, REQUEST).await;
    server.write_all(RESPONSE).await.unwrap();
    expect(&mut client, RESPONSE).await;

    link.stop().await;
    assert_eq!(client.read(&mut [0]).await.unwrap(), 0);
}

#[tokio::test]
async fn the_wsdl_gives_the_stubs_own_address_for_both_versions() {
    let dissector = Dissector::start(listener().await).unwrap();
    let response = send("GET", dissector.url() + "?WSDL", "").await;
    let wsdl = roxmltree::Document::parse(str::from_utf8(response.body()).unwrap()).unwrap();
    let addresses: Vec<_> = wsdl
        .descendants()
        .filter_map(|node| node.attribute("location"))
        .collect();
    assert_eq!(addresses, [dissector.url(), dissector.url()]);
}

#[test]
fn the_log_forgets_its_oldest_entries_and_counts_them() {
    let log = log::Log::default();
    for number in 0..1030 {
        log.record(&http::Request::new(number.to_string().into()), None);
    }
    assert_eq!(
        (log.forgotten(), log.entries().remove(0).body),
        (6, "6".into())
    );
}
