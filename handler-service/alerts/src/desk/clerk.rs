//! One round of the desk's work: read the spool, review the board, store, and hand out alerts.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use interlock_handler_service::{Cause, Clock, Entry, Epoch, lock};
use jiff::Timestamp;
use tokio::sync::watch;

use super::{Intake, Settings, View};
use crate::alert::{About, Alert, Event};
use crate::board::Board;
use crate::courier::Courier;
use crate::database::DatabaseError;
use crate::incident::id_for;
use crate::store::{Saved, Store, Unsaved};
use crate::triage::{self, Survey};
use crate::{Places, Retention, timestamp};

const BATCH: usize = 512;
const BETWEEN_RETRIES: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Progress {
    pub(super) entries: usize,
    pub(super) is_pruning: bool,
}

pub(super) struct Clerk {
    pub(super) board: Board,
    pub(super) store: Option<Store>,
    /// Why the store has failed, and when that was last tried.
    pub(super) failure: Option<(String, Instant)>,
    pub(super) unsaved: Unsaved,
    pub(super) couriers: Arc<[Arc<Courier>]>,
    pub(super) retention: Retention,
    pub(super) prune_at: Instant,
    /// Since when each part has not answered.
    pub(super) silent: HashMap<String, Instant>,
    pub(super) clock: Clock,
    pub(super) epoch: Epoch,
    path: PathBuf,
    sync: bool,
    capacity: usize,
    places: Places,
    intake: Arc<Mutex<Intake>>,
    view: watch::Sender<View>,
    /// For the couriers, by their places in the list, once the store has had its chance.
    to_send: Vec<(usize, Arc<Alert>)>,
}

impl Clerk {
    pub(super) fn open(
        path: &Path,
        settings: &Settings,
        intake: &Arc<Mutex<Intake>>,
        couriers: &Arc<[Arc<Courier>]>,
        view: &watch::Sender<View>,
    ) -> Result<Self, DatabaseError> {
        let places = settings.sender.places.clone();
        let mut clerk = Self {
            board: Board::new(
                places.clone(),
                Arc::clone(&settings.formula_of),
                settings.escalate_after,
            ),
            store: None,
            failure: None,
            unsaved: Unsaved::default(),
            couriers: Arc::clone(couriers),
            retention: settings.retention,
            prune_at: Instant::now(),
            silent: HashMap::new(),
            clock: Clock::start(),
            epoch: Epoch::FIRST,
            path: path.to_owned(),
            sync: settings.sync,
            capacity: settings.capacity,
            places,
            intake: Arc::clone(intake),
            view: view.clone(),
            to_send: Vec::new(),
        };
        match clerk.open_store() {
            Err(newer @ DatabaseError::Newer { .. }) => return Err(newer),
            Err(failure) => clerk.fail(&failure),
            Ok(()) => {}
        }
        clerk.show();
        Ok(clerk)
    }

    pub(super) fn now(&self) -> Timestamp {
        timestamp(self.clock.now())
    }

    pub(super) fn step(&mut self) -> Progress {
        let (entries, missed) = {
            let mut intake = lock(&self.intake);
            (
                intake.spool.take(BATCH).to_vec(),
                std::mem::take(&mut intake.missed),
            )
        };
        let unsaved = self.unsaved.records.iter().filter(|_| !entries.is_empty());
        let mut known = HashSet::<String>::from_iter(unsaved.map(|it| it.1.id.clone()));
        for entry in &entries {
            // A part sends an entry again if it has missed the handler's answer.
            let is_stored = |it: &Store| it.has_record(&entry.id).unwrap_or(false);
            if known.insert(entry.id.clone()) && !self.store.as_ref().is_some_and(is_stored) {
                self.note(entry);
            }
        }
        let status = self.view.borrow().status.clone();
        self.notice_faults(status.as_deref(), missed);
        let channels = self.couriers.iter().map(|it| it.status());
        let survey = Survey {
            status: status.as_deref(),
            channels: &Vec::from_iter(channels.map(|it| (it.name, it.works))),
            is_store_failing: self.failure.is_some(),
        };
        self.board.review(survey, self.now());
        self.conclude();
        Progress {
            entries: entries.len(),
            is_pruning: self.prune(),
        }
    }

    pub(super) fn acknowledge(&mut self, id: &str, by: &str) -> bool {
        let is_done = self.board.acknowledge(id, by, self.now());
        self.conclude();
        is_done
    }

