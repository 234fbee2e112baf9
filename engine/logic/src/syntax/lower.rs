//! Resolves names and checks types, reporting every mistake that it finds.

use super::ast::{Expr, Node, Quantifier};
use super::infer::{self, Comparison};
use super::lexer::KEYWORDS;
use super::terms::window;
use super::{expand, parser};
use crate::error::{FormulaError, Mistake, Span, did_you_mean, suggest};
use crate::formula::{Formula, Relation, Var};
use crate::{EventType, Schema, Type, Value};

/// Where a formula stands, which limits what it may use.
#[derive(Clone, Copy)]
pub(crate) enum Place<'a> {
    Rule,
    /// About one message, with no free variable.
    Message,
    /// About one fact, with no free variable.
    Fact(&'a EventType),
}

pub(crate) struct Checked {
    pub formula: Formula,
    /// With their names, `$` included, in order of appearance.
    pub free: Vec<(String, Var)>,
    /// Of every variable, by its id.
    pub names: Vec<String>,
    /// Where each quantifier stands.
    pub quantifiers: Vec<(Var, Span)>,
}

pub(crate) fn check(
    text: &str,
    schema: &Schema,
    place: Place<'_>,
) -> Result<Checked, Vec<FormulaError>> {
    let mut expr = parser::parse(text).map_err(|error| vec![error])?;
    let fact = match place {
        Place::Fact(event) => Some(event),
        Place::Rule | Place::Message => None,
    };
    expand::expand(&mut expr, schema, fact).map_err(|error| vec![error])?;
    let pass = |types| {
        let mut lowering = Lowering {
            schema,
            place,
            fact,
            types,
            names: Vec::new(),
            quantifiers: Vec::new(),
            free: Vec::new(),
            bound: Vec::new(),
            comparisons: Vec::new(),
            errors: Vec::new(),
        };
        (lowering.formula(&expr), lowering)
    };
    // The first pass only gathers the comparisons from which variables get their types. Both
    // must number variables alike, so no type error stops the reading of what stands beside it.
    let (_, survey) = pass(Vec::new());
    let (formula, lowering) = pass(infer::types(survey.names.len(), &survey.comparisons));
    if !lowering.errors.is_empty() {
        return Err(lowering.errors);
    }
    Ok(Checked {
        formula,
        free: lowering.free,
        names: lowering.names,
        quantifiers: lowering.quantifiers,
    })
}

pub(super) struct Lowering<'a> {
    pub schema: &'a Schema,
    pub place: Place<'a>,
    /// The event whose fields bare names refer to.
    pub fact: Option<&'a EventType>,
    pub free: Vec<(String, Var)>,
    pub bound: Vec<(String, Var)>,
    pub comparisons: Vec<Comparison>,
    types: Vec<Type>,
    names: Vec<String>,
    quantifiers: Vec<(Var, Span)>,
    errors: Vec<FormulaError>,
}

pub(super) type Lowered<T> = Result<T, FormulaError>;

impl Lowering<'_> {
    /// Notes a mistake and goes on, so that one run finds the rest too.
    fn formula(&mut self, expr: &Expr) -> Formula {
        self.try_formula(expr).unwrap_or_else(|error| {
            self.errors.push(error);
            Formula::Const(true)
        })
    }

    fn boxed(&mut self, expr: &Expr) -> Box<Formula> {
        Box::new(self.formula(expr))
    }

    fn formulas(&mut self, parts: &[Expr]) -> Vec<Formula> {
        parts.iter().map(|part| self.formula(part)).collect()
    }

    fn try_formula(&mut self, expr: &Expr) -> Lowered<Formula> {
        Ok(match &expr.node {
            Node::Literal(Value::Bool(truth)) => Formula::Const(*truth),
            Node::Name(name) if self.fact.is_none() => self.event(name, &expr.span, &[])?,
            Node::Event(name, span, conditions) => self.event(name, span, conditions)?,
            Node::Literal(_)
            | Node::Variable(_)
            | Node::Name(_)
            | Node::StampField(_)
            | Node::Duration(_)
            | Node::List(_)
            | Node::Aggregate(..)
            | Node::Arithmetic(..) => self.flag(expr)?,
            Node::Compare(relation, left, right) => self.compare(*relation, left, right)?,
            Node::In(term, list) => {
                let Node::List(choices) = &list.node else {
                    let mistake = Mistake::Unexpected {
                        expected: "a list",
                        found: "something else".into(),
                    };
                    return Err(mistake.at(list.span.clone()).hint("write it like `[1, 2]`"));
                };
                let equal = |choice| self.compare(Relation::Equal, term, choice);
                let equations: Vec<_> = choices.iter().map(equal).collect();
                Formula::Or(equations.into_iter().collect::<Lowered<_>>()?)
            }
            Node::Not(part) => self.formula(part).negated(),
            Node::And(parts) => Formula::And(self.formulas(parts)),
            Node::Or(parts) => Formula::Or(self.formulas(parts)),
            Node::Implies(left, right) => {
                Formula::Or(vec![self.formula(left).negated(), self.formula(right)])
            }
            Node::Iff(left, right) => Formula::Iff(self.boxed(left), self.boxed(right)),
            Node::Quantified(quantifier, name, body) => {
                let var = self.new_variable(name);
                self.quantifiers.push((var, expr.span.clone()));
                self.bound.push((name.clone(), var));
                let body = self.formula(body);
                self.bound.pop();
                match quantifier {
                    Quantifier::Exists => Formula::Exists(var, Box::new(body)),
                    Quantifier::Forall => Formula::Exists(var, Box::new(body.negated())).negated(),
                }
            }
            Node::Prefix(prefix, bounds, part) => {
                self.allow_temporal(expr)?;
                let part = self.boxed(part);
                Formula::Prefix(*prefix, window(bounds)?, part)
            }
            Node::Infix(infix, bounds, left, right) => {
                self.allow_temporal(expr)?;
                let (left, right) = (self.boxed(left), self.boxed(right));
                Formula::Infix(*infix, window(bounds)?, left, right)
            }
        })
    }

    fn allow_temporal(&self, expr: &Expr) -> Lowered<()> {
        let span = expr.span.clone();
        if self.fact.is_some() || !matches!(self.place, Place::Rule) {
            let hint = "a condition speaks of one message; put the operator around the event";
            return Err(Mistake::Misplaced("a temporal operator")
                .at(span)
                .hint(hint));
        }
        Ok(())
    }

    pub(super) fn event(
        &mut self,
        name: &str,
        span: &Span,
        conditions: &[Expr],
    ) -> Lowered<Formula> {
        if matches!(self.place, Place::Fact(_)) {
            let hint = "`where` speaks of the fields of one fact";
            return Err(Mistake::Misplaced("an event").at(span.clone()).hint(hint));
        }
        let Some(event) = self.schema.find(name) else {
            let hint = did_you_mean(
                name,
                self.schema
                    .names()
                    .chain(self.schema.defined_names())
                    .chain(KEYWORDS),
            );
            let hint = hint.unwrap_or_else(|| suggest(name, self.schema.names()));
            return Err(Mistake::UnknownEvent(name.into())
                .at(span.clone())
                .hint(hint));
        };
        let outer = self.fact.replace(&self.schema[event]);
        let conditions = self.formulas(conditions);
        self.fact = outer;
        Ok(Formula::Event(event, Box::new(Formula::And(conditions))))
    }

    pub(super) fn new_variable(&mut self, name: &str) -> Var {
        let id = self.names.len();
        self.names.push(name.into());
        Var {
            id,
            ty: self.types.get(id).copied().unwrap_or(Type::Int),
        }
    }
}
