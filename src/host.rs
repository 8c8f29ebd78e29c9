//! What the Python package needs of the command line. It is no part of the crate's stable interface.

use std::ffi::OsString;

use broadfarm_report::Figure;
use broadfarm_store::Reader;
pub use broadfarm_worker::set_own_command;
use clap::Parser;

use crate::exit::BadInput;
pub use crate::exit::{is_bad_input, message};
use crate::flags::{FigureFlags, Source};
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

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct PlotFlags {
    #[command(flatten)]
    figure: FigureFlags,
}

/// What `plot` draws with these arguments, each figure with the name of its sweep.
pub async fn figures(arguments: Vec<OsString>) -> anyhow::Result<Vec<(String, Figure)>> {
    let without_usage = |error: clap::Error| {
        let text = error.to_string();
        let lines = text.trim_start_matches("error: ").lines().take_while(|line| !line.starts_with("Usage:"));
        let is_wanted = |line: &&str| !line.is_empty() && !line.starts_with("tip: to pass");
        BadInput(lines.map(str::trim).filter(is_wanted).collect::<Vec<_>>().join("; "))
    };
    PlotFlags::try_parse_from(arguments).map_err(without_usage)?.figure.figures().await
}
