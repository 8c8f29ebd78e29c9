//! `broadfarm merge`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{bail, ensure};
use broadfarm_store::StoreError;

use crate::exit::{BadInput, say};
use crate::farm::admin::AdminClient;
use crate::flags::Source;

/// Adds the sweeps and results of other databases, which stay as they are; computes nothing
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm merge first-half.db second-half.db --db whole.db")]
pub struct Args {
    #[arg(value_name = "OTHER.db", required = true)]
    others: Vec<PathBuf>,
    #[command(flatten)]
    target: Source,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let target =
        args.target.database.path.canonicalize().ok().filter(|_| args.target.remote.access.is_none());
    for other in &args.others {
        let Ok(real_path) = other.canonicalize() else { bail!(StoreError::Missing(other.clone())) };
        if Some(real_path) == target {
            bail!(BadInput(format!(
                "{} is the database to merge into; name another with --db",
                other.display()
            )));
        }
    }
    let merged = AdminClient::with_new(&args.target, async |admin| admin.merge(&args.others).await).await?;
    merged.notes.iter().for_each(|note| say(format_args!("note: {note}")));
    let sweeps = if merged.sweeps.is_empty() { "no sweep".to_owned() } else { merged.sweeps.join(", ") };
    writeln!(std::io::stdout(), "merged {sweeps}: {} new trials", merged.new_trials)?;
    ensure!(
        merged.conflicts == 0,
        "{} trials disagreed with the stored results, which stay; the view `conflicts` lists them",
        merged.conflicts
    );
    Ok(())
}
