//! The worker's handle on one computing process.

use std::collections::HashSet;
use std::io;
use std::os::fd::OwnedFd;
use std::time::Duration;

use broadfarm_proto::v1::{Fault, FaultKind, Job, TrialResult};
use broadfarm_sim::MODEL_VERSION;
use futures_util::StreamExt;
use prost::Message;
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};
use tokio_util::codec::{FramedRead, LengthDelimitedCodec};
use tokio_util::sync::CancellationToken;

use crate::command::{CLOSING_TIME, COMPUTING_ENVIRONMENT, start_again};
use crate::contents::Needed;
use crate::error::WorkerError;
use crate::pipe::{CHILD_VARIABLE, Content, FLUSH_INTERVAL, Hello, Order, Progress, Setup, frame};
use crate::stop_signals;

/// Long enough for every finished result to have been flushed.
const FLUSH_WAIT: Duration = FLUSH_INTERVAL.saturating_mul(3);
/// How long a process has to end an unwanted job, and close. Most jobs take half of it.
const ABANDONED_JOB_TIME: Duration = Duration::from_secs(1);
/// Ample for loading any code, even with every core of a node at it.
const START_TIME_LIMIT: Duration = Duration::from_secs(600);

/// The results of a job's first trials, and why there are no more.
#[derive(Default)]
pub(crate) struct Computed {
    pub results: Vec<TrialResult>,
    pub fault: Option<Fault>,
}

/// The process group of a computing process, which holds whatever its algorithms started.
struct Group(Option<Pid>);

impl Group {
    /// Only once, since the id may then pass to another process.
    fn kill(&mut self) {
        if let Some(leader) = self.0.take() {
            let _ = kill_process_group(leader, Signal::KILL);
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.kill();
    }
}

pub(crate) struct Computer {
    group: Group,
    process: Child,
    socket: FramedRead<UnixStream, LengthDelimitedCodec>,
    content_ids: HashSet<String>,
    /// Once it is to get no further job: how long it may take to close.
    retired: Option<Duration>,
}

impl Computer {
    pub async fn start(setup: &Setup) -> Result<Self, WorkerError> {
        let mut computer = Self::spawn().map_err(WorkerError::Start)?;
        let greeting = async {
            computer.send(setup).await;
            computer.receive::<Hello>().await
        };
        let cause = match timeout(START_TIME_LIMIT, greeting).await {
            Ok(Some(Hello { refusal: Some(cause), .. })) => return Err(WorkerError::Code(cause)),
            Ok(Some(hello)) if hello.model_version == MODEL_VERSION => return Ok(computer),
            Ok(Some(_)) => "the program on disk now has another model version".to_owned(),
            Ok(None) => computer.end().await,
            Err(_) => format!("it was not ready after {} s", START_TIME_LIMIT.as_secs()),
        };
        Err(if setup.code.is_empty() {
            WorkerError::Start(io::Error::other(cause))
        } else {
            WorkerError::Code(format!("cannot start a computing process with the loaded code: {cause}"))
        })
    }

    fn spawn() -> io::Result<Self> {
        let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        let socket = FramedRead::new(UnixStream::from_std(ours)?, LengthDelimitedCodec::new());
        let mut command = Command::from(start_again());
        command.env(CHILD_VARIABLE, "1").envs(COMPUTING_ENVIRONMENT).process_group(0).kill_on_drop(true);
        // What an algorithm prints is a log, not a result.
        command.stdin(OwnedFd::from(theirs)).stdout(io::stderr());
        // SAFETY: both are safe to call between fork and exec.
        unsafe {
            command.pre_exec(|| {
                stop_signals::block();
                // A terminal may stop a process of another group for printing.
                libc::signal(libc::SIGTTOU, libc::SIG_IGN);
                Ok(())
            });
        }
        let process = command.spawn()?;
        let group = Group(process.id().and_then(|id| Pid::from_raw(id as i32)));
        Ok(Self { group, process, socket, content_ids: HashSet::new(), retired: None })
    }

    pub fn is_alive(&mut self) -> bool {
        let is_alive = matches!(self.process.try_wait(), Ok(None));
        if !is_alive {
            self.group.kill();
        }
        is_alive && self.retired.is_none()
    }

    /// After a hang, a crash or `revoked`, the process no longer counts as alive.
    pub async fn compute(&mut self, job: &Job, contents: Needed, revoked: &CancellationToken) -> Computed {
        let mut computed = Computed::default();
        let order = self.order(job, contents);
        self.send(&order).await;
        let trial_timeout = Duration::from_millis(job.trial_timeout_ms);
        let mut handed_in = std::pin::pin!(async {
            revoked.cancelled().await;
            sleep(FLUSH_WAIT).await;
        });
        loop {
            let received = tokio::select! {
                received = timeout(trial_timeout + FLUSH_WAIT, self.receive::<Progress>()) => received,
                () = &mut handed_in => {
                    self.retired = Some(ABANDONED_JOB_TIME);
                    return computed;
                }
            };
            computed.fault = match received {
                Ok(Some(progress)) => {
                    computed.results.extend(progress.results);
                    if !progress.is_last {
                        continue;
                    }
                    self.retired = progress.retires.then_some(CLOSING_TIME);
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

    fn order(&mut self, job: &Job, contents: Needed) -> Order {
        let known = std::mem::replace(&mut self.content_ids, contents.keys().cloned().collect());
        let contents = contents.into_iter().map(|(id, content)| {
            let content = if known.contains(&id) { Content::default() } else { Content::clone(&content) };
            (id, content)
        });
        Order { job: job.clone(), contents: contents.collect(), closes: false }
    }

    /// If the process has died, receiving will tell.
    async fn send(&mut self, message: &impl Message) {
        let _ = self.socket.get_mut().write_all(&frame(message)).await;
    }

    async fn receive<M: Message + Default>(&mut self) -> Option<M> {
        let received = tokio::select! {
            biased;
            received = self.socket.next() => received,
            _ = self.process.wait() => {
                // A process that it forked would keep the socket open.
                self.group.kill();
                timeout(FLUSH_WAIT, self.socket.next()).await.ok()?
            }
        };
        M::decode(received?.ok()?).ok()
    }

    /// Gives the process a moment to end by itself, and then kills what is left.
    pub async fn close(mut self) {
        let _ = timeout(self.retired.unwrap_or(CLOSING_TIME), async {
            self.send(&Order { closes: true, ..Order::default() }).await;
            while self.receive::<Progress>().await.is_some() {}
        })
        .await;
        self.end().await;
    }

    /// Kills the process if it still runs, and says how it ended.
    async fn end(&mut self) -> String {
        self.group.kill();
        let _ = self.process.start_kill();
        match self.process.wait().await {
            Ok(status) => format!("the computing process ended with {status}"),
            Err(error) => format!("the computing process was lost: {error}"),
        }
    }
}
