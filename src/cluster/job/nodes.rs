//! A Slurm job's workers, one on each of its own nodes.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use tokio::process::Child;

use super::settings::{Job, seconds_setting};
use super::tools::{command, output};
use crate::cluster::shell::flag;
use crate::cluster::submission::{is_job_option, remove_variables};
use crate::exit::say;
use crate::farm::remote::Remote;

pub struct Nodes {
    program: PathBuf,
    load: Vec<PathBuf>,
    srun: Option<Child>,
    count: usize,
    /// The nodes whose worker has not been seen.
    absent: Vec<String>,
    started: Instant,
    /// None once it has passed.
    join_timeout: Option<Duration>,
}

impl Nodes {
    pub fn new(program: PathBuf, load: Vec<PathBuf>) -> anyhow::Result<Self> {
        let join_timeout = Some(seconds_setting("BROADFARM_JOIN_S", 180)?);
        Ok(Self {
            program,
            load,
            srun: None,
            count: 0,
            absent: vec![],
            started: Instant::now(),
            join_timeout,
        })
    }

    pub(super) async fn start(&mut self, job: &Job) -> anyhow::Result<()> {
        let names = output(&["scontrol", "show", "hostnames", &std::env::var("SLURM_JOB_NODELIST")?]).await?;
        self.absent = names.lines().map(String::from).collect();
        (self.count, self.started) = (self.absent.len(), Instant::now());
        // 1 is also what a job has that asked for whole nodes. Without the option, a task gets all of them.
        let cpus = job_field(job, "CPUs/Task=").await.filter(|cpus| cpus != "1");
        let mut srun = command(["srun", "--ntasks-per-node=1", &format!("--ntasks={}", self.count)]);
        // A job that was submitted from inside another has that one's variables too.
        let is_own = |name: &str| name.starts_with("SLURM_JOB_") || name == "SLURM_TMPDIR";
        remove_variables(srun.as_std_mut(), |name| is_job_option(name) && !is_own(name));
        srun.args(cpus.map(|cpus| flag("cpus-per-task", cpus)))
            .args(["--mpi=none", "--kill-on-bad-exit=0", "--wait=0", "--export=ALL"])
            .args(["/bin/sh", "-c", r#"exec "$@" --name="$SLURMD_NODENAME:$$""#, "sh"])
            .arg(&self.program)
            .args(["worker".into(), "--access-wait=120".into(), flag("access", job.worker_access())])
            .args(self.load.iter().map(|file| flag("load", file)));
        self.srun = Some(srun.spawn().context("cannot start srun")?);
        Ok(())
    }

    /// Fails once the workers have ended, or if none has joined in time.
    pub(super) async fn check(&mut self, job: &Job, remote: &Remote) -> anyhow::Result<()> {
        if self.join_timeout.is_some() {
            self.note_joined(remote).await;
        }
        if let Some(timeout) = self.join_timeout.take_if(|timeout| self.started.elapsed() >= *timeout) {
            self.name_absent(job, &format!("have not joined after {} s", timeout.as_secs()));
            ensure!(self.absent.len() < self.count, "no node has joined");
        }
        let ended = self.srun.as_mut().and_then(|srun| srun.try_wait().ok()?);
        ensure!(ended.is_none(), "the workers have ended; submit the same job again to go on");
        Ok(())
    }

    /// Returns once the workers have handed in.
    pub(super) async fn stop(&mut self, job: &Job, remote: &Remote, were_signalled: bool) {
        if !were_signalled {
            self.note_joined(remote).await;
            self.name_absent(job, "never joined");
            // A SIGTERM to srun would kill them before they hand in.
            let _ = output(&["scancel", "--signal=TERM", &job.id]).await;
        }
        if let Some(srun) = &mut self.srun {
            let _ = srun.wait().await;
        }
    }

    async fn note_joined(&mut self, remote: &Remote) {
        if !self.absent.is_empty() {
            for worker in remote.status(&[], 0).await.unwrap_or_default().workers {
                self.absent.retain(|node| !worker.name.starts_with(&format!("{node}:")));
            }
        }
    }

    fn name_absent(&self, job: &Job, fault: &str) {
        if !self.absent.is_empty() {
            say(format_args!("these nodes {fault}: {}. {}", self.absent.join(" "), job.network_advice()));
        }
    }
}

/// With a `GraceTime`, Slurm signals only the workers, and a job that then ends is not requeued.
pub(super) async fn is_preempted(job: &Job) -> bool {
    job_field(job, "PreemptTime=").await.is_some_and(|time| time.starts_with(char::is_numeric))
}

async fn job_field(job: &Job, label: &str) -> Option<String> {
    let fields = output(&["scontrol", "show", "job", &job.id]).await.ok()?;
    fields.split_whitespace().find_map(|field| field.strip_prefix(label)).map(String::from)
}
