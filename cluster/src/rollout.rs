//! Which version of its specs each room is to run.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use crate::registry::Revision;
use crate::requests::Repeat;
use crate::stream::persist;
use crate::{Bundle, Cluster, ClusterError, LeaderReport, RoomId};

/// Enough for a failover, and for compiling.
const SWITCH_LIMIT: Duration = Duration::from_secs(15);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// Users store it in the key-value store.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Rollout {
    pub current: String,
    pub previous: Option<String>,
    /// It sees what is delivered, reports, and blocks nothing.
    pub shadow: Option<String>,
    /// Who has made the last change.
    pub by: String,
}

impl Rollout {
    fn with(
        known: Option<&Self>,
        version: &str,
        in_shadow: bool,
        by: &str,
    ) -> Result<Self, ClusterError> {
        let (version, by) = (version.to_owned(), by.to_owned());
        match known.cloned() {
            None if in_shadow => Err(ClusterError::other(
                "it has no specs yet beside which these could run in shadow",
            )),
            None => Ok(Self {
                current: version,
                previous: None,
                shadow: None,
                by,
            }),
            Some(known) if known.current == version => Ok(Self {
                shadow: None,
                by,
                ..known
            }),
            Some(known) if in_shadow => Ok(Self {
                shadow: Some(version),
                by,
                ..known
            }),
            Some(known) => Ok(Self {
                current: version,
                previous: Some(known.current),
                shadow: None,
                by,
            }),
        }
    }

    fn undone(known: Option<&Self>, by: &str) -> Result<Self, ClusterError> {
        match known.cloned().map(|it| Self {
            by: by.into(),
            ..it
        }) {
            Some(known) if known.shadow.is_some() => Ok(Self {
                shadow: None,
                ..known
            }),
            Some(Self {
                previous: Some(current),
                by,
                ..
            }) => Ok(Self {
                current,
                previous: None,
                shadow: None,
                by,
            }),
            _ => Err(ClusterError::other("it has no earlier specs to go back to")),
        }
    }
}

impl Cluster {
    pub(crate) async fn rollout(
        &self,
        room: &RoomId,
    ) -> Result<(Option<Rollout>, Revision), ClusterError> {
        self.get(&format!("specs.{room}")).await
    }

    pub(crate) async fn bundle(
        &self,
        room: &RoomId,
        version: &str,
    ) -> Result<Bundle, ClusterError> {
        let (bundle, _) = self.get(&format!("bundle.{room}.{version}")).await?;
        bundle.ok_or_else(|| ClusterError::Specs(format!("version {version} is not in the store")))
    }

    /// A room that has never had specs gets those of its site file.
    pub(crate) async fn rollout_or(
        &self,
        room: &RoomId,
        (version, own): (&str, &Bundle),
    ) -> Result<Rollout, ClusterError> {
        match self.rollout(room).await? {
            (Some(known), _) => Ok(known),
            (None, revision) => {
                let first = Rollout::with(None, version, false, "start")?;
                self.put(&format!("bundle.{room}.{version}"), own).await?;
                self.replace(&format!("specs.{room}"), &first, revision)
                    .await
                    .map(|_| first)
            }
        }
    }

    /// Returns when the room's leader runs it. If none does in time, the room stays as it was.
    pub async fn publish(
        &self,
        room: &RoomId,
        bundle: &Bundle,
        in_shadow: bool,
        by: &str,
    ) -> Result<Rollout, ClusterError> {
        let version = bundle.compile_aside().await?.version();
        let key = format!("bundle.{room}.{version}");
        persist(|| self.put(&key, bundle)).await?;
        self.change(room, |known| Rollout::with(known, &version, in_shadow, by))
            .await
    }

    /// Ends a shadow run, or else goes back to the specs before.
    pub async fn roll_back(&self, room: &RoomId, by: &str) -> Result<Rollout, ClusterError> {
        self.change(room, |known| Rollout::undone(known, by)).await
    }

    async fn change(
        &self,
        room: &RoomId,
        next: impl Fn(Option<&Rollout>) -> Result<Rollout, ClusterError>,
    ) -> Result<Rollout, ClusterError> {
        let (known, revision) = persist(|| self.rollout(room)).await?;
        let (wanted, key) = (next(known.as_ref())?, format!("specs.{room}"));
        let revision = self.replace(&key, &wanted, revision).await?;
        // The first specs are published before there is a leader.
        let Some(known) = known else {
            return Ok(wanted);
        };
        let Err(why) = self.await_switch(room, &wanted).await else {
            return Ok(wanted);
        };
        self.replace(&key, &known, revision).await?;
        Err(ClusterError::Other(format!(
            "{why}, so the room keeps its specs"
        )))
    }

    async fn await_switch(&self, room: &RoomId, wanted: &Rollout) -> Result<(), String> {
        let end = Instant::now() + SWITCH_LIMIT;
        loop {
            let answer = self
                .ask::<Result<LeaderReport, String>>(
                    &room.subject("switch"),
                    &(),
                    Repeat::Freely,
                    end - Instant::now(),
                )
                .await;
            match answer.map_err(|it| format!("its leader has not switched: {it}"))?? {
                report if report.spec == wanted.current && report.shadow == wanted.shadow => {
                    return Ok(());
                }
                _ if Instant::now() >= end => return Err("its leader runs other specs".into()),
                _ => sleep(BETWEEN_LOOKS).await,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rollback_ends_the_shadow_first_and_goes_back_one_version() {
        let parts = |it: &Rollout| (it.current.clone(), it.shadow.clone());
        let first = Rollout::with(None, "a", false, "").unwrap();
        let second = Rollout::with(Some(&first), "b", false, "").unwrap();
        let repeated = Rollout::with(Some(&second), "b", false, "").unwrap();
        let trial = Rollout::with(Some(&repeated), "c", true, "").unwrap();
        assert_eq!(parts(&trial), ("b".into(), Some("c".into())));
        assert_eq!(Rollout::undone(Some(&trial), "").unwrap(), second);
        assert_eq!(Rollout::undone(Some(&second), "").unwrap(), first);
        assert!(
            Rollout::undone(Some(&first), "").is_err()
                && Rollout::with(None, "a", true, "").is_err()
        );
    }
}
