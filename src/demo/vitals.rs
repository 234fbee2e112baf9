//! Runs the site of `specs/vital-signs`, with a patient who has the simulated wearable.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use interlock_console::{Role, new_password};
use interlock_vitals::{Batch, PatientName, Period, Vitals, wearable};
use jiff::Timestamp;

use super::setup::{self, lacks};
use crate::failure::{Failure, Outcome};
use crate::site::{Port, RunningSite};

const PATIENT: &str = "simulated";
const ADMIN: &str = "admin";
/// The seconds of readings that the patient has at the start.
const HISTORY: i64 = 600;

pub(crate) async fn start(data_dir: &Path, scratch: &Path) -> Result<RunningSite, Failure> {
    setup::start("vital-signs/site.yaml", data_dir, scratch).await
}

/// Unless `once`, it never ends.
pub(crate) async fn play(site: &RunningSite, once: bool) -> Result<Outcome, Failure> {
    let office = site.office.as_ref().ok_or_else(|| lacks("a handler"))?;
    let (vitals, accounts) = office
        .vitals
        .as_ref()
        .zip(office.accounts.as_ref())
        .ok_or_else(|| lacks("vital signs"))?;
    let (patient, mut next): (PatientName, _) = (
        PATIENT.parse().map_err(Failure::other)?,
        Timestamp::now().as_second(),
    );
    vitals.add_patient(&patient).map_err(Failure::other)?;
    wear(vitals, &patient, next - HISTORY..next)?;
    let period = Period {
        from: Timestamp::from_second(next - HISTORY).ok(),
        to: None,
    };
    let report = vitals
        .make_report(&patient, &period, "demo", Timestamp::now())
        .map_err(Failure::other)?;
    let mut text = format!(
        "A simulated wearable has sent {} readings in ten minutes. The policies of specs/vital-signs find:\n",
        report["readings"]
    );
    for it in report["findings"].as_array().into_iter().flatten() {
        let [time, policy, explanation] =
            ["time", "policy", "explanation"].map(|key| it[key].as_str().unwrap_or_default());
        text += &format!("  {time}  {explanation} ({policy})\n");
    }
    writeln!(io::stdout(), "{text}").map_err(Failure::output)?;
    if once {
        // The wearable's heart races in every cycle.
        return Ok(if report["verdict"] == "unsafe" {
            Outcome::Success
        } else {
            Outcome::Violation
        });
    }
    let password = new_password().map_err(Failure::other)?;
    for (name, role) in [(ADMIN, Role::Admin), (PATIENT, Role::Patient)] {
        let known = accounts.list().iter().any(|it| it.0 == name);
        match known {
            true => {
                accounts
                    .change(name, Some(role), Some(password.clone()), "demo")
                    .await
            }
            false => accounts.add(name, role, password.clone(), "demo").await,
        }
        .map_err(Failure::other)?;
    }
    let (_, console) = site
        .bound
        .iter()
        .find(|it| it.0 == Port::Console)
        .ok_or_else(|| lacks("a console"))?;
    let invitation = format!(
        "The wearable goes on until Ctrl-C.\n  Open the console                                http://{console}/\n  \
         Log in as {ADMIN} or {PATIENT}, with password       {password}"
    );
    writeln!(io::stdout(), "{invitation}").map_err(Failure::output)?;
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        let now = Timestamp::now().as_second();
        // A visitor may have erased the patient.
        let _ = wear(
            vitals,
            &patient,
            std::mem::replace(&mut next, now).max(now - HISTORY)..now,
        );
    }
}

fn wear(vitals: &Arc<Vitals>, patient: &PatientName, seconds: Range<i64>) -> Result<(), Failure> {
    let batch = Batch {
        readings: seconds.flat_map(wearable::readings_at).collect(),
        entered: false,
    };
    tokio::task::block_in_place(|| vitals.upload(patient, &batch, Timestamp::now()))
        .map(drop)
        .map_err(Failure::other)
}
