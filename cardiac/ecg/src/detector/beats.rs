//! Chooses the beats among the candidates.
//!
//! Each candidate brings evidence, and each interval has a cost. The beats are the path of the
//! highest total, so a clear complex counts wherever it falls, and the rhythm decides only the
//! doubtful ones. A choice is final once a second or more of what follows is known.

use super::candidates::{Candidate, Candidates, HEIGHT_OF_A_MILLIVOLT, Shape};

use super::signals::{Scale, Signals};
use super::tape::Recent;

const REFRACTORY_MS: f32 = 200.0;
/// After so long a silence, the lead may have been moved or its gain changed.
const STALE_MS: f32 = 4000.0;
/// As a logarithm, like all heights.
const SIMILAR_HEIGHT: f32 = 0.7;
/// Of the usual beat's height.
const LEAST_SHARE: f32 = 0.13;
/// Broadband noise stays below this.
const LEAST_FIRST_CONTRAST: f32 = 1.2;

/// Below the median, so that tall ectopic beats do not hide the normal ones.
const USUAL_RANK: f32 = 0.4;

// The weights of the evidence.
const BIAS: f32 = 0.0;
const SMALLNESS: f32 = 2.0;
const FULL_HEIGHT: f32 = -0.35;
const CONTRAST: f32 = 1.5;
const FULL_CONTRAST: f32 = 2.75;
const SHARPNESS: f32 = 0.35;
const LIKENESS: f32 = 1.5;
const UNKNOWN_LIKENESS: f32 = 0.6;
const P_LIKE: f32 = 6.0;

// The costs of an interval.
const EARLY: f32 = 2.2;
const EARLY_SLACK: f32 = 0.05;
const LATE: f32 = 2.7;
const LATE_SLACK: f32 = 0.2;
const MOST_LATE: f32 = 1.1;
const IRREGULARITY: f32 = 8.75;
const HURRIED: f32 = 3.35;
const HURRIED_MS: f32 = 345.0;
const RUN_TOLERANCE: f32 = 0.1;
const RUN_DISCOUNT: f32 = 0.3;
const T_SHADOW: f32 = 2.0;
const T_SHADOW_MS: f32 = 400.0;
const P_SHADOW: f32 = 5.8;
const P_SHADOW_MS: f32 = 360.0;

/// No rhythm makes up for evidence as poor as this.
const HOPELESS: f32 = -1.2;

struct Node {
    candidate: Candidate,
    likeness: f32,
    /// The best path that ends here, and its last node before this one.
    total: f32,
    from: Option<usize>,
    /// The milliseconds since that node.
    interval: f32,
}

pub(super) struct Beats {
    scale: Scale,
    candidates: Candidates,
    open: Vec<Node>,
    last: Option<Candidate>,
    last_interval: f32,
    heights: Recent<f32, 9>,
    intervals: Recent<f32, 9>,
    shapes: Recent<Shape, 12>,
    usual_height: Option<f32>,
    /// The logarithm of the usual interval, and how far it can be trusted, up to 1.
    rhythm: Option<(f32, f32)>,
    /// The best path among the open candidates, latest first.
    path: Vec<usize>,
}

impl Beats {
    pub(super) fn new(scale: Scale) -> Self {
        Self {
            scale,
            candidates: Candidates::default(),
            open: Vec::new(),
            last: None,
            last_interval: 0.0,
            heights: Recent::default(),
            intervals: Recent::default(),
            shapes: Recent::default(),
            usual_height: None,
            rhythm: None,
            path: Vec::new(),
        }
    }

    pub(super) fn gather(&mut self, signals: &Signals) {
        let usual = self.usual_height.filter(|_| !self.is_stale());
        let least = usual.map_or(0.0, |it| LEAST_SHARE * it.exp());
        while let Some(candidate) = self.candidates.next(signals, least) {
            let shapes = self.shapes.all().iter();
            let likeness = shapes.map(|it| candidate.shape.likeness(it));
            self.open.push(Node {
                likeness: likeness.reduce(f32::max).unwrap_or(UNKNOWN_LIKENESS),
                candidate,
                total: 0.0,
                from: None,
                interval: 0.0,
            });
        }
    }

    /// Roughly, in millivolts.
    pub(super) fn usual_size(&self) -> Option<f32> {
        self.usual_height.map(|it| it.exp() / HEIGHT_OF_A_MILLIVOLT)
    }

    pub(super) fn discard(&mut self, is_unusable: impl Fn(i64) -> bool) {
        self.open.retain(|it| !is_unusable(it.candidate.step));
    }

    /// Settles the next beat before `horizon`. `upcoming` gets the steps of
    /// those that seem to follow, in order.
    pub(super) fn next(&mut self, horizon: i64, upcoming: &mut Vec<i64>) -> Option<Candidate> {
        let level = self.level();
        let mut due = self
            .open
            .iter()
            .take_while(|it| it.candidate.step < horizon);
        self.path.clear();
        if let Some(level) = level.filter(|&level| due.any(|it| it.evidence(level) > HOPELESS)) {
            self.find_path(level);
        }
        let first = self.path.pop().map(|it| self.open[it].candidate);
        let Some(beat) = first.filter(|it| it.step < horizon) else {
            self.open.retain(|it| it.candidate.step >= horizon);
            return None;
        };
        upcoming.clear();
        upcoming.extend(
            self.path
                .iter()
                .rev()
                .map(|&it| self.open[it].candidate.step),
        );
        self.open.retain(|it| it.candidate.step > beat.step);
        self.learn(beat);
        Some(beat)
    }

    fn is_stale(&self) -> bool {
        let silence = |last: Candidate| self.scale.duration(self.candidates.searched - last.step);
        self.last.is_none_or(|it| silence(it) > STALE_MS)
    }

