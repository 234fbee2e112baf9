//! The flaws that a rule has by itself.

use super::abstraction::{Abstractor, Purpose, has_deadline, without_delays};
use super::graph::Graph;
use super::rehearsal::{self, Ending};
use super::rewrite::{both, occurs, prefix, seen};
use super::world::World;
use super::{Profile, Prover, Warning, deadline, memory, promptness, shape, stuck, unbound};
use crate::automaton::Question;
use crate::constraint::Constraint;
use crate::error::{Span, Undecided};
use crate::formula::{Formula, Prefix};
use crate::{Action, Rule};

pub(super) type Found = Result<Option<Warning>, Undecided>;

const NO_FINITE_VIOLATION: &str =
    "cannot be violated by any finite trace, so it never reports anything";

/// A rule without its windows.
pub(super) struct Subject<'a> {
    pub index: usize,
    pub rule: &'a Rule,
    pub text: &'a str,
    pub formula: Formula,
    /// What holds of the oracles at every message.
    pub given: Formula,
    pub seen: Formula,
    pub triggers: Vec<(Formula, Option<Span>)>,
}

impl<'a> Subject<'a> {
    pub(super) fn new(prover: &mut Prover<'a>, index: usize) -> Self {
        let rule = &*prover.spec.rules[index];
        let text = prover.spec.texts.get(index).copied().unwrap_or_default();
        let mut abstractor = Abstractor::new(prover, rule, Purpose::Proof);
        let formula = abstractor.part(&rule.program.formula);
        let triggers = shape::triggers(&rule.program.formula, text).into_iter();
        let triggers = triggers
            .map(|(it, span)| (abstractor.part(it), span))
            .collect();
        let (given, seen) = (abstractor.given(), seen(rule));
        Self {
            index,
            rule,
            text,
            formula,
            given,
            seen,
            triggers,
        }
    }

    pub(super) fn warning(&self, code: &'static str, flaw: &str, hint: &str) -> Warning {
        Warning::new(
            code,
            self.index,
            format!("rule `{}` {flaw}", self.rule.id()),
            hint,
        )
    }

    /// `formula`, on a run of messages that the rule sees.
    pub(super) fn on_own_run(&self, formula: Formula) -> Formula {
        both(
            prefix(Prefix::Always, both(self.seen.clone(), self.given.clone())),
            formula,
        )
    }
}

/// Gives one warning at most, since the others tend to follow from it.
pub(super) fn examine(prover: &mut Prover<'_>, index: usize) -> (Option<Warning>, Profile) {
    let subject = Subject::new(prover, index);
    // A formula that was too much for Z3 when it was compiled would be so again, in each search.
    let mut is_complete = subject.rule.program.is_fully_pruned;
    let mut warning = shape::slip(index, subject.rule, subject.text);
    for search in [on_its_machine, unbound::find, deadline::find, endless_wait] {
        if warning.is_none() && is_complete {
            let found = search(prover, &subject);
            warning = prover.settle(found, &mut is_complete).flatten();
        }
    }
    let memory = memory::growth(prover, subject.rule);
    let profile = Profile {
        memory: prover
            .settle(memory, &mut is_complete)
            .unwrap_or(memory::Memory::Unknown),
        promptness: promptness::of(subject.rule),
        is_complete,
    };
    (warning, profile)
}

fn on_its_machine(prover: &mut Prover<'_>, subject: &Subject<'_>) -> Found {
    let Subject {
        formula,
        given,
        seen,
        rule,
        ..
    } = subject;
    let exempt = prover.exempt(&[rule]);
    let world = &mut World::new(prover, &[formula, given, seen, &exempt])?;
    if let Some(warning) = never_violated(world, subject)? {
        return Ok(Some(warning));
    }
    let graph = Graph::of(world, &[(formula, seen)], &exempt);
    if let Some(warning) = always_violated(world, subject, graph.as_ref().ok())? {
        return Ok(Some(warning));
    }
    let mut graph = graph?;
    if !graph.all_moves().any(|step| step.violates) {
        return undecidable(world, subject, &mut graph);
    }
    if let Some(warning) = powerless(world, subject, &graph)? {
        return Ok(Some(warning));
    }
    stuck::find(world, &[subject], &mut graph)
}

fn never_violated(world: &mut World<'_, '_>, subject: &Subject<'_>) -> Found {
    let broken = subject.formula.clone().negated();
    let is_idle = world.refutes(&subject.on_own_run(broken.clone()))?;
    for (trigger, span) in &subject.triggers {
        if world.refutes(&subject.on_own_run(prefix(Prefix::Eventually, trigger.clone())))? {
            let (code, flaw) = match is_idle {
                true => (
                    "never-violated",
                    "can never be violated, since its trigger is impossible",
                ),
                false => (
                    "impossible-trigger",
                    "has a part whose trigger is impossible",
                ),
            };
            let hint =
                "look for conditions that exclude each other, or that the event's `where` excludes";
            return Ok(Some(subject.warning(code, flaw, hint).at(span.clone())));
        }
    }
    if !is_idle {
        return Ok(None);
    }
    let hint = match world.refutes(&both(prefix(Prefix::Always, subject.given.clone()), broken))? {
        true => "look for conditions that exclude each other, or that always hold",
        false => "it sees only messages with an event that it names; list others in `sees`",
    };
    Ok(Some(subject.warning(
        "never-violated",
        "can never be violated",
        hint,
    )))
}

