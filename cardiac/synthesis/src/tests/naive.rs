//! Random small networks, and a simulator for them that goes tick by tick. It shares no code with
//! the one under test.

use fastrand::Rng;

pub(super) const PATH: usize = 14;
pub(super) const COST_UNTIL: i64 = 25;
/// No guard waits longer.
const LONGEST_WAIT: i64 = 40;

#[derive(Clone, Copy)]
struct Values {
    a: i64,
    b: i64,
    v: i64,
    t: i64,
}

type Term = (&'static str, fn(Values) -> i64);

const BOUNDS: [Term; 8] = [
    ("A", |it| it.a),
    ("B + 1", |it| it.b + 1),
    ("3", |_| 3),
    ("A + B", |it| it.a + it.b),
    ("9 - A", |it| 9 - it.a),
    ("v + 1", |it| it.v + 1),
    ("max(A, v)", |it| it.a.max(it.v)),
    ("floor(A * B / 5) + 1", |it| it.a * it.b / 5 + 1),
];
const UPDATES: [Term; 7] = [
    ("min(v + 1, 9)", |it| (it.v + 1).min(9)),
    ("0", |_| 0),
    ("min(t, 9)", |it| it.t.min(9)),
    ("abs(A - B)", |it| (it.a - it.b).abs()),
    ("min(9, floor(t * A / 4))", |it| (it.t * it.a / 4).min(9)),
    ("floor(sqrt(v + B))", |it| (it.v + it.b).isqrt()),
    ("floor(8.5 * exp(-t / 3))", |it| {
        (8.5 * (-it.t as f64 / 3.0).exp()) as i64
    }),
];

struct Edge {
    from: usize,
    to: usize,
    is_input: bool,
    action: usize,
    earliest: Option<Term>,
    latest: Option<Term>,
    update: Option<Term>,
    resets: bool,
}

pub(super) struct Network {
    automata: Vec<Vec<Edge>>,
    pub b_step: i64,
    has_constraint: bool,
    property: usize,
    level: i64,
}

struct State {
    date: i64,
    v: i64,
    actions: Vec<usize>,
}

impl Network {
    pub(super) fn random(rng: &mut Rng) -> Self {
        let edge = |rng: &mut Rng, number: usize| {
            let mut maybe = |odds: f64, terms: &[Term]| {
                (rng.f64() < odds).then(|| terms[rng.usize(..terms.len())])
            };
            let is_input = number > 2;
            Edge {
                earliest: maybe(if is_input { 0.3 } else { 1.0 }, &BOUNDS),
                latest: maybe(if number < 2 { 0.03 } else { 0.4 }, &BOUNDS),
                update: maybe(0.6, &UPDATES),
                from: if number < 2 { number } else { rng.usize(..2) },
                to: rng.usize(..2),
                action: if number < 2 { number } else { rng.usize(..2) },
                resets: rng.f64() < if is_input { 0.4 } else { 0.97 },
                is_input,
            }
        };
        let automaton = |rng: &mut Rng| {
            let mut edges = Vec::from_iter((0..rng.usize(2..=5)).map(|it| edge(rng, it)));
            rng.shuffle(&mut edges);
            edges
        };
        Self {
            automata: (0..rng.usize(1..=3)).map(|_| automaton(rng)).collect(),
            b_step: [1, 1, 2][rng.usize(..3)],
            has_constraint: rng.f64() < 0.3,
            property: rng.usize(..5),
            level: rng.i64(2..=6),
        }
    }

    pub(super) fn text(&self) -> String {
        let edge = |it: &Edge| {
            let bounds = [
                it.earliest.map(|it| format!("t >= {}", it.0)),
                it.latest.map(|it| format!("t <= {}", it.0)),
            ];
            let guard =
                Vec::from_iter(bounds.into_iter().flatten().chain(["true".into()])).join(" and ");
            let updates = [
                it.update.map(|it| format!("v := {}", it.0)),
                it.resets.then(|| "t := 0".into()),
            ];
            let updates = Vec::from_iter(updates.into_iter().flatten()).join("; ");
            let updates = if updates.is_empty() {
                updates
            } else {
                format!(", do: '{updates}'")
            };
            let (
                kind,
                Edge {
                    from, to, action, ..
                },
            ) = (if it.is_input { "on" } else { "emit" }, it);
            format!(
                "      - {{from: L{from}, to: L{to}, {kind}: a{action}, when: '{guard}'{updates}}}\n"
            )
        };
        let automata = self.automata.iter().enumerate().map(|(number, edges)| {
            format!(
                "  M{number}:\n    locations: [L0, L1]\n    clocks: [t]\n    edges:\n{}",
                String::from_iter(edges.iter().map(edge))
            )
        });
        let level = self.level;
        let property = match self.property {
            0 => format!("always v <= {level}"),
            1 => format!("eventually[2, 12] v >= {level}"),
            2 => format!("always[0, 10] count[0, 6](a0) + count[1, 4](a1) <= {level}"),
            3 => format!("v <= {level} until[3, *] a1"),
            _ => format!("always (a0 implies eventually[0, {level} + 2] a1)"),
        };
        format!(
            "parameters: {{A: {{range: [0, 8]}}, B: {{range: [0, 10], step: {}}}}}\nconstraints: [{}]\nvariables: {{v: 1}}\n\
             automata:\n{}property: {property}\npath_length: {PATH}\ncosts: {{c: 'count[0, {COST_UNTIL}](a0) * 2 + sum[3, {COST_UNTIL}](v when a1)'}}\n",
            self.b_step,
            if self.has_constraint {
                "A + 2 >= B"
            } else {
                "true"
            },
            String::from_iter(automata),
        )
    }

    /// It ends early only at a deadlock.
    fn run(&self, a: i64, b: i64, states: usize) -> Vec<State> {
        let (mut date, mut v, mut places) = (0, 1, vec![(0, 0); self.automata.len()]);
        let mut path = vec![State {
            date,
            v,
            actions: Vec::new(),
        }];
        while path.len() < states && date <= path.last().unwrap().date + LONGEST_WAIT {
            let first = |index: usize, is_wanted: &dyn Fn(&Edge) -> bool| {
                let (location, t) = places[index];
                let values = Values { a, b, v, t };
                let holds = |it: &Edge| {
                    it.earliest.is_none_or(|it| t >= it.1(values))
                        && it.latest.is_none_or(|it| t <= it.1(values))
                };
                self.automata[index]
                    .iter()
                    .find(|it| it.from == location && is_wanted(it) && holds(it))
            };
            let outputs = Vec::from_iter((0..places.len()).map(|it| first(it, &|it| !it.is_input)));
            let actions = Vec::from_iter(outputs.iter().flatten().map(|it| it.action));
            if actions.is_empty() {
                date += 1;
                places.iter_mut().for_each(|it| it.1 += 1);
                continue;
            }
            let is_heard = |it: &Edge| it.is_input && actions.contains(&it.action);
            let taken = Vec::from_iter(
                outputs
                    .iter()
                    .enumerate()
                    .map(|(index, it)| it.or(first(index, &is_heard))),
            );
            let before = v;
            for (edge, place) in taken.iter().zip(&mut places) {
                let Some(edge) = edge else { continue };
                v = edge.update.map_or(v, |it| {
                    it.1(Values {
                        a,
                        b,
                        v: before,
                        t: place.1,
                    })
                });
                *place = (edge.to, if edge.resets { 0 } else { place.1 });
            }
            path.push(State { date, v, actions });
        }
        path
    }

    /// `None` if the setting is excluded.
    pub(super) fn is_safe(&self, a: i64, b: i64) -> Option<bool> {
        if self.has_constraint && a + 2 < b {
            return None;
        }
        let mut path = self.run(a, b, PATH + 1);
        if path.len() > PATH && path[PATH].date == path[PATH - 1].date {
            path = self.run(a, b, PATH + 1000);
        }
        let is_endless = path.len() == PATH + 1000 && path[PATH - 1].date == path[PATH + 999].date;
        let has_fault = path.len() < PATH || is_endless;
        path.truncate(PATH);
        let (end, level) = (path.last().unwrap().date, self.level);
        let within = |from: usize, least, most| {
            let origin = path[from].date;
            path[from..]
                .iter()
                .filter(move |it| (least..=most).contains(&(it.date - origin)))
        };
        let has = |state: &State, action| state.actions.contains(&action);
        let count = |from, least, most, action| {
            within(from, least, most)
                .filter(|it| has(it, action))
                .count() as i64
        };
        let mut states = 0..path.len();
        Some(match self.property {
            0 => !has_fault && path.iter().all(|it| it.v <= level),
            1 => within(0, 2, 12).any(|it| it.v >= level),
            2 => {
                let mut early = states.filter(|it| path[*it].date <= 10);
                let is_covered = end > 10 && early.clone().all(|it| end > path[it].date + 6);
                (!has_fault || is_covered)
                    && early.all(|it| count(it, 0, 6, 0) + count(it, 1, 4, 1) <= level)
            }
            3 => states.any(|at| {
                path[at].date >= 3 && has(&path[at], 1) && path[..at].iter().all(|it| it.v <= level)
            }),
            _ => {
                let is_answered =
                    |at: usize| count(at, 0, level + 2, 1) > 0 || end <= path[at].date + level + 2;
                !has_fault && states.all(|at| !has(&path[at], 0) || is_answered(at))
            }
        })
    }

    /// `None` if time stands still.
    pub(super) fn cost(&self, a: i64, b: i64) -> Option<i64> {
        let has_ended =
            |it: &Vec<State>, states| it.len() < states || it.last().unwrap().date > COST_UNTIL;
        let path = [100, 3000]
            .into_iter()
            .find_map(|states| Some(self.run(a, b, states)).filter(|it| has_ended(it, states)))?;
        let price = |it: &State| {
            2 * i64::from(it.actions.contains(&0))
                + it.v * i64::from(it.date >= 3 && it.actions.contains(&1))
        };
        Some(
            path.iter()
                .filter(|it| it.date <= COST_UNTIL)
                .map(price)
                .sum(),
        )
    }
}
