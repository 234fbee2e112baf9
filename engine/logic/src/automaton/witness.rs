//! Says, without naming an event, that some message could make an atom true or false.
//!
//! A message holds any number of facts. So a condition that must hold needs one fact of its own,
//! the witness, and that fact only has to avoid the conditions that must not hold.

use std::collections::{BTreeMap, HashMap};

use crate::formula::{Field, Formula, Relation, Term, Var};
use crate::{EventId, Schema, Type, Value};

pub(crate) struct Witnesses<'a> {
    schema: &'a Schema,
    /// Atoms with no event inside their condition, which no fact may meet.
    avoided: &'a [&'a Formula],
    next_id: usize,
    /// Copies of a quantifier get new variables, which keeps ids unique.
    renamed: HashMap<Var, Var>,
}

/// The fields of a witness that conditions have used so far.
struct Witness {
    event: EventId,
    /// The value, and for an optional field whether it is there.
    fields: BTreeMap<Field, (Var, Option<Var>)>,
}

impl<'a> Witnesses<'a> {
    /// A formula over the rule's free variables that holds whenever some message gives `atom`
    /// this `truth` and meets none of `avoided`. For a plain event atom it holds only then.
    pub(crate) fn possible(
        schema: &'a Schema,
        first_unused_id: usize,
        (atom, truth): (&Formula, bool),
        avoided: &'a [&'a Formula],
    ) -> Formula {
        let mut witnesses = Self {
            schema,
            avoided,
            next_id: first_unused_id,
            renamed: HashMap::new(),
        };
        let bound = witnesses.bound(atom, truth, &mut None);
        if truth { bound } else { bound.negated() }
    }

    /// Implied by `formula` if `upper`, else implying it.
    fn bound(&mut self, formula: &Formula, upper: bool, fact: &mut Option<Witness>) -> Formula {
        let mut each = |parts: &[Formula]| {
            parts
                .iter()
                .map(|part| self.bound(part, upper, fact))
                .collect()
        };
        match formula {
            Formula::And(parts) => Formula::And(each(parts)),
            Formula::Or(parts) => Formula::Or(each(parts)),
            Formula::Const(_) => formula.clone(),
            Formula::Compare(..) if formula.recalls() => Formula::Const(upper),
            Formula::Compare(relation, left, right) => {
                self.comparison(*relation, left, right, fact)
            }
            Formula::Event(event, condition) if upper => self.witness(*event, condition),
            Formula::Not(part) => self.bound(part, !upper, fact).negated(),
            Formula::Iff(left, right) if formula.is_rigid() => Formula::Iff(
                Box::new(self.bound(left, upper, fact)),
                Box::new(self.bound(right, upper, fact)),
            ),
            Formula::Exists(var, body) => {
                let copy = self.fresh(var.ty);
                let outer = self.renamed.insert(*var, copy);
                let body = self.bound(body, upper, fact);
                self.renamed.remove(var);
                self.renamed.extend(outer.map(|outer| (*var, outer)));
                Formula::Exists(copy, Box::new(body))
            }
            Formula::Event(..)
            | Formula::Stored(..)
            | Formula::Iff(..)
            | Formula::Prefix(..)
            | Formula::Infix(..) => Formula::Const(upper),
        }
    }

    fn witness(&mut self, event: EventId, condition: &Formula) -> Formula {
        let mut fact = Some(Witness {
            event,
            fields: BTreeMap::new(),
        });
        let mut parts = vec![self.bound(condition, true, &mut fact)];
        // The `where` and the other atoms are outside the quantifiers that stand around this one.
        let scope = std::mem::take(&mut self.renamed);
        if let Some(filter) = &self.schema[event].filter {
            parts.push(self.bound(filter.formula(), true, &mut fact));
        }
        for avoided in self.avoided {
            if let Formula::Event(other, condition) = avoided
                && *other == event
            {
                parts.push(self.bound(condition, false, &mut fact).negated());
            }
        }
        self.renamed = scope;

        let fields = fact.map(|fact| fact.fields).unwrap_or_default();
        for (field, (value, _)) in &fields {
            if let Field::Stamp(field) = field
                && let Some(choices) = field.choices()
            {
                parts.push(Formula::Or(
                    choices.map(|choice| equals(*value, choice.into())).into(),
                ));
            }
        }
        let vars = fields
            .into_values()
            .flat_map(|(value, present)| [Some(value), present]);
        vars.flatten().fold(Formula::And(parts), |body, var| {
            Formula::Exists(var, Box::new(body))
        })
    }

    fn comparison(
        &mut self,
        relation: Relation,
        left: &Term,
        right: &Term,
        fact: &mut Option<Witness>,
    ) -> Formula {
        let mut parts = Vec::new();
        let mut leaf = |leaf: &Term| match leaf {
            Term::Field(field) => {
                let (value, present) = self.field(*field, fact.as_mut()?)?;
                parts.extend(present.map(|present| equals(present, Value::Bool(true))));
                Some(Term::Var(value))
            }
            Term::Var(var) => Some(Term::Var(*self.renamed.get(var).unwrap_or(var))),
            other => Some(other.clone()),
        };
        let sides = left.map(&mut leaf).zip(right.map(&mut leaf));
        parts.push(sides.map_or(Formula::Const(false), |(left, right)| {
            Formula::Compare(relation, left, right)
        }));
        Formula::And(parts)
    }

    fn field(&mut self, field: Field, fact: &mut Witness) -> Option<(Var, Option<Var>)> {
        let (ty, optional) = match field {
            Field::Stamp(field) => (field.ty(), field.is_optional()),
            Field::Declared(index) => {
                let declared = self.schema[fact.event].fields.get(index)?;
                (declared.ty, declared.optional)
            }
        };
        let fresh = || (self.fresh(ty), optional.then(|| self.fresh(Type::Bool)));
        Some(*fact.fields.entry(field).or_insert_with(fresh))
    }

    fn fresh(&mut self, ty: Type) -> Var {
        self.next_id += 1;
        Var {
            id: self.next_id - 1,
            ty,
        }
    }
}

fn equals(var: Var, value: Value) -> Formula {
    Formula::Compare(Relation::Equal, Term::Var(var), Term::Const(value))
}
