//! The lines that a recording is made of.

use interlock_logic::{Stamp, Time};
use serde::Serialize;

/// What a replay cannot tell from a message's text.
#[derive(Clone, Copy, Debug)]
pub enum Fate<'a> {
    /// Rules decided it, and a replay decides it again.
    Judged,
    /// It could not be read, for this cause.
    Unreadable(&'a str),
    /// Rules allowed it, but it was not forwarded, so none remembers it.
    Undelivered,
    /// A reset kept it from the rules.
    Uncounted,
}

#[derive(Serialize)]
struct SoapLine<'a> {
    #[serde(flatten)]
    stamp: &'a Stamp,
    #[serde(skip_serializing_if = "Option::is_none")]
    malformed: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    undelivered: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    uncounted: bool,
    soap: &'a str,
}

pub fn soap_line(stamp: &Stamp, soap: &str, fate: Fate<'_>) -> String {
    let malformed = match fate {
        Fate::Unreadable(cause) => Some(cause),
        Fate::Judged | Fate::Undelivered | Fate::Uncounted => None,
    };
    let line = SoapLine {
        stamp,
        malformed,
        uncounted: matches!(fate, Fate::Uncounted),
        undelivered: matches!(fate, Fate::Undelivered),
        soap,
    };
    // Strings and numbers always serialise.
    serde_json::to_string(&line).unwrap_or_default()
}

pub fn reset_line(time: Time) -> String {
    format!(r#"{{"time":{time},"reset":true}}"#)
}
