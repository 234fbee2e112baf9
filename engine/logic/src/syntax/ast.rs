//! A formula as it was written. Terms and formulas share one tree, since a parenthesis may open
//! either.

use crate::error::Span;
use crate::formula::{Arithmetic, Function, Infix, Prefix, Relation};
use crate::{Number, Value};

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub node: Node,
    pub span: Span,
    pub depth: usize,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Quantifier {
    Exists,
    Forall,
}

/// The bounds of a window: none, a lower one, or both.
pub(crate) type Bounds = Vec<Expr>;

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Literal(Value),
    /// In milliseconds.
    Duration(Number),
    List(Vec<Expr>),
    Variable(String),
    /// An event, a constant, or within a condition a field.
    Name(String),
    StampField(String),
    /// An event with its conditions, or a macro with its arguments.
    Event(String, Span, Vec<Expr>),
    /// The event, and then the field unless it counts.
    Aggregate(Function, Bounds, Box<Expr>, Option<Box<Expr>>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    In(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies(Box<Expr>, Box<Expr>),
    Iff(Box<Expr>, Box<Expr>),
    Quantified(Quantifier, String, Box<Expr>),
    Prefix(Prefix, Bounds, Box<Expr>),
    Infix(Infix, Bounds, Box<Expr>, Box<Expr>),
}

impl Node {
    pub(super) fn parts(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Literal(_)
            | Self::Duration(_)
            | Self::Variable(_)
            | Self::Name(_)
            | Self::StampField(_) => Vec::new(),
            Self::Event(_, _, parts) | Self::And(parts) | Self::Or(parts) | Self::List(parts) => {
                parts.iter_mut().collect()
            }
            Self::Not(part) | Self::Quantified(_, _, part) => vec![part],
            Self::Aggregate(_, bounds, event, field) => bounds
                .iter_mut()
                .chain([&mut **event])
                .chain(field.as_deref_mut())
                .collect(),
            Self::Prefix(_, bounds, part) => bounds.iter_mut().chain([&mut **part]).collect(),
            Self::Infix(_, bounds, left, right) => {
                bounds.iter_mut().chain([&mut **left, right]).collect()
            }
            Self::Arithmetic(_, left, right)
            | Self::Compare(_, left, right)
            | Self::In(left, right)
            | Self::Implies(left, right)
            | Self::Iff(left, right) => vec![left, right],
        }
    }

    pub(super) fn depth(&mut self) -> usize {
        1 + self
            .parts()
            .iter()
            .map(|part| part.depth)
            .max()
            .unwrap_or(0)
    }
}

impl Expr {
    /// Visits this expression and all its parts, innermost first.
    pub(super) fn walk(&mut self, visit: &mut impl FnMut(&mut Self)) {
        self.node
            .parts()
            .into_iter()
            .for_each(|part| part.walk(visit));
        visit(self);
    }
}
