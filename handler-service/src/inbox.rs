//! Where entries arrive: they are logged, passed on, and may call for commands and a reset.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures_util::future::join_all;
use interlock_logic::Action;
use serde::Deserialize;
use tokio::sync::{broadcast, watch};
use tokio_util::sync::CancellationToken;

use crate::clerk::Clerk;
use crate::correction::{Correction, Corrector};
use crate::courier::HttpCourier;
use crate::data_dir::Mark;
use crate::http::{Endpoint, Url};
use crate::logs::Logs;
use crate::outbox::Outbox;
use crate::{Cause, Entry, Epoch, Limits, LogSettings, LogsError, Mask, Spool, lock};

/// Each sender repeats only its latest entry, so a short memory finds the repeats.
const REMEMBERED_IDS: usize = 1024;
const SUBSCRIBER_BACKLOG: usize = 1024;
const BETWEEN_RETRIES: Duration = Duration::from_secs(1);

/// When the site is reset without a person asking for it.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum ResetPolicy {
    #[default]
    Manual,
    AfterHalt,
    Automatic,
}

impl ResetPolicy {
    pub fn resets_after(self, entry: &Entry) -> bool {
        let breaks_a_rule = matches!(
            entry.cause,
            Cause::Message | Cause::Deadline | Cause::Undecided
        );
        let applies = matches!(
            (self, entry.action),
            (Self::Automatic, Some(Action::Block))
                | (Self::Automatic | Self::AfterHalt, Some(Action::Halt))
        );
        // A reset that has failed must not be repeated for the silence that it causes.
        breaks_a_rule && applies && !entry.shadow && !entry.suspended && !entry.overridden
    }
}

/// Gets each entry as it is logged, before the caller of the refused message hears of it.
pub type EntryHook = Box<dyn Fn(&Entry) + Send + Sync>;

#[derive(Default)]
pub struct InboxSettings {
    pub on_entry: Option<EntryHook>,
    pub policy: ResetPolicy,
    pub notify: Vec<Url>,
    pub logs: LogSettings,
    pub limits: Limits,
}

struct Log {
    files: Logs,
    is_retrying: bool,
    recent_ids: VecDeque<String>,
}

pub struct Inbox {
    pub(crate) clerk: Arc<Clerk>,
    pub(crate) corrector: Arc<Corrector>,
    pub(crate) reset_mark: Mark,
    /// The hash of all the site's specs.
    specs: Mutex<Option<Arc<str>>>,
    policy: ResetPolicy,
    mask: Mask,
    this: Weak<Self>,
    log: Mutex<Log>,
    on_entry: Option<EntryHook>,
    outboxes: Vec<Arc<Outbox>>,
    subscribers: broadcast::Sender<Arc<Entry>>,
    /// The latest epoch in which an entry has called for a reset.
    pub(crate) reset_due: watch::Sender<Option<Epoch>>,
}

impl Inbox {
    /// Entries go to each of `notify` until `stop`.
    pub fn open(
        data_dir: &Path,
        policy: ResetPolicy,
        notify: &[Url],
        stop: &CancellationToken,
    ) -> Result<Arc<Self>, LogsError> {
        let settings = InboxSettings {
            policy,
            notify: notify.to_vec(),
            ..InboxSettings::default()
        };
        Self::open_with(data_dir, settings, stop)
    }

    /// As [`Self::open`]. The caller holds the [`crate::DataDir`].
    pub fn open_with(
        data_dir: &Path,
        settings: InboxSettings,
        stop: &CancellationToken,
    ) -> Result<Arc<Self>, LogsError> {
        let files = Logs::open(data_dir, &settings.logs)?;
        let (clerk, capacity) = (Clerk::new("handler"), settings.limits.queued_entries);
        let outbox = |url: &Url| {
            let courier = Arc::new(HttpCourier::from(Endpoint::from(url)));
            Outbox::start(courier, Spool::in_memory(capacity), &clerk, stop)
        };
        let outboxes = settings.notify.iter().map(outbox).collect();
        Ok(Arc::new_cyclic(|inbox: &Weak<Self>| {
            let (this, help) = (inbox.clone(), "1 while a log cannot be written.");
            clerk
                .metrics
                .gauge("interlock_log_failing", help, move |it| {
                    let is_failing = |inbox: Arc<Self>| lock(&inbox.log).files.is_failing();
                    it.add(&[], this.upgrade().is_some_and(is_failing).into());
                });
            Self {
                on_entry: settings.on_entry,
                outboxes,
                corrector: Corrector::new(inbox.clone(), stop),
                clerk,
                reset_mark: Mark(data_dir.join("resetting")),
                specs: Mutex::default(),
                policy: settings.policy,
                mask: settings.logs.mask,
                this: inbox.clone(),
                log: Mutex::new(Log {
                    files,
                    is_retrying: false,
                    recent_ids: VecDeque::new(),
                }),
                subscribers: broadcast::Sender::new(SUBSCRIBER_BACKLOG),
                reset_due: watch::Sender::new(None),
            }
        }))
    }

