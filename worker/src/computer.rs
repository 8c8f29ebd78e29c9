//! The worker's handle on one computing process.

use std::collections::{HashMap, HashSet};
use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use broadfarm_proto::v1::{Fault, FaultKind, Job, TrialResult};
use broadfarm_sim::MODEL_VERSION;
use prost::Message;
use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};
use tokio_util::codec::{FramedRead, LengthDelimitedCodec};
use tokio_util::sync::CancellationToken;

use crate::pipe::{CHILD_VARIABLE, FLUSH_INTERVAL, Hello, Order, Progress, frame};

/// Long enough for every finished result to have been flushed.
const FLUSH_WAIT: Duration = FLUSH_INTERVAL.saturating_mul(3);

/// This program's file, even after an upgrade has replaced it on disk.
pub fn own_executable() -> PathBuf {
    std::env::current_exe().ok().filter(|path| path.exists()).unwrap_or_else(|| "/proc/self/exe".into())
}

/// The results of a job's first trials, and why there are no more.
#[derive(Default)]
pub(crate) struct Computed {
    pub results: Vec<TrialResult>,
    pub fault: Option<Fault>,
}

pub(crate) struct Computer {
    process: Child,
    socket: FramedRead<UnixStream, LengthDelimitedCodec>,
    user_list_ids: HashSet<String>,
}

impl Computer {
    pub async fn start() -> io::Result<Self> {
        let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        let mut command = Command::new(own_executable());
        // What an algorithm prints is a log, not a result.
        command.env(CHILD_VARIABLE, "1").stdin(OwnedFd::from(theirs)).stdout(io::stderr()).kill_on_drop(true);
        // Terminals, Slurm and systemd signal every process at once; the worker must be the one to end this one.
        // SAFETY: `signal` is safe to call between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_IGN);
                libc::signal(libc::SIGTERM, libc::SIG_IGN);
                Ok(())
            });
        }
        let process = command.spawn()?;
        drop(command);
        let socket = FramedRead::new(UnixStream::from_std(ours)?, LengthDelimitedCodec::new());
        let mut computer = Self { process, socket, user_list_ids: HashSet::new() };
        match computer.receive::<Hello>().await {
            Some(hello) if hello.model_version == MODEL_VERSION => Ok(computer),
            Some(_) => Err(io::Error::other("the program on disk now has another model version")),
            None => Err(io::Error::other(computer.end().await)),
        }
    }

    pub fn is_alive(&mut self) -> bool {
        matches!(self.process.try_wait(), Ok(None))
    }

    /// A hang, a crash or `revoked` ends the process.
    pub async fn compute(
        &mut self,
        job: &Job,
        user_lists: HashMap<String, Arc<[u8]>>,
        revoked: &CancellationToken,
    ) -> Computed {
        let mut computed = Computed::default();
        // If it has died, receiving will tell.
        let _ = self.send(job, user_lists).await;
        let trial_timeout = Duration::from_millis(job.trial_timeout_ms);
        let mut handed_in = std::pin::pin!(async {
            revoked.cancelled().await;
            sleep(FLUSH_WAIT).await;
        });
        loop {
            let received = tokio::select! {
                received = timeout(trial_timeout + FLUSH_WAIT, self.receive::<Progress>()) => received,
                () = &mut handed_in => {
                    self.end().await;
                    return computed;
                }
            };
            computed.fault = match received {
                Ok(Some(progress)) => {
                    computed.results.extend(progress.results);
                    if !progress.is_last {
                        continue;
                    }
                    progress.fault
                }
                Ok(None) => Some(Fault::new(FaultKind::Crash, &self.end().await)),
                Err(_) => {
                    self.end().await;
                    let cause =
                        format!("no result within the --trial-timeout of {} s", trial_timeout.as_secs_f64());
                    Some(Fault::new(FaultKind::Hang, &cause))
                }
            };
            return computed;
        }
    }

    async fn send(&mut self, job: &Job, user_lists: HashMap<String, Arc<[u8]>>) -> io::Result<()> {
        let known = std::mem::replace(&mut self.user_list_ids, user_lists.keys().cloned().collect());
        let user_lists = user_lists.into_iter().map(|(id, content)| {
            let content = if known.contains(&id) { Vec::new() } else { content.to_vec() };
            (id, content)
        });
        let order = Order { job: job.clone(), user_lists: user_lists.collect() };
        self.socket.get_mut().write_all(&frame(&order)).await
    }

    async fn receive<M: Message + Default>(&mut self) -> Option<M> {
        M::decode(futures_util::StreamExt::next(&mut self.socket).await?.ok()?).ok()
    }

    /// Kills the process if it still runs, and says how it ended.
    pub async fn end(&mut self) -> String {
        let _ = self.process.start_kill();
        match self.process.wait().await {
            Ok(status) => format!("the computing process ended with {status}"),
            Err(error) => format!("the computing process was lost: {error}"),
        }
    }
}
