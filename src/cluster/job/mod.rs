//! Inside a batch job that has its own coordinator.

mod array;
mod coordinator;
mod nodes;
mod results;
mod settings;
mod supervision;
mod tools;

pub use array::Array;
pub use nodes::Nodes;
pub use settings::Job;
pub use supervision::{JobWorkers, run};
