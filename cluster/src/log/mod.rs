//! A monitor's journal, kept in its room's stream.

mod format;
mod tape;

use interlock_handler_service::Entry;

use crate::{Cluster, ClusterError, RoomId};
use format::Replica;
pub(crate) use tape::{Tape, TapeDisk};

/// What a process that takes over finds.
pub(crate) struct Inheritance {
    /// The number and the bytes of the journal's last segment.
    pub segment: Option<(u64, Vec<u8>)>,
    /// The last leader may not have passed these on.
    pub entries: Vec<Entry>,
    /// The number of the log's last message.
    pub end: u64,
}

impl Cluster {
    /// Reads from the last snapshot on, since all before it has been trimmed.
    pub(crate) async fn read_log(
        &self,
        room: &RoomId,
        subject: &str,
    ) -> Result<Inheritance, ClusterError> {
        let mut replica = Replica::default();
        while let Some(stored) = self.next_after(room, subject, replica.end).await? {
            replica
                .take(stored.sequence, &stored.bytes)
                .map_err(|_| ClusterError::Newer(format!("the log of room {room}")))?;
        }
        Ok(replica.finish())
    }
}