    /// The height to expect of a beat, if anything suggests one.
    fn level(&self) -> Option<f32> {
        if self.heights.all().len() >= 3 && !self.is_stale() {
            return self.usual_height;
        }
        let open = self.open.iter().map(|it| &it.candidate);
        let credible = open.filter(|it| {
            !it.could_be_p_wave && (it.contrast > LEAST_FIRST_CONTRAST || it.is_smooth)
        });
        let (mut tallest, mut second) = (f32::MIN, f32::MIN);
        for candidate in credible {
            (tallest, second) = (
                tallest.max(candidate.height),
                second.max(tallest.min(candidate.height)),
            );
        }
        match self.usual_height {
            None => (tallest > f32::MIN).then_some(tallest),
            // One blip in a silence is no reason to listen harder.
            Some(usual) if self.is_stale() && second > tallest - SIMILAR_HEIGHT => {
                Some(tallest.min(usual))
            }
            // The first beat may have been an artefact.
            Some(usual) if !self.is_stale() && tallest > f32::MIN => {
                Some(tallest.clamp(usual - SIMILAR_HEIGHT, usual))
            }
            usual => usual,
        }
    }

    fn find_path(&mut self, level: f32) {
        let (last, now) = (self.last.as_ref(), self.candidates.searched);
        let mut end = (last.map_or(0.0, |it| -self.lateness(now - it.step)), None);
        for index in 0..self.open.len() {
            let node = &self.open[index];
            let (candidate, evidence) = (&node.candidate, node.evidence(level));
            if evidence <= HOPELESS {
                self.open[index].total = f32::NEG_INFINITY;
                continue;
            }
            let direct = last.map_or(0.0, |it| -self.cost(self.last_interval, it, candidate));
            let mut best = (direct, None);
            for (from, earlier) in self.open[..index].iter().enumerate() {
                if earlier.total > best.0 {
                    let total =
                        earlier.total - self.cost(earlier.interval, &earlier.candidate, candidate);
                    if total > best.0 {
                        best = (total, Some(from));
                    }
                }
            }
            let total = best.0 + evidence;
            let ended = total - self.lateness(now - candidate.step);
            if ended > end.0 {
                end = (ended, Some(index));
            }
            let before = best.1.map(|it| &self.open[it].candidate).or(last);
            let interval = before.map_or(0.0, |it| self.scale.duration(candidate.step - it.step));
            let node = &mut self.open[index];
            (node.total, node.from, node.interval) = (total, best.1, interval);
        }
        let path = std::iter::successors(end.1, |&it| self.open[it].from);
        self.path.extend(path);
    }

    /// `before` is the interval that ended with `earlier`.
    fn cost(&self, before: f32, earlier: &Candidate, later: &Candidate) -> f32 {
        let interval = self.scale.duration(later.step - earlier.step);
        if interval < REFRACTORY_MS {
            return f32::INFINITY;
        }
        let nearness = |reach: f32| ((reach - interval) / (reach - REFRACTORY_MS)).max(0.0);
        // What is much smaller than a close neighbour is likely its T wave or its P wave.
        let shadow = match earlier.height - later.height {
            fall @ 0.0.. => T_SHADOW * nearness(T_SHADOW_MS) * fall,
            fall => P_SHADOW * nearness(P_SHADOW_MS) * -fall,
        };
        let (usual, trust) = self.rhythm.unwrap_or((interval.ln(), 1.0));
        let stretch = interval.ln() - usual;
        let early = EARLY * (-stretch - EARLY_SLACK).max(0.0) + HURRIED * nearness(HURRIED_MS);
        // Only the first beat of a fast run is a surprise.
        let is_run = (interval - before).abs() < RUN_TOLERANCE * interval;
        shadow + trust * (early * if is_run { RUN_DISCOUNT } else { 1.0 } + late(stretch))
    }

    fn lateness(&self, steps: i64) -> f32 {
        self.rhythm.map_or(0.0, |(usual, trust)| {
            trust * late(self.scale.duration(steps.max(1)).ln() - usual)
        })
    }

    fn learn(&mut self, beat: Candidate) {
        if let Some(last) = self.last.replace(beat) {
            self.last_interval = self.scale.duration(beat.step - last.step);
            if self.last_interval < 0.5 * STALE_MS || last.height - beat.height < SIMILAR_HEIGHT {
                self.intervals.push(self.last_interval.ln());
            } else {
                self.heights = Recent::default();
            }
        }
        self.heights.push(beat.height);
        self.usual_height = self.heights.quantile(USUAL_RANK);
        self.shapes.push(beat.shape);
        let intervals = self.intervals.all();
        self.rhythm = self.intervals.median().map(|usual| {
            let scatter: f32 = intervals.iter().map(|it| (it - usual).abs()).sum();
            let scatter = scatter / intervals.len() as f32;
            (usual, 1.0 / (1.0 + IRREGULARITY * scatter))
        });
    }
}

impl Node {
    fn evidence(&self, level: f32) -> f32 {
        let candidate = &self.candidate;
        let shortfall = (level + FULL_HEIGHT - candidate.height).max(0.0);
        let is_p_like = candidate.could_be_p_wave && shortfall > SIMILAR_HEIGHT;
        BIAS - SMALLNESS * shortfall - if is_p_like { P_LIKE } else { 0.0 }
            + CONTRAST * candidate.contrast.min(FULL_CONTRAST)
            + SHARPNESS * candidate.sharpness
            + LIKENESS * self.likeness.max(0.0).powi(3)
    }
}

/// Bounded, so that a pause cannot force a beat out of noise.
fn late(stretch: f32) -> f32 {
    LATE * (stretch - LATE_SLACK).clamp(0.0, MOST_LATE)
}
