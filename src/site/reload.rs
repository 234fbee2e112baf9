//! Puts changed specs in force while the site runs.
//!
//! Invariant: a process takes all of the new specs or none.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use axum::{Json, Router};
use futures_util::future::join_all;
use interlock_cluster::RuleSet;
use interlock_handler_service::http::{AdminClient, Caller, Endpoint};
use interlock_handler_service::{Cause, Clock, Entry, Inbox, Origin, Reporter};
use interlock_monitor_service::{LiveRules, MonitorService, Rules};
use interlock_proxy::Interceptor;
use serde::{Deserialize, Serialize};

use super::Site;
use crate::failure::Failure;

pub(crate) const RELOAD_PATH: &str = "/v1/reload";
const OWN_RELOAD_PATH: &str = "/v1/internal/reload";

/// Loads the site from its files as they are now. It may take long.
pub(crate) type Reread = Arc<dyn Fn() -> Result<Site, Failure> + Send + Sync>;

#[derive(Default, Deserialize, Serialize)]
pub(crate) struct Reloaded {
    /// The hash of the specs that are now in force.
    pub(crate) spec: String,
    pub(crate) afresh: Vec<NamedRule>,
    /// The processes that have kept their old specs, and why.
    pub(crate) failures: Vec<String>,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct NamedRule {
    pub(crate) service: String,
    pub(crate) rule: String,
}

#[derive(Debug, thiserror::Error)]
#[error("the old specs stay in force: {0}")]
pub(crate) struct Rejected(String);

pub(crate) struct Reloader {
    pub(super) process: String,
    pub(super) reread: Option<Reread>,
    pub(super) rules: HashMap<String, LiveRules>,
    /// The monitors whose specs come from the cluster's store, and not from the files.
    pub(super) published: Vec<String>,
    pub(super) monitors: HashMap<String, Arc<MonitorService>>,
    pub(super) interceptors: Vec<Arc<Interceptor>>,
    pub(super) reporter: Reporter,
    /// Only in the handler's process.
    pub(super) lead: Option<Lead>,
    pub(super) one_at_a_time: tokio::sync::Mutex<()>,
}

pub(super) struct Lead {
    pub(super) inbox: Arc<Inbox>,
    /// For corrective commands.
    pub(super) interceptors: HashMap<String, Endpoint>,
    /// Monitors first.
    pub(super) other_processes: Vec<(String, Endpoint)>,
    /// The processes that cannot be told to reload.
    pub(super) unaddressed: Vec<String>,
}

impl Reloader {
    /// The handler reloads the whole site, and any other process itself. It is finished even if
    /// the caller stops waiting.
    pub(crate) async fn reload(self: Arc<Self>, by: String) -> Result<Reloaded, Rejected> {
        let task = tokio::spawn(async move {
            let _turn = self.one_at_a_time.lock().await;
            let outcome = self.put_in_force(&by).await;
            match &outcome {
                Ok(done) if done.failures.is_empty() => tracing::info!("the specs are reloaded"),
                Ok(done) => self.report(done.failures.join("; "), by),
                Err(rejected) => self.report(rejected.to_string(), by),
            }
            outcome
        });
        task.await
            .unwrap_or_else(|error| Err(Rejected(error.to_string())))
    }

    /// Takes the specs that the room's leader now runs.
    pub(super) async fn adopt(self: Arc<Self>, site: Arc<Site>, published: RuleSet) {
        let _turn = self.one_at_a_time.lock().await;
        let mut site = Site::clone(&site);
        for (plan, live) in site
            .monitors
            .iter_mut()
            .filter_map(|it| self.rules.get(&it.name).map(|live| (it, live)))
        {
            published
                .0
                .get(&plan.name)
                .into_iter()
                .for_each(|it| live.set(Arc::clone(it)));
            plan.rules = Rules::clone(&live.get());
        }
        if let Some(lead) = &self.lead {
            match site.corrections(&lead.interceptors) {
                Ok(corrections) => lead
                    .inbox
                    .follow_specs(&site.hash().to_string(), corrections),
                Err(error) => self.report(
                    format!("the old corrective commands stay in force: {error}"),
                    "cluster".into(),
                ),
            }
        }
        join_all(self.interceptors.iter().map(|it| it.show_mdib())).await;
    }

