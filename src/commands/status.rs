//! `broadfarm status`: how the sweeps stand.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use broadfarm_coordinator::read_status;
use broadfarm_proto::is_transient;
use broadfarm_proto::v1::{StatusResponse, SweepStatus};
use broadfarm_store::{Reader, is_in_use};

use crate::exit::say;
use crate::farm::status_text::describe;
use crate::flags::{AccessArgs, Database};

const WATCH_INTERVAL: Duration = Duration::from_secs(2);
/// Longer than a job, so that results arrive within it.
const RATE_SPAN: Duration = Duration::from_secs(1);
const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

/// Shows sweeps, their rate, time left and failures, and with --access the workers
#[derive(clap::Args)]
#[command(
    mut_arg("access", AccessArgs::or_database),
    after_help = "Example:
  broadfarm status --access client.access --watch"
)]
pub struct Args {
    /// Only these sweeps
    #[arg(value_name = "NAME")]
    sweeps: Vec<String>,
    #[command(flatten)]
    remote: AccessArgs,
    #[command(flatten)]
    database: Database,
    /// Show it again every 2 s until Ctrl-C
    #[arg(long)]
    watch: bool,
    /// Print one JSON object on a line
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let remote = args.remote.access.is_some().then(|| args.remote.connect()).transpose()?;
    loop {
        match &remote {
            None => {
                let status = args.database.read(async |reader| from_database(reader, &args).await).await?;
                let standstill = standstill(&status, &args.database.path).await;
                show(status, standstill, &args)?
            }
            Some(remote) => match remote.status(&args.sweeps, 0).await {
                Ok(status) => show(status, None, &args)?,
                Err(error) if args.watch && is_transient(&error) => say(remote.error(&error)),
                Err(error) => return Err(remote.error(&error)),
            },
        }
        if !args.watch {
            return Ok(());
        }
        tokio::time::sleep(WATCH_INTERVAL).await;
    }
}

/// What to say of sweeps that are stored as running, if nothing is computing them.
async fn standstill(status: &StatusResponse, database: &Path) -> Option<String> {
    if !status.sweeps.iter().any(SweepStatus::is_running) || is_in_use(database) {
        return None;
    }
    if status.sweeps.iter().filter(|sweep| sweep.is_running()).all(|sweep| sweep.is_stuck) {
        return Some("nothing is computing".to_owned());
    }
    let path = database.to_string_lossy();
    let resume = format!("broadfarm resume --db {}", shlex::try_quote(&path).unwrap_or_default());
    Some(if Reader::is_untouched_snapshot(database).await.unwrap_or(false) {
        format!(
            "nothing is computing in this pulled copy, which shows the sweeps as they stood. If its coordinator \
             still runs, ask it with --access; if not, go on here with: {resume}"
        )
    } else {
        format!("nothing is computing: no run or coordinator has this database open. To go on: {resume}")
    })
}

fn show(mut status: StatusResponse, standstill: Option<String>, args: &Args) -> anyhow::Result<()> {
    let mut out = std::io::stdout();
    if args.json {
        standstill.inspect(|note| say(format_args!("note: {note}")));
        return Ok(writeln!(out, "{}", serde_json::to_string(&status)?)?);
    }
    for sweep in status.sweeps.iter_mut().filter(|sweep| standstill.is_some() && sweep.is_running()) {
        sweep.state = "unfinished".to_owned();
    }
    let note = standstill.map(|note| format!("\n{note}")).unwrap_or_default();
    let clear = if args.watch && out.is_terminal() { CLEAR_SCREEN } else { "" };
    Ok(writeln!(out, "{clear}{}{note}", describe(&status, args.remote.access.is_some()))?)
}

/// The database keeps no rate, so a running sweep is counted twice.
async fn from_database(reader: &mut Reader, args: &Args) -> anyhow::Result<StatusResponse> {
    let started = Instant::now();
    let before = read_status(reader, &args.sweeps).await?;
    if !before.sweeps.iter().any(SweepStatus::is_running) || !is_in_use(&args.database.path) {
        return Ok(before);
    }
    tokio::time::sleep(RATE_SPAN.saturating_sub(started.elapsed())).await;
    let span_s = started.elapsed().as_secs_f64();
    let mut after = read_status(reader, &args.sweeps).await?;
    for (after, before) in after.sweeps.iter_mut().zip(&before.sweeps) {
        after.set_rate(after.done.saturating_sub(before.done) as f64 / span_s);
    }
    Ok(after)
}
