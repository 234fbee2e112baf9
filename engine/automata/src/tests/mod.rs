mod files;
mod policies;
mod search;

use crate::uppaal::{self, Settings};
use crate::{Automaton, Judge, MILLISECOND, Mistake, Verdict, product};

const SETTINGS: Settings<'_> = Settings {
    unit: MILLISECOND,
    constant: &|_| None,
};

/// An edge is `source target action; guard; resets`, and an invariant is `location while bounds`.
fn xml(declarations: &str, parts: &[&str]) -> String {
    let (mut names, mut invariants, mut edges) = (Vec::new(), Vec::new(), String::new());
    let label = |kind: &str, text: &str| {
        let text = text.replace('&', "&amp;").replace('<', "&lt;");
        format!("<label kind='{kind}'>{text}</label>")
    };
    for part in parts {
        if let Some((name, bounds)) = part.split_once(" while ") {
            invariants.push((name, label("invariant", bounds)));
            continue;
        }
        let fields = Vec::from_iter(part.split(';').chain(["", ""]));
        let words = Vec::from_iter(fields[0].split_whitespace());
        for name in &words[..2] {
            if !names.contains(name) {
                names.push(*name);
            }
        }
        edges += &format!(
            "<transition><source ref='{}'/><target ref='{}'/>",
            words[0], words[1]
        );
        edges +=
            &(label("synchronisation", words.get(2).unwrap_or(&"")) + &label("guard", fields[1]));
        edges += &(label("assignment", fields[2]) + "</transition>\n");
    }
    let locations = String::from_iter(names.iter().map(|name| {
        let own = invariants
            .iter()
            .filter(|it| it.0 == *name)
            .map(|it| it.1.as_str());
        format!(
            "<location id='{name}'><name>{name}</name>{}</location>\n",
            String::from_iter(own)
        )
    }));
    format!(
        "<nta><declaration>{declarations}</declaration><template><name>T</name>\n{locations}\
         <init ref='{}'/>{edges}</template><system>system T;</system></nta>",
        names[0]
    )
}

fn read(text: &str) -> Result<Automaton, Mistake> {
    product(uppaal::read(text, SETTINGS)?)
}

fn judge(declarations: &str, parts: &[&str]) -> Judge {
    Judge::new(read(&xml(declarations, parts)).unwrap()).unwrap()
}

/// After each of these actions, whose times are in `unit`s. An unknown one only moves the clock.
fn verdicts(judge: &Judge, unit: i64, word: &[(&str, i64)]) -> Vec<Verdict> {
    let (mut state, mut is_false) = (judge.start(0), false);
    let mut deadline = judge.deadline(&state, 0);
    Vec::from_iter(word.iter().map(|(name, time)| {
        let now = time * unit;
        is_false |= deadline.is_some_and(|it| it.last < now);
        if let Some(action) = judge.automaton().actions().iter().position(|it| it == name) {
            if let Some(step) = judge.enabled(&state, action, now) {
                judge.take(&mut state, step, now);
            }
            deadline = judge.deadline(&state, now);
        }
        let verdict = judge.verdict(&state, now);
        is_false |= verdict == Verdict::False;
        if is_false { Verdict::False } else { verdict }
    }))
}
