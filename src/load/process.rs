//! A process that exchanges lines with this one, and ends with it, along with all that it started.

use std::cell::RefCell;
use std::fmt;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use broadfarm_worker::{CLOSING_TIME, COMPUTING_ENVIRONMENT, lock};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process_group};
use serde::Serialize;
use tokio_util::sync::CancellationToken;

const MAX_LINE_BYTES: usize = 64 << 20;
const LAST_WORDS_BYTES: usize = 1500;
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long an ending process may take over it.
const ENDING_TIME: Duration = Duration::from_millis(500);
/// Kills its process group when its input closes, which happens however this process ends.
const GUARD_SCRIPT: &str = "trap '' HUP INT TERM; read -r _; kill -s KILL 0";

thread_local! {
    static INTERRUPT: RefCell<CancellationToken> = RefCell::default();
}

/// Once `interrupt` is cancelled, this thread ends any process that it waits for.
pub fn stop_waiting_at(interrupt: CancellationToken) {
    INTERRUPT.set(interrupt);
}

/// Why no line came. `Display` continues "it …".
pub enum Silence {
    Late,
    Ended(String),
    Overlong,
}

impl fmt::Display for Silence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Late => formatter.write_str("ran out of time"),
            Self::Ended(how) => formatter.write_str(how),
            Self::Overlong => write!(formatter, "wrote a line of over {} MiB", MAX_LINE_BYTES >> 20),
        }
    }
}

pub struct Process {
    child: Child,
    /// Absent on a system without a shell.
    guard: Option<Child>,
    group: Option<Pid>,
    /// Absent once it is closed.
    input: Option<ChildStdin>,
    output: BufReader<ChildStdout>,
    line: Vec<u8>,
    log_tail: Arc<Mutex<Vec<u8>>>,
    relay: JoinHandle<()>,
}

impl Process {
    pub fn start(mut command: Command) -> io::Result<Self> {
        let mut guard = Command::new("/bin/sh");
        guard.args(["-c", GUARD_SCRIPT]).process_group(0);
        let guard = guard.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
        command
            .envs(COMPUTING_ENVIRONMENT)
            .process_group(guard.as_ref().map_or(0, |guard| guard.id() as i32));
        let mut child =
            match command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn() {
                Ok(child) => child,
                Err(error) => {
                    // Waiting closes its input.
                    let _ = guard.map(|mut guard| guard.wait());
                    return Err(error);
                }
            };
        let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
        let ((input, output), log) = pipes.expect("all three are piped");
        let log_tail = Arc::new(Mutex::default());
        let relayed = log_tail.clone();
        let relay = std::thread::Builder::new().spawn(move || relay(log, &relayed))?;
        let group = Some(Pid::from_child(guard.as_ref().unwrap_or(&child)));
        Ok(Self {
            child,
            guard,
            group,
            input: Some(input),
            output: BufReader::new(output),
            line: Vec::new(),
            log_tail,
            relay,
        })
    }

    /// If the process has ended, receiving will tell.
    pub fn send(&mut self, message: &impl Serialize) {
        let line = serde_json::to_string(message).expect("a message's keys are text") + "\n";
        let _ = self.input.as_mut().map(|input| input.write_all(line.as_bytes()));
    }

    /// Closes its input, and gives it a moment to end by itself.
    pub fn close(mut self) {
        self.input = None;
        wait_until(CLOSING_TIME, || self.has_ended());
    }

    /// The next line that is not blank, trimmed.
    pub fn receive(&mut self, deadline: Option<Instant>) -> Result<String, Silence> {
        loop {
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                return Err(Silence::Late);
            }
            if INTERRUPT.with_borrow(CancellationToken::is_cancelled) {
                return Err(Silence::Ended("was interrupted".to_owned()));
            }
            if self.output.buffer().is_empty() && !self.has_output(POLL_INTERVAL) {
                // What it started may keep the pipe open.
                if self.has_ended() && !self.has_output(Duration::ZERO) {
                    return Err(self.ending());
                }
                continue;
            }
            let available = match self.output.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Ok([]) | Err(_) => return Err(self.ending()),
                Ok(available) => available,
            };
            let end = available.iter().position(|&byte| byte == b'\n').map_or(available.len(), |at| at + 1);
            self.line.extend_from_slice(&available[..end]);
            self.output.consume(end);
            if self.line.len() > MAX_LINE_BYTES {
                return Err(Silence::Overlong);
            }
            if self.line.ends_with(b"\n") {
                let line = std::mem::take(&mut self.line);
                if !line.trim_ascii().is_empty() {
                    return Ok(String::from_utf8_lossy(line.trim_ascii()).into_owned());
                }
            }
        }
    }

    /// Whether it has written something that has not been received.
    pub fn has_unread(&self) -> bool {
        !self.output.buffer().is_empty() || self.has_output(Duration::ZERO)
    }

    /// The end of what it wrote to standard error since the last call.
    pub fn take_log_tail(&self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut *lock(&self.log_tail))).trim().to_owned()
    }

    fn has_output(&self, wait: Duration) -> bool {
        let wait = Timespec::try_from(wait).unwrap_or_default();
        poll(&mut [PollFd::new(self.output.get_ref(), PollFlags::IN)], Some(&wait))
            .is_ok_and(|ready| ready > 0)
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    fn ending(&mut self) -> Silence {
        wait_until(ENDING_TIME, || self.has_ended());
        let how = match self.child.try_wait() {
            Ok(Some(status)) => format!("ended with {status}"),
            _ => "closed its standard output".to_owned(),
        };
        self.end();
        Silence::Ended(how)
    }

    fn end(&mut self) {
        let Some(group) = self.group.take() else { return };
        let _ = kill_process_group(group, Signal::KILL);
        for process in self.guard.iter_mut().chain([&mut self.child]) {
            let _ = (process.kill(), process.wait());
        }
        wait_until(ENDING_TIME, || self.relay.is_finished());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

fn wait_until(limit: Duration, mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() && started.elapsed() < limit {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Copies the log to our own, and keeps its end.
fn relay(mut log: ChildStderr, tail: &Mutex<Vec<u8>>) {
    let mut chunk = [0; 4096];
    loop {
        let length = match log.read(&mut chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(length) => length,
        };
        let _ = io::stderr().write_all(&chunk[..length]);
        let mut tail = lock(tail);
        tail.extend_from_slice(&chunk[..length]);
        let excess = tail.len().saturating_sub(LAST_WORDS_BYTES);
        tail.drain(..excess);
    }
}
