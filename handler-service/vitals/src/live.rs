//! Live monitoring. Each batch takes each policy on from its last checkpoint before the batch's
//! earliest reading, so a late one is judged in its place.

use std::collections::{BTreeMap, BTreeSet};

use interlock_handler_service::{Entry, Epoch, Origin, StatedFact, VITALS_SERVICE, Witness, lock};
use interlock_logic::{MessageId, Translation, Value, Violation};
use rusqlite::{Connection, OptionalExtension, params};

use crate::instants::{self, Follower};
use crate::patients::Patient;
use crate::policies::Policy;
use crate::{Outcome, Vitals, time_of};

/// What a policy with no checkpoint reads of the time before a batch, in microseconds.
const RUN_UP: i64 = 24 * 3_600_000_000;
/// Instants between the checkpoints that are kept for late readings.
const KEPT_EVERY: i64 = 1000;
/// Of one policy in one batch. The handler folds them into one incident anyway.
const MOST_RAISED: usize = 20;

pub(crate) fn origin() -> Origin {
    Origin {
        service: VITALS_SERVICE.into(),
        shadow: false,
    }
}

impl Vitals {
    /// `news` has the times of the readings that are new.
    pub(crate) fn follow(
        &self,
        store: &Connection,
        patient: &Patient,
        news: &BTreeSet<i64>,
    ) -> Outcome<()> {
        let Some((&earliest, &latest)) = news.first().zip(news.last()) else {
            return Ok(());
        };
        store.execute(
            "DELETE FROM checkpoints WHERE patient = ? AND time >= ?",
            [patient.id, earliest],
        )?;
        let mark = "UPDATE patients SET unwatched_until = max(unwatched_until, ?) WHERE id = ? RETURNING unwatched_until";
        let unwatched: i64 = store.query_row(
            mark,
            [if patient.monitoring { 0 } else { latest }, patient.id],
            |it| it.get(0),
        )?;
        let is_due = |time: i64| time >= earliest && (time > unwatched || news.contains(&time));
        let policies = self.policies_of(&patient.name);
        (policies.iter().filter(|_| patient.monitoring))
            .try_for_each(|it| self.follow_policy(store, patient, it, (earliest, &is_due)))
    }

