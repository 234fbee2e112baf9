//! The story: normal surgery, a fault for each of the paper's four properties, and then silence.

use std::time::Duration;

use interlock_device_stubs::{Activity, TimedOut, Trigger};

use super::stage::{Stage, Step};
use crate::site::Port;

/// Well past the 250 ms that the `keep-alive` rule allows.
pub(super) const DELAY: Duration = Duration::from_millis(400);

pub(crate) async fn play(stage: &mut Stage<'_>) -> Step {
    normal_surgery(stage).await?;
    bad_value(stage).await?;
    reordering(stage).await?;
    delay(stage).await?;
    lost_notification(stage).await?;
    silence(stage).await
}

async fn normal_surgery(stage: &mut Stage<'_>) -> Step {
    let room = stage.room;
    stage.heading("Normal surgery")?;
    stage.say("microscope", "subscribes to the dissector's parameters")?;
    let callback = room.url_of(&Port::Traffic("microscope".into()));
    stage.allowed("subscribe", room.microscope.subscribe(&callback).await)?;
    stage.dissector_received(&["subscribe"])?;
    stage.say(
        "surgeon",
        "sets power to 60 and irrigation volume to 35, and presses the foot switch",
    )?;
    set(stage, "power", 60).await?;
    set(stage, "volume", 35).await?;
    cut(stage).await?;
    stage.dissector_received(&[
        "set power 60",
        "set volume 35",
        "trigger on",
        "trigger continue",
        "trigger off",
    ])
}

async fn bad_value(stage: &mut Stage<'_>) -> Step {
    let microscope = &stage.room.microscope;
    stage.heading("Fault 1: a bad value")?;
    stage.say(
        "surgeon",
        "sets the volume to 40, but the microscope sends 400",
    )?;
    microscope.corrupt_next_set();
    stage
        .blocked(
            "set volume 400",
            microscope.set("volume", 40).await,
            "parameter-range",
        )
        .await?;
    stage.reset(&[], Some("set volume 400")).await?;
    go_on(stage).await
}

async fn reordering(stage: &mut Stage<'_>) -> Step {
    let room = stage.room;
    stage.heading("Fault 2: commands out of order")?;
    stage.say("surgeon", "sets power to 90, and at once corrects it to 50")?;
    stage.say("network", "lets the correction overtake")?;
    room.link.reorder_next();
    let correction = async {
        room.link.wait_until_holding().await?;
        Ok::<_, TimedOut>(room.microscope.set("power", 50).await)
    };
    let (overtaken, correction) = tokio::join!(room.microscope.set("power", 90), correction);
    stage.allowed("set power 50", correction?)?;
    stage
        .blocked("set power 90", overtaken, "command-order")
        .await?;
    stage.reset(&["set power 50"], Some("set power 90")).await?;
    go_on(stage).await
}

async fn delay(stage: &mut Stage<'_>) -> Step {
    let room = stage.room;
    stage.heading("Fault 3: a late keep-alive")?;
    stage.say("surgeon", "holds the foot switch down")?;
    stage.say(
        "network",
        format_args!("holds `trigger on` for {} ms", DELAY.as_millis()),
    )?;
    room.link.delay_next(DELAY);
    // The two arrive close together, so there is no silence. The rule counts from the sending.
    let on = room.microscope.trigger(Trigger::On).await;
    let late = room.microscope.trigger(Trigger::Continue).await;
    stage.allowed("trigger on", on)?;
    stage
        .blocked("trigger continue", late, "keep-alive")
        .await?;
    stage
        .reset(&["trigger on"], Some("the late trigger continue"))
        .await?;
    go_on(stage).await
}

async fn lost_notification(stage: &mut Stage<'_>) -> Step {
    let room = stage.room;
    stage.heading("Fault 4: a lost notification")?;
    stage.say("surgeon", "sets power to 80")?;
    room.dissector.lose_next_notification();
    stage.allowed("set power 80", room.microscope.set("power", 80).await)?;
    room.dissector.wait_until_notified().await?;
    let shown = (
        room.dissector.state().parameters.power,
        room.microscope.state().display.power,
    );
    stage.check("the power on the two displays", shown, (80, 60))?;
    stage.say(
        "microscope",
        format_args!(
            "never hears of it: it shows {}, while the dissector is at {}",
            shown.1, shown.0
        ),
    )?;
    if let Some(replicas) = &room.replicas {
        replicas.kill_leader(stage).await?;
    }
    stage.say("surgeon", "presses the foot switch")?;
    stage
        .blocked(
            "trigger on",
            room.microscope.trigger(Trigger::On).await,
            "displays-agree",
        )
        .await?;
    stage.reset(&["set power 80"], Some("trigger on")).await?;
    go_on(stage).await
}

async fn silence(stage: &mut Stage<'_>) -> Step {
    let room = stage.room;
    stage.heading("Fault 5: silence")?;
    stage.say("surgeon", "holds the foot switch down")?;
    stage.allowed("trigger on", room.microscope.trigger(Trigger::On).await)?;
    stage.say(
        "microscope",
        "hangs. The paper's keep-alive rule would wait for its next trigger",
    )?;
    stage.missed("dead-man").await?;
    stage.reset(&["trigger on"], None).await?;
    go_on(stage).await
}

async fn go_on(stage: &mut Stage<'_>) -> Step {
    stage.say("surgeon", "goes on: sets power to 60 again, and cuts")?;
    set(stage, "power", 60).await?;
    cut(stage).await?;
    stage.dissector_received(&[
        "set power 60",
        "trigger on",
        "trigger continue",
        "trigger off",
    ])
}

/// Sets a parameter, and waits until both devices show it.
async fn set(stage: &mut Stage<'_>, name: &str, value: i64) -> Step {
    let room = stage.room;
    stage.allowed(
        &format!("set {name} {value}"),
        room.microscope.set(name, value).await,
    )?;
    room.dissector.wait_until_notified().await?;
    let shown = [
        room.dissector.state().parameters,
        room.microscope.state().display,
    ]
    .map(|it| it.get(name));
    stage.check(
        &format!("the {name} on the two displays"),
        shown,
        [Some(value); 2],
    )?;
    stage.say(
        "microscope",
        format_args!("shows    {name} {value}, as the dissector does"),
    )
}

/// Prints nothing meanwhile, since a slow terminal would delay the keep-alive.
async fn cut(stage: &mut Stage<'_>) -> Step {
    let room = stage.room;
    let mut activities = Vec::new();
    let cutting = async {
        for trigger in [Trigger::On, Trigger::Continue, Trigger::Off] {
            room.microscope.trigger(trigger).await?;
            activities.push(room.dissector.state().activity);
        }
        Ok(())
    };
    stage.allowed("trigger on, continue, off", cutting.await)?;
    stage.check(
        "the dissector's activity",
        activities,
        vec![Activity::Running, Activity::Running, Activity::Off],
    )
}
