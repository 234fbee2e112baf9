//! The parts of a site that run in this process.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use interlock_console::Console;
use interlock_handler_service::{Handler, Reporter};
use interlock_monitor_service::MonitorService;
use interlock_proxy::{Discovery, Interceptor};
use tokio::time::timeout;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::Port;
use super::reload::Reloader;
use super::start::Servers;
use crate::bedside::Feed;

const RESET_LIMIT: Duration = Duration::from_secs(5);
const SERVERS_LIMIT: Duration = Duration::from_millis(500);
const REPORTS_LIMIT: Duration = Duration::from_secs(1);

/// Dropping it stops the parts at once.
pub(crate) struct RunningSite {
    /// The addresses that this process really listens on.
    pub(crate) bound: Vec<(Port, SocketAddr)>,
    pub(super) interceptors: Vec<Arc<Interceptor>>,
    pub(super) monitors: Vec<Arc<MonitorService>>,
    pub(crate) reloader: Arc<Reloader>,
    pub(super) discoveries: Vec<Discovery>,
    pub(super) ecgs: Vec<Feed>,
    pub(super) handler: Option<Arc<Handler>>,
    /// With the handler.
    pub(crate) office: Option<Arc<Console>>,
    pub(super) reporter: Reporter,
    pub(super) servers: Servers,
    pub(super) stop: CancellationToken,
    pub(super) _stop_on_drop: DropGuard,
}

impl RunningSite {
    /// For resets, the status and new log entries. `None` if it runs in another process.
    pub(crate) fn handler(&self) -> Option<&Arc<Handler>> {
        self.handler.as_ref()
    }

    /// Stops in the order in which messages flow, so that each part can hand on what it has.
    pub(crate) async fn shutdown(self) {
        self.servers.stopping.cancel();
        let farewells = join_all(self.discoveries.into_iter().map(Discovery::shutdown));
        join_all(self.ecgs.into_iter().map(Feed::shutdown)).await;
        // Corrective commands need the interceptors.
        if let Some(handler) = &self.handler {
            handler.await_corrections().await;
        }
        join_all(self.interceptors.iter().map(|it| it.shutdown())).await;
        if let Some(handler) = &self.handler
            && timeout(RESET_LIMIT, handler.settle()).await.is_err()
        {
            tracing::error!("stopping in the middle of a reset");
        }
        self.servers.closing.cancel();
        // A caller that is cut off tries again, or reports that it could not.
        let _ = timeout(SERVERS_LIMIT, self.servers.tasks.wait()).await;
        if let Some(handler) = &self.handler {
            handler.abandon_corrections().await;
        }
        self.monitors.iter().for_each(|it| it.close());
        let alerts = join_all(self.office.iter().map(|it| it.desk.flush(REPORTS_LIMIT)));
        tokio::join!(self.reporter.flush(REPORTS_LIMIT), alerts);
        farewells.await;
    }
}
