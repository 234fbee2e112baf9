//! The text of an XQuery, which knows where each of its bytes stands in the file.

use std::ops::Range;

pub(in crate::tdl) struct Text {
    pub(super) text: String,
    /// One for each byte, and one for the end.
    places: Vec<usize>,
}

impl Text {
    /// Undoes XML's escapes. Elements stay, so that constructors need no CDATA section.
    pub(in crate::tdl) fn decode(file: &str, range: Range<usize>) -> Self {
        let (mut text, mut places) = (String::new(), Vec::new());
        let mut rest = file.get(range.clone()).unwrap_or_default();
        while let Some(first) = rest.chars().next() {
            let at = range.end - rest.len();
            if let Some(section) = rest.strip_prefix("<![CDATA[") {
                let start = range.end - section.len();
                let (inside, after) = section.split_once("]]>").unwrap_or((section, ""));
                text += inside;
                places.extend(start..start + inside.len());
                rest = after;
            } else if let Some(comment) = rest.strip_prefix("<!--") {
                rest = comment.split_once("-->").map_or("", |(_, after)| after);
            } else {
                let (character, length) = reference(rest).unwrap_or((first, first.len_utf8()));
                text.push(character);
                places.resize(text.len(), at);
                rest = &rest[length..];
            }
        }
        places.push(range.end);
        Self { text, places }
    }

    pub(super) fn span(&self, range: Range<usize>) -> Range<usize> {
        let place = |at: usize| {
            self.places
                .get(at)
                .or(self.places.last())
                .map_or(0, |it| *it)
        };
        place(range.start)..place(range.end.saturating_sub(1).max(range.start)) + 1
    }
}

/// The character that a leading `&...;` stands for, and the length of that.
fn reference(text: &str) -> Option<(char, usize)> {
    const LONGEST: usize = 16;
    let text = text[..text.floor_char_boundary(LONGEST)].strip_prefix('&')?;
    let (name, _) = text.split_once(';')?;
    let character = match name {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        })?,
    };
    Some((character, name.len() + 2))
}

/// XQuery has XML's escapes too, in strings and in constructors.
pub(super) fn unescaped(mut rest: &str) -> String {
    let mut text = String::new();
    while let Some(first) = rest.chars().next() {
        let (character, length) = reference(rest).unwrap_or((first, first.len_utf8()));
        text.push(character);
        rest = &rest[length..];
    }
    text
}
