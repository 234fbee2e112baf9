//! The messages of a log, in postcard. Users store them, so a change needs a new version.
//!
//! A batch of changes to the journal is cut into chunks that NATS can carry. It counts only when
//! all of them are there.

use interlock_handler_service::Entry;
use serde::{Deserialize, Serialize};

use super::Inheritance;

const NAME: &[u8] = b"interlock log ";
const VERSION: u8 = b'1';
/// Within the least `max_payload` that is usual.
const CHUNK_BYTES: usize = 512 << 10;

#[derive(Debug, Deserialize, Serialize)]
pub(super) enum Change {
    /// A segment begins, with a snapshot.
    Create(u64, Vec<u8>),
    Write {
        at: u64,
        bytes: Vec<u8>,
    },
    Cut(u64),
}

#[derive(Debug, Default, Deserialize, Serialize)]
pub(super) struct Batch {
    pub changes: Vec<Change>,
    /// Each in JSON.
    pub entries: Vec<Vec<u8>>,
}

#[derive(Deserialize, Serialize)]
struct Chunk<'a> {
    /// Random for each term of a leader.
    writer: u64,
    /// The number of the log's message before this one.
    after: u64,
    is_first: bool,
    is_last: bool,
    bytes: &'a [u8],
}

/// An encoded batch, from which chunks are taken one by one.
pub(super) struct Chunks {
    bytes: Vec<u8>,
    taken: usize,
}

impl Batch {
    pub(super) fn has_snapshot(&self) -> bool {
        self.changes
            .iter()
            .any(|it| matches!(it, Change::Create(..)))
    }

    pub(super) fn chunks(&self) -> Chunks {
        Chunks {
            bytes: postcard::to_stdvec(self).unwrap_or_default(),
            taken: 0,
        }
    }
}

impl Chunks {
    pub(super) fn next(&mut self, writer: u64, after: u64) -> Option<Vec<u8>> {
        let bytes = self.bytes[self.taken..].chunks(CHUNK_BYTES).next()?;
        let is_first = self.taken == 0;
        self.taken += bytes.len();
        let chunk = Chunk {
            writer,
            after,
            is_first,
            is_last: self.taken == self.bytes.len(),
            bytes,
        };
        postcard::to_extend(&chunk, [NAME, &[VERSION]].concat()).ok()
    }
}

pub(super) struct NewerVersion;

/// Rebuilds the journal from the log's messages, in their order.
#[derive(Default)]
pub(super) struct Replica {
    pub end: u64,
    segment: Option<(u64, Vec<u8>)>,
    entries: Vec<Vec<u8>>,
    partial: Option<Vec<u8>>,
    /// A message since the last snapshot is missing or cannot be read.
    is_damaged: bool,
}

impl Replica {
    pub(super) fn take(&mut self, sequence: u64, message: &[u8]) -> Result<(), NewerVersion> {
        let before = std::mem::replace(&mut self.end, sequence);
        let chunk = match message.strip_prefix(NAME).and_then(<[u8]>::split_first) {
            Some((&VERSION, rest)) => postcard::from_bytes::<Chunk<'_>>(rest).ok(),
            Some((newer, _)) if *newer > VERSION => return Err(NewerVersion),
            _ => None,
        };
        let Some(chunk) = chunk else {
            (self.is_damaged, self.partial) = (true, None);
            return Ok(());
        };
        if chunk.after != before {
            (self.is_damaged, self.partial) = (true, None);
        }
        // A batch that its writer did not finish was never answered for.
        if chunk.is_first {
            self.partial = Some(Vec::new());
        }
        self.partial
            .iter_mut()
            .for_each(|it| it.extend_from_slice(chunk.bytes));
        if let Some(whole) = self.partial.take_if(|_| chunk.is_last) {
            match postcard::from_bytes(&whole) {
                Ok(batch) => self.apply(batch),
                Err(_) => self.is_damaged = true,
            }
        }
        Ok(())
    }

