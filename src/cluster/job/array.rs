//! A job's workers, in an array of their own.

use std::ffi::OsString;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};

use super::settings::Job;
use super::tools::{job_states, output};
use crate::cluster::shell::flag;
use crate::cluster::system::JobState;
use crate::exit::say;
use crate::farm::remote::Remote;

const CHECK_INTERVAL: Duration = Duration::from_secs(15);

pub struct Array {
    jobs: u32,
    arguments: Vec<OsString>,
    /// Empty while there is none.
    id: String,
    last_check: Instant,
    /// The trials stored before this array. None if it cannot be blamed for adding none.
    pub(super) stored_before: Option<u64>,
}

impl Array {
    pub fn new(jobs: u32, arguments: Vec<OsString>) -> Self {
        Self { jobs, arguments, id: String::new(), last_check: Instant::now(), stored_before: Some(0) }
    }

    pub(super) async fn start(&mut self, job: &Job) -> anyhow::Result<()> {
        let (system, access) = (job.system.name, job.worker_access());
        if self.jobs == 0 {
            say(format_args!("ready for: broadfarm {system} --access {} --jobs N", access.display()));
            return Ok(());
        }
        let flags = vec![system.into(), flag("access", access), flag("jobs", self.jobs.to_string())];
        let answer = output(&[broadfarm_worker::own_command(), flags, self.arguments.clone()].concat()).await.context(
            "could not submit the workers. If nodes may not submit jobs, use --jobs 0, and submit the workers yourself",
        )?;
        // Each system gives the job's number first, on its last line. PBS marks an array with [].
        let line =
            answer.trim_end().lines().last().unwrap_or("").trim_start_matches(|c: char| !c.is_ascii_digit());
        let (number, rest) = line.split_at(line.find(|c: char| !c.is_ascii_digit()).unwrap_or(line.len()));
        self.id = format!("{number}{}", if rest.starts_with("[]") { "[]" } else { "" });
        self.last_check = Instant::now();
        say(format_args!("the workers are job {}", self.id));
        Ok(())
    }

    /// An array that has ended, as at its time limit, is followed by another for as long as that brings results.
    pub(super) async fn check(&mut self, job: &Job, remote: &Remote) -> anyhow::Result<()> {
        if self.jobs == 0 || self.last_check.elapsed() < CHECK_INTERVAL {
            return Ok(());
        }
        self.last_check = Instant::now();
        let status = remote.status(&[], 0).await.ok().filter(|status| status.workers.is_empty());
        let Some(status) = status else { return Ok(()) };
        let Ok(states) = job_states(job.system, self.id.trim_end_matches("[]")).await else { return Ok(()) };
        if states.iter().any(|state| *state != JobState::Error) {
            return Ok(());
        }
        let id = self.id.clone();
        if !states.is_empty() {
            let details = output(&["qstat", "-j", &id]).await.unwrap_or_default();
            say(format_args!("job {id} is in an error state"));
            details.lines().filter(|line| line.starts_with("error reason")).take(1).for_each(say);
            self.stop(job).await;
        }
        self.id.clear();
        ensure!(
            self.stored_before.replace(status.trials_stored) != Some(status.trials_stored),
            "the workers of job {id} ended without a result; see their logs. {}",
            job.network_advice()
        );
        self.start(job).await
    }

    /// Jobs that still wait would find no coordinator.
    pub(super) async fn stop(&self, job: &Job) {
        if !self.id.is_empty() {
            let _ = output(&[job.system.cancel_job, &self.id]).await;
        }
    }
}
