//! Leases trials, computes them and reports. It keeps nothing on disk.
//!
//! A worker is one process that talks to the coordinator, and a computing process for each core. So
//! computing cannot starve the heartbeats, and a trial that hangs or crashes costs only its own process.

mod child;
mod computer;
mod cores;
mod link;
mod pipe;
mod slot;
mod worker;

pub use child::{compute_if_asked, keep_freed_memory};
pub use computer::own_executable;
pub use cores::allotted_cores;
pub use link::AccessSource;
pub use worker::{Config, WorkerError, host_name, run};
