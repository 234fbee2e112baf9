//! Runs the `interlock` binary as a user would. One test binary keeps linking quick.
#![cfg(test)]

mod admin;
mod alerts;
mod audit;
mod automata;
mod cases;
mod check;
mod cluster;
mod commands;
mod conformance;
mod console;
mod corrections;
mod deadlines;
mod discovery;
mod ecg;
mod faults;
mod first_hour;
mod interlocks;
mod interop;
mod manual;
mod operating_room;
mod pacemaker;
mod packs;
mod robustness;
mod safeguards;
mod sdc_rig;
mod spec_tests;
mod spot;
mod suites;
mod support;
mod synthesis;
mod tls;
mod vitals;
