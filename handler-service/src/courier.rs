//! The way from a part to a handler in another process, or from the handler to one of a user's.

use std::time::Duration;

use futures_util::future::BoxFuture;

use crate::http::{CallError, Client, Endpoint, Url};
use crate::routes::PHASE_PATH;
use crate::{Entry, SitePhase};

const DELIVERY_LIMIT: Duration = Duration::from_secs(5);
const PHASE_LIMIT: Duration = Duration::from_secs(2);

pub trait Courier: Send + Sync {
    /// For the log and the metrics.
    fn receiver(&self) -> &str;

    fn deliver<'a>(&'a self, entry: &'a Entry) -> BoxFuture<'a, Result<(), CallError>>;

    fn phase(&self) -> BoxFuture<'_, Result<SitePhase, CallError>>;
}

pub(crate) struct HttpCourier {
    client: Client,
    /// Where entries go.
    url: Url,
}

impl From<Endpoint> for HttpCourier {
    fn from(Endpoint { url, tls }: Endpoint) -> Self {
        Self {
            client: Client::unpooled(&tls),
            url,
        }
    }
}

impl Courier for HttpCourier {
    /// The path of a webhook is often its secret.
    fn receiver(&self) -> &str {
        self.url.authority()
    }

    fn deliver<'a>(&'a self, entry: &'a Entry) -> BoxFuture<'a, Result<(), CallError>> {
        Box::pin(async move {
            self.client
                .post_json(&self.url, entry, DELIVERY_LIMIT)
                .await
                .map(drop)
        })
    }

    fn phase(&self) -> BoxFuture<'_, Result<SitePhase, CallError>> {
        Box::pin(async move {
            self.client
                .call(&self.url.with_target(PHASE_PATH), &(), PHASE_LIMIT)
                .await
        })
    }
}
