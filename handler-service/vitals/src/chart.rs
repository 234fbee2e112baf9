//! A report's readings, thinned for drawing. Each point keeps its stretch's extremes, so no peak is lost.

use std::collections::BTreeSet;
use std::ops::Range;

use interlock_logic::{Number, Value as Exact};
use interlock_spec::{Instant, Signal, Signals};
use serde_json::{Value, json};

use crate::{PatientName, stamp_of};

const MOST_POINTS: i64 = 400;

pub(crate) struct Chart<'a> {
    signals: &'a Signals,
    patient: &'a PatientName,
    start: i64,
    /// The microseconds that one point stands for.
    width: i64,
    /// By signal.
    series: Vec<Vec<Point>>,
}

#[derive(Clone, Default)]
struct Point {
    time: i64,
    count: u64,
    /// The least and the greatest value, and the same for the diastolic one.
    extremes: [Option<[Number; 2]>; 2],
    levels: BTreeSet<&'static str>,
}

/// With the bands that hold for this patient.
pub(crate) fn describe(signal: &Signal, patient: &PatientName) -> Value {
    let bands = signal.bands(Some(patient.as_str()));
    json!({"signal": signal.name, "called": signal.spoken, "unit": signal.unit, "bands": bands})
}

impl<'a> Chart<'a> {
    pub(crate) fn new(signals: &'a Signals, patient: &'a PatientName, times: &Range<i64>) -> Self {
        let width = times.end.saturating_sub(times.start).max(0) / MOST_POINTS + 1;
        Self {
            signals,
            patient,
            start: times.start,
            width,
            series: vec![Vec::new(); signals.all().len()],
        }
    }

    pub(crate) fn add(&mut self, time: i64, instant: &Instant) {
        let stretch = |time: i64| (time - self.start) / self.width;
        for (signal, measure) in instant.measures() {
            let points = &mut self.series[signal];
            let point = match points.last_mut() {
                Some(last) if stretch(last.time) == stretch(time) => last,
                _ => points.push_mut(Point {
                    time,
                    ..Point::default()
                }),
            };
            point.count += 1;
            let levels = self.signals.all()[signal]
                .bands(Some(self.patient.as_str()))
                .levels(measure);
            point.levels.extend(
                levels
                    .iter()
                    .flat_map(|it| [Some(it.0), it.1])
                    .flatten()
                    .map(|it| it.name()),
            );
            for (extremes, number) in point
                .extremes
                .iter_mut()
                .enumerate()
                .filter_map(|it| Some((it.1, measure.number(it.0)?)))
            {
                let [least, greatest] = extremes.take().unwrap_or([number.clone(), number.clone()]);
                *extremes = Some([least.min(number.clone()), greatest.max(number.clone())]);
            }
        }
    }

    pub(crate) fn count(&self, signal: usize) -> u64 {
        self.series[signal].iter().map(|it| it.count).sum()
    }

    pub(crate) fn total(&self) -> u64 {
        (0..self.series.len()).map(|it| self.count(it)).sum()
    }

    pub(crate) fn finish(&self) -> Value {
        let point = |it: &Point| {
            let [value, diastolic] = it
                .extremes
                .clone()
                .map(|it| it.map(|it| it.map(Exact::Number)));
            json!({"time": stamp_of(it.time), "value": value, "diastolic": diastolic, "levels": it.levels})
        };
        let all = self
            .signals
            .all()
            .iter()
            .zip(&self.series)
            .enumerate()
            .filter(|it| !it.1.1.is_empty());
        Value::from_iter(all.map(|(index, (signal, points))| {
            let mut series = describe(signal, self.patient);
            (series["count"], series["points"]) =
                (json!(self.count(index)), points.iter().map(point).collect());
            series
        }))
    }
}