    /// `is_due` says whether a violation at some time may be raised.
    fn follow_policy(
        &self,
        store: &Connection,
        patient: &Patient,
        policy: &Policy,
        (earliest, is_due): (i64, &dyn Fn(i64) -> bool),
    ) -> Outcome<()> {
        let Ok(rule) = &policy.rule else {
            return Ok(());
        };
        let (name, signals) = (&policy.name, self.kit.signals());
        let mut follower = Follower::new(
            self.kit.enforcer(std::slice::from_ref(rule)),
            signals,
            &patient.name,
        );
        let mut query = store.prepare_cached("SELECT time, since_kept, state FROM checkpoints WHERE patient = ? AND policy = ? ORDER BY time DESC")?;
        let found = query.query_row(params![patient.id, name], |it| {
            Ok((
                it.get::<_, i64>(0)?,
                it.get::<_, i64>(1)?,
                it.get::<_, Vec<u8>>(2)?,
            ))
        });
        let usable = found.optional()?.filter(|it| {
            follower
                .enforcer
                .restore(name, &it.2, &Translation::default())
                .is_ok()
        });
        let (mut last, mut since_kept) = usable.map_or((earliest - RUN_UP, 0), |it| (it.0, it.1));
        store.execute(
            "DELETE FROM checkpoints WHERE patient = ? AND policy = ? AND since_kept > 0",
            params![patient.id, name],
        )?;
        let mut insert =
            store.prepare_cached("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?, ?, ?)")?;
        let mut save = |follower: &Follower<'_>, time: i64, since_kept: i64| {
            let mut states = follower.enforcer.save();
            states.try_for_each(|(_, state)| {
                insert
                    .execute(params![patient.id, name, time, since_kept, state])
                    .map(drop)
            })
        };
        let mut raised = 0;
        instants::each(
            store,
            signals,
            patient.id,
            last + 1..i64::MAX,
            |time, instant| {
                for violation in follower
                    .step(time, instant)
                    .into_iter()
                    .filter(|_| is_due(time))
                {
                    raised += self.note_finding(
                        store,
                        patient,
                        (name, time),
                        violation,
                        raised < MOST_RAISED,
                    )?;
                }
                (last, since_kept) = (time, (since_kept + 1) % KEPT_EVERY);
                if since_kept == 0 {
                    save(&follower, time, 0)?;
                }
                Ok(())
            },
        )?;
        Ok(save(&follower, last, since_kept)?)
    }

    /// Gives 1 if it is new.
    fn note_finding(
        &self,
        store: &Connection,
        patient: &Patient,
        (policy, time): (&str, i64),
        violation: Violation,
        is_raised: bool,
    ) -> Outcome<usize> {
        let explanation = violation.explanation.clone();
        let entry = is_raised
            .then(|| self.entry(store, patient, violation))
            .transpose()?;
        let entry = entry.map(|it| {
            serde_json::to_string(&Entry {
                id: format!("vitals-{}-{policy}-{time}", patient.id),
                ..it
            })
        });
        let mut insert =
            store.prepare_cached("INSERT OR IGNORE INTO findings VALUES (?, ?, ?, ?, ?)")?;
        Ok(insert.execute(params![
            patient.id,
            policy,
            time,
            explanation,
            entry.transpose()?
        ])?)
    }

    fn entry(&self, store: &Connection, patient: &Patient, violation: Violation) -> Outcome<Entry> {
        // Incidents fold by it. It has no name, so that a site can mask names in its logs.
        let location = Some(format!("patient-{}", patient.id).into());
        let (signals, mut because) = (self.kit.signals(), Vec::new());
        for &MessageId(time) in &violation.because {
            instants::each(
                store,
                signals,
                patient.id,
                time as i64..time as i64 + 1,
                |time, instant| {
                    let facts = instant.measures().map(|(signal, measure)| {
                        let value = measure
                            .number(0)
                            .filter(|_| measure.number(1).is_none())
                            .cloned();
                        let value =
                            value.map_or_else(|| Value::from(&*measure.to_string()), Value::Number);
                        StatedFact {
                            event: signals.all()[signal].name.clone(),
                            fields: BTreeMap::from([("value".to_owned(), value)]),
                        }
                    });
                    because.push(Witness {
                        location: location.clone(),
                        seq: None,
                        time: time_of(time),
                        facts: facts.collect(),
                    });
                    Ok(())
                },
            )?;
        }
        Ok(Entry {
            location,
            because,
            message: format!("Patient {}: {}", patient.name, violation.explanation),
            bindings: BTreeMap::from([("patient".to_owned(), Value::from(patient.name.as_str()))]),
            ..origin().violation(violation, Epoch::FIRST)
        })
    }

    /// Hands on those that the handler lacks. A crash in between repeats one, with the same id.
    pub(crate) fn raise_findings(&self) {
        let (Some(raise), store) = (self.raise.get(), lock(&self.writer)) else {
            return;
        };
        let attempt = || -> Outcome<()> {
            let mut query = store.prepare_cached(
                "SELECT entry FROM findings WHERE entry IS NOT NULL ORDER BY time",
            )?;
            let owed = query
                .query_map([], |it| it.get::<_, String>(0))?
                .collect::<Result<Vec<_>, _>>()?;
            if !owed.is_empty() {
                owed.iter()
                    .filter_map(|it| serde_json::from_str(it).ok())
                    .for_each(raise);
                store.execute(
                    "UPDATE findings SET entry = NULL WHERE entry IS NOT NULL",
                    [],
                )?;
            }
            Ok(())
        };
        if let Err(error) = attempt() {
            tracing::error!(
                "violations wait in {} for the next upload: {error}",
                self.path.display()
            );
        }
    }
}
