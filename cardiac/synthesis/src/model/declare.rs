//! Gives each name of a model its meaning, and each parameter its axis.

use interlock_spec::Diagnostic;

use super::merge::{Merged, Quantity};
use super::phrase::{Findings, Phrase};
use crate::expression::{Linear, Slot};
use crate::grid::{Axis, Grid};
use crate::language::{Form, Meaning, Names, Reach, is_keyword, parse};
use crate::network::{Network, Update};
use crate::number::{Fixed, ONE};

/// The search for centres halves boxes, which takes a time that doubles with each parameter.
const MAX_PARAMETERS: usize = 16;

#[derive(Default)]
pub(super) struct Compiler {
    pub names: Names,
    pub network: Network,
    pub grid: Grid,
    pub findings: Findings,
}

impl Compiler {
    /// `owner` is the automaton whose clock or location it is.
    pub(super) fn declare(&mut self, owner: Option<&str>, name: &Phrase, meaning: Meaning) {
        let text = name.text();
        let is_plain = text.starts_with(|it: char| it.is_ascii_alphabetic() || it == '_')
            && text
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || it == '_');
        let full = owner.map_or_else(|| text.to_owned(), |it| format!("{it}.{text}"));
        let mistake = if !is_plain || is_keyword(text) {
            Diagnostic::new(format!("`{text}` cannot be a name"))
                .hint("a name has letters, digits and `_`, begins with no digit, and is no word of the language")
        } else if let Some(earlier) = self.names.meanings.get(&full) {
            Diagnostic::new(format!("`{text}` is {} already", earlier.noun()))
                .hint("choose another name")
        } else {
            self.names.meanings.insert(full, meaning);
            return;
        };
        self.findings.error(name, mistake);
    }

    pub(super) fn declare_slot(
        &mut self,
        owner: Option<&str>,
        name: &Phrase,
        meaning: fn(Slot) -> Meaning,
    ) {
        self.declare(owner, name, meaning(self.network.slots.len()));
        let prefix = owner.map(|it| format!("{it}.")).unwrap_or_default();
        self.network.slots.push(prefix + name.text());
    }

    pub(super) fn quantities(&mut self, merged: &Merged) {
        let all = &merged.quantities.0;
        let parameters = || {
            all.iter()
                .filter(|it| matches!(it.1, Quantity::Parameter { .. }))
        };
        self.network.slots.push("the date".into());
        parameters().for_each(|it| self.declare_slot(None, &it.0, Meaning::Parameter));
        if let Some((name, _)) = parameters().nth(MAX_PARAMETERS) {
            self.findings.error(
                name,
                Diagnostic::new(format!("a model may have {MAX_PARAMETERS} parameters")),
            );
        }
        let mut initial = Vec::new();
        for (name, quantity) in all {
            if let Quantity::Variable(value) = quantity {
                initial.push((self.network.slots.len(), value));
                self.declare_slot(None, name, Meaning::Variable);
            }
        }
        merged
            .clocks
            .0
            .iter()
            .for_each(|it| self.declare_slot(None, &it.0, Meaning::Clock));
        self.constants(all);
        for (name, quantity) in parameters() {
            let axis = self.axis(name, quantity);
            self.grid.axes.extend(axis);
        }
        for (slot, value) in initial {
            let value = self
                .findings
                .compile(value, |it| self.names.scope(Reach::Parameters).number(it));
            self.network
                .start
                .extend(value.map(|value| Update { slot, value }));
        }
    }

    /// Each after those that it names.
    fn constants(&mut self, all: &[(Phrase, Quantity)]) {
        let mut waiting =
            Vec::from_iter(all.iter().filter_map(|(name, quantity)| match quantity {
                Quantity::Constant(value) => Some((name, value)),
                _ => None,
            }));
        while let Some(&(first, _)) = waiting.first() {
            let is_waiting = |form: &Form<'_>| matches!(form, Form::Name(name) if waiting.iter().any(|it| it.0.text() == *name));
            let is_ready =
                |it: &(&Phrase, &Phrase)| !parse(it.1.text()).is_ok_and(|it| it.has(&is_waiting));
            let ready = waiting.iter().position(is_ready);
            let (name, value) = waiting.remove(ready.unwrap_or(0));
            let value = match ready {
                Some(_) => self
                    .findings
                    .compile(value, |it| self.names.scope(Reach::Parameters).number(it)),
                None => {
                    let message = format!(
                        "`{}` rests on constants that are defined by each other",
                        first.text()
                    );
                    self.findings.error(first, Diagnostic::new(message));
                    None
                }
            };
            // A stand-in keeps one mistake from being reported at each use.
            self.declare(
                None,
                name,
                Meaning::Constant(value.unwrap_or(Linear::constant(ONE))),
            );
        }
    }

    pub(super) fn constant(&mut self, phrase: &Phrase) -> Option<Fixed> {
        self.findings
            .compile(phrase, |it| self.names.scope(Reach::Constants).constant(it))
    }

    fn axis(&mut self, name: &Phrase, quantity: &Quantity) -> Option<Axis> {
        let Quantity::Parameter {
            range,
            step: written_step,
            usual,
        } = quantity
        else {
            return None;
        };
        let (least, most) = (self.constant(&range[0])?, self.constant(&range[1])?);
        let step = written_step
            .as_ref()
            .map_or(Some(Fixed(ONE)), |it| self.constant(it))?;
        let (at, mistake) = if step.0 <= 0 {
            (
                written_step.as_ref()?,
                Diagnostic::new("a step must be more than 0"),
            )
        } else if most < least {
            (
                &range[1],
                Diagnostic::new(format!("the range ends before it begins, at {least}")),
            )
        } else if (most.0 - least.0) % step.0 != 0 {
            let nearest = Fixed(most.0 - (most.0 - least.0) % step.0);
            let message = format!("steps of {step} from {least} do not reach {most}");
            (
                &range[1],
                Diagnostic::new(message).hint(format!("end at {nearest}, or change the step")),
            )
        } else {
            let mut axis = Axis {
                name: name.text().into(),
                least,
                most,
                step,
                usual: 0,
            };
            let scope = self.names.scope(Reach::Constants);
            let usual = usual
                .as_ref()
                .and_then(|it| scope.constant(&parse(it.text()).ok()?).ok());
            let position =
                |it: Fixed| ((it.0 - least.0 + step.0 / 2) / step.0).clamp(0, axis.last());
            axis.usual = usual.map_or(axis.last() / 2, position);
            return Some(axis);
        };
        self.findings.error(at, mistake);
        None
    }
}
