//! Starts what one process runs of a site, and the roles that it shares with other processes.

use std::sync::Arc;

use interlock_cluster::{Cluster, ClusterError, Job, Role};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::office::Office;
use super::{MONITORS, RoomPlan};
use crate::site::{HANDLER, RunningSite, Site, StartError, Wiring};

pub(crate) struct Launched {
    /// `None` in a process that has only shared roles.
    pub(crate) site: Option<RunningSite>,
    roles: TaskTracker,
    stop: CancellationToken,
}

impl Site {
    /// As [`Self::start`], also for a site on a cluster.
    pub(crate) async fn launch(&self, only: Option<&str>) -> Result<Launched, StartError> {
        let (roles, stop) = (TaskTracker::new(), CancellationToken::new());
        let Some(plan) = &self.cluster else {
            return Ok(Launched {
                site: Some(self.start(only, Wiring::default())?),
                roles,
                stop,
            });
        };
        let is_hospital = self.room().is_none();
        if let Some(name) = only.filter(|it| is_hospital && ![MONITORS, HANDLER].contains(it)) {
            return Err(StartError::NoSuchPart {
                name: name.into(),
                choices: format!("{MONITORS}, {HANDLER}"),
            });
        }
        let leads = only.is_none_or(|it| (is_hospital && it == MONITORS) || self.is_replicated(it));
        // A process with the whole room is that room's one handler, and needs no lease for it.
        let handles = only == Some(HANDLER) || (is_hospital && only.is_none());
        let sidecar_of = self.room().filter(|_| !leads && !handles).map(|it| &it.id);
        let cluster = Cluster::join(&plan.settings, sidecar_of).await?;
        let has_own_parts = if is_hospital {
            handles
        } else {
            only.is_none() || sidecar_of.is_some()
        };
        let site = has_own_parts
            .then(|| self.start_on(&cluster, only, Wiring::default()))
            .transpose()?;
        let share = |role, job: &dyn Fn(&Site, &RoomPlan) -> Job| {
            let jobs = self
                .rooms()
                .into_iter()
                .map(|(site, room)| (room.id.clone(), job(site, room)));
            roles.spawn(cluster.clone().share(role, jobs.collect(), stop.clone()));
        };
        if leads {
            share(Role::Monitor, &|site, room| {
                site.leadership(room).job(&cluster)
            });
        }
        if handles {
            share(Role::Handler, &|site, room| {
                let mut site = site.clone();
                if is_hospital {
                    site.handler.data_dir = self
                        .handler
                        .data_dir
                        .join("rooms")
                        .join(room.id.to_string());
                }
                site.handling(&cluster)
            });
        }
        Ok(Launched { site, roles, stop })
    }

    /// As [`Self::start`], with the replicated monitors left to whoever leads them.
    pub(crate) fn start_on(
        &self,
        cluster: &Cluster,
        only: Option<&str>,
        mut wiring: Wiring,
    ) -> Result<RunningSite, StartError> {
        wiring.cluster = Some(cluster.clone());
        let running = self.start(only, wiring)?;
        if let Some(room) = self.room() {
            let (site, reloader) = (Arc::new(self.clone()), Arc::clone(&running.reloader));
            let following = cluster.clone().follow_specs(
                room.id.clone(),
                self.replicated_rules().version(),
                move |rules| Arc::clone(&reloader).adopt(Arc::clone(&site), rules),
            );
            tokio::spawn(running.stop.clone().run_until_cancelled_owned(following));
            if let Some(office) = Office::of(&running, cluster, &room.id) {
                tokio::spawn(
                    running
                        .stop
                        .clone()
                        .run_until_cancelled_owned(office.attend(running.stop.clone())),
                );
            }
        }
        Ok(running)
    }

    fn handling(self, cluster: &Cluster) -> Job {
        let (site, cluster) = (Arc::new(self), cluster.clone());
        Arc::new(move |stop| {
            let (site, cluster) = (Arc::clone(&site), cluster.clone());
            // A task of its own, since opening a room's files takes a moment.
            let job = tokio::spawn(async move {
                let running = site
                    .start_on(&cluster, Some(HANDLER), Wiring::default())
                    .map_err(ClusterError::other)?;
                stop.cancelled().await;
                running.shutdown().await;
                Ok(())
            });
            Box::pin(async move { job.await.map_err(ClusterError::other)? })
        })
    }
}

impl Launched {
    /// Its own interceptors stop first, since they may still have something to tell a monitor.
    pub(crate) async fn shutdown(self) {
        if let Some(site) = self.site {
            site.shutdown().await;
        }
        self.stop.cancel();
        self.roles.close();
        self.roles.wait().await;
    }
}
