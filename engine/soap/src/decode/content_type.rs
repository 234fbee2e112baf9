//! The parts of a Content-Type that change how a body is read.

#[derive(Default)]
pub(super) struct ContentType<'a> {
    pub(super) is_multipart: bool,
    /// Every `charset` parameter: stacks differ in which of several they use.
    pub(super) charsets: Vec<&'a str>,
}

impl<'a> ContentType<'a> {
    pub(super) fn parse(header: &'a str) -> Self {
        let mut parsed = Self::default();
        for item in items(header).map(str::trim) {
            match item.split_once('=') {
                // This takes in `charset*`, whose encoded value names no known charset.
                Some((name, value))
                    if name
                        .trim()
                        .trim_end_matches('*')
                        .eq_ignore_ascii_case("charset") =>
                {
                    let value = value.trim_matches([' ', '\t', '"', '\'']);
                    parsed
                        .charsets
                        .extend(Some(value).filter(|value| !value.is_empty()));
                }
                _ => {
                    let main_type = item.split('/').next().unwrap_or_default();
                    parsed.is_multipart |= main_type.trim().eq_ignore_ascii_case("multipart");
                }
            }
        }
        parsed
    }
}

/// Splits inside quoted strings too, as simple stacks do, so that no charset can hide in one.
fn items(header: &str) -> impl Iterator<Item = &str> {
    header.split([';', ','])
}