fn always_violated(
    world: &mut World<'_, '_>,
    subject: &Subject<'_>,
    graph: Option<&Graph>,
) -> Found {
    // Messages that it does not see count here, or `always not a` would be a flaw.
    let given = prefix(Prefix::Always, subject.given.clone());
    let cases = world.hopeless(&both(given, subject.formula.clone()))?;
    let Some((letter, _)) = cases.iter().find(|(_, is_hopeless)| *is_hopeless) else {
        return Ok(None);
    };
    let hint = match cases.iter().all(|(_, is_hopeless)| *is_hopeless) {
        true => "look for conditions that exclude each other",
        false => "a variable that no quantifier binds stands for every value",
    };
    let ways = graph
        .map(|graph| graph.ways_to(|step| step.violates))
        .unwrap_or_default();
    let binding = world.bindings_for(letter);
    let trace = [Ending::Violated, Ending::Overdue]
        .into_iter()
        .find_map(|ending| rehearsal::trace(world, &[subject.rule], &ways, &binding, ending));
    Ok(Some(
        subject
            .warning("always-violated", "is violated by every trace", hint)
            .shown_by(trace),
    ))
}

/// For a machine that no message makes raise its flag.
fn undecidable(world: &mut World<'_, '_>, subject: &Subject<'_>, graph: &mut Graph) -> Found {
    if has_deadline(&subject.rule.program.formula) {
        return Ok(None);
    }
    let mut flaw = "cannot be decided by any finite trace, so it never reports anything";
    for state in &graph.states {
        let cases = world.flags(&mut graph.machines[0], Question::Breakable, state[0])?;
        if cases.iter().all(|(_, is_breakable)| !is_breakable) {
            if waits_on_purpose(&subject.formula) {
                return Ok(None);
            }
            flaw = NO_FINITE_VIOLATION;
        }
    }
    Ok(Some(never_reports(subject, flaw)))
}

/// For `eventually[1s, *]`, whose oracle lets the rule's own machine fail at once.
fn endless_wait(prover: &mut Prover<'_>, subject: &Subject<'_>) -> Found {
    let written = &subject.rule.program.formula;
    let stronger = without_delays(written, true);
    if stronger == *written || has_deadline(written) || waits_on_purpose(written) {
        return Ok(None);
    }
    let formula = Abstractor::new(prover, subject.rule, Purpose::Proof).part(&stronger);
    let world = &mut World::new(prover, &[&formula, &subject.seen])?;
    let graph = Graph::of(world, &[(&formula, &subject.seen)], &Formula::Const(false))?;
    let is_endless = !graph.all_moves().any(|step| step.violates);
    Ok(is_endless.then(|| never_reports(subject, NO_FINITE_VIOLATION)))
}

/// `(always a) implies b` says in so many words that it waits for ever.
fn waits_on_purpose(formula: &Formula) -> bool {
    matches!(formula, Formula::Or(_) | Formula::Iff(..))
}

fn never_reports(subject: &Subject<'_>, flaw: &str) -> Warning {
    let hint = "give what it waits for a deadline, as in `eventually[0, 5s]`";
    let span = subject
        .text
        .find("eventually")
        .map(|at| at..at + "eventually".len());
    subject.warning("undecidable", flaw, hint).at(span)
}

fn powerless(world: &mut World<'_, '_>, subject: &Subject<'_>, graph: &Graph) -> Found {
    let mut moves = graph.all_moves();
    let is_powerless = match subject.rule.action {
        Action::Alert => false,
        Action::Block => moves.all(|step| step.is_exempt || !step.violates),
        // Once halted, it would block the rest of what it sees.
        Action::Halt => moves.all(|step| step.is_exempt),
    };
    if !is_powerless {
        return Ok(None);
    }
    let (ways, any) = (graph.ways_to(|step| step.violates), Constraint::Const(true));
    let trace = rehearsal::trace(world, &[subject.rule], &ways, &any, Ending::Delivered);
    // The violation may be an oracle's alone. That matters only if something could be blocked.
    if trace.is_none() && !sees_only_exempt(world, subject.rule)? {
        return Ok(None);
    }
    let flaw = "is powerless: every message that it would block meets `never_block`";
    let hint = "narrow `never_block` to the way to the safe state, or make this an `alert` rule";
    Ok(Some(
        subject.warning("powerless", flaw, hint).shown_by(trace),
    ))
}

/// Whether `never_block` takes in the whole of each event that `rule` sees.
fn sees_only_exempt(world: &mut World<'_, '_>, rule: &Rule) -> Result<bool, Undecided> {
    for event in rule.events() {
        let conditions = world.prover.spec.never_block.iter();
        let own = conditions.filter(|it| it.events().contains(&event));
        let exempt = Formula::Or(own.map(|it| it.formula().clone()).collect());
        if !world.refutes(&both(occurs(event), exempt.negated()))? {
            return Ok(false);
        }
    }
    Ok(true)
}
