//! Values that are written alike in a site file and on the command line.

use std::net::SocketAddr;
use std::str::FromStr;
use std::time::Duration;

use interlock_handler_service::http::{BadUrl, Url};
use serde::Deserialize;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);
const LONGEST_DURATION: Duration = Duration::from_secs(36_525 * 24 * 3600);

#[derive(Debug, thiserror::Error)]
pub(crate) enum BadValue {
    #[error("`{0}` is not an IP address and a port, such as 127.0.0.1:8080")]
    Address(String),
    #[error(transparent)]
    Url(#[from] BadUrl),
    #[error("an upstream URL cannot have a query")]
    Query,
    #[error("`{0}` is not a duration between 1ms and 60min")]
    Timeout(String),
    #[error("`{0}` is not a duration from 1ms to 100 years, such as 30s, 5min, 12h or 90d")]
    Duration(String),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Lasting(pub(crate) Duration);

/// A duration, or `never`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct OrNever(pub(super) Option<Duration>);

impl FromStr for Lasting {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let duration = parse_duration(text).filter(|it| *it <= LONGEST_DURATION);
        duration
            .map(Self)
            .ok_or_else(|| BadValue::Duration(text.to_owned()))
    }
}

impl FromStr for OrNever {
    type Err = BadValue;

    fn from_str(text: &str) -> Result<Self, BadValue> {
        let duration = (text != "never").then(|| text.parse().map(|Lasting(it)| it));
        duration.transpose().map(Self)
    }
}

impl TryFrom<String> for Lasting {
    type Error = BadValue;

    fn try_from(text: String) -> Result<Self, BadValue> {
        text.parse()
    }
}

impl TryFrom<String> for OrNever {
    type Error = BadValue;

    fn try_from(text: String) -> Result<Self, BadValue> {
        text.parse()
    }
}

pub(crate) fn parse_address(text: &str) -> Result<SocketAddr, BadValue> {
    let address = match text.strip_prefix("localhost:") {
        Some(port) => format!("127.0.0.1:{port}").parse(),
        None => text.parse(),
    };
    address.map_err(|_| BadValue::Address(text.to_owned()))
}

pub(crate) fn parse_upstream(text: &str) -> Result<Url, BadValue> {
    let url: Url = text.parse()?;
    if url.target().contains('?') {
        return Err(BadValue::Query);
    }
    Ok(url)
}

/// Never zero.
pub(super) fn parse_duration(text: &str) -> Option<Duration> {
    let in_unit = |(unit, millis): (&str, u32)| {
        let count: u32 = text.strip_suffix(unit)?.trim_end().parse().ok()?;
        Some(Duration::from_millis(millis.into()) * count)
    };
    let units = [
        ("ms", 1),
        ("s", 1000),
        ("min", 60_000),
        ("h", 3_600_000),
        ("d", 86_400_000),
    ];
    units
        .into_iter()
        .find_map(in_unit)
        .filter(|it| !it.is_zero())
}

pub(super) fn parse_timeout(text: &str) -> Result<Duration, BadValue> {
    let timeout = parse_duration(text).filter(|it| *it <= LONGEST_TIMEOUT);
    timeout.ok_or_else(|| BadValue::Timeout(text.to_owned()))
}

/// Whether a server that listens on `listen` also takes connections to `other`.
pub(super) fn overlap(listen: SocketAddr, other: SocketAddr) -> bool {
    let covers = |a: SocketAddr, b: SocketAddr| a.ip().is_unspecified() && b.ip().is_loopback();
    let same_host = listen.ip() == other.ip() || covers(listen, other) || covers(other, listen);
    same_host && listen.port() == other.port() && listen.port() != 0
}

/// Whether `url` is known to lead to the server on `listen`.
pub(super) fn leads_to(url: &Url, listen: SocketAddr) -> bool {
    url.socket_address().is_some_and(|to| overlap(listen, to))
}
