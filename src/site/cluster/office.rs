//! A room's handler on a cluster: it takes the room's entries, and tells how the room stands.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use futures_util::future::{BoxFuture, join_all};
use interlock_alerts::{Incident, State};
use interlock_cluster::{Cluster, Consumer, HandlerReport, RoomId};
use interlock_console::Console;
use interlock_handler_service::http::Backoff;
use interlock_handler_service::{Entry, Handler};
use serde::Serialize;
use serde_json::Value;
use tokio::sync::watch;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::site::{RunningSite, Site};

/// For alerts to leave. What takes longer is still active in the cluster's store.
const ALERTS_LIMIT: Duration = Duration::from_secs(1);
/// Of the room's parts. If none answers, the staff must hear of that, whatever the epoch is.
const EPOCH_SURVEYS: usize = 3;
const BETWEEN_OVERVIEWS: Duration = Duration::from_secs(1);

pub(super) struct Office {
    cluster: Cluster,
    room: RoomId,
    handler: Arc<Handler>,
    console: Arc<Console>,
    waiting: AtomicU64,
    has_news: AtomicBool,
}

fn word(value: impl Serialize) -> Option<String> {
    serde_json::to_value(value).ok()?.as_str().map(String::from)
}

impl Office {
    /// `None` if the handler is in another process.
    pub(super) fn of(running: &RunningSite, cluster: &Cluster, room: &RoomId) -> Option<Arc<Self>> {
        Some(Arc::new(Self {
            cluster: cluster.clone(),
            room: room.clone(),
            handler: Arc::clone(running.handler()?),
            console: running.office.clone()?,
            waiting: AtomicU64::new(0),
            has_news: AtomicBool::new(false),
        }))
    }

    pub(super) async fn attend(self: Arc<Self>, stop: CancellationToken) {
        let (own, room) = (Arc::clone(&self), &self.room);
        self.cluster
            .offer_handler(room, &self.handler, move || own.report(), &stop);
        tracing::info!("this is the handler of room {room}");
        let mut backoff = Backoff::default();
        let inherited = loop {
            match self.cluster.active_incidents(room).await {
                Ok(inherited) => break inherited,
                Err(error) if backoff.is_first_failure() => {
                    tracing::warn!("room {room} has no entries yet: {error}")
                }
                Err(_) => {}
            }
            backoff.pause().await;
        };
        let (open, to_desk) = (
            self.console.desk.view().borrow().open.clone(),
            self.console.desk.hook(),
        );
        inherited
            .iter()
            .filter(|entry| open.iter().all(|it| it.evidence.id != entry.id))
            .for_each(&to_desk);
        self.has_news.store(true, Ordering::Relaxed);
        for _ in 0..EPOCH_SURVEYS {
            if self.handler.learn_epoch().await {
                break;
            }
        }
        loop {
            let outcome = self.cluster.consume(room, &*self, &self.waiting).await;
            outcome.unwrap_or_else(|error| {
                tracing::warn!("the entries of room {room} are interrupted: {error}")
            });
            backoff.pause().await;
        }
    }

    /// The most urgent first.
    fn active(&self) -> Vec<Arc<Incident>> {
        let mut open = self.console.desk.view().borrow().open.clone();
        open.retain(|it| it.state == State::Active);
        open.sort_by_key(|it| Reverse((it.priority, it.opened_at)));
        open
    }

    fn report(&self) -> HandlerReport {
        let (desk, active) = (&self.console.desk, self.active());
        let status = desk.view().borrow().status.clone();
        HandlerReport {
            member: self.cluster.member().clone(),
            state: status
                .as_ref()
                .and_then(|it| word(it.state))
                .unwrap_or("unknown".into()),
            epoch: status.map(|it| it.epoch),
            active_incidents: active.len(),
            priority: active.first().and_then(|it| word(it.priority)),
            message: active.first().map(|it| it.message.clone()),
            entries_waiting: self.waiting.load(Ordering::Relaxed),
            console: desk.sender().console.clone(),
        }
    }
}

impl Consumer for Office {
    fn receive(&self, entry: Entry) {
        self.console.inbox.receive(entry);
        self.has_news.store(true, Ordering::Relaxed);
    }

    fn conclude(&self) -> BoxFuture<'_, Vec<Entry>> {
        Box::pin(async {
            if self.has_news.swap(false, Ordering::Relaxed) {
                self.handler.await_corrections().await;
                self.handler.await_resets().await;
                self.console.desk.flush(ALERTS_LIMIT).await;
            }
            self.active().iter().map(|it| it.evidence.clone()).collect()
        })
    }
}

impl Site {
    /// The reports of its rooms, for the console, kept fresh until `stop`.
    pub(in crate::site) fn overview(
        &self,
        cluster: &Cluster,
        stop: &CancellationToken,
    ) -> watch::Receiver<Value> {
        let rooms = Vec::from_iter(
            self.rooms()
                .into_iter()
                .map(|(site, room)| (room.id.clone(), site.name().to_owned())),
        );
        let unasked = rooms.iter().map(|(id, name)| serde_json::json!({"id": id, "name": name, "leader": null, "handler": null}));
        let (cluster, (sender, overview)) = (cluster.clone(), watch::channel(unasked.collect()));
        tokio::spawn(stop.clone().run_until_cancelled_owned(async move {
            loop {
                let reports =
                    join_all(rooms.iter().map(|(id, name)| cluster.report_of(id, name))).await;
                sender.send_replace(serde_json::json!(reports));
                sleep(BETWEEN_OVERVIEWS).await;
            }
        }));
        overview
    }
}
