//! The room's screen: its pages, its accounts, and the API behind it.
//!
//! The handler's own listeners serve [`Console::api`] to operators. [`Console::site`] serves the
//! same routes and the pages to those who log in.

mod accounts;
mod api;
mod guard;
mod layout;
mod pages;

use std::sync::Arc;

use axum::Router;
use futures_util::future::BoxFuture;
use interlock_alerts::Desk;
use interlock_handler_service::Inbox;
use interlock_vitals::Vitals;
use serde::Serialize;

pub use accounts::{AccountError, Accounts, Role, new_password};
pub use layout::{DeviceLayout, Layout, RuleLayout};

pub struct Console {
    pub desk: Arc<Desk>,
    pub inbox: Arc<Inbox>,
    pub layout: Layout,
    /// `None` on a site with no console, whose operators still have the rest of the API.
    pub accounts: Option<Arc<Accounts>>,
    pub simulation: Option<Arc<dyn Simulation>>,
    /// On a cluster, a list with the report of each room.
    pub rooms: Option<tokio::sync::watch::Receiver<serde_json::Value>>,
    pub vitals: Option<Arc<Vitals>>,
    /// Whether a stranger may become a patient.
    pub takes_registrations: bool,
}

/// Simulated devices, whose faults a visitor may switch on.
pub trait Simulation: Send + Sync {
    fn view(&self) -> SimulationView;

    /// Plays one of the view's `faults`, and says what came of it. `None` for any other.
    fn play<'a>(&'a self, fault: &'a str) -> BoxFuture<'a, Option<String>>;
}

#[derive(Serialize)]
pub struct SimulationView {
    /// Each device's name, and what it shows.
    pub displays: Vec<(&'static str, String)>,
    pub faults: &'static [Fault],
}

#[derive(Serialize)]
pub struct Fault {
    pub name: &'static str,
    pub title: &'static str,
    pub description: &'static str,
}

impl Console {
    /// Its server must say who calls.
    pub fn api(self: &Arc<Self>) -> Router {
        api::routes().with_state(Arc::clone(self))
    }

    /// `api` is all the handler's routes. Only those that have a role are reachable.
    pub fn site(accounts: Arc<Accounts>, api: Router, port: u16, is_secure: bool) -> Router {
        let door = Arc::new(guard::Door::new(accounts, port, is_secure));
        let own = api::session::routes().with_state(Arc::clone(&door));
        let all = api.merge(own).merge(pages::routes());
        all.layer(axum::middleware::from_fn_with_state(door, guard::admit))
    }
}
