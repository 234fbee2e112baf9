//! A YAML value of any shape, with its scalars as they were written.

use std::fmt;

use interlock_logic::Number;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::Source;
use crate::file::Text;
use crate::yaml::{self, Spanned};

pub(crate) type Yaml = Spanned<Node>;

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Null,
    /// What YAML takes for a number or a bool. It would round the one and read `on` as the other,
    /// so [`scalar`] goes back to the file.
    Typed,
    Text(String),
    List(Vec<Yaml>),
    Map(Vec<(Text, Yaml)>),
}

pub(crate) struct Scalar<'a> {
    pub text: &'a str,
    pub is_quoted: bool,
}

pub(crate) fn scalar<'a>(source: &'a Source, node: &'a Yaml) -> Option<Scalar<'a>> {
    let written = source.text().get(yaml::span(node)).unwrap_or_default();
    let text = match &node.value {
        Node::Typed => written.trim(),
        Node::Text(text) => text,
        Node::Null | Node::List(_) | Node::Map(_) => return None,
    };
    Some(Scalar {
        text,
        is_quoted: written.starts_with(['"', '\'']),
    })
}

/// The milliseconds in a text such as `1.5s`.
pub(crate) fn duration(text: &str) -> Option<Number> {
    #[rustfmt::skip]
    const UNITS: [(&str, &str); 5] =
        [("us", "0.001"), ("ms", "1"), ("s", "1000"), ("min", "60000"), ("h", "3600000")];
    UNITS.iter().find_map(|(unit, millis)| {
        let count = Number::parse_decimal(text.strip_suffix(unit)?.trim_end()).ok()?;
        Some(&count * &Number::parse_decimal(millis).ok()?)
    })
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyShape)
    }
}

struct AnyShape;

macro_rules! typed {
    ($($visit:ident: $ty:ty),*) => {
        $(fn $visit<E>(self, _: $ty) -> Result<Node, E> {
            Ok(Node::Typed)
        })*
    };
}

/// The parser bounds the depth.
impl<'de> Visitor<'de> for AnyShape {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value")
    }

    typed!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let items = std::iter::from_fn(|| list.next_element().transpose());
        items.collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(Node::Map)
    }
}
