//! Starts what the handler keeps for the staff: the incidents, their channels and the console.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use interlock_alerts::database::DatabaseError;
use interlock_alerts::{Desk, Settings};
use interlock_console::{Accounts, Console, DeviceLayout, Layout, RuleLayout};
use interlock_handler_service::http::Url;
use interlock_handler_service::{DataDir, Inbox, VITALS_SERVICE};
use interlock_monitor_service::LiveRules;
use interlock_vitals::Vitals;
use jiff::Timestamp;

use super::{StartError, Starter};
use crate::site::access::is_loopback;
use crate::site::{InterceptorPlan, Port, UpstreamPlan};

impl Starter<'_> {
    /// It opens every stored file, so that one of a newer format is refused before traffic flows.
    pub(super) fn office(&self, data_dir: &DataDir) -> Result<Arc<Console>, StartError> {
        let plan = self.site.vitals.as_ref();
        let vitals = plan
            .map(|it| {
                Vitals::open(
                    data_dir.path(),
                    Arc::clone(&it.kit),
                    &it.seeds,
                    Timestamp::now(),
                )
            })
            .transpose()?;
        let desk = self.desk(data_dir, vitals.as_ref().map(Arc::downgrade))?;
        let inbox = self.inbox(data_dir, desk.hook())?;
        if let Some(vitals) = &vitals {
            for name in plan.iter().flat_map(|it| it.patients()) {
                let refuse = |cause| DatabaseError::unusable(data_dir.path(), &cause);
                vitals.add_patient(&name).map_err(refuse)?;
            }
            let inbox = Arc::clone(&inbox);
            vitals.start(
                Box::new(move |entry| inbox.accept_in_any_epoch(entry)),
                Timestamp::now(),
            );
        }
        Ok(Arc::new(Console {
            vitals,
            takes_registrations: plan.is_some_and(|it| it.takes_registrations),
            accounts: self.accounts(data_dir, &inbox)?,
            simulation: self
                .site
                .console
                .as_ref()
                .and_then(|it| it.simulation.clone()),
            rooms: (self
                .wiring
                .cluster
                .as_ref()
                .filter(|_| self.site.console.is_some()))
            .map(|it| self.site.overview(it, &self.stop)),
            layout: self.layout(),
            desk,
            inbox,
        }))
    }

    fn desk(
        &self,
        data_dir: &DataDir,
        vitals: Option<Weak<Vitals>>,
    ) -> Result<Arc<Desk>, StartError> {
        let (site, rules) = (self.site, self.rules.clone());
        let formula_of = move |monitor: &str, id: &str| {
            if monitor == VITALS_SERVICE {
                return vitals.as_ref()?.upgrade()?.english_of(id);
            }
            let rules = rules.get(monitor)?.get();
            let mut all = rules.specs.iter().flat_map(|it| it.rules());
            all.find(|it| it.0.id() == id).map(|it| it.0.formula())
        };
        let settings = Settings {
            sender: site.sender(self.url_of_console()),
            channels: site.channels(data_dir.path())?,
            retention: site.alerts.retention,
            escalate_after: site.alerts.escalate_after,
            formula_of: Arc::new(formula_of),
            capacity: site.limits.queued_entries,
            sync: site.durability.sync,
        };
        Ok(Desk::open(data_dir.path(), settings)?)
    }

    /// An address such as 0.0.0.0 would make no link.
    fn url_of_console(&self) -> Option<String> {
        let plan = self.site.console.as_ref()?;
        let bound = self
            .addresses
            .get(&Port::Console)
            .filter(|it| !it.ip().is_unspecified());
        let own = bound.map(|it| Url::of(*it).secure(plan.tls.is_some()));
        Some(
            plan.url
                .clone()
                .or(own)?
                .to_string()
                .trim_end_matches('/')
                .to_owned(),
        )
    }

    fn accounts(
        &self,
        data_dir: &DataDir,
        inbox: &Arc<Inbox>,
    ) -> Result<Option<Arc<Accounts>>, StartError> {
        let Some(plan) = &self.site.console else {
            return Ok(None);
        };
        let accounts = Accounts::open(data_dir.path(), plan.login_lasts, Arc::clone(inbox))?;
        if accounts.list().is_empty() {
            let folder = data_dir.path().display();
            tracing::warn!(
                "the console has no account yet; run `interlock account add NAME {folder} --role admin`"
            );
        }
        if plan.tls.is_none() && !is_loopback(plan.listen) {
            tracing::warn!("the console has no TLS, so passwords cross the network in clear");
        }
        Ok(Some(accounts))
    }

    fn layout(&self) -> Layout {
        let device = |plan: &InterceptorPlan| DeviceLayout {
            name: plan.name.clone(),
            shadow: plan.shadow,
            monitors: self
                .site
                .monitors_of(plan)
                .map(|it| it.name.clone())
                .collect(),
            next: match &plan.upstream {
                UpstreamPlan::Interceptor { name, .. } => Some(name.clone()),
                UpstreamPlan::Device(_) => None,
            },
        };
        let monitors = Vec::from_iter(self.site.monitors.iter().map(|it| it.name.clone()));
        let (names, rules) = (monitors.clone(), self.rules.clone());
        Layout {
            devices: self.site.interceptors.iter().map(device).collect(),
            monitors,
            rules: Arc::new(move || names.iter().flat_map(|it| rules_of(it, &rules)).collect()),
        }
    }
}

fn rules_of(monitor: &str, all: &HashMap<String, LiveRules>) -> Vec<RuleLayout> {
    let own = all.get(monitor).map(LiveRules::get);
    let rules = own
        .iter()
        .flat_map(|it| &it.specs)
        .flat_map(|it| it.rules());
    let laid_out = rules.map(|(rule, _)| RuleLayout {
        id: rule.id().to_owned(),
        service: monitor.to_owned(),
        formula: rule.formula(),
        action: rule.action(),
        priority: rule.priority(),
        hazard: rule.hazard().map(str::to_owned),
    });
    laid_out.collect()
}
