//! How a room's other parts reach its leader, its handler and each other.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use interlock_handler_service::http::CallError;
use interlock_handler_service::{Command, Courier, Entry, Part, PartStatus, SitePhase, lock};
use interlock_monitor_service::{Transport, Wire};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::entries::encode;
use crate::receipt::Receipt;
use crate::requests::Repeat;
use crate::{Bundle, Cluster, RoomId, RuleSet};

const PHASE_LIMIT: Duration = Duration::from_millis(1500);
const BETWEEN_LOOKS: Duration = Duration::from_secs(2);

/// To one subject.
struct Line {
    cluster: Cluster,
    room: RoomId,
    subject: String,
    name: String,
    repeat: Repeat,
}

struct Calls(Line, Mutex<Receipt>);

impl Wire for Calls {
    fn carry(
        &self,
        call: Vec<u8>,
        may_repeat: bool,
        limit: Duration,
    ) -> BoxFuture<'_, Result<Vec<u8>, CallError>> {
        let repeat = if may_repeat {
            Repeat::Freely
        } else {
            Repeat::Never
        };
        Box::pin(async move {
            let (Self(line, latest), unreadable) =
                (self, || CallError::Unreadable("it is cut short".into()));
            let call = lock(latest).before(&call);
            let answer = line
                .cluster
                .request(&line.subject, call.into(), repeat, limit)
                .await?;
            let (receipt, answer) = Receipt::split(&answer).ok_or_else(unreadable)?;
            *lock(latest) = receipt;
            Ok(answer.into())
        })
    }
}

impl Part for Line {
    fn name(&self) -> &str {
        &self.name
    }

    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>> {
        Box::pin(async move {
            self.cluster
                .ask(&self.subject, &command, self.repeat, command.limit())
                .await
        })
    }
}

impl Courier for Line {
    fn receiver(&self) -> &str {
        &self.name
    }

    fn deliver<'a>(&'a self, entry: &'a Entry) -> BoxFuture<'a, Result<(), CallError>> {
        Box::pin(async move {
            let stored = self
                .cluster
                .store_once(&self.subject, &entry.id, encode(entry.clone()).into())
                .await;
            stored.map_err(|it| CallError::Unreachable(it.to_string()))
        })
    }

    fn phase(&self) -> BoxFuture<'_, Result<SitePhase, CallError>> {
        Box::pin(async move {
            self.cluster
                .ask(
                    &self.room.subject("phase"),
                    &(),
                    Repeat::Freely,
                    PHASE_LIMIT,
                )
                .await
        })
    }
}

impl Cluster {
    fn line(&self, room: &RoomId, rest: &str, name: &str, repeat: Repeat) -> Line {
        Line {
            cluster: self.clone(),
            room: room.clone(),
            subject: room.subject(rest),
            name: name.into(),
            repeat,
        }
    }

    /// To a replicated monitor, wherever it is led.
    pub fn transport(&self, room: &RoomId, monitor: &str) -> Transport {
        Transport::carried(Calls(
            self.line(room, &format!("calls.{monitor}"), monitor, Repeat::Never),
            Mutex::default(),
        ))
    }

    pub fn courier(&self, room: &RoomId) -> Arc<dyn Courier> {
        Arc::new(self.line(room, "entries", "NATS", Repeat::Freely))
    }

    /// For the handler. A command is repeated, since the leader may change under it.
    pub fn replicated_monitor(&self, room: &RoomId, name: &str) -> Arc<dyn Part> {
        Arc::new(self.line(room, &format!("monitors.{name}"), name, Repeat::Freely))
    }

    /// For the handler: a part that [`Self::offer`] serves.
    pub fn part(&self, room: &RoomId, name: &str) -> Arc<dyn Part> {
        Arc::new(self.line(room, &format!("parts.{name}"), name, Repeat::Never))
    }

    pub fn offer(&self, room: &RoomId, part: Arc<dyn Part>, stop: &CancellationToken) {
        self.answer(
            room,
            &format!("parts.{}", part.name()),
            stop,
            move |command| {
                let part = Arc::clone(&part);
                // A command is carried out even if nobody waits for its end.
                let obeying = tokio::spawn(async move { part.obey(command).await });
                async move { obeying.await.ok()?.ok() }
            },
        );
    }

    /// Gives `adopt` the specs that the room's leader runs, whenever they are not those of `version`.
    /// An interceptor needs them to tell a stop command when no leader answers.
    pub async fn follow_specs<F: Future<Output = ()>>(
        self,
        room: RoomId,
        mut version: String,
        adopt: impl Fn(RuleSet) -> F,
    ) {
        let mut news = self.client.subscribe(room.subject("news")).await.ok();
        loop {
            let other = self
                .ask::<Option<Bundle>>(
                    &room.subject("specs"),
                    &version,
                    Repeat::Never,
                    BETWEEN_LOOKS,
                )
                .await;
            if let Ok(Some(bundle)) = other {
                match bundle.compile_aside().await {
                    Ok(rules) => {
                        version = rules.version();
                        adopt(rules).await;
                        tracing::info!("room {room} now runs the specs {version}");
                    }
                    Err(error) => tracing::error!("{error}"),
                }
            }
            match &mut news {
                Some(news) => drop(timeout(BETWEEN_LOOKS, news.next()).await),
                None => sleep(BETWEEN_LOOKS).await,
            }
        }
    }
}
