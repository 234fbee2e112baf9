//! Checks the `ecgs` of a site file.

use interlock_ecg::Detector;

use super::Loader;
use crate::site::ecgs::{EcgFile, EcgPlan, EcgSource};
use crate::site::file::Monitor;

impl Loader<'_> {
    pub(super) fn ecg(&mut self, ecg: &EcgFile) -> Option<EcgPlan> {
        if let Err(error) = Detector::new(ecg.rate.value) {
            self.mistake(
                &ecg.rate,
                error,
                "give the samples in a second, such as 500",
            );
        }
        let (file, name) = (self.file, &ecg.monitor.value);
        let monitor = self.find("monitor", &ecg.monitor, &file.monitors, |it| &it.name)?;
        let routes = file.interceptors.iter().flat_map(|it| &it.routes);
        let callers = (routes.map(|to| &to.monitor)).chain(file.ecgs.iter().map(|it| &it.monitor));
        if callers.filter(|it| it.value == *name).count() > 1 {
            let hint = "an ECG's events come seconds late, so give it a monitor of its own";
            self.mistake(&ecg.monitor, format!("`{name}` has other work too"), hint);
        }
        Some(EcgPlan {
            name: ecg.name.value.clone(),
            monitor: name.clone(),
            rate_hz: ecg.rate.value,
            unit: ecg.unit,
            source: self.ecg_source(ecg, monitor)?,
        })
    }

    fn ecg_source(&mut self, ecg: &EcgFile, monitor: &Monitor) -> Option<EcgSource> {
        match (&ecg.listen, &ecg.waveform, &monitor.inside) {
            (Some(listen), None, _) => {
                let address = self.listen(listen)?;
                if !address.ip().is_loopback() {
                    let hint =
                        "listen on loopback, and bring other machines' samples through a tunnel";
                    self.mistake(listen, "a stream of samples proves no sender", hint);
                }
                Some(EcgSource::Stream(address))
            }
            (None, Some(handle), Some(host)) => Some(EcgSource::Waveform {
                interceptor: host.value.clone(),
                handle: handle.value.clone(),
            }),
            (None, Some(handle), None) => {
                let hint = "put its monitor `inside` the interceptor that the waveform passes";
                self.mistake(handle, "no interceptor sees this waveform", hint);
                None
            }
            _ => {
                let hint = "give either `listen`, or the handle of an SDC `waveform`";
                self.mistake(&ecg.name, "an ECG needs one source", hint);
                None
            }
        }
    }
}
