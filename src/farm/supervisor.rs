//! Keeping a local run's worker processes alive.

use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, bail};
use broadfarm_worker::{CLOSING_TIME, host_name, start_again};
use tokio::io::AsyncWriteExt;
use tokio::process::Command;
use tokio_util::sync::CancellationToken;

use crate::load;

/// Holds the text of the access file for a local run's workers, so that the token is never on disk.
pub const SUPERVISED_ACCESS_VARIABLE: &str = "BROADFARM_SUPERVISED_ACCESS";

const RESTART_DELAY: Duration = Duration::from_millis(100);
/// The exit code of a worker that cannot run the loaded code. Another could not either.
const BAD_INPUT: i32 = 2;
const MAX_FALSE_STARTS: u32 = 5;
/// After this a stopping worker is killed, which costs at most its last job.
const HAND_IN_TIME: Duration = CLOSING_TIME.saturating_add(Duration::from_secs(3));

/// Runs one worker, and another whenever it dies, until `stop`. `notify_death` says whether it had joined.
pub async fn supervise(
    access: String,
    threads: usize,
    notify_death: impl Fn(&str) -> bool,
    stop: CancellationToken,
) -> anyhow::Result<()> {
    let (code, mut false_starts) = (load::in_force(), 0);
    loop {
        let mut worker = Command::from(start_again())
            .args(["worker", "--supervised", "--threads", &threads.to_string()])
            .args(crate::logging::flags())
            .args((!code.is_empty()).then(|| format!("--{}", load::INHERIT_FLAG)))
            .env(SUPERVISED_ACCESS_VARIABLE, &access)
            .stdin(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .context("cannot start a worker")?;
        let name = format!("{}:{}", host_name(), worker.id().unwrap_or(0));
        // The worker leaves when this closes, so also when this process is killed.
        let mut lifeline = worker.stdin.take().context("the worker has no standard input")?;
        // If it has died, waiting will tell.
        let _ = lifeline.write_all(format!("{code}\n").as_bytes()).await;
        let Some(ending) = stop.run_until_cancelled(worker.wait()).await.transpose()? else {
            drop(lifeline);
            if tokio::time::timeout(HAND_IN_TIME, worker.wait()).await.is_err() {
                worker.kill().await?;
            }
            return Ok(());
        };
        let had_joined = notify_death(&name);
        if ending.code() == Some(BAD_INPUT) {
            bail!("a worker stopped for the reason above; every finished trial is stored");
        }
        if stop.run_until_cancelled(tokio::time::sleep(RESTART_DELAY)).await.is_none() {
            return Ok(());
        }
        false_starts = if had_joined || ending.success() { 0 } else { false_starts + 1 };
        if false_starts == MAX_FALSE_STARTS {
            bail!("workers keep ending before they start to work, the last with {ending}");
        }
        tracing::warn!(worker = name, "a worker ended with {ending}; starting another");
    }
}
