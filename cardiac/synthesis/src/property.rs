//! Counting MTL on a finite path. What the path's end leaves open is `None`.

use crate::expression::{Arithmetic, Condition, all};
use crate::number::{Interval, LIMIT, ONE};

/// Closed, and counted from the state at which it is evaluated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub from: i64,
    pub to: Option<i64>,
}

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    /// An index into [`Property::atoms`].
    Atom(usize),
    /// The condition's slots are the counts of these atoms.
    Counting(Condition, Vec<(Window, usize)>),
    Not(Box<Self>),
    All(Vec<Self>),
    /// With no left side it is `eventually`. The number tells it from the others.
    Until {
        number: usize,
        window: Window,
        left: Option<Box<Self>>,
        right: Box<Self>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub formula: Formula,
    pub atoms: Vec<Condition>,
    pub untils: usize,
}

impl Formula {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// How far ahead it looks, if not without bound.
    pub(crate) fn horizon(&self) -> Option<i64> {
        match self {
            Self::Atom(_) => Some(0),
            Self::Counting(_, counts) => {
                counts.iter().try_fold(0, |far, it| Some(it.0.to?.max(far)))
            }
            Self::Not(part) => part.horizon(),
            Self::All(parts) => parts
                .iter()
                .try_fold(0, |far, it| Some(it.horizon()?.max(far))),
            Self::Until {
                window,
                left,
                right,
                ..
            } => {
                let left = left.as_ref().map_or(Some(0), |it| it.horizon())?;
                Some(window.to? + left.max(right.horizon()?)).filter(|it| *it <= LIMIT)
            }
        }
    }

    /// For a plain safety or reachability property: the truth of its one atom that decides it,
    /// and from when.
    pub(crate) fn deciding_truth(&self) -> Option<(bool, i64)> {
        match self {
            Self::Not(part) => part.deciding_truth(),
            Self::Until {
                window,
                left: None,
                right,
                ..
            } => match &**right {
                Self::Atom(_) => Some((true, window.from)),
                Self::Not(part) if matches!(**part, Self::Atom(_)) => Some((false, window.from)),
                _ => None,
            },
            _ => None,
        }
    }
}

/// The date of each state, and the truth of each atom there.
pub(crate) struct Path<V> {
    pub dates: Vec<V>,
    pub truths: Vec<bool>,
}

pub(crate) struct Evaluation<'a, A: Arithmetic> {
    property: &'a Property,
    path: &'a Path<A::Value>,
    /// Then a window without an end ends with the path.
    is_complete: bool,
    with: &'a mut A,
    known: Vec<Option<Option<bool>>>,
}

impl<'a, A: Arithmetic> Evaluation<'a, A> {
    pub(crate) fn new(
        property: &'a Property,
        path: &'a Path<A::Value>,
        is_complete: bool,
        with: &'a mut A,
    ) -> Self {
        let known = vec![None; property.untils * path.dates.len()];
        Self {
            property,
            path,
            is_complete,
            with,
            known,
        }
    }

    /// What the path leaves open does not count against an outermost `always`, and does not
    /// count for an outermost `eventually`, `until` or count.
    pub(crate) fn settle(&mut self, formula: &Formula) -> bool {
        match formula {
            Formula::Not(part) => !self.settle(part),
            Formula::All(parts) => parts.iter().all(|it| self.settle(it)),
            other => self.at(other, 0) == Some(true),
        }
    }

    pub(crate) fn at(&mut self, formula: &Formula, state: usize) -> Option<bool> {
        match formula {
            Formula::Atom(atom) => Some(self.truth(*atom, state)),
            Formula::Counting(condition, counts) => {
                let counts = counts.iter().map(|it| self.count(it.0, it.1, state));
                condition.throughout(&Vec::from_iter(counts))
            }
            Formula::Not(part) => self.at(part, state).map(|it| !it),
            Formula::All(parts) => all(parts.iter().map(|it| self.at(it, state))),
            Formula::Until {
                number,
                window,
                left,
                right,
            } => {
                let place = number * self.path.dates.len() + state;
                let known = self.known[place];
                let truth =
                    known.unwrap_or_else(|| self.until(*window, left.as_deref(), right, state));
                self.known[place] = Some(truth);
                truth
            }
        }
    }

    fn truth(&self, atom: usize, state: usize) -> bool {
        self.path.truths[state * self.property.atoms.len() + atom]
    }

    /// Whether state `later` is before the window (`Less`), in it, or past it.
    fn place(&mut self, window: Window, origin: usize, later: usize) -> std::cmp::Ordering {
        let mut elapsed = self.path.dates[later].clone();
        self.with.add(&mut elapsed, -1, &self.path.dates[origin]);
        if window.from > 0 && !self.with.at_most(&A::constant(window.from), &elapsed) {
            std::cmp::Ordering::Less
        } else if window
            .to
            .is_none_or(|to| self.with.at_most(&elapsed, &A::constant(to)))
        {
            std::cmp::Ordering::Equal
        } else {
            std::cmp::Ordering::Greater
        }
    }

    fn is_cut_short(&self, window: Window) -> bool {
        window.to.is_some() || !self.is_complete
    }

    fn count(&mut self, window: Window, atom: usize, origin: usize) -> Interval {
        let mut count = 0;
        for state in origin..self.path.dates.len() {
            match self.place(window, origin, state) {
                place if place.is_gt() => return Interval::exactly(count),
                place if place.is_eq() && self.truth(atom, state) => count += ONE,
                _ => {}
            }
        }
        Interval::new(
            count,
            if self.is_cut_short(window) {
                LIMIT
            } else {
                count
            },
        )
    }

    fn until(
        &mut self,
        window: Window,
        left: Option<&Formula>,
        right: &Formula,
        origin: usize,
    ) -> Option<bool> {
        let (mut result, mut left_so_far) = (Some(false), Some(true));
        for state in origin..self.path.dates.len() {
            let place = self.place(window, origin, state);
            if place.is_gt() {
                return result;
            } else if place.is_eq() {
                match all([left_so_far, self.at(right, state)]) {
                    Some(true) => return Some(true),
                    Some(false) => {}
                    None => result = None,
                }
            }
            if let Some(left) = left {
                left_so_far = all([left_so_far, self.at(left, state)]);
                if left_so_far == Some(false) {
                    return result;
                }
            }
        }
        result.filter(|_| !self.is_cut_short(window))
    }
}
