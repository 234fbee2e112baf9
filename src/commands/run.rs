//! `interlock run`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use interlock_proxy::{check_record, share_descriptors};
use interlock_solver::Solver;
use interlock_spec::{Diagnostics, Source};
use rustix::process::Signal;
use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};

use super::signals::StopSignals;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{Launched, RunningSite, Site, frame_of};

/// Run the interceptors, monitor services and handler of a site file
#[derive(clap::Args)]
#[command(
    after_help = "SIGUSR1 to the handler's process resets the site, and SIGHUP reloads its specs. \
SIGTERM and SIGINT stop a process cleanly."
)]
pub(crate) struct Arguments {
    /// The site file
    site: PathBuf,
    /// Run one interceptor, one monitor or the `handler`; of a hospital, its `monitors` or its `handler`
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
    /// Where the journals and logs are kept, in place of the site file's `data_dir`
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
}

pub(super) fn run(arguments: Arguments) -> Result<Outcome, Failure> {
    let Arguments {
        site: path,
        only,
        data_dir,
    } = arguments;
    let source = files::read_source(&path)?;
    let mut site = load(&source, &path, only.as_deref())?;
    if let Some(data_dir) = data_dir {
        site.handler.data_dir = data_dir;
    }
    let (frame, part) = (frame_of(&source), only.clone());
    site.reread = Some(Arc::new(move || {
        let source = files::read_source(&path)?;
        let site = load(&source, &path, part.as_deref())?;
        let why = "the site file has changed in more than monitors' `specs` and `filter`, which takes a restart";
        (frame_of(&source) == frame)
            .then_some(site)
            .ok_or(Failure::input(why))
    }));
    until_stopped(&site, only.as_deref())
}

pub(super) fn load(source: &Source, path: &Path, only: Option<&str>) -> Result<Site, Failure> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let solver = Solver::load()?;
    let site = Site::load_for(only, source, folder, &files::read, &solver)?;
    solver.rest();
    for it in site.warnings.iter().flat_map(Diagnostics::iter) {
        let (line, hint) = (it.line.unwrap_or(1), it.hint.unwrap_or_default());
        tracing::warn!("{}:{line}: {}; {hint}", it.file, it.message);
    }
    Ok(site)
}

pub(super) fn until_stopped(site: &Site, only: Option<&str>) -> Result<Outcome, Failure> {
    let interceptors = site.interceptors_in(only);
    let mut records = interceptors.iter().filter_map(|it| it.record.as_deref());
    records.try_for_each(check_record).map_err(Failure::input)?;
    share_descriptors(interceptors.len());
    let mut runtime = Builder::new_multi_thread();
    // An interceptor judges one message at a time, so a further thread would only pass them about.
    if interceptors.len() == 1 {
        runtime.worker_threads(1);
    }
    let runtime = runtime.enable_all().build().map_err(Failure::other)?;
    let outcome = runtime.block_on(serve(site, only));
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome
}

async fn serve(site: &Site, only: Option<&str>) -> Result<Outcome, Failure> {
    let mut stop = StopSignals::listen()?;
    let mut reset_wanted = signal(SignalKind::user_defined1()).map_err(Failure::other)?;
    let mut reload_wanted = signal(SignalKind::hangup()).map_err(Failure::other)?;
    // A limit on the size of files must be a write that fails, and not the end of the process.
    let _too_large = signal(SignalKind::from_raw(Signal::XFSZ.as_raw())).map_err(Failure::other)?;

    let running = site.launch(only).await?;
    loop {
        tokio::select! {
            () = stop.received() => break,
            _ = reset_wanted.recv() => reset(&running),
            _ = reload_wanted.recv() => {
                match &running.site {
                    // It logs its own outcome.
                    Some(site) => drop(tokio::spawn(Arc::clone(&site.reloader).reload("signal:SIGHUP".to_owned()))),
                    None => tracing::warn!("this process takes new specs from `interlock cluster publish`"),
                }
            }
        }
    }
    tracing::info!("stopping");
    running.shutdown().await;
    Ok(Outcome::Success)
}

/// The handler logs the outcome.
fn reset(running: &Launched) {
    match running
        .site
        .as_ref()
        .and_then(RunningSite::handler)
        .cloned()
    {
        Some(handler) => drop(tokio::spawn(async move {
            handler.reset_by("signal:SIGUSR1").await
        })),
        None => tracing::warn!(
            "only the handler's process can reset the site; on a cluster, use `interlock cluster reset`"
        ),
    }
}
