//! The room at a glance.

use std::cmp::Reverse;
use std::time::Duration;

use axum::Json;
use axum::extract::{Query, State};
use interlock_alerts::{self as alerts, View};
use interlock_handler_service::{Contact, SiteStatus};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Shared;
use super::incidents::brief;
use crate::{Console, DeviceLayout};

/// An answer comes at least this often, so a screen can tell a calm room from a dead connection.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Wait {
    /// The `version` that the caller has.
    after: Option<u64>,
}

pub(super) async fn show(
    State(console): Shared,
    Query(Wait { after }): Query<Wait>,
) -> Json<Value> {
    let mut views = console.desk.view();
    let changed = async { drop(views.wait_for(|it| Some(it.version) != after).await) };
    let _ = tokio::time::timeout(LONGEST_WAIT, changed).await;
    let View {
        version,
        mut open,
        status,
    } = views.borrow().clone();
    open.sort_by_key(|it| {
        (
            it.state != alerts::State::Active,
            Reverse((it.priority, it.opened_at)),
        )
    });
    let (status, layout) = (status.as_deref(), &console.layout);
    let monitor = |name: &String| json!({"name": name, "state": state(status, name, std::slice::from_ref(name))});
    Json(json!({
        "version": version,
        "now": Timestamp::now(),
        "room": console.desk.sender().places.room,
        "status": status,
        "devices": Vec::from_iter(layout.devices.iter().map(|it| device(&console, it, status))),
        "monitors": Vec::from_iter(layout.monitors.iter().map(monitor)),
        "incidents": Vec::from_iter(open.iter().map(|it| brief(it))),
        "channels": console.desk.channels(),
        "rooms": console.rooms.as_ref().map(|it| it.borrow().clone()),
        "simulation": console.simulation.as_ref().map(|it| it.view()),
    }))
}

/// The worst that holds for a part and the monitors that it depends on.
fn state(status: Option<&SiteStatus>, name: &String, monitors: &[String]) -> &'static str {
    let Some(status) = status else {
        return "unknown";
    };
    let concerns = |part: &String| part == name || monitors.contains(part);
    let mut own_links = status.links.iter().filter(|it| it.interceptor == *name);
    if status.unreachable.contains(name) {
        "unreachable"
    } else if status.suspended.iter().any(concerns) {
        "suspended"
    } else if status.halted.iter().any(|it| concerns(&it.service)) {
        "halted"
    } else if status
        .unreachable
        .iter()
        .chain(&status.journal_failing)
        .any(concerns)
        || own_links.any(|it| it.contact == Contact::Down)
    {
        "degraded"
    } else if status.overrides.iter().any(|it| concerns(&it.service)) {
        "overridden"
    } else {
        "running"
    }
}

fn device(console: &Console, layout: &DeviceLayout, status: Option<&SiteStatus>) -> Value {
    let DeviceLayout {
        name,
        shadow,
        monitors,
        next,
    } = layout;
    let link = |kind: &str, to: &String, monitor: Option<&String>| {
        let contact = status.and_then(|status| {
            let mut own = status.links.iter().filter(|it| it.interceptor == *name);
            let contact = own.find(|it| it.monitor.as_ref() == monitor)?.contact;
            Some(if status.unreachable.contains(to) {
                Contact::Down
            } else {
                contact
            })
        });
        json!({"kind": kind, "to": to, "state": contact.map_or(json!("unknown"), |it| json!(it))})
    };
    let place = console.desk.sender().places.of(name);
    let upstream = match next {
        Some(next) => link("interceptor", next, None),
        None => link("device", &place.device, None),
    };
    let to_monitors = monitors.iter().map(|it| link("monitor", it, Some(it)));
    json!({
        "name": name,
        "device": place.device,
        "room": place.room,
        "shadow": shadow,
        "state": state(status, name, monitors),
        "links": Vec::from_iter([upstream].into_iter().chain(to_monitors)),
    })
}
