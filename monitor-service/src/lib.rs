//! Hosts monitors and steps them all or nothing.
