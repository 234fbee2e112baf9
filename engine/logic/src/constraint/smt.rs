//! Constraints to SMT-LIB, and models back.
//!
//! Strings have only equality, so each is sent as a number. No user's text reaches the solver.

use std::collections::HashMap;

use interlock_solver::{ModelValue, Query, Sort};

use super::linear::Linear;
use super::{Constraint, Model, other_text};
use crate::formula::{Arithmetic, Relation, Term, Var};
use crate::{Number, Type, Value};

#[derive(Default)]
pub(super) struct Encoding {
    /// The free variables first, then those of quantifiers that the solver may simply choose.
    constants: Vec<(Var, String)>,
    free: usize,
    /// The names of the variables in scope, innermost last.
    scope: Vec<(Var, String)>,
    texts: HashMap<Value, usize>,
    has_quantifiers: bool,
}

impl Encoding {
    pub(super) fn query(&mut self, constraint: &Constraint) -> Query {
        let named = |var: Var| (var, format!("v{}", var.id));
        self.constants = constraint.free_vars().into_iter().map(named).collect();
        self.free = self.constants.len();
        self.scope.clone_from(&self.constants);
        let assertion = self.constraint(constraint, true);
        Query {
            constants: self
                .constants
                .iter()
                .map(|(var, name)| (name.clone(), sort(var.ty)))
                .collect(),
            assertion,
            has_quantifiers: self.has_quantifiers,
        }
    }

    /// Leaves out a variable whose value has no exact spelling.
    pub(super) fn model(&self, values: &[ModelValue]) -> Model {
        let mut texts: HashMap<Number, Value> = self
            .texts
            .iter()
            .map(|(text, code)| (Number::ratio(*code as i128, 1), text.clone()))
            .collect();
        let read = |((var, _), value): (&(Var, String), &ModelValue)| {
            let number = match value {
                ModelValue::Bool(truth) => return Some((*var, Value::Bool(*truth))),
                ModelValue::Other => return None,
                ModelValue::Fraction {
                    negative,
                    numerator,
                    denominator,
                } => {
                    let parse = |numeral| Number::parse_decimal(numeral).ok();
                    let size = parse(numerator)?.checked_div(&parse(denominator)?)?;
                    if *negative { -&size } else { size }
                }
            };
            if var.ty != Type::String {
                return Some((*var, Value::Number(number)));
            }
            let other = other_text(|text| texts.values().any(|taken| taken == text));
            Some((*var, texts.entry(number).or_insert(other).clone()))
        };
        self.constants
            .iter()
            .take(self.free)
            .zip(values)
            .filter_map(read)
            .collect()
    }

    /// `outermost` holds while only conjunctions, disjunctions and `exists` stand above.
    fn constraint(&mut self, constraint: &Constraint, outermost: bool) -> String {
        let mut list = |head: &str, parts: &[Constraint]| {
            let parts: Vec<String> = parts
                .iter()
                .map(|part| self.constraint(part, outermost))
                .collect();
            format!("({head} {})", parts.join(" "))
        };
        match constraint {
            Constraint::All(parts) => list("and", parts),
            Constraint::Any(parts) => list("or", parts),
            Constraint::Const(truth) => truth.to_string(),
            Constraint::Is(var, value) => {
                self.relation("=", &Term::Var(*var), &Term::Const(value.clone()))
            }
            Constraint::Below(var, cut) => {
                let sign = if cut.inclusive { "<=" } else { "<" };
                self.relation(sign, &Term::Var(*var), &Term::number(cut.at.clone()))
            }
            Constraint::Tie(relation, left, right) => match Linear::difference(left, right) {
                // Whole factors keep a problem over ints out of mixed arithmetic.
                Some(difference) => {
                    let zero = Term::number(Number::ZERO);
                    self.relation(sign(*relation), &difference.whole().into_term(), &zero)
                }
                None => self.relation(sign(*relation), left, right),
            },
            Constraint::Switch(switch) => self.constraint(&switch.spelt_out(), outermost),
            Constraint::Not(inner) => format!("(not {})", self.constraint(inner, false)),
            Constraint::Same(left, right) => {
                format!(
                    "(= {} {})",
                    self.constraint(left, false),
                    self.constraint(right, false)
                )
            }
            Constraint::Exists(var, body) => {
                let name = format!("q{}_{}", var.id, self.constants.len());
                if outermost {
                    self.constants.push((*var, name.clone()));
                }
                self.scope.push((*var, name.clone()));
                let body = self.constraint(body, outermost);
                self.scope.pop();
                if outermost {
                    return body;
                }
                self.has_quantifiers = true;
                format!("(exists (({name} {})) {body})", sort(var.ty))
            }
        }
    }

