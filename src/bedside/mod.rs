//! A live ECG: its samples become messages for a monitor service.

mod feed;
mod reader;
mod stream;
mod waveform;

pub(crate) use feed::{Feed, Inlet, MONITOR_GRACE};
pub(crate) use stream::serve;
pub(crate) use waveform::Waveform;
