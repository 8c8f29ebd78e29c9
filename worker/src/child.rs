//! The computing process. Its standard input is a socket to the worker.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::parent_id;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use broadfarm_proto::v1::{Fault, FaultKind, Job, TrialResult};
use broadfarm_sim::{MODEL_VERSION, Parameters, Registry, Settings, UserList, run_trial};
use prost::Message;

use crate::pipe::{CHILD_VARIABLE, FLUSH_INTERVAL, Hello, Order, Progress, frame};

/// A job that turns out slower than planned stops here, and its other trials go back to the coordinator.
const JOB_TIME_LIMIT: Duration = Duration::from_secs(2);

type UserLists = HashMap<String, Arc<UserList>>;

thread_local! {
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// If a worker started this process to compute, does so until the worker ends. A program that runs a
/// worker calls this first in `main`.
pub fn compute_if_asked(registry: &Registry) -> Option<ExitCode> {
    std::env::var_os(CHILD_VARIABLE)?;
    keep_freed_memory();
    panic::set_hook(Box::new(|info| LAST_PANIC.set(Some(info.to_string()))));
    let Err(ended) = serve(registry);
    Some(if ended.kind() == io::ErrorKind::UnexpectedEof { ExitCode::SUCCESS } else { ExitCode::FAILURE })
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

struct Outbox {
    socket: UnixStream,
    results: Vec<TrialResult>,
}

impl Outbox {
    fn flush(&mut self, is_last: bool, fault: Option<Fault>) -> io::Result<()> {
        let progress = Progress { results: std::mem::take(&mut self.results), fault, is_last };
        if is_last || !progress.results.is_empty() {
            self.socket.write_all(&frame(&progress))
        } else {
            Ok(())
        }
    }
}

fn lock(outbox: &Mutex<Outbox>) -> MutexGuard<'_, Outbox> {
    outbox.lock().unwrap_or_else(PoisonError::into_inner)
}

fn serve(registry: &Registry) -> io::Result<std::convert::Infallible> {
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let outbox = Arc::new(Mutex::new(Outbox { socket: socket.try_clone()?, results: Vec::new() }));
    let (worker, flushed) = (parent_id(), outbox.clone());
    socket.write_all(&frame(&Hello { model_version: MODEL_VERSION }))?;
    // Flushing from a second thread shows the worker just which trial hangs, and ends a hung orphan.
    std::thread::Builder::new().spawn(move || {
        while parent_id() == worker && lock(&flushed).flush(false, None).is_ok() {
            std::thread::sleep(FLUSH_INTERVAL);
        }
        std::process::exit(1);
    })?;
    let mut user_lists = UserLists::new();
    loop {
        let mut length = [0; 4];
        socket.read_exact(&mut length)?;
        let mut order = vec![0; u32::from_be_bytes(length) as usize];
        socket.read_exact(&mut order)?;
        let order = Order::decode(order.as_slice())?;
        user_lists.retain(|id, _| order.user_lists.contains_key(id));
        for (id, content) in order.user_lists.into_iter().filter(|(_, content)| !content.is_empty()) {
            user_lists.insert(id, Arc::new(UserList::from_bytes(&content).map_err(io::Error::other)?));
        }
        let fault =
            compute(&order.job, registry, &user_lists, |result| lock(&outbox).results.push(result)).err();
        lock(&outbox).flush(true, fault)?;
    }
}

fn error(cause: impl ToString) -> Fault {
    Fault::new(FaultKind::Error, &cause.to_string())
}

fn compute(
    job: &Job,
    registry: &Registry,
    user_lists: &UserLists,
    emit: impl Fn(TrialResult),
) -> Result<(), Fault> {
    let wanted = job.algorithm.clone().unwrap_or_default();
    let algorithm = registry.get(&wanted.name).filter(|algorithm| algorithm.version() == wanted.version);
    let algorithm =
        algorithm.ok_or_else(|| error("the worker's program no longer has this algorithm's version"))?;
    let job_started = Instant::now();
    for range in &job.ranges {
        let settings = Settings::from_key(&range.parameters).map_err(error)?;
        let users = settings.get("users_file").and_then(|id| user_lists.get(&id.to_string()));
        let parameters = Parameters::resolve(&settings, users.cloned()).map_err(error)?;
        let mut started = Instant::now();
        for seed in (u64::from(range.first_seed)..).take(range.count as usize) {
            let trial = panic::catch_unwind(AssertUnwindSafe(|| run_trial(algorithm, &parameters, seed)));
            let trial =
                trial.map_err(|_| Fault::new(FaultKind::Panic, &LAST_PANIC.take().unwrap_or_default()))?;
            let ended = Instant::now();
            emit(TrialResult::new(&trial.map_err(error)?.outcome, (ended - started).as_secs_f64()));
            if ended - job_started > JOB_TIME_LIMIT {
                return Ok(());
            }
            started = ended;
        }
    }
    Ok(())
}
