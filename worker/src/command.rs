//! Starting this program again.

use std::ffi::OsString;
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

/// For every process that runs an algorithm. It has one core, so numerical libraries get one thread. That,
/// and a fixed order of Python's sets, also keeps results the same from machine to machine.
pub const COMPUTING_ENVIRONMENT: [(&str, &str); 8] = [
    ("BLIS_NUM_THREADS", "1"),
    ("MKL_NUM_THREADS", "1"),
    ("NUMBA_NUM_THREADS", "1"),
    ("NUMEXPR_NUM_THREADS", "1"),
    ("OMP_NUM_THREADS", "1"),
    ("OPENBLAS_NUM_THREADS", "1"),
    ("RAYON_NUM_THREADS", "1"),
    ("PYTHONHASHSEED", "0"),
];

/// How long such a process has to write its logs and clean up, when it is no longer needed.
pub const CLOSING_TIME: Duration = Duration::from_secs(3);

static HOSTED_COMMAND: OnceLock<Vec<OsString>> = OnceLock::new();

/// For an interpreter that hosts this program: what [`own_command`] is to return.
pub fn set_own_command(program: OsString, arguments: impl IntoIterator<Item = OsString>) {
    HOSTED_COMMAND.get_or_init(|| [program].into_iter().chain(arguments).collect());
}

/// The program and the first arguments that start this command line again. Never empty.
///
/// A binary stays the running one, even after a build or an upgrade has replaced it on disk.
pub fn own_command() -> Vec<OsString> {
    HOSTED_COMMAND.get().cloned().unwrap_or_else(|| {
        let file = std::env::current_exe().ok().filter(|path| path.exists());
        vec![file.map_or_else(|| "/proc/self/exe".into(), OsString::from)]
    })
}

/// [`own_command`], ready for more arguments.
pub fn start_again() -> Command {
    let words = own_command();
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}
