//! Carries messages between clients and the upstream.

mod addresses;
mod aliases;
mod body;
mod clients;
mod exchange;
mod headers;
mod message;
mod pool;
mod postmark;
mod relay;
mod seated;
mod server;
mod upstream;

pub(crate) use relay::Relay;
pub(crate) use server::serve;
