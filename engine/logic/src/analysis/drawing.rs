//! Draws a rule's minimal Moore machine in Graphviz's language.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::Prover;
use super::abstraction::{Purpose, abstracted, is_plain};
use super::world::{Stop, World, ask, limit};
use crate::automaton::{Letter, Machine, Question, Role, StateId};
use crate::error::Undecided;
use crate::formula::Formula;
use crate::{Rule, Verdict};

const MAX_ATOMS: usize = 10;
const MAX_STATES: usize = 100;

/// A state's verdicts, of which there are several if the binding matters, and where each letter
/// leads.
struct Row {
    verdicts: Vec<Verdict>,
    targets: Vec<usize>,
}

pub(super) fn draw(prover: &mut Prover<'_>, rule: &Rule) -> Result<String, Undecided> {
    let formula = abstracted(prover, rule, Purpose::Drawing);
    let world = &mut World::new(prover, &[&formula])?;
    if world.alphabet.atoms.len() > MAX_ATOMS {
        return Err(limit("atoms", MAX_ATOMS));
    }
    let letters = world.split(|_, letter| match letter.iter().position(Option::is_none) {
        Some(atom) => Err(Stop::Ask(atom)),
        None => Ok(Some(())),
    })?;
    let letters: Vec<Letter> = letters.into_iter().map(|(letter, ())| letter).collect();
    let rows = table(&mut world.machine(&formula)?, &letters)?;
    let (classes, atoms) = (classes(&rows), atom_names(world, rule));

    let mut caption = format!(
        "{}: {}",
        rule.id(),
        rule.program.printer.formula(&rule.program.formula, None)
    );
    if !rule.program.free.is_empty() || rule.per.is_some() {
        caption += "\nOne copy runs for each binding.";
    }
    if !is_plain(&rule.program.formula) {
        caption += "\nA sketch: what stands in ‹ › is worked out beside the machine, with a clock for each check.";
    }
    let mut dot = format!(
        "digraph {} {{\n  rankdir=LR;\n  label={};\n",
        quoted(rule.id()),
        quoted(&caption)
    );
    dot +=
        "  node [shape=box, style=\"rounded,filled\"];\n  start [shape=point];\n  start -> s0;\n";
    let mut drawn = 0;
    for (row, &class) in rows.iter().zip(&classes) {
        if class < drawn {
            continue;
        }
        drawn += 1;
        let mut verdicts = row.verdicts.clone();
        verdicts.sort_unstable();
        verdicts.dedup();
        let colour = match verdicts[..] {
            [Verdict::False] => "lightpink",
            [Verdict::True] => "palegreen",
            [Verdict::CurrentlyFalse] => "lightyellow",
            _ => "white",
        };
        let verdicts: Vec<String> = verdicts.iter().map(Verdict::to_string).collect();
        let _ = writeln!(
            dot,
            "  s{class} [label={}, fillcolor={colour}];",
            quoted(&verdicts.join("\nor "))
        );
        let mut edges: BTreeMap<usize, Vec<bool>> = BTreeMap::new();
        for (letter, target) in row.targets.iter().enumerate() {
            edges
                .entry(classes[*target])
                .or_insert_with(|| vec![false; letters.len()])[letter] = true;
        }
        for (target, taken) in edges {
            let label = quoted(&label(&letters, &taken, &atoms));
            let _ = writeln!(dot, "  s{class} -> s{target} [label={label}];");
        }
    }
    Ok(dot + "}\n")
}

/// `None` is the state after a violation.
fn table(machine: &mut Machine, letters: &[Letter]) -> Result<Vec<Row>, Undecided> {
    let (mut states, mut rows) = (vec![Some(StateId::INITIAL)], Vec::new());
    while let Some(&state) = states.get(rows.len()) {
        if states.len() > MAX_STATES {
            return Err(limit("states", MAX_STATES));
        }
        let mut row = Row {
            verdicts: Vec::new(),
            targets: Vec::new(),
        };
        for letter in letters {
            let (verdict, next) = match state.map(|state| entry(machine, state, letter)) {
                None => (Verdict::False, None),
                Some(Ok(entry)) => entry,
                Some(Err(Stop::Undecided(cause))) => return Err(cause),
                Some(Err(Stop::Ask(_))) => return Err(limit("atoms", MAX_ATOMS)),
            };
            row.verdicts.push(verdict);
            row.targets
                .push(states.iter().position(|it| *it == next).unwrap_or_else(|| {
                    states.push(next);
                    states.len() - 1
                }));
        }
        rows.push(row);
    }
    Ok(rows)
}

