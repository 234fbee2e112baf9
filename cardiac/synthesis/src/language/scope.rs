//! What names mean, and which of them an expression may use.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use interlock_spec::suggest;

use super::{Mistake, Syntax};
use crate::expression::{Linear, Slot};

#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    /// It may follow from parameters.
    Constant(Linear),
    Parameter(Slot),
    Variable(Slot),
    Clock(Slot),
    Action(usize),
    Automaton,
    Location {
        automaton: usize,
        location: usize,
    },
}

impl Meaning {
    pub(crate) fn noun(&self) -> &'static str {
        match self {
            Self::Constant(_) => "a constant",
            Self::Parameter(_) => "a parameter",
            Self::Variable(_) => "a variable",
            Self::Clock(_) => "a clock",
            Self::Action(_) => "an action",
            Self::Automaton => "an automaton",
            Self::Location { .. } => "a location",
        }
    }
}

/// An automaton's own clocks and its locations are entered as `automaton.name`.
#[derive(Debug, Default)]
pub(crate) struct Names {
    pub meanings: BTreeMap<String, Meaning>,
    pub used: RefCell<BTreeSet<String>>,
}

/// Each may use all that the one before it may.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) enum Reach {
    Constants,
    Parameters,
    State,
    /// Also the actions that led to the state.
    Step,
}

#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub names: &'a Names,
    pub automaton: Option<&'a str>,
    pub reach: Reach,
}

impl Names {
    pub(crate) fn scope(&self, reach: Reach) -> Scope<'_> {
        Scope {
            names: self,
            automaton: None,
            reach,
        }
    }
}

impl<'a> Scope<'a> {
    pub(crate) fn narrowed(self, reach: Reach) -> Self {
        Self {
            reach: reach.min(self.reach),
            ..self
        }
    }

    pub(crate) fn meaning(&self, name: &str, at: &Syntax<'_>) -> Result<&'a Meaning, Mistake> {
        let meanings = &self.names.meanings;
        let own = self
            .automaton
            .and_then(|it| meanings.get_key_value(&format!("{it}.{name}")));
        let own = own.filter(|it| matches!(it.1, Meaning::Clock(_)));
        let Some((full_name, meaning)) = own.or_else(|| meanings.get_key_value(name)) else {
            let prefix = self
                .automaton
                .map(|it| format!("{it}."))
                .unwrap_or_default();
            let known = meanings
                .keys()
                .map(|it| it.strip_prefix(&prefix).unwrap_or(it));
            let known = known.filter(|it| it.contains('.') == name.contains('.'));
            return Err(at
                .mistake(format!("unknown name `{name}`"))
                .hint(suggest(name, known)));
        };
        self.names.used.borrow_mut().insert(full_name.clone());
        let needs = match meaning {
            Meaning::Constant(value) if value.as_constant().is_some() => Reach::Constants,
            Meaning::Constant(_) | Meaning::Parameter(_) => Reach::Parameters,
            Meaning::Action(_) => Reach::Step,
            _ => Reach::State,
        };
        let hint = match self.reach {
            _ if needs <= self.reach => return Ok(meaning),
            Reach::Constants => {
                "only numbers, and constants that no parameter changes, can stand here"
            }
            Reach::Parameters => "only constants and parameters can stand here",
            Reach::State | Reach::Step => "an edge waits for an action with `on`",
        };
        Err(at
            .mistake(format!(
                "`{name}` is {}, which cannot be used here",
                meaning.noun()
            ))
            .hint(hint))
    }
}
