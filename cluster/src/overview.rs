//! How each room stands, as its leader and its handler tell it, and what they answer to.

use std::sync::Arc;
use std::time::Duration;

use interlock_handler_service::http::CallError;
use interlock_handler_service::{Epoch, Handler, ResetFailed};
use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use crate::requests::Repeat;
use crate::{Cluster, MemberId, RoomId};

const REPORT_LIMIT: Duration = Duration::from_secs(1);
const RESET_LIMIT: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct LeaderReport {
    pub member: MemberId,
    pub spec: String,
    pub shadow: Option<String>,
    /// How long a write to the log takes, or has been waiting.
    pub lag_ms: f64,
    /// Since the last snapshot. A successor reads them.
    pub log_messages: u64,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct HandlerReport {
    pub member: MemberId,
    /// As `interlock status` gives it, or `unknown`.
    pub state: String,
    pub epoch: Option<Epoch>,
    pub active_incidents: usize,
    /// The priority and the sentence of the most urgent.
    pub priority: Option<String>,
    pub message: Option<String>,
    pub entries_waiting: u64,
    pub console: Option<String>,
}

/// A part that has not answered is `None`.
#[derive(Clone, Debug, Serialize)]
pub struct RoomReport {
    pub id: RoomId,
    pub name: String,
    pub leader: Option<LeaderReport>,
    pub handler: Option<HandlerReport>,
}

impl RoomReport {
    pub fn is_well(&self) -> bool {
        self.leader.is_some()
            && self
                .handler
                .as_ref()
                .is_some_and(|it| it.state == "running")
    }
}

impl Cluster {
    pub fn member(&self) -> &MemberId {
        &self.member
    }

    pub async fn leader_of(&self, room: &RoomId) -> Option<LeaderReport> {
        self.ask(&room.subject("leader"), &(), Repeat::Freely, REPORT_LIMIT)
            .await
            .ok()
    }

    pub async fn report_of(&self, room: &RoomId, name: &str) -> RoomReport {
        let handler = room.subject("handler");
        let (leader, handler) = tokio::join!(
            self.leader_of(room),
            self.ask(&handler, &(), Repeat::Freely, REPORT_LIMIT)
        );
        RoomReport {
            id: room.clone(),
            name: name.into(),
            leader,
            handler: handler.ok(),
        }
    }

    /// The outer error means that no outcome is known.
    pub async fn reset(
        &self,
        room: &RoomId,
        by: &str,
    ) -> Result<Result<Epoch, ResetFailed>, CallError> {
        self.ask::<HandlerReport>(
            &room.subject("handler"),
            &(),
            Repeat::Freely,
            3 * REPORT_LIMIT,
        )
        .await?;
        self.ask(&room.subject("reset"), &by, Repeat::Never, RESET_LIMIT)
            .await
    }

    pub fn offer_handler(
        &self,
        room: &RoomId,
        handler: &Arc<Handler>,
        report: impl Fn() -> HandlerReport + Send + 'static,
        stop: &CancellationToken,
    ) {
        self.answer(room, "handler", stop, move |()| {
            std::future::ready(Some(report()))
        });
        let own = Arc::clone(handler);
        self.answer(room, "phase", stop, move |()| {
            let own = Arc::clone(&own);
            async move { Some(own.phase().await) }
        });
        let own = Arc::clone(handler);
        self.answer(room, "reset", stop, move |by: String| {
            let own = Arc::clone(&own);
            async move { Some(own.reset_by(by).await) }
        });
    }
}
