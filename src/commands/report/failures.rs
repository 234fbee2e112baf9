//! A site's failure policy, in words.

use interlock_handler_service::ResetPolicy;
use interlock_proxy::{Mode, OnFailure, Timeouts};

use crate::site::Site;

/// Each part with what it does. Without a site, it is the policy of `interlock proxy`.
pub(super) fn rows(site: Option<&Site>) -> Vec<(String, String)> {
    let Some(site) = site else {
        let policy = held(OnFailure::Closed, &Timeouts::default());
        return vec![(
            "interlock proxy".into(),
            format!(
                "{policy} A site file can choose otherwise. Report on that file if there is one."
            ),
        )];
    };
    let rooms = site
        .rooms()
        .into_iter()
        .map(|it| it.0)
        .filter(|_| site.room().is_none());
    let mut rows = Vec::new();
    for interceptor in rooms.chain([site]).flat_map(|it| &it.interceptors) {
        for plan in &interceptor.routes {
            let policy = match plan.route.mode {
                _ if interceptor.shadow => {
                    "Shadow mode: every message is delivered, and no rule is enforced.".into()
                }
                Mode::Copy => {
                    "Messages are copied to the monitor, and none is held or blocked.".into()
                }
                Mode::Hold => held(plan.route.on_failure, &interceptor.timeouts),
            };
            rows.push((format!("{} to {}", interceptor.name, plan.monitor), policy));
        }
    }
    let reset = match site.handler.reset {
        ResetPolicy::Manual => "Devices are reset only when a person asks for it.",
        ResetPolicy::AfterHalt => "Devices are reset by themselves after a halt.",
        ResetPolicy::Automatic => "Devices are reset by themselves after a block or a halt.",
    };
    rows.push(("The handler".into(), reset.into()));
    rows
}

fn held(policy: OnFailure, timeouts: &Timeouts) -> String {
    let (name, fate) = match policy {
        OnFailure::Closed => ("Closed", "refused"),
        OnFailure::Open => ("Open", "delivered unchecked, and logged"),
    };
    format!(
        "{name}: a guarded command with no verdict within {} ms is {fate}.",
        timeouts.monitor.as_millis()
    )
}
