//! Leases trials, computes them and reports. It keeps nothing on disk.
//!
//! A worker is one process that talks to the coordinator, and a computing process for each core. So
//! computing cannot starve the heartbeats, and a trial that hangs or crashes costs only its own process.

mod activity;
mod child;
mod command;
mod computer;
mod contents;
mod cores;
mod error;
mod job;
mod link;
mod locking;
mod pipe;
mod slot;
mod state;
mod stop_signals;
mod worker;

pub use child::{compute_if_asked, keep_freed_memory, retire_after_job};
pub use command::{CLOSING_TIME, COMPUTING_ENVIRONMENT, own_command, set_own_command, start_again};
pub use cores::allotted_cores;
pub use error::WorkerError;
pub use link::AccessSource;
pub use locking::lock;
pub use worker::{Config, host_name, run};
