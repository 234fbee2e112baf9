//! The binary operators, and how tightly each binds.

use super::lexer::Token;
use crate::formula::{Arithmetic, Infix, Relation};

/// Loosest first.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Level {
    Iff,
    Implies,
    Or,
    And,
    Temporal,
    Comparison,
    Sum,
    Product,
    Primary,
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Iff,
    Implies,
    Or,
    And,
    Temporal(Infix),
    Compare(Relation),
    In,
    Arithmetic(Arithmetic),
}

/// An operator, its level, and the level of its right side, which sets how it associates.
pub(super) fn operator(token: &Token) -> Option<(Operator, Level, Level)> {
    let temporal = |infix| (Operator::Temporal(infix), Level::Temporal, Level::Temporal);
    let compare = |relation| (Operator::Compare(relation), Level::Comparison, Level::Sum);
    let sum = |sign| (Operator::Arithmetic(sign), Level::Sum, Level::Product);
    let product = |sign| (Operator::Arithmetic(sign), Level::Product, Level::Primary);
    let Token::Fixed(spelling) = token else {
        return None;
    };
    Some(match *spelling {
        "iff" => (Operator::Iff, Level::Iff, Level::Implies),
        "implies" => (Operator::Implies, Level::Implies, Level::Implies),
        "or" => (Operator::Or, Level::Or, Level::And),
        "and" => (Operator::And, Level::And, Level::Temporal),
        "until" => temporal(Infix::Until),
        "unless" => temporal(Infix::Unless),
        "since" => temporal(Infix::Since),
        "==" => compare(Relation::Equal),
        "!=" => compare(Relation::Unequal),
        "<" => compare(Relation::Less),
        "<=" => compare(Relation::LessOrEqual),
        ">" => compare(Relation::Greater),
        ">=" => compare(Relation::GreaterOrEqual),
        "in" => (Operator::In, Level::Comparison, Level::Sum),
        "+" => sum(Arithmetic::Add),
        "-" => sum(Arithmetic::Subtract),
        "*" => product(Arithmetic::Multiply),
        "mod" => product(Arithmetic::Modulo),
        _ => return None,
    })
}
