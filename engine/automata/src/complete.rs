//! Gives an automaton exactly one way to go for each location, action and clock value.

use crate::automaton::{Automaton, Edge, decimal};
use crate::error::{Flaw, Mistake, too_large};
use crate::zone::Zone;

/// Bounds that one analysis may compare or store, which is a few seconds' work.
const MOST_WORK: usize = 2_000_000_000;
const MOST_STORED: usize = 16_000_000;

/// Ways overlap only where they do the same.
pub(crate) struct Way {
    pub(crate) action: usize,
    pub(crate) zone: Zone,
    /// `None` where an invariant is broken, after which nothing is accepted.
    pub(crate) target: Option<usize>,
    pub(crate) resets: Vec<(usize, i64)>,
}

#[derive(Default)]
pub(crate) struct Budget {
    work: usize,
    stored: usize,
}

impl Budget {
    pub(crate) fn spend(&mut self, cells: usize) -> Result<(), Mistake> {
        self.work = self.work.saturating_add(cells);
        (self.work <= MOST_WORK)
            .then_some(())
            .ok_or_else(|| too_large("zones"))
    }

    pub(crate) fn store(&mut self, cells: usize) -> Result<(), Mistake> {
        self.stored = self.stored.saturating_add(cells);
        (self.stored <= MOST_STORED)
            .then_some(())
            .ok_or_else(|| too_large("zones"))
    }

    /// What is left of `zones` outside `hole`.
    pub(crate) fn without(&mut self, zones: Vec<Zone>, hole: &Zone) -> Result<Vec<Zone>, Mistake> {
        let (constraints, before) = (hole.constraints(), zones.len());
        let mut left = Vec::new();
        for zone in zones {
            self.spend(zone.cells() * (4 * constraints.len() + 16))?;
            left.extend(zone.outside(&constraints));
            if left.len() > before {
                self.store(hole.cells())?;
            }
        }
        Ok(left)
    }
}

impl Automaton {
    pub fn check_determinism(&self) -> Result<(), Mistake> {
        self.ways(&mut Budget::default()).map(drop)
    }

    /// By location. An action for which no edge is enabled leaves the state as it is.
    pub(crate) fn ways(&self, budget: &mut Budget) -> Result<Vec<Vec<Way>>, Mistake> {
        budget.store((self.clocks.len() + 1).saturating_pow(2))?;
        let mut edges = Vec::from_iter(&self.edges);
        edges.sort_by_key(|it| (it.source, it.action));
        let (mut all, mut rest) = (Vec::new(), &edges[..]);
        for source in 0..self.locations.len() {
            let ways: &mut Vec<Way> = all.push_mut(Vec::new());
            for action in 0..self.actions.len() {
                let own;
                let count = rest.partition_point(|it| (it.source, it.action) == (source, action));
                (own, rest) = rest.split_at(count);
                ways.extend(self.ways_for((source, action), own, budget)?);
            }
        }
        Ok(all)
    }

    fn ways_for(
        &self,
        (source, action): (usize, usize),
        edges: &[&Edge],
        budget: &mut Budget,
    ) -> Result<Vec<Way>, Mistake> {
        let (everything, invariant) = (
            Zone::all(self.clocks.len()),
            &self.locations[source].invariant,
        );
        let allowed = everything.clone().within(invariant);
        let mut ways = Vec::new();
        let mut add = |zones: Vec<Zone>, target, resets: &[(usize, i64)]| {
            ways.extend(zones.into_iter().map(|zone| Way {
                action,
                zone,
                target,
                resets: resets.to_vec(),
            }));
        };
        let mut idle = Vec::from_iter(allowed.clone());
        for (place, edge) in edges.iter().enumerate() {
            let Some(enabled) = allowed.clone().and_then(|it| it.within(&edge.guard)) else {
                continue;
            };
            budget.spend(enabled.cells() * (place + 1) * 16)?;
            for earlier in &edges[..place] {
                self.check_apart(earlier, edge, &enabled)?;
            }
            idle = budget.without(idle, &enabled)?;
            let welcome = everything
                .clone()
                .within(&self.locations[edge.target].invariant);
            let welcome = welcome.and_then(|it| it.before_resets(&edge.resets));
            match welcome.map(|it| it.constraints()) {
                Some(welcome) => {
                    let good = Vec::from_iter(enabled.clone().within(&welcome));
                    add(good, Some(edge.target), &edge.resets);
                    add(enabled.outside(&welcome), None, &[]);
                }
                None => add(vec![enabled], None, &[]),
            }
        }
        add(idle, Some(source), &[]);
        add(everything.clone().outside(invariant), None, &[]);
        budget.store(ways.len() * everything.cells())?;
        Ok(ways)
    }

    fn check_apart(&self, first: &Edge, second: &Edge, enabled: &Zone) -> Result<(), Mistake> {
        let is_alike = (first.target, &first.resets) == (second.target, &second.resets);
        let Some(both) = enabled.clone().within(&first.guard).filter(|_| !is_alike) else {
            return Ok(());
        };
        let values = self.clocks.iter().zip(both.example(self.unit));
        let values = values.map(|(name, value)| format!("{name} = {}", decimal(value, self.unit)));
        let flaw = Flaw::NotDeterministic {
            first: self.spelt(first),
            second: self.spelt(second),
            when: match self.clocks.is_empty() {
                true => "at any time".to_owned(),
                false => format!("when {}", Vec::from_iter(values).join(" and ")),
            },
        };
        Err(flaw.at(
            &second.span,
            "give the two edges guards that exclude each other",
        ))
    }
}
