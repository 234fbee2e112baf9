//! Puts a device on HTTP as a SOAP service.

use std::net::SocketAddr;

use hyper::header::CONTENT_TYPE;
use hyper::{Method, StatusCode};
use interlock_soap::Version;

use crate::control::{self, Controlled};
use crate::http::{self, Handler, Request, Response};
use crate::log::Log;
use crate::soap::{self, Fields, Message};
use crate::wsdl::Interface;

pub(crate) trait Device: Controlled + Send + Sync + 'static {
    const INTERFACE: Interface;

    /// The fields of the reply, or the reason of a fault.
    fn execute(&self, message: &Message) -> Result<Fields, String>;
}

pub(crate) struct Service<D> {
    pub(crate) device: D,
    pub(crate) address: SocketAddr,
    pub(crate) log: Log,
}

impl<D: Device> Service<D> {
    pub(crate) fn new(device: D, address: SocketAddr) -> Self {
        Self {
            device,
            address,
            log: Log::default(),
        }
    }

    fn call(&self, request: &Request) -> Response {
        let message = Message::read(request.headers(), request.body());
        self.log.record(request, message.as_ref().ok());
        match message {
            Ok(message) => match self.device.execute(&message) {
                Ok(fields) => soap::reply(&message, &fields),
                Err(reason) => soap::fault(message.version, &reason),
            },
            Err(reason) => {
                let label = request
                    .headers()
                    .get(CONTENT_TYPE)
                    .and_then(|v| v.to_str().ok());
                soap::fault(Version::guess(request.body(), label), &reason)
            }
        }
    }
}

impl<D: Device> Handler for Service<D> {
    async fn handle(&self, request: Request) -> Response {
        if let Some(response) = control::answer(&self.device, &self.log, &request) {
            return response;
        }
        match (request.method(), request.uri().query()) {
            (&Method::GET, Some(query)) if query.eq_ignore_ascii_case("wsdl") => {
                let wsdl = D::INTERFACE.wsdl(&http::url_of(self.address));
                http::response(StatusCode::OK, "text/xml; charset=utf-8", wsdl)
            }
            (&Method::GET, _) if request.body().is_empty() => http::plain(
                StatusCode::NOT_FOUND,
                "POST a SOAP message, or GET /?wsdl\n",
            ),
            _ => self.call(&request),
        }
    }
}
