//! Which bindings of the free variables are in which state: the data of a monitor.
//!
//! There are endlessly many bindings, but a finite trace tells only finitely many sets of them
//! apart. A [`Tree`] holds those sets. A [`Walk`] reads it and gives a [`Patch`], and nothing
//! changes until the patch is applied.

mod keys;
mod patch;
mod region;
mod tree;
mod walk;

pub(crate) use patch::Patch;
pub(crate) use tree::Tree;
pub(crate) use walk::{Finding, Walk};
