//! `interlock collect`.

mod source;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use interlock_handler_service::DataDir;
use interlock_handler_service::http::tls::{Tls, TlsFiles};
use interlock_handler_service::http::{Endpoint, Url};
use interlock_vitals::collector::{Credentials, Outbox, Uplink, UploadError, upload_next};
use interlock_vitals::{PatientName, Receipt};
use tokio::runtime::Runtime;
use tracing::{info, warn};

use super::signals::StopSignals;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::site::{Lasting, read_token};
use source::SourceFlags;

/// Collect vital signs, keep them on disk, and upload them to a site
#[derive(clap::Args)]
#[command(
    after_help = "It ends once its input has ended and all is uploaded. With no input, it uploads what an \
earlier run has left. The exit code is 2 if a row or a reading was refused."
)]
pub(crate) struct Arguments {
    /// The console's address, or the handler's own
    url: Url,
    #[command(flatten)]
    source: SourceFlags,
    /// Log in to the console as this account
    #[arg(long, value_name = "NAME", requires = "password_file")]
    user: Option<String>,
    /// A file with that account's password
    #[arg(long, value_name = "FILE", requires = "user")]
    password_file: Option<PathBuf>,
    /// A file with an operator's token, for the handler's own address
    #[arg(long, value_name = "FILE", conflicts_with = "user")]
    token_file: Option<PathBuf>,
    /// Trust the certificates in this PEM file, in place of the system's
    #[arg(long, value_name = "FILE")]
    trust: Option<PathBuf>,
    /// Whose readings they are, if not the user's and the input does not say
    #[arg(long, value_name = "NAME")]
    patient: Option<PatientName>,
    /// The time between uploads
    #[arg(long, value_name = "DURATION", default_value = "10s")]
    interval: Lasting,
    /// Where readings wait until the site has them
    #[arg(long, value_name = "DIR", default_value = "interlock-collector")]
    data_dir: PathBuf,
}

#[derive(Default)]
struct Tally {
    stored: u64,
    repeated: u64,
    refused: u64,
    is_offline: bool,
    ignored: Vec<String>,
}

pub(super) fn run(arguments: Arguments) -> Result<Outcome, Failure> {
    let password = arguments
        .password_file
        .as_deref()
        .map(files::read_source)
        .transpose()?;
    let credentials = arguments
        .user
        .clone()
        .zip(password)
        .map(|(name, file)| Credentials {
            name,
            password: file.text().trim_end_matches(['\r', '\n']).to_owned(),
        });
    let token = arguments
        .token_file
        .as_deref()
        .map(read_token)
        .transpose()?;
    let user = arguments.user.as_deref().and_then(|it| it.parse().ok());
    let outbox = Outbox::open(DataDir::lock(&arguments.data_dir).map_err(Failure::other)?);
    let outbox = Arc::new(outbox.map_err(Failure::other)?);
    let runtime = Runtime::new().map_err(Failure::other)?;
    let outcome = runtime.block_on(async {
        let tls = Tls::open(TlsFiles {
            trust: arguments.trust,
            ..TlsFiles::default()
        })
        .map_err(Failure::input)?;
        let uplink = Uplink::new(
            Endpoint {
                url: arguments.url,
                tls: tls.with_token(token),
            },
            credentials,
        );
        let mut stop = StopSignals::listen()?;
        let input = source::keep(
            arguments.source,
            (arguments.patient, user),
            Arc::clone(&outbox),
        );
        tokio::select! {
            outcome = upload(&outbox, uplink, arguments.interval.0, input) => outcome,
            () = stop.received() => Ok(Outcome::Success),
        }
    });
    // Standard input may never end.
    runtime.shutdown_background();
    if let Ok(waiting @ 1..) = outbox.waiting() {
        warn!(
            "{waiting} readings wait in {} for the next run",
            outbox.folder().display()
        );
    }
    outcome
}

/// `input` gives the number of rows that it could not read.
async fn upload(
    outbox: &Outbox,
    mut uplink: Uplink,
    interval: Duration,
    input: impl Future<Output = Result<u64, Failure>> + Send + 'static,
) -> Result<Outcome, Failure> {
    let (mut input, mut ending, mut tally) = (tokio::spawn(input), None, Tally::default());
    let mut ticks = tokio::time::interval(interval);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            ended = &mut input, if ending.is_none() => {
                ending = Some(ended.map_err(Failure::other)?.inspect(|_| info!("all input is on disk")));
            }
            _ = ticks.tick() => {}
        }
        let is_drained = loop {
            match upload_next(outbox, &mut uplink).await {
                Ok(Some(receipt)) => tally.add(receipt, outbox),
                Ok(None) => break true,
                Err(UploadError::Offline(cause)) => {
                    if !std::mem::replace(&mut tally.is_offline, true) {
                        warn!("the site cannot be reached, so readings wait on disk: {cause}");
                    }
                    break false;
                }
                Err(refusal @ UploadError::Refused(_)) => return Err(Failure::input(refusal)),
                Err(error) => return Err(Failure::other(error)),
            }
        };
        match ending {
            Some(Err(failure)) => return Err(failure),
            Some(Ok(unread)) if is_drained => {
                info!(
                    stored = tally.stored,
                    repeated = tally.repeated,
                    refused = tally.refused + unread,
                    "all is uploaded"
                );
                return Ok(if tally.refused + unread > 0 {
                    Outcome::BadInput
                } else {
                    Outcome::Success
                });
            }
            _ => {}
        }
    }
}

impl Tally {
    fn add(&mut self, receipt: Receipt, outbox: &Outbox) {
        info!(
            stored = receipt.stored,
            repeated = receipt.repeated,
            missing = receipt.missing,
            "uploaded"
        );
        if let Some(first) = receipt.rejected.first() {
            let (count, file) = (receipt.rejected.len(), outbox.folder().join(Outbox::FILE));
            warn!(
                "the site has rejected {count} readings, which stay in table `rejected` of {}; the first because {:?}",
                file.display(),
                first.cause
            );
        }
        if receipt.paused > 0 {
            warn!(
                "{} readings are dropped, since the patient's collection was off when they were taken",
                receipt.paused
            );
        }
        for signal in receipt.ignored_signals {
            if self.ignored.len() < 100 && !self.ignored.contains(&signal) {
                warn!("the site has no signal {signal:?}, so it ignores those readings");
                self.ignored.push(signal);
            }
        }
        self.stored += receipt.stored;
        self.repeated += receipt.repeated;
        self.refused += receipt.rejected.len() as u64;
        self.is_offline = false;
    }
}
