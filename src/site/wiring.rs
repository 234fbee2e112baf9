//! From the addresses that a site declares to the sockets that it really uses.

use std::collections::HashMap;
use std::fmt;
use std::io;
use std::net::SocketAddr;

use interlock_handler_service::http::Url;
use tokio::net::{TcpListener, TcpSocket};

use super::{HANDLER, StartError};

/// A burst of clients beyond the backlog would wait a second for their next attempt.
const BACKLOG: u32 = 1024;

/// Stand-ins for declared addresses, so that a site can run on free ports. The default has none.
#[derive(Default)]
pub(crate) struct Wiring {
    /// For a site that is on one.
    pub(super) cluster: Option<interlock_cluster::Cluster>,
    provided: HashMap<SocketAddr, TcpListener>,
    moved: HashMap<SocketAddr, SocketAddr>,
}

impl Wiring {
    /// The site serves on `listener` in place of `declared`, and calls it there.
    pub(crate) fn provide(
        &mut self,
        declared: SocketAddr,
        listener: TcpListener,
    ) -> io::Result<()> {
        self.redirect(declared, listener.local_addr()?);
        self.provided.insert(declared, listener);
        Ok(())
    }

    /// The site calls `actual` wherever it has `declared`, as for a device.
    pub(crate) fn redirect(&mut self, declared: SocketAddr, actual: SocketAddr) {
        self.moved.insert(declared, actual);
    }

    pub(super) fn resolve(&self, url: &Url) -> Url {
        match url.socket_address().and_then(|at| self.moved.get(&at)) {
            Some(&actual) => Url::of(actual)
                .secure(url.is_secure())
                .with_target(url.target()),
            None => url.clone(),
        }
    }

    pub(super) fn bind(&mut self, port: &Port, address: SocketAddr) -> Result<Bound, StartError> {
        let provided = self.provided.remove(&address);
        let bound = provided
            .map_or_else(|| listen(address), Ok)
            .and_then(|listener| {
                let address = listener.local_addr()?;
                Ok(Bound { listener, address })
            });
        bound.map_err(|cause| StartError::Bind {
            port: port.clone(),
            address,
            cause,
        })
    }
}

pub(super) struct Bound {
    pub(super) listener: TcpListener,
    pub(super) address: SocketAddr,
}

/// One of a site's listeners.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Port {
    /// Where an interceptor takes SOAP.
    Traffic(String),
    /// Where an interceptor, and the monitors inside it, take calls from other parts.
    Control(String),
    Monitor(String),
    /// Where an ECG takes samples.
    Samples(String),
    Handler,
    Console,
}

impl Port {
    /// The part whose process listens on it.
    pub(super) fn owner(&self) -> &str {
        match self {
            Self::Traffic(name)
            | Self::Control(name)
            | Self::Monitor(name)
            | Self::Samples(name) => name,
            Self::Handler | Self::Console => HANDLER,
        }
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Traffic(name) => write!(f, "interceptor `{name}`"),
            Self::Control(name) => write!(f, "the control port of `{name}`"),
            Self::Monitor(name) => write!(f, "monitor `{name}`"),
            Self::Samples(name) => write!(f, "ECG `{name}`"),
            Self::Handler => f.write_str("the handler"),
            Self::Console => f.write_str("the console"),
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    // A restart must not wait for the old connections to time out.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}
