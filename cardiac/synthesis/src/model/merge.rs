//! Lays a model's files over each other, and the command line over them all.

use std::path::{Path, PathBuf};

use interlock_spec::{Diagnostic, Source, suggest, yaml};

use super::Changes;
use super::file::{AutomatonEntry, CommandEntry, ModelFile, ParameterEntry, Text};
use super::phrase::{Findings, Phrase};

/// In the order of first mention. A later entry takes the place of an earlier one.
pub(super) struct Table<T>(pub Vec<(Phrase, T)>);

#[derive(Clone)]
pub(super) enum Quantity {
    Constant(Phrase),
    Parameter {
        range: [Phrase; 2],
        step: Option<Phrase>,
        /// The constant that it was made from.
        usual: Option<Phrase>,
    },
    Variable(Phrase),
}

#[derive(Default)]
pub(super) struct Merged {
    pub quantities: Table<Quantity>,
    /// The parameters that have been made constants.
    pub fixed: Vec<String>,
    pub clocks: Table<()>,
    pub constraints: Vec<Phrase>,
    pub automata: Table<AutomatonEntry>,
    pub property: Option<Phrase>,
    pub path_length: Option<Phrase>,
    pub duration: Option<Phrase>,
    pub costs: Table<Phrase>,
    pub spec: Option<PathBuf>,
    pub command: Option<(Source, CommandEntry)>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Table<T> {
    fn get(&self, name: &Phrase) -> Option<&(Phrase, T)> {
        self.0.iter().find(|it| it.0.text() == name.text())
    }

    fn put(&mut self, name: Phrase, value: T) {
        match self.0.iter_mut().find(|it| it.0.text() == name.text()) {
            Some(earlier) => *earlier = (name, value),
            None => self.0.push((name, value)),
        }
    }
}

impl Merged {
    pub(super) fn add(&mut self, source: &Source, file: ModelFile, findings: &mut Findings) {
        let phrase = |text: &Text| Phrase::new(source, text);
        for (name, value) in &file.constants.0 {
            self.fix(phrase(name), phrase(value));
        }
        for (name, ParameterEntry { range, step }) in &file.parameters.0 {
            match &range.value[..] {
                [least, most] => self.vary(
                    phrase(name),
                    [least, most].map(phrase),
                    step.as_ref().map(phrase),
                ),
                _ => {
                    let mistake = Diagnostic::new("a range is the least and the greatest value");
                    findings.errors.push(
                        source,
                        mistake.at(yaml::span(range)).hint("write `[10, 2000]`"),
                    );
                }
            }
        }
        for (name, value) in &file.variables.0 {
            let name = phrase(name);
            if !matches!(
                self.quantities.get(&name),
                None | Some((_, Quantity::Variable(_)))
            ) {
                let message = format!("`{}` is a constant or a parameter already", name.text());
                findings.error(
                    &name,
                    Diagnostic::new(message).hint("give the variable another name"),
                );
                continue;
            }
            self.quantities.put(name, Quantity::Variable(phrase(value)));
        }
        file.clocks
            .iter()
            .for_each(|it| self.clocks.put(phrase(it), ()));
        self.constraints.extend(file.constraints.iter().map(phrase));
        for (name, automaton) in file.automata.0 {
            self.automata.put(phrase(&name), automaton);
        }
        for (name, cost) in &file.costs.0 {
            self.costs.put(phrase(name), phrase(cost));
        }
        let replace = |old: &mut Option<Phrase>, new: Option<Text>| {
            *old = new.as_ref().map(phrase).or(old.take())
        };
        replace(&mut self.property, file.property);
        replace(&mut self.path_length, file.path_length);
        replace(&mut self.duration, file.duration);
        let beside = |name: Text| Path::new(source.name()).with_file_name("").join(name.value);
        self.spec = file.spec.map(beside).or(self.spec.take());
        self.command = file
            .command
            .map(|it| (source.clone(), it))
            .or(self.command.take());
    }

    fn fix(&mut self, name: Phrase, value: Phrase) {
        if let Some((_, Quantity::Parameter { .. })) = self.quantities.get(&name) {
            self.fixed.push(name.text().into());
        }
        self.quantities.put(name, Quantity::Constant(value));
    }

    fn vary(&mut self, name: Phrase, range: [Phrase; 2], step: Option<Phrase>) {
        let usual = match self.quantities.get(&name) {
            Some((_, Quantity::Constant(value))) => Some(value.clone()),
            Some((_, Quantity::Parameter { usual, .. })) => usual.clone(),
            _ => None,
        };
        self.quantities
            .put(name, Quantity::Parameter { range, step, usual });
    }

    pub(super) fn change(&mut self, changes: &Changes, findings: &mut Findings) {
        for text in &changes.vary {
            let form = "NAME=LEAST..MOST:STEP, such as TAVI=50..300:10";
            let Some((name, rest, known)) = self.flag("--vary", text, form, findings) else {
                continue;
            };
            let (source, start) = (&name.source, text.len() - rest.text().len());
            let end = text
                .rfind(':')
                .filter(|it| *it >= start)
                .unwrap_or(text.len());
            let dots = text[start..end].find("..").map(|it| start + it);
            let Some(dots) = dots.filter(|_| !matches!(known, Quantity::Variable(_))) else {
                let mistake = Diagnostic::new("this needs a constant or a parameter, and a range");
                findings.error(&rest, mistake.hint(format!("write {form}")));
                continue;
            };
            let range = [start..dots, dots + 2..end].map(|it| Phrase::plain(source, it));
            let step = match known {
                _ if end < text.len() => Some(Phrase::plain(source, end + 1..text.len())),
                Quantity::Parameter { step, .. } => step,
                _ => None,
            };
            self.vary(name, range, step);
        }
        for text in &changes.set {
            match self.flag("--set", text, "NAME=VALUE", findings) {
                Some((name, value, Quantity::Variable(_))) => {
                    self.quantities.put(name, Quantity::Variable(value))
                }
                Some((name, value, _)) => self.fix(name, value),
                None => {}
            }
        }
    }

    /// The name, what follows the `=`, and what the name is so far.
    fn flag(
        &self,
        flag: &str,
        text: &str,
        form: &str,
        findings: &mut Findings,
    ) -> Option<(Phrase, Phrase, Quantity)> {
        let source = Source::excerpt(flag, text, 1);
        let Some((name, _)) = text.split_once('=') else {
            let mistake = Diagnostic::new("there is no `=` in this").hint(format!("write {form}"));
            findings.error(&Phrase::plain(&source, 0..text.len()), mistake);
            return None;
        };
        let rest = Phrase::plain(&source, name.len() + 1..text.len());
        let name = Phrase::plain(&source, 0..name.trim_end().len());
        let Some((_, known)) = self.quantities.get(&name) else {
            let hint = suggest(name.text(), self.quantities.0.iter().map(|it| it.0.text()));
            let message = format!("the model has no constant or parameter `{}`", name.text());
            findings.error(&name, Diagnostic::new(message).hint(hint));
            return None;
        };
        Some((name, rest, known.clone()))
    }
}
