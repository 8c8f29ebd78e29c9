//! What the Python package needs of the command line. It is no part of the crate's stable interface.

use std::ffi::OsString;

use broadfarm_store::Reader;
pub use broadfarm_worker::set_own_command;
use clap::Parser;

pub use crate::exit::{is_bad_input, message};
use crate::flags::Source;
pub use crate::load::{Backend, Declaration, Interpreter, Loaded, from_files, release, stop_waiting_at};
pub use crate::start::main;

#[derive(Parser)]
#[command(no_binary_name = true)]
struct SourceFlags {
    #[command(flatten)]
    source: Source,
}

/// Opens the database that `flags` name, by `--db` or `--access`, for `work`.
pub async fn read<T>(
    flags: Vec<OsString>,
    work: impl AsyncFnOnce(&mut Reader) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    SourceFlags::try_parse_from(flags)?.source.read(work).await
}
