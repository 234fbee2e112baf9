//! Convex sets of clock values, as difference bound matrices.
//!
//! Clock 0 is always zero, so `x <= 5` is `x - 0 <= 5`. A [`Zone`] is canonical and never empty.

/// `< c` or `<= c`, ordered by how much they allow.
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct Bound(i64);

/// `clock - other` is within `bound`.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Constraint {
    pub(crate) clock: usize,
    pub(crate) other: usize,
    pub(crate) bound: Bound,
}

#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) struct Zone {
    /// With clock 0.
    size: usize,
    bounds: Vec<Bound>,
}

impl Bound {
    pub(crate) const NONE: Self = Self(i64::MAX);
    pub(crate) const ZERO: Self = Self::at_most(0);

    pub(crate) const fn at_most(limit: i64) -> Self {
        Self(limit.saturating_mul(2).saturating_add(1))
    }

    pub(crate) const fn below(limit: i64) -> Self {
        Self(limit.saturating_mul(2))
    }

    pub(crate) fn limit(self) -> i64 {
        self.0 >> 1
    }

    pub(crate) fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    pub(crate) fn allows(self, value: i64) -> bool {
        value.saturating_mul(2) < self.0
    }

    /// What the opposite difference is within, where this one is not met.
    pub(crate) fn negated(self) -> Self {
        Self(1_i64.saturating_sub(self.0))
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self((self.0 & !1).saturating_add(other.0 & !1) | (self.0 & other.0 & 1))
    }
}

impl Constraint {
    pub(crate) fn new(clock: usize, other: usize, bound: Bound) -> Self {
        Self {
            clock,
            other,
            bound,
        }
    }

    pub(crate) fn exactly(clock: usize, value: i64) -> [Self; 2] {
        [
            Self::new(clock, 0, Bound::at_most(value)),
            Self::new(0, clock, Bound::at_most(-value)),
        ]
    }

    pub(crate) fn negated(self) -> Self {
        Self::new(self.other, self.clock, self.bound.negated())
    }
}

impl Zone {
    pub(crate) fn all(clocks: usize) -> Self {
        let size = clocks + 1;
        let bound = |cell: usize| match cell < size || cell / size == cell % size {
            true => Bound::ZERO,
            false => Bound::NONE,
        };
        let bounds = (0..size * size).map(bound).collect();
        Self { size, bounds }
    }

    pub(crate) fn cells(&self) -> usize {
        self.bounds.len()
    }

    fn get(&self, clock: usize, other: usize) -> Bound {
        self.bounds[clock * self.size + other]
    }

    fn set(&mut self, clock: usize, other: usize, bound: Bound) {
        self.bounds[clock * self.size + other] = bound;
    }

    fn implies(&self, it: &Constraint) -> bool {
        self.get(it.clock, it.other) <= it.bound
    }

    /// `None` if nothing is left.
    pub(crate) fn within(mut self, constraints: &[Constraint]) -> Option<Self> {
        for it in constraints {
            if self.get(it.other, it.clock).plus(it.bound) < Bound::ZERO {
                return None;
            } else if self.implies(it) {
                continue;
            }
            for from in 0..self.size {
                let first = self.get(from, it.clock).plus(it.bound);
                for to in (0..self.size).filter(|_| first != Bound::NONE) {
                    let through = first.plus(self.get(it.other, to));
                    self.set(from, to, through.min(self.get(from, to)));
                }
            }
        }
        Some(self)
    }

    /// What is left outside a conjunction, in parts that do not overlap.
    pub(crate) fn outside(self, constraints: &[Constraint]) -> Vec<Self> {
        if self.clone().within(constraints).is_none() {
            return vec![self];
        }
        let (mut parts, mut inside) = (Vec::new(), Some(self));
        for it in constraints {
            parts.extend(inside.clone().and_then(|zone| zone.within(&[it.negated()])));
            inside = inside.and_then(|zone| zone.within(&[*it]));
        }
        parts
    }

    /// The values from which waiting leads into it.
    pub(crate) fn before_waiting(mut self) -> Self {
        for clock in 1..self.size {
            let others = (1..self.size).map(|other| self.get(other, clock));
            self.set(0, clock, others.fold(Bound::ZERO, Bound::min));
        }
        self
    }

    /// The values from which setting these clocks leads into it.
    pub(crate) fn before_resets(mut self, resets: &[(usize, i64)]) -> Option<Self> {
        for &(clock, value) in resets.iter().rev() {
            self = self.within(&Constraint::exactly(clock, value))?;
            for other in (0..self.size).filter(|it| *it != clock) {
                self.set(clock, other, Bound::NONE);
                self.set(other, clock, self.get(other, 0));
            }
        }
        Some(self)
    }

    pub(crate) fn includes(&self, other: &Self) -> bool {
        (self.bounds.iter().zip(&other.bounds)).all(|(ours, theirs)| ours >= theirs)
    }

    /// A short conjunction that means the same. Bounds on single clocks come first.
    pub(crate) fn constraints(&self) -> Vec<Constraint> {
        let singles = (1..self.size).flat_map(|clock| [(0, clock), (clock, 0)]);
        let pairs = (1..self.size).flat_map(|one| (1..self.size).map(move |other| (one, other)));
        let (mut needed, mut known) = (Vec::new(), Some(Self::all(self.size - 1)));
        for (clock, other) in singles.chain(pairs) {
            let it = Constraint::new(clock, other, self.get(clock, other));
            if known.as_ref().is_some_and(|zone| !zone.implies(&it)) {
                known = known.and_then(|zone| zone.within(&[it]));
                needed.push(it);
            }
        }
        needed
    }

    /// A value for each clock, in whole `unit`s where the zone has room for that.
    pub(crate) fn example(mut self, unit: i64) -> Vec<i64> {
        let mut values = Vec::new();
        for clock in 1..self.size {
            let least = -self.get(0, clock).limit();
            let steps = [0, unit, unit / 2, unit / 10, unit / 100, unit / 1000, 1];
            let fixed = steps.into_iter().find_map(|step| {
                let value = least.saturating_add(step);
                let zone = self.clone().within(&Constraint::exactly(clock, value))?;
                Some((zone, value))
            });
            let value;
            (self, value) = fixed.unwrap_or((self, least));
            values.push(value);
        }
        values
    }
}
