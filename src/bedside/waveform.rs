//! Samples from the IEEE 11073 SDC `WaveformStream` reports that pass an interceptor.

use std::sync::Mutex;

use interlock_handler_service::lock;
use interlock_soap::Envelope;
use roxmltree::{Document, Node};

use super::Inlet;
use super::stream::sample;

/// The values of `MeasurementValidity` with which a device disowns its samples.
const INVALID: [&str; 5] = ["Inv", "Oflw", "Uflw", "NA", "Calib"];

pub(crate) struct Waveform {
    handle: String,
    scale: f32,
    inlet: Inlet,
    /// The `SequenceId` and `StateVersion` of the latest samples.
    latest: Mutex<Option<(String, u64)>>,
}

impl Waveform {
    /// `scale` is the millivolts in the samples' unit.
    pub(crate) fn new(handle: &str, scale: f32, inlet: Inlet) -> Self {
        Self {
            handle: handle.to_owned(),
            scale,
            inlet,
            latest: Mutex::new(None),
        }
    }

    pub(crate) fn see(&self, envelope: &Envelope) {
        if envelope.operation() != Some("WaveformStream") {
            return;
        }
        let Ok(document) = Document::parse(envelope.text()) else {
            return self.inlet.offer(None);
        };
        let reports = child(document.root_element(), "Body").into_iter();
        for report in reports.flat_map(|it| it.children()) {
            let sequence = report.attribute("SequenceId").unwrap_or_default();
            let is_ours = |it: &Node| it.attribute("DescriptorHandle") == Some(&self.handle);
            for state in report.children().filter(is_ours) {
                self.take(sequence, state);
            }
        }
    }

    fn take(&self, sequence: &str, state: Node) {
        let Ok(version) = state.attribute("StateVersion").unwrap_or("0").parse() else {
            return self.inlet.offer(None);
        };
        let mut latest = lock(&self.latest);
        match &*latest {
            // Each subscriber gets its own copy.
            Some((known, last)) if known == sequence && version <= *last => return,
            Some((known, last)) if known != sequence || version - 1 > *last => {
                self.inlet.offer(None)
            }
            _ => {}
        }
        *latest = Some((sequence.to_owned(), version));
        match self.samples(state) {
            Some(none) if none.is_empty() => {}
            block => self.inlet.offer(block),
        }
    }

    fn samples(&self, state: Node) -> Option<Vec<f32>> {
        let Some(value) = child(state, "MetricValue") else {
            return Some(Vec::new());
        };
        let validity = child(value, "MetricQuality").and_then(|it| it.attribute("Validity"));
        if validity.is_some_and(|it| INVALID.contains(&it)) {
            return None;
        }
        let words = value.attribute("Samples").unwrap_or_default();
        let words = words.split_ascii_whitespace();
        words.map(|it| sample(it, self.scale)).collect()
    }
}

fn child<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    parent.children().find(|it| it.tag_name().name() == name)
}
