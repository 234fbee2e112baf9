//! What each element's name means. Letter case, `-` and `_` do not matter.

use std::ops::Range;

use interlock_logic::{Type, did_you_mean};

use super::ast::{Operator, Relation, StampField};
use super::{Parsed, mistake};

#[derive(Clone, Copy)]
pub(super) enum Element {
    Operator(Operator),
    Truth(bool),
    Value(Type),
    Variable(Type),
}

#[rustfmt::skip]
const OPERATORS: [(&str, Operator); 35] = [
    ("g always globally", Operator::Prefix("always")),
    ("f eventually finally", Operator::Prefix("eventually")),
    ("x next", Operator::Prefix("next")),
    ("wx weaknext xw", Operator::Prefix("weak_next")),
    ("y previous prev yesterday", Operator::Prefix("previous")),
    ("wy z weakprevious weakprev", Operator::Prefix("not previous not")),
    ("o once", Operator::Prefix("once")),
    ("h historically", Operator::Prefix("historically")),
    ("u until", Operator::Infix("until")),
    ("w wu weakuntil unless", Operator::Infix("unless")),
    ("s since", Operator::Infix("since")),
    ("r release releases", Operator::Release),
    ("exists some", Operator::Quantifier("exists")),
    ("forall all every", Operator::Quantifier("forall")),
    ("not neg negation", Operator::Not),
    ("and conjunction", Operator::And),
    ("or disjunction", Operator::Or),
    ("implies impl imp imply implication", Operator::Implies),
    ("iff equiv equivalent equivalence biimplication", Operator::Iff),
    ("xor", Operator::Xor),
    ("p sym prop proposition tdl ltl formula property spec", Operator::Wrapper),
    ("xquery", Operator::Query),
    ("eq equal equals", Operator::Compare(Relation::Equal)),
    ("neq ne notequal distinct", Operator::Compare(Relation::Unequal)),
    ("lt less lessthan", Operator::Compare(Relation::Less)),
    ("le leq lte lessequal", Operator::Compare(Relation::AtMost)),
    ("gt greater greaterthan", Operator::Compare(Relation::Greater)),
    ("ge geq gte greaterequal", Operator::Compare(Relation::AtLeast)),
    ("plus add sum", Operator::Arithmetic("+")),
    ("minus sub subtract", Operator::Arithmetic("-")),
    ("mult mul times multiply", Operator::Arithmetic("*")),
    ("mod modulo", Operator::Arithmetic("mod")),
    ("min", Operator::Extreme("min")),
    ("max", Operator::Extreme("max")),
    ("abs", Operator::Abs),
];

/// With `var` after it, each is a variable of that type.
const SORTS: [(&str, Type); 4] = [
    ("int integer long", Type::Int),
    ("decimal real rational double float", Type::Decimal),
    ("string str id text", Type::String),
    ("bool boolean", Type::Bool),
];

#[rustfmt::skip]
const STAMPS: [(&str, StampField); 4] = [
    ("sendsequencenumber sendnum", StampField::SentSeq),
    ("sendtime sendtimestamp", StampField::SentTime),
    ("receivesequencenumber receivenum", StampField::Seq),
    ("receivetime receivetimestamp", StampField::Time),
];

fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    let mut rows = table.iter();
    let row = rows.find(|(names, _)| names.split(' ').any(|known| known == name));
    row.map(|(_, meaning)| *meaning)
}

fn folded(name: &str) -> String {
    name.to_lowercase().replace(['-', '_'], "")
}

pub(super) fn element(name: &str, span: &Range<usize>) -> Parsed<Element> {
    let key = folded(name);
    let sort = key.strip_suffix("var").or(key.strip_suffix("variable"));
    let found = (find(&OPERATORS, &key).map(Element::Operator))
        .or_else(|| find(&SORTS, &key).map(Element::Value))
        .or_else(|| find(&SORTS, sort?).map(Element::Variable))
        .or_else(|| key.parse().ok().map(Element::Truth));
    if let Some(element) = found {
        return Ok(element);
    }
    let known = OPERATORS.iter().flat_map(|(names, _)| names.split(' '));
    let hint = did_you_mean(name, known.chain(["int", "intVar", "string", "stringVar"]));
    let hint = hint.as_deref().unwrap_or("docs/tdl.md lists them");
    mistake(span, format!("`<{name}>` is not an element of TDL"), hint)
}

pub(super) fn stamp(name: &str) -> Option<StampField> {
    find(&STAMPS, &folded(name))
}

/// An XML Schema type, without its prefix.
pub(super) fn schema_type(name: &str) -> Option<Type> {
    const TYPES: [(&str, Type); 4] = [
        ("integer int long", Type::Int),
        ("decimal double float", Type::Decimal),
        ("string", Type::String),
        ("boolean", Type::Bool),
    ];
    find(&TYPES, name)
}
