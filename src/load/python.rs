//! The Python that runs `.py` files.

use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock};

use broadfarm_sim::MODEL_VERSION;

use super::declaration::Backend;

const PYTHON_VARIABLE: &str = "BROADFARM_PYTHON";
/// `-c` puts the current folder on the path, where any file could hide a module.
const CLEAN_PATH: &str = "import sys; sys.path[:] = filter(None, sys.path)";

/// The Python in which this program runs, if it was started as the Python package.
pub struct Interpreter {
    pub executable: String,
    /// Imports a file into this process. It takes the request and gives the introduction, both in JSON.
    pub import: fn(&str) -> (String, Arc<dyn Backend>),
}

static HOST: OnceLock<Interpreter> = OnceLock::new();

impl Interpreter {
    pub fn install(self) {
        HOST.get_or_init(|| self);
    }

    pub(super) fn hosting() -> Option<&'static Self> {
        HOST.get()
    }
}

/// The package draws a trial's users itself, so its release must be this program's.
pub fn release() -> String {
    format!("{} (model {MODEL_VERSION})", env!("CARGO_PKG_VERSION"))
}

/// A Python that has the package.
pub fn find() -> Result<String, String> {
    if let Some(host) = HOST.get() {
        return Ok(host.executable.clone());
    }
    let named = std::env::var(PYTHON_VARIABLE).ok().filter(|python| !python.is_empty());
    let candidates = named.map_or_else(|| vec!["python3".into(), "python".into()], |python| vec![python]);
    let has_package = |python: &&String| {
        let mut probe = running(python, "import broadfarm._native");
        probe.stdin(Stdio::null()).output().is_ok_and(|output| output.status.success())
    };
    candidates.iter().find(has_package).cloned().ok_or_else(|| {
        format!(
            "a .py file needs Python 3.10 or later with the broadfarm package, which `{}` lacks. Install it with \
             `pip install` of the release's wheel or of broadfarm's source folder, or set {PYTHON_VARIABLE} to a \
             Python that has it",
            candidates[0]
        )
    })
}

/// The digest of a `.py` file's syntax. `None` for any other file, and where no Python can parse it.
pub fn syntax_digest(file: &Path) -> Option<String> {
    file.extension().filter(|ending| ending.eq_ignore_ascii_case("py"))?;
    let mut command = Command::new(HOST.get().map_or("python3", |host| &host.executable));
    command.args(["-I", "-S", "-c", include_str!("../../python/broadfarm/_syntax.py")]).arg(file);
    let output = command.stdin(Stdio::null()).output().ok().filter(|output| output.status.success())?;
    String::from_utf8(output.stdout).ok()
}

/// A program that imports the file that it is told, and then speaks JSON lines.
pub fn server(python: &str) -> Command {
    running(python, "from broadfarm._serving import serve; serve()")
}

fn running(python: &str, statements: &str) -> Command {
    let mut command = Command::new(python);
    command.args(["-c", &format!("{CLEAN_PATH}; {statements}")]);
    command
}