    /// `hash` goes into each entry that no monitor has given its own.
    pub fn follow_specs(&self, hash: &str, corrections: Vec<Correction>) {
        *lock(&self.specs) = Some(hash.into());
        self.corrector.replace_plans(corrections);
    }

    /// The entry is in the log when this returns.
    pub fn accept(&self, entry: Entry) {
        self.clerk.metrics.count(&entry);
        self.receive(entry);
    }

    /// As [`Self::accept`], from a service that resets do not concern.
    pub fn accept_in_any_epoch(&self, entry: Entry) {
        self.accept(Entry {
            epoch: self.clerk.epoch(),
            ..entry
        });
    }

    /// Logs and audits what a person has done.
    pub fn record(&self, cause: Cause, message: String, by: &str) {
        self.accept(Entry {
            by: Some(by.to_owned()),
            ..self.clerk.entry(cause, message)
        });
    }

    /// As [`Self::accept`], for an entry that another process has counted.
    pub fn receive(&self, mut entry: Entry) {
        entry.spec = entry.spec.or_else(|| lock(&self.specs).clone());
        let may_be_repeated = !entry.id.is_empty();
        let entry = Arc::new(self.clerk.register(entry));
        let mut log = lock(&self.log);
        if may_be_repeated {
            if log.recent_ids.contains(&entry.id) {
                return;
            }
            if log.recent_ids.len() == REMEMBERED_IDS {
                log.recent_ids.pop_front();
            }
            log.recent_ids.push_back(entry.id.clone());
        }
        let news = self.write(&mut log, &entry);
        // The specs that the first start loads are on record, but no reason to call the staff.
        if entry.cause != Cause::SpecLoaded || entry.by.is_some() {
            self.send(&mut log, &entry);
        }
        self.announce(&mut log, news);
        if log.files.is_failing() && !std::mem::replace(&mut log.is_retrying, true) {
            tokio::spawn(retry(self.this.clone()));
        }
        drop(log);
        self.corrector.consider(&entry);
        if self.policy.resets_after(&entry) {
            self.reset_due
                .send_modify(|due| *due = (*due).max(Some(entry.epoch)));
        }
    }

    /// Entries from now on, each once it is in the log.
    pub fn subscribe(&self) -> broadcast::Receiver<Arc<Entry>> {
        self.subscribers.subscribe()
    }

    /// Waits until users' handlers have all entries, and logs what is left after `limit`.
    pub async fn flush(&self, limit: Duration) {
        join_all(self.outboxes.iter().map(|outbox| outbox.flush(limit))).await;
    }

    /// Gives the entries that tell of a failure to write, or of its end.
    #[must_use]
    fn write(&self, log: &mut Log, entry: &Arc<Entry>) -> Vec<Entry> {
        let masked = self.mask.apply(entry);
        let written = masked.as_ref().unwrap_or(entry);
        written.trace();
        let news = log.files.write(written, &self.clerk);
        self.on_entry.iter().for_each(|hook| hook(written));
        // Sending fails only when there is no subscriber.
        let _ = self.subscribers.send(Arc::clone(entry));
        news
    }

    /// An outbox overflows once until it has delivered, so this recurs at most once for each.
    fn send(&self, log: &mut Log, entry: &Arc<Entry>) {
        for outbox in &self.outboxes {
            if let Some(overflow) = outbox.push(Arc::clone(entry)) {
                let overflow = self.clerk.entry(Cause::EntriesLost, overflow);
                self.clerk.metrics.count(&overflow);
                let news = self.write(log, &Arc::new(overflow));
                self.announce(log, news);
            }
        }
    }

    fn announce(&self, log: &mut Log, news: Vec<Entry>) {
        for entry in news.into_iter().map(Arc::new) {
            entry.trace();
            self.clerk.metrics.count(&entry);
            self.on_entry.iter().for_each(|hook| hook(&entry));
            let _ = self.subscribers.send(Arc::clone(&entry));
            self.send(log, &entry);
        }
    }
}

/// Records a gap even if no further entry comes.
async fn retry(inbox: Weak<Inbox>) {
    loop {
        tokio::time::sleep(BETWEEN_RETRIES).await;
        let Some(inbox) = inbox.upgrade() else {
            return;
        };
        let mut log = lock(&inbox.log);
        let news = log.files.mend(&inbox.clerk);
        inbox.announce(&mut log, news);
        log.is_retrying = log.files.is_failing();
        if !log.is_retrying {
            return;
        }
    }
}
