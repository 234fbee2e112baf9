//! A formula as it was written. Terms and formulas share one tree, since a parenthesis may open
//! either.

use crate::Value;
use crate::error::Span;
use crate::formula::{Arithmetic, Infix, Prefix, Relation};

#[derive(Debug)]
pub(super) struct Expr {
    pub node: Node,
    pub span: Span,
    pub depth: usize,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Quantifier {
    Exists,
    Forall,
}

#[derive(Debug)]
pub(super) enum Node {
    Literal(Value),
    Variable(String),
    /// An event, or within a condition a field.
    Name(String),
    StampField(String),
    Event(String, Span, Vec<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    In(Box<Expr>, Vec<Expr>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies(Box<Expr>, Box<Expr>),
    Iff(Box<Expr>, Box<Expr>),
    Quantified(Quantifier, String, Box<Expr>),
    Prefix(Prefix, Box<Expr>),
    Infix(Infix, Box<Expr>, Box<Expr>),
}

impl Node {
    /// The depth of its deepest part.
    pub(super) fn depth_below(&self) -> usize {
        let deepest = |parts: &[Expr]| parts.iter().map(|part| part.depth).max().unwrap_or(0);
        match self {
            Self::Literal(_) | Self::Variable(_) | Self::Name(_) | Self::StampField(_) => 0,
            Self::Event(_, _, parts) | Self::And(parts) | Self::Or(parts) => deepest(parts),
            Self::In(part, parts) => part.depth.max(deepest(parts)),
            Self::Not(part) | Self::Quantified(_, _, part) | Self::Prefix(_, part) => part.depth,
            Self::Arithmetic(_, left, right)
            | Self::Compare(_, left, right)
            | Self::Implies(left, right)
            | Self::Iff(left, right)
            | Self::Infix(_, left, right) => left.depth.max(right.depth),
        }
    }
}
