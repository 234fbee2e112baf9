//! Simulated devices with faults that can be switched on.
