//! The rule language: parse, type, compile and run.
