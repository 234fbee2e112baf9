//! What rules judge: values, facts and messages, and the schema that gives them their shape.

mod digits;
mod gap;
mod layout;
mod message;
mod number;
mod schema;
mod stored;
mod time;
mod value;
mod window;

pub use layout::{Layout, StoredMessage, Translation};
pub(crate) use message::StampField;
pub use message::{Direction, Fact, Kind, Message, MessageId, Stamp};
pub use number::Number;
pub use schema::{EventId, EventType, FieldType, Schema};
pub use time::Time;
pub(crate) use time::earlier;
pub use value::{Type, Value, ValueError};
pub(crate) use window::{UNITS, Window};
