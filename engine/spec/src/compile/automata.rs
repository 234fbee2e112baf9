//! Compiles the rules that are UPPAAL automata or policies, and binds their actions to events.

use interlock_automata::{Automaton, Judge, MILLISECOND, Mistake, SECOND, product, uppaal};
use interlock_logic::{
    Action, Actions, Condition, EventId, EventType, Rule, RuleText, Time, Watch,
};

use super::Compiler;
use crate::constant::Constant;
use crate::file::{AfterViolation, RuleEntry, Text};
use crate::identity::Wording;
use crate::origin::Origin;
use crate::part::{Form, Part};
use crate::{Diagnostic, Source, node, suggest, yaml};

/// A policy follows each patient apart.
pub(super) const PATIENT: &str = "patient";

pub(crate) fn automaton_mistake(mistake: Mistake) -> Diagnostic {
    Diagnostic::new(mistake.to_string())
        .at(mistake.span)
        .hint(mistake.hint)
}

/// A method that gives `None` for an automaton has noted a mistake.
impl<'a> Compiler<'a> {
    /// One for each of its rules, or for the rule that it is.
    pub(super) fn watches(&mut self, part: &'a Part) -> Vec<Option<Watch>> {
        self.source = &part.source;
        match part.form {
            Form::Policy => vec![self.policy(&part.source.stem(), &part.source, SECOND, false)],
            Form::Automaton => {
                vec![self.automaton(std::slice::from_ref(&part.source), MILLISECOND, None)]
            }
            _ => (part.file.rules.iter().zip(&part.attached))
                .map(|(entry, files)| self.watch(entry, files))
                .collect(),
        }
    }

    pub(super) fn whole_file(&mut self, watch: Option<Watch>) {
        let id = self.source.stem();
        self.claim_id(&id, 0..0);
        let Some(watch) = watch else {
            return;
        };
        let text = RuleText {
            id: &id,
            action: Action::Alert,
            per: watch.policy().map(|_| PATIENT),
            ..RuleText::default()
        };
        match Rule::of_automaton(watch, &text, &self.spec.schema) {
            Ok(rule) => self.add_rule(rule, Origin::file(self.source)),
            Err(errors) => errors.into_iter().for_each(|it| self.note_at(0..0, it.1)),
        }
    }

    fn watch(&mut self, entry: &RuleEntry, files: &[Source]) -> Option<Watch> {
        let kinds = [
            entry.formula.is_some(),
            entry.automaton.is_some(),
            entry.policy.is_some(),
        ];
        if kinds.iter().filter(|it| **it).count() != 1
            || (entry.automaton.is_some() && files.is_empty())
        {
            let hint = "give it exactly one of `formula:`, `automaton: FILE.xml` and `policy: FILE.policy`";
            self.mistake(
                &entry.id,
                "this rule needs one `formula`, `automaton` or `policy`",
                hint,
            );
            return None;
        }
        let of_automata = [
            ("accepting", entry.accepting.is_some()),
            ("actions", !entry.actions.0.is_empty()),
        ];
        let of_both = [
            ("time_unit", entry.time_unit.is_some()),
            ("after_violation", entry.after_violation.is_some()),
        ];
        let foreign = of_automata
            .iter()
            .filter(|_| entry.automaton.is_none())
            .chain(of_both.iter().filter(|_| entry.formula.is_some()));
        for (key, _) in foreign.filter(|it| it.1) {
            self.mistake(
                &entry.id,
                &format!("`{key}` does not apply to this kind of rule"),
                "remove it",
            );
        }
        match (files, &entry.policy) {
            ([], _) => None,
            ([file, ..], Some(_)) => {
                let unit = self.unit(entry.time_unit.as_ref(), SECOND)?;
                self.policy(&entry.id.value, file, unit, restarts(Some(entry)))
            }
            _ => {
                let unit = self.unit(entry.time_unit.as_ref(), MILLISECOND)?;
                self.automaton(files, unit, Some(entry))
            }
        }
    }

    fn unit(&mut self, written: Option<&Text>, usual: i64) -> Option<i64> {
        let Some(written) = written else {
            return Some(usual);
        };
        let millis = node::duration(&written.value)
            .or_else(|| node::duration(&format!("1{}", written.value)));
        let nanos = millis
            .and_then(|it| Time::from_millis(&it))
            .map(Time::nanos);
        nanos.filter(|it| *it >= 1000).or_else(|| {
            self.mistake(
                written,
                "this is not a unit of time",
                "write `us`, `ms`, `s`, `min`, `h`, or a duration such as `10ms`",
            );
            None
        })
    }

    fn noted<T>(&mut self, file: &Source, result: Result<T, Mistake>) -> Option<T> {
        result
            .map_err(|it| self.mistakes.push(file, automaton_mistake(it)))
            .ok()
    }

    fn policy(&mut self, id: &str, file: &Source, unit: i64, restarts: bool) -> Option<Watch> {
        let watch = self.spec.signals.watch(id, file.text(), unit, restarts);
        self.noted(file, watch)
    }

