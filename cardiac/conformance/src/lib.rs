//! Conformance, after Abbas and Mangharam, "Generalized Robust MTL Semantics for Problems in
//! Cardiac Electrophysiology" (2018): a distance between signals that forgives small shifts in
//! time, the robust semantics built on it, and its use to tell heartbeats apart.
//!
//! Everything works on slices, with times in nanoseconds. Nothing here reads a file or a clock.

pub mod distance;
pub mod morphology;
pub mod robust;
#[cfg(test)]
mod tests;
mod window;
