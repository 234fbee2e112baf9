//! Compiles a model's automata.

use interlock_spec::yaml::{self, Spanned};
use interlock_spec::{Diagnostic, suggest};

use super::declare::Compiler;
use super::file::{AutomatonEntry, EdgeEntry, Text};
use super::phrase::Phrase;
use crate::expression::Condition;
use crate::language::{Form, Meaning, Mistake, Reach, Scope, Syntax};
use crate::network::{Automaton, Effect, Guard, Input, Location, Output};

/// Of an automaton that lists none.
const ONLY_LOCATION: &str = "running";

/// The names in `a or b`.
fn alternatives<'s, 'a>(syntax: &'s Syntax<'a>) -> Result<Vec<(&'a str, &'s Syntax<'a>)>, Mistake> {
    let name = |part: &'s Syntax<'a>| match part.form {
        Form::Name(name) => Ok((name, part)),
        _ => Err(part
            .mistake("a name is needed here")
            .hint("join several with `or`")),
    };
    syntax.split("or").into_iter().map(name).collect()
}

fn positions(syntax: &Syntax<'_>, locations: &[Location]) -> Result<Vec<usize>, Mistake> {
    let names = || locations.iter().map(|it| &*it.name);
    let position = |(name, at): (&str, &Syntax<'_>)| {
        let unknown = || {
            at.mistake(format!("`{name}` is not among the `locations`"))
                .hint(suggest(name, names()))
        };
        names().position(|it| it == name).ok_or_else(unknown)
    };
    alternatives(syntax)?.into_iter().map(position).collect()
}

impl Compiler {
    pub(super) fn automata(&mut self, all: &[(Phrase, AutomatonEntry)]) {
        for (automaton, (name, entry)) in all.iter().enumerate() {
            let (owner, phrase) = (Some(name.text()), |it| Phrase::new(&name.source, it));
            self.declare(None, name, Meaning::Automaton);
            for (location, text) in entry.locations.iter().enumerate() {
                self.declare(
                    owner,
                    &phrase(text),
                    Meaning::Location {
                        automaton,
                        location,
                    },
                );
            }
            entry
                .clocks
                .iter()
                .for_each(|it| self.declare_slot(owner, &phrase(it), Meaning::Clock));
            for action in entry.edges.iter().filter_map(|it| it.value.emit.as_ref()) {
                if !self.network.actions.contains(&action.value) {
                    self.declare(
                        None,
                        &phrase(action),
                        Meaning::Action(self.network.actions.len()),
                    );
                    self.network.actions.push(action.value.clone());
                }
            }
        }
        for (name, entry) in all {
            let automaton = self.automaton(name, entry);
            self.network.automata.push(automaton);
        }
    }

    fn automaton(&mut self, name: &Phrase, entry: &AutomatonEntry) -> Automaton {
        let named = |name: &str| Location {
            name: name.into(),
            ..Location::default()
        };
        let mut locations = Vec::from_iter(entry.locations.iter().map(|it| named(&it.value)));
        if locations.is_empty() {
            locations.push(named(ONLY_LOCATION));
        }
        let start = self.part(name, entry.start.as_ref(), Vec::new(), |scope, it| {
            scope.updates(it)
        });
        self.network.start.extend(start.into_iter().flatten());
        let edges = entry
            .edges
            .iter()
            .map(|edge| self.edge(name, edge, &mut locations));
        if let Some(targets) = Vec::from_iter(edges)
            .into_iter()
            .collect::<Option<Vec<_>>>()
        {
            let unreached = entry.locations.iter().enumerate().skip(1);
            for (_, text) in unreached.filter(|it| !targets.contains(&Some(it.0))) {
                let warning = Diagnostic::warning(
                    "unreachable-location",
                    format!("no edge leads to `{}`", text.value),
                );
                self.findings
                    .warn(&Phrase::new(&name.source, text), warning);
            }
        }
        Automaton {
            name: name.text().into(),
            locations,
        }
    }

    /// `None` after a mistake.
    fn part<T>(
        &mut self,
        owner: &Phrase,
        text: Option<&Text>,
        absent: T,
        compile: impl FnOnce(Scope<'_>, &Syntax<'_>) -> Result<T, Mistake>,
    ) -> Option<T> {
        let scope = Scope {
            automaton: Some(owner.text()),
            ..self.names.scope(Reach::State)
        };
        text.map_or(Some(absent), |text| {
            self.findings
                .compile(&Phrase::new(&owner.source, text), |it| compile(scope, it))
        })
    }

    /// Gives its `to`.
    fn edge(
        &mut self,
        owner: &Phrase,
        whole: &Spanned<EdgeEntry>,
        locations: &mut [Location],
    ) -> Option<Option<usize>> {
        let edge = &whole.value;
        let mistake = match (&edge.on, &edge.emit, &edge.from) {
            (Some(_), Some(emit), _) => Some(
                Diagnostic::new("an edge has `on` or `emit`, and not both")
                    .at(yaml::span(emit))
                    .hint("go to a location of its own, and emit from there"),
            ),
            (_, _, None) if locations.len() > 1 => {
                Some(Diagnostic::new("this edge has no `from`").at(yaml::span(whole)))
            }
            _ => None,
        };
        if let Some(mistake) = mistake {
            self.findings.errors.push(&owner.source, mistake);
            return None;
        }
        let sources = self.part(owner, edge.from.as_ref(), vec![0], |_, it| {
            positions(it, locations)
        });
        let target = self.part(owner, edge.to.as_ref(), None, |_, it| {
            match positions(it, locations)?[..] {
                [only] => Ok(Some(only)),
                _ => Err(it.mistake("an edge leads to one location")),
            }
        });
        let updates = self.part(owner, edge.updates.as_ref(), Vec::new(), |scope, it| {
            scope.updates(it)
        });
        let effect = |source| {
            Some(Effect {
                target: target?.unwrap_or(source),
                updates: updates.clone()?,
            })
        };
        if let Some(on) = &edge.on {
            let actions = self.inputs(&Phrase::new(&owner.source, on));
            let guard = self.part(owner, edge.when.as_ref(), Condition::TRUE, |scope, it| {
                scope.condition(it)
            });
            for source in sources? {
                let input = Input {
                    actions: actions.clone()?,
                    guard: guard.clone()?,
                    effect: effect(source)?,
                };
                locations[source].inputs.push(input);
            }
        } else {
            let action = edge
                .emit
                .as_ref()
                .and_then(|emit| self.network.actions.iter().position(|it| *it == emit.value));
            let guard = self.part(owner, edge.when.as_ref(), Guard::default(), |scope, it| {
                scope.guard(it)
            });
            for source in sources? {
                locations[source].outputs.push(Output {
                    action,
                    guard: guard.clone()?,
                    effect: effect(source)?,
                });
            }
        }
        target
    }

    fn inputs(&mut self, on: &Phrase) -> Option<Vec<usize>> {
        let names = self.findings.compile(on, |it| {
            Ok(Vec::from_iter(
                alternatives(it)?.iter().map(|it| it.0.to_owned()),
            ))
        })?;
        let mut actions = Vec::new();
        for name in names {
            let known = &self.network.actions;
            match known.iter().position(|it| *it == name) {
                Some(action) => actions.push(action),
                None => {
                    let warning = Diagnostic::warning(
                        "never-emitted",
                        format!("no automaton emits `{name}`"),
                    );
                    self.findings.warn(
                        on,
                        warning.hint(suggest(&name, known.iter().map(|it| &**it))),
                    );
                }
            }
        }
        Some(actions)
    }
}
