//! What follows a verdict: the log, users' handlers and resets.
