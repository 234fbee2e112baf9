//! An HTTP server and client that work on whole bodies.

use std::convert::Infallible;
use std::error::Error;
use std::iter::successors;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{StatusCode, Uri};
use hyper_util::client::legacy::{self, connect::HttpConnector};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};

use crate::wait::patiently;

const LARGEST_BODY: usize = 16 << 20;
const MOST_CONNECTIONS: usize = 512;
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(10);

pub(crate) type Request = hyper::Request<Bytes>;
pub(crate) type Response = hyper::Response<Bytes>;
type AnyError = Box<dyn Error + Send + Sync>;

pub(crate) trait Handler: Send + Sync + 'static {
    fn handle(&self, request: Request) -> impl Future<Output = Response> + Send;
}

/// A task that ends when this is dropped.
pub(crate) struct Task(JoinHandle<()>);

impl Task {
    pub(crate) fn spawn(work: impl Future<Output = ()> + Send + 'static) -> Self {
        Self(tokio::spawn(work))
    }

    pub(crate) async fn stop(mut self) {
        self.0.abort();
        drop((&mut self.0).await);
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

pub(crate) fn serve(listener: TcpListener, handler: Arc<impl Handler>) -> Task {
    Task::spawn(async move {
        let mut connections = JoinSet::new();
        loop {
            tokio::select! {
                Some(_) = connections.join_next() => {}
                accepted = listener.accept(), if connections.len() < MOST_CONNECTIONS => match accepted {
                    Ok((stream, _)) => drop(connections.spawn(converse(stream, Arc::clone(&handler)))),
                    Err(_) => tokio::time::sleep(PAUSE_AFTER_ACCEPT_ERROR).await,
                },
            }
        }
    })
}

async fn converse(stream: TcpStream, handler: Arc<impl Handler>) -> Result<(), AnyError> {
    stream.set_nodelay(true)?;
    let service = service_fn(|request: hyper::Request<Incoming>| async {
        let (head, body) = request.into_parts();
        let response = match collect(body).await {
            Ok(body) => handler.handle(Request::from_parts(head, body)).await,
            Err(error) => plain(StatusCode::BAD_REQUEST, error.to_string()),
        };
        Ok::<_, Infallible>(response.map(Full::new))
    });
    let mut builder = http1::Builder::new();
    builder.preserve_header_case(true).auto_date_header(false);
    Ok(builder
        .serve_connection(TokioIo::new(stream), service)
        .await?)
}

async fn collect(body: Incoming) -> Result<Bytes, AnyError> {
    Ok(Limited::new(body, LARGEST_BODY).collect().await?.to_bytes())
}

pub(crate) fn response(status: StatusCode, content_type: &'static str, body: String) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    response
        .headers_mut()
        .insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

pub(crate) fn plain(status: StatusCode, text: impl Into<String>) -> Response {
    response(status, "text/plain; charset=utf-8", text.into())
}

pub(crate) fn url_of(address: SocketAddr) -> String {
    format!("http://{address}/")
}

pub(crate) fn parse_url(text: &str) -> Option<Uri> {
    text.parse()
        .ok()
        .filter(|url: &Uri| url.scheme_str() == Some("http"))
}

pub(crate) struct Client(legacy::Client<HttpConnector, Full<Bytes>>);

impl Client {
    pub(crate) fn new() -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        let mut builder = legacy::Client::builder(TokioExecutor::new());
        Self(builder.http1_preserve_header_case(true).build(connector))
    }

    /// The error is a description with all its causes.
    pub(crate) async fn send(&self, request: Request) -> Result<Response, String> {
        let exchange = async {
            let (head, body) = self.0.request(request.map(Full::new)).await?.into_parts();
            Ok::<_, AnyError>(Response::from_parts(head, collect(body).await?))
        };
        let outcome = patiently("an answer came", exchange).await;
        outcome
            .map_err(|timeout| timeout.to_string())?
            .map_err(|error| describe(&*error))
    }
}

fn describe(error: &(dyn Error + 'static)) -> String {
    let causes = successors(Some(error), |&error| error.source());
    causes
        .map(ToString::to_string)
        .collect::<Vec<_>>()
        .join(": ")
}
