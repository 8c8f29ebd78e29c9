//! The computing process. Its standard input is a socket to the worker.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::parent_id;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use broadfarm_proto::v1::{Fault, TrialResult};
use broadfarm_sim::{MODEL_VERSION, Registry};
use prost::Message;
use rustix::process::{Signal, getpid, kill_process_group};

use crate::job::{Inputs, compute, record_panics};
use crate::locking::lock;
use crate::pipe::{CHILD_VARIABLE, FLUSH_INTERVAL, Hello, Order, Progress, Setup, frame};
use crate::stop_signals;

static RETIRES: AtomicBool = AtomicBool::new(false);

/// If a worker started this process to compute, does so until the worker ends. A program that runs a
/// worker calls this first in `main`, while it has one thread.
///
/// `load` makes the algorithms from [`Config::code`](crate::Config::code). Its error stops the worker.
pub fn compute_if_asked(load: impl FnOnce(&str) -> Result<Registry, String>) -> Option<ExitCode> {
    std::env::var_os(CHILD_VARIABLE)?;
    // An algorithm may run broadfarm itself. SAFETY: no other thread runs yet.
    unsafe { std::env::remove_var(CHILD_VARIABLE) };
    stop_signals::outlast();
    keep_freed_memory();
    record_panics();
    let Err(ended) = serve(load) else { return Some(ExitCode::SUCCESS) };
    if ended.kind() == io::ErrorKind::UnexpectedEof {
        end_with_descendants();
    }
    Some(ExitCode::FAILURE)
}

/// Has the worker replace this computing process once its job ends. In any other process it does nothing.
pub fn retire_after_job() {
    RETIRES.store(true, Ordering::Relaxed);
}

/// Lets one trial's memory serve the next. glibc would return it to the system each time, and with 50,000
/// users the page faults then take a third of a trial.
pub fn keep_freed_memory() {
    // SAFETY: these two settings change only when memory goes back to the system.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

/// The worker made this process the leader of a group, which holds whatever its algorithms started.
fn end_with_descendants() -> ! {
    let _ = kill_process_group(getpid(), Signal::KILL);
    std::process::exit(1)
}

struct Outbox {
    socket: UnixStream,
    results: Vec<TrialResult>,
}

impl Outbox {
    fn flush(&mut self, is_last: bool, fault: Option<Fault>) -> io::Result<()> {
        let (results, retires) = (std::mem::take(&mut self.results), RETIRES.load(Ordering::Relaxed));
        if is_last || !results.is_empty() {
            self.socket.write_all(&frame(&Progress { results, fault, is_last, retires }))
        } else {
            Ok(())
        }
    }
}

/// Leaves an empty standard input, so that an algorithm that reads it cannot take the worker's orders.
fn take_socket() -> io::Result<UnixStream> {
    let socket = io::stdin().as_fd().try_clone_to_owned()?;
    if let Ok(empty) = File::open("/dev/null") {
        rustix::stdio::dup2_stdin(empty)?;
    }
    Ok(socket.into())
}

fn receive<M: Message + Default>(socket: &mut UnixStream) -> io::Result<M> {
    let mut length = [0; 4];
    socket.read_exact(&mut length)?;
    let mut message = vec![0; u32::from_be_bytes(length) as usize];
    socket.read_exact(&mut message)?;
    Ok(M::decode(message.as_slice())?)
}

fn serve(load: impl FnOnce(&str) -> Result<Registry, String>) -> io::Result<()> {
    let (worker, mut socket) = (parent_id(), take_socket()?);
    let outbox = Arc::new(Mutex::new(Outbox { socket: socket.try_clone()?, results: Vec::new() }));
    let flushed = outbox.clone();
    // Flushing from a second thread shows the worker just which trial hangs, and ends a hung orphan.
    std::thread::Builder::new().spawn(move || {
        while parent_id() == worker && lock(&flushed).flush(false, None).is_ok() {
            std::thread::sleep(FLUSH_INTERVAL);
        }
        end_with_descendants()
    })?;
    let loaded = load(&receive::<Setup>(&mut socket)?.code);
    let refusal = loaded.as_ref().err().cloned();
    socket.write_all(&frame(&Hello { model_version: MODEL_VERSION, refusal }))?;
    let (registry, mut inputs) = (loaded.map_err(io::Error::other)?, Inputs::default());
    loop {
        let order: Order = receive(&mut socket)?;
        if order.closes {
            return Ok(());
        }
        inputs.renew(order.contents)?;
        let emit = |result| {
            stop_signals::pause_if_signalled();
            lock(&outbox).results.push(result);
        };
        let fault = compute(&order.job, &registry, &inputs, emit).err();
        stop_signals::pause_if_signalled();
        lock(&outbox).flush(true, fault)?;
    }
}
