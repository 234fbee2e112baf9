//! Accepts clients' connections.

use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1::Builder;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::Relay;
use super::exchange::{Ends, exchange};

/// Out of file descriptors, say, `accept` fails at once for as long as that lasts.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

/// Serves until `closing`, and then until the exchanges under way are over.
pub(crate) async fn serve(relay: Arc<Relay>, listener: TcpListener, closing: CancellationToken) {
    let server = Server {
        relay,
        closing,
        tasks: TaskTracker::new(),
    };
    while let Some(accepted) = server.closing.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((stream, client)) => {
                drop(server.tasks.spawn(server.clone().converse(stream, client)))
            }
            Err(error) => {
                tracing::error!("cannot accept a connection: {error}");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
    drop(listener);
    server.tasks.close();
    server.tasks.wait().await;
}

#[derive(Clone)]
struct Server {
    relay: Arc<Relay>,
    closing: CancellationToken,
    tasks: TaskTracker,
}

impl Server {
    async fn converse(self, stream: TcpStream, client: SocketAddr) {
        let local = match stream.set_nodelay(true).and(stream.local_addr()) {
            Ok(local) => local,
            Err(error) => return tracing::debug!("{client} is gone: {error}"),
        };
        let ends = Ends {
            client: client.ip().to_canonical().to_string().into(),
            local,
        };
        let service = service_fn(|request| {
            let (relay, ends) = (Arc::clone(&self.relay), ends.clone());
            // A task of its own, since hyper drops this future when the client hangs up.
            self.tasks
                .spawn(async move { exchange(&relay, request, ends).await })
        });
        let connection = Builder::new()
            .preserve_header_case(true)
            .title_case_headers(true)
            .half_close(true)
            // It would also close idle connections, which some clients do not survive.
            .header_read_timeout(None)
            .serve_connection(TokioIo::new(stream), service);
        let mut connection = pin!(connection);
        let ended = tokio::select! {
            ended = connection.as_mut() => ended,
            () = self.closing.cancelled() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        match ended {
            Err(error) if error.is_parse() => tracing::warn!("{client} sent no HTTP: {error}"),
            Err(error) => tracing::debug!("the connection of {client} has failed: {error}"),
            Ok(()) => {}
        }
    }
}
