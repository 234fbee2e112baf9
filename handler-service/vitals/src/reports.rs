//! Runs the policies over a period's readings, and keeps what they say.

use std::ops::Range;

use interlock_handler_service::lock;
use interlock_logic::{Cause, Violation};
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::chart::Chart;
use crate::instants::{self, Follower};
use crate::patients::Patient;
use crate::policies::Policy;
use crate::{Outcome, PatientName, Vitals, VitalsError, stamp_of};

/// Of each policy. Further ones are counted.
const MOST_LISTED: u64 = 500;
/// Of one patient.
const MOST_REPORTS: i64 = 10_000;
const PAGE: usize = 50;

/// From `from` until just before `to`. Either may be left open.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Period {
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
}

impl Period {
    pub(crate) fn micros(&self) -> Outcome<Range<i64>> {
        let times = self.from.map_or(i64::MIN, Timestamp::as_microsecond)
            ..self.to.map_or(i64::MAX, Timestamp::as_microsecond);
        (!times.is_empty())
            .then_some(times)
            .ok_or(VitalsError::Invalid(
                "the period must begin before it ends".to_owned(),
            ))
    }
}

/// What one policy has found.
#[derive(Clone, Default)]
struct Tally {
    violations: u64,
    is_undecided: bool,
}

impl Vitals {
    /// The policies begin afresh with the period.
    pub fn make_report(
        &self,
        name: &PatientName,
        period: &Period,
        by: &str,
        now: Timestamp,
    ) -> Outcome<Value> {
        let (patient, times, mut summary, details) = {
            let mut store = lock(&self.reader);
            let snapshot = store.transaction()?;
            let (patient, asked) = (Patient::named(name, &snapshot)?, period.micros()?);
            let edge = |which: &str| {
                let query = format!(
                    "SELECT {which}(time) FROM readings WHERE patient = ? AND time >= ? AND time < ?"
                );
                snapshot.query_row(&query, [patient.id, asked.start, asked.end], |it| {
                    it.get::<_, Option<i64>>(0)
                })
            };
            let fallback = period.from.or(period.to).unwrap_or(now).as_microsecond();
            let covered = edge("min")?.unwrap_or(fallback)..edge("max")?.unwrap_or(fallback) + 1;
            let (summary, details) = self.judge(
                &snapshot,
                &patient,
                covered.start.max(asked.start)..covered.end.min(asked.end),
            )?;
            (
                patient.id,
                period.from.map_or(covered.start, |_| asked.start)
                    ..period.to.map_or(covered.end, |_| asked.end),
                summary,
                details,
            )
        };
        let head = [
            ("patient", json!(name)),
            ("from", json!(stamp_of(times.start))),
            ("to", json!(stamp_of(times.end))),
            ("made_at", json!(now)),
            ("made_by", json!(by)),
        ];
        head.into_iter()
            .for_each(|(key, value)| summary[key] = value);
        let store = lock(&self.writer);
        // The patient may have been erased meanwhile.
        Patient::named(name, &store)?;
        if store.query_row(
            "SELECT count(*) FROM reports WHERE patient = ?",
            [patient],
            |it| it.get::<_, i64>(0),
        )? >= MOST_REPORTS
        {
            return Err(VitalsError::Conflict(format!(
                "patient `{name}` has {MOST_REPORTS} reports, which is the limit"
            )));
        }
        let values = params![
            patient,
            now.as_microsecond(),
            times.start,
            times.end,
            summary.to_string(),
            details.to_string()
        ];
        store.execute(
            "INSERT INTO reports VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            values,
        )?;
        Ok(joined(store.last_insert_rowid(), summary, details))
    }

