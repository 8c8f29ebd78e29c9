//! Sweep files and user files, read into plans.

mod error;
mod text;
mod users_file;

pub use error::InputError;
pub use users_file::{UsersFile, read_users_file};
