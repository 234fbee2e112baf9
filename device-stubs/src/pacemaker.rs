//! A paced heart, of which others see only the ECG.

use std::io;
use std::net::SocketAddr;

use interlock_ecg::synthetic::{Heart, Rhythm};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;

const RATE_HZ: u32 = 500;
const AV_DELAY_MS: u32 = 150;

/// Sends 500 samples for each second of its own time, in millivolts, one on each line.
pub struct Pacemaker {
    heart: Heart,
    lead: TcpStream,
}

impl Pacemaker {
    /// It paces both chambers once a second.
    pub async fn connect(ecg: SocketAddr) -> io::Result<Self> {
        let mut pacemaker = Self {
            heart: Heart::new(RATE_HZ.into()),
            lead: TcpStream::connect(ecg).await?,
        };
        pacemaker.program(1000);
        Ok(pacemaker)
    }

    pub fn program(&mut self, interval_ms: u32) {
        self.heart.set(Rhythm::Paced {
            interval_ms,
            av_delay_ms: AV_DELAY_MS,
        });
    }

    /// The heart has no rhythm of its own.
    pub fn stop_pacing(&mut self) {
        self.heart.set(Rhythm::Stopped);
    }

    pub fn detach_lead(&mut self) {
        self.heart.set(Rhythm::LeadOff);
    }

    /// Takes no longer than the sending does.
    pub async fn run_for(&mut self, seconds: u32) -> io::Result<()> {
        let mut second = [0.0; RATE_HZ as usize];
        for _ in 0..seconds {
            self.heart.fill(&mut second);
            let lines = second.map(|it| format!("{it:.4}\n"));
            self.lead.write_all(lines.concat().as_bytes()).await?;
        }
        Ok(())
    }
}
