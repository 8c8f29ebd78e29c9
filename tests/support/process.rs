//! A process that a test started.

use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tempfile::NamedTempFile;

use super::wait_until;

#[derive(Debug)]
pub struct Output {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// Checks the exit code, and that standard error has `message`.
    #[track_caller]
    pub fn expect(self, code: i32, message: &str) -> Self {
        assert!(
            self.code == Some(code) && self.stderr.contains(message),
            "wanted {code} and {message:?}: {self:#?}"
        );
        self
    }
}

/// It leads a process group of its own, which is killed on drop.
pub struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

fn text(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned()
}

/// The processes that `parent` has started. Linux only.
fn children_of(parent: Pid) -> Vec<Pid> {
    let child = |entry: std::fs::DirEntry| {
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let (_, after_name) = stat.rsplit_once(") ")?;
        let is_child = after_name.split(' ').nth(1)?.parse() == Ok(parent.as_raw_nonzero().get());
        Pid::from_raw(entry.file_name().to_str()?.parse().ok().filter(|_| is_child)?)
    };
    std::fs::read_dir("/proc").unwrap().flatten().filter_map(child).collect()
}

impl Process {
    pub fn start(mut command: Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let handle = |file: &NamedTempFile| file.as_file().try_clone().unwrap();
        command.stdin(Stdio::null()).stdout(handle(&stdout)).stderr(handle(&stderr)).process_group(0);
        Self { child: command.spawn().unwrap(), stdout, stderr }
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn children(&self) -> Vec<Pid> {
        children_of(self.pid())
    }

    /// Its children's children too.
    pub fn descendants(&self) -> Vec<Pid> {
        self.children().into_iter().flat_map(|child| children_of(child).into_iter().chain([child])).collect()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// Signals all that it started too, as a terminal or a cluster manager does.
    pub fn signal_group(&self, signal: Signal) {
        kill_process_group(self.pid(), signal).unwrap();
    }

    pub fn stdout(&self) -> String {
        text(&self.stdout)
    }

    pub fn stderr(&self) -> String {
        text(&self.stderr)
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    pub fn wait_for_log(&mut self, message: &str) {
        wait_until(&format!("the log says {message:?}"), || {
            let (was_running, log) = (self.is_running(), self.stderr());
            assert!(was_running || log.contains(message), "ended without saying {message:?}: {log}");
            log.contains(message)
        });
    }

    pub fn wait(&mut self) -> Output {
        wait_until("the process ends", || !self.is_running());
        Output { code: self.child.wait().unwrap().code(), stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- log of process {}:\n{}", self.child.id(), self.stderr());
        }
        if self.is_running() {
            let _ = kill_process_group(self.pid(), Signal::KILL);
            let _ = self.child.wait();
        }
    }
}
