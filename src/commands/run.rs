//! `broadfarm run`: sweeps on this machine.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use broadfarm_plan::Plan;
use broadfarm_sim::Registry;
use broadfarm_store::{Reader, StoreError, Terms};

use crate::farm::estimate::trial_cost;
use crate::farm::local::LocalFarm;
use crate::farm::remote::{own_algorithms, read_sweeps};
use crate::farm::status_text::duration;
use crate::flags::Resubmission;

/// Runs sweeps on this machine; run again, it computes only what is missing
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm run sweeps/weather.toml --db weather.db")]
pub struct Args {
    #[arg(value_name = "SWEEP.toml", required = true)]
    sweeps: Vec<PathBuf>,
    /// Print the trial count, how many are stored and an estimate of the time, and store nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    resubmission: Resubmission,
    #[command(flatten)]
    farm: LocalFarm,
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    let mut plans = read_sweeps(&args.sweeps, registry)?;
    for plan in &mut plans {
        plan.check_offered(registry)?;
        plan.fix_versions(registry);
    }
    if !args.dry_run {
        return args
            .farm
            .run(registry, async |remote| remote.submit(&plans, args.resubmission, registry).await)
            .await;
    }
    for plan in &plans {
        writeln!(std::io::stdout(), "{}", forecast(plan, &args, registry).await?)?;
    }
    Ok(())
}

async fn stored_trials(
    reader: &mut Reader,
    plan: &Plan,
    args: &Args,
    registry: &Registry,
) -> Result<Vec<u64>, StoreError> {
    let own = own_algorithms(std::slice::from_ref(plan), registry);
    let terms =
        Terms { codes: own.into_iter().map(|own| (own.name, own.code)).collect(), ..Terms::default() };
    match reader.plan(&plan.name).await.map(|stored| stored.dropped_by(plan)) {
        Ok(dropped) if !dropped.is_empty() && !args.resubmission.replace => {
            Err(StoreError::ChangedSweep { name: plan.name.clone(), dropped })
        }
        Ok(_) | Err(StoreError::UnknownSweep { .. }) => reader.stored_trials(plan, &terms).await,
        Err(error) => Err(error),
    }
}

async fn forecast(plan: &Plan, args: &Args, registry: &Registry) -> anyhow::Result<String> {
    let stored = match args
        .farm
        .database
        .read(async |reader| Ok(stored_trials(reader, plan, args, registry).await?))
        .await
    {
        Err(error) if matches!(error.downcast_ref(), Some(StoreError::Missing(_))) => {
            vec![0; plan.algorithms.len()]
        }
        counted => counted?,
    };
    let (total, points, algorithms) = (plan.trial_count(), plan.point_count(), plan.algorithms.len());
    let (mut core_seconds, mut bound) =
        (0.0, if plan.seeds.ci95.is_some() { "at most about" } else { "about" });
    let mut missing = BTreeMap::<&str, u64>::new();
    for (at, (choice, stored)) in plan.algorithms.iter().zip(&stored).enumerate() {
        let cells = plan.covered_point_count(at);
        *missing.entry(&choice.name).or_default() += cells * u64::from(plan.seeds.max) - stored;
    }
    for (name, missing) in missing {
        if missing > 0 {
            let cost = trial_cost(plan, name, registry);
            core_seconds += cost.seconds * missing as f64;
            bound = if cost.is_lower_limit { "more than" } else { bound };
        }
    }
    let cores = args.farm.threads().iter().sum::<usize>().min(broadfarm_worker::allotted_cores());
    let up_to = if plan.seeds.ci95.is_some() { "up to " } else { "" };
    let stored: u64 = stored.iter().sum();
    Ok(format!(
        "{}: {up_to}{total} trials (points: {points}, algorithms: {algorithms}, seeds: {up_to}{})\n  \
         {stored} already stored, {up_to}{} to run\n  estimated computing time: {bound} {} on {cores} cores",
        plan.name,
        plan.seeds.max,
        total - stored,
        duration(core_seconds / cores as f64),
    ))
}
