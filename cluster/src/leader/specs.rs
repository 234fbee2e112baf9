//! Keeps a leader's monitors on the specs that are published for its room.

use std::sync::Arc;

use futures_util::future::join_all;
use interlock_monitor_service::Rules;

use super::{Leadership, Term};
use crate::{Bundle, Cluster, ClusterError, RuleSet};

#[derive(Clone)]
pub(super) struct Specs {
    version: String,
    rules: RuleSet,
    bundle: Bundle,
    shadow: Option<String>,
}

impl Specs {
    pub(super) async fn published(
        cluster: &Cluster,
        plan: &Leadership,
    ) -> Result<Self, ClusterError> {
        let rollout = cluster
            .rollout_or(&plan.room, (&plan.specs.0.version(), &plan.specs.1))
            .await?;
        Self::load(cluster, plan, &rollout.current).await
    }

    async fn load(
        cluster: &Cluster,
        plan: &Leadership,
        version: &str,
    ) -> Result<Self, ClusterError> {
        let (rules, bundle) = match plan.specs.0.version() == version {
            true => plan.specs.clone(),
            false => {
                let bundle = cluster.bundle(&plan.room, version).await?;
                (bundle.compile_aside().await?, bundle)
            }
        };
        let specs = Self {
            version: version.into(),
            rules,
            bundle,
            shadow: None,
        };
        plan.monitors
            .keys()
            .try_for_each(|it| specs.rules_of(it).map(drop))?;
        Ok(specs)
    }

    pub(super) fn rules_of(&self, monitor: &str) -> Result<Arc<Rules>, ClusterError> {
        let rules = self.rules.0.get(monitor).cloned();
        rules.ok_or_else(|| {
            ClusterError::Specs(format!("they have none for the monitor `{monitor}`"))
        })
    }

    pub(super) fn versions(&self) -> (String, Option<String>) {
        (self.version.clone(), self.shadow.clone())
    }

    pub(super) fn other_than(&self, version: &str) -> Option<Bundle> {
        (self.version != version).then(|| self.bundle.clone())
    }
}

impl Term {
    /// A switch is a snapshot in each log, so every later reader makes it at the same place.
    pub(super) async fn switch(&self) -> Result<(), ClusterError> {
        let Self { cluster, plan, .. } = self;
        let _turn = self.one_switch.lock().await;
        let Some(wanted) = cluster.rollout(&plan.room).await?.0 else {
            return Ok(());
        };
        let (current, shadow) = self.specs.lock().await.versions();
        if wanted.current != current {
            let next = Specs::load(cluster, plan, &wanted.current).await?;
            for seat in &self.seats {
                seat.reload(next.rules_of(&seat.name)?, &wanted.by).await;
            }
            join_all(self.seats.iter().map(|it| it.settle())).await;
            *self.specs.lock().await = Specs {
                shadow: shadow.clone(),
                ..next
            };
            // Those that miss this ask within a moment anyway.
            let _ = cluster
                .client
                .publish(plan.room.subject("news"), Default::default())
                .await;
        }
        if wanted.shadow != shadow {
            let trial = match &wanted.shadow {
                Some(version) => Some(Specs::load(cluster, plan, version).await?),
                None => None,
            };
            for seat in &self.seats {
                seat.rehearse(
                    trial
                        .as_ref()
                        .map(|it| it.rules_of(&seat.name))
                        .transpose()?,
                )?;
            }
            self.specs.lock().await.shadow = wanted.shadow;
        }
        Ok(())
    }
}
