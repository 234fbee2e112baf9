//! The flaws that rules have only together.

use std::collections::BTreeSet;

use super::alone::{Found, Subject};
use super::graph::{Graph, Member};
use super::rehearsal::{self, Ending};
use super::rewrite::{among_others, both, map_leaves, occurs, prefix};
use super::world::{FIRST_UNUSED, World};
use super::{Profile, Prover, Warning, stuck};
use crate::constraint::Constraint;
use crate::formula::{Field, Formula, Prefix, Relation, Term, Var};
use crate::{EventId, Message, Rule, Value};

/// Groups that are examined in one spec.
const MAX_GROUPS: usize = 300;
/// Beyond this many rules that share events, only pairs are examined.
const MAX_GROUP_SIZE: usize = 4;

pub(super) fn examine(
    prover: &mut Prover<'_>,
    warnings: &mut Vec<Warning>,
    profiles: &mut [Profile],
) {
    let mut flawed: BTreeSet<usize> = warnings.iter().map(|it| it.rule).collect();
    let (rules, mut meanings) = (prover.spec.rules, Vec::new());
    let subjects: Vec<Subject<'_>> = (0..profiles.len())
        .filter(|index| !flawed.contains(index) && profiles[*index].is_complete)
        .filter(|index| rules[*index].watch().is_none())
        .map(|index| aligned(Subject::new(prover, index), &mut meanings))
        .collect();
    for (count, group) in groups(&subjects).into_iter().enumerate() {
        if group.iter().any(|it| flawed.contains(&it.index)) {
            continue;
        }
        let mut is_complete = count < MAX_GROUPS;
        if is_complete {
            let found = flaw(prover, &group);
            if let Some(warning) = prover.settle(found, &mut is_complete).flatten() {
                flawed.insert(warning.rule);
                warnings.push(warning);
            }
        }
        for subject in group {
            profiles[subject.index].is_complete &= is_complete;
        }
    }
}

/// Pairs that share an event, neighbours first, and then small sets that hang together.
fn groups<'a, 'b>(subjects: &'a [Subject<'b>]) -> Vec<Vec<&'a Subject<'b>>> {
    let selections: Vec<_> = subjects.iter().map(|it| selections(&it.formula)).collect();
    let mut groups = Vec::new();
    let mut leaders: Vec<usize> = (0..subjects.len()).collect();
    for distance in 1..subjects.len() {
        for (first, second) in (0..).zip(distance..subjects.len()) {
            let (one, other) = (subjects[first].rule, subjects[second].rule);
            let is_shared = |event: EventId| {
                other.sees.contains_key(&event)
                    && !are_apart(event, &selections[first], &selections[second])
            };
            if one.per == other.per && one.events().any(is_shared) {
                groups.push(vec![&subjects[first], &subjects[second]]);
                let (kept, merged) = (leaders[first], leaders[second]);
                if kept != merged {
                    leaders
                        .iter_mut()
                        .filter(|it| **it == merged)
                        .for_each(|it| *it = kept);
                }
            }
        }
    }
    for leader in 0..subjects.len() {
        let members = subjects
            .iter()
            .zip(&leaders)
            .filter(|(_, it)| **it == leader);
        let group: Vec<_> = members.map(|(subject, _)| subject).collect();
        if (3..=MAX_GROUP_SIZE).contains(&group.len()) {
            groups.push(group);
        }
    }
    groups
}

/// For each event atom, the fields that it equates with something.
type Selections<'a> = Vec<(EventId, Vec<(Field, &'a Term)>)>;

fn selections(formula: &Formula) -> Selections<'_> {
    let mut found = Vec::new();
    formula.walk(&mut |part| {
        if let Formula::Event(event, condition) = part
            && let Formula::And(parts) = &**condition
        {
            let equations = parts.iter().filter_map(|part| match part {
                Formula::Compare(Relation::Equal, Term::Field(field), term)
                | Formula::Compare(Relation::Equal, term, Term::Field(field)) => {
                    Some((*field, term))
                }
                _ => None,
            });
            found.push((*event, equations.collect()));
        }
    });
    found
}

/// Whether two rules pick other facts of `event` by name, as the limits of two settings do.
fn are_apart(event: EventId, one: &Selections<'_>, other: &Selections<'_>) -> bool {
    let is_name = |term: &Term| matches!(term, Term::Const(Value::Text(_) | Value::Number(_)));
    let (mut ours, theirs) = (
        one.iter().filter(|it| it.0 == event),
        other.iter().filter(|it| it.0 == event),
    );
    let is_narrow = |all: &Selections<'_>| all.iter().any(|(_, equations)| !equations.is_empty());
    is_narrow(one)
        && is_narrow(other)
        && ours.all(|(_, ours)| {
            theirs.clone().all(|(_, theirs)| {
                ours.iter().any(|(field, a)| {
                    theirs
                        .iter()
                        .any(|(same, b)| field == same && a != b && is_name(a) && is_name(b))
                })
            })
        })
}

