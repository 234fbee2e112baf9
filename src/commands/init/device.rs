//! Asks a running device to describe itself.

use std::time::Duration;

use axum::body::Bytes;
use axum::http::{Request, Response};
use interlock_draft::Document;
use interlock_handler_service::http::tls::{Tls, TlsFiles};
use interlock_handler_service::http::{
    CallError, Client, SoapLabels, Url, message_id, soap_headers,
};
use interlock_soap::{Heading, Limits, Namespaces, Version, decode, get_mdib};
use tokio::runtime::Runtime;

use crate::failure::Failure;

const PATIENCE: Duration = Duration::from_secs(10);
const TRANSFER_GET: &str = "http://schemas.xmlsoap.org/ws/2004/09/transfer/Get";

pub(super) struct Device {
    client: Client,
    runtime: Runtime,
}

impl Device {
    pub(super) fn new(tls: TlsFiles) -> Result<Self, Failure> {
        let runtime = Runtime::new().map_err(Failure::other)?;
        let tls = runtime.block_on(async { Tls::open(tls) });
        let client = Client::unpooled(&tls.map_err(Failure::input)?);
        Ok(Self { client, runtime })
    }

    /// The MDIB of an SDC device, or else the document at the URL, or else its service's WSDL.
    pub(super) fn describe(&self, name: &str) -> Result<Document, String> {
        let url = parse(name)?;
        let plain = self.get(&url);
        let is_sdc = |it: &Document| it.text.contains("11073-10207");
        if let Ok(document) = &plain
            && is_description(&document.text)
            && !is_sdc(document)
        {
            return plain;
        }
        let with_query = || {
            self.get(&url.with_target(&format!("{}?wsdl", url.target())))
                .ok()
        };
        let found = (self.mdib(&url))
            .or_else(|| plain.clone().ok().filter(|it| is_description(&it.text)))
            .or_else(|| with_query().filter(|it| is_description(&it.text)));
        found.ok_or_else(|| {
            let cause = plain.err().map(|it| format!(" ({it})")).unwrap_or_default();
            format!("it gives neither a WSDL nor an MDIB{cause}")
        })
    }

    /// What a document from `base` imports, from the same host.
    pub(super) fn beside(&self, base: &str, location: &str) -> Result<Document, String> {
        let base = parse(base)?;
        let path = base.target().split('?').next().unwrap_or_default();
        let target = if super::is_url(location) {
            let url = parse(location)?;
            if url.host_and_port() != base.host_and_port() {
                return Err(
                    "it is on another host; save it, and name it as a further source".into(),
                );
            }
            url.target().to_owned()
        } else if location.starts_with('/') {
            location.to_owned()
        } else if location.starts_with('?') {
            format!("{path}{location}")
        } else {
            let mut steps = Vec::from_iter(path.split('/').skip(1));
            steps.pop();
            for step in location.split('/') {
                match step {
                    "." => {}
                    ".." => drop(steps.pop()),
                    step => steps.push(step),
                }
            }
            format!("/{}", steps.join("/"))
        };
        self.get(&base.with_target(&target))
    }

    /// The URL is that of the device, or that of its GetService.
    fn mdib(&self, url: &Url) -> Option<Document> {
        let heading = Heading {
            action: Some(TRANSFER_GET),
            message_id: Some(&message_id()),
            to: Some(&url.to_string()),
            ..Heading::default()
        };
        let metadata = self.post(
            url,
            heading.envelope(Version::Soap12, &Namespaces::new(), ""),
        );
        // A device behind a proxy or a port mapping may name an address that is not ours to call.
        let service = metadata.ok().and_then(|it| get_service(&it.text));
        let service = service.map_or_else(|| url.clone(), |it| url.with_target(it.target()));
        let answer = self
            .post(&service, get_mdib(&service.to_string(), &message_id()))
            .ok()?;
        answer.text.contains("GetMdibResponse").then_some(answer)
    }

    fn get(&self, url: &Url) -> Result<Document, String> {
        self.read(
            url,
            self.client
                .send(Request::get(url.to_string()), Bytes::new(), PATIENCE),
        )
    }

    fn post(&self, url: &Url, envelope: String) -> Result<Document, String> {
        let headers = soap_headers(Version::Soap12, None);
        self.read(
            url,
            self.client.post(url, &headers, envelope.into(), PATIENCE),
        )
    }

    fn read(
        &self,
        url: &Url,
        call: impl Future<Output = Result<Response<Bytes>, CallError>>,
    ) -> Result<Document, String> {
        let answer = self.runtime.block_on(call).map_err(|it| it.to_string())?;
        if !answer.status().is_success() {
            return Err(format!("HTTP status {}", answer.status()));
        }
        let text = decode(
            answer.body(),
            SoapLabels::of(answer.headers()).get(),
            &Limits::default(),
        );
        Ok(Document {
            name: url.to_string(),
            text: text.map_err(|it| it.to_string())?,
        })
    }
}

fn parse(url: &str) -> Result<Url, String> {
    url.parse::<Url>().map_err(|it| it.to_string())
}

fn is_description(text: &str) -> bool {
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let tree = roxmltree::Document::parse_with_options(text, options);
    tree.is_ok_and(|it| {
        let root = it.root_element().tag_name().name();
        [
            "definitions",
            "description",
            "schema",
            "Mdib",
            "GetMdibResponse",
        ]
        .contains(&root)
    })
}

fn get_service(metadata: &str) -> Option<Url> {
    let tree = roxmltree::Document::parse(metadata).ok()?;
    let text_of = |parent: roxmltree::Node<'_, '_>, name: &str| {
        let found = parent.descendants().find(|it| it.tag_name().name() == name);
        found
            .and_then(|it| it.text())
            .unwrap_or_default()
            .trim()
            .to_owned()
    };
    let mut hosted = tree
        .descendants()
        .filter(|it| it.tag_name().name() == "Hosted");
    let service = hosted.find(|it| {
        text_of(*it, "Types")
            .split_whitespace()
            .any(|it| it.ends_with(":GetService"))
    })?;
    text_of(service, "Address").parse().ok()
}
