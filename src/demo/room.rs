//! Starts the devices and the site of `specs/operating-room`, which is built into the binary.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use interlock_device_stubs::{Dissector, Link, Microscope};
use interlock_handler_service::Handler;
use interlock_solver::Solver;
use interlock_spec::Source;
use tokio::net::TcpListener;

use crate::failure::Failure;
use crate::site::{Port, RunningSite, Site, Wiring};

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../specs/operating-room/", $name)))),*]
    };
}
const FILES: [(&str, &str); 5] = built_in!(
    "site.yaml",
    "dissector.yaml",
    "displays.yaml",
    "trigger-off.xml",
    "standby.xml"
);

pub(crate) struct Room {
    pub microscope: Microscope,
    pub dissector: Dissector,
    /// The network between the microscope's interceptor and the dissector's.
    pub link: Link,
    pub handler: Arc<Handler>,
    pub site: RunningSite,
}

impl Room {
    pub(crate) async fn start(data_dir: &Path) -> Result<Self, Failure> {
        let source = Source::decode(
            "site.yaml",
            &read(Path::new("site.yaml")).map_err(Failure::other)?,
        )?;
        let mut site = Site::load(&source, Path::new(""), &read, &Solver::load()?)?;
        site.handler.data_dir = data_dir.into();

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

        interlock_proxy::share_descriptors(site.interceptors.len());
        let site = site.start(None, wiring)?;
        let handler = site.handler().cloned().ok_or_else(|| lacks("a handler"))?;
        Ok(Self {
            microscope,
            dissector,
            link,
            handler,
            site,
        })
    }

    pub(crate) fn url_of(&self, port: &Port) -> String {
        let address = self.site.bound.iter().find(|(bound, _)| bound == port);
        address
            .map(|(_, address)| format!("http://{address}/"))
            .unwrap_or_default()
    }
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let file = FILES.iter().find(|(name, _)| path == Path::new(name));
    file.map(|(_, text)| text.as_bytes().to_vec())
        .ok_or(io::ErrorKind::NotFound.into())
}

async fn free_port() -> Result<TcpListener, Failure> {
    let listener = TcpListener::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0))).await;
    listener.map_err(|error| Failure::other(format!("cannot listen on loopback: {error}")))
}

fn lacks(what: &str) -> Failure {
    Failure::other(format!("the built-in site lacks {what}"))
}
