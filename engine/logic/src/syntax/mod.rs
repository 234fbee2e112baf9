//! From a formula's text to a typed [`Formula`](crate::formula::Formula).

mod ast;
mod infer;
mod lexer;
mod lower;
mod parser;

pub(crate) use lower::{Checked, Place, check};
