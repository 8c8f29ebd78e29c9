//! One loaded file, as it was when the command started.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::fingerprints::{self, Fingerprints};
use super::forms::{Member, object};
use super::messages::Introduction;
use super::process::{Process, Silence};
use super::python;
use crate::exit::say;

/// After this the user hears what the command waits for.
const USUAL_START_TIME: Duration = Duration::from_secs(15);
const START_TIME_LIMIT: Duration = Duration::from_secs(300);

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Code {
    /// As the user wrote it.
    pub name: String,
    path: String,
    /// The interpreter of a Python file.
    pub python: Option<String>,
    /// As it introduced them.
    pub algorithms: Vec<Value>,
    /// A Python file's source and that of its own modules, which later processes run in place of the files.
    snapshot: Value,
    /// A program cannot be kept like that, so it is not started again once it has been edited.
    fingerprints: Fingerprints,
    /// For each algorithm, a digest of its code that is the same on every machine.
    digests: BTreeMap<String, String>,
}

impl Code {
    /// Starts `file` for the first time.
    pub fn read(file: &Path) -> Result<(Self, Process), String> {
        let mut code = Self { name: file.display().to_string(), ..Self::default() };
        let process = code.learn(file).map_err(|cause| code.named(cause))?;
        Ok((code, process))
    }

    fn learn(&mut self, file: &Path) -> Result<Process, String> {
        let path = std::path::absolute(file).map_err(|error| error.to_string())?;
        self.path = path.to_str().ok_or("the path is not UTF-8")?.to_owned();
        if is_python(&path)? {
            self.python = Some(python::find()?);
        } else {
            self.fingerprints = fingerprints::of_program(&path);
        }
        let (process, introduction) = self.introduce()?;
        self.check_accepted(&introduction)?;
        let files = introduction.files.optional().map_err(|_| "`files` must be a list of paths")?;
        for listed in files.unwrap_or_default().0 {
            let file = path.with_file_name(&listed);
            let hash =
                fingerprints::fingerprint(&file).ok_or(format!("cannot read its file {}", json!(listed)))?;
            self.fingerprints.entry(file.display().to_string()).or_insert(hash);
        }
        (self.algorithms, self.snapshot) = (introduction.algorithms.0, introduction.snapshot);
        self.digests = match self.python {
            Some(_) => introduction.digests.required().unwrap_or_default(),
            None => {
                let digest = fingerprints::digest(&self.fingerprints);
                let names = self.algorithms.iter().filter_map(|algorithm| algorithm["name"].as_str());
                names.map(|name| (name.to_owned(), digest.clone())).collect()
            }
        };
        Ok(process)
    }

    pub fn digest_of(&self, algorithm: &str) -> String {
        self.digests.get(algorithm).cloned().unwrap_or_default()
    }

    /// Starts the same code again, or says that it is the same no more.
    pub fn start(&self) -> Result<Process, String> {
        self.check_files()?;
        let (process, introduction) = self.introduce().map_err(|cause| self.named(cause))?;
        self.check_unchanged(&introduction)?;
        Ok(process)
    }

    pub fn import_request(&self) -> Value {
        json!({ "path": self.path, "snapshot": self.snapshot })
    }

    pub fn check_unchanged(&self, introduction: &Introduction) -> Result<(), String> {
        self.check_accepted(introduction).map_err(|cause| self.named(cause))?;
        if introduction.algorithms.0 != self.algorithms {
            return Err(
                self.named("it now introduces other algorithms than when this command started".into())
            );
        }
        self.check_files()
    }

    fn check_files(&self) -> Result<(), String> {
        fingerprints::first_edited(&self.fingerprints).map_or(Ok(()), |file| {
            Err(format!("{file} was edited after this command started; start it again to run the new code"))
        })
    }

    fn check_accepted(&self, introduction: &Introduction) -> Result<(), String> {
        if let Member::Valid(cause) = &introduction.error {
            return Err(cause.to_owned());
        }
        let release = if let Member::Valid(release) = &introduction.release { release } else { "another" };
        match &self.python {
            Some(python) if release != python::release() => Err(format!(
                "this program is broadfarm {}, but the package in `{python}` is {release}; install the same release",
                python::release()
            )),
            _ => Ok(()),
        }
    }

    fn named(&self, cause: String) -> String {
        format!("{}: {cause}", self.name)
    }

    fn introduce(&self) -> Result<(Process, Introduction), String> {
        let command = self.python.as_deref().map_or_else(|| Command::new(&self.path), python::server);
        let mut process = Process::start(command).map_err(|error| match error.raw_os_error() {
            Some(libc::ENOENT | libc::ENOEXEC) if self.python.is_none() => {
                "cannot start it; a script must begin with #! and an interpreter that exists, on a line that does \
                 not end as on Windows"
                    .to_owned()
            }
            _ => format!("cannot start it: {error}"),
        })?;
        if self.python.is_some() {
            process.send(&self.import_request());
        }
        let (started, mut timeout) = (Instant::now(), USUAL_START_TIME);
        loop {
            match process.receive(Some(started + timeout)) {
                Ok(line) => match serde_json::from_str(&line) {
                    Ok(introduction @ Value::Object(_)) => {
                        return Ok((process, object(&introduction, "the introduction")?));
                    }
                    Err(error) if line.starts_with('{') => {
                        return Err(format!("its introduction is no JSON: {error}"));
                    }
                    // An interpreter's banner.
                    _ => say(line),
                },
                Err(Silence::Late) if timeout < START_TIME_LIMIT => {
                    say(format_args!(
                        "note: still waiting for {} to introduce its algorithms; a program must flush each line",
                        self.name
                    ));
                    timeout = START_TIME_LIMIT;
                }
                Err(silence) => return Err(format!("it {silence} before it introduced its algorithms")),
            }
        }
    }
}

/// Or else it is a program. So is an executable Python script that does not import the package.
fn is_python(path: &Path) -> Result<bool, String> {
    let unreadable = |error| format!("cannot read it: {error}");
    let metadata = path.metadata().map_err(unreadable)?;
    let is_executable = metadata.permissions().mode() & 0o111 != 0;
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        _ if !metadata.is_file() => Err("--load takes a file".into()),
        Some("py") => {
            let source = String::from_utf8_lossy(&std::fs::read(path).map_err(unreadable)?).into_owned();
            if source.contains('\0') {
                return Err("Python cannot read UTF-16; save it as UTF-8".into());
            }
            let imports_package = source.lines().map(str::trim_start).any(|line| {
                (line.starts_with("import ") || line.starts_with("from ")) && line.contains("broadfarm")
            });
            Ok(imports_package || !is_executable || !source.starts_with("#!"))
        }
        Some("ipynb") => Err("in a notebook, pass its functions to `broadfarm.run(…, load=[…])`".into()),
        Some("m") if !is_executable => {
            Err("a MATLAB function is loaded through a short script; see docs/other-programs.md".into())
        }
        _ if is_executable => Ok(false),
        _ => Err("it is neither a .py file nor executable; for a program, run `chmod +x` on it".into()),
    }
}
