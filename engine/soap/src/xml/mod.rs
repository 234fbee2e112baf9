//! Strict XML 1.0 with namespaces and without DTDs, read into a flat tree.

mod read;
mod scope;
mod syntax;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use read::read;
pub use syntax::escape;
pub(crate) use syntax::{declaration, is_name_char, is_name_start, is_space, is_xml_char};
pub(crate) use tree::{Kind, Node, Tree};

pub(crate) const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