fn entry(
    machine: &mut Machine,
    state: StateId,
    letter: &Letter,
) -> Result<(Verdict, Option<StateId>), Stop> {
    let mut answer = |question| ask(machine, question, state, letter);
    let verdict = if answer(Question::Hopeless)?.1 {
        Verdict::False
    } else if !answer(Question::Breakable)?.1 {
        Verdict::True
    } else if answer(Question::Unmet)?.1 {
        Verdict::CurrentlyFalse
    } else {
        Verdict::CurrentlyTrue
    };
    let (next, violates) = answer(Question::Step)?;
    Ok((verdict, (!violates).then_some(next)))
}

/// Moore's refinement: states are in one class until some run tells them apart.
fn classes(rows: &[Row]) -> Vec<usize> {
    let mut classes = numbered(rows.iter().map(|row| &row.verdicts));
    loop {
        let finer = numbered(rows.iter().zip(&classes).map(|(row, class)| {
            (
                class,
                row.targets
                    .iter()
                    .map(|it| classes[*it])
                    .collect::<Vec<_>>(),
            )
        }));
        if finer == classes {
            return classes;
        }
        classes = finer;
    }
}

fn numbered<T: Ord>(items: impl Iterator<Item = T>) -> Vec<usize> {
    let mut numbers = BTreeMap::new();
    let number = |item| {
        let next = numbers.len();
        *numbers.entry(item).or_insert(next)
    };
    items.map(number).collect()
}

/// Each atom as it reads when false, and when true.
fn atom_names(world: &World<'_, '_>, rule: &Rule) -> Vec<[String; 2]> {
    let name = |(index, atom): (usize, &crate::automaton::Atom)| {
        let text = match &atom.formula {
            _ if atom.role == Role::Guard => format!("‹binding leaves room {index}›"),
            Formula::Event(event, _) if !rule.sees.contains_key(event) => {
                format!("‹{}›", world.prover.schema[*event].name)
            }
            event @ Formula::Event(..) => rule.program.printer.formula(event, None),
            other => format!("({})", rule.program.printer.formula(other, None)),
        };
        [format!("not {text}"), text]
    };
    world.alphabet.atoms.iter().enumerate().map(name).collect()
}

/// A short condition for the `taken` letters. It may say anything about impossible ones.
fn label(letters: &[Letter], taken: &[bool], atoms: &[[String; 2]]) -> String {
    let covers = |cube: &Letter, letter: &Letter| {
        cube.iter().zip(letter).all(|(a, b)| a.is_none() || a == b)
    };
    let those = |wanted| {
        letters
            .iter()
            .zip(taken)
            .filter(move |(_, it)| **it == wanted)
            .map(|(it, _)| it)
    };
    let mut cubes: Vec<Letter> = Vec::new();
    for letter in those(true) {
        if cubes.iter().any(|cube| covers(cube, letter)) {
            continue;
        }
        let mut cube = letter.clone();
        for atom in (0..cube.len()).rev() {
            let truth = cube[atom].take();
            if those(false).any(|other| covers(&cube, other)) {
                cube[atom] = truth;
            }
        }
        cubes.push(cube);
    }
    for index in (0..cubes.len()).rev() {
        let cube = cubes.remove(index);
        if !those(true).all(|letter| cubes.iter().any(|cube| covers(cube, letter))) {
            cubes.insert(index, cube);
        }
    }
    let spelt = |cube: &Letter| {
        let literals = cube
            .iter()
            .zip(atoms)
            .filter_map(|(truth, names)| Some(&*names[usize::from((*truth)?)]));
        match literals.collect::<Vec<_>>() {
            none if none.is_empty() => "any message".to_owned(),
            literals => literals.join(" and "),
        }
    };
    cubes.iter().map(spelt).collect::<Vec<_>>().join("\nor ")
}

/// Graphviz reads escapes and HTML entities in a label.
fn quoted(text: &str) -> String {
    let text = text
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;");
    format!(
        "\"{}\"",
        text.replace('\n', "\\n").replace(char::is_control, " ")
    )
}
