//! Starting workers on other machines: through a batch system, or over ssh.

pub mod array;
pub mod coordinator_job;
pub mod htcondor;
pub mod job;
mod shell;
pub mod ssh;
mod submission;
mod system;
mod workers;

pub use shell::command_line;
pub use submission::submit;
pub use system::System;
pub use workers::Workers;
