//! Carries messages between clients and the upstream.

mod addresses;
mod body;
mod exchange;
mod headers;
mod message;
mod pool;
mod postmark;
mod relay;
mod server;
mod upstream;

pub(crate) use relay::Relay;
pub(crate) use server::serve;
