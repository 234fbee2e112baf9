//! Measures one run. The monitor gives the verdict, and robustness only guides.

use interlock_conformance::robust::{Margin, Measure, Semantics, Until};
use interlock_logic::Cause;
use interlock_logic::outline::{Outline, Reach, Sampler, Series, Shape};
use interlock_spec::suggest;
use interlock_spec::trace::{Mode, Replay, Trace};

use super::{Attempt, Falsification, FalsifyError, Finding};
use crate::grid::Point;
use crate::model::Model;
use crate::number::Fixed;
use crate::report::TraceError;
use crate::setting::Setting;

/// The robustness that was asked for, and then the classical one. The conformance value is 0 over
/// wide ranges, where it alone would give no direction.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Score(Margin, Margin);

impl Score {
    pub(super) fn robustness(self) -> Option<f64> {
        self.0.is_finite().then(|| self.0.value())
    }
}

pub(super) struct Objective<'a> {
    attempt: Attempt<'a>,
    outlines: Vec<Outline<'a>>,
    unguided: Vec<(String, String)>,
}

impl Attempt<'_> {
    fn has(&self, rule: &str) -> bool {
        self.rules.is_empty() || self.rules.iter().any(|it| it == rule)
    }
}

impl<'a> Objective<'a> {
    pub(super) fn new(model: &Model, attempt: Attempt<'a>) -> Result<Self, FalsifyError> {
        let spec = attempt.spec;
        spec.rule_ids().next().ok_or(FalsifyError::NoRules)?;
        if let Some(name) = attempt
            .rules
            .iter()
            .find(|name| !spec.rule_ids().any(|it| it == *name))
        {
            return Err(FalsifyError::UnknownRule {
                name: name.clone(),
                hint: suggest(name, spec.rule_ids()),
            });
        }
        let (mut outlines, mut unguided) = (Vec::new(), Vec::new());
        for (rule, _) in spec.rules().filter(|it| attempt.has(it.0.id())) {
            let mut events = rule.events().map(|it| &*spec.schema()[it].name);
            if let Some(event) = events.find(|event| !model.events().any(|it| it == *event)) {
                let (rule, hint) = (rule.id().into(), suggest(event, model.events()));
                return Err(FalsifyError::UnknownEvent {
                    rule,
                    event: event.into(),
                    hint,
                });
            }
            match rule.outline() {
                Ok(outline) if outline.is_boolean() => {
                    unguided.push((rule.id().into(), "it compares no number".into()))
                }
                Ok(outline) => outlines.push(outline),
                Err(cause) => unguided.push((rule.id().into(), cause.to_string())),
            }
        }
        Ok(Self {
            attempt,
            outlines,
            unguided,
        })
    }

    pub(super) fn of(
        &self,
        setting: &Setting<'_>,
    ) -> Result<(Score, Option<Finding>), FalsifyError> {
        let unreadable =
            |cause: &dyn std::fmt::Display| FalsifyError::Unreadable(cause.to_string());
        let (spec, mut text) = (self.attempt.spec, Vec::new());
        let fault = match setting.write_trace(self.attempt.extent, &mut text) {
            Ok(()) => None,
            Err(TraceError::Fault(fault)) => Some(Finding::Fault(fault)),
            Err(TraceError::Io(error)) => return Err(unreadable(&error)),
        };
        let mut trace = Trace::new(spec, "the run", &text[..]).map_err(|it| unreadable(&it))?;
        let (mut replay, mut violation) = (Replay::new(spec, Mode::Enforce), None);
        let mut samplers = Vec::from_iter(self.outlines.iter().map(Sampler::new));
        while let Some(line) = trace.next_line().map_err(|it| unreadable(&it))? {
            if let Some(message) = line.message().transpose().map_err(|it| unreadable(&it))? {
                samplers.iter_mut().for_each(|it| it.take(message));
            }
            if violation.is_none() {
                violation = replay
                    .step(line)
                    .into_iter()
                    .find(|it| it.rule.as_ref().is_some_and(|it| self.attempt.has(it)));
            }
        }
        let finding = match violation {
            Some(it) if it.cause == Cause::Undecided => {
                return Err(unreadable(&"a rule was left undecided"));
            }
            Some(it) => Some(Finding::Violation {
                rule: it.rule.unwrap_or_default(),
                date: Fixed::from_nanos(it.time.nanos()),
            }),
            None => fault,
        };
        let each = self
            .outlines
            .iter()
            .zip(samplers)
            .flat_map(|(outline, sampler)| {
                sampler
                    .finish()
                    .filter_map(|series| self.score(&outline.shape, &series))
            });
        Ok((
            each.min().unwrap_or(Score(Margin::TRUE, Margin::TRUE)),
            finding,
        ))
    }

    fn score(&self, shape: &Shape, series: &Series) -> Option<Score> {
        let shape = without_open_end(shape, series.times.last()? - series.times.first()?);
        let margin = |measure| {
            Semantics {
                measure,
                until: Until::HalfOpen,
            }
            .margins(&shape, series)
            .first()
            .copied()
        };
        let classical = margin(Measure::Classical)?;
        let asked = self.attempt.tau.map_or(Some(classical), |tau| {
            margin(Measure::Conformance { tau: tau.0 })
        })?;
        Some(Score(asked, classical))
    }

    pub(super) fn result<'m>(
        &self,
        model: &'m Model,
        point: Point,
        (score, finding): (Score, Option<Finding>),
        runs: usize,
    ) -> Falsification<'m> {
        Falsification {
            setting: Setting::new(model, point),
            finding,
            robustness: score.robustness(),
            runs: runs as u64,
            unguided: self.unguided.clone(),
        }
    }
}

/// An outermost `always` stops where its body would look past the end of the run. The robust
/// semantics takes a window that is cut short for a failure, and the monitor does not.
fn without_open_end(shape: &Shape, length: i64) -> Shape {
    if let Shape::Not(inner) = shape
        && let Shape::Eventually(reach, body) = &**inner
        && let ahead @ 1.. = look_ahead(body)
    {
        let last = length.saturating_sub(ahead).max(reach.lower);
        let reach = Reach {
            upper: Some(reach.upper.map_or(last, |it| it.min(last))),
            ..*reach
        };
        return Shape::Not(Box::new(Shape::Eventually(reach, body.clone())));
    }
    shape.clone()
}

/// Through windows that have an end. `next` looks at least to a later moment.
fn look_ahead(shape: &Shape) -> i64 {
    let through = |reach: &Reach, further: i64| reach.upper.unwrap_or(0).saturating_add(further);
    match shape {
        Shape::Const(_) | Shape::Atom(_) => 0,
        Shape::Not(part) | Shape::Previous(_, part) | Shape::Once(_, part) => look_ahead(part),
        Shape::And(parts) | Shape::Or(parts) => parts.iter().map(look_ahead).max().unwrap_or(0),
        Shape::Iff(left, right) | Shape::Since(_, left, right) => {
            look_ahead(left).max(look_ahead(right))
        }
        Shape::Next(reach, part) => through(reach, look_ahead(part)).max(1),
        Shape::Eventually(reach, part) => through(reach, look_ahead(part)),
        Shape::Until(reach, left, right) | Shape::Unless(reach, left, right) => {
            through(reach, look_ahead(left).max(look_ahead(right)))
        }
    }
}
