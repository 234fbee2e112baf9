//! Takes and gives up the leases of rooms, and does a job for each room that it holds.
//!
//! A lease names its holder, and lasts while that process's heartbeat is heard. So the store is
//! written only when a room moves, however many rooms there are.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::{BoxFuture, join_all};
use interlock_handler_service::http::Backoff;
use tokio::sync::watch;
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::registry::Revision;
use crate::roster::{Beat, Roster, View};
use crate::{Cluster, ClusterError, MemberId, Role, RoomId};

const BETWEEN_BEATS: Duration = Duration::from_millis(200);
/// A holder that was taken for dead finds out by this, if not by a fenced write.
const BETWEEN_CHECKS: Duration = Duration::from_secs(2);
const BETWEEN_CLAIMS: Duration = Duration::from_millis(50);
/// For which a room is left to the others, after a failure that may be this machine's own.
const FIRST_ABSENCE: Duration = Duration::from_secs(1);
const LONGEST_ABSENCE: Duration = Duration::from_secs(600);
const RELEASE_LIMIT: Duration = Duration::from_secs(1);

/// It runs until the token is cancelled and then ends in good order, or fails before.
pub type Job =
    Arc<dyn Fn(CancellationToken) -> BoxFuture<'static, Result<(), ClusterError>> + Send + Sync>;

struct Tenure<'a> {
    cluster: &'a Cluster,
    role: Role,
    room: &'a RoomId,
    key: String,
    view: watch::Receiver<View>,
    /// The rooms in this process's heartbeat.
    offer: &'a watch::Sender<BTreeSet<RoomId>>,
}

impl Cluster {
    /// Shares the rooms with the other processes of this role, and hands its own over at `stop`.
    pub async fn share(self, role: Role, jobs: BTreeMap<RoomId, Job>, stop: CancellationToken) {
        let (views, view) = watch::channel(View::default());
        let offer = watch::Sender::new(jobs.keys().cloned().collect());
        let tenures = jobs.iter().map(|(room, job)| {
            let key = format!("lease.{role}.{room}");
            Tenure {
                cluster: &self,
                role,
                room,
                key,
                view: view.clone(),
                offer: &offer,
            }
            .keep(job, &stop)
        });
        tracing::info!(
            "{role} {} offers to serve {} rooms",
            self.member,
            jobs.len()
        );
        // A task of its own, so that no room's start delays a heartbeat.
        let beating = tokio::spawn(
            self.clone()
                .beat(role, offer.subscribe(), views, stop.clone()),
        );
        join_all(tenures).await;
        beating.abort();
        let _ = timeout(RELEASE_LIMIT, self.client.flush()).await;
    }

    async fn beat(
        self,
        role: Role,
        offer: watch::Receiver<BTreeSet<RoomId>>,
        views: watch::Sender<View>,
        stop: CancellationToken,
    ) -> Result<(), ClusterError> {
        let subject = format!("interlock.members.{role}");
        let mut beats = self
            .client
            .subscribe(subject.clone())
            .await
            .map_err(ClusterError::nats)?;
        let (mut roster, mut ticks) = (Roster::new(self.member.clone()), interval(BETWEEN_BEATS));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut is_leaving = false;
        loop {
            tokio::select! {
                biased;
                Some(message) = beats.next() => {
                    let view = serde_json::from_slice(&message.payload).ok().and_then(|it| roster.hear(it));
                    view.into_iter().for_each(|it| drop(views.send_replace(it)));
                    continue;
                }
                () = stop.cancelled(), if !is_leaving => is_leaving = true,
                _ = ticks.tick() => {}
            }
            // Beats that had queued up would come back all at once, and make the others look silent.
            if self.client.connection_state() == async_nats::connection::State::Connected {
                let rooms = if is_leaving {
                    BTreeSet::new()
                } else {
                    offer.borrow().clone()
                };
                let own = Beat {
                    member: self.member.clone(),
                    rooms,
                };
                let beat = serde_json::to_vec(&own).map_err(ClusterError::other)?;
                let _ = self.client.publish(subject.clone(), beat.into()).await;
            }
        }
    }
}

