//! A JSON Schema of a file's type, found by asking its `Deserialize` what it would read.
//!
//! So it cannot drift from the parser, and no type needs a second derive. Each probe walks down
//! one path, and comes back with what it has found as its error.

use std::fmt;

use serde::de::value::StrDeserializer;
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor,
};
use serde_json::{Map, Value, json};

/// How `serde_saphyr::Spanned` asks for a value, and the key by which it knows an answer.
const SPANNED: &str = "__yaml_spanned";
const SPANNED_KEY: &str = "__serde_saphyr_private_spanned";

pub fn json_schema<T: DeserializeOwned>(title: &str) -> Value {
    let mut schema = schema_at::<T>(&[], &[]);
    schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    schema["title"] = json!(title);
    schema["properties"]["version"] = json!({"const": 1});
    schema
}

#[derive(Debug)]
enum Found {
    Scalar(Value),
    List,
    Map,
    Struct(&'static str, &'static [&'static str]),
    Optional(Box<Self>),
    Missing(&'static str),
    Anything,
}

/// A step of a path is a field's name, or empty for the values of a list or a map.
#[derive(Clone, Copy)]
struct Probe<'a> {
    path: &'a [&'static str],
    /// The fields to give the struct at the end of the path, so that it names a missing one.
    sample: Option<&'a Map<String, Value>>,
}

fn find<T: DeserializeOwned>(path: &[&'static str], sample: Option<&Map<String, Value>>) -> Found {
    T::deserialize(Probe { path, sample })
        .err()
        .unwrap_or(Found::Anything)
}

/// `outer` has the structs on the path, which ends a type that contains itself.
fn schema_at<T: DeserializeOwned>(path: &[&'static str], outer: &[&'static str]) -> Value {
    let below = |step, outer: &[&'static str]| schema_at::<T>(&[path, &[step]].concat(), outer);
    let (found, is_optional) = match find::<T>(path, None) {
        Found::Optional(inner) => (*inner, true),
        found => (found, false),
    };
    // YAML reads a key with nothing after it as null, and the parser takes that for "empty".
    match found {
        Found::Scalar(schema) if is_optional => json!({"anyOf": [schema, {"type": "null"}]}),
        Found::Scalar(schema) => schema,
        Found::List => json!({"type": ["array", "null"], "items": below("", outer)}),
        Found::Map => json!({"type": ["object", "null"], "additionalProperties": below("", outer)}),
        Found::Struct(name, fields) if !outer.contains(&name) => {
            let outer = [outer, &[name]].concat();
            let properties = Map::from_iter(
                fields
                    .iter()
                    .map(|it| ((*it).to_owned(), below(it, &outer))),
            );
            let mut sample = Map::new();
            while let Found::Missing(field) = find::<T>(path, Some(&sample)) {
                if sample
                    .insert(field.into(), example(properties.get(field)))
                    .is_some()
                {
                    break;
                }
            }
            let kinds = if is_optional || sample.is_empty() {
                json!(["object", "null"])
            } else {
                json!("object")
            };
            let required = Vec::from_iter(sample.keys());
            json!({"type": kinds, "properties": properties, "required": required, "additionalProperties": false})
        }
        _ => json!({}),
    }
}

/// If a type refuses it, the required fields after that one are not found, which only allows more.
fn example(schema: Option<&Value>) -> Value {
    let schema = schema.unwrap_or(&Value::Null);
    match schema["type"][0].as_str().or(schema["type"].as_str()) {
        Some("integer" | "number") => json!(1),
        Some("boolean") => json!(true),
        Some("array") => json!([]),
        Some("object") => {
            let required = schema["required"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(Value::as_str);
            required
                .map(|it| (it, example(schema["properties"].get(it))))
                .collect()
        }
        _ => schema["enum"].get(0).cloned().unwrap_or(json!("")),
    }
}

impl Probe<'_> {
    fn further(self) -> Option<(&'static str, Self)> {
        let (step, path) = self.path.split_first()?;
        Some((step, Self { path, ..self }))
    }
}

macro_rules! scalars {
    ($($schema:tt: $($method:ident)*;)*) => {$($(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Found> {
            Err(Found::Scalar(json!($schema)))
        }
    )*)*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Found;

    scalars! {
        {"type": "boolean"}: deserialize_bool;
        {"type": "integer"}: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64;
        {"type": "integer", "minimum": 0}: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64;
        {"type": "number"}: deserialize_f32 deserialize_f64;
        // The parser takes any scalar for text.
        {"type": ["string", "number", "boolean"]}: deserialize_char deserialize_str deserialize_string;
    }

    serde::forward_to_deserialize_any!(bytes byte_buf unit unit_struct tuple tuple_struct identifier ignored_any);

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Found> {
        Err(Found::Anything)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Found> {
        let is_wanted = self.path.is_empty() && self.sample.is_none();
        visitor.visit_some(self).map_err(|it| {
            if is_wanted {
                Found::Optional(Box::new(it))
            } else {
                it
            }
        })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Found> {
        match name {
            SPANNED => visitor.visit_newtype_struct(Entries(&[SPANNED_KEY, "value"], self)),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Found> {
        visitor.visit_seq(self.further().ok_or(Found::List)?.1)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Found> {
        visitor.visit_map(Entries(&["key"], self.further().ok_or(Found::Map)?.1))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Found> {
        if let Some((field, further)) = self.further() {
            return visitor.visit_map(Entries(&[field], further));
        }
        let sample = self.sample.ok_or(Found::Struct(name, fields))?.clone();
        let error = Value::Object(sample)
            .deserialize_map(visitor)
            .err()
            .map(|it| it.to_string());
        let missing = fields
            .iter()
            .find(|it| error == Some(format!("missing field `{it}`")));
        Err(missing.map_or(Found::Anything, |it| Found::Missing(it)))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, Found> {
        Err(Found::Scalar(json!({"enum": variants})))
    }
}

impl<'de> SeqAccess<'de> for Probe<'_> {
    type Error = Found;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Found> {
        seed.deserialize(*self).and(Err(Found::Anything))
    }
}

/// A map with these keys, whose last has the probe for its value.
struct Entries<'a>(&'a [&'static str], Probe<'a>);

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Found;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Found> {
        let (key, rest) = self.0.split_first().ok_or(Found::Anything)?;
        self.0 = rest;
        // Unlike a plain string's deserializer, this one serves a `Spanned` key too.
        seed.deserialize(Value::from(*key))
            .map(Some)
            .map_err(|_| Found::Anything)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Found> {
        match self.0 {
            [] => seed.deserialize(self.1),
            _ => seed.deserialize(StrDeserializer::new("")),
        }
    }
}

impl<'de> Deserializer<'de> for Entries<'_> {
    type Error = Found;

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Found> {
        visitor.visit_map(self)
    }
}

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for Found {}

impl de::Error for Found {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::Anything
    }
}
