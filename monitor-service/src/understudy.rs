//! Tries other rules in shadow, on the messages that a monitor service learns were delivered.

use std::collections::HashMap;
use std::sync::Arc;

use interlock_handler_service::{Command, Incarnation, Part};
use tokio::sync::mpsc;

use crate::protocol::{Answer, Call, Reply};
use crate::{MonitorService, Request, Terms, Unparsed, Vote};

/// Rules that cannot keep up miss messages, and delay none.
const MOST_WAITING: usize = 256;
const MOST_CALLERS: usize = 1024;

enum News {
    /// In JSON: a call, and its answer.
    Exchange(Vec<u8>, Vec<u8>),
    Command(Command),
}

/// It ends when it is dropped.
pub struct Understudy(mpsc::Sender<News>);

impl Understudy {
    pub fn start(service: Arc<MonitorService>) -> Self {
        let (sender, mut all) = mpsc::channel(MOST_WAITING);
        tokio::spawn(async move {
            let mut open = HashMap::new();
            while let Some(news) = all.recv().await {
                match news {
                    News::Command(command) => drop(service.obey(command).await),
                    News::Exchange(call, answer) => {
                        let call = delivery(&call, &answer, &mut open);
                        if let Some(call) = call.and_then(|it| it.parse(&service.limits.soap).ok())
                        {
                            let _ = service.call(&call).await;
                        }
                    }
                }
            }
        });
        Self(sender)
    }

    pub fn overhear(&self, call: &[u8], answer: &[u8]) {
        self.tell(News::Exchange(call.into(), answer.into()));
    }

    pub fn obey(&self, command: Command) {
        self.tell(News::Command(command));
    }

    fn tell(&self, news: News) {
        if self.0.try_send(news).is_err() {
            tracing::warn!("the specs in shadow are too slow, and have missed a message");
        }
    }
}

/// The call that has a delivered message judged and settled at once, if this exchange tells of one.
fn delivery(
    call: &[u8],
    answer: &[u8],
    open: &mut HashMap<Incarnation, Call<Unparsed>>,
) -> Option<Call<Unparsed>> {
    let call: Call<Unparsed> = serde_json::from_slice(call).ok()?;
    let mut call = match (
        &call.request,
        serde_json::from_slice::<Answer>(answer).ok()?.reply,
    ) {
        // Nothing more is said of a message that the rules in force do not see.
        (Request::Propose { .. }, Reply::Vote(Vote::Unseen))
        | (Request::Copy(_) | Request::Missed(_), Reply::Done) => call,
        (Request::Propose { .. }, Reply::Vote(Vote::Allow | Vote::Block(_))) => {
            if open.len() >= MOST_CALLERS {
                open.clear();
            }
            open.insert(call.caller, call);
            return None;
        }
        (Request::Commit { seq }, Reply::Done) if open.get(&call.caller)?.request.seq() == *seq => {
            open.remove(&call.caller)?
        }
        _ => return None,
    };
    call.history = None;
    if let Request::Propose { terms, .. } = &mut call.request {
        *terms = Terms {
            is_final: true,
            ..*terms
        };
    }
    Some(call)
}
