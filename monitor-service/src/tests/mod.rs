//! One service with the rules of `valve.yaml`, on a paused clock.

mod calls;
mod deadlines;
mod links;

use std::sync::Arc;
use std::time::Duration;

use interlock_handler_service::{
    Cause, Command, Entry, Epoch, Inbox, Origin, Part, Reporter, ResetPolicy,
};
use interlock_logic::Stamp;
use interlock_soap::{Envelope, Limits, Version};
use interlock_solver::Solver;
use interlock_spec::{Source, Spec};
use tokio::sync::broadcast;
use tokio_util::sync::CancellationToken;

use crate::{Filter, MonitorService, Rules, Sighting, Vote};

const LEASE: Duration = Duration::from_secs(2);

struct Bench {
    service: Arc<MonitorService>,
    reporter: Reporter,
    entries: broadcast::Receiver<Arc<Entry>>,
    stop: CancellationToken,
}

impl Bench {
    fn new() -> Self {
        Self::filtered(Filter::default())
    }

    fn filtered(filter: Filter) -> Self {
        Self::with(include_bytes!("valve.yaml"), filter)
    }

    fn with(spec: &[u8], filter: Filter) -> Self {
        let (data_dir, stop) = (tempfile::tempdir().unwrap(), CancellationToken::new());
        let inbox = Inbox::open(data_dir.path(), ResetPolicy::Manual, &[], &stop).unwrap();
        let (entries, reporter) = (inbox.subscribe(), Reporter::in_process(inbox));
        let source = Source::decode("valve.yaml", spec).unwrap();
        let spec = Spec::compile(&source, &Solver::load().unwrap()).unwrap();
        let specs = vec![Arc::new(spec)];
        let rules = Rules { specs, filter };
        Self {
            service: MonitorService::start(origin("valve"), rules, reporter.clone(), &stop),
            reporter,
            entries,
            stop,
        }
    }

    async fn halted(&self) -> Vec<String> {
        self.service.obey(Command::Status).await.unwrap().halted
    }

    async fn resume(&self, epoch: u64) {
        let resumed = self.service.obey(Command::Resume(Epoch(epoch)));
        resumed.await.unwrap();
    }

    /// The cause and `blocked` of each entry since the last look.
    fn reported(&mut self) -> Vec<(Cause, bool)> {
        let entries = std::iter::from_fn(|| self.entries.try_recv().ok());
        entries.map(|entry| (entry.cause, entry.blocked)).collect()
    }
}

fn origin(name: &str) -> Origin {
    Origin {
        service: name.into(),
        shadow: false,
    }
}

fn message(seq: u64, operation: &str) -> Sighting {
    let soap = Version::Soap12.namespace();
    let text = format!("<s:Envelope xmlns:s='{soap}'><s:Body><{operation}/></s:Body></s:Envelope>");
    Sighting {
        envelope: Arc::new(Envelope::parse(text, &Limits::default()).unwrap()),
        stamp: Stamp {
            seq: Some(seq),
            ..Stamp::default()
        },
    }
}
