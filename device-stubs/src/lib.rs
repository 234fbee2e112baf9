//! Simulated devices, with faults that can be switched on.
//!
//! The [`Microscope`] controls the [`Dissector`] over SOAP, and a [`Link`] plays the network.
//! A [`Console`] controls any number of [`SdcDevice`]s.
//! Each starts on a listener that is already bound, must be started inside a tokio runtime, and
//! stops when it is dropped. Every fault strikes once.

mod control;
mod dissector;
mod http;
mod link;
mod log;
mod microscope;
mod pacemaker;
mod parameters;
mod sdc;
mod service;
mod soap;
mod soap_pacemaker;
#[cfg(test)]
mod tests;
mod wait;
mod wsdl;

pub use dissector::{Activity, Dissector, DissectorState, Notifications, Trigger};
pub use interlock_soap::Version;
pub use link::Link;
pub use log::Received;
pub use microscope::{Microscope, MicroscopeState};
pub use pacemaker::Pacemaker;
pub use parameters::Parameters;
pub use sdc::{Console, MeasureError, Model, SdcDevice, SdcState};
pub use soap::CallError;
pub use soap_pacemaker::SoapPacemaker;
pub use wait::TimedOut;

/// The namespace of every operation and field.
pub const NAMESPACE: &str = "urn:example:device";

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("`{0}` is not an http:// URL")]
    BadUrl(String),
    #[error("the listener has no address: {0}")]
    Listener(#[from] std::io::Error),
}
