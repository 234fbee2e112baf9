//! From a policy to an automaton with one clock.
//!
//! An `if` that follows a `then` is a location, together with the `if`s that follow its `else`.
//! `return safe` stays in that location, so no reading is used up on the way back.

use super::letters::{Levels, Signal, letters};
use super::times::Times;
use super::{Statement, Test};
use crate::automaton::{Automaton, Edge, Location};
use crate::error::{Mistake, too_large};

const MOST_CHOICES: usize = 2_000_000;

#[derive(Clone, Copy, Eq, PartialEq)]
enum Outcome {
    Unsafe,
    /// A location, and whether the clock starts again.
    Go(usize, bool),
}

/// What one action does at each time.
type Choices = Vec<(Times, Outcome)>;

struct Stage {
    statement: usize,
    /// The test that leads here.
    cause: Option<usize>,
    /// Where the policy goes on when it gives up here.
    fallback: usize,
    parent: usize,
}

struct Compiler<'a> {
    statements: &'a [Statement],
    /// For each statement, the point from which nothing in it can be unsafe.
    horizons: Vec<i64>,
    stages: Vec<Stage>,
    /// By statement.
    stage_of: Vec<usize>,
    /// By stage, and then by action.
    choices: Vec<Vec<Choices>>,
    /// Likewise, whether a test there or further out makes the reading unsafe by itself. That
    /// goes on holding while the policy waits further in.
    bans: Vec<Vec<bool>>,
}

/// Also gives the test that leads to each location.
pub(super) fn automaton(
    name: &str,
    statements: &[Statement],
    signals: &[Signal],
    unit: i64,
) -> Result<(Automaton, Vec<Option<usize>>), Mistake> {
    let mut compiler = Compiler {
        statements,
        horizons: horizons(statements),
        stages: Vec::new(),
        stage_of: vec![0; statements.len()],
        choices: Vec::new(),
        bans: Vec::new(),
    };
    compiler.find_stages();
    let (bad, mut edges, mut count) = (compiler.stages.len(), Vec::new(), 0);
    for source in 0..bad {
        let tests = Vec::from_iter(chain(statements, compiler.stages[source].statement));
        let span = tests.last().map_or(0..0, |it| it.1.span.clone());
        let own = letters(signals)
            .enumerate()
            .map(|(action, letter)| compiler.choices_for(source, action, letter));
        let own = Vec::from_iter(own);
        for (action, choices) in own.iter().enumerate() {
            count += choices.len() + tests.len();
            for (times, outcome) in choices
                .iter()
                .filter(|it| it.1 != Outcome::Go(source, false))
            {
                let (target, resets) = match *outcome {
                    Outcome::Unsafe => (bad, Vec::new()),
                    Outcome::Go(target, restarts) => (target, vec![(1, 0); restarts.into()]),
                };
                edges.push(Edge {
                    source,
                    target,
                    action,
                    guard: times.guard(),
                    resets,
                    span: span.clone(),
                });
            }
        }
        if count > MOST_CHOICES {
            return Err(too_large("tests"));
        }
        let bans = letters(signals)
            .enumerate()
            .map(|(action, (signal, levels))| {
                match tests
                    .iter()
                    .find(|it| it.1.signal == signal && it.1.levels.is_met_by(levels))
                {
                    Some((place, test)) => {
                        test.times.is_none_or(|it| it == Times::ALL)
                            && matches!(statements[place + 1], Statement::Return { is_safe: false })
                    }
                    None => source > 0 && compiler.bans[compiler.stages[source].parent][action],
                }
            });
        compiler.bans.push(bans.collect());
        compiler.choices.push(own);
    }
    let waiting = (0..bad).map(|it| Location::new(format!("q{it}"), true));
    let actions =
        letters(signals).map(|(signal, levels)| format!("{}-{levels}", signals[signal].name));
    let automaton = Automaton {
        name: name.to_owned(),
        clocks: vec!["TIME".to_owned()],
        actions: actions.collect(),
        locations: waiting
            .chain([Location::new("unsafe".to_owned(), false)])
            .collect(),
        initial: 0,
        edges,
        dead_edges: Vec::new(),
        unit,
    };
    Ok((
        automaton,
        compiler.stages.iter().map(|it| it.cause).collect(),
    ))
}

/// A test and those that follow its `else`, with their places.
pub(super) fn chain(
    statements: &[Statement],
    first: usize,
) -> impl Iterator<Item = (usize, &Test)> {
    let test_at = |place: usize| Some((place, statements[place].test()?));
    std::iter::successors(test_at(first), move |it| test_at(it.1.otherwise?))
}

/// Whether the same reading must last, so that another level of its signal ends the wait.
pub(super) fn must_last(statements: &[Statement], cause: &Test, first: usize) -> bool {
    chain(statements, first).any(|(_, it)| (it.signal, it.levels) == (cause.signal, cause.levels))
}

