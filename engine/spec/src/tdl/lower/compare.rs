//! Comparisons, and the other atoms of an XQuery.

use interlock_logic::{Type, Value};

use super::term::{Term, Untyped};
use super::{Formula, Lowering, at_least, exactly, not_a_formula};
use crate::tdl::ast::{Expr, Node, Operator, Relation, type_of};
use crate::tdl::probe::Question;
use crate::tdl::{Parsed, mistake, unsupported};

impl Lowering<'_> {
    pub(super) fn atom(
        &mut self,
        expr: &Expr,
        operator: Operator,
        parts: &[Expr],
    ) -> Parsed<Formula> {
        let nodes = Vec::from_iter(parts.iter().map(|part| &part.node));
        let (path, question) = match (operator, &nodes[..]) {
            (Operator::Compare(Relation::Unequal), _) => {
                let [left, right] = exactly(expr, parts)?;
                return self.compare(expr, Relation::Unequal, [left, right], Question::One);
            }
            (Operator::Compare(relation), _) => {
                let pairs = at_least(2, expr, parts)?.windows(2);
                let links =
                    pairs.map(|it| self.compare(expr, relation, [&it[0], &it[1]], Question::One));
                return Ok(Formula::joined(&links.collect::<Parsed<Vec<_>>>()?, "and"));
            }
            (Operator::CompareValues(relation), _) => {
                let [left, right] = exactly(expr, parts)?;
                return self.compare(expr, relation, [left, right], Question::Optional);
            }
            (Operator::CompareAny(relation), _) => {
                return self.compare_any(expr, relation, exactly(expr, parts)?);
            }
            (Operator::Cast(Type::Bool), [Node::Path(path)]) => (path, Question::One(Type::Bool)),
            (Operator::Cast(Type::Bool), [_]) => return self.formula(&parts[0]),
            (Operator::Exists, [Node::Path(path)]) => (path, Question::Exists),
            (Operator::Exists, _) => {
                return unsupported(&expr.span, "`exists()` or `empty()` of anything but a path");
            }
            (Operator::Contains | Operator::StartsWith | Operator::EndsWith, nodes) => {
                match nodes {
                    [Node::Path(path), Node::Literal(Value::Text(part))] => {
                        (path, Question::Has(operator, part.to_string()))
                    }
                    _ => {
                        return unsupported(
                            &expr.span,
                            "this function on anything but a path and a string",
                        );
                    }
                }
            }
            _ => return not_a_formula(expr),
        };
        Ok(Formula::closed(self.probe(expr, path, question)?))
    }

    fn compare_any(
        &mut self,
        expr: &Expr,
        relation: Relation,
        [left, right]: &[Expr; 2],
    ) -> Parsed<Formula> {
        let sides = [(left, right, relation), (right, left, relation.mirrored())];
        for (side, other, relation) in sides {
            if let (Node::Path(path), Some((ty, choices))) = (&side.node, literals(other)) {
                check_order(expr, relation, ty)?;
                let question = Question::Any(relation, ty, choices);
                return Ok(Formula::closed(self.probe(expr, path, question)?));
            }
        }
        let mut choices = Vec::new();
        for right in items(right) {
            choices.push(self.compare(expr, relation, [left, right], Question::Optional)?);
        }
        Ok(Formula::joined(&choices, "or"))
    }

    /// A bare path takes its type from the other side, and is read by `question`.
    fn compare(
        &mut self,
        expr: &Expr,
        relation: Relation,
        [left, right]: [&Expr; 2],
        question: fn(Type) -> Question,
    ) -> Parsed<Formula> {
        let kind = kind(left).or(kind(right));
        if kind.is_none() && relation.is_ordering() {
            let hint = "XQuery would order them as text: cast one, as in `xs:decimal(//*:dose)`";
            return mistake(&expr.span, "neither side has a type", hint);
        }
        let ty = kind.unwrap_or(Type::String);
        check_order(expr, relation, ty)?;
        if ty == Type::Bool {
            let mut side = |side: &Expr| match &side.node {
                Node::Path(path) => self
                    .probe(side, path, Question::One(ty))
                    .map(Formula::closed),
                _ => self.formula(side),
            };
            let same = Formula::joined(&[side(left)?, side(right)?], "iff");
            return Ok(if relation == Relation::Equal {
                same
            } else {
                same.negated()
            });
        }
        let untyped = Untyped { ty, question };
        let (left, right) = (self.term(left, untyped)?, self.term(right, untyped)?);
        if (left.ty == Type::String) != (right.ty == Type::String) {
            let message = format!("{} cannot be compared with {}", left.ty, right.ty);
            return mistake(
                &expr.span,
                message,
                "cast one side, as in `xs:integer(//*:value)`",
            );
        }
        comparison(expr, relation, left, right)
    }
}

