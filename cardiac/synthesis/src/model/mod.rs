//! From model files to a compiled model.

mod automata;
mod declare;
mod file;
mod merge;
mod phrase;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use interlock_spec::{Diagnostic, Diagnostics, ReadFile, Source, did_you_mean, gather, suggest};

use crate::cost::Cost;
use crate::expression::{Condition, Slot};
use crate::grid::{Axis, Grid};
use crate::judge::Judge;
use crate::language::{Meaning, Reach};
use crate::network::Network;
use crate::number::{Fixed, ONE};
use crate::run::Extent;
use declare::Compiler;
pub use file::{is_model, model_schema};
use merge::{Merged, Quantity};
use phrase::Phrase;

const MAX_PATH_LENGTH: i64 = 10_000;
/// Of a run, if the model gives neither a duration nor a path length.
const USUAL_STATES: usize = 1000;

/// What the command line changes, as it was typed.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    /// Each is `NAME=VALUE`.
    pub set: Vec<String>,
    /// Each is `NAME=LEAST..MOST`, or that with `:STEP`.
    pub vary: Vec<String>,
}

#[derive(Debug)]
pub struct Model {
    pub(crate) name: String,
    pub(crate) network: Network,
    pub(crate) grid: Grid,
    pub(crate) constraints: Condition,
    pub(crate) judge: Option<Judge>,
    pub(crate) property_text: String,
    pub(crate) costs: Vec<Cost>,
    /// The variables and the shared clocks, with `true` for a clock.
    pub(crate) signals: Vec<(Slot, bool)>,
    pub(crate) command: Option<Command>,
    /// The parameters that have been made constants.
    pub(crate) fixed: BTreeMap<String, Fixed>,
    pub(crate) changes: Changes,
    extent: Extent,
    spec: Option<PathBuf>,
    warnings: Diagnostics,
}

/// The message that programs the device.
#[derive(Debug)]
pub(crate) struct Command {
    pub namespaces: BTreeMap<String, String>,
    pub nodes: String,
    pub fields: Vec<Field>,
}

#[derive(Debug)]
pub(crate) struct Field {
    pub name: String,
    pub xpath: String,
    /// Unless it is a parameter.
    pub value: Option<Fixed>,
}

impl Model {
    pub fn load(
        source: &Source,
        path: &Path,
        read: ReadFile<'_>,
        changes: &Changes,
    ) -> Result<Self, Diagnostics> {
        let (mut compiler, mut merged) = (Compiler::default(), Merged::default());
        for (source, file) in gather(source, path, read)? {
            merged.add(&source, file, &mut compiler.findings);
        }
        merged.change(changes, &mut compiler.findings);
        if merged.automata.0.is_empty() {
            let mistake = Diagnostic::new("the model has no `automata`")
                .hint("add some, or include a file that has them");
            compiler.findings.errors.push(source, mistake);
        }
        compiler.quantities(&merged);
        let parameters = compiler.grid.axes.len();
        let meanings = compiler.names.meanings.values();
        let mut signals = Vec::from_iter(meanings.filter_map(|it| match it {
            Meaning::Variable(slot) => Some((*slot, false)),
            Meaning::Clock(slot) => Some((*slot, true)),
            _ => None,
        }));
        signals.sort_unstable();
        compiler.automata(&merged.automata.0);
        let constraints = compiler.constraints(&merged.constraints);
        let path_length = merged
            .path_length
            .as_ref()
            .and_then(|it| compiler.path_length(it));
        let judge = compiler.judge(&merged, path_length, &constraints);
        let costs = merged
            .costs
            .0
            .iter()
            .filter_map(|it| compiler.cost(&it.0, &it.1, parameters))
            .collect();
        let duration = merged
            .duration
            .as_ref()
            .and_then(|it| compiler.duration(it));
        let command = compiler.command(&merged);
        if !compiler.findings.errors.is_empty() {
            return Err(compiler.findings.errors);
        }
        compiler.warn_of_unused(&merged);
        let fixed =
            merged
                .fixed
                .iter()
                .filter_map(|name| match compiler.names.meanings.get(name)? {
                    Meaning::Constant(value) => Some((name.clone(), Fixed(value.as_constant()?))),
                    _ => None,
                });
        let words = merged
            .property
            .iter()
            .flat_map(|it| it.text().split_whitespace());
        Ok(Self {
            name: source.stem(),
            fixed: fixed.collect(),
            network: compiler.network,
            grid: compiler.grid,
            constraints,
            judge,
            property_text: Vec::from_iter(words).join(" "),
            costs,
            signals,
            command,
            changes: changes.clone(),
            extent: duration.map_or(
                Extent::States(path_length.unwrap_or(USUAL_STATES)),
                Extent::Until,
            ),
            spec: merged.spec,
            warnings: compiler.findings.warnings,
        })
    }

    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    pub fn parameters(&self) -> &[Axis] {
        &self.grid.axes
    }

