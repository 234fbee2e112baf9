//! The monitor against the reference evaluator, on random formulas and traces.

use std::collections::{BTreeSet, HashMap};

use fastrand::Rng;

use super::random::{self, FUTURE_AND_PAST, PAST, WITH_DATA, for_each_seed, pick, universe};
use super::*;
use crate::formula::Formula;
use crate::reference::{self, Binding, Continuation, Run};

fn seeing_all(formula: &str) -> RuleText<'_> {
    RuleText {
        sees: vec!["tick"],
        ..rule(formula)
    }
}

fn random_trace(rng: &mut Rng, length: usize) -> (Vec<String>, Vec<Message>) {
    let text: Vec<String> = (0..length).map(|_| random::message(rng)).collect();
    let messages = text.iter().map(|text| message(text)).collect();
    (text, messages)
}

/// Every message that can be made of some of `facts`.
fn letters(facts: &[&str]) -> Vec<Message> {
    let chosen = |bits: usize| {
        (0..facts.len())
            .filter(move |index| bits >> index & 1 == 1)
            .map(|index| facts[index])
    };
    (0..1 << facts.len())
        .map(|bits| message(&chosen(bits).chain(["tick"]).collect::<Vec<_>>().join("+")))
        .collect()
}

/// Every endless run over `letters` that is written with at most `longest` of them.
fn continuations(letters: &[Message], longest: usize) -> Vec<Continuation<'_>> {
    let (mut words, mut all) = (vec![Vec::new()], Vec::new());
    for length in 1..=longest {
        words = words
            .iter()
            .flat_map(|word: &Vec<_>| {
                letters
                    .iter()
                    .map(move |letter| [&word[..], &[letter]].concat())
            })
            .collect();
        for (word, split) in words
            .iter()
            .flat_map(|word| (0..length).map(move |split| (word, split)))
        {
            all.push(Continuation {
                stem: word[..split].to_vec(),
                cycle: word[split..].to_vec(),
            });
        }
    }
    all
}

fn all_bindings(rule: &Rule) -> Vec<Binding> {
    reference::bindings(
        &rule
            .program
            .free
            .iter()
            .map(|(_, var)| *var)
            .collect::<Vec<_>>(),
        universe,
    )
}

fn check_exact_verdicts(
    seeds: u64,
    atoms: &[&str],
    facts: &[&str],
    largest: usize,
    longest: usize,
) {
    let letters = letters(facts);
    let continuations = continuations(&letters, longest);
    let mut seen = BTreeSet::new();
    for_each_seed(seeds, |rng| {
        let size = rng.usize(1..=largest);
        let text = pick(rng, &["", "", "always "]).to_owned()
            + &random::formula(rng, atoms, FUTURE_AND_PAST, size);
        let choices: Vec<usize> = (0..4).map(|_| rng.usize(..letters.len())).collect();
        let trace: Vec<Message> = choices
            .iter()
            .map(|choice| letters[*choice].clone())
            .collect();
        let (formula, mut prefix) = (compile(&rule(&text)).program.formula.clone(), Vec::new());
        for (message, verdict) in trace.iter().zip(verdicts(&seeing_all(&text), &trace)) {
            prefix.push(message);
            let expected =
                reference::verdict(&formula, &prefix, &Binding::new(), &continuations, universe);
            assert_eq!(
                verdict,
                expected,
                "{text} after {} of the letters {choices:?}",
                prefix.len()
            );
            seen.insert(verdict);
        }
    });
    assert_eq!(seen.len(), 4, "every verdict occurs");
}

#[test]
fn verdicts_are_the_earliest_that_the_temporal_structure_allows() {
    check_exact_verdicts(400, &["p", "q"], &["p", "q"], 5, 4);
}

#[test]
fn verdicts_are_the_earliest_that_the_conditions_allow() {
    let atoms = [
        "a",
        "a(n < 1)",
        "a(n <= 1)",
        "a(n == 1)",
        "a(n != 1)",
        "a(2 * n > 2)",
        "a(n > 0, n < 1)",
    ];
    check_exact_verdicts(150, &atoms, &["a n=0", "a n=1", "a n=2"], 4, 3);
}

