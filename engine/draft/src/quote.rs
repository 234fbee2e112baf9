//! Text from a source, as it may stand in each part of a spec.

use interlock_logic::inert;

const LONGEST_NAME: usize = 60;
#[rustfmt::skip]
const KEYWORDS: [&str; 28] = [
    "always", "and", "avg", "count", "eventually", "exists", "false", "forall", "historically", "iff",
    "implies", "in", "last", "max", "min", "mod", "next", "not", "null", "once", "or", "previous", "since",
    "sum", "true", "unless", "until", "weak_next",
];

/// For a comment or a rule's message. In a message, braces would show a constant or a variable.
pub(crate) fn prose(text: &str) -> String {
    let plain = inert(text).replace(|it: char| it.is_control() || it == '\u{feff}', " ");
    plain.replace('{', "(").replace('}', ")")
}

/// A name for an event, a field or a rule that `is_taken` does not refuse.
pub(crate) fn name(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let letters = wanted
        .chars()
        .map(|it| if it.is_ascii_alphanumeric() { it } else { '_' });
    let mut stem: String = letters.take(LONGEST_NAME).collect();
    if !stem.starts_with(|it: char| it.is_ascii_alphabetic())
        || KEYWORDS.contains(&&*stem.to_lowercase())
    {
        stem.insert_str(0, "the_");
    }
    let numbered = (2..).map(|it| format!("{stem}_{it}"));
    [stem.clone()]
        .into_iter()
        .chain(numbered)
        .find(|it| !is_taken(it))
        .unwrap_or_default()
}

/// A string in a formula.
pub(crate) fn literal(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    format!(
        "\"{}\"",
        escaped
            .replace('\n', "\\n")
            .replace('\r', "\\r")
            .replace('\t', "\\t")
    )
}

/// A string in an XPath, which has no escapes.
pub(crate) fn xpath_literal(text: &str) -> String {
    match text.contains('\'') {
        false => format!("'{text}'"),
        true => format!("concat('{}')", text.replace('\'', "', \"'\", '")),
    }
}

/// Whether it can name an element in an XPath and in a test.
pub(crate) fn is_xml_name(text: &str) -> bool {
    text.starts_with(|it: char| it.is_alphabetic() || it == '_')
        && text
            .chars()
            .all(|it| it.is_alphanumeric() || matches!(it, '_' | '-' | '.'))
}

/// Selects `path` only where it reads as a decimal, so that no message is malformed for it.
pub(crate) fn if_decimal(path: &str) -> String {
    format!(
        "({path})[1][number() = number()][not(translate(normalize-space(), '0123456789+-.', ''))]"
    )
}