    pub(super) fn routes(self: &Arc<Self>) -> Router {
        let routes = match self.lead {
            Some(_) => Router::new().route(RELOAD_PATH, post(for_operator)),
            None => Router::new().route(OWN_RELOAD_PATH, post(for_handler)),
        };
        routes.with_state(Arc::clone(self))
    }

    async fn put_in_force(&self, by: &str) -> Result<Reloaded, Rejected> {
        let reread = self
            .reread
            .clone()
            .ok_or(Rejected("they are built in".to_owned()))?;
        let site = tokio::task::spawn_blocking(move || reread()).await;
        let site = site.map_err(|error| Rejected(error.to_string()))?;
        let mut site = site.map_err(|failure| {
            Rejected(failure.to_string().trim_start_matches("error: ").to_owned())
        })?;
        let mut done = Reloaded {
            spec: site.hash().to_string(),
            ..Reloaded::default()
        };
        for plan in site
            .monitors
            .iter_mut()
            .filter(|it| self.published.contains(&it.name))
        {
            let in_force = self.rules.get(&plan.name).map(LiveRules::get);
            if let Some(in_force) = in_force.filter(|it| it.hash() != plan.rules.hash()) {
                plan.rules = Rules::clone(&in_force);
                done.failures.push(format!(
                    "`{}` is on the cluster, and takes new specs from `interlock cluster publish`",
                    plan.name
                ));
            }
        }
        if let Some(lead) = &self.lead {
            let untold = lead
                .unaddressed
                .iter()
                .map(|it| format!("`{it}` has no address to be told at; send it SIGHUP"));
            done.failures.extend(untold);
            let corrections = site.corrections(&lead.interceptors);
            lead.inbox.follow_specs(
                &done.spec,
                corrections.map_err(|it| Rejected(it.to_string()))?,
            );
        }
        for plan in site.monitors {
            let (service, rules) = (plan.name, Arc::new(plan.rules));
            if let Some(monitor) = self.monitors.get(&service) {
                let afresh = monitor.reload(rules, by).await.into_iter();
                done.afresh.extend(afresh.map(|rule| NamedRule {
                    service: service.clone(),
                    rule,
                }));
            } else if let Some(live) = self.rules.get(&service) {
                live.set(rules);
            }
        }
        // One by one, so that an interceptor shows the MDIB to the new rules.
        for (name, way) in self.lead.iter().flat_map(|it| &it.other_processes) {
            match AdminClient::Network(way.clone())
                .post::<Reloaded>(OWN_RELOAD_PATH, &by)
                .await
            {
                Ok(theirs) if theirs.spec == done.spec => done.afresh.extend(theirs.afresh),
                Ok(_) => done
                    .failures
                    .push(format!("`{name}` has read other specs than the handler")),
                Err(error) => done
                    .failures
                    .push(format!("`{name}` has not reloaded: {error}")),
            }
        }
        join_all(self.interceptors.iter().map(|it| it.show_mdib())).await;
        Ok(done)
    }

    fn report(&self, message: String, by: String) {
        let origin = Origin {
            service: self.process.as_str().into(),
            shadow: false,
        };
        let entry = origin.entry(
            Cause::SpecRejected,
            message,
            Clock::start().now(),
            self.reporter.epoch(),
        );
        self.reporter.report(Entry {
            by: Some(by),
            ..entry
        });
    }
}

async fn for_operator(State(reloader): State<Arc<Reloader>>, caller: Caller) -> Response {
    respond(reloader.reload(caller.to_string()).await)
}

async fn for_handler(State(reloader): State<Arc<Reloader>>, Json(by): Json<String>) -> Response {
    respond(reloader.reload(by).await)
}

fn respond(outcome: Result<Reloaded, Rejected>) -> Response {
    match outcome {
        Ok(done) if done.failures.is_empty() => Json(done).into_response(),
        Ok(done) => (StatusCode::BAD_GATEWAY, Json(done)).into_response(),
        Err(rejected) => {
            (StatusCode::UNPROCESSABLE_ENTITY, format!("{rejected}\n")).into_response()
        }
    }
}
