//! The commands that read and publish results, run as the built binary.

mod convergence;
mod designs;
mod distributions;
mod docs;
mod export;
mod files;
mod fixture;
mod looks;
mod options;
mod paper;
mod plot;
mod random_designs;
mod report;
mod solve;
mod sql;
#[path = "../support/mod.rs"]
mod support;
mod views;
