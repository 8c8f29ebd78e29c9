//! `broadfarm submit`: hand sweeps to a coordinator.

use std::io::Write;
use std::path::PathBuf;

use broadfarm_sim::Registry;

use crate::exit::Interrupted;
use crate::farm::progress::{conclude, follow};
use crate::farm::remote::read_sweeps;
use crate::flags::{AccessArgs, Resubmission};
use crate::signals::stop_token;

/// Hands sweeps to a coordinator, which then needs neither their files nor this machine
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm submit sweeps/weather.toml --access client.access --wait")]
pub struct Args {
    #[arg(value_name = "SWEEP.toml", required = true)]
    sweeps: Vec<PathBuf>,
    #[command(flatten)]
    remote: AccessArgs,
    /// Show progress until they end, and exit 1 unless every trial has a result
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    resubmission: Resubmission,
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let plans = read_sweeps(&args.sweeps, registry)?;
    let remote = args.remote.connect()?;
    let names = remote.submit(&plans, args.resubmission, registry).await?;
    if !args.wait {
        for plan in &plans {
            let up_to = if plan.seeds.ci95.is_some() { "up to " } else { "" };
            writeln!(std::io::stdout(), "{}: submitted, {up_to}{} trials", plan.name, plan.trial_count())?;
        }
        return Ok(());
    }
    let followed = stop_token()?.run_until_cancelled(follow(&remote, &names)).await;
    let left_running =
        || Interrupted("Stopped waiting. The sweeps go on; `broadfarm status` shows them".to_owned());
    conclude(&followed.ok_or_else(left_running)??)
}
