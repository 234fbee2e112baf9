//! A stretch of signal as SVG, with its waves and violations marked.

use std::io::{self, Write};
use std::ops::Range;

use interlock_svg::{Scale, escaped, opening};

use crate::{Chamber, Event, Kind, Quality};

const WIDTH: f64 = 1200.0;
const LEFT: f64 = 56.0;
const RIGHT: f64 = WIDTH - 16.0;
const TOP: f64 = 56.0;
const BOTTOM: f64 = 316.0;
const LISTED_VIOLATIONS: usize = 12;
const STYLE: &str = ".grid{stroke:#f3d9d9}.signal{fill:none;stroke:#111;stroke-linejoin:round}\
.intrinsic{fill:#1b7837}.paced{fill:#2166ac}.spike{stroke:#2166ac}.unusable{fill:#999;opacity:.25}\
.violation{stroke:#c00;stroke-width:1.5;stroke-dasharray:5 3}.alarm{fill:#c00}";

/// Keeps only what falls in its stretch.
pub struct Plot {
    millis: Range<f64>,
    rate_hz: f64,
    seen: u64,
    samples: Vec<f32>,
    events: Vec<Event>,
    violations: Vec<(f64, String)>,
}

impl Plot {
    pub fn new(rate_hz: f64, millis: Range<f64>) -> Self {
        Self {
            millis,
            rate_hz,
            seen: 0,
            samples: Vec::new(),
            events: Vec::new(),
            violations: Vec::new(),
        }
    }

    /// Takes the whole signal, from its start.
    pub fn add_samples(&mut self, millivolts: &[f32]) {
        let place = |millis: f64| {
            let sample = (millis * self.rate_hz / 1000.0) as u64;
            sample
                .saturating_sub(self.seen)
                .min(millivolts.len() as u64) as usize
        };
        let within = millivolts.get(place(self.millis.start)..place(self.millis.end));
        self.samples.extend_from_slice(within.unwrap_or_default());
        self.seen += millivolts.len() as u64;
    }

    pub fn add_event(&mut self, event: Event) {
        if self.millis.contains(&event.millis) {
            self.events.push(event);
        } else if event.millis < self.millis.start && matches!(event.kind, Kind::Quality(_)) {
            let millis = self.millis.start;
            self.events = vec![Event { millis, ..event }];
        }
    }

    pub fn add_violation(&mut self, millis: f64, text: String) {
        if self.millis.contains(&millis) {
            self.violations.push((millis, text));
        }
    }

    pub fn has_samples(&self) -> bool {
        !self.samples.is_empty()
    }

    pub fn has_violations(&self) -> bool {
        !self.violations.is_empty()
    }

    pub fn write(&self, title: &str, out: &mut impl Write) -> io::Result<()> {
        let listed = self.violations.len().min(LISTED_VIOLATIONS + 1);
        let height = BOTTOM + 52.0 + 16.0 * listed as f64;
        out.write_all(opening((WIDTH, height), title, STYLE).as_bytes())?;
        text(out, (LEFT, 18.0), "", &escaped(title))?;
        let valid = || {
            self.samples
                .iter()
                .filter(|it| it.is_finite())
                .map(|&it| f64::from(it))
        };
        let least = valid().reduce(f64::min).unwrap_or(0.0);
        let most = valid().reduce(f64::max).unwrap_or(0.0);
        let margin = (0.12 * (most - least)).max(0.1);
        let millivolts = least - margin..most + margin;
        self.write_grid(&millivolts, out)?;
        self.write_signal(&millivolts, out)?;
        self.write_events(&millivolts, out)?;
        self.write_violations(out)?;
        writeln!(out, "</svg>")
    }

    fn x(&self, millis: f64) -> f64 {
        Scale::new(self.millis.clone(), LEFT..RIGHT).place(millis)
    }

    fn write_grid(&self, millivolts: &Range<f64>, out: &mut impl Write) -> io::Result<()> {
        for millis in Scale::new(self.millis.clone(), LEFT..RIGHT).ticks(16.0) {
            let (x, label) = (self.x(millis), format!("{} s", millis.round() / 1000.0));
            writeln!(out, "<path class='grid' d='M{x:.1} {TOP}V{BOTTOM}'/>")?;
            text(out, (x, BOTTOM + 16.0), "middle", &label)?;
        }
        for value in Scale::new(millivolts.clone(), BOTTOM..TOP).ticks(8.0) {
            let (y, value) = (y(millivolts, value), (value * 100.0).round() / 100.0 + 0.0);
            writeln!(out, "<path class='grid' d='M{LEFT} {y:.1}H{RIGHT}'/>")?;
            text(out, (LEFT - 4.0, y + 4.0), "end", &format!("{value} mV"))?;
        }
        let key = "<tspan class='intrinsic'>● intrinsic wave</tspan> \u{2003}<tspan class='paced'>\
                   ● paced wave \u{2003}A, V: atrial and ventricular spikes</tspan>";
        text(out, (LEFT, BOTTOM + 38.0), "", key)
    }

