//! What a spec would do to recorded traffic, before it is enforced.

pub(super) mod compare;
pub(super) mod summary;
