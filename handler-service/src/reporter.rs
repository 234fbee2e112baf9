//! The way from an interceptor or a monitor service to the handler.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::clerk::Clerk;
use crate::courier::HttpCourier;
use crate::http::{Backoff, Endpoint};
use crate::outbox::Outbox;
use crate::routes::ENTRIES_PATH;
use crate::{
    Command, Courier, Entry, Epoch, Inbox, Limits, Mask, Metrics, Part, Spool, Traffic, lock,
};

#[derive(Clone)]
pub struct Reporter(Way);

#[derive(Clone)]
enum Way {
    InProcess(Arc<Inbox>),
    Remote(Arc<Remote>),
    /// Whoever takes the entries also knows the site's epoch.
    Hook(Arc<Clerk>, Arc<dyn Fn(Entry) + Send + Sync>),
}

struct Remote {
    handler: Arc<dyn Courier>,
    clerk: Arc<Clerk>,
    outbox: Arc<Outbox>,
    mask: Mask,
    /// One for each part that is joining.
    asked: Mutex<Vec<CancellationToken>>,
}

impl Reporter {
    pub fn in_process(inbox: Arc<Inbox>) -> Self {
        Self(Way::InProcess(inbox))
    }

    /// Queues entries for a handler in another process, which need not be running yet.
    pub fn over_http(
        service: &str,
        handler: impl Into<Endpoint>,
        stop: &CancellationToken,
    ) -> Self {
        let spool = Spool::in_memory(Limits::default().queued_entries);
        Self::over_http_with(service, handler, spool, Mask::default(), stop)
    }

    /// As [`Self::over_http`]. `mask` is for what this process logs.
    pub fn over_http_with(
        service: &str,
        handler: impl Into<Endpoint>,
        spool: Spool,
        mask: Mask,
        stop: &CancellationToken,
    ) -> Self {
        let courier = HttpCourier::from(handler.into().with_target(ENTRIES_PATH));
        Self::through(service, Arc::new(courier), spool, mask, stop)
    }

    /// Gives each entry its id, and hands it to `take`.
    pub fn to(service: &str, take: impl Fn(Entry) + Send + Sync + 'static) -> Self {
        Self(Way::Hook(Clerk::new(service), Arc::new(take)))
    }

    /// As [`Self::over_http_with`], by any way.
    pub fn through(
        service: &str,
        handler: Arc<dyn Courier>,
        spool: Spool,
        mask: Mask,
        stop: &CancellationToken,
    ) -> Self {
        let clerk = Clerk::new(service);
        let outbox = Outbox::start(Arc::clone(&handler), spool, &clerk, stop);
        Self(Way::Remote(Arc::new(Remote {
            handler,
            clerk,
            outbox,
            mask,
            asked: Mutex::default(),
        })))
    }

    /// Those of this process.
    pub fn metrics(&self) -> &Metrics {
        match &self.0 {
            Way::InProcess(inbox) => &inbox.clerk.metrics,
            Way::Remote(remote) => &remote.clerk.metrics,
            Way::Hook(clerk, _) => &clerk.metrics,
        }
    }

    /// The latest that this process has reported.
    pub fn epoch(&self) -> Epoch {
        match &self.0 {
            Way::InProcess(inbox) => inbox.clerk.epoch(),
            Way::Remote(remote) => remote.clerk.epoch(),
            Way::Hook(clerk, _) => clerk.epoch(),
        }
    }

    /// Whether every part of this process may serve.
    pub(crate) fn has_joined(&self) -> bool {
        match &self.0 {
            Way::InProcess(_) | Way::Hook(..) => true,
            Way::Remote(remote) => lock(&remote.asked)
                .iter()
                .all(CancellationToken::is_cancelled),
        }
    }

    /// Never waits for the network.
    pub fn report(&self, entry: Entry) {
        match &self.0 {
            Way::InProcess(inbox) => inbox.accept(entry),
            Way::Hook(clerk, take) => take(clerk.register(entry)),
            Way::Remote(remote) => {
                let entry = remote.clerk.register(entry);
                remote.clerk.metrics.count(&entry);
                remote.mask.apply(&entry).as_ref().unwrap_or(&entry).trace();
                if let Some(overflow) = remote.outbox.push(Arc::new(entry)) {
                    tracing::error!("{overflow}");
                }
            }
        }
    }

    /// Gives a part that has just started the site's epoch and suspension, asking until `stop`.
    ///
    /// The part must not serve before the token is cancelled, which the first answer or failure
    /// does. It must obey commands meanwhile, or a reset under way would wait for it in turn.
    pub fn join(&self, part: Arc<dyn Part>, stop: &CancellationToken) -> CancellationToken {
        let asked = stop.child_token();
        match &self.0 {
            // The handler has started together with the part.
            Way::InProcess(_) | Way::Hook(..) => asked.cancel(),
            Way::Remote(remote) => {
                let mut joining = lock(&remote.asked);
                joining.retain(|it| !it.is_cancelled());
                joining.push(asked.clone());
                let asking = ask(Arc::clone(&remote.handler), part, asked.clone());
                tokio::spawn(stop.clone().run_until_cancelled_owned(asking));
            }
        }
        asked
    }

    /// Waits until all entries have left this process, and logs what is left after `limit`.
    pub async fn flush(&self, limit: Duration) {
        match &self.0 {
            Way::InProcess(inbox) => inbox.flush(limit).await,
            Way::Remote(remote) => remote.outbox.flush(limit).await,
            Way::Hook(..) => {}
        }
    }
}

async fn ask(handler: Arc<dyn Courier>, part: Arc<dyn Part>, asked: CancellationToken) {
    let mut backoff = Backoff::default();
    loop {
        let answer = handler.phase().await;
        if let Ok(site) = answer {
            // A part in this process cannot fail to obey.
            let _ = part.obey(Command::Join(site)).await;
        }
        asked.cancel();
        if answer.is_ok_and(|site| site.traffic != Traffic::Resetting) {
            return;
        }
        backoff.pause().await;
    }
}
