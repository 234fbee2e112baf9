//! The way from an interceptor or a monitor service to the handler.

use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::http::{Backoff, Client, Url};
use crate::inbox::Clerk;
use crate::outbox::Outbox;
use crate::routes::{ENTRIES_PATH, EPOCH_PATH};
use crate::{Entry, Epoch, Inbox};

const CALL_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Reporter(Way);

#[derive(Clone)]
enum Way {
    InProcess(Arc<Inbox>),
    Http(Arc<Remote>),
}

struct Remote {
    handler: Url,
    clerk: Arc<Clerk>,
    outbox: Outbox,
}

impl Reporter {
    pub fn in_process(inbox: Arc<Inbox>) -> Self {
        Self(Way::InProcess(inbox))
    }

    /// Queues entries for a handler in another process, which need not be running yet.
    pub fn over_http(service: &str, handler: Url, stop: &CancellationToken) -> Self {
        let clerk = Clerk::new(service);
        let outbox = Outbox::start(handler.with_target(ENTRIES_PATH), clerk.loss_notice(), stop);
        Self(Way::Http(Arc::new(Remote {
            handler,
            clerk,
            outbox,
        })))
    }

    /// Never waits for the network.
    pub fn report(&self, entry: Entry) {
        match &self.0 {
            Way::InProcess(inbox) => inbox.accept(entry),
            Way::Http(remote) => {
                let entry = remote.clerk.register(entry);
                entry.trace();
                if let Some(overflow) = remote.outbox.push(Arc::new(entry)) {
                    tracing::error!("{overflow}");
                }
            }
        }
    }

    /// The site's epoch, for a part that starts late. Waits until the handler answers.
    pub async fn site_epoch(&self) -> Epoch {
        let url = match &self.0 {
            Way::InProcess(inbox) => return inbox.clerk.epoch(),
            Way::Http(remote) => remote.handler.with_target(EPOCH_PATH),
        };
        let (client, mut backoff) = (Client::unpooled(), Backoff::default());
        loop {
            match client.call(&url, &(), CALL_LIMIT).await {
                Ok(epoch) => return epoch,
                Err(_) => backoff.pause().await,
            }
        }
    }

    /// Waits until all entries have left this process, and logs what is left after `limit`.
    pub async fn flush(&self, limit: Duration) {
        match &self.0 {
            Way::InProcess(inbox) => inbox.flush(limit).await,
            Way::Http(remote) => remote.outbox.flush(limit).await,
        }
    }
}
