//! Whether one setting is safe.

use crate::expression::{Arithmetic, Condition, Plain, State};
use crate::grid::Point;
use crate::network::Network;
use crate::number::Fixed;
use crate::property::{Evaluation, Path, Property};
use crate::run::{Fault, FaultKind, Run, STEPS_AT_ONE_DATE};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Class {
    Safe,
    Unsafe,
    /// It fails a constraint.
    Excluded,
    /// The states that were asked for do not tell.
    Open,
}

/// Of the safe runs that a search has seen, the one whose path ends earliest inside the property's
/// window: that date, and the setting.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shortest(pub Option<(Fixed, Point)>);

impl Shortest {
    pub(crate) fn note(&mut self, judge: &Judge, judgement: &Judgement, point: &Point) {
        if judge.cuts_short(judgement) && self.0.as_ref().is_none_or(|it| judgement.date < it.0) {
            self.0 = Some((judgement.date, point.clone()));
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    pub class: Class,
    pub fault: Option<Fault>,
    /// No longer path could change the class.
    pub is_final: bool,
    /// The states that were looked at, and the date of the last.
    pub states: usize,
    pub date: Fixed,
}

#[derive(Clone, Debug)]
pub(crate) struct Judge {
    pub network: Network,
    pub constraints: Condition,
    pub property: Property,
    pub path_length: usize,
}

/// Whether the parameters meet the constraints.
pub(crate) fn allows<A: Arithmetic>(
    constraints: &Condition,
    parameters: &[A::Value],
    with: &mut A,
) -> bool {
    let state = State {
        slots: [&[A::constant(0)], parameters].concat(),
        locations: Vec::new(),
        actions: Vec::new(),
    };
    matches!(constraints.holds(&state, with), Ok(true))
}

impl Judge {
    pub(crate) fn of(&self, parameters: &[i64]) -> Judgement {
        self.within(self.path_length, parameters, &mut Plain)
    }

    /// Whether it is safe only as far as the path goes, though the property has an end.
    pub(crate) fn cuts_short(&self, judgement: &Judgement) -> bool {
        judgement.class == Class::Safe
            && !judgement.is_final
            && self.property.formula.horizon().is_some()
    }

    /// Looks at no more than `states` states.
    pub(crate) fn within<A: Arithmetic>(
        &self,
        states: usize,
        parameters: &[A::Value],
        with: &mut A,
    ) -> Judgement {
        let mut path = Path {
            dates: Vec::new(),
            truths: Vec::new(),
        };
        let ((class, is_final), fault) = match allows(&self.constraints, parameters, with) {
            false => ((Class::Excluded, true), None),
            true => match self.follow(states, parameters, &mut path, with) {
                Ok(outcome) => (outcome, None),
                // A fault counts unless the states before it have decided the property.
                Err(fault) => match self.decided(&path, with) {
                    Some(class) => ((class, true), None),
                    None => ((Class::Unsafe, true), Some(fault)),
                },
            },
        };
        Judgement {
            class,
            fault,
            is_final,
            states: path.dates.len(),
            date: Fixed(path.dates.last().map_or(0, A::peek)),
        }
    }

    /// Also tells whether the class is final.
    fn follow<A: Arithmetic>(
        &self,
        states: usize,
        parameters: &[A::Value],
        path: &mut Path<A::Value>,
        with: &mut A,
    ) -> Result<(Class, bool), Fault> {
        let formula = &self.property.formula;
        let (horizon, deciding) = (formula.horizon().map(A::constant), formula.deciding_truth());
        let mut run = Run::start(&self.network, parameters, with)?;
        loop {
            for atom in &self.property.atoms {
                let truth = atom.holds(&run.state, with);
                path.truths
                    .push(truth.map_err(|_| run.undefined("a value in the property"))?);
            }
            path.dates.push(run.now().clone());
            let may_be_decided = horizon
                .as_ref()
                .is_some_and(|it| !with.at_most(run.now(), it))
                || deciding.is_some_and(|(truth, from)| {
                    path.truths.last() == Some(&truth)
                        && with.at_most(&A::constant(from), run.now())
                });
            let is_last = path.dates.len() >= states;
            if (may_be_decided || is_last)
                && let Some(class) = self.decided(path, with)
            {
                return Ok((class, true));
            } else if is_last {
                break;
            }
            let long_ago = path.dates.iter().rev().nth(STEPS_AT_ONE_DATE + 1);
            if long_ago.is_some_and(|it| with.at_most(run.now(), it)) {
                return Err(run.stuck(FaultKind::TimeStands));
            }
            run.step(with)?;
        }
        if states < self.path_length {
            return Ok((Class::Open, false));
        }
        time_passes(run, with)?;
        let holds = Evaluation::new(&self.property, path, true, with).settle(formula);
        Ok((class_of(holds), false))
    }

    /// The class, if no further state can change it.
    fn decided<A: Arithmetic>(&self, path: &Path<A::Value>, with: &mut A) -> Option<Class> {
        path.dates.first()?;
        let mut evaluation = Evaluation::new(&self.property, path, false, with);
        evaluation.at(&self.property.formula, 0).map(class_of)
    }
}

fn class_of(holds: bool) -> Class {
    if holds { Class::Safe } else { Class::Unsafe }
}

/// A loop in which no time passes would use up the path, and so pass for safe.
fn time_passes<A: Arithmetic>(mut run: Run<'_, A>, with: &mut A) -> Result<(), Fault> {
    let end = run.now().clone();
    for _ in 0..STEPS_AT_ONE_DATE {
        // Any other fault lies beyond the path.
        if run.step(with).is_err() || !with.at_most(run.now(), &end) {
            return Ok(());
        }
    }
    Err(run.stuck(FaultKind::TimeStands))
}
