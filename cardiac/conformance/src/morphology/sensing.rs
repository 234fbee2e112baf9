//! Cuts single beats out of a lead. Times here are milliseconds from its first sample.

/// How far from a sensed beat its peak may be.
const PEAK_SEARCH: Grid = Grid::new(-60.0, 1.0, 121);
/// Long enough for a complex to be the lesser part of it, so that its median is the baseline.
const SURROUNDINGS: Grid = Grid::new(-300.0, 8.0, 76);

/// In the style of the two makers' devices.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Sensing {
    /// 48 samples at 250 Hz, around the largest deflection of the lead that is compared.
    Wavelet,
    /// 201 samples at 1 kHz, around the instant at which the rate channel sensed the beat.
    Vtc,
}

/// Evenly spaced instants, counted from a beat's centre.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    first: f64,
    step: f64,
    count: usize,
}

/// NaN is an invalid sample.
#[derive(Clone, Copy, Debug)]
pub struct Lead<'a> {
    pub samples: &'a [f32],
    pub rate_hz: f64,
}

/// What the rate channel says of a beat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sensed {
    pub millis: f64,
    pub is_paced: bool,
}

impl Grid {
    const fn new(first: f64, step: f64, count: usize) -> Self {
        Self { first, step, count }
    }

    pub(super) fn offsets(self) -> impl Iterator<Item = f64> {
        (0..self.count).map(move |it| self.first + self.step * it as f64)
    }

    pub(super) fn length(self) -> f64 {
        self.step * self.count as f64
    }
}

impl Sensing {
    pub(super) fn grid(self) -> Grid {
        match self {
            Self::Wavelet => Grid::new(-96.0, 4.0, 48),
            Self::Vtc => Grid::new(-100.0, 1.0, 201),
        }
    }

    pub(super) fn centre(self, lead: Lead<'_>, sensed: f64) -> Option<f64> {
        if self == Self::Vtc {
            return Some(sensed);
        }
        let heights = lead.cut(sensed, PEAK_SEARCH)?.into_iter().map(f64::abs);
        let peak = heights
            .zip(PEAK_SEARCH.offsets())
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(sensed + peak.1)
    }
}

impl Lead<'_> {
    /// The heights above the baseline. `None` at the lead's ends, and over an invalid sample.
    pub(super) fn cut(self, centre: f64, grid: Grid) -> Option<Vec<f64>> {
        let around = SURROUNDINGS.offsets().filter_map(|it| self.at(centre + it));
        let baseline = median(around.collect())?;
        let heights = grid
            .offsets()
            .map(|it| Some(self.at(centre + it)? - baseline));
        heights.collect()
    }

    /// Interpolated along a straight line.
    fn at(self, millis: f64) -> Option<f64> {
        let place = Some(millis * self.rate_hz / 1000.0).filter(|it| *it >= 0.0)?;
        let &[before, after] = self.samples.get(place as usize..)?.first_chunk()?;
        let value = f64::from(before) + f64::from(after - before) * place.fract();
        value.is_finite().then_some(value)
    }
}

pub(super) fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