fn comparison(expr: &Expr, relation: Relation, left: Term, right: Term) -> Parsed<Formula> {
    let variables = [&left.variables[..], &right.variables].concat();
    // The rule language infers sorts from company, and TDL declares them. Where the two could
    // differ, an equation that changes nothing ties the variable to a field of its sort.
    let has_decimal = left.has_decimal || right.has_decimal;
    let has_decimal_field = left.has_decimal_field || right.has_decimal_field;
    let ties = variables.iter().filter_map(|(name, ty)| match ty {
        Type::Int if has_decimal => Some(format!("({name} == @seq or true)")),
        Type::Decimal if !has_decimal_field => Some(format!("({name} == @time or true)")),
        _ => None,
    });
    let ties = Vec::from_iter(ties);
    // An equation with a decimal would widen an int variable all the same.
    let would_widen = has_decimal && variables.iter().any(|(_, ty)| *ty == Type::Int);
    let both = left.combine(right, expr, |a, b| match relation {
        Relation::Equal if would_widen => format!("({a} <= {b} and {a} >= {b})"),
        Relation::Unequal if would_widen => format!("({a} < {b} or {a} > {b})"),
        _ => format!("({a} {} {b})", relation.sign()),
    })?;
    let cases = both.cases.into_iter().map(|mut case| {
        case.conditions.push(case.text);
        let parts = Vec::from_iter(case.conditions.into_iter().map(Formula::closed));
        Formula::joined(&parts, "and")
    });
    let whole = Formula::joined(&Vec::from_iter(cases), "or");
    let parts = Vec::from_iter(
        [whole]
            .into_iter()
            .chain(ties.into_iter().map(Formula::closed)),
    );
    Ok(Formula {
        is_closed: both.is_closed,
        ..Formula::joined(&parts, "and")
    })
}

fn check_order(expr: &Expr, relation: Relation, ty: Type) -> Parsed<()> {
    match ty {
        Type::String | Type::Bool if relation.is_ordering() => {
            unsupported(&expr.span, "an order on strings or Booleans")
        }
        _ => Ok(()),
    }
}

fn items(expr: &Expr) -> &[Expr] {
    match &expr.node {
        Node::Apply(Operator::Sequence, items) => items,
        _ => std::slice::from_ref(expr),
    }
}

/// If it is a literal, or a sequence of them that are of one kind.
fn literals(expr: &Expr) -> Option<(Type, Vec<Value>)> {
    let ty = kind(items(expr).first()?)?;
    let values = items(expr).iter().map(|item| match &item.node {
        Node::Literal(value) if kind(item) == Some(ty) => Some(value.clone()),
        _ => None,
    });
    Some((ty, values.collect::<Option<_>>()?))
}

/// Its type, with every number a decimal. A path has none.
fn kind(expr: &Expr) -> Option<Type> {
    let ty = match &expr.node {
        Node::Literal(value) => type_of(value),
        Node::Variable(_, ty) | Node::Apply(Operator::Cast(ty), _) => *ty,
        Node::Path(_) | Node::Apply(Operator::Sequence, _) => return None,
        Node::Apply(Operator::If, parts) => parts.iter().skip(1).find_map(kind)?,
        Node::Apply(Operator::Text | Operator::Normalized, _) => Type::String,
        Node::Apply(
            Operator::Arithmetic(_)
            | Operator::Extreme(_)
            | Operator::Remainder
            | Operator::Abs
            | Operator::Count,
            _,
        ) => Type::Decimal,
        Node::Apply(..) => Type::Bool,
    };
    Some(if ty == Type::Int { Type::Decimal } else { ty })
}
