//! From a formula's text to a typed [`Formula`](crate::formula::Formula).

mod ast;
mod expand;
mod infer;
mod lexer;
mod lower;
mod operators;
mod parser;
mod terms;

pub(crate) use ast::{Expr, Node};
pub(crate) use expand::Definition;
pub(crate) use lower::{Checked, Place, check};
pub(crate) use parser::parse;
