//! The `vitals` of a site file.

use std::collections::BTreeMap;
use std::sync::Arc;

use interlock_spec::{PolicyKit, SignalsFile};
use interlock_vitals::{PatientName, Seed};
use serde::Deserialize;

use super::file::Text;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct VitalsFile {
    #[serde(default)]
    pub(super) signals: SignalsFile,
    #[serde(default)]
    pub(super) policies: Vec<Text>,
    pub(super) registration: Option<bool>,
    #[serde(default)]
    pub(super) feeds: Vec<FeedFile>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FeedFile {
    pub(super) interceptor: Text,
    pub(super) patient: Option<Text>,
}

#[derive(Clone)]
pub(crate) struct VitalsPlan {
    pub(super) kit: Arc<PolicyKit>,
    pub(super) seeds: Vec<Seed>,
    pub(super) takes_registrations: bool,
    /// By interceptor, the patient of the readings that name none.
    pub(super) feeds: BTreeMap<String, Option<PatientName>>,
}