    fn apply(&mut self, Batch { changes, entries }: Batch) {
        self.entries = entries;
        for change in changes {
            match (change, self.segment.as_mut().map(|it| &mut it.1)) {
                (Change::Create(number, bytes), _) => {
                    (self.segment, self.is_damaged) = (Some((number, bytes)), false)
                }
                (Change::Write { at, bytes }, Some(own)) if at <= own.len() as u64 => {
                    let end = own.len().min(at as usize + bytes.len());
                    own.splice(at as usize..end, bytes);
                }
                (Change::Cut(length), Some(own)) => own.truncate(length as usize),
                _ => self.is_damaged = true,
            }
        }
    }

    /// A damaged log gives an empty segment, for which the monitor halts the rules that need a past.
    pub(super) fn finish(self) -> Inheritance {
        let number = self.segment.as_ref().map_or(1, |it| it.0);
        Inheritance {
            segment: if self.is_damaged {
                Some((number, Vec::new()))
            } else {
                self.segment
            },
            entries: self
                .entries
                .iter()
                .filter_map(|it| serde_json::from_slice::<Entry>(it).ok())
                .collect(),
            end: self.end,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each message has the number that follows its place.
    fn write(log: &mut Vec<Vec<u8>>, changes: Vec<Change>, chunks: usize) {
        let mut rest = Batch {
            changes,
            entries: Vec::new(),
        }
        .chunks();
        for _ in 0..chunks {
            log.extend(rest.next(7, log.len() as u64));
        }
    }

    fn read(log: &[Vec<u8>], without: &[usize]) -> Option<(u64, Vec<u8>)> {
        let mut replica = Replica::default();
        for (place, message) in log.iter().enumerate().filter(|it| !without.contains(&it.0)) {
            assert!(replica.take(place as u64 + 1, message).is_ok());
        }
        replica.finish().segment
    }

    fn text(at: u64, text: &str) -> Change {
        Change::Write {
            at,
            bytes: text.into(),
        }
    }

    #[test]
    fn a_log_gives_its_whole_batches_and_owns_up_to_a_gap() {
        let (mut log, large) = (Vec::new(), vec![b'x'; 2 * CHUNK_BYTES]);
        assert_eq!(read(&log, &[]), None);
        write(&mut log, vec![Change::Create(1, "old".into())], 9);
        write(
            &mut log,
            vec![Change::Create(2, large.clone()), Change::Cut(3)],
            9,
        );
        write(&mut log, vec![text(2, "ab."), text(4, "c")], 9);
        write(&mut log, Vec::new(), 9);
        assert_eq!(log.len(), 6);
        // A leader dies in the middle of a snapshot.
        write(&mut log, vec![Change::Create(3, large)], 2);
        let whole = Some((2, b"xxabc".to_vec()));
        assert_eq!(read(&log, &[]), whole);
        assert_eq!(read(&log, &[0]), whole, "trimmed up to its snapshot");
        for gap in [&[2][..], &[4], &[0, 1]] {
            assert!(read(&log, gap).unwrap().1.is_empty(), "{gap:?}");
        }
        log[5] = b"something else".to_vec();
        assert!(read(&log, &[]).unwrap().1.is_empty());
        assert!(Replica::default().take(1, b"interlock log 2").is_err());
    }

    #[test]
    fn the_stored_form_stays_readable() {
        let stored = [
            b"interlock log 1\x07\x00\x01\x01\x0d\x02\x00\x05\x03abc\x01\x02\x02de\x00".to_vec(),
        ];
        let mut log = Vec::new();
        write(
            &mut log,
            vec![Change::Create(5, "abc".into()), text(2, "de")],
            1,
        );
        assert_eq!(
            (read(&stored, &[]), &log[..]),
            (Some((5, b"abde".to_vec())), &stored[..])
        );
    }
}
