//! From spec files and traces to compiled rules and messages.
