//! From an ECG's samples to waves and pacing spikes.
//!
//! Nothing here reads a clock: the same samples give the same events, however they are cut
//! into blocks.

pub mod csv;
mod detector;
mod event;
mod plot;
pub mod synthetic;
mod trace;
pub mod wfdb;

pub use detector::{DELAY_MS, Detector, UnsupportedRate};
pub use event::{Chamber, Event, Kind, Quality};
pub use plot::Plot;
pub use trace::TraceWriter;

/// Nothing for a unit that is not one of voltage.
fn millivolts_in(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "v" => Some(1000.0),
        "mv" | "" => Some(1.0),
        "uv" | "µv" | "μv" => Some(0.001),
        _ => None,
    }
}