    fn write_signal(&self, millivolts: &Range<f64>, out: &mut impl Write) -> io::Result<()> {
        write!(out, "<path class='signal' d='")?;
        // Where samples crowd, the extremes of each group show all that can be seen.
        let size = self.samples.len().div_ceil(3 * WIDTH as usize).max(1);
        let mut command = 'M';
        for (number, group) in self.samples.chunks(size).enumerate() {
            let x = self.x(self.millis.start + (number * size) as f64 * 1000.0 / self.rate_hz);
            let valid = || group.iter().copied().filter(|it| it.is_finite());
            let (least, most) = (valid().reduce(f32::min), valid().reduce(f32::max));
            for value in least.into_iter().chain(most.filter(|_| most != least)) {
                write!(out, "{command}{x:.1} {:.1}", y(millivolts, value.into()))?;
                command = ' ';
            }
            if least.is_none() {
                command = 'M';
            }
        }
        writeln!(out, "'/>")
    }

    fn write_events(&self, millivolts: &Range<f64>, out: &mut impl Write) -> io::Result<()> {
        for (index, event) in self.events.iter().enumerate() {
            let x = self.x(event.millis);
            let (letter, paced) = match event.kind {
                Kind::RWave { paced } => ("R", paced),
                Kind::PWave { paced } => ("P", paced),
                Kind::QWave => ("Q", false),
                Kind::SWave => ("S", false),
                Kind::TWave => ("T", false),
                Kind::Spike { chamber, .. } => {
                    let letter = if chamber == Chamber::Atrium { "A" } else { "V" };
                    writeln!(out, "<path class='spike' d='M{x:.1} {TOP}v10'/>")?;
                    text(out, (x, TOP - 3.0), "middle paced", letter)?;
                    continue;
                }
                Kind::HeartRate { .. } | Kind::Quality(Quality::Good) => continue,
                Kind::Quality(quality) => {
                    let mut later = self.events[index + 1..].iter();
                    let end = later.find(|it| matches!(it.kind, Kind::Quality(_)));
                    let end = end.map_or(RIGHT, |it| self.x(it.millis));
                    let outline = format!("M{x:.1} {TOP}H{end:.1}V{BOTTOM}H{x:.1}z");
                    writeln!(out, "<path class='unusable' d='{outline}'/>")?;
                    text(out, (x + 4.0, BOTTOM - 6.0), "", quality.name())?;
                    continue;
                }
            };
            let sample = ((event.millis - self.millis.start) * self.rate_hz / 1000.0).round();
            if let Some(&value) = self
                .samples
                .get(sample as usize)
                .filter(|it| it.is_finite())
            {
                let y = y(millivolts, value.into());
                let class = if paced { "paced" } else { "intrinsic" };
                writeln!(
                    out,
                    "<circle class='{class}' cx='{x:.1}' cy='{y:.1}' r='3'/>"
                )?;
                text(out, (x + 4.0, y - 6.0), class, letter)?;
            }
        }
        Ok(())
    }

    fn write_violations(&self, out: &mut impl Write) -> io::Result<()> {
        let row = |number: usize| (LEFT, BOTTOM + 40.0 + 16.0 * number as f64);
        for ((millis, message), number) in self.violations.iter().zip(1..) {
            let (x, top) = (self.x(*millis), TOP - 16.0);
            writeln!(out, "<path class='violation' d='M{x:.1} {top}V{BOTTOM}'/>")?;
            if number <= LISTED_VIOLATIONS {
                let line = format!(
                    "{number}. At {:.2} s, {}",
                    millis / 1000.0,
                    escaped(message)
                );
                text(out, (x, top - 4.0), "middle alarm", &number.to_string())?;
                text(out, row(number), "alarm", &line)?;
            }
        }
        match self.violations.len().saturating_sub(LISTED_VIOLATIONS) {
            0 => Ok(()),
            more => text(
                out,
                row(LISTED_VIOLATIONS + 1),
                "alarm",
                &format!("and {more} more"),
            ),
        }
    }
}

fn text(out: &mut impl Write, place: (f64, f64), class: &str, markup: &str) -> io::Result<()> {
    out.write_all(interlock_svg::text(place, class, markup).as_bytes())
}

fn y(millivolts: &Range<f64>, value: f64) -> f64 {
    Scale::new(millivolts.clone(), BOTTOM..TOP).place(value)
}
