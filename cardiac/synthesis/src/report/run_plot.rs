//! A run as SVG: a row of marks for each action, and a chart for each variable or clock.

use std::fmt::Write;
use std::ops::Range;

use interlock_svg::{Scale, escaped, opening, text};

use super::ReportError;
use crate::number::Fixed;
use crate::run::{Extent, Fault, play};
use crate::setting::Setting;

const WIDTH: f64 = 1100.0;
const ACROSS: Range<f64> = 170.0..WIDTH - 36.0;
const TOP: f64 = 40.0;
const ACTION_HEIGHT: f64 = 18.0;
const CHART_HEIGHT: f64 = 76.0;
const STYLE: &str = ".grid{stroke:#e4e4e4}.mark{stroke:#2166ac;stroke-width:2}\
.value{fill:none;stroke:#111}.small{font-size:10px;fill:#666}.alarm{fill:#c00}";

enum Row {
    Action(usize, Vec<f64>),
    /// By its place among the model's signals, with the corners of its line.
    Signal(usize, Vec<(f64, f64)>),
}

impl Row {
    fn height(&self) -> f64 {
        match self {
            Self::Action(..) => ACTION_HEIGHT,
            Self::Signal(..) => CHART_HEIGHT,
        }
    }
}

impl Setting<'_> {
    /// `shown` names the rows. If it is empty, they are all actions that occur and all variables.
    pub fn plot(&self, extent: Extent, shown: &[String]) -> Result<String, ReportError> {
        let mut rows = self.rows(shown)?;
        let (end, fault) = self.fill(&mut rows, extent);
        rows.retain(|(_, row)| {
            !shown.is_empty() || !matches!(row, Row::Action(_, dates) if dates.is_empty())
        });
        let bottom = TOP + rows.iter().map(|it| it.1.height()).sum::<f64>();
        let title = format!("{}, with {self}", self.model.name);
        let mut svg = opening((WIDTH, bottom + 48.0), &title, STYLE)
            + &text((16.0, 20.0), "", &escaped(&title));
        let x = Scale::new(0.0..end, ACROSS);
        for date in x.ticks(12.0) {
            let _ = writeln!(
                svg,
                "<path class='grid' d='M{:.1} {TOP}V{bottom}'/>",
                x.place(date)
            );
            svg += &text(
                (x.place(date), bottom + 16.0),
                "middle",
                &format!("{date} ms"),
            );
        }
        let mut top = TOP;
        for (name, row) in &rows {
            let (middle, bottom) = (top + row.height() / 2.0, top + row.height());
            let _ = writeln!(svg, "<path class='grid' d='M16 {bottom}H{}'/>", ACROSS.end);
            svg += &text((16.0, middle + 4.0), "", name);
            svg += &match row {
                Row::Action(_, dates) => {
                    let mut marks = Vec::from_iter(
                        dates
                            .iter()
                            .map(|it| format!("M{:.1} {}v12", x.place(*it), middle - 6.0)),
                    );
                    marks.dedup();
                    format!("<path class='mark' d='{}'/>\n", marks.concat())
                }
                Row::Signal(_, corners) => chart(corners, &x, bottom - 10.0..top + 10.0),
            };
            top = bottom;
        }
        svg.extend(fault.map(|it| text((16.0, bottom + 38.0), "alarm", &escaped(&it.to_string()))));
        Ok(svg + "</svg>\n")
    }

    fn rows(&self, shown: &[String]) -> Result<Vec<(&str, Row)>, ReportError> {
        let (network, signals) = (&self.model.network, &self.model.signals);
        let all = || {
            let actions = network
                .actions
                .iter()
                .enumerate()
                .map(|(index, it)| (&**it, Row::Action(index, Vec::new())));
            let signals = signals
                .iter()
                .enumerate()
                .map(|(index, it)| (&*network.slots[it.0], Row::Signal(index, Vec::new())));
            actions.chain(signals)
        };
        if shown.is_empty() {
            return Ok(all()
                .filter(|it| !matches!(it.1, Row::Signal(index, _) if signals[index].1))
                .collect());
        }
        let named = |name: &String| {
            let unknown = || {
                ReportError::unknown(
                    "action, variable or shared clock",
                    name,
                    all().map(|it| it.0),
                )
            };
            all().find(|it| it.0 == name).ok_or_else(unknown)
        };
        shown.iter().map(named).collect()
    }

    /// Gives the date of the last state.
    fn fill(&self, rows: &mut [(&str, Row)], extent: Extent) -> (f64, Option<Fault>) {
        let (model, mut end) = (self.model, 0.0);
        let played = play(&model.network, &self.values(), extent, |run| {
            let (readings, now) = (
                Vec::from_iter(model.readings(&run.state)),
                Fixed(*run.now()).to_f64(),
            );
            for (_, row) in rows.iter_mut() {
                match row {
                    Row::Action(action, dates) => {
                        dates.extend(run.state.actions.contains(action).then_some(now))
                    }
                    Row::Signal(index, corners) => {
                        let rate = f64::from(model.signals[*index].1);
                        let before = corners.last().map(|it| (now, it.1 + rate * (now - it.0)));
                        corners.extend(
                            before
                                .into_iter()
                                .chain([(now, readings[*index].1.to_f64())]),
                        );
                    }
                }
            }
            end = now;
            Ok(())
        });
        (end, played.err().filter(|it| !self.is_at_rest(it)))
    }
}

fn chart(corners: &[(f64, f64)], x: &Scale, places: Range<f64>) -> String {
    let least = corners
        .iter()
        .map(|it| it.1)
        .reduce(f64::min)
        .unwrap_or(0.0);
    let most = corners
        .iter()
        .map(|it| it.1)
        .reduce(f64::max)
        .unwrap_or(0.0);
    let y = Scale::new(least..most, places);
    let mut points = Vec::from_iter(
        corners
            .iter()
            .map(|it| format!("{:.1},{:.1}", x.place(it.0), y.place(it.1))),
    );
    points.dedup();
    let label = |value: f64| {
        let rounded = (value * 100.0).round() / 100.0 + 0.0;
        text(
            (ACROSS.start - 6.0, y.place(value) + 3.0),
            "end small",
            &rounded.to_string(),
        )
    };
    format!(
        "<polyline class='value' points='{}'/>\n{}{}",
        points.join(" "),
        label(least),
        label(most)
    )
}