    fn judge(
        &self,
        store: &Connection,
        patient: &Patient,
        times: Range<i64>,
    ) -> Outcome<(Value, Value)> {
        let (signals, policies) = (self.kit.signals(), self.policies_of(&patient.name));
        let rules = Vec::from_iter(policies.iter().filter_map(|it| it.rule.clone().ok()));
        let mut follower = Follower::new(self.kit.enforcer(&rules), signals, &patient.name);
        let (mut chart, mut tallies, mut listed) = (
            Chart::new(signals, &patient.name, &times),
            vec![Tally::default(); policies.len()],
            Vec::new(),
        );
        let unread = instants::each(store, signals, patient.id, times, |time, instant| {
            chart.add(time, instant);
            for found in follower.step(time, instant) {
                let own = policies
                    .iter()
                    .zip(&mut tallies)
                    .find(|it| Some(&it.0.name) == found.rule.as_ref());
                match own {
                    Some((_, tally)) if found.cause == Cause::Undecided => {
                        tally.is_undecided = true
                    }
                    Some((_, tally)) => {
                        tally.violations += 1;
                        listed.extend(
                            (tally.violations <= MOST_LISTED).then(|| describe(&found, time)),
                        );
                    }
                    None => {}
                }
            }
            Ok(())
        })?;
        let verdicts = Vec::from_iter(
            policies
                .iter()
                .zip(&tallies)
                .map(|(policy, tally)| verdict(policy, tally, &chart)),
        );
        let overall = match ["unsafe", "unchecked"].map(|it| verdicts.contains(&it)) {
            [true, _] => "unsafe",
            _ if !verdicts.contains(&"safe") => "unchecked",
            [_, true] => "partly_checked",
            _ if unread > 0 => "partly_checked",
            _ => "safe",
        };
        let used = policies
            .iter()
            .zip(&tallies)
            .zip(verdicts)
            .map(|((policy, tally), verdict)| {
                let mut used = policy.for_patients();
                (used["verdict"], used["violations"]) = (json!(verdict), json!(tally.violations));
                used
            });
        let total: u64 = tallies.iter().map(|it| it.violations).sum();
        let summary = json!({"verdict": overall, "violations": total, "readings": chart.total(), "unread": unread});
        Ok((
            summary,
            json!({"policies": Value::from_iter(used), "findings": listed, "series": chart.finish()}),
        ))
    }

    pub fn report(&self, name: &PatientName, id: i64) -> Outcome<Value> {
        let store = lock(&self.writer);
        let query = "SELECT summary, details FROM reports WHERE patient = ? AND id = ?";
        let found: Option<(String, String)> = store
            .query_row(query, [Patient::named(name, &store)?.id, id], |it| {
                it.try_into()
            })
            .optional()?;
        let (summary, details) = found.ok_or(VitalsError::Unknown("such report".to_owned()))?;
        Ok(joined(
            id,
            serde_json::from_str(&summary)?,
            serde_json::from_str(&details)?,
        ))
    }

    /// Those that were made in the period or cover a part of it, newest first.
    pub fn reports(
        &self,
        name: &PatientName,
        period: &Period,
        before: Option<i64>,
    ) -> Outcome<Value> {
        let store = lock(&self.writer);
        let (patient, times) = (Patient::named(name, &store)?, period.micros()?);
        let mut query = store.prepare_cached(
            "SELECT id, summary FROM reports WHERE patient = ?1 AND id < ?2
             AND ((made_at >= ?3 AND made_at < ?4) OR (ended > ?3 AND began < ?4)) ORDER BY id DESC LIMIT ?5",
        )?;
        let rows = query.query_map(
            [
                patient.id,
                before.unwrap_or(i64::MAX),
                times.start,
                times.end,
                PAGE as i64 + 1,
            ],
            |it| it.try_into(),
        )?;
        let rows = rows.collect::<Result<Vec<(i64, String)>, _>>()?;
        let items = rows
            .iter()
            .take(PAGE)
            .map(|(id, summary)| Ok(joined(*id, serde_json::from_str(summary)?, json!({}))));
        Ok(
            json!({"items": items.collect::<Outcome<Vec<_>>>()?, "next": rows.get(PAGE).map(|_| rows[PAGE - 1].0)}),
        )
    }
}

/// A policy that has had no reading of a signal that it names has shown nothing to be safe.
fn verdict(policy: &Policy, tally: &Tally, chart: &Chart<'_>) -> &'static str {
    let named = policy
        .rule
        .as_ref()
        .ok()
        .and_then(|it| it.watch()?.policy())
        .map(|it| it.named());
    match named {
        _ if tally.violations > 0 => "unsafe",
        Some(named)
            if !tally.is_undecided
                && chart.total() > 0
                && named.iter().all(|it| chart.count(*it) > 0) =>
        {
            "safe"
        }
        _ => "unchecked",
    }
}

fn describe(found: &Violation, time: i64) -> Value {
    let since = found.because.first().map_or(time, |it| it.0 as i64);
    let signal = found
        .compared
        .iter()
        .map(|it| &it.term)
        .find(|it| *it != "TIME" && !it.contains('.'));
    json!({"policy": found.rule, "time": stamp_of(time), "since": stamp_of(since), "signal": signal, "explanation": found.explanation})
}

fn joined(id: i64, mut summary: Value, details: Value) -> Value {
    if let (Some(whole), Value::Object(more)) = (summary.as_object_mut(), details) {
        whole.extend(more);
        whole.insert("id".to_owned(), id.into());
    }
    summary
}
