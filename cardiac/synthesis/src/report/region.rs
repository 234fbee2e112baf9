//! The safe and the unsafe settings on a plane through the chosen one, as SVG.

use std::fmt::Write;

use interlock_svg::{Scale, escaped, opening, text};
use rayon::prelude::*;

use super::ReportError;
use crate::grid::{Axis, Point, Region};
use crate::judge::Class;
use crate::model::Model;
use crate::number::Fixed;
use crate::search::Synthesis;

/// A longer axis is sampled.
const MAX_CELLS: i64 = 200;
const LEFT: f64 = 80.0;
const TOP: f64 = 60.0;
const SIDE: f64 = 560.0;
const STYLE: &str = ".Safe{fill:#e3f1e0}.Unsafe{fill:#e08a7e}.Excluded{fill:#cfcfcf}\
g{shape-rendering:crispEdges}.frame{fill:none;stroke:#555}.ball{fill:#2166ac;fill-opacity:.15;stroke:#2166ac;\
stroke-width:2}.centre{fill:#2166ac}.cross{stroke:#7a0c00;stroke-width:1.3}";

/// An axis of the drawing. With one parameter, the second has no axis of the grid.
struct Side<'a> {
    axis: Option<(usize, &'a Axis)>,
    scale: Scale,
    stride: i64,
}

