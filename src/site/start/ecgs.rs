//! Starts the ECGs whose monitors run in this process.

use std::sync::Arc;

use interlock_handler_service::{Clock, Incarnation, Origin, Phase, Reporter};
use interlock_monitor_service::{Link, Standing, Transport};
use interlock_proxy::Tap;

use super::Starter;
use crate::bedside::{self, Feed, MONITOR_GRACE, Waveform};
use crate::site::Port;
use crate::site::ecgs::EcgSource;

#[derive(Default)]
pub(super) struct Ecgs<'a> {
    pub(super) feeds: Vec<Feed>,
    /// Each with the name of its interceptor.
    waveforms: Vec<(&'a str, Arc<Waveform>)>,
}

impl<'a> Starter<'a> {
    pub(super) fn ecgs(&mut self, reporter: &Reporter) -> Ecgs<'a> {
        let mut ecgs = Ecgs::default();
        for plan in &self.site.ecgs {
            let Some(service) = self.monitors.get(plan.monitor.as_str()) else {
                continue;
            };
            service.allow_lateness(MONITOR_GRACE);
            let origin = Origin {
                service: plan.name.as_str().into(),
                shadow: false,
            };
            let standing = Arc::new(Standing::new(
                origin,
                Clock::start(),
                reporter.clone(),
                self.site.limits,
                (Incarnation::random(), Phase::default()),
            ));
            let transport = Transport::in_process(Arc::clone(service));
            let link = Link::start(&plan.monitor, transport, Arc::clone(&standing), &self.stop);
            let (feed, inlet) = Feed::start(plan.rate_hz, link, standing);
            ecgs.feeds.push(feed);
            let scale = plan.unit.millivolts();
            if let EcgSource::Waveform {
                interceptor,
                handle,
            } = &plan.source
            {
                let waveform = Arc::new(Waveform::new(handle, scale, inlet));
                ecgs.waveforms.push((interceptor, waveform));
            } else if let Some(listener) = self.listeners.remove(&Port::Samples(plan.name.clone()))
            {
                let server = bedside::serve(plan.name.clone(), listener, scale, inlet);
                tokio::spawn(self.stop.clone().run_until_cancelled_owned(server));
            }
        }
        ecgs
    }
}

impl Ecgs<'_> {
    /// Adds the waveforms that pass `interceptor` to its `tap`.
    pub(super) fn tap(&self, interceptor: &str, tap: Option<Tap>) -> Option<Tap> {
        let own = self.waveforms.iter().filter(|it| it.0 == interceptor);
        own.fold(tap, |earlier, (_, waveform)| {
            let waveform = Arc::clone(waveform);
            Some(Tap(Arc::new(move |envelope, stamp| {
                earlier.iter().for_each(|it| (it.0)(envelope, stamp));
                waveform.see(envelope);
            })))
        })
    }
}
