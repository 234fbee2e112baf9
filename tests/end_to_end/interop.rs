//! Other people's SOAP stacks.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn an_illegal_call_from_zeep_never_reaches_spyne() {
    let Some(python) = std::env::var_os("INTERLOCK_PYTHON") else {
        return skip(
            "zeep and spyne",
            "since INTERLOCK_PYTHON is not set, as `make test` sets it",
        );
    };
    let peer = |script: &str| {
        let mut command = Command::new(&python);
        command.arg(repository("tests/peers").join(script));
        command
    };
    for version in ["1.1", "1.2"] {
        let mut service = Running::start(peer("spyne_service.py").arg(version));
        let upstream = format!("127.0.0.1:{}", service.wait_for("port "))
            .parse()
            .unwrap();
        let folder = tempfile::tempdir().unwrap();
        let (_proxy, address) = proxy(
            upstream,
            &repository("specs/operating-room/dissector.yaml"),
            folder.path(),
            &[],
        );

        let calls =
            json!([35, 150, 40].map(|value| json!(["set", {"name": "volume", "value": value}])));
        let client = run(
            peer("zeep_client.py").args([format!("http://{address}/?wsdl"), calls.to_string()])
        );
        let [first, illegal, last] = &json_lines(&client.stdout)[..] else {
            panic!("{}", client.stderr)
        };
        for call in [first, illegal, last] {
            assert_eq!(
                (&call["address"], &call["soap"]),
                (&json!(format!("http://{address}/")), &json!(version))
            );
        }
        assert_eq!(
            (&first["result"], &last["result"]),
            (&json!(35), &json!(40))
        );
        assert!(
            illegal["fault"]
                .as_str()
                .unwrap()
                .contains("parameter-range"),
            "{illegal}"
        );
        assert!(illegal["status"].as_u64() >= Some(400));

        let output = service.stop().1;
        let arrived = output
            .iter()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok());
        assert_eq!(
            arrived
                .map(|call| call["value"].clone())
                .collect::<Vec<_>>(),
            [35, 40]
        );
    }
}

#[test]
fn in_a_captured_sdc_conversation_only_the_command_for_90_breaks_the_power_limit() {
    let capture = repository("../shared/sdc/corpus/conversation.jsonl");
    if !capture.exists() {
        return skip("the SDC conversation", "since ../shared is not there");
    }
    let messages = read_json_lines(&capture);
    let line = |message: &Value| {
        let direction = if message["direction"] == "consumer->provider" {
            "receive"
        } else {
            "send"
        };
        let millis = message["time"].as_f64().unwrap() * 1000.0;
        let soap = message["body"].as_str().unwrap_or_default();
        json!({"time": millis, "soap": soap, "kind": message["kind"], "direction": direction})
            .to_string()
            + "\n"
    };
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("conversation.jsonl");
    fs::write(&trace, messages.iter().map(line).collect::<String>()).unwrap();

    let ended = replay(&repository("specs/sdc/power-limit.yaml"), &trace, &[]);
    let [found] = &json_lines(&ended.stdout)[..] else {
        panic!("{}{}", ended.stdout, ended.stderr)
    };
    assert_eq!(
        (ended.code, &found["rule"], &found["bindings"]),
        (1, &json!("power-limit"), &json!({"power": 90}))
    );
    let body = messages[found["line"].as_u64().unwrap() as usize - 1]["body"]
        .as_str()
        .unwrap();
    assert!(
        body.contains(">set_power<") && body.contains("RequestedNumericValue>90<"),
        "{body}"
    );
}
