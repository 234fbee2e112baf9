//! A TDL formula, with the XQueries in it, as one tree.

use std::ops::Range;
use std::rc::Rc;

use interlock_logic::{Type, Value};
use interlock_soap::XPath;

use super::{Parsed, mistake};

/// Bounds all recursion, while parsing and over the tree.
pub(super) const MAX_DEPTH: usize = 40;
const MAX_SIZE: usize = 5000;

/// Shared, because a `let` variable is replaced by its expression.
pub(super) type Expr = Rc<Spanned>;

pub(super) struct Spanned {
    pub node: Node,
    /// Bytes of the file.
    pub span: Range<usize>,
    depth: usize,
    size: usize,
}

pub(super) enum Node {
    Literal(Value),
    /// A variable of the logic, not of XQuery.
    Variable(String, Type),
    Path(Path),
    Apply(Operator, Vec<Expr>),
}

#[derive(Clone)]
pub(super) struct Path {
    pub written: String,
    /// In XPath 1.0.
    pub text: String,
    /// The same for two paths only if they select the same nodes, whatever their prefixes.
    pub key: String,
    /// Without a last `/text()`, so that the whole element is read, as a device would read it.
    pub nodes: XPath,
    /// The XPath `.`, which reads each of them.
    pub itself: XPath,
    pub is_text: bool,
    pub stamp: Option<StampField>,
}

/// What the paper's interceptors write into a message, and ours know beside it.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum StampField {
    SentSeq,
    SentTime,
    Seq,
    Time,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// Texts are spellings in the rule language.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Operator {
    Prefix(&'static str),
    Infix(&'static str),
    Release,
    Quantifier(&'static str),
    Not,
    And,
    Or,
    Implies,
    Iff,
    Xor,
    /// `P`, `sym` and the like, which only hold a formula.
    Wrapper,
    Query,
    /// Of two values.
    Compare(Relation),
    /// XQuery's `eq` and its kin, which are false if a path selects nothing.
    CompareValues(Relation),
    /// XQuery's `=` and its kin, which hold if they do for some node.
    CompareAny(Relation),
    Arithmetic(&'static str),
    Extreme(&'static str),
    /// XQuery's `mod`, which has the sign of its left side.
    Remainder,
    Abs,
    Cast(Type),
    If,
    Sequence,
    Exists,
    Count,
    /// `string()`, which is empty if its path selects nothing.
    Text,
    Normalized,
    Contains,
    StartsWith,
    EndsWith,
}

pub(super) fn expr(node: Node, span: Range<usize>) -> Parsed<Expr> {
    let parts = match &node {
        Node::Apply(_, parts) => &parts[..],
        _ => &[],
    };
    let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
    let size = 1 + parts.iter().map(|part| part.size).sum::<usize>();
    if depth > MAX_DEPTH || size > MAX_SIZE {
        return too_large(&span);
    }
    Ok(Rc::new(Spanned {
        node,
        span,
        depth,
        size,
    }))
}

pub(super) fn apply(operator: Operator, parts: Vec<Expr>, span: Range<usize>) -> Parsed<Expr> {
    expr(Node::Apply(operator, parts), span)
}

pub(super) fn too_large<T>(span: &Range<usize>) -> Parsed<T> {
    let message = "the formula is too large, or nested too deep";
    mistake(span, message, "split it into several files")
}

impl Relation {
    pub(super) fn sign(self) -> &'static str {
        match self {
            Self::Equal => "==",
            Self::Unequal => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }

    pub(super) fn is_ordering(self) -> bool {
        !matches!(self, Self::Equal | Self::Unequal)
    }

    /// With its sides swapped.
    pub(super) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            same => same,
        }
    }

    pub(super) fn holds(self, left: &Value, right: &Value) -> bool {
        match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }
}

pub(super) fn type_of(value: &Value) -> Type {
    match value {
        Value::Bool(_) => Type::Bool,
        Value::Number(number) if number.is_integer() => Type::Int,
        Value::Number(_) => Type::Decimal,
        Value::Text(_) => Type::String,
    }
}
