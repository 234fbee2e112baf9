//! Spells a typed formula again, with its constants and macros filled in.

use std::collections::BTreeMap;

use super::{Aggregate, Arithmetic, Field, Formula, Infix, Relation, Term};
use crate::data::StampField;
use crate::{EventId, EventType, Schema};

/// How tightly a piece of text binds, loosest first.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Level {
    Quantifier,
    Iff,
    Implies,
    Or,
    And,
    Temporal,
    Prefix,
    Sum,
    Product,
    Primary,
}

/// The names in one formula.
pub(crate) struct Printer {
    events: BTreeMap<EventId, EventType>,
    variables: Vec<String>,
}

impl Printer {
    pub(crate) fn new(formula: &Formula, schema: &Schema, variables: Vec<String>) -> Self {
        let events = formula
            .events()
            .into_iter()
            .map(|event| (event, schema[event].clone()));
        Self {
            events: events.collect(),
            variables,
        }
    }

    /// `fact` is the event whose condition `formula` is part of.
    pub(crate) fn formula(&self, formula: &Formula, fact: Option<EventId>) -> String {
        self.spelt(formula, fact).0
    }

    pub(crate) fn term(&self, term: &Term, fact: Option<EventId>) -> String {
        self.term_at(term, fact, Level::Sum)
    }

    pub(crate) fn event_name(&self, event: EventId) -> &str {
        self.events.get(&event).map_or("?", |event| &event.name)
    }

    fn at(&self, formula: &Formula, fact: Option<EventId>, least: Level) -> String {
        bracketed(self.spelt(formula, fact), least)
    }

    fn spelt(&self, formula: &Formula, fact: Option<EventId>) -> (String, Level) {
        let at = |part, least| self.at(part, fact, least);
        let joined = |parts: &[Formula], word, least| {
            parts
                .iter()
                .map(|part| self.at(part, fact, least))
                .collect::<Vec<_>>()
                .join(word)
        };
        match formula {
            Formula::Stored(_, past) => self.spelt(past, fact),
            Formula::Const(truth) => (truth.to_string(), Level::Primary),
            Formula::Compare(relation, left, right) => (
                format!(
                    "{} {} {}",
                    self.term(left, fact),
                    sign(*relation),
                    self.term(right, fact)
                ),
                Level::Prefix,
            ),
            Formula::Event(event, condition) => (self.event(*event, condition), Level::Primary),
            Formula::Not(part) => match &**part {
                Formula::Exists(var, body) if let Formula::Not(body) = &**body => (
                    format!(
                        "forall {}: {}",
                        self.variable(var.id),
                        at(body, Level::Quantifier)
                    ),
                    Level::Quantifier,
                ),
                _ => (format!("not {}", at(part, Level::Prefix)), Level::Prefix),
            },
            Formula::And(parts) if parts.is_empty() => ("true".into(), Level::Primary),
            Formula::And(parts) => (joined(parts, " and ", Level::Temporal), Level::And),
            Formula::Or(parts) => match (&parts[..], self.choices(parts, fact)) {
                (_, Some(list)) => (list, Level::Prefix),
                ([], _) => ("false".into(), Level::Primary),
                ([Formula::Not(given), then], _) => (
                    format!(
                        "{} implies {}",
                        at(given, Level::Or),
                        at(then, Level::Implies)
                    ),
                    Level::Implies,
                ),
                _ => (joined(parts, " or ", Level::And), Level::Or),
            },
            Formula::Iff(left, right) => (
                format!(
                    "{} iff {}",
                    at(left, Level::Prefix),
                    at(right, Level::Prefix)
                ),
                Level::Iff,
            ),
            Formula::Exists(var, body) => (
                format!(
                    "exists {}: {}",
                    self.variable(var.id),
                    at(body, Level::Quantifier)
                ),
                Level::Quantifier,
            ),
            Formula::Prefix(prefix, window, part) => (
                format!("{}{window} {}", prefix.keyword(), at(part, Level::Prefix)),
                Level::Prefix,
            ),
            Formula::Infix(infix, window, left, right) => {
                let keyword = match infix {
                    Infix::Until => "until",
                    Infix::Unless => "unless",
                    Infix::Since => "since",
                };
                (
                    format!(
                        "{} {keyword}{window} {}",
                        at(left, Level::Prefix),
                        at(right, Level::Prefix)
                    ),
                    Level::Temporal,
                )
            }
        }
    }

