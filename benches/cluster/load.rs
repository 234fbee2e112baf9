//! A client that sends at a fixed rate on one connection.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::{PATIENCE, envelope};

pub(crate) struct Client(BufReader<TcpStream>, u32);

#[derive(Default)]
pub(crate) struct Tally {
    /// Of each delivered message, from when it was due.
    pub millis: Vec<f64>,
    pub refused: usize,
}

impl Client {
    pub(crate) fn to(address: SocketAddr) -> io::Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(stream), 0))
    }

    /// Whether it was delivered.
    pub(crate) fn send(&mut self) -> io::Result<bool> {
        self.1 += 1;
        let body = envelope(&format!("<set value='{}'/>", self.1 % 100));
        let head = "POST / HTTP/1.1\r\nHost: device\r\nContent-Type: application/soap+xml";
        self.0.get_mut().write_all(
            format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).as_bytes(),
        )?;
        let lines = self
            .0
            .by_ref()
            .lines()
            .take_while(|it| !it.as_ref().is_ok_and(String::is_empty));
        let head = lines.collect::<io::Result<Vec<String>>>()?;
        let length = head.iter().find_map(|it| {
            it.to_lowercase()
                .strip_prefix("content-length: ")?
                .parse()
                .ok()
        });
        self.0.read_exact(&mut vec![0; length.unwrap_or(0)])?;
        Ok(head
            .first()
            .ok_or(io::ErrorKind::UnexpectedEof)?
            .starts_with("HTTP/1.1 2"))
    }

    /// What it has no time for before `end` is not sent.
    pub(crate) fn pace(
        &mut self,
        first: Instant,
        gap: Duration,
        end: Instant,
    ) -> io::Result<Tally> {
        let mut tally = Tally::default();
        for due in (0..)
            .map(|it| first + gap * it)
            .take_while(|it| (*it).max(Instant::now()) < end)
        {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            match self.send()? {
                true => tally.millis.push(due.elapsed().as_secs_f64() * 1000.0),
                false => tally.refused += 1,
            }
        }
        Ok(tally)
    }

    /// Sends until one is delivered.
    pub(crate) fn await_verdict(&mut self) -> io::Result<()> {
        let start = Instant::now();
        while !self.send()? {
            if start.elapsed() > 2 * PATIENCE {
                return Err(io::Error::other("verdicts have not resumed"));
            }
            thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    }
}
