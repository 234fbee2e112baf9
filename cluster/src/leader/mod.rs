//! Leads a room: runs its monitors on their logs, and answers its interceptors.

mod seat;
mod specs;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{join_all, select_all};
use interlock_handler_service::Limits;
use tokio::runtime::Builder;
use tokio::sync::{Mutex, oneshot};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::{Bundle, Cluster, ClusterError, Job, LeaderReport, RoomId, RuleSet};
use seat::Seat;
use specs::Specs;

/// A leader is told of new specs. This is for one that has missed that.
const BETWEEN_LOOKS: Duration = Duration::from_secs(10);
const HANDOVER_LIMIT: Duration = Duration::from_secs(1);

/// What a process needs to lead one room.
pub struct Leadership {
    pub room: RoomId,
    /// Each with whether its interceptors are in shadow mode.
    pub monitors: BTreeMap<String, bool>,
    pub limits: Limits,
    /// Those of the site file.
    pub specs: (RuleSet, Bundle),
}

struct Term {
    cluster: Cluster,
    plan: Arc<Leadership>,
    seats: Vec<Arc<Seat>>,
    specs: Mutex<Specs>,
    one_switch: Mutex<()>,
    /// Ends all that serves.
    serving: CancellationToken,
}

impl Leadership {
    /// Each room has a thread, so that the system shares the processor fairly among them.
    pub fn job(self, cluster: &Cluster) -> Job {
        let (plan, cluster) = (Arc::new(self), cluster.clone());
        Arc::new(move |stop| {
            let (plan, cluster, (done, outcome)) =
                (Arc::clone(&plan), cluster.clone(), oneshot::channel());
            let thread = std::thread::Builder::new()
                .name(plan.room.to_string())
                .stack_size(8 << 20);
            let spawned = thread.spawn(move || {
                let runtime = Builder::new_current_thread()
                    .enable_time()
                    .build()
                    .map_err(ClusterError::other);
                drop(done.send(runtime.and_then(|it| it.block_on(lead(cluster, plan, stop)))));
            });
            Box::pin(async move {
                spawned.map_err(ClusterError::other)?;
                outcome
                    .await
                    .map_err(|_| ClusterError::other("its thread has ended"))?
            })
        })
    }
}

async fn lead(
    cluster: Cluster,
    plan: Arc<Leadership>,
    stop: CancellationToken,
) -> Result<(), ClusterError> {
    let Some(term) = stop.run_until_cancelled(Term::begin(cluster, plan)).await else {
        return Ok(());
    };
    let term = Arc::new(term?);
    let _end = term.serving.clone().drop_guard();
    let writing = select_all(term.seats.iter().map(|it| Box::pin(it.write())));
    let serving = async {
        stop.run_until_cancelled(term.serve()).await;
        // A successor that finds no proposal open has nothing to doubt.
        let _ = timeout(
            HANDOVER_LIMIT,
            join_all(term.seats.iter().map(|it| it.close())),
        )
        .await;
    };
    tokio::select! {
        (error, ..) = writing => Err(error),
        () = serving => Ok(()),
    }
}

impl Term {
    async fn begin(cluster: Cluster, plan: Arc<Leadership>) -> Result<Self, ClusterError> {
        cluster.ensure_stream(&plan.room).await?;
        let is_unpublished = cluster.rollout(&plan.room).await?.0.is_none();
        let (specs, serving) = (
            Specs::published(&cluster, &plan).await?,
            CancellationToken::new(),
        );
        let mut seats = Vec::new();
        for name in plan.monitors.keys() {
            seats.push(Seat::take(&cluster, &plan, name, specs.rules_of(name)?, &serving).await?);
        }
        seats
            .iter()
            .filter(|_| is_unpublished)
            .for_each(|it| it.note_unpublished());
        Ok(Self {
            cluster,
            plan,
            seats,
            specs: Mutex::new(specs),
            one_switch: Mutex::default(),
            serving,
        })
    }

    async fn serve(self: &Arc<Self>) {
        // The snapshot with which each has begun fences the last leader.
        join_all(self.seats.iter().map(|it| it.settle())).await;
        let (cluster, room, stop) = (&self.cluster, &self.plan.room, &self.serving);
        self.seats.iter().for_each(|it| it.serve());
        let own = Arc::clone(self);
        cluster.answer(room, "leader", stop, move |()| {
            let own = Arc::clone(&own);
            async move { Some(own.report().await) }
        });
        let own = Arc::clone(self);
        cluster.answer(room, "specs", stop, move |known: String| {
            let own = Arc::clone(&own);
            async move { Some(own.specs.lock().await.other_than(&known)) }
        });
        let own = Arc::clone(self);
        cluster.answer(room, "switch", stop, move |()| {
            let own = Arc::clone(&own);
            async move {
                match own.switch().await {
                    Ok(()) => Some(Ok(own.report().await)),
                    Err(ClusterError::Nats(_)) => None,
                    Err(error) => Some(Err(error.to_string())),
                }
            }
        });
        tracing::info!("this is the monitor of room {room}");
        loop {
            if let Err(error) = self.switch().await {
                tracing::warn!("room {room} keeps its specs: {error}");
            }
            sleep(BETWEEN_LOOKS).await;
        }
    }

    async fn report(&self) -> LeaderReport {
        let (spec, shadow) = self.specs.lock().await.versions();
        let lags = || self.seats.iter().map(|it| it.lag());
        LeaderReport {
            member: self.cluster.member.clone(),
            spec,
            shadow,
            lag_ms: lags().map(|it| it.0).max().unwrap_or_default().as_micros() as f64 / 1000.0,
            log_messages: lags().map(|it| it.1).sum(),
        }
    }
}
