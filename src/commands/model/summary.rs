//! What a synthesis found, and what of that was proved.

use std::collections::BTreeMap;
use std::io::{self, Write};

use interlock_synthesis::{Axis, Effort, Fixed, Model, Setting, Synthesis, Verdict};
use serde::Serialize;

use super::synthesize::{Inner, Outer};

#[derive(Serialize)]
pub(super) struct Summary<'a> {
    radius: Option<Fixed>,
    parameters: Option<&'a Setting<'a>>,
    cost: Option<Fixed>,
    cost_name: Option<&'a str>,
    ball: BTreeMap<&'a str, [Fixed; 2]>,
    /// The search ran to its end.
    proved: bool,
    radius_is_largest: bool,
    cost_is_least: bool,
    property: &'a str,
    path_length: usize,
    /// The date of the last state that was checked at the centre.
    checked_until: Option<Fixed>,
    /// A safe setting whose path ends before the property's window does.
    cut_short: Option<CutShort<'a>>,
    grid: BTreeMap<&'a str, &'a Axis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    counterexample: Option<Counterexample<'a>>,
    inner: Inner,
    outer: Outer,
    #[serde(flatten)]
    effort: Effort,
}

#[derive(Serialize)]
struct Counterexample<'a> {
    parameters: &'a Setting<'a>,
    time: Fixed,
    message: String,
}

#[derive(Serialize)]
struct CutShort<'a> {
    parameters: &'a Setting<'a>,
    time: Fixed,
}

pub(super) fn sentence(verdict: &Verdict) -> String {
    let Verdict { states, date, .. } = verdict;
    match &verdict.fault {
        Some(fault) => fault.to_string(),
        None if verdict.is_cut_short => format!(
            "the property holds on {states} states, which end at time {date}, before its window does"
        ),
        None if verdict.holds => {
            format!("the property holds on {states} states, up to time {date}")
        }
        None => format!("the property fails by state {states}, at time {date}"),
    }
}

impl<'a> Summary<'a> {
    pub(super) fn new(
        model: &'a Model,
        found: &'a Synthesis<'a>,
        inner: Inner,
        outer: Outer,
    ) -> Self {
        let verdict = found.setting.verdict();
        let cost = found
            .cost
            .as_ref()
            .and_then(|it| it.1.as_ref().ok().copied());
        Self {
            radius: found.radius(),
            parameters: found.radius().map(|_| &found.setting),
            cost,
            cost_name: found.cost.as_ref().map(|it| it.0),
            ball: found.ranges().into_iter().collect(),
            proved: found.is_complete,
            radius_is_largest: found.is_radius_largest && found.radius().is_some(),
            cost_is_least: found.is_cost_least && cost.is_some(),
            property: model.property(),
            path_length: found.path_length(),
            checked_until: verdict.as_ref().filter(|it| it.holds).map(|it| it.date),
            cut_short: found.cut_short.as_ref().map(|(parameters, time)| CutShort {
                parameters,
                time: *time,
            }),
            grid: model
                .parameters()
                .iter()
                .map(|it| (&*it.name, it))
                .collect(),
            counterexample: verdict.filter(|it| !it.holds).map(|it| Counterexample {
                parameters: &found.setting,
                time: it.date,
                message: sentence(&it),
            }),
            inner,
            outer,
            effort: found.effort,
        }
    }

    /// `simulation` is the command that shows the counterexample.
    pub(super) fn write(&self, out: &mut impl Write, simulation: &str) -> io::Result<()> {
        let mut row = |name: &str, value: &str| writeln!(out, "{name:<15} {value}");
        if let (Some(radius), Some(centre)) = (self.radius, self.parameters) {
            let ranges = centre.iter().filter_map(|(name, _)| {
                let [least, most] = self.ball.get(name)?;
                Some(format!("{name} {least} to {most}"))
            });
            let mark = |is_proved, what| {
                if is_proved {
                    format!("the {what}")
                } else {
                    format!("not proved the {what}")
                }
            };
            row(
                "radius",
                &format!("{radius} ({})", mark(self.radius_is_largest, "largest")),
            )?;
            row("centre", &centre.to_string())?;
            row("ball", &Vec::from_iter(ranges).join(", "))?;
            if let (Some(name), Some(cost)) = (self.cost_name, self.cost) {
                row(
                    "cost",
                    &format!("{cost} ({name}, {})", mark(self.cost_is_least, "least")),
                )?;
            }
        }
        if let Some(Counterexample {
            parameters,
            message,
            ..
        }) = &self.counterexample
        {
            row("result", "no safe setting")?;
            row("counterexample", &format!("{parameters}: {message}"))?;
            row("see it with", simulation)?;
        }
        row("property", self.property)?;
        let axes = self
            .grid
            .iter()
            .map(|(name, it)| format!("{name} {} to {} by {}", it.least, it.most, it.step));
        row("grid", &Vec::from_iter(axes).join(", "))?;
        let reached = self
            .checked_until
            .map(|it| format!("; the centre's was checked to time {it}"));
        row(
            "path",
            &format!(
                "up to {} states{}",
                self.path_length,
                reached.unwrap_or_default()
            ),
        )?;
        if let Some(CutShort { parameters, time }) = &self.cut_short {
            row(
                "WARNING",
                &format!(
                    "the path ends inside the property's window, at time {time} with {parameters}; raise `path_length`"
                ),
            )?;
        }
        let Effort {
            runs,
            queries,
            spurious,
        } = self.effort;
        row(
            "method",
            &match self.inner {
                Inner::Simulation => format!("simulation, {runs} runs"),
                Inner::Z3 => {
                    format!("Z3, {queries} queries, {runs} replays, {spurious} of them spurious")
                }
            },
        )?;
        writeln!(
            out,
            "\n{}",
            match (self.proved, self.radius) {
                (false, _) =>
                    "Not proved: the time limit ended the search. The ball is safe, but a better one may exist.",
                (true, Some(_)) =>
                    "Proved for each allowed setting of the grid in the ball, on that path. Nothing is proved\nbetween the grid's points or after the path's end.",
                (true, None) => "Proved for each allowed setting of the grid, on that path.",
            }
        )
    }
}
