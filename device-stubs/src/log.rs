//! What a stub really received.

use std::collections::{BTreeMap, VecDeque};

use bytes::Bytes;
use serde::{Serialize, Serializer};
use tokio::sync::watch;

use crate::http::Request;
use crate::soap::Message;
use crate::wait::{TimedOut, patiently, until};

const MOST_ENTRIES: usize = 1024;
const MOST_BYTES: usize = 32 << 20;

#[derive(Clone, Debug, Eq, PartialEq, Serialize)]
pub struct Received {
    /// Empty if the request could not be read as an operation.
    pub operation: String,
    /// The trimmed text of each field.
    pub fields: BTreeMap<String, String>,
    /// As it arrived. In JSON it is text, with U+FFFD for what is not UTF-8.
    #[serde(serialize_with = "as_text")]
    pub body: Bytes,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
}

impl Received {
    pub fn field(&self, name: &str) -> Option<&str> {
        self.fields.get(name).map(String::as_str)
    }

    fn size(&self) -> usize {
        let headers = self
            .headers
            .iter()
            .map(|(name, value)| name.len() + value.len());
        self.body.len()
            + headers.sum::<usize>()
            + self.fields.values().map(String::len).sum::<usize>()
    }
}

fn as_text<S: Serializer>(bytes: &Bytes, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&String::from_utf8_lossy(bytes))
}

#[derive(Default)]
struct Entries {
    kept: VecDeque<Received>,
    bytes: usize,
    forgotten: usize,
}

/// Keeps the latest requests, and counts the others.
#[derive(Default)]
pub(crate) struct Log(watch::Sender<Entries>);

impl Log {
    pub(crate) fn record(&self, request: &Request, message: Option<&Message>) {
        let headers = request.headers().iter();
        let entry = Received {
            operation: message.map(|m| m.operation.clone()).unwrap_or_default(),
            fields: message.map(|m| m.fields.clone()).unwrap_or_default(),
            // A copy does not keep the connection's whole buffer alive.
            body: Bytes::copy_from_slice(request.body()),
            headers: headers
                .map(|(name, value)| {
                    (
                        name.to_string(),
                        String::from_utf8_lossy(value.as_bytes()).into(),
                    )
                })
                .collect(),
        };
        self.0.send_modify(|log| {
            log.bytes += entry.size();
            log.kept.push_back(entry);
            while log.kept.len() > MOST_ENTRIES || log.bytes > MOST_BYTES {
                log.bytes -= log.kept.pop_front().map_or(0, |oldest| oldest.size());
                log.forgotten += 1;
            }
        });
    }

    pub(crate) fn entries(&self) -> Vec<Received> {
        self.0.borrow().kept.iter().cloned().collect()
    }

    pub(crate) fn forgotten(&self) -> usize {
        self.0.borrow().forgotten
    }

    pub(crate) async fn wait_until(&self, operation: &str, count: usize) -> Result<(), TimedOut> {
        let is_reached =
            |log: &Entries| log.kept.iter().filter(|e| e.operation == operation).count() >= count;
        patiently(
            &format!("`{operation}` had arrived {count} times"),
            until(&self.0, is_reached),
        )
        .await
    }
}
