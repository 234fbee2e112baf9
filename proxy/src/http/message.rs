//! From an HTTP message to an envelope, and from a refusal to an HTTP message.

use std::sync::Arc;

use bytes::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{HeaderMap, Response, StatusCode};
use interlock_handler_service::http::SoapLabels;
use interlock_logic::Kind;
use interlock_soap::{Blame, Envelope, Fault, Limits, Version, decode, may_be_soap};

use super::body::Body;
use crate::gate::{Garbled, Refusal};

/// How much of an unreadable body is kept for the record.
const GARBLED_BYTES: usize = 64 << 10;

pub(super) fn read(
    headers: &HeaderMap,
    body: &Body,
    limits: &Limits,
) -> Result<Arc<Envelope>, Garbled> {
    let text = decode(body.bytes(), SoapLabels::of(headers).get(), limits);
    let envelope = text.and_then(|text| Envelope::parse(text, limits));
    envelope
        .map(Arc::new)
        .map_err(|cause| garbled(&cause, body))
}

pub(super) fn garbled(cause: &dyn ToString, body: &Body) -> Garbled {
    let start = body.bytes().chunks(GARBLED_BYTES).next();
    Garbled {
        cause: cause.to_string(),
        lossy_text: String::from_utf8_lossy(start.unwrap_or_default()).into_owned(),
    }
}

/// False for an empty answer, plain text or a web page.
pub(super) fn needs_check(response: &Response<Body>, limits: &Limits) -> bool {
    let (labels, body) = (SoapLabels::of(response.headers()), response.body().bytes());
    !body.is_empty() && may_be_soap(body, labels.get(), limits)
}

/// What a fault must know of the request that it answers.
pub(super) struct FaultForm {
    version: Version,
    relates_to: Option<String>,
}

impl FaultForm {
    pub(super) fn of(envelope: &Envelope) -> Self {
        Self {
            version: envelope.version(),
            relates_to: envelope.message_id().map(str::to_owned),
        }
    }

    pub(super) fn guess(headers: &HeaderMap, body: &[u8]) -> Self {
        Self {
            version: Version::guess(body, SoapLabels::of(headers).get().content_type),
            relates_to: None,
        }
    }

    pub(super) fn fault(&self, refusal: &Refusal, refused: Kind) -> Response<Body> {
        let (blame, reason) = match refused {
            Kind::Request if refusal.is_about_the_message() => (Blame::Sender, refusal.to_string()),
            Kind::Request => (Blame::Receiver, refusal.to_string()),
            Kind::Response => (
                Blame::Receiver,
                format!("the request was delivered, but its response is withheld: {refusal}"),
            ),
        };
        let fault = Fault {
            version: self.version,
            blame,
            reason: &format!("Interlock: {reason}"),
            cause: &refusal.cause().name(),
            rules: &refusal.rules(),
            relates_to: self.relates_to.as_deref(),
        };
        let mut response = Response::new(Bytes::from(fault.body()).into());
        *response.status_mut() =
            StatusCode::from_u16(fault.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        let content_type = HeaderValue::from_static(fault.content_type());
        response.headers_mut().insert(CONTENT_TYPE, content_type);
        response
    }
}
