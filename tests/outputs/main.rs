//! The commands that read and publish results, run as the built binary.

mod docs;
mod export;
mod fixture;
mod paper;
mod plot;
mod report;
mod solve;
mod sql;
#[path = "../support/mod.rs"]
mod support;
mod views;
