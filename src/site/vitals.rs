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

impl VitalsPlan {
    /// Those that the site file names. They exist from the start, so that no stranger can register as one.
    pub(super) fn patients(&self) -> impl Iterator<Item = PatientName> {
        let banded = self.kit.signals().all().iter().flat_map(|it| it.patients());
        banded
            .filter_map(|it| it.parse().ok())
            .chain(self.feeds.values().flatten().cloned())
    }
}

#[derive(Clone)]
pub(crate) struct VitalsPlan {
    pub(super) kit: Arc<PolicyKit>,
    pub(super) seeds: Vec<Seed>,
    pub(super) takes_registrations: bool,
    /// By interceptor, the patient of the readings that name none.
    pub(super) feeds: BTreeMap<String, Option<PatientName>>,
}
