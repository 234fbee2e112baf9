//! What a value may be: as a condition, in words, and with values that keep and break it.

use interlock_logic::Number;

use crate::quote::literal;

/// Longer lists are counted in a message, and not spelt out.
const SHOWN_CHOICES: usize = 8;
/// Of a text in a test.
const LONGEST_SAMPLE: usize = 4096;

#[derive(Clone)]
pub(crate) struct Bound {
    pub value: Number,
    pub is_open: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Range {
    pub lower: Option<Bound>,
    pub upper: Option<Bound>,
    /// Counted from `origin`.
    pub step: Option<Number>,
    pub origin: Option<Number>,
}

/// A value must meet each that it has.
#[derive(Clone)]
pub(crate) enum Limit {
    /// It lies in one of these.
    Ranges(Vec<Range>),
    Numbers(Vec<Number>),
    Texts(Vec<String>),
    /// The least and the greatest number of characters.
    Length(usize, Option<usize>),
}

pub(crate) fn number(text: &str) -> Option<Number> {
    let text = text.trim();
    let Some((digits, exponent)) = text.split_once(['e', 'E']) else {
        return Number::parse_decimal(text).ok();
    };
    Some(&Number::parse_decimal(digits).ok()? * &power_of_ten(exponent.parse().ok()?)?)
}

pub(crate) fn power_of_ten(exponent: i32) -> Option<Number> {
    let zeros = |count: u32| (count < 400).then(|| "0".repeat(count as usize));
    let text = match exponent < 0 {
        true => format!("0.{}1", zeros(exponent.unsigned_abs() - 1)?),
        false => format!("1{}", zeros(exponent.unsigned_abs())?),
    };
    Number::parse_decimal(&text).ok()
}

fn whole(value: i64) -> Number {
    Number::from(value)
}

impl Range {
    pub(crate) fn between(lower: Option<Number>, upper: Option<Number>) -> Self {
        let closed = |value| Bound {
            value,
            is_open: false,
        };
        Self {
            lower: lower.map(closed),
            upper: upper.map(closed),
            ..Self::default()
        }
    }

    pub(crate) fn is_limited(&self) -> bool {
        self.lower.is_some() || self.upper.is_some() || self.step.is_some()
    }

    fn offset(&self, step: &Number, value: &Number) -> Number {
        (value - &self.origin.clone().unwrap_or(whole(0))).modulo(step)
    }

    fn admits(&self, value: &Number) -> bool {
        self.lower
            .as_ref()
            .is_none_or(|it| *value > it.value || (!it.is_open && *value == it.value))
            && self
                .upper
                .as_ref()
                .is_none_or(|it| *value < it.value || (!it.is_open && *value == it.value))
            && self
                .step
                .as_ref()
                .is_none_or(|it| self.offset(it, value) == whole(0))
    }

    fn breach(&self, field: &str) -> String {
        let side = |bound: &Option<Bound>, sign: &str| {
            bound.as_ref().map(|it| {
                format!(
                    "{field} {sign}{} {}",
                    if it.is_open { "=" } else { "" },
                    it.value
                )
            })
        };
        let off_step = self.step.as_ref().map(|step| {
            format!(
                "{field} mod {step} != {}",
                self.origin.as_ref().map_or(whole(0), |it| it.modulo(step))
            )
        });
        Vec::from_iter(
            [side(&self.lower, "<"), side(&self.upper, ">"), off_step]
                .into_iter()
                .flatten(),
        )
        .join(" or ")
    }

    fn words(&self) -> String {
        let side = |bound: &Option<Bound>, [closed, open]: [&str; 2]| {
            bound
                .as_ref()
                .map(|it| format!("{} {}", if it.is_open { open } else { closed }, it.value))
        };
        let parts = [
            side(&self.lower, ["at least", "above"]),
            side(&self.upper, ["at most", "below"]),
            self.step.as_ref().map(|it| format!("on steps of {it}")),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(" and ")
    }

    /// Values at its edges, on both sides of them.
    fn probes(&self) -> Vec<Number> {
        let (half, step) = (
            number("0.5").unwrap_or(whole(0)),
            self.step.clone().unwrap_or(whole(1)),
        );
        let mut edges = Vec::from_iter(
            [&self.upper, &self.lower]
                .into_iter()
                .flatten()
                .map(|it| it.value.clone()),
        );
        let middle = edges
            .first()
            .zip(edges.get(1))
            .map(|it| &(it.0 + it.1) * &half);
        edges.extend(middle.into_iter().chain([whole(0)]));
        let around = |edge: Number| {
            let on_step = &edge - &self.offset(&step, &edge);
            [
                edge.clone(),
                &on_step + &step,
                on_step.clone(),
                &on_step - &step,
                &on_step + &(&step * &half),
            ]
        };
        edges.into_iter().flat_map(around).collect()
    }
}

fn listed(items: Vec<String>) -> String {
    match items.len() > SHOWN_CHOICES {
        true => format!("one of the {} allowed values", items.len()),
        false => format!("one of {}", items.join(", ")),
    }
}

impl Limit {
    pub(crate) fn admits(&self, text: &str) -> bool {
        match self {
            Self::Ranges(ranges) => {
                number(text).is_some_and(|value| ranges.iter().any(|it| it.admits(&value)))
            }
            Self::Numbers(numbers) => number(text).is_some_and(|it| numbers.contains(&it)),
            Self::Texts(texts) => texts.iter().any(|it| it == text),
            Self::Length(least, most) => {
                (*least..=most.unwrap_or(usize::MAX)).contains(&text.chars().count())
            }
        }
    }

