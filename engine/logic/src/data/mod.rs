//! What rules judge: values, facts and messages, and the schema that gives them their shape.

mod message;
mod number;
mod schema;
mod time;
mod value;
mod window;

pub(crate) use message::StampField;
pub use message::{Direction, Fact, Kind, Message, MessageId, Stamp};
pub use number::Number;
pub use schema::{EventId, EventType, FieldType, Schema};
pub use time::Time;
pub use value::{Type, Value, ValueError};
pub(crate) use window::{UNITS, Window};
