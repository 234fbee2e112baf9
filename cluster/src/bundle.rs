//! The specs of a room's replicated monitors, with every file that they read.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use interlock_monitor_service::{Filter, Rules};
use interlock_soap::{Namespaces, XPath};
use interlock_solver::Solver;
use interlock_spec::{Fingerprint, Source, Spec};
use serde::{Deserialize, Serialize};

use crate::ClusterError;

/// Users store it in the key-value store.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Bundle {
    pub monitors: BTreeMap<String, MonitorSpecs>,
    /// For the filters.
    pub namespaces: Namespaces,
    /// In Base64, by the paths at which they were read.
    files: BTreeMap<PathBuf, String>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct MonitorSpecs {
    pub specs: Vec<PathBuf>,
    pub filter: Option<String>,
}

/// By monitor.
#[derive(Clone, Default)]
pub struct RuleSet(pub BTreeMap<String, Arc<Rules>>);

impl RuleSet {
    /// For one monitor it is the hash that its entries name.
    pub fn version(&self) -> String {
        match Vec::from_iter(self.0.values().map(|it| it.hash()))[..] {
            [only] => only.to_string(),
            ref all => Fingerprint::of(all).to_string(),
        }
    }
}

impl Bundle {
    pub fn add_file(&mut self, path: &Path, bytes: &[u8]) {
        self.files
            .insert(path.into(), BASE64_STANDARD.encode(bytes));
    }

    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        BASE64_STANDARD
            .decode(self.files.get(path).ok_or(io::ErrorKind::NotFound)?)
            .map_err(io::Error::other)
    }

    /// With a solver of its own, so that no room waits for another's question. It may take long.
    pub(crate) fn compile(&self) -> Result<RuleSet, ClusterError> {
        let unusable = |cause: &dyn std::fmt::Display| ClusterError::Specs(cause.to_string());
        let solver = Solver::load().map_err(|it| unusable(&it))?;
        let spec = |path: &PathBuf| {
            let bytes = self.read(path).map_err(|it| unusable(&it))?;
            let source = Source::decode(&path.to_string_lossy(), &bytes);
            let spec = source.and_then(|it| Spec::load(&it, path, &|it| self.read(it), &solver));
            spec.map(Arc::new).map_err(|it| unusable(&it))
        };
        let rules = |(name, it): (&String, &MonitorSpecs)| {
            let filter = it
                .filter
                .as_ref()
                .map(|it| XPath::compile(it, &self.namespaces))
                .transpose();
            let filter = Filter(filter.map_err(|it| unusable(&it.message))?);
            let specs = it.specs.iter().map(spec).collect::<Result<_, _>>()?;
            Ok((name.clone(), Arc::new(Rules { specs, filter })))
        };
        let all = self
            .monitors
            .iter()
            .map(rules)
            .collect::<Result<_, _>>()
            .map(RuleSet);
        solver.rest();
        all
    }

    pub(crate) async fn compile_aside(&self) -> Result<RuleSet, ClusterError> {
        let own = self.clone();
        tokio::task::spawn_blocking(move || own.compile())
            .await
            .map_err(ClusterError::other)?
    }
}