    fn relation(&mut self, sign: &str, left: &Term, right: &Term) -> String {
        let (left, right, _) = self.pair(left, right);
        format!("({sign} {left} {right})")
    }

    /// Two terms in one sort.
    fn pair(&mut self, left: &Term, right: &Term) -> (String, String, Sort) {
        match (self.term(left), self.term(right)) {
            ((left, Sort::Int), (right, Sort::Real)) => {
                (format!("(to_real {left})"), right, Sort::Real)
            }
            ((left, Sort::Real), (right, Sort::Int)) => {
                (left, format!("(to_real {right})"), Sort::Real)
            }
            ((left, sort), (right, _)) => (left, right, sort),
        }
    }

    fn term(&mut self, term: &Term) -> (String, Sort) {
        match term {
            Term::Const(Value::Bool(truth)) => (truth.to_string(), Sort::Bool),
            Term::Const(Value::Number(number)) => numeral(number),
            Term::Const(text) => {
                let next = self.texts.len();
                (
                    self.texts.entry(text.clone()).or_insert(next).to_string(),
                    Sort::Int,
                )
            }
            Term::Var(var) => {
                let found = self.scope.iter().rev().find(|(known, _)| known == var);
                (
                    found.map_or(UNDECLARED, |(_, name)| name).to_owned(),
                    sort(var.ty),
                )
            }
            Term::Field(_) | Term::Aggregate(_) | Term::Recall(_) => {
                (UNDECLARED.to_owned(), Sort::Int)
            }
            Term::Apply(operation, left, right) => {
                let positive = matches!(&**right, Term::Const(value) if *value > Value::from(0));
                let (a, b, sort) = self.pair(left, right);
                let body = match (operation, sort, positive) {
                    (Arithmetic::Add, ..) => return (format!("(+ {a} {b})"), sort),
                    (Arithmetic::Subtract, ..) => return (format!("(- {a} {b})"), sort),
                    (Arithmetic::Multiply, ..) => return (format!("(* {a} {b})"), sort),
                    (Arithmetic::Min, ..) => "(ite (< a b) a b)",
                    (Arithmetic::Max, ..) => "(ite (< a b) b a)",
                    (Arithmetic::Modulo, Sort::Int, true) => "(mod a b)",
                    (Arithmetic::Modulo, Sort::Int, false) => "(ite (= b 0) (abs a) (mod a b))",
                    (Arithmetic::Modulo, _, true) => "(- a (* b (to_real (to_int (/ a b)))))",
                    (Arithmetic::Modulo, _, false) => {
                        "(ite (= b 0.0) (abs a) (- a (* (abs b) (to_real (to_int (/ a (abs b)))))))"
                    }
                };
                (format!("(let ((a {a}) (b {b})) {body})"), sort)
            }
        }
    }
}

/// Stands for what no constraint holds. The solver rejects it, so a slip here is no answer.
const UNDECLARED: &str = "undeclared";

fn numeral(number: &Number) -> (String, Sort) {
    let denominator = number.denominator();
    let numerator = &number.abs() * &denominator;
    let (size, sort) = match number.is_integer() {
        true => (numerator.to_string(), Sort::Int),
        false => (format!("(/ {numerator}.0 {denominator}.0)"), Sort::Real),
    };
    (
        if number.is_negative() {
            format!("(- {size})")
        } else {
            size
        },
        sort,
    )
}

fn sort(ty: Type) -> Sort {
    match ty {
        Type::Int | Type::String => Sort::Int,
        Type::Decimal => Sort::Real,
        Type::Bool => Sort::Bool,
    }
}

fn sign(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "=",
        Relation::Unequal => "distinct",
        Relation::Less => "<",
        Relation::LessOrEqual => "<=",
        Relation::Greater => ">",
        Relation::GreaterOrEqual => ">=",
    }
}