/// Gives variables that stand for the same field one id in all rules. Each rule holds for all
/// values, so any pairing is sound, and this one finds the most.
fn aligned<'a>(subject: Subject<'a>, meanings: &mut Vec<(EventId, Field, usize)>) -> Subject<'a> {
    let (mut renamed, mut taken): (Vec<(Var, usize)>, Vec<_>) = Default::default();
    for (event, equations) in selections(&subject.formula) {
        for (field, term) in equations {
            if let Term::Var(var) = term
                && subject
                    .rule
                    .program
                    .free
                    .iter()
                    .any(|(_, free)| free == var)
                && renamed.iter().all(|(known, _)| known != var)
            {
                let meaning = (
                    event,
                    field,
                    taken.iter().filter(|it| **it == (event, field)).count(),
                );
                taken.push((event, field));
                if !meanings.contains(&meaning) {
                    meanings.push(meaning);
                }
                renamed.extend(
                    meanings
                        .iter()
                        .position(|it| *it == meaning)
                        .map(|at| (*var, at)),
                );
            }
        }
    }
    // The others stay apart from the bound variables of other rules, and from other types.
    let rename = |formula: &Formula| {
        map_leaves(formula, &mut |leaf| match leaf {
            Term::Var(var)
                if subject
                    .rule
                    .program
                    .free
                    .iter()
                    .any(|(_, free)| free == var) =>
            {
                let slot = renamed.iter().find(|(it, _)| it == var);
                let slot = slot.map_or(2 * var.id + 1, |(_, at)| 2 * at);
                Term::Var(Var {
                    id: FIRST_UNUSED / 2 + 4 * slot + var.ty as usize,
                    ty: var.ty,
                })
            }
            other => other.clone(),
        })
    };
    Subject {
        formula: rename(&subject.formula),
        triggers: subject
            .triggers
            .iter()
            .map(|(it, span)| (rename(it), span.clone()))
            .collect(),
        ..subject
    }
}

fn flaw(prover: &mut Prover<'_>, group: &[&Subject<'_>]) -> Found {
    let rules: Vec<&Rule> = group.iter().map(|it| it.rule).collect();
    let exempt = prover.exempt(&rules);
    let members: Vec<Member<'_>> = group.iter().map(|it| (&it.formula, &it.seen)).collect();
    let formulas = members.iter().flat_map(|(formula, seen)| [*formula, *seen]);
    let world = &mut World::new(prover, &formulas.chain([&exempt]).collect::<Vec<_>>())?;
    let conflict = conflict(world, group)?;
    if conflict.is_none() && !rules.iter().all(|rule| stuck::can_stick(rule)) {
        return Ok(None);
    }
    let graph = Graph::of(world, &members, &exempt);
    let dead_end = match (graph, &conflict) {
        (Ok(mut graph), None) => return stuck::find(world, group, &mut graph),
        (Ok(mut graph), Some(_)) => stuck::find(world, group, &mut graph).ok().flatten(),
        (Err(cause), None) => return Err(cause),
        (Err(_), Some(_)) => None,
    };
    // A dead end says more: that traffic stops, and after which messages.
    Ok(dead_end.or(conflict))
}

/// Finds something that each rule allows, and that no run of them all can hold.
fn conflict(world: &mut World<'_, '_>, group: &[&Subject<'_>]) -> Found {
    let rules: Vec<&Rule> = group.iter().map(|it| it.rule).collect();
    let Some(last) = group.last() else {
        return Ok(None);
    };
    let schema = world.prover.spec.schema;
    let mut occasions = vec![(Formula::Const(true), String::new(), *last, None)];
    for event in rules
        .iter()
        .flat_map(|rule| rule.events())
        .collect::<BTreeSet<_>>()
    {
        let when = format!(" once there is a message of `{}`", schema[event].name);
        occasions.push((occurs(event), when, *last, None));
    }
    for subject in group {
        for (trigger, span) in subject
            .triggers
            .iter()
            .filter(|it| it.0.temporal_operators() == 0)
        {
            let when = format!(" once the trigger of `{}` is met", subject.rule.id());
            let occasion = both(subject.seen.clone(), trigger.clone());
            occasions.push((occasion, when, *subject, span.clone()));
        }
    }
    let each: Vec<Formula> = group
        .iter()
        .map(|it| among_others(&it.formula, &it.seen))
        .collect();
    'occasions: for (occasion, when, subject, span) in occasions {
        let with = |rules: &[Formula]| {
            both(
                Formula::And(rules.to_vec()),
                prefix(Prefix::Eventually, occasion.clone()),
            )
        };
        if !world.refutes(&with(&each))? {
            continue;
        }
        for spared in 0..each.len() {
            if world.refutes(&with(&[&each[..spared], &each[spared + 1..]].concat()))? {
                continue 'occasions;
            }
        }
        let message = format!("{} cannot hold together{when}", names(&rules));
        let hint = "each is possible without the other; loosen one of them";
        let warning = Warning::new("conflict", subject.index, message, hint).at(span);
        return Ok(Some(warning.shown_by(example(world, &rules, &occasion))));
    }
    Ok(None)
}

/// One message that meets `occasion` and leads to a violation.
fn example(world: &mut World<'_, '_>, rules: &[&Rule], occasion: &Formula) -> Option<Vec<Message>> {
    const MAX_LETTERS: usize = 4;
    let seen = Formula::Or(
        rules
            .iter()
            .flat_map(|rule| rule.events())
            .map(occurs)
            .collect(),
    );
    let wanted = both(occasion.clone(), seen);
    let letters = world.split(|alphabet, letter| {
        Ok(super::world::holds(&wanted, alphabet, letter)?.then_some(()))
    });
    let letters = letters.ok()?;
    let ways: Vec<_> = letters
        .iter()
        .take(MAX_LETTERS)
        .map(|(letter, ())| vec![letter])
        .collect();
    let any = Constraint::Const(true);
    [Ending::Violated, Ending::Overdue]
        .into_iter()
        .find_map(|ending| rehearsal::trace(world, rules, &ways, &any, ending))
}

pub(super) fn names(rules: &[&Rule]) -> String {
    let plural = if rules.len() == 1 { "" } else { "s" };
    format!(
        "rule{plural} {}",
        listed(rules.iter().map(|rule| rule.id()))
    )
}

pub(super) fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut names: Vec<String> = names.map(|name| format!("`{name}`")).collect();
    let last = names.pop().unwrap_or_default();
    match names.is_empty() {
        true => last,
        false => format!("{} and {last}", names.join(", ")),
    }
}
