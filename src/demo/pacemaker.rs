//! The site of `specs/cardiac`, and a pacemaker that is reprogrammed behind its back.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use interlock_device_stubs::Pacemaker;
use interlock_handler_service::{Entry, Handler};
use tokio::sync::broadcast::Receiver;
use tokio::time::timeout;

use super::setup::{self, lacks};
use super::stage::{PATIENCE, Stage, Step, Stop};
use crate::failure::Failure;
use crate::site::{Port, RunningSite};

const SAFE_SECONDS: u32 = 20;

pub(crate) async fn play_pacemaker(stage: &mut Stage<'_>, data_dir: &Path, scratch: &Path) -> Step {
    let site = setup::start("cardiac/site.yaml", data_dir, scratch).await;
    let site = site.map_err(went_wrong)?;
    let (handler, ecg) = parts_of(&site).map_err(went_wrong)?;
    let outcome = play(stage, handler.subscribe(), ecg).await;
    site.shutdown().await;
    outcome.map(drop)
}

fn parts_of(site: &RunningSite) -> Result<(&Handler, SocketAddr), Failure> {
    let ecg = site
        .bound
        .iter()
        .find(|it| matches!(it.0, Port::Samples(_)));
    let (handler, ecg) = site.handler().zip(ecg).ok_or_else(|| lacks("an ECG"))?;
    Ok((handler, ecg.1))
}

/// Gives the pacemaker, so that its lead stays on until the site has stopped.
async fn play(
    stage: &mut Stage<'_>,
    mut log: Receiver<Arc<Entry>>,
    ecg: SocketAddr,
) -> Result<Pacemaker, Stop> {
    let start = jiff::Timestamp::now().as_microsecond();
    let mut pacemaker = Pacemaker::connect(ecg).await.map_err(went_wrong)?;
    stage.say(
        "pacemaker",
        format_args!("paces at 60 a minute for {SAFE_SECONDS} s"),
    )?;
    pacemaker.run_for(SAFE_SECONDS).await.map_err(went_wrong)?;

    stage.say("pacemaker", "is reprogrammed to 150 a minute")?;
    pacemaker.program(400);
    pacemaker.run_for(6).await.map_err(went_wrong)?;
    let first = next_alarm(&mut log).await?;
    let seconds = (first.time.micros() - start) / 1_000_000;
    stage.check(
        "the first alarm's rule",
        first.rule.as_deref(),
        Some("p4-too-fast"),
    )?;
    stage.check(
        "an alarm during safe pacing",
        seconds < SAFE_SECONDS.into(),
        false,
    )?;
    say_alarm(stage, &first)?;

    stage.say("pacemaker", "stops pacing, and the heart stands still")?;
    pacemaker.stop_pacing();
    pacemaker.run_for(6).await.map_err(went_wrong)?;
    loop {
        let alarm = next_alarm(&mut log).await?;
        if alarm.rule.as_deref() == Some("p5-too-slow") {
            return say_alarm(stage, &alarm).map(|()| pacemaker);
        }
    }
}

async fn next_alarm(log: &mut Receiver<Arc<Entry>>) -> Result<Arc<Entry>, Stop> {
    let entry = timeout(PATIENCE, log.recv())
        .await
        .ok()
        .and_then(Result::ok);
    entry.ok_or_else(|| went_wrong("the ECG's monitor raised no alarm"))
}

fn say_alarm(stage: &Stage<'_>, entry: &Entry) -> Step {
    let rule = entry.rule.as_deref().unwrap_or_default();
    stage.say(
        "interlock",
        format_args!("ALARM    rule `{rule}`: {}", entry.message),
    )
}

fn went_wrong(cause: impl ToString) -> Stop {
    Stop::WentWrong(cause.to_string())
}
