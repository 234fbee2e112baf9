//! Conditions that stand outside rules: an event's `where`, and `never_block`.

use interlock_solver::Solver;

use crate::constraint::{Exact, Scene};
use crate::data::StampField;
use crate::error::{FormulaError, Undecided};
use crate::formula::{Field, Formula, Printer, Relation, Term};
use crate::syntax::{self, Place};
use crate::{EventId, EventType, Fact, Message, Schema, Stamp, Value};

/// A formula with no temporal operator and no free variable.
#[derive(Clone, Debug)]
pub struct Condition {
    formula: Formula,
    events: Vec<EventId>,
    solver: Solver,
}

impl Condition {
    /// About one fact of `event`: a bare name is one of its fields.
    pub fn on_fact(
        text: &str,
        event: &EventType,
        schema: &Schema,
        solver: &Solver,
    ) -> Result<Self, Vec<FormulaError>> {
        Self::compile(text, schema, Place::Fact(event), solver)
    }

    /// About one message: a bare name is an event.
    pub fn on_message(
        text: &str,
        schema: &Schema,
        solver: &Solver,
    ) -> Result<Self, Vec<FormulaError>> {
        Self::compile(text, schema, Place::Message, solver)
    }

    fn compile(
        text: &str,
        schema: &Schema,
        place: Place<'_>,
        solver: &Solver,
    ) -> Result<Self, Vec<FormulaError>> {
        let formula = syntax::check(text, schema, place)?.formula;
        Ok(Self {
            events: formula.events(),
            formula,
            solver: solver.clone(),
        })
    }

    /// A condition on a fact of `event`, with its constants and macros filled in.
    pub fn spelt(&self, event: EventId, schema: &Schema) -> String {
        let whole = Formula::Event(event, Box::new(self.formula.clone()));
        Printer::new(&whole, schema, Vec::new()).formula(&whole, None)
    }

    /// The events that it names.
    pub fn events(&self) -> &[EventId] {
        &self.events
    }

    /// Whether `fact` surely fails it, whatever its `unread` fields hold.
    pub fn excludes(
        &self,
        fact: &Fact,
        stamp: &Stamp,
        unread: &[usize],
    ) -> Result<bool, Undecided> {
        for part in self.parts() {
            let is_known = !unread
                .iter()
                .any(|index| part.reads(Field::Declared(*index)));
            if is_known && !self.decide(part, Scene::new(&[], stamp).about(fact))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A field, and the value without which it [excludes](Self::excludes) a fact.
    pub fn required_value(&self) -> Option<(usize, &Value)> {
        self.parts().iter().find_map(|part| match part {
            Formula::Compare(
                Relation::Equal,
                Term::Field(Field::Declared(index)),
                Term::Const(value),
            ) => Some((*index, value)),
            _ => None,
        })
    }

    fn parts(&self) -> &[Formula] {
        match &self.formula {
            Formula::And(parts) => parts,
            whole => std::slice::from_ref(whole),
        }
    }

    pub fn holds(&self, message: &Message) -> Result<bool, Undecided> {
        let facts: Vec<&Fact> = message.facts.iter().collect();
        self.decide(&self.formula, Scene::new(&facts, &message.stamp))
    }

    /// Of a message with this fact alone.
    pub(crate) fn holds_of(&self, fact: &Fact, scene: Scene<'_>) -> Result<bool, Undecided> {
        self.decide(&self.formula, scene.with_facts(&[fact]))
    }

    /// A condition on a message, with its constants and macros filled in.
    pub(crate) fn text(&self, schema: &Schema) -> String {
        Printer::new(&self.formula, schema, Vec::new()).formula(&self.formula, None)
    }

    fn decide(&self, formula: &Formula, scene: Scene<'_>) -> Result<bool, Undecided> {
        let constraint = scene.instantiate(formula);
        constraint
            .known()
            .map_or_else(|| Exact::new(&self.solver).is_possible(&constraint), Ok)
    }

    pub(crate) fn reads_turn(&self) -> bool {
        let fields = [StampField::Time, StampField::Seq, StampField::Exchange];
        fields
            .into_iter()
            .any(|it| self.formula.reads(Field::Stamp(it)))
    }

    pub(crate) fn formula(&self) -> &Formula {
        &self.formula
    }
}
