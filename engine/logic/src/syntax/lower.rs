//! Resolves names and checks types, reporting every mistake that it finds.

use super::ast::{Expr, Node, Quantifier};
use super::infer::{self, Comparison};
use super::lexer::KEYWORDS;
use super::parser;
use crate::data::StampField;
use crate::error::{FormulaError, Mistake, Span, did_you_mean, suggest};
use crate::formula::{Arithmetic, Field, Formula, Relation, Term, Var};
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
    /// Every variable's id is below this.
    pub variables: usize,
}

pub(crate) fn check(
    text: &str,
    schema: &Schema,
    place: Place<'_>,
) -> Result<Checked, Vec<FormulaError>> {
    let expr = parser::parse(text).map_err(|error| vec![error])?;
    let fact = match place {
        Place::Fact(event) => Some(event),
        Place::Rule | Place::Message => None,
    };
    let pass = |types| {
        let mut lowering = Lowering {
            schema,
            place,
            fact,
            types,
            variables: 0,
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
    let (formula, lowering) = pass(infer::types(survey.variables, &survey.comparisons));
    if !lowering.errors.is_empty() {
        return Err(lowering.errors);
    }
    Ok(Checked {
        formula,
        free: lowering.free,
        variables: lowering.variables,
    })
}

struct Lowering<'a> {
    schema: &'a Schema,
    place: Place<'a>,
    /// The event whose fields bare names refer to.
    fact: Option<&'a EventType>,
    types: Vec<Type>,
    variables: usize,
    free: Vec<(String, Var)>,
    bound: Vec<(String, Var)>,
    comparisons: Vec<Comparison>,
    errors: Vec<FormulaError>,
}

type Lowered<T> = Result<T, FormulaError>;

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
            | Node::Arithmetic(..) => self.flag(expr)?,
            Node::Compare(relation, left, right) => self.compare(*relation, left, right)?,
            Node::In(term, choices) => {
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
                let var = self.new_variable();
                self.bound.push((name.clone(), var));
                let body = self.formula(body);
                self.bound.pop();
                match quantifier {
                    Quantifier::Exists => Formula::Exists(var, Box::new(body)),
                    Quantifier::Forall => Formula::Exists(var, Box::new(body.negated())).negated(),
                }
            }
            Node::Prefix(prefix, part) => {
                self.allow_temporal(expr)?;
                Formula::Prefix(*prefix, self.boxed(part))
            }
            Node::Infix(infix, left, right) => {
                self.allow_temporal(expr)?;
                Formula::Infix(*infix, self.boxed(left), self.boxed(right))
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
        if !self.bound.is_empty() {
            let hint = "a variable that no quantifier binds already stands for every value";
            return Err(
                Mistake::Unsupported("quantifiers around temporal operators")
                    .at(span)
                    .hint(hint),
            );
        }
        Ok(())
    }

    fn event(&mut self, name: &str, span: &Span, conditions: &[Expr]) -> Lowered<Formula> {
        if matches!(self.place, Place::Fact(_)) {
            let hint = "`where` speaks of the fields of one fact";
            return Err(Mistake::Misplaced("an event").at(span.clone()).hint(hint));
        }
        let Some(event) = self.schema.find(name) else {
            let hint = did_you_mean(name, self.schema.names().chain(KEYWORDS));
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

    /// A term that stands alone, as in `laser(on)`.
    fn flag(&mut self, expr: &Expr) -> Lowered<Formula> {
        let mut comparison = Comparison {
            literals: vec![Type::Bool],
            ..Comparison::default()
        };
        let (term, ty) = self.term(expr, &mut comparison)?;
        self.comparisons.push(comparison);
        if ty != Type::Bool {
            let hint = "compare it with something, as in `value > 0`";
            return Err(Mistake::NotACondition(ty).at(expr.span.clone()).hint(hint));
        }
        Ok(Formula::Compare(
            Relation::Equal,
            term,
            Term::Const(Value::Bool(true)),
        ))
    }

    fn compare(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Lowered<Formula> {
        let mut comparison = Comparison {
            is_equation: !relation.is_ordering(),
            is_numeric: relation.is_ordering(),
            ..Comparison::default()
        };
        let sides = (
            self.term(left, &mut comparison),
            self.term(right, &mut comparison),
        );
        self.comparisons.push(comparison);
        let ((a, a_type), (b, b_type)) = (sides.0?, sides.1?);
        if a_type != b_type && !(a_type.is_numeric() && b_type.is_numeric()) {
            let hint = "text goes in double quotes and numbers do not; check the field's `type`";
            return Err(Mistake::Incomparable(a_type, b_type)
                .at(left.span.start..right.span.end)
                .hint(hint));
        }
        if relation.is_ordering() {
            expect_number(a_type, left)?;
        }
        expect_choice(left, right)?;
        expect_choice(right, left)?;
        Ok(Formula::Compare(relation, a, b))
    }

    fn term(&mut self, expr: &Expr, seen: &mut Comparison) -> Lowered<(Term, Type)> {
        match &expr.node {
            Node::Literal(value) => {
                seen.literals.push(value.ty());
                Ok((Term::Const(value.clone()), value.ty()))
            }
            Node::Variable(name) => {
                let var = self.variable(name, expr)?;
                seen.variables.push(var.id);
                Ok((Term::Var(var), var.ty))
            }
            Node::Name(name) | Node::StampField(name) => {
                let (field, ty) = self.field(name, expr)?;
                seen.fields.push(ty);
                Ok((Term::Field(field), ty))
            }
            Node::Arithmetic(operation, left, right) => {
                seen.is_numeric = true;
                let sides = (self.term(left, seen), self.term(right, seen));
                let ((a, a_type), (b, b_type)) = (sides.0?, sides.1?);
                expect_number(a_type, left)?;
                expect_number(b_type, right)?;
                if *operation == Arithmetic::Modulo && b == Term::Const(Value::from(0)) {
                    let hint = "give the step, as in `value mod 5`";
                    return Err(Mistake::ModZero.at(right.span.clone()).hint(hint));
                }
                Ok((Term::apply(*operation, a, b), a_type.max(b_type)))
            }
            _ => Err(Mistake::NotATerm.at(expr.span.clone()).hint(
                "write `a < b and b < c` for a range, `iff` between formulas, and `event(field == 1)` for a field",
            )),
        }
    }

    fn field(&self, name: &str, expr: &Expr) -> Lowered<(Field, Type)> {
        let span = expr.span.clone();
        let Some(event) = self.fact else {
            let hint = format!(
                "a field is read inside its event, as in `event({name} == $x)`; text goes in double quotes"
            );
            return Err(Mistake::NoFactHere(name.into()).at(span).hint(hint));
        };
        let (found, hint) = if matches!(expr.node, Node::StampField(_)) {
            let found = StampField::named(name).map(|field| (Field::Stamp(field), field.ty()));
            (
                found,
                suggest(name, StampField::ALL.map(|(known, _)| known)),
            )
        } else {
            let found = event
                .field(name)
                .map(|(index, field)| (Field::Declared(index), field.ty));
            (
                found,
                suggest(name, event.fields.iter().map(|field| &*field.name)),
            )
        };
        let unknown = || Mistake::UnknownField {
            event: event.name.clone(),
            field: name.into(),
        };
        found.ok_or_else(|| unknown().at(span).hint(hint))
    }

    fn variable(&mut self, name: &str, expr: &Expr) -> Lowered<Var> {
        let mut known = self.bound.iter().rev().chain(&self.free);
        if let Some((_, var)) = known.find(|(known, _)| known == name) {
            return Ok(*var);
        }
        if !matches!(self.place, Place::Rule) {
            let hint = format!("bind it with `exists {name}: ...`, or write the value");
            return Err(Mistake::Misplaced("a free variable")
                .at(expr.span.clone())
                .hint(hint));
        }
        let var = self.new_variable();
        self.free.push((name.into(), var));
        Ok(var)
    }

    fn new_variable(&mut self) -> Var {
        let id = self.variables;
        self.variables += 1;
        Var {
            id,
            ty: self.types.get(id).copied().unwrap_or(Type::Int),
        }
    }
}

fn expect_number(ty: Type, expr: &Expr) -> Lowered<()> {
    if ty.is_numeric() {
        return Ok(());
    }
    let hint = "strings and bools have only `==`, `!=` and `in`";
    Err(Mistake::NotNumeric(ty).at(expr.span.clone()).hint(hint))
}

/// A misspelt `@direction == "recieve"` would switch a rule off without a sign.
fn expect_choice(field: &Expr, literal: &Expr) -> Lowered<()> {
    if let (Node::StampField(name), Node::Literal(value @ Value::Text(text))) =
        (&field.node, &literal.node)
        && let Some(choices) = StampField::named(name).and_then(StampField::choices)
        && !choices.contains(&&**text)
    {
        let mistake = Mistake::NeverTakes {
            field: name.clone(),
            value: value.to_string(),
        };
        return Err(mistake
            .at(literal.span.clone())
            .hint(suggest(text, choices)));
    }
    Ok(())
}