impl<'a> Side<'a> {
    fn new(axis: Option<(usize, &'a Axis)>, places: std::ops::Range<f64>) -> Self {
        let last = axis.map_or(0, |it| it.1.last());
        Self {
            axis,
            scale: Scale::new(-0.5..last as f64 + 0.5, places),
            stride: last / MAX_CELLS + 1,
        }
    }

    /// The first and the last position of each.
    fn cells(&self) -> Vec<(i64, i64)> {
        let last = self.axis.map_or(0, |it| it.1.last());
        (0..=last / self.stride)
            .map(|it| (it * self.stride, last.min((it + 1) * self.stride - 1)))
            .collect()
    }

    fn ends(&self, region: &Region) -> (i64, i64) {
        self.axis.map_or((0, 0), |it| region.0[it.0])
    }

    fn set(&self, point: &mut Point, position: i64) {
        self.axis.into_iter().for_each(|it| point[it.0] = position);
    }

    fn labels(&self) -> Vec<(f64, String)> {
        let Some((_, axis)) = self.axis else {
            return Vec::new();
        };
        let (least, step) = (axis.least.to_f64(), axis.step.to_f64());
        let ticks = Scale::new(least..axis.most.to_f64(), 0.0..1.0)
            .ticks(10.0)
            .into_iter();
        let ticks = ticks.filter(|it| (least..=axis.most.to_f64()).contains(it));
        ticks
            .map(|it| (self.scale.place((it - least) / step), it.to_string()))
            .collect()
    }
}

fn rectangle(class: &str, [x, y]: &[Side<'_>; 2], across: (i64, i64), up: (i64, i64)) -> String {
    let (left, right) = (
        x.scale.place(across.0 as f64 - 0.5),
        x.scale.place(across.1 as f64 + 0.5),
    );
    let (bottom, top) = (
        y.scale.place(up.0 as f64 - 0.5),
        y.scale.place(up.1 as f64 + 0.5),
    );
    format!("<path class='{class}' d='M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}z'/>\n")
}

fn cross((x, y): (f64, f64)) -> String {
    format!(
        "<path class='cross' d='M{:.1} {:.1}l6 6m0-6l-6 6'/>\n",
        x - 3.0,
        y - 3.0
    )
}

impl Model {
    /// The two parameters of a drawing: those that are `named`, and then the first others.
    pub fn plane(&self, named: &[String]) -> Result<[Option<usize>; 2], ReportError> {
        let names = || self.grid.axes.iter().map(|it| &*it.name);
        let find = |name: &String| {
            names()
                .position(|it| it == name)
                .ok_or_else(|| ReportError::unknown("parameter", name, names()))
        };
        let chosen: Vec<usize> = named.iter().map(find).collect::<Result<_, _>>()?;
        let others = (0..self.grid.axes.len()).filter(|it| !chosen.contains(it));
        let mut axes = chosen.iter().copied().chain(others);
        match [axes.next(), axes.next()] {
            [None, _] => Err(ReportError::NoParameters),
            [x, y] if x == y => Err(ReportError::SameAxes),
            plane => Ok(plane),
        }
    }
}

impl Synthesis<'_> {
    /// Simulates each cell of the plane.
    pub fn draw(&self, named: &[String]) -> Result<String, ReportError> {
        let [x, y] = self
            .model
            .plane(named)?
            .map(|it| it.map(|index| (index, &self.model.grid.axes[index])));
        let bottom = TOP + if y.is_some() { SIDE } else { 130.0 };
        let sides = [Side::new(x, LEFT..LEFT + SIDE), Side::new(y, bottom..TOP)];
        let title = match self.radius() {
            Some(radius) => format!(
                "{}: radius {radius} around {}",
                self.model.name, self.setting
            ),
            None => format!("{}: no safe setting", self.model.name),
        };
        let mut svg = opening((LEFT + SIDE + 190.0, bottom + 56.0), &title, STYLE);
        svg += &text((LEFT, 22.0), "", &escaped(&title));
        svg += &text((LEFT, 42.0), "", &self.caption(&sides));
        svg += &self.cells(&sides);
        svg += &self.marks(&sides);
        svg += &rectangle(
            "frame",
            &sides,
            sides[0].ends(&self.model.grid.whole()),
            sides[1].ends(&self.model.grid.whole()),
        );
        for (place, label) in sides[0].labels() {
            let _ = writeln!(svg, "<path class='frame' d='M{place:.1} {bottom}v4'/>");
            svg += &text((place, bottom + 18.0), "middle", &label);
        }
        for (place, label) in sides[1].labels() {
            let _ = writeln!(svg, "<path class='frame' d='M{LEFT} {place:.1}h-4'/>");
            svg += &text((LEFT - 8.0, place + 4.0), "end", &label);
        }
        svg.extend(x.map(|it| text((LEFT + SIDE / 2.0, bottom + 42.0), "middle", &it.1.name)));
        let upright = |name: &str| {
            format!(
                "<g transform='rotate(-90)'>{}</g>",
                text((-TOP - SIDE / 2.0, 24.0), "middle", name)
            )
        };
        svg.extend(y.map(|it| upright(&it.1.name)));
        Ok(svg + &key() + "</svg>\n")
    }

    fn caption(&self, sides: &[Side<'_>; 2]) -> String {
        let mut caption = format!("Paths of up to {} states", self.path_length());
        let is_drawn = |index| {
            sides
                .iter()
                .any(|it| it.axis.is_some_and(|it| it.0 == index))
        };
        for (_, (name, value)) in self.setting.iter().enumerate().filter(|it| !is_drawn(it.0)) {
            let _ = write!(caption, "; {name} = {value}");
        }
        for (side, (_, axis)) in sides
            .iter()
            .filter_map(|it| Some((it, it.axis.filter(|_| it.stride > 1)?)))
        {
            let _ = write!(
                caption,
                "; {} sampled every {}",
                axis.name,
                Fixed(side.stride * axis.step.0)
            );
        }
        caption
            + if self.is_radius_largest {
                ""
            } else {
                "; the radius is not proved largest"
            }
    }

    fn cells(&self, sides: &[Side<'_>; 2]) -> String {
        let rows = sides[1].cells();
        let column = |across: (i64, i64)| {
            let mut point = self.setting.point.clone();
            sides[0].set(&mut point, across.0);
            let classes = Vec::from_iter(rows.iter().map(|up| {
                sides[1].set(&mut point, up.0);
                (self.judge.of(&self.model.grid.values(&point)).class, *up)
            }));
            let stretch = |cells: &[(Class, (i64, i64))]| {
                let up = (cells[0].1.0, cells[cells.len() - 1].1.1);
                rectangle(&format!("{:?}", cells[0].0), sides, across, up)
            };
            String::from_iter(classes.chunk_by(|a, b| a.0 == b.0).map(stretch))
        };
        format!(
            "<g>{}</g>\n",
            sides[0]
                .cells()
                .into_par_iter()
                .map(column)
                .collect::<String>()
        )
    }

    /// The counterexamples on this plane, and the ball.
    fn marks(&self, sides: &[Side<'_>; 2]) -> String {
        let (whole, chosen) = (self.model.grid.whole(), Region::only(&self.setting.point));
        let mut plane = chosen.clone();
        sides
            .iter()
            .filter_map(|it| it.axis)
            .for_each(|it| plane.0[it.0] = whole.0[it.0]);
        let middle = |region: &Region| {
            let [x, y] = sides.each_ref().map(|it| {
                it.scale
                    .place((it.ends(region).0 + it.ends(region).1) as f64 / 2.0)
            });
            (x, y)
        };
        let found = self.unsafe_boxes.iter().filter_map(|it| it.overlap(&plane));
        let mut svg = String::from_iter(found.map(|it| cross(middle(&it))));
        if let Some(ball) = self.region() {
            let (x, y) = middle(&chosen);
            svg += &rectangle("ball", sides, sides[0].ends(&ball), sides[1].ends(&ball));
            let _ = writeln!(
                svg,
                "<circle class='centre' cx='{x:.1}' cy='{y:.1}' r='4'/>"
            );
        }
        svg
    }
}

fn key() -> String {
    let (x, mut svg) = (LEFT + SIDE + 20.0, String::new());
    let entries = [
        ("Safe", "safe"),
        ("Unsafe", "unsafe"),
        ("Excluded", "fails a constraint"),
        ("ball", "the ball"),
        ("", "a counterexample"),
    ];
    for ((class, label), row) in entries.into_iter().zip(0..) {
        let y = TOP + 24.0 * f64::from(row);
        svg += &match class {
            "" => cross((x + 8.0, y + 8.0)),
            _ => format!("<path class='{class}' d='M{x} {y}h16v16h-16z'/>\n"),
        };
        svg += &text((x + 24.0, y + 12.0), "", label);
    }
    svg
}