fn horizons(statements: &[Statement]) -> Vec<i64> {
    // For each test, the horizon of the `return` that ends its chain of `else`s.
    let (mut horizons, mut endings) = (vec![0; statements.len()], vec![0; statements.len()]);
    for (place, statement) in statements.iter().enumerate().rev() {
        let Statement::If(test) = statement else {
            let is_unsafe = matches!(statement, Statement::Return { is_safe: false });
            horizons[place] = if is_unsafe { i64::MAX } else { 0 };
            endings[place] = horizons[place];
            continue;
        };
        endings[place] = test.otherwise.map_or(0, |it| endings[it]);
        let (then, ending) = (Times(0, horizons[place + 1]), Times(0, endings[place]));
        let own = match test.times {
            None => [then.and(Times::ALL).map(|_| Times::ALL), Some(ending)],
            Some(times) => [then.and(times), ending.without(times).last()],
        };
        let further = test.otherwise.filter(|it| statements[*it].test().is_some());
        let own = own.into_iter().flatten().map(|it| it.1);
        horizons[place] = own.chain(further.map(|it| horizons[it])).max().unwrap_or(0);
    }
    horizons
}

impl Compiler<'_> {
    fn find_stages(&mut self) {
        self.stages.push(Stage {
            statement: 0,
            cause: None,
            fallback: 0,
            parent: 0,
        });
        let mut parent = 0;
        while let Some(stage) = self.stages.get(parent) {
            let (tests, further_up) = (
                Vec::from_iter(chain(self.statements, stage.statement)),
                stage.fallback,
            );
            let reads_clock = tests.iter().any(|it| it.1.times.is_some());
            for (place, test) in tests
                .into_iter()
                .filter(|it| self.statements[it.0 + 1].test().is_some())
            {
                // Once the clock has started again, the parent's times mean nothing.
                let fallback = if test.times.is_none() && reads_clock {
                    further_up
                } else {
                    parent
                };
                self.stage_of[place + 1] = self.stages.len();
                self.stages.push(Stage {
                    statement: place + 1,
                    cause: Some(place),
                    fallback,
                    parent,
                });
            }
            parent += 1;
        }
    }

    fn choices_for(
        &self,
        source: usize,
        action: usize,
        (signal, levels): (usize, Levels),
    ) -> Choices {
        let stage = &self.stages[source];
        let is_met = |test: &Test| test.signal == signal && test.levels.is_met_by(levels);
        let outcome = |statement: usize, restarts: bool| match self.statements[statement] {
            Statement::Return { is_safe: true } => Outcome::Go(source, restarts),
            Statement::Return { is_safe: false } => Outcome::Unsafe,
            Statement::If(_) => Outcome::Go(self.stage_of[statement], restarts),
        };
        let inherited = |times: Times| {
            let all = self
                .choices
                .get(stage.fallback)
                .into_iter()
                .flat_map(|it| &it[action]);
            all.filter_map(move |(own, outcome)| Some((own.and(times)?, *outcome)))
        };
        let open = if source == 0 {
            Times::ALL
        } else {
            Times(0, self.horizons[stage.statement])
        };
        let mut choices = Choices::from_iter(Times::ALL.without(open).flat_map(inherited));
        let (mut left, mut is_named) = (Vec::from_iter(open.and(Times::ALL)), false);
        let (mut last, mut takes_others) = (Some(stage.statement), true);
        for (place, test) in chain(self.statements, stage.statement) {
            (last, takes_others) = (test.otherwise, source == 0 || test.times.is_none());
            if is_met(test) {
                let (times, then) = (
                    test.times.unwrap_or(Times::ALL),
                    outcome(place + 1, test.times.is_none()),
                );
                choices.extend(left.iter().filter_map(|it| Some((it.and(times)?, then))));
                (left, is_named) = (left.iter().flat_map(|it| it.without(times)).collect(), true);
            }
        }
        let cause = stage.cause.and_then(|it| self.statements[it].test());
        let cause = cause.filter(|it| !is_named && it.signal == signal);
        let is_banned = !is_named && source > 0 && self.bans[stage.parent][action];
        let rest = match cause {
            _ if is_banned => Some(Outcome::Unsafe),
            Some(cause) if must_last(self.statements, cause, stage.statement) => None,
            Some(cause) if is_met(cause) && cause.times.is_none() => {
                Some(Outcome::Go(source, true))
            }
            _ => Some(
                last.filter(|_| is_named || takes_others)
                    .map_or(Outcome::Go(source, false), |it| outcome(it, false)),
            ),
        };
        match rest {
            Some(outcome) => choices.extend(left.into_iter().map(|it| (it, outcome))),
            None => choices.extend(left.into_iter().flat_map(inherited)),
        }
        joined(choices)
    }
}

fn joined(mut choices: Choices) -> Choices {
    choices.sort_by_key(|it| it.0.0);
    choices.dedup_by(|later, earlier| {
        let is_alike = later.1 == earlier.1;
        if is_alike {
            earlier.0.1 = later.0.1;
        }
        is_alike
    });
    choices
}