#[test]
fn verdicts_with_variables_are_never_wrong() {
    let mut seen = BTreeSet::new();
    for_each_seed(400, |rng| {
        let (atoms, size) = (pick(rng, &WITH_DATA), rng.usize(1..=5));
        let text = pick(rng, &["", "always "]).to_owned()
            + &random::formula(rng, atoms, FUTURE_AND_PAST, size);
        let ((lines, trace), (_, later)) = (random_trace(rng, 6), random_trace(rng, 6));
        let rule = compile(&rule(&text));
        let (formula, bindings) = (&rule.program.formula, all_bindings(&rule));
        let holds = |run: Run<'_>| {
            bindings
                .iter()
                .all(|binding| run.holds(formula, 0, binding))
        };
        for (length, verdict) in (1..).zip(verdicts(&seeing_all(&text), &trace)) {
            let prefix: Vec<&Message> = trace[..length].iter().collect();
            let is_right = match verdict {
                Verdict::CurrentlyTrue => holds(Run::finite(&prefix, universe)),
                Verdict::CurrentlyFalse => !holds(Run::finite(&prefix, universe)),
                Verdict::True | Verdict::False => later.chunks(2).all(|pair| {
                    let rest = Continuation {
                        stem: vec![&pair[0]],
                        cycle: vec![&pair[1]],
                    };
                    holds(Run::endless(formula, &prefix, &rest, universe))
                        == (verdict == Verdict::True)
                }),
            };
            assert!(is_right, "{text} is {verdict} after {:?}", &lines[..length]);
            seen.insert(verdict);
        }
    });
    assert_eq!(seen.len(), 4, "every verdict occurs");
}

/// The paper's definition: one monitor for each binding. Those have no variable, and the tests
/// above hold them to the earliest verdict.
#[test]
fn a_monitor_acts_as_one_monitor_for_each_binding() {
    let mut reports = 0;
    for_each_seed(100, |rng| {
        let (atoms, size) = (
            pick(rng, &[WITH_DATA[0], WITH_DATA[2], WITH_DATA[6]]),
            rng.usize(2..=5),
        );
        let text = format!(
            "always {}",
            random::formula(rng, atoms, FUTURE_AND_PAST, size)
        );
        let (lines, trace) = random_trace(rng, 8);
        let finals = |formula: &str| {
            let open_as_one = |verdict| {
                if verdict == Verdict::CurrentlyFalse {
                    Verdict::CurrentlyTrue
                } else {
                    verdict
                }
            };
            verdicts(&seeing_all(formula), &trace)
                .into_iter()
                .map(open_as_one)
                .collect::<Vec<_>>()
        };
        let mut least = vec![Verdict::True; trace.len()];
        let rule = compile(&rule(&text));
        for binding in all_bindings(&rule) {
            let named = rule.program.free.iter().zip(&binding);
            let ground = named.fold(text.clone(), |text, ((name, _), (_, value))| {
                text.replace(name, &format!("({value})"))
            });
            for (least, verdict) in least.iter_mut().zip(finals(&ground)) {
                *least = verdict.min(*least);
            }
        }
        assert_eq!(finals(&text), least, "{text} on {lines:?}");
        reports += usize::from(least.contains(&Verdict::False));
    });
    assert!(reports > 20, "the traces break rules");
}

/// A rule about the past, enforced as the manual says, with whole traces kept.
struct SlowEnforcer {
    rule: Arc<Rule>,
    bindings: Vec<Binding>,
    /// For each `per` value: what it has seen, or `None` once it is halted.
    instances: HashMap<Option<Value>, Option<Vec<Message>>>,
}

