//! `broadfarm resume`: go on with stored sweeps.

use broadfarm_sim::{MODEL_VERSION, Registry};
use broadfarm_store::{Reader, SweepProgress};

use crate::exit::{BadInput, say};
use crate::farm::local::LocalFarm;
use crate::farm::remote::Remote;
use crate::flags::AccessArgs;

/// Finishes stored sweeps on this machine, or with --access lets a coordinator go on with them
#[derive(clap::Args)]
#[command(
    mut_arg("access", AccessArgs::or_database),
    after_help = "Examples:
  broadfarm resume
  broadfarm resume weather --retry-failed --access client.access"
)]
pub struct Args {
    /// The sweep [default: all but cancelled ones]
    name: Option<String>,
    /// Run failed trials again
    #[arg(long)]
    retry_failed: bool,
    #[command(flatten)]
    remote: AccessArgs,
    #[command(flatten)]
    farm: LocalFarm,
}

pub async fn run(args: Args, registry: &Registry) -> anyhow::Result<()> {
    if args.remote.access.is_some() {
        let resumed = args.remote.connect()?.resume(args.name.unwrap_or_default(), args.retry_failed).await?;
        return print_resumed(&resumed);
    }
    let names =
        args.farm.database.read(async |reader| runnable_sweeps(reader, &args, registry).await).await?;
    if names.is_empty() {
        return print_resumed(&names);
    }
    let resume = async |remote: &Remote| {
        for name in &names {
            remote.resume(name.clone(), args.retry_failed).await?;
        }
        Ok(names.clone())
    };
    args.farm.run(registry, resume).await
}

fn print_resumed(sweeps: &[String]) -> anyhow::Result<()> {
    if sweeps.is_empty() {
        say("note: a cancelled sweep is resumed only when it is named");
    }
    crate::farm::status_text::print_steered(sweeps, "resume", "running")
}

/// Refuses a sweep that this program's workers could never finish.
async fn runnable_sweeps(
    reader: &mut Reader,
    args: &Args,
    registry: &Registry,
) -> anyhow::Result<Vec<String>> {
    // A sweep that was set aside failed with other code.
    let has_work = |sweep: &SweepProgress| match sweep.state.as_str() {
        "finished" | "cancelled" => false,
        "failed" => !sweep.is_set_aside,
        _ => true,
    };
    let unfinished = reader.sweeps().await?.into_iter().filter(has_work);
    let names =
        args.name.clone().map_or_else(|| unfinished.map(|sweep| sweep.name).collect(), |name| vec![name]);
    for name in &names {
        let mut stored = reader.plan(name).await?;
        if stored.model_version != MODEL_VERSION {
            let versions =
                format!("model version {}, and this program has {MODEL_VERSION}", stored.model_version);
            return Err(
                BadInput(format!("`{name}` has {versions}; run its file again with --replace")).into()
            );
        }
        for (choice, algorithm) in stored.plan.algorithms.iter_mut().zip(&stored.algorithms) {
            choice.version = algorithm.version;
        }
        stored.plan.check_offered(registry)?;
        stored.plan.check_parameters(registry)?;
    }
    Ok(names)
}