impl Tenure<'_> {
    async fn keep(mut self, job: &Job, stop: &CancellationToken) {
        let (role, room, mut backoff) = (self.role, self.room, Backoff::default());
        let mut absence = FIRST_ABSENCE;
        while let Some(revision) = stop.run_until_cancelled(self.claim()).await {
            let ending = stop.child_token();
            let mut work = job(ending.clone());
            let outcome = tokio::select! {
                outcome = &mut work => outcome,
                () = self.lapse(revision) => {
                    ending.cancel();
                    work.await
                }
            };
            match &outcome {
                Ok(()) => tracing::info!("this is no longer the {role} of room {room}"),
                Err(error) => tracing::warn!("the {role} of room {room} has stopped: {error}"),
            }
            self.release(stop).await;
            match outcome {
                Ok(()) => (backoff, absence) = (Backoff::default(), FIRST_ABSENCE),
                Err(ClusterError::Fenced | ClusterError::Nats(_)) => {
                    stop.run_until_cancelled(backoff.pause()).await;
                }
                Err(_) => {
                    stop.run_until_cancelled(self.step_aside(absence)).await;
                    absence = LONGEST_ABSENCE.min(4 * absence);
                }
            }
        }
    }

    /// It comes back early if no other process is left to serve the room.
    async fn step_aside(&mut self, absence: Duration) {
        self.offer.send_modify(|it| it.retain(|it| it != self.room));
        sleep(FIRST_ABSENCE).await;
        let _ = timeout(
            absence,
            self.view.wait_for(|it| !it.offered.contains(self.room)),
        )
        .await;
        self.offer.send_modify(|it| it.extend([self.room.clone()]));
    }

    /// The others wait for this while our heartbeat lasts, so it is given up only with that.
    async fn release(&self, stop: &CancellationToken) {
        let own = &self.cluster.member;
        let attempt = || async {
            match self.cluster.get::<Option<MemberId>>(&self.key).await? {
                (Some(Some(holder)), at) if holder == *own => self
                    .cluster
                    .replace(&self.key, &None::<MemberId>, at)
                    .await
                    .map(drop),
                _ => Ok(()),
            }
        };
        while !matches!(timeout(RELEASE_LIMIT, attempt()).await, Ok(Ok(()))) && !stop.is_cancelled()
        {
            sleep(BETWEEN_CLAIMS).await;
        }
    }

    /// Waits until the room is ours to take, and its lease is free.
    async fn claim(&mut self) -> Revision {
        let mut failures = 0_u32;
        loop {
            let _ = self
                .view
                .wait_for(|it| it.own_rooms.contains(self.room))
                .await;
            match self.try_claim().await {
                Ok(Some(revision)) => return revision,
                Ok(None) | Err(ClusterError::Fenced) => {}
                Err(error) => {
                    failures = failures.saturating_add(1);
                    if failures > 2 && failures.is_power_of_two() {
                        tracing::warn!(
                            "the lease of room {} cannot be taken yet: {error}",
                            self.room
                        );
                    }
                }
            }
            sleep(BETWEEN_CLAIMS).await;
            // A claim may have been stored though its answer was lost.
            if failures > 0 && !self.view.borrow().own_rooms.contains(self.room) {
                self.release(&CancellationToken::new()).await;
            }
        }
    }

    async fn try_claim(&self) -> Result<Option<Revision>, ClusterError> {
        let own = &self.cluster.member;
        let (holder, revision) = self.cluster.get::<Option<MemberId>>(&self.key).await?;
        let is_held = holder
            .flatten()
            .is_some_and(|it| it != *own && self.view.borrow().alive.contains(&it));
        if is_held {
            return Ok(None);
        }
        self.cluster
            .replace(&self.key, &Some(own), revision)
            .await
            .map(Some)
    }

    /// Ends when the room should move, or another process has its lease.
    async fn lapse(&mut self, own: Revision) {
        let is_taken = async {
            loop {
                sleep(BETWEEN_CHECKS).await;
                if self
                    .cluster
                    .get::<Option<MemberId>>(&self.key)
                    .await
                    .is_ok_and(|it| it.1 != own)
                {
                    return;
                }
            }
        };
        tokio::select! {
            () = is_taken => {}
            _ = self.view.wait_for(|it| !it.own_rooms.contains(self.room)) => {}
        }
    }
}
