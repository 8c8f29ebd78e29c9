//! The flags that commands share.

mod access;
mod access_files;
mod database;
mod figure;
mod leasing;
mod resubmission;
mod scenario;
mod selection;
mod source;
mod values;

pub use access::AccessArgs;
pub use access_files::{AccessFiles, DEFAULT_PORT};
pub use database::Database;
pub use figure::FigureFlags;
pub use leasing::Leasing;
pub use resubmission::Resubmission;
pub use scenario::Scenario;
pub use selection::Selection;
pub use source::Source;
pub use values::{key_and_value, process_count, seconds};