impl SlowEnforcer {
    /// For each instance that sees `message`: its key, its part, and the cause of a violation.
    fn judge(&mut self, message: &Message) -> Vec<(Option<Value>, Message, Option<Cause>)> {
        let Formula::Prefix(_, _, check) = &self.rule.program.formula else {
            panic!("not `always f`")
        };
        let key = |fact: &Fact| self.rule.per.as_ref().and_then(|_| fact.values[1].clone());
        let seen = || {
            message
                .facts
                .iter()
                .filter(|fact| self.rule.sees.contains_key(&fact.event))
        };
        let judge = |value: Option<Value>| {
            let part = Message {
                facts: seen().filter(|fact| key(fact) == value).cloned().collect(),
                ..message.clone()
            };
            let cause = match self
                .instances
                .entry(value.clone())
                .or_insert(Some(Vec::new()))
            {
                None => Some(Cause::Halted),
                Some(past) => {
                    let run =
                        Run::finite(&past.iter().chain([&part]).collect::<Vec<_>>(), universe);
                    let holds = self
                        .bindings
                        .iter()
                        .all(|binding| run.holds(check, past.len(), binding));
                    (!holds).then_some(Cause::Message)
                }
            };
            (value, part, cause)
        };
        seen()
            .map(key)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(judge)
            .collect()
    }
}

#[test]
fn enforcement_follows_the_definitions() {
    let mut outcomes = BTreeSet::new();
    for_each_seed(250, |rng| {
        let mut random_rule = |id: &str| {
            let per = pick(rng, &[None, Some("s")]);
            let atoms: Vec<&str> = pick(rng, &WITH_DATA)
                .iter()
                .copied()
                .filter(|atom| per.is_none() || *atom != "p")
                .collect();
            let (trigger, size) = (pick(rng, &atoms), rng.usize(1..=4));
            let formula = format!(
                "always (a and {trigger} implies {})",
                random::formula(rng, &atoms, PAST, size)
            );
            compile(&RuleText {
                id,
                per,
                action: pick(rng, &[Action::Block, Action::Halt, Action::Alert]),
                ..rule(&formula)
            })
        };
        let rules = [random_rule("first"), random_rule("second")];
        let mut fast = Enforcer::new(&rules, &solver());
        let mut slow = rules.map(|rule| SlowEnforcer {
            bindings: all_bindings(&rule),
            rule,
            instances: HashMap::new(),
        });
        let (lines, trace) = random_trace(rng, 14);
        for (line, message) in trace.iter().enumerate() {
            if rng.u8(..10) == 0 {
                fast.reset();
                slow.iter_mut().for_each(|slow| slow.instances.clear());
            }
            let is_held = rng.u8(..6) > 0;
            let judged = slow.each_mut().map(|slow| slow.judge(message));
            let objects = |(slow, judged): (&SlowEnforcer, &Vec<(_, _, Option<Cause>)>)| {
                slow.rule.action != Action::Alert
                    && judged.iter().any(|(_, _, cause)| cause.is_some())
            };
            let blocked = is_held && slow.iter().zip(&judged).any(objects);
            let mut expected = Vec::new();
            for (slow, judged) in slow.iter_mut().zip(judged) {
                for (key, part, cause) in judged {
                    let cause = cause.filter(|cause| is_held || *cause != Cause::Halted);
                    let is_reported = !blocked || slow.rule.action != Action::Alert;
                    expected.extend(
                        cause
                            .filter(|_| is_reported)
                            .map(|cause| (slow.rule.id.clone(), cause, blocked)),
                    );
                    let past = slow.instances.get_mut(&key).unwrap();
                    if cause.is_some() && slow.rule.action == Action::Halt {
                        *past = None;
                    } else if let (Some(past), false) = (past, blocked) {
                        past.push(part);
                    }
                }
            }
            let found = send(
                &mut fast,
                line,
                message,
                if is_held {
                    Passage::Held
                } else {
                    Passage::Assured
                },
            );
            let found: Vec<_> = found
                .into_iter()
                .map(|found| (found.rule.unwrap(), found.cause, found.blocked))
                .collect();
            let texts = slow.each_ref().map(|slow| {
                (
                    slow.rule
                        .program
                        .printer
                        .formula(&slow.rule.program.formula, None),
                    slow.rule.action,
                    &slow.rule.per,
                )
            });
            assert_eq!(found, expected, "{texts:?} on {:?}", &lines[..=line]);
            outcomes.extend(
                found
                    .iter()
                    .map(|(_, cause, blocked)| (cause.to_string(), *blocked)),
            );
        }
    });
    assert_eq!(outcomes.len(), 3, "blocked, delivered and halted all occur");
}