    /// Of a run that is shown or searched.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    /// The file with the rules that its runs must keep.
    pub fn spec(&self) -> Option<&Path> {
        self.spec.as_deref()
    }

    pub fn property(&self) -> &str {
        &self.property_text
    }
}

impl Compiler {
    fn constraints(&mut self, all: &[Phrase]) -> Condition {
        let scope = self.names.scope(Reach::Parameters);
        let each = all
            .iter()
            .filter_map(|phrase| self.findings.compile(phrase, |it| scope.condition(it)));
        Condition::All(each.collect())
    }

    fn path_length(&mut self, phrase: &Phrase) -> Option<usize> {
        let Fixed(length) = self.constant(phrase)?;
        if length % ONE != 0 || !(1..=MAX_PATH_LENGTH).contains(&(length / ONE)) {
            let message =
                format!("a path has a whole number of states, from 1 to {MAX_PATH_LENGTH}");
            self.findings.error(phrase, Diagnostic::new(message));
        }
        usize::try_from(length / ONE).ok()
    }

    fn duration(&mut self, phrase: &Phrase) -> Option<Fixed> {
        let duration = self.constant(phrase)?;
        if duration.0 < 0 {
            self.findings
                .error(phrase, Diagnostic::new("a duration cannot be negative"));
        }
        Some(duration)
    }

    fn judge(
        &mut self,
        merged: &Merged,
        path_length: Option<usize>,
        constraints: &Condition,
    ) -> Option<Judge> {
        let phrase = merged.property.as_ref()?;
        if merged.path_length.is_none() {
            let mistake = Diagnostic::new("this property has no `path_length`");
            self.findings.error(
                phrase,
                mistake.hint("add the number of states to check, as in `path_length: 100`"),
            );
        }
        let property = self
            .findings
            .compile(phrase, |it| self.names.scope(Reach::Step).property(it))?;
        let mut wanted = Vec::new();
        property
            .atoms
            .iter()
            .for_each(|it| it.visit_slots(&mut |slot| wanted.push(slot)));
        Some(Judge {
            network: self.network.sliced(wanted),
            constraints: constraints.clone(),
            property,
            path_length: path_length?,
        })
    }

    fn cost(&mut self, name: &Phrase, phrase: &Phrase, parameters: usize) -> Option<Cost> {
        let scope = self.names.scope(Reach::Step);
        let (total, aggregates) = self
            .findings
            .compile(phrase, |it| scope.cost(it, 1 + parameters))?;
        let mut wanted = Vec::new();
        for aggregate in &aggregates {
            aggregate.when.visit_slots(&mut |slot| wanted.push(slot));
            aggregate.value.visit_slots(&mut |slot| wanted.push(slot));
        }
        Some(Cost {
            name: name.text().into(),
            network: self.network.sliced(wanted),
            aggregates,
            total,
        })
    }

    fn command(&mut self, merged: &Merged) -> Option<Command> {
        let (source, entry) = merged.command.as_ref()?;
        let mut fields = Vec::new();
        for (name, xpath) in &entry.fields.0 {
            let value = match self.names.meanings.get(&name.value) {
                Some(Meaning::Parameter(_)) => None,
                Some(Meaning::Constant(value)) if value.as_constant().is_some() => {
                    Some(Fixed(value.constant))
                }
                _ => {
                    let hint = suggest(
                        &name.value,
                        merged.quantities.0.iter().map(|it| it.0.text()),
                    );
                    let message = format!(
                        "`{}` is no parameter, and no constant with a fixed value",
                        name.value
                    );
                    self.findings.error(
                        &Phrase::new(source, name),
                        Diagnostic::new(message).hint(hint),
                    );
                    continue;
                }
            };
            fields.push(Field {
                name: name.value.clone(),
                xpath: xpath.clone(),
                value,
            });
        }
        Some(Command {
            namespaces: entry.namespaces.clone(),
            nodes: entry.nodes.value.clone(),
            fields,
        })
    }

    /// A misspelt name that was meant to replace another would otherwise do nothing, unnoticed.
    fn warn_of_unused(&mut self, merged: &Merged) {
        let used = self.names.used.take();
        for (name, quantity) in merged
            .quantities
            .0
            .iter()
            .filter(|it| !used.contains(it.0.text()))
        {
            // A variable may be there for a spec to read.
            if !matches!(quantity, Quantity::Variable(_)) {
                let warning = Diagnostic::warning(
                    "unused-constant",
                    format!("`{}` is never used", name.text()),
                );
                let hint = did_you_mean(name.text(), used.iter().map(|it| &**it));
                self.findings
                    .warn(name, hint.into_iter().fold(warning, Diagnostic::hint));
            }
        }
    }
}
