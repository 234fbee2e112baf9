//! The collecting client's two halves: its own store, and the way to the service.
//!
//! Invariant: a reading leaves the store only after the service has acknowledged it. The service
//! counts a repeat once, so killing either side loses and doubles nothing.

mod outbox;
mod uplink;

pub use outbox::Outbox;
pub use uplink::{Credentials, Uplink, UploadError};

use crate::{Batch, Receipt};

/// Uploads the oldest batch that waits. `None` if there is none.
pub async fn upload_next(
    outbox: &Outbox,
    uplink: &mut Uplink,
) -> Result<Option<Receipt>, UploadError> {
    let Some((patient, waiting)) = outbox.oldest()? else {
        return Ok(None);
    };
    let (ids, readings): (Vec<_>, Vec<_>) = waiting.into_iter().unzip();
    let receipt = uplink
        .upload(
            &patient,
            &Batch {
                readings,
                entered: false,
            },
        )
        .await?;
    outbox.settle(&ids, &receipt)?;
    Ok(Some(receipt))
}