    fn automaton(
        &mut self,
        files: &[Source],
        unit: i64,
        entry: Option<&RuleEntry>,
    ) -> Option<Watch> {
        let mut parts = Vec::new();
        for file in files {
            let constant = |name: &str| Some(count_of(self.constants.get(name)?, name, unit));
            let read = uppaal::read(
                file.text(),
                uppaal::Settings {
                    unit,
                    constant: &constant,
                },
            );
            for part in self.noted(file, read)? {
                // Alone, so that its mistakes are shown in its own file.
                self.noted(file, part.check_determinism())?;
                for span in part.dead_edges() {
                    let warning =
                        Diagnostic::warning("dead-edge", "no clock value meets this edge's guard");
                    self.spec.warnings.push(
                        file,
                        warning
                            .at(span.clone())
                            .hint("for either of two ranges, write `||`"),
                    );
                }
                parts.push(part);
            }
        }
        if let Some(names) = entry.and_then(|it| it.accepting.as_ref()) {
            self.set_accepting(&mut parts, &names.value);
        }
        let judge = self.noted(files.first()?, product(parts).and_then(Judge::new))?;
        let (actions, bound) = (
            judge.automaton().actions(),
            entry.map_or(&[][..], |it| &it.actions.0),
        );
        for (name, _) in bound.iter().filter(|it| !actions.contains(&it.0.value)) {
            let hint = suggest(&name.value, actions.iter().map(String::as_str));
            self.mistake(
                name,
                &format!("the automaton has no action `{}`", name.value),
                &hint,
            );
        }
        let meaning = |action: &String| match bound.iter().find(|it| it.0.value == *action) {
            Some((_, text)) => self.bound_action(text),
            None => Some((self.namesake(action, entry)?, None)),
        };
        let meanings = Vec::from_iter(actions.iter().map(meaning))
            .into_iter()
            .collect::<Option<_>>()?;
        Some(Watch::new(judge, Actions::Facts(meanings), restarts(entry)))
    }

    /// An automaton of which no location is named keeps its own.
    fn set_accepting(&mut self, parts: &mut [Automaton], names: &[Text]) {
        let known = || parts.iter().flat_map(Automaton::location_names);
        for name in names
            .iter()
            .filter(|name| !known().any(|it| it == name.value))
        {
            self.mistake(
                name,
                &format!("there is no location `{}`", name.value),
                &suggest(&name.value, known()),
            );
        }
        let names = Vec::from_iter(names.iter().map(|it| it.value.as_str()));
        for part in parts {
            if names.is_empty() || part.location_names().any(|it| names.contains(&it)) {
                part.accept_only(&names);
            }
        }
    }

    fn bound_action(&mut self, text: &Text) -> Option<(EventId, Option<Condition>)> {
        if let Some(event) = self.spec.schema.find(text.value.trim()) {
            return Some((event, None));
        }
        let condition = Condition::on_message(&text.value, &self.spec.schema, &self.spec.solver);
        let condition = condition.map_err(|errors| self.note(text, errors)).ok()?;
        let mut events = Vec::from_iter(condition.events().iter().copied());
        events.dedup();
        let [event] = events[..] else {
            self.mistake(
                text,
                "an action is a fact of one event",
                "write it like `trigger(state == \"on\")`",
            );
            return None;
        };
        Some((event, Some(condition)))
    }

    /// The event with the action's name, which has no fields unless the spec declares it.
    fn namesake(&mut self, action: &str, entry: Option<&RuleEntry>) -> Option<EventId> {
        if let Some(event) = self.spec.schema.find(action) {
            return Some(event);
        }
        let span = entry.map_or(0..0, |it| yaml::span(&it.id));
        self.claim("an action", action, span.clone())?;
        if !self.spec.selectors.is_empty() {
            let warning = Diagnostic::warning(
                "unbound-action",
                format!("no SOAP message is the action `{action}`"),
            );
            let hint =
                format!("declare an event `{action}` with a `match`, or bind it under `actions`");
            self.spec
                .warnings
                .push(self.source, warning.at(span).hint(hint));
        }
        let event = self.spec.schema.add(EventType {
            name: action.to_owned(),
            fields: Vec::new(),
            filter: None,
        });
        self.wordings.insert(event, Wording::verbatim(action));
        Some(event)
    }
}

fn restarts(entry: Option<&RuleEntry>) -> bool {
    entry
        .and_then(|it| it.after_violation.as_ref())
        .is_some_and(|it| it.value == AfterViolation::Restart)
}

/// A spec's constant as the value of an UPPAAL `const int`.
fn count_of(constant: &Constant, name: &str, unit: i64) -> Result<i64, String> {
    let count = match constant {
        Constant::Number(number) => number.to_i64(),
        Constant::Duration { millis, .. } => Time::from_millis(millis)
            .map(Time::nanos)
            .filter(|it| it % unit == 0)
            .map(|it| it / unit),
        _ => None,
    };
    count.ok_or_else(|| {
        format!(
            "the spec sets `{name}` to {constant}, which is not a whole number of the clocks' units"
        )
    })
}
