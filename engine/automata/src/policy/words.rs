//! Splits a policy into words and signs, whatever its letter case and layout.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct Word {
    /// In lower case, and with one spelling for each sign. Empty at the end.
    pub(super) text: String,
    pub(super) span: Range<usize>,
}

const SIGNS: [(&str, &str); 10] = [
    ("<=", "<="),
    (">=", ">="),
    ("=<", "<="),
    ("=>", ">="),
    ("==", "="),
    ("≤", "<="),
    ("≥", ">="),
    ("⩽", "<="),
    ("⩾", ">="),
    ("≔", "="),
];

/// The last is the end.
pub(super) fn split(text: &str) -> Vec<Word> {
    let (mut words, mut at, mut begins_line) = (Vec::<Word>::new(), 0, true);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let run =
            |is_part: &dyn Fn(char) -> bool| rest.find(|it| !is_part(it)).unwrap_or(rest.len());
        let sign = SIGNS.iter().find(|it| rest.starts_with(it.0));
        let is_comment = first == '#' || rest.starts_with("//");
        let length = match first {
            _ if is_comment => run(&|it| !matches!(it, '\n' | '\r')),
            '0'..='9' => run(&|it| it.is_ascii_digit() || it == '.'),
            _ if first.is_alphabetic() => run(&|it| it.is_alphanumeric() || it == '_'),
            _ => sign.map_or(first.len_utf8(), |it| it.0.len()),
        };
        // The paper's listing numbers its lines.
        let is_time = words
            .last()
            .is_some_and(|it| it.text.ends_with(['<', '=', '>']) && !begins_line)
            && words.iter().nth_back(1).is_some_and(|it| it.text == "time");
        let is_line_number = !is_time && first.is_ascii_digit() && rest[..length].ends_with('.');
        let is_blank = first.is_whitespace() || first == '\u{feff}';
        if !(is_comment || is_line_number || is_blank) {
            let text = sign.map_or_else(|| rest[..length].to_lowercase(), |it| it.1.to_owned());
            words.push(Word {
                text,
                span: at..at + length,
            });
        }
        begins_line = matches!(first, '\n' | '\r') || (begins_line && is_blank);
        at += length;
    }
    let end = words.last().map_or(0..0, |it| it.span.clone());
    words.push(Word {
        text: String::new(),
        span: end,
    });
    words
}
