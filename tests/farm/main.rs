//! The farm, as real processes on loopback.

mod access;
mod adaptive;
mod bad_input;
mod cluster;
mod compatibility;
mod disturbances;
mod failing_trials;
mod local;
mod operation;
mod own_algorithm;
mod protocol;
mod proxy;
#[path = "../support/mod.rs"]
mod support;
