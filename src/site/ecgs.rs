//! The `ecgs` of a site file.

use std::net::SocketAddr;

use interlock_spec::yaml::Spanned;
use serde::Deserialize;

use super::file::Text;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EcgFile {
    pub(super) name: Text,
    pub(super) monitor: Text,
    pub(super) rate: Spanned<f64>,
    #[serde(default)]
    pub(super) unit: Unit,
    pub(super) listen: Option<Text>,
    pub(super) waveform: Option<Text>,
}

#[derive(Clone, Copy, Default, Deserialize)]
pub(super) enum Unit {
    #[serde(rename = "V")]
    Volts,
    #[default]
    #[serde(rename = "mV")]
    Millivolts,
    #[serde(rename = "uV", alias = "µV", alias = "μV")]
    Microvolts,
}

/// It runs in its monitor's process.
#[derive(Clone)]
pub(crate) struct EcgPlan {
    pub(super) name: String,
    pub(super) monitor: String,
    pub(super) rate_hz: f64,
    pub(super) unit: Unit,
    pub(super) source: EcgSource,
}

#[derive(Clone)]
pub(super) enum EcgSource {
    Stream(SocketAddr),
    Waveform { interceptor: String, handle: String },
}

impl Unit {
    pub(super) fn millivolts(self) -> f32 {
        match self {
            Self::Volts => 1000.0,
            Self::Millivolts => 1.0,
            Self::Microvolts => 0.001,
        }
    }
}
