//! Loads the built-in sites, and finds free ports for them.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use interlock_solver::Solver;
use interlock_spec::{BUILT_IN, Source};
use tokio::net::TcpListener;

use crate::failure::Failure;
use crate::packs::FILES;
use crate::site::{RunningSite, Site, Wiring};

/// The demo may share its machine with a build.
const BUSY_MACHINE: Duration = Duration::from_secs(1);

/// The journals go to `scratch`, since the story begins with rules that know nothing.
pub(super) fn load(name: &str, data_dir: &Path, scratch: &Path) -> Result<Site, Failure> {
    load_edited(name, str::to_owned, data_dir, scratch)
}

/// Writes all the files to `folder`, for another process, and gives the path of the edited one.
pub(super) fn unpack(
    name: &str,
    edit: impl Fn(&str) -> String,
    folder: &Path,
) -> io::Result<PathBuf> {
    for (own, text) in FILES {
        let path = folder.join(own);
        std::fs::create_dir_all(path.with_file_name(""))?;
        std::fs::write(
            path,
            if *own == name {
                edit(text)
            } else {
                (*text).to_owned()
            },
        )?;
    }
    Ok(folder.join(name))
}

pub(super) fn load_edited(
    name: &str,
    edit: impl Fn(&str) -> String,
    data_dir: &Path,
    scratch: &Path,
) -> Result<Site, Failure> {
    let path = Path::new(name);
    let text = edit(&String::from_utf8_lossy(
        &read(path).map_err(Failure::other)?,
    ));
    let source = Source::decode(name, text.as_bytes())?;
    let mut site = Site::load(&source, &path.with_file_name(""), &read, &Solver::load()?)?;
    site.handler.data_dir = data_dir.into();
    site.journals_in = Some(scratch.join(name));
    for interceptor in &mut site.interceptors {
        interceptor.timeouts.monitor = BUSY_MACHINE;
    }
    Ok(site)
}

/// For a site that calls no device.
pub(super) async fn start(
    name: &str,
    data_dir: &Path,
    scratch: &Path,
) -> Result<RunningSite, Failure> {
    let (site, mut wiring) = (load(name, data_dir, scratch)?, Wiring::default());
    for (.., declared) in site.ports() {
        wiring
            .provide(declared, free_port().await?)
            .map_err(Failure::other)?;
    }
    Ok(site.start(None, wiring)?)
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    crate::files::read(&Path::new(BUILT_IN).join(path))
}

pub(super) async fn free_port() -> Result<TcpListener, Failure> {
    let listener = TcpListener::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, 0))).await;
    listener.map_err(|error| Failure::other(format!("cannot listen on loopback: {error}")))
}

pub(super) fn lacks(what: &str) -> Failure {
    Failure::other(format!("the built-in site lacks {what}"))
}
