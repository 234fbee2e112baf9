//! The sender's stamp, as it travels from one interceptor to the next.

use hyper::HeaderMap;
use hyper::header::HeaderValue;
use interlock_handler_service::Epoch;
use interlock_logic::Time;

use crate::gate::Decision;

const HEADER: &str = "interlock-stamp";

/// `epoch=2; seq=17; micros=1790000000000000`, or only the epoch on an interceptor's own fault.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Postmark {
    pub(super) epoch: Epoch,
    pub(super) seq: Option<u64>,
    pub(super) time: Option<Time>,
}

#[derive(Debug, Eq, PartialEq, thiserror::Error)]
#[error("the Interlock-Stamp header cannot be read")]
pub(super) struct BadPostmark;

impl Postmark {
    pub(super) fn of(decision: &Decision) -> Self {
        Self {
            epoch: decision.epoch,
            seq: decision.stamp.seq,
            time: Some(decision.stamp.time),
        }
    }

    pub(super) fn of_epoch(epoch: Epoch) -> Self {
        Self {
            epoch,
            seq: None,
            time: None,
        }
    }

    /// Always removes the header, but reads it only from a `trusted` side.
    pub(super) fn take(
        headers: &mut HeaderMap,
        trusted: bool,
    ) -> Result<Option<Self>, BadPostmark> {
        let repeated = headers.get_all(HEADER).iter().nth(1).is_some();
        let Some(value) = headers.remove(HEADER).filter(|_| trusted) else {
            return Ok(None);
        };
        let postmark = value.to_str().ok().and_then(Self::parse);
        postmark.filter(|_| !repeated).map(Some).ok_or(BadPostmark)
    }

    pub(super) fn put(self, headers: &mut HeaderMap) {
        let mut text = format!("epoch={}", self.epoch);
        if let (Some(seq), Some(time)) = (self.seq, self.time) {
            text.push_str(&format!("; seq={seq}; micros={}", time.micros()));
        }
        if let Ok(value) = HeaderValue::try_from(text) {
            headers.insert(HEADER, value);
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let number = |item: &str, key| item.trim().strip_prefix(key)?.parse::<u64>().ok();
        let (epoch, rest) = text.split_once(';').unzip();
        let mut postmark = Self::of_epoch(Epoch(number(epoch.unwrap_or(text), "epoch=")?));
        if let Some(rest) = rest {
            let (seq, micros) = rest.split_once(';')?;
            let micros = i64::try_from(number(micros, "micros=")?).ok()?;
            postmark.seq = Some(number(seq, "seq=")?);
            postmark.time = Some(Time::from_micros(micros));
        }
        Some(postmark)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_postmark_survives_the_trip_and_leaves_no_header() {
        let full = Postmark {
            epoch: Epoch(2),
            seq: Some(17),
            time: Some(Time::from_micros(1_790_000_000_000_001)),
        };
        for postmark in [full, Postmark::of_epoch(Epoch(3))] {
            let mut headers = HeaderMap::new();
            postmark.put(&mut headers);
            assert_eq!(Postmark::take(&mut headers, true), Ok(Some(postmark)));
            assert!(headers.is_empty());
        }
    }

    #[test]
    fn anything_else_is_unreadable() {
        let cases: [&[&str]; 5] = [
            &[""],
            &["epoch=-1"],
            &["epoch=1; seq=2"],
            &["epoch=1; seq=2; micros=3; more=4"],
            &["epoch=1", "epoch=2"],
        ];
        for values in cases {
            let mut headers = HeaderMap::new();
            for value in values {
                headers.append(HEADER, HeaderValue::from_static(value));
            }
            assert_eq!(Postmark::take(&mut headers.clone(), false), Ok(None));
            assert_eq!(Postmark::take(&mut headers, true), Err(BadPostmark));
            assert!(headers.is_empty());
        }
    }
}
