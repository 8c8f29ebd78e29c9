//! Leases trials to workers and records their results.
//!
//! The gRPC services share the scheduler under a lock, so that leases and heartbeats never wait for the
//! disk. Everything that writes goes through the engine, one task that owns the database.

mod command;
mod config;
mod credentials;
mod engine;
mod exposition;
mod metrics;
mod rate;
mod reading;
mod scheduler;
mod server;
mod service;
#[cfg(test)]
mod simulation;
mod state;
mod vetting;

pub use config::Config;
pub use credentials::{Credentials, CredentialsError};
pub use server::{Coordinator, CoordinatorError};
pub use service::read_status;
