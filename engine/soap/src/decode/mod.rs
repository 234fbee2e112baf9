//! From an HTTP body to text. If receivers could read it in two ways, it is refused.

mod charset;
mod content_type;
mod inflate;
#[cfg(test)]
mod tests;

use crate::xml::{is_name_char, is_space, is_xml_char};
use crate::{Limits, Unreadable};
pub(crate) use charset::Decoded;
use content_type::ContentType;

/// What the HTTP headers say about a body. Join repeated headers with commas.
#[derive(Clone, Copy, Debug, Default)]
pub struct Labels<'a> {
    pub content_type: Option<&'a str>,
    pub content_encoding: Option<&'a str>,
}

/// Decompresses a body and decodes its charset. The text has no byte-order mark.
pub fn decode(body: &[u8], labels: Labels<'_>, limits: &Limits) -> Result<String, Unreadable> {
    decode_with_charset(body, labels, limits).map(|decoded| decoded.text)
}

pub(crate) fn decode_with_charset(
    body: &[u8],
    labels: Labels<'_>,
    limits: &Limits,
) -> Result<Decoded, Unreadable> {
    let bytes = inflate::inflate(body, labels.content_encoding, limits)?;
    text_of(&bytes, labels)
}

/// False only if no SOAP stack could read this response as an envelope.
pub fn may_be_soap(body: &[u8], labels: Labels<'_>, limits: &Limits) -> bool {
    let Ok(bytes) = inflate::inflate(body, labels.content_encoding, limits) else {
        return true;
    };
    if bytes.is_empty() {
        return false;
    }
    match text_of(&bytes, labels) {
        Ok(decoded) => may_hold_envelope(&decoded.text),
        // An error page need not get its charset right. Escape codes that could hide a tag are
        // control characters, and so count as doubt.
        Err(Unreadable::BadText(_) | Unreadable::AmbiguousCharset(..)) => {
            may_hold_envelope(&String::from_utf8_lossy(&bytes))
        }
        Err(_) => true,
    }
}

fn text_of(bytes: &[u8], labels: Labels<'_>) -> Result<Decoded, Unreadable> {
    let content_type = ContentType::parse(labels.content_type.unwrap_or_default());
    if content_type.is_multipart {
        return Err(Unreadable::Multipart);
    }
    charset::decode(bytes, &content_type.charsets)
}

/// Lenient stacks skip what precedes the envelope, and binary data may be another form of XML.
fn may_hold_envelope(text: &str) -> bool {
    let opens_envelope = |tag: &str| {
        let mut names = tag
            .trim_start_matches(is_space)
            .split(|c| c != ':' && !is_name_char(c));
        let local = names.next().and_then(|name| name.rsplit(':').next());
        local.is_some_and(|local| local.eq_ignore_ascii_case("Envelope"))
    };
    text.split('<').skip(1).any(opens_envelope) || !text.chars().all(is_xml_char)
}
