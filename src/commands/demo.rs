//! `interlock demo`.

use std::path::{Path, PathBuf};

use tokio::runtime::Runtime;

use super::signals::StopSignals;
use crate::demo::{self, Room, Stage, Stop, Ward};
use crate::failure::{Failure, Outcome};
use crate::site::Port;

/// In both sites together.
const INTERCEPTORS: usize = 7;
const VISITOR: &str = "visitor";

/// Play the operating-room scenarios on loopback
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Exit after the scenario, with 0 if every step went as it should
    #[arg(long)]
    once: bool,
    /// Run the vital-signs service, with a simulated patient
    #[arg(long)]
    vitals: bool,
    /// Replicate the central monitor on the `nats-server` on PATH, and kill its leader
    #[arg(long, conflicts_with = "vitals")]
    cluster: bool,
    /// Keep the handler's log here, and not in a temporary folder
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let scratch = tempfile::tempdir()
        .map_err(|error| Failure::other(format!("cannot make a temporary folder: {error}")))?;
    let data_dir = arguments.data_dir.as_deref().unwrap_or(scratch.path());
    let runtime = Runtime::new().map_err(Failure::other)?;
    match arguments.vitals {
        true => runtime.block_on(vitals(data_dir, scratch.path(), arguments.once)),
        false => runtime.block_on(demo(data_dir, scratch.path(), arguments)),
    }
}

async fn vitals(data_dir: &Path, scratch: &Path, once: bool) -> Result<Outcome, Failure> {
    let mut signals = StopSignals::listen()?;
    let site = demo::vitals::start(data_dir, scratch).await?;
    let outcome = tokio::select! {
        outcome = demo::vitals::play(&site, once) => outcome,
        () = signals.received() => Ok(Outcome::Success),
    };
    site.shutdown().await;
    outcome
}

async fn demo(data_dir: &Path, scratch: &Path, arguments: &Arguments) -> Result<Outcome, Failure> {
    let once = arguments.once;
    let mut signals = StopSignals::listen()?;
    interlock_proxy::share_descriptors(INTERCEPTORS);
    let ward = Ward::start(&data_dir.join("interlocks"), scratch).await?;
    let room = Room::start(data_dir, scratch, !once, arguments.cluster).await?;
    let mut stage = Stage::new(&room);
    let ending = tokio::select! {
        ending = perform(&mut stage, &room, &ward, (data_dir, scratch), once) => ending,
        () = signals.received() => if once { Err(Stop::WentWrong("it was interrupted".into())) } else { Ok(()) },
    };
    let outcome = match ending {
        Ok(()) => Ok(Outcome::Success),
        Err(Stop::Output(error)) => Err(Failure::output(error)),
        Err(Stop::WentWrong(cause)) => stage
            .heading(format_args!("The demo FAILED: {cause}"))
            .map(|()| Outcome::Violation)
            .map_err(Failure::other),
    };
    tokio::join!(room.site.shutdown(), ward.site.shutdown());
    outcome
}

async fn perform(
    stage: &mut Stage<'_>,
    room: &Room,
    ward: &Ward,
    (data_dir, scratch): (&Path, &Path),
    once: bool,
) -> Result<(), Stop> {
    stage.heading(
        "A surgeon controls an ultrasound dissector from a microscope. Both are simulated.\n\
         Interlock stands in front of each, with the rules of specs/operating-room.",
    )?;
    if let Some(replicas) = &room.replicas {
        replicas.introduce(stage).await?;
    }
    demo::play(stage).await?;
    if room.replicas.is_none() {
        stage.heading(
        "Now one device's readings guard another. Four simulated IEEE 11073 SDC devices share a\n\
         monitor, with the rules of specs/interlocks and shortened deadlines.",
    )?;
        demo::play_interlocks(stage, ward).await?;
        stage.heading(
            "Last, a monitor with the rules of specs/cardiac sees nothing but a patient's ECG.\n\
         The paced heart is simulated, and its time runs faster than ours.",
        )?;
        demo::play_pacemaker(stage, &data_dir.join("pacemaker"), scratch).await?;
    }
    stage.heading(format_args!(
        "Every step went as it should: {} checks against the devices and the handler's log.",
        stage.checks()
    ))?;
    if once {
        return Ok(());
    }
    let password = room.open_to_visitor(VISITOR).await;
    let password = password.map_err(|error| Stop::WentWrong(error.to_string()))?;
    let [console, commands] =
        [Port::Console, Port::Traffic("microscope-commands".into())].map(|it| room.url_of(&it));
    stage.heading(format_args!(
        "The dissector's room stays open until Ctrl-C. Switch its faults on in the console.\n  \
         Open the console                  {console}\n  \
         Log in as {VISITOR}, with password  {password}\n  \
         Send commands as the microscope   {commands}?wsdl\n  \
         See what the dissector received   {}received\n",
        room.dissector.url(),
    ))?;
    stage.follow_log().await
}
