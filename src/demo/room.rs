//! Starts the devices and the site of `specs/operating-room`.

use std::error::Error;
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use interlock_console::{AccountError, Role, new_password};
use interlock_device_stubs::{Dissector, Link, Microscope};
use interlock_handler_service::Handler;

use super::playground::Playground;
use super::replicas::Replicas;
use super::setup::{self, free_port, lacks};
use crate::failure::Failure;
use crate::site::{ConsolePlan, Port, RunningSite, Wiring};

const SITE: &str = "operating-room/site.yaml";

pub(crate) struct Room {
    pub microscope: Arc<Microscope>,
    pub dissector: Arc<Dissector>,
    /// The network between the microscope's interceptor and the dissector's.
    pub link: Arc<Link>,
    pub handler: Arc<Handler>,
    pub site: RunningSite,
    pub replicas: Option<Replicas>,
}

impl Room {
    pub(crate) async fn start(
        data_dir: &Path,
        scratch: &Path,
        has_console: bool,
        on_cluster: bool,
    ) -> Result<Self, Failure> {
        let (replicas, mut site) = match on_cluster {
            true => Replicas::start(SITE, data_dir, scratch)
                .await
                .map(|it| (Some(it.0), it.1))?,
            false => (None, setup::load(SITE, data_dir, scratch)?),
        };
        let mut wiring = Wiring::default();
        let (mut to_dissector, mut for_commands) = (None, None);
        for (_, port, declared) in site.ports() {
            let listener = free_port().await?;
            let actual = listener.local_addr().map_err(Failure::other)?;
            wiring.provide(declared, listener).map_err(Failure::other)?;
            if port == Port::Traffic("dissector".into()) {
                let link = Link::start(free_port().await?, actual).map_err(Failure::other)?;
                wiring.redirect(actual, link.address());
                to_dissector = Some(link);
            } else if port == Port::Traffic("microscope-commands".into()) {
                for_commands = Some(format!("http://{actual}/"));
            }
        }
        let (link, commands_url) = to_dissector
            .zip(for_commands)
            .ok_or_else(|| lacks("an interceptor"))?;
        let dissector = Dissector::start(free_port().await?).map_err(Failure::other)?;
        let microscope =
            Microscope::start(free_port().await?, &commands_url).map_err(Failure::other)?;
        for (name, actual) in [
            ("dissector", dissector.address()),
            ("microscope", microscope.address()),
        ] {
            let device = site
                .handler
                .devices
                .iter()
                .find(|device| device.name == name);
            wiring.redirect(
                device
                    .and_then(|device| device.url.socket_address())
                    .ok_or_else(|| lacks(name))?,
                actual,
            );
        }

        let (microscope, dissector, link) =
            (Arc::new(microscope), Arc::new(dissector), Arc::new(link));
        let mut console = ConsolePlan::at((Ipv4Addr::LOCALHOST, 0).into());
        console.simulation = Some(Arc::new(Playground {
            microscope: Arc::clone(&microscope),
            dissector: Arc::clone(&dissector),
            link: Arc::clone(&link),
            one_at_a_time: tokio::sync::Mutex::default(),
        }));
        site.console = has_console.then_some(console);
        let site = match &replicas {
            Some(it) => site.start_on(&it.cluster, None, wiring)?,
            None => site.start(None, wiring)?,
        };
        let handler = site.handler().cloned().ok_or_else(|| lacks("a handler"))?;
        Ok(Self {
            microscope,
            dissector,
            link,
            handler,
            site,
            replicas,
        })
    }

    /// Resolves the story's incidents, and gives the visitor's password, which is new each time.
    pub(crate) async fn open_to_visitor(&self, name: &str) -> Result<String, Box<dyn Error>> {
        self.handler.reset_by("demo").await?;
        let accounts = self
            .site
            .office
            .as_ref()
            .and_then(|it| it.accounts.as_ref());
        let (accounts, password) = (accounts.ok_or("the site has no console")?, new_password()?);
        match accounts
            .add(name, Role::Admin, password.clone(), "demo")
            .await
        {
            Err(AccountError::Taken(_)) => {
                accounts
                    .change(name, None, Some(password.clone()), "demo")
                    .await?
            }
            other => other?,
        }
        Ok(password)
    }

    pub(crate) fn url_of(&self, port: &Port) -> String {
        let address = self.site.bound.iter().find(|(bound, _)| bound == port);
        address
            .map(|(_, address)| format!("http://{address}/"))
            .unwrap_or_default()
    }
}
