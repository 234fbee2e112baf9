//! Calls between machines, which may be lost, late or repeated.

use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::future::BoxFuture;
use interlock_handler_service::http::CallError;
use interlock_handler_service::store::MemoryDisk;
use interlock_handler_service::{Command, Part, PartStatus};
use interlock_monitor_service::{Wire, answer_json};
use tokio::time::timeout;

use super::Sabotage;
use super::world::{CENTRE, World, pause};

/// What the handler gives a real part.
const COMMAND_LIMIT: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Weather {
    #[default]
    Fair,
    Rough,
    CutOff,
}

/// Takes `call` across and its answer back. It may arrive long after the caller has given up.
async fn exchange<T, F>(world: &World, weather: Weather, call: impl Fn() -> F) -> Option<T>
where
    T: Send + 'static,
    F: Future<Output = Option<T>> + Send + 'static,
{
    let happens = |what| {
        let does = weather == Weather::Rough && fastrand::u8(..8) == 0;
        does.then(|| world.count(what)).is_some()
    };
    let delay = |is_late| match is_late {
        true => 20..*fastrand::choice(&[80, 400, 5000]).unwrap(),
        false => 0..3,
    };
    let send = |delay| {
        let arrival = call();
        tokio::spawn(async move {
            pause(delay).await;
            arrival.await
        })
    };
    let silence = async {
        // Mostly the caller learns of it only by its time-out.
        pause(delay(fastrand::u8(..4) > 0)).await;
        None
    };
    if weather == Weather::CutOff || happens("lost calls") {
        return silence.await;
    }
    if happens("repeated calls") {
        send(delay(true));
    }
    let answer = send(delay(happens("late calls"))).await.unwrap();
    if happens("lost answers") {
        return silence.await;
    }
    pause(delay(happens("late answers"))).await;
    answer
}

/// From one run of a gate to the central monitor.
pub(super) struct Line {
    world: Weak<World>,
    from: &'static str,
    disk: MemoryDisk,
}

impl Line {
    pub(super) fn new(world: &Arc<World>, from: &'static str, disk: MemoryDisk) -> Self {
        Self {
            world: Arc::downgrade(world),
            from,
            disk,
        }
    }
}

impl Wire for Line {
    fn carry(
        &self,
        call: Vec<u8>,
        _: bool,
        limit: Duration,
    ) -> BoxFuture<'_, Result<Vec<u8>, CallError>> {
        Box::pin(async move {
            let answer = tokio::time::timeout(limit, self.exchange(call)).await;
            answer
                .map_err(|_| CallError::Late(limit))?
                .ok_or_else(|| CallError::Unreachable("no connection".to_owned()))
        })
    }
}

impl Line {
    fn exchange(&self, mut call: Vec<u8>) -> BoxFuture<'_, Option<Vec<u8>>> {
        Box::pin(async move {
            let world = self.world.upgrade().filter(|_| !self.disk.is_killed())?;
            if world.sabotage == Some(Sabotage::ForgedCommits) {
                call = String::from_utf8(call)
                    .unwrap()
                    .replace("abort", "commit")
                    .replace("Abort", "Commit")
                    .into();
            }
            let ends = world
                .machines
                .iter()
                .filter(|it| [self.from, "central"].contains(&it.name));
            let weather = ends.map(|it| it.state().weather).max()?;
            let arrive = || {
                let (world, call) = (self.world.clone(), call.clone());
                async move {
                    let process = world.upgrade()?.machines[CENTRE].process()?;
                    let answer = answer_json(Arc::clone(&process.monitor), &call);
                    let answer = process.stop.run_until_cancelled(answer).await?;
                    answer.ok().filter(|_| process.is_alive())
                }
            };
            exchange(&world, weather, arrive).await
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Gate,
    Monitor,
}

/// From the handler to a part.
#[derive(Clone)]
pub(super) struct Remote {
    world: Weak<World>,
    at: usize,
    role: Role,
    name: String,
}

impl Remote {
    pub(super) fn part(world: &Arc<World>, at: usize, role: Role) -> Arc<dyn Part> {
        let name = format!("{role:?} on {}", world.machines[at].name);
        Arc::new(Self {
            world: Arc::downgrade(world),
            at,
            role,
            name,
        })
    }

    async fn arrive(self, command: Command) -> Option<PartStatus> {
        let machine = |world: &World| world.machines[self.at].process();
        let process = machine(&*self.world.upgrade()?)?;
        self.world
            .upgrade()?
            .tell(format!("  {} gets {command:?}", self.name));
        let Role::Gate = self.role else {
            let status = process.monitor.obey(command).await.ok();
            return status.filter(|_| process.is_alive());
        };
        let resumptions = {
            let world = self.world.upgrade()?;
            let mut state = world.machines[self.at].state();
            if let Command::Resume(_) = command {
                (state.is_suspended, state.resumptions) = (false, state.resumptions + 1);
            }
            state.resumptions
        };
        let status = process.gate.as_ref()?.obey(&command).await;
        let world = self.world.upgrade().filter(|_| process.is_alive())?;
        let mut state = world.machines[self.at].state();
        state.is_suspended |=
            command == Command::Suspend && status.suspended && state.resumptions == resumptions;
        Some(status)
    }
}

impl Part for Remote {
    fn name(&self) -> &str {
        &self.name
    }

    fn obey(&self, command: Command) -> BoxFuture<'_, Result<PartStatus, CallError>> {
        Box::pin(async move {
            let world = self.world.upgrade().unwrap();
            let weather = world.machines[self.at].state().weather;
            let answer = exchange(&world, weather, || self.clone().arrive(command.clone()));
            let status = timeout(COMMAND_LIMIT, answer).await.ok().flatten();
            status.ok_or(CallError::Late(COMMAND_LIMIT))
        })
    }
}
