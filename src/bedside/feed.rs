//! Takes samples from a source, and tells a monitor service what is found in them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use interlock_handler_service::Cause;
use interlock_logic::Stamp;
use interlock_monitor_service::{Link, Request, Sighting, Standing};
use interlock_soap::Envelope;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::reader::{Ending, Finding, Reader};

/// A source that sends nothing for so long has failed.
pub(super) const SILENCE: Duration = Duration::from_secs(3);
/// Longer than [`SILENCE`], so that the monitor hears of a failed source before its own clock
/// finds a beat missing.
pub(crate) const MONITOR_GRACE: Duration = Duration::from_secs(6);
const QUEUED_BLOCKS: usize = 256;

/// Millivolts, or `None` where samples are missing.
type Block = Option<Vec<f32>>;

/// Where a source puts its samples.
pub(crate) struct Inlet {
    blocks: mpsc::Sender<Block>,
    has_lost: AtomicBool,
}

pub(crate) struct Feed {
    task: JoinHandle<()>,
    closing: DropGuard,
}

impl Inlet {
    pub(super) async fn send(&self, block: Block) {
        // It fails only when the site stops.
        let _ = self.blocks.send(block).await;
    }

    /// Never waits. What does not fit becomes a gap.
    pub(super) fn offer(&self, block: Block) {
        let is_marked =
            !self.has_lost.load(Ordering::Relaxed) || self.blocks.try_send(None).is_ok();
        let is_taken = is_marked && self.blocks.try_send(block).is_ok();
        self.has_lost.store(!is_taken, Ordering::Relaxed);
    }
}

impl Feed {
    pub(crate) fn start(rate_hz: f64, link: Arc<Link>, standing: Arc<Standing>) -> (Self, Inlet) {
        let ((blocks, queue), closing) = (mpsc::channel(QUEUED_BLOCKS), CancellationToken::new());
        let teller = Teller {
            reader: Reader::new(rate_hz, standing.clock.now()),
            link,
            standing,
            seq: 0,
        };
        let feed = Self {
            task: tokio::spawn(teller.run(queue, closing.clone())),
            closing: closing.drop_guard(),
        };
        let has_lost = AtomicBool::new(false);
        (feed, Inlet { blocks, has_lost })
    }

    /// Leaves the monitor waiting for no beat.
    pub(crate) async fn shutdown(self) {
        drop(self.closing);
        let _ = self.task.await;
    }
}

struct Teller {
    reader: Reader,
    link: Arc<Link>,
    standing: Arc<Standing>,
    seq: u64,
}

impl Teller {
    async fn run(mut self, mut queue: mpsc::Receiver<Block>, closing: CancellationToken) {
        while let Some(next) = closing
            .run_until_cancelled(timeout(SILENCE, queue.recv()))
            .await
        {
            let now = self.standing.clock.now();
            let findings = match next {
                Ok(Some(Some(millivolts))) => self.reader.push(&millivolts, now),
                Ok(Some(None)) | Err(_) => self.reader.end(Ending::NoSamples, now),
                Ok(None) => break,
            };
            self.tell(findings).await;
        }
        let findings = self.reader.end(Ending::Closed, self.standing.clock.now());
        self.tell(findings).await;
    }

    async fn tell(&mut self, findings: Vec<Finding>) {
        for finding in findings {
            match Envelope::parse(soap(&finding), &self.standing.limits.soap) {
                Ok(envelope) => {
                    self.seq += 1;
                    self.link.tell(Request::Copy(Sighting {
                        envelope: Arc::new(envelope),
                        stamp: Stamp {
                            time: finding.time,
                            location: Some(Arc::clone(&self.standing.origin.service)),
                            seq: Some(self.seq),
                            ..Stamp::default()
                        },
                        is_waived: false,
                        read: None,
                    }));
                }
                Err(error) => {
                    let message = format!("the site's limits refuse an event of the ECG: {error}");
                    self.standing.report(Cause::Overloaded, message);
                }
            }
        }
        // A source that is faster than the monitor waits, and so does not fill the link's queue.
        self.link.flush(SILENCE).await;
    }
}

/// The fields are the detector's own numbers and words, which need no escaping.
fn soap(finding: &Finding) -> String {
    let fields = finding.fields.iter();
    let attributes = Vec::from_iter(fields.map(|(name, value)| format!(r#"{name}="{value}""#)));
    format!(
        r#"<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body><{} xmlns="urn:interlock:ecg" {}/></Body></Envelope>"#,
        finding.name,
        attributes.join(" ")
    )
}
