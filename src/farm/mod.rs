//! What the farm's commands share: talking to a coordinator, and running one on this machine.

pub mod admin;
pub mod audit;
pub mod estimate;
pub mod executor;
pub mod local;
pub mod progress;
pub mod remote;
pub mod status_text;
pub mod supervisor;