    /// `term in [...]`, if every part equates the same term with something.
    fn choices(&self, parts: &[Formula], fact: Option<EventId>) -> Option<String> {
        let Formula::Compare(Relation::Equal, subject, _) = parts.first()? else {
            return None;
        };
        let choice = |part: &Formula| match part {
            Formula::Compare(Relation::Equal, left, right) if left == subject => {
                Some(self.term(right, fact))
            }
            _ => None,
        };
        let choices = parts.iter().map(choice).collect::<Option<Vec<_>>>()?;
        Some(format!(
            "{} in [{}]",
            self.term(subject, fact),
            choices.join(", ")
        ))
    }

    fn event(&self, event: EventId, condition: &Formula) -> String {
        let conditions = match condition {
            Formula::And(parts) => parts.as_slice(),
            only => std::slice::from_ref(only),
        };
        let conditions: Vec<String> = conditions
            .iter()
            .map(|part| self.formula(part, Some(event)))
            .collect();
        let name = quoted(self.event_name(event));
        if conditions.is_empty() {
            name
        } else {
            format!("{name}({})", conditions.join(", "))
        }
    }

    fn term_at(&self, term: &Term, fact: Option<EventId>, least: Level) -> String {
        let spelt = match term {
            Term::Const(value) => (value.to_string(), Level::Primary),
            Term::Var(var) => (self.variable(var.id).to_owned(), Level::Primary),
            Term::Field(field) => (self.field(*field, fact), Level::Primary),
            Term::Aggregate(aggregate) => (self.aggregate(aggregate), Level::Primary),
            Term::Recall(_) => ("?".into(), Level::Primary),
            Term::Apply(operation, left, right) => {
                let infix = |sign, level, right_level| {
                    (
                        format!(
                            "{} {sign} {}",
                            self.term_at(left, fact, level),
                            self.term_at(right, fact, right_level)
                        ),
                        level,
                    )
                };
                let call = |name| {
                    (
                        format!(
                            "{name}({}, {})",
                            self.term(left, fact),
                            self.term(right, fact)
                        ),
                        Level::Primary,
                    )
                };
                match operation {
                    Arithmetic::Add => infix("+", Level::Sum, Level::Product),
                    Arithmetic::Subtract => infix("-", Level::Sum, Level::Product),
                    Arithmetic::Multiply => infix("*", Level::Product, Level::Primary),
                    Arithmetic::Modulo => infix("mod", Level::Product, Level::Primary),
                    Arithmetic::Min => call("min"),
                    Arithmetic::Max => call("max"),
                }
            }
        };
        bracketed(spelt, least)
    }

    fn aggregate(&self, aggregate: &Aggregate) -> String {
        let Aggregate {
            function,
            window,
            event,
            condition,
            field,
            ..
        } = aggregate;
        let field = field
            .map(|field| format!(".{}", self.field(field, Some(*event))))
            .unwrap_or_default();
        format!(
            "{}{window}({}{field})",
            function.keyword(),
            self.event(*event, condition)
        )
    }

    fn field(&self, field: Field, fact: Option<EventId>) -> String {
        let name = match field {
            Field::Stamp(field) => StampField::ALL
                .iter()
                .find(|(_, it)| *it == field)
                .map(|(name, _)| (*name).to_owned()),
            Field::Declared(index) => {
                let event = fact.and_then(|event| self.events.get(&event));
                event
                    .and_then(|event| event.fields.get(index))
                    .map(|field| quoted(&field.name))
            }
        };
        name.unwrap_or_else(|| "?".into())
    }

    pub(crate) fn variable(&self, id: usize) -> &str {
        self.variables.get(id).map_or("$_", String::as_str)
    }
}

fn bracketed((text, level): (String, Level), least: Level) -> String {
    if level < least {
        format!("({text})")
    } else {
        text
    }
}

fn quoted(name: &str) -> String {
    let is_word = name.chars().all(|it| it.is_alphanumeric() || it == '_');
    if is_word {
        name.to_owned()
    } else {
        format!("`{name}`")
    }
}

fn sign(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "==",
        Relation::Unequal => "!=",
        Relation::Less => "<",
        Relation::LessOrEqual => "<=",
        Relation::Greater => ">",
        Relation::GreaterOrEqual => ">=",
    }
}
