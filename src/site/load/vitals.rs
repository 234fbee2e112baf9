//! Checks the `vitals` of a site file.

use std::collections::BTreeMap;
use std::sync::Arc;

use interlock_logic::Priority;
use interlock_spec::{PolicyKit, Source};
use interlock_vitals::Seed;

use super::Loader;
use crate::site::file::Text;
use crate::site::vitals::VitalsPlan;

impl Loader<'_> {
    pub(super) fn vitals(&mut self, source: &Source) -> Option<VitalsPlan> {
        let (file, written) = (self.file, self.file.vitals.as_ref()?);
        let kit = PolicyKit::new(source, &written.signals, &file.namespaces, self.solver);
        let kit = kit.map_err(|it| self.in_specs.push(it)).ok()?;
        let (mut seeds, mut feeds) = (Vec::<Seed>::new(), BTreeMap::new());
        for path in &written.policies {
            match self.seed(path, &kit) {
                Some(seed) if seeds.iter().any(|it| it.name == seed.name) => {
                    self.mistake(
                        path,
                        format!("there is already a policy `{}`", seed.name),
                        "a policy is named after its file",
                    );
                }
                seed => seeds.extend(seed),
            }
        }
        for feed in &written.feeds {
            self.find("interceptor", &feed.interceptor, &file.interceptors, |it| {
                &it.name
            });
            let patient = feed
                .patient
                .as_ref()
                .and_then(|it| self.parse(it, str::parse, "write it like `bed-3`"));
            if !kit.reads_envelopes() {
                self.mistake(
                    &feed.interceptor,
                    "no signal says where messages have it",
                    "give one a `from`, with `match` and `value`",
                );
            } else if feed.patient.is_none() && !kit.reads_patients() {
                self.mistake(
                    &feed.interceptor,
                    "these readings belong to nobody",
                    "add `patient: NAME` here, or `patient` to each signal's `from`",
                );
            } else if feeds
                .insert(feed.interceptor.value.clone(), patient)
                .is_some()
            {
                self.mistake(
                    &feed.interceptor,
                    "this interceptor has a feed already",
                    "keep one of them",
                );
            }
        }
        // A stranger could take a name that a device has yet to send.
        let takes_registrations =
            written.registration.unwrap_or(feeds.is_empty()) && file.console.is_some();
        Some(VitalsPlan {
            kit: Arc::new(kit),
            seeds,
            takes_registrations,
            feeds,
        })
    }

    fn seed(&mut self, path: &Text, kit: &PolicyKit) -> Option<Seed> {
        let bytes = self.read_file(path)?;
        let source = Source::decode(&self.folder.join(&path.value).to_string_lossy(), &bytes);
        let checked = source.and_then(|it| {
            kit.compile(&it.stem(), &it, Priority::default())
                .map(|_| it)
        });
        let source = checked.map_err(|it| self.in_specs.push(it)).ok()?;
        Seed::check_name(&source.stem())
            .map_err(|why| self.mistake(path, why, "rename the file"))
            .ok()?;
        Some(Seed {
            name: source.stem(),
            text: source.text().replace("\r\n", "\n"),
        })
    }
}