    /// It is false for a field that is absent. `length` is the field with the text's length.
    fn breach(&self, field: &str, length: &str) -> String {
        let none_of = |items: Vec<String>| {
            Vec::from_iter(items.iter().map(|it| format!("{field} != {it}"))).join(" and ")
        };
        match self {
            Self::Ranges(ranges) if ranges.len() == 1 => ranges[0].breach(field),
            Self::Ranges(ranges) => {
                Vec::from_iter(ranges.iter().map(|it| format!("({})", it.breach(field))))
                    .join(" and ")
            }
            Self::Numbers(numbers) => none_of(numbers.iter().map(Number::to_string).collect()),
            Self::Texts(texts) => none_of(texts.iter().map(|it| literal(it)).collect()),
            Self::Length(least, most) => {
                let short = (*least > 0).then(|| {
                    format!("{length} < {least} and ({field} == \"\" or {field} != \"\")")
                });
                Vec::from_iter(
                    short
                        .into_iter()
                        .chain(most.map(|it| format!("{length} > {it}"))),
                )
                .join(" or ")
            }
        }
    }

    fn words(&self) -> String {
        match self {
            Self::Ranges(ranges) => Vec::from_iter(ranges.iter().map(Range::words)).join(", or "),
            Self::Numbers(numbers) => listed(numbers.iter().map(Number::to_string).collect()),
            Self::Texts(texts) => listed(texts.iter().map(|it| format!("\"{it}\"")).collect()),
            Self::Length(least, Some(most)) => format!("from {least} to {most} characters long"),
            Self::Length(least, None) => format!("at least {least} characters long"),
        }
    }

    fn probes(&self) -> Vec<String> {
        match self {
            Self::Ranges(ranges) => ranges
                .iter()
                .flat_map(Range::probes)
                .map(|it| it.to_string())
                .collect(),
            Self::Numbers(numbers) => numbers
                .iter()
                .flat_map(|it| [it.to_string(), (it + &whole(1)).to_string()])
                .collect(),
            Self::Texts(texts) => texts
                .iter()
                .flat_map(|it| [it.clone(), format!("{it}x")])
                .collect(),
            Self::Length(least, most) => {
                let lengths = [
                    *least,
                    most.unwrap_or(0).saturating_add(1),
                    least.saturating_sub(1),
                ];
                lengths
                    .into_iter()
                    .filter(|it| *it <= LONGEST_SAMPLE)
                    .map(|it| "x".repeat(it))
                    .collect()
            }
        }
    }
}

/// Of one field.
#[derive(Clone, Default)]
pub(crate) struct Limits(pub Vec<Limit>);

impl Limits {
    pub(crate) fn has_length(&self) -> bool {
        self.0.iter().any(|it| matches!(it, Limit::Length(..)))
    }

    pub(crate) fn breach(&self, field: &str, length: &str) -> String {
        Vec::from_iter(self.0.iter().map(|it| it.breach(field, length))).join(" or ")
    }

    pub(crate) fn words(&self) -> String {
        Vec::from_iter(self.0.iter().map(Limit::words)).join("; and ")
    }

    /// A value that keeps them all, and one that does not. `kind` is the field's type.
    pub(crate) fn samples(&self, kind: &str) -> Option<(String, String)> {
        let mut probes = Vec::from_iter(self.0.iter().flat_map(Limit::probes));
        probes.retain(|it| kind != "int" || !it.contains('.'));
        let find = |is_kept| {
            probes
                .iter()
                .find(|text| self.0.iter().all(|it| it.admits(text)) == is_kept)
                .cloned()
        };
        find(true).zip(find(false))
    }
}
