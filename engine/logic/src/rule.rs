//! A rule: a compiled formula, what it sees, and what follows when it is broken.

use std::collections::BTreeMap;

use interlock_solver::Solver;

use crate::data::StampField;
use crate::error::{FormulaError, Mistake, suggest};
use crate::formula::Field;
use crate::monitor::Status;
use crate::program::{Control, Program};
use crate::template::Template;
use crate::{Action, EventId, MessageId, Priority, Schema, Watch};

/// A rule as its author wrote it.
#[derive(Clone, Debug, Default)]
pub struct RuleText<'a> {
    pub id: &'a str,
    pub formula: &'a str,
    pub sees: Vec<&'a str>,
    pub per: Option<&'a str>,
    pub action: Action,
    pub message: Option<&'a str>,
    pub priority: Priority,
    pub hazard: Option<&'a str>,
    /// Whether it blocks a report too.
    pub holds_reports: bool,
}

/// The text of a [`RuleText`] that an error's span points into.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum RulePart {
    Formula,
    Sees(usize),
    Per,
    Message,
}

pub struct Rule {
    pub(crate) id: String,
    pub(crate) action: Action,
    pub(crate) priority: Priority,
    pub(crate) hazard: Option<String>,
    pub(crate) holds_reports: bool,
    pub(crate) message: Option<Template>,
    words: Option<String>,
    pub(crate) program: Program,
    /// Each event that it sees, with its `per` field if it has that.
    pub(crate) sees: BTreeMap<EventId, Option<Field>>,
    pub(crate) per: Option<String>,
}

type Errors = Vec<(RulePart, FormulaError)>;

impl Rule {
    pub fn compile(text: &RuleText<'_>, schema: &Schema, solver: &Solver) -> Result<Self, Errors> {
        let program = Program::compile(text.formula, schema, solver).map_err(|errors| {
            errors
                .into_iter()
                .map(|error| (RulePart::Formula, error))
                .collect::<Errors>()
        })?;
        Self::around(program, text, schema)
    }

    /// `text` has no formula.
    pub fn of_automaton(
        watch: Watch,
        text: &RuleText<'_>,
        schema: &Schema,
    ) -> Result<Self, Errors> {
        Self::around(Program::of_automaton(watch, schema), text, schema)
    }