    pub(super) fn note(&mut self, entry: &Arc<Entry>) {
        let now = self.now();
        if triage::is_audited(entry) {
            // It is told apart from the incident that the same entry may open.
            let (id, at) = (
                format!("{}-0", id_for(entry)),
                timestamp(entry.time).min(now),
            );
            self.board.alerts.push(Alert {
                id,
                at,
                about: About::Audit(Arc::clone(entry)),
            });
        }
        // Past the bound a record is only counted. The store's failure is an incident already.
        if let Some(incident) = self.board.note(entry, now)
            && self.unsaved.records.len() < self.capacity.max(2 * BATCH)
        {
            self.unsaved.records.push((incident, Arc::clone(entry)));
        }
    }

    pub(super) fn fail(&mut self, why: &dyn ToString) {
        self.failure = Some((why.to_string(), Instant::now()));
    }

    fn conclude(&mut self) {
        for alert in std::mem::take(&mut self.board.alerts) {
            (0..self.couriers.len()).for_each(|at| self.route(at, &alert));
        }
        let has_changed = !self.board.changed.is_empty();
        if self
            .failure
            .as_ref()
            .is_none_or(|it| it.1.elapsed() >= BETWEEN_RETRIES)
        {
            match self.save() {
                Ok(()) => self.failure = None,
                Err(failure) => self.fail(&failure),
            }
        }
        let mut intake = lock(&self.intake);
        // The spool's memory is bounded too, and a disk that fails the store seldom keeps the spool.
        if self.failure.is_none() || intake.spool.unconfirmed() > self.capacity.saturating_mul(4) {
            intake.spool.confirm();
        }
        drop(intake);
        if has_changed {
            self.show();
        }
        for (at, alert) in self.to_send.drain(..) {
            self.couriers[at].push(alert);
        }
    }

    fn route(&mut self, at: usize, alert: &Alert) {
        let channel = &self.couriers[at].channel;
        if let Some(alert) = channel.route(alert, &self.places).map(Arc::new) {
            self.unsaved
                .queued
                .push((channel.name.clone(), Arc::clone(&alert)));
            self.to_send.push((at, alert));
        }
    }

    fn show(&self) {
        let open = self
            .board
            .open
            .iter()
            .map(|it| Arc::clone(&it.incident))
            .collect();
        self.view
            .send_modify(|view| (view.version, view.open) = (view.version + 1, open));
    }

    fn save(&mut self) -> Result<(), DatabaseError> {
        if self.store.is_none() {
            self.open_store()?;
            self.show();
        }
        let is_due = !self.unsaved.is_empty() || !self.board.changed.is_empty();
        if let Some(store) = self.store.as_mut().filter(|_| is_due) {
            let saved = store.save(self.board.changed.values(), &self.unsaved);
            saved.map_err(|it| DatabaseError::unusable(&self.path, &it))?;
            self.board.changed.clear();
            self.unsaved = Unsaved::default();
        }
        Ok(())
    }

    fn open_store(&mut self) -> Result<(), DatabaseError> {
        let store = Store::open(&self.path, self.sync)?;
        let saved = store
            .load()
            .map_err(|it| DatabaseError::unusable(&self.path, &it))?;
        self.store = Some(store);
        self.go_on_from(saved);
        Ok(())
    }

    fn go_on_from(
        &mut self,
        Saved {
            mut open,
            outbox,
            channels,
        }: Saved,
    ) {
        let names = Vec::from_iter(self.couriers.iter().map(|it| it.channel.name.clone()));
        let new = Vec::from_iter((0..names.len()).filter(|it| !channels.contains(&names[*it])));
        let (mut adopted, mut lost) = (HashSet::new(), 0);
        for (name, alert) in outbox {
            match names.iter().position(|it| *it == name) {
                Some(at) => self.to_send.push((at, Arc::new(alert))),
                None if new.is_empty() => lost += 1,
                // A corrected URL is a new channel, and the old one's alerts are still owed.
                None if adopted.insert(alert.id.clone()) => {
                    new.iter().for_each(|at| self.route(*at, &alert))
                }
                None => {}
            }
        }
        // With a store that opens late, the spool has given some of them again.
        open.retain(|it| !self.board.changed.contains_key(&it.incident.id));
        // A channel that is new, or renamed, hears of what is still open.
        for at in new {
            for case in open
                .iter()
                .filter(|it| !adopted.contains(&format!("{}-1", it.incident.id)))
            {
                let (incident, is_first) = (Arc::clone(&case.incident), true);
                let (id, now) = (format!("{}-1", incident.id), self.now());
                let about = About::Incident {
                    event: Event::Opened,
                    is_first,
                    incident,
                };
                self.route(at, &Alert { id, at: now, about });
            }
        }
        self.board.open.splice(..0, open);
        self.unsaved.channels = Some(names);
        if lost > 0 {
            let message = format!("{lost} alerts are dropped, since their channels are gone");
            self.raise(Cause::AlertLost, super::upkeep::HANDLER, message);
        }
    }
}
