//! Reads YAML into typed values that know their place in the file.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
pub use serde_saphyr::Spanned;
use serde_saphyr::{Error, Location, MessageFormatter, UserMessageFormatter};

pub use crate::entries::Entries;
pub use crate::json_schema::json_schema;
use crate::{Diagnostic, Diagnostics, Source, suggest};

pub fn parse<T: DeserializeOwned>(source: &Source) -> Result<T, Diagnostics> {
    serde_saphyr::from_str(source.text()).map_err(|error| {
        Diagnostics::new(
            source,
            vec![explain(error.without_snippet(), source.text())],
        )
    })
}

/// A scalar that reads as this very text, on one line.
pub fn quoted(text: &str) -> String {
    let is_special = |it: char| {
        it.is_control()
            || matches!(
                it,
                '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
            )
    };
    if !text.contains(is_special) && text.contains(['"', '\\']) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    // JSON's strings are YAML's too, if what YAML takes for the end of a line is escaped.
    let spelt = |it: char| match is_special(it) {
        true => format!("\\u{:04x}", u32::from(it)),
        false => it.into(),
    };
    serde_json::Value::from(text)
        .to_string()
        .chars()
        .map(spelt)
        .collect()
}

/// `kind` is what users call such a file.
pub fn parse_versioned<T: DeserializeOwned>(
    source: &Source,
    kind: &str,
    known: u32,
) -> Result<T, Diagnostics> {
    /// Read first and alone, so that a newer file is refused for its version and not for its keys.
    #[derive(Deserialize)]
    struct Versioned {
        version: Spanned<u32>,
    }
    if let Ok(Versioned { version }) = parse(source)
        && version.value != known
    {
        let mistake = Diagnostic::new(format!("{kind} version {} is not known", version.value))
            .at(span(&version))
            .hint(format!("this Interlock reads `version: {known}`"));
        return Err(Diagnostics::new(source, vec![mistake]));
    }
    parse(source)
}

/// Whether it has one of these keys at the top, even when it is not valid YAML.
pub fn has_key(source: &Source, keys: &[&str]) -> bool {
    match parse::<BTreeMap<String, IgnoredAny>>(source) {
        Ok(found) => found.keys().any(|key| keys.contains(&&**key)),
        Err(_) => (source.text().lines())
            .filter_map(|line| line.split_once(':'))
            .any(|(key, _)| keys.contains(&key)),
    }
}

/// Its bytes in the source's text.
pub fn span<T>(value: &Spanned<T>) -> Range<usize> {
    bytes(value.defined).unwrap_or(0..0)
}

/// Where `inner`, a span of the string's value, stands in the file.
///
/// Quotes, escapes and folding only add characters and change white space, so the value's other
/// characters are found in order.
pub fn span_within(source: &Source, string: &Spanned<String>, inner: Range<usize>) -> Range<usize> {
    let whole = span(string);
    let mut written = source
        .text()
        .get(whole.start..)
        .unwrap_or_default()
        .char_indices();
    let (mut start, mut end) = (None, whole.start);
    let visible = string
        .value
        .char_indices()
        .filter(|(_, character)| !character.is_whitespace());
    for (offset, wanted) in visible.take_while(|(offset, _)| *offset < inner.end) {
        let Some((found, _)) = written.find(|(_, character)| *character == wanted) else {
            return whole;
        };
        end = whole.start + found + wanted.len_utf8();
        if offset >= inner.start {
            start.get_or_insert(whole.start + found);
        }
    }
    start.unwrap_or(end)..end
}

fn bytes(location: Location) -> Option<Range<usize>> {
    let start = usize::try_from(location.span().byte_offset()?).ok()?;
    Some(start..start + usize::try_from(location.span().byte_len()?).ok()?)
}

fn explain(error: &Error, text: &str) -> Diagnostic {
    let mistake = match error {
 _ if text.trim().is_empty() => Diagnostic::new("the file is empty").hint("begin with `version: 1`"),
        Error::SerdeUnknownField { field, expected, .. } => {
            Diagnostic::new(format!("unknown key `{field}`")).hint(suggest(field, expected.iter().copied()))
        }
        Error::SerdeUnknownVariant { variant, expected, .. } => {
            Diagnostic::new(format!("unknown value `{variant}`")).hint(suggest(variant, expected.iter().copied()))
        }
        Error::SerdeMissingField { field, .. } => {
            let example = if *field == "version" { " 1" } else { "" };
            Diagnostic::new(format!("the key `{field}` is missing")).hint(format!("add `{field}:{example}`"))
        }
        _ => Diagnostic::new(UserMessageFormatter.format_message(error)).hint(
            "check the indentation, and quote text that holds `: ` or ` #`, or starts with a sign such as `@`",
        ),
    };
    // The scanner's own errors count only characters.
    let counted = |location: Location| {
        let characters = usize::try_from(location.span().offset()).unwrap_or(usize::MAX);
        let start = text
            .char_indices()
            .nth(characters)
            .map_or(text.len(), |(start, _)| start);
        start..start + 1
    };
    mistake.at(error.location().map_or(0..0, |location| {
        bytes(location).unwrap_or_else(|| counted(location))
    }))
}
