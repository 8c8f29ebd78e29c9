//! A job from its start to its end. However it ends, the results are saved first.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use broadfarm_proto::v1::StatusResponse;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::array::Array;
use super::coordinator;
use super::nodes::{Nodes, is_preempted};
use super::results::{NodeDatabase, claim};
use super::settings::Job;
use super::tools::{job_states, output};
use crate::cluster::system::{JobState, Requeue};
use crate::exit::{message, say};
use crate::farm::progress::{conclude, follow};
use crate::farm::remote::Remote;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// The longest wait for another process while a kill may be near. A worker takes at most 9 s to hand in.
const WAIT_TIMEOUT: Duration = Duration::from_secs(10);
const STOPPED: &str = "stopped; requeued or submitted again, the job goes on from here";

pub enum JobWorkers {
    Array(Array),
    Nodes(Box<Nodes>),
}

enum Ending {
    SweepsEnded(StatusResponse),
    TimeLimit,
    Preempted,
}

/// Runs the sweeps that `submit` sets going and names.
pub async fn run(
    job: &Job,
    mut workers: JobWorkers,
    submit: impl AsyncFnOnce(&Remote) -> anyhow::Result<Vec<String>>,
) -> anyhow::Result<()> {
    let (warnings, stop) = (signal(SignalKind::user_defined1())?, stop_on_signals()?);
    let starting = async {
        let (claim, database) = (claim(job).await?, NodeDatabase::new(job)?);
        let (coordinator, remote) = coordinator::start(job, &database.path).await?;
        let sweeps = submit(&remote).await?;
        // Only this snapshot may replace a database that is no snapshot: it holds all that was there.
        database.snapshot(&job.results, true).await?;
        anyhow::Ok((claim, database, coordinator, remote, sweeps))
    };
    let (claim, mut database, mut coordinator, remote, sweeps) =
        stop.run_until_cancelled(starting).await.context(STOPPED)??;
    database.folder.disable_cleanup(true);
    let lifeline = coordinator.stdin.take();

    let running = async {
        match &mut workers {
            JobWorkers::Array(array) => array.start(job).await?,
            JobWorkers::Nodes(nodes) => nodes.start(job).await?,
        }
        tokio::select! {
            status = follow(&remote, &sweeps) => status.map(Ending::SweepsEnded),
            warned = watch(job, &mut workers, &remote, &database, warnings) => warned.map(|()| Ending::TimeLimit),
        }
    };
    let mut ending = tokio::select! {
        ending = running => ending,
        status = coordinator.wait() => Err(anyhow!("the coordinator ended with {}", status.unwrap_or_default())),
        () = stop.cancelled() => Err(anyhow!(STOPPED)),
    };
    let stopping = async {
        match &mut workers {
            JobWorkers::Array(array) => array.stop(job).await,
            JobWorkers::Nodes(nodes) => {
                if ending.is_err() && !stop.is_cancelled() && is_preempted(job).await {
                    ending = Ok(Ending::Preempted);
                }
                nodes.stop(job, &remote, stop.is_cancelled()).await;
            }
        }
        remote.status(&sweeps, 0).await.is_ok_and(|status| status.trials_stored == 0)
    };
    let has_stored_nothing = timeout(WAIT_TIMEOUT, stopping).await.unwrap_or(false);
    drop(lifeline);
    if timeout(WAIT_TIMEOUT, coordinator.wait()).await.is_err() {
        let _ = coordinator.kill().await;
    }
    database.save(job).await?;
    drop(claim);

    match ending {
        Ok(Ending::SweepsEnded(status)) => conclude(&status),
        _ if stop.is_cancelled() => bail!(STOPPED),
        Ok(Ending::TimeLimit) => {
            // Or the job would go round for ever.
            ensure!(!has_stored_nothing, "no trial ended before the time limit; ask for a longer one");
            requeue(job, "the time limit is near").await
        }
        Ok(Ending::Preempted) => requeue(job, "pre-empted").await,
        Err(error) => Err(error),
    }
}

/// Unlike after `stop_token`, no further signal ends the process: LSF sends several in a row.
fn stop_on_signals() -> std::io::Result<CancellationToken> {
    let token = CancellationToken::new();
    for number in [libc::SIGTERM, libc::SIGINT, libc::SIGHUP, libc::SIGUSR2] {
        let (mut signals, token) = (signal(number.into())?, token.clone());
        tokio::spawn(async move { signals.recv().await.inspect(|()| token.cancel()) });
    }
    // With a handler, passing `ulimit -f` is a write error, after which other places are tried.
    signal(libc::SIGXFSZ.into()).map(|_| token)
}

/// Keeps workers going and takes snapshots, until the time limit is near.
async fn watch(
    job: &Job,
    workers: &mut JobWorkers,
    remote: &Remote,
    database: &NodeDatabase,
    mut warnings: Signal,
) -> anyhow::Result<()> {
    let mut last_snapshot = Instant::now();
    loop {
        let is_warned = timeout(CHECK_INTERVAL, warnings.recv()).await.is_ok();
        if is_warned && !is_suspended(job).await {
            return Ok(());
        }
        if is_warned || last_snapshot.elapsed() >= job.snapshot_interval {
            match database.snapshot(&job.results, false).await {
                Err(error) => say(format_args!("could not write a snapshot: {}", message(&error))),
                Ok(()) if is_warned => say("saved a snapshot, since the job is being suspended"),
                Ok(()) => {}
            }
            last_snapshot = Instant::now();
        }
        match workers {
            // Its workers will find no coordinator meanwhile.
            JobWorkers::Array(array) if is_warned => array.stored_before = None,
            JobWorkers::Array(array) => array.check(job, remote).await?,
            JobWorkers::Nodes(nodes) => nodes.check(job, remote).await?,
        }
    }
}

/// Grid Engine warns of a suspension with the same signal as of the time limit.
async fn is_suspended(job: &Job) -> bool {
    job.system.suspension_test.is_some()
        && matches!(
            timeout(WAIT_TIMEOUT, job_states(job.system, &job.id)).await,
            Ok(Ok(states)) if states.contains(&JobState::Suspended)
        )
}

async fn requeue(job: &Job, cause: &str) -> anyhow::Result<()> {
    let advice = || format!("{cause}; submit the same job again to go on");
    let Some(way) = job.system.requeue else { bail!(advice()) };
    say(format_args!("{cause}; requeueing"));
    match way {
        Requeue::Scontrol => output(&["scontrol", "requeue", &job.id]).await.map(drop).with_context(advice),
        Requeue::ExitCode(code) => std::process::exit(code),
    }
}
