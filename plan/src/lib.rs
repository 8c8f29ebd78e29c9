//! Sweep files and user files, read into plans.

mod error;

pub use error::InputError;