    fn around(program: Program, text: &RuleText<'_>, schema: &Schema) -> Result<Self, Errors> {
        let mut errors = Errors::new();

        let mut events = program
            .watch()
            .map_or_else(|| program.formula.events(), Watch::events);
        for (index, &name) in text.sees.iter().enumerate() {
            match schema.find(name) {
                Some(event) => events.push(event),
                None => {
                    let error = Mistake::UnknownEvent(name.into()).at(0..name.len());
                    errors.push((
                        RulePart::Sees(index),
                        error.hint(suggest(name, schema.names())),
                    ));
                }
            }
        }
        let key = |event: EventId| {
            let name = text.per?;
            let declared = schema[event]
                .field(name)
                .map(|(index, _)| Field::Declared(index));
            declared.or(StampField::named(name).map(Field::Stamp))
        };
        let sees: BTreeMap<_, _> = events
            .into_iter()
            .map(|event| (event, key(event)))
            .collect();
        if let Some(name) = text.per {
            errors.extend(
                check_key(name, &sees, schema)
                    .err()
                    .map(|error| (RulePart::Per, error)),
            );
        }

        let per_variable = text.per.map(|name| format!("${name}"));
        let showable: Vec<&str> = program
            .free
            .iter()
            .map(|(name, _)| &**name)
            .chain(per_variable.as_deref())
            .collect();
        let message = text
            .message
            .map(|message| Template::parse(message, &showable))
            .transpose();
        let message = message.unwrap_or_else(|error| {
            errors.push((RulePart::Message, error));
            None
        });
        if !errors.is_empty() {
            return Err(errors);
        }
        Ok(Self {
            id: text.id.into(),
            action: text.action,
            priority: text.priority,
            hazard: text.hazard.map(String::from),
            holds_reports: text.holds_reports,
            message,
            words: text.message.map(String::from),
            program,
            sees,
            per: text.per.map(String::from),
        })
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn watch(&self) -> Option<&Watch> {
        self.program.watch()
    }

    /// Only `always f` goes on after a violation that was delivered, and an automaton that restarts.
    pub(crate) fn goes_on(&self) -> bool {
        self.program.formula.repeated_check().is_some()
            || self.watch().is_some_and(|it| it.restarts)
    }

    /// When nothing stopped the violation.
    pub(crate) fn after_violation(&self, because: &[MessageId], is_waived: bool) -> Status {
        match self.action {
            Action::Halt if !(is_waived && self.goes_on()) => Status::Halted(because.to_vec()),
            _ if self.goes_on() => Status::Running,
            _ => Status::Resting,
        }
    }

    /// When a delivered message or a deadline could not be checked.
    pub(crate) fn after_loss(&self) -> Status {
        match self.action {
            _ if self.is_memoryless() && self.action != Action::Halt => Status::Running,
            Action::Alert => Status::Resting,
            Action::Block | Action::Halt => Status::Lost,
        }
    }

    /// It judges each message by itself.
    pub(crate) fn is_memoryless(&self) -> bool {
        let check = self.program.formula.repeated_check();
        check.is_some_and(|it| !it.contains(|part| part.timing().is_some()))
            && self.program.plan.aggregates.is_empty()
    }

    /// Whether it could wrongly allow a message, had it missed an earlier one.
    pub(crate) fn needs_history(&self) -> bool {
        self.after_loss() == Status::Lost
    }

    /// All that decides what its state means, but for how facts are read. Users' journals hold a
    /// hash of this text, so it must never change.
    pub fn definition(&self) -> String {
        let formula = match &self.program.control {
            Control::Automaton(watch, text) => format!("{} {text}", watch.restarts),
            _ => self.program.printer.formula(&self.program.formula, None),
        };
        let per = self.per.as_deref().unwrap_or_default();
        format!("{}\n{per}\n{formula}", self.action)
    }

    pub fn action(&self) -> Action {
        self.action
    }

    pub fn priority(&self) -> Priority {
        self.priority
    }

    pub fn hazard(&self) -> Option<&str> {
        self.hazard.as_deref()
    }

    /// Its `message`, in which variables are still names.
    pub fn words(&self) -> Option<&str> {
        self.words.as_deref()
    }

    /// With its constants filled in, and spelt as the `failed` part of a violation is.
    pub fn formula(&self) -> String {
        match &self.program.control {
            Control::Automaton(watch, text) => watch
                .policy()
                .map_or_else(|| text.clone(), |it| it.english()),
            _ => (self.program.printer).formula(&self.program.plan.formula, None),
        }
    }

    pub fn holds_reports(&self) -> bool {
        self.holds_reports
    }

    /// The names that the `bindings` of its violations can have.
    pub fn bindings(&self) -> impl Iterator<Item = &str> {
        let free = self.program.free.iter().map(|(name, _)| &name[1..]);
        free.chain(self.per.as_deref())
    }

    /// The events whose messages it sees.
    pub fn events(&self) -> impl Iterator<Item = EventId> {
        self.sees.keys().copied()
    }
}

/// Some event has the field, and all that have it agree on its type.
fn check_key(
    name: &str,
    sees: &BTreeMap<EventId, Option<Field>>,
    schema: &Schema,
) -> Result<(), FormulaError> {
    let span = 0..name.len();
    if sees.values().all(Option::is_none) {
        let fields = sees
            .keys()
            .flat_map(|event| &schema[*event].fields)
            .map(|field| &*field.name);
        let hint = suggest(name, fields.chain(["@location", "@peer", "@exchange"]));
        return Err(Mistake::UnknownKey(name.into()).at(span).hint(hint));
    }
    let mut types = sees
        .keys()
        .filter_map(|event| schema[*event].field(name))
        .map(|(_, field)| field.ty);
    if let Some(first) = types.next()
        && let Some(other) =
            types.find(|ty| *ty != first && !(ty.is_numeric() && first.is_numeric()))
    {
        let hint = format!("give `{name}` the same type in every event of this rule");
        return Err(Mistake::Incomparable(first, other).at(span).hint(hint));
    }
    Ok(())
}
