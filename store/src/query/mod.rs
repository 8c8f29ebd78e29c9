//! Reading SQLite directly, on a thread of its own: a statement's rows in batches, within limits.

mod authorizer;
mod connection;
pub(crate) mod functions;
mod image;
mod limits;
mod memory;
mod raw;
mod session;
mod statement;
mod stray_log;
mod task;

pub(crate) use self::connection::{Connection, Mode, keep_log_on_close};
pub use self::limits::QueryLimits;
pub(crate) use self::memory::start_counting_memory;
pub(crate) use self::raw::is_in_wal_mode;
pub(crate) use self::session::Session;
pub(crate) use self::stray_log::has_stray_log;
