//! Lets an interceptor show a new leader how far the log once went.
//!
//! NATS can lose a log's end, as when its store is restored from a backup. The rest looks whole.

/// It goes before each answer, and the latest one before each call.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Receipt {
    /// Random for each term of a leader.
    pub term: u64,
    /// The number of the log's last message at that answer.
    pub end: u64,
}

impl Receipt {
    pub(crate) fn before(self, rest: &[u8]) -> Vec<u8> {
        [&self.term.to_le_bytes()[..], &self.end.to_le_bytes(), rest].concat()
    }

    pub(crate) fn split(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (term, rest) = bytes.split_first_chunk()?;
        let (end, rest) = rest.split_first_chunk()?;
        Some((
            Self {
                term: u64::from_le_bytes(*term),
                end: u64::from_le_bytes(*end),
            },
            rest,
        ))
    }

    /// `inherited` has the present term, and where the log ended when that began.
    pub(crate) fn shows_loss(self, inherited: Self) -> bool {
        self.term != inherited.term && self.end > inherited.end
    }
}
