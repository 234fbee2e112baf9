//! The interceptor: an HTTP proxy that shows SOAP messages to monitor services, and forwards
//! what they allow byte for byte, but for the addresses that would lead around it.
//!
//! `gate` decides the fate of messages and knows no HTTP; `http` carries them.

mod callbacks;
mod descriptors;
mod discovery;
mod gate;
mod http;
mod interceptor;
mod lore;
mod settings;
#[cfg(test)]
mod tests;
mod trace_file;

pub use callbacks::{BadHosts, Callbacks, Hosts};
pub use descriptors::share_descriptors;
pub use discovery::{BadScopes, Discovery, DiscoverySettings, Scopes};
pub use interceptor::Interceptor;
pub use settings::{
    Journals, Mode, NextInterceptor, OnFailure, Route, Settings, Side, Tap, Timeouts, TlsSides,
    Watcher,
};
pub use trace_file::{NotATrace, check_record};
