//! Why a site does not start.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use interlock_alerts::DeskError;
use interlock_alerts::database::DatabaseError;
use interlock_handler_service::http::tls::BadFile;
use interlock_handler_service::store::StoreError;
use interlock_handler_service::{DataDirError, FileError, LogsError};

use crate::failure::Failure;
use crate::site::Port;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StartError {
    #[error("`{name}` is not a part that runs by itself; choose from: {choices}")]
    NoSuchPart { name: String, choices: String },
    #[error("{0} needs a fixed address in the site file, to be reached from another process")]
    NoAddress(Port),
    #[error("interceptor `{0}` would call itself: its upstream is its own address")]
    Loop(String),
    #[error(transparent)]
    Cluster(#[from] interlock_cluster::ClusterError),
    #[error("no interceptor takes command `{0}`")]
    NoTarget(String),
    #[error("{port} cannot listen on {address}: {cause}")]
    Bind {
        port: Port,
        address: SocketAddr,
        cause: io::Error,
    },
    #[error("interceptor `{name}` cannot take part in discovery on {address}: {cause}")]
    Discovery {
        name: String,
        address: Ipv4Addr,
        cause: io::Error,
    },
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    DataDir(#[from] DataDirError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot use {} as the key for stamps: {cause}", path.display())]
    StampKey { path: PathBuf, cause: io::Error },
    #[error("cannot use {}: {cause}", path.display())]
    WebhookSecret { path: PathBuf, cause: io::Error },
    #[error(transparent)]
    Desk(#[from] DeskError),
    #[error(transparent)]
    Accounts(#[from] DatabaseError),
    #[error(transparent)]
    Logs(#[from] LogsError),
    #[error(transparent)]
    Tls(#[from] BadFile),
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Bind { .. } | StartError::Discovery { .. } | StartError::File(_) => {
                Self::other(error)
            }
            StartError::DataDir(_)
            | StartError::Desk(_)
            | StartError::Accounts(_)
            | StartError::Logs(_)
            | StartError::Store(_)
            | StartError::StampKey { .. } => Self::other(error),
            _ => Self::input(error),
        }
    }
}
