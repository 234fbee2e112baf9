//! A simple type of XML Schema, with its facets.

use interlock_logic::Number;
use roxmltree::Node;

use crate::limits::{Bound, Limit, Limits, Range, number, power_of_ten};

#[rustfmt::skip]
const INTEGERS: [(&str, &str, &str); 13] = [
    ("integer", "", ""), ("byte", "-128", "127"), ("short", "-32768", "32767"), ("int", "-2147483648", "2147483647"),
    ("long", "-9223372036854775808", "9223372036854775807"), ("unsignedByte", "0", "255"), ("unsignedShort", "0", "65535"),
    ("unsignedInt", "0", "4294967295"), ("unsignedLong", "0", "18446744073709551615"), ("positiveInteger", "1", ""),
    ("nonNegativeInteger", "0", ""), ("negativeInteger", "", "-1"), ("nonPositiveInteger", "", "0"),
];
const TEXTS: [&str; 8] = [
    "string",
    "normalizedString",
    "token",
    "anyURI",
    "Name",
    "NCName",
    "NMTOKEN",
    "language",
];

#[derive(Clone, Copy, Default, Eq, PartialEq)]
enum Family {
    Integer,
    Decimal,
    /// It may be spelt `1E3` or `NaN`.
    Float,
    Bool,
    Text,
    Binary,
    /// One value has several spellings, as a date does.
    #[default]
    Other,
}

#[derive(Clone, Default)]
pub(super) struct Simple {
    family: Family,
    range: Range,
    length: (usize, Option<usize>),
    /// Its white space does not count towards its length.
    pub is_collapsed: bool,
    pub choices: Vec<String>,
    /// What no rule enforces.
    unchecked: Vec<String>,
}

impl Simple {
    pub(super) fn built_in(name: &str) -> Self {
        let integer = INTEGERS.iter().find(|it| it.0 == name);
        let family = match name {
            _ if integer.is_some() => Family::Integer,
            "decimal" => Family::Decimal,
            "float" | "double" => Family::Float,
            "boolean" => Family::Bool,
            "base64Binary" => Family::Binary,
            _ if TEXTS.contains(&name) => Family::Text,
            _ => Family::Other,
        };
        let range = integer
            .map(|it| Range::between(number(it.1), number(it.2)))
            .unwrap_or_default();
        Self {
            family,
            range,
            is_collapsed: !matches!(name, "string" | "normalizedString"),
            ..Self::default()
        }
    }

    pub(super) fn unchecked(what: &str) -> Self {
        Self {
            unchecked: vec![what.into()],
            ..Self::default()
        }
    }

    fn is_numeric(&self) -> bool {
        matches!(
            self.family,
            Family::Integer | Family::Decimal | Family::Float
        )
    }

    pub(super) fn restrict(&mut self, restriction: Node<'_, '_>) {
        let mut choices = Vec::new();
        for (facet, value) in restriction
            .children()
            .filter_map(|it| Some((it.tag_name().name(), it.attribute("value")?.trim())))
        {
            match facet {
                "enumeration" => choices.push(value.into()),
                "whiteSpace" => self.is_collapsed |= value == "collapse",
                _ if self.apply(facet, value).is_some() => {}
                _ => self.unchecked.push(format!("{facet} {value}")),
            }
        }
        if !choices.is_empty() {
            self.choices = choices;
        }
    }

    fn apply(&mut self, facet: &str, value: &str) -> Option<()> {
        let bound = |value: Number| {
            Some(Bound {
                value,
                is_open: facet != "minInclusive" && facet != "maxInclusive",
            })
        };
        match facet {
            "length" | "minLength" | "maxLength" if self.family == Family::Text => {
                let count = value.parse().ok()?;
                self.length.0 = if facet == "maxLength" {
                    self.length.0
                } else {
                    count
                };
                self.length.1 = if facet == "minLength" {
                    self.length.1
                } else {
                    Some(count)
                };
            }
            _ if !self.is_numeric() => return None,
            "minInclusive" | "minExclusive" => self.range.lower = bound(number(value)?),
            "maxInclusive" | "maxExclusive" => self.range.upper = bound(number(value)?),
            "fractionDigits" if self.family == Family::Integer => {}
            "fractionDigits" => {
                self.range.step = Some(power_of_ten(value.parse::<i32>().ok()?.checked_neg()?)?)
            }
            "totalDigits" => {
                let most = power_of_ten(value.parse().ok()?)?;
                let least = &Number::from(0) - &most;
                self.range.lower = self
                    .range
                    .lower
                    .take()
                    .filter(|it| it.value > least)
                    .or(bound(least));
                self.range.upper = self
                    .range
                    .upper
                    .take()
                    .filter(|it| it.value < most)
                    .or(bound(most));
            }
            _ => return None,
        }
        Some(())
    }

    pub(super) fn limits(&self) -> Limits {
        let numbers = self
            .choices
            .iter()
            .map(|it| number(it))
            .collect::<Option<Vec<_>>>();
        let choices = match (self.family, numbers) {
            _ if self.choices.is_empty() => None,
            (Family::Text, _) => Some(Limit::Texts(self.choices.clone())),
            (_, Some(numbers)) if self.is_numeric() => Some(Limit::Numbers(numbers)),
            _ => None,
        };
        let range = (self.range.is_limited() && choices.is_none())
            .then(|| Limit::Ranges(vec![self.range.clone()]));
        let length = (self.length != (0, None) && choices.is_none())
            .then_some(Limit::Length(self.length.0, self.length.1));
        Limits([choices, range, length].into_iter().flatten().collect())
    }

    /// The type of its field.
    pub(super) fn kind(&self) -> &'static str {
        match self.family {
            Family::Integer => "int",
            Family::Decimal | Family::Float => "decimal",
            Family::Bool => "bool",
            Family::Text | Family::Binary | Family::Other => "string",
        }
    }

    pub(super) fn is_binary(&self) -> bool {
        self.family == Family::Binary
    }

    pub(super) fn is_float(&self) -> bool {
        self.family == Family::Float
    }

    pub(super) fn unenforced(&self) -> Vec<String> {
        let has_idle_choices = !self.choices.is_empty() && self.limits().0.is_empty();
        self.unchecked
            .iter()
            .cloned()
            .chain(has_idle_choices.then(|| "enumeration".into()))
            .collect()
    }

    /// One that it allows, as far as rules can tell.
    pub(super) fn sample(&self) -> String {
        self.limits()
            .samples(self.kind())
            .map_or("0".into(), |it| it.0)
    }
}
