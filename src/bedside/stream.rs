//! Samples as text over TCP, from one source at a time.

use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use super::Inlet;
use super::feed::SILENCE;

const READ_BYTES: usize = 4096;
const LONGEST_SAMPLE: usize = 64;
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// `scale` is the millivolts in the samples' unit.
pub(crate) async fn serve(name: String, listener: TcpListener, scale: f32, inlet: Inlet) {
    loop {
        let Ok((source, _)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        if let Err(cause) = read(source, scale, &inlet).await {
            tracing::warn!("ECG `{name}` drops its source: {cause}");
        }
        inlet.send(None).await;
    }
}

async fn read(mut source: TcpStream, scale: f32, inlet: &Inlet) -> Result<(), String> {
    let (mut buffer, mut word) = (vec![0; READ_BYTES], Vec::new());
    loop {
        let count = timeout(SILENCE, source.read(&mut buffer)).await;
        let count = count.map_err(|_| format!("it has been silent for {SILENCE:?}"))?;
        let count = count.map_err(|error| error.to_string())?;
        if count == 0 {
            return Ok(());
        }
        let mut millivolts = Vec::new();
        for &byte in buffer.iter().take(count) {
            if !byte.is_ascii_whitespace() && word.len() < LONGEST_SAMPLE {
                word.push(byte);
            } else if !word.is_empty() {
                let text = String::from_utf8_lossy(&word);
                let sample = sample(&text, scale).filter(|_| byte.is_ascii_whitespace());
                millivolts.push(sample.ok_or_else(|| format!("{text:?} is not a number"))?);
                word.clear();
            }
        }
        if !millivolts.is_empty() {
            inlet.send(Some(millivolts)).await;
        }
    }
}

/// NaN is the detector's invalid sample.
pub(super) fn sample(text: &str, scale: f32) -> Option<f32> {
    let millivolts = text.parse::<f32>().ok()? * scale;
    Some(if millivolts.is_finite() {
        millivolts
    } else {
        f32::NAN
    })
}
