//! The submit description of a set of workers. A pool need share no file system, so their files go with them.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};

use anyhow::bail;
use broadfarm_worker::own_command;

use super::workers::Workers;
use crate::exit::BadInput;

pub const SUBMITTER: &str = "condor_submit";

/// A bare `NAME=VALUE` counts as the description's first line, and so would override nothing in it.
pub fn arguments(given: &[OsString]) -> Vec<OsString> {
    let (mut arguments, mut is_value) = (Vec::new(), false);
    for word in given {
        let text = word.to_string_lossy();
        if text.contains('=') && !text.starts_with('-') && !is_value {
            arguments.push("-append".into());
        }
        // The options whose value may hold a `=`. They can be shortened.
        let option = text.strip_prefix('-').map(|name| name.trim_start_matches('-'));
        is_value =
            option.is_some_and(|name| ["append", "addr", "batch-name"].iter().any(|o| o.starts_with(name)));
        arguments.push(word.clone());
    }
    arguments
}

pub fn description(workers: &Workers, jobs: u32) -> anyhow::Result<Vec<u8>> {
    let command = own_command();
    let mut arguments: Vec<&str> = command.iter().map(|word| text(word)).collect::<Result<_, _>>()?;
    let executable = arguments.remove(0);
    // An interpreter is of no use without its packages, so it has to be on the machines already.
    let is_one_file = arguments.is_empty();

    let files = [vec![std::path::absolute(&workers.access)?], workers.loaded_files()?].concat();
    let files: Vec<&str> = files.iter().map(|file| text(file.as_os_str())).collect::<Result<_, _>>()?;
    let (mut flags, mut names) = (vec!["worker".to_owned()], HashSet::new());
    for (index, file) in files.iter().enumerate() {
        let name = file.rsplit('/').next().unwrap_or(file);
        if !names.insert(name) {
            bail!(BadInput(format!("two files are named {name}, and HTCondor puts all in one folder")));
        }
        flags.push(format!("--{}=./{name}", if index == 0 { "access" } else { "load" }));
    }
    for flag in workers.plain_flags() {
        flags.push(text(&flag)?.to_owned());
    }
    let words = arguments.into_iter().chain(flags.iter().map(String::as_str));
    let words: Vec<String> = words.map(|word| format!("'{}'", word.replace('\'', "''"))).collect();
    let python = Workers::PYTHON_VARIABLE;
    let getenv = std::env::var_os(python).map(|_| format!("getenv = {python}\n")).unwrap_or_default();
    Ok(format!(
        r#"universe = vanilla
batch_name = broadfarm-worker
executable = {executable}
transfer_executable = {is_one_file}
arguments = "{}"
{getenv}should_transfer_files = YES
when_to_transfer_output = ON_EXIT
transfer_input_files = {}
transfer_output_files = ""
error = broadfarm-worker-$(ClusterId)_$(ProcId).log
queue {jobs}
"#,
        words.join(" "),
        files.join(","),
    )
    .into_bytes())
}

/// The language has no quoting that holds for paths and lists, so what it would interpret is refused.
fn text(word: &OsStr) -> Result<&str, BadInput> {
    let is_special = |letter: char| letter.is_control() || matches!(letter, '$' | ',' | '"' | '\\');
    word.to_str().filter(|text| !text.contains(is_special) && !text.ends_with(' ')).ok_or_else(|| {
        BadInput(format!(
            "HTCondor cannot be given {word:?}; use a path in UTF-8 without $ , \" \\, line breaks or a last space"
        ))
    })
}
