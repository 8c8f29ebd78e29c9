//! `--load`: algorithms from Python files and from other programs.
//!
//! A command starts each file once, in a process of its own, to learn its algorithms, and fixes its code as it
//! then is. Workers and computing processes are handed that record, so that all of them run the same code.

mod code;
mod conversation;
mod declaration;
mod fingerprints;
mod flag;
mod forms;
mod messages;
mod process;
mod program;
mod python;
mod registries;

pub use declaration::{Backend, Declaration, Loaded};
pub use flag::{INHERIT_FLAG, add_flag, registry_for};
pub use process::stop_waiting_at;
pub use python::{Interpreter, release};
pub use registries::{for_command, from_files, in_computing_process, in_force};
