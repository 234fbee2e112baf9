//! Gives a patient's stored readings back, an instant at a time, and takes them through rules.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use interlock_logic::{Enforcer, Message, MessageId, Passage, Violation};
use interlock_spec::{Instant, Signals};
use rusqlite::Connection;

use crate::{Outcome, PatientName, time_of};

/// Gives the number of readings that the site's signals no longer cover.
pub(crate) fn each(
    store: &Connection,
    signals: &Signals,
    patient: i64,
    times: Range<i64>,
    mut visit: impl FnMut(i64, &mut Instant) -> Outcome<()>,
) -> Outcome<u64> {
    let mut query = store.prepare_cached(
        "SELECT time, signal, value, unit FROM readings WHERE patient = ? AND time >= ? AND time < ? ORDER BY time, signal, value, unit",
    )?;
    let mut rows = query.query([patient, times.start, times.end])?;
    let (mut instant, mut open, mut unread, mut channels) =
        (Instant::default(), None, 0, HashMap::new());
    while let Some(row) = rows.next()? {
        let time: i64 = row.get(0)?;
        if let Some(last) = open.replace(time).filter(|it| *it != time) {
            visit(last, &mut instant)?;
            instant.clear();
        }
        let [name, value, unit] = [1, 2, 3].map(|it| {
            row.get_ref(it)
                .ok()
                .and_then(|it| it.as_str().ok())
                .unwrap_or_default()
        });
        let channel = match channels.get(name) {
            Some(known) => *known,
            None => *channels
                .entry(name.to_owned())
                .or_insert(signals.find(name)),
        };
        let measure = |it: interlock_spec::Channel| {
            signals.all()[it.signal]
                .measure(it, value, Some(unit).filter(|it| !it.is_empty()))
                .ok()
        };
        match channel.and_then(|it| Some((it, measure(it)?))) {
            Some((channel, measure)) => instant.add(channel, measure),
            None => unread += 1,
        }
    }
    open.into_iter()
        .try_for_each(|last| visit(last, &mut instant))?;
    Ok(unread)
}

/// Rules as they follow one patient. A message's id is its time, in microseconds.
pub(crate) struct Follower<'a> {
    pub(crate) enforcer: Enforcer,
    signals: &'a Signals,
    patient: Arc<str>,
    message: Message,
}

impl<'a> Follower<'a> {
    pub(crate) fn new(enforcer: Enforcer, signals: &'a Signals, patient: &PatientName) -> Self {
        Self {
            enforcer,
            signals,
            patient: patient.as_str().into(),
            message: Message::default(),
        }
    }

    pub(crate) fn step(&mut self, time: i64, instant: &mut Instant) -> Vec<Violation> {
        instant.finish(
            self.signals,
            Some(&self.patient),
            &mut self.message.facts,
            0,
        );
        self.message.stamp.time = time_of(time);
        let step = self.enforcer.propose(
            MessageId(time.unsigned_abs()),
            &self.message,
            Passage::Assured,
        );
        self.enforcer.commit(step, &self.message)
    }
}
