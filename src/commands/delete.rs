//! `broadfarm delete`.

use std::io::Write;

use anyhow::bail;

use crate::exit::{BadInput, say};
use crate::farm::admin::AdminClient;
use crate::flags::Source;

/// Removes sweeps and the trials that no other sweep covers, after asking
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm delete wether weather.1")]
pub struct Args {
    #[arg(value_name = "NAME", required = true)]
    sweeps: Vec<String>,
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    source: Source,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let names = args.sweeps.join(", ");
    let deleted = AdminClient::with(&args.source, async |admin| {
        if !args.yes {
            let going = admin.delete(&args.sweeps, true).await?;
            say(format_args!(
                "This deletes {names}, with {} trials, for good. {} trials stay, as other sweeps cover them.",
                going.trials_deleted, going.trials_kept
            ));
            confirm()?;
        }
        admin.delete(&args.sweeps, false).await
    })
    .await?;
    deleted.notes.iter().for_each(|note| say(format_args!("note: {note}")));
    let (gone, kept) = (deleted.trials_deleted, deleted.trials_kept);
    Ok(writeln!(std::io::stdout(), "deleted {names}, with {gone} trials; {kept} stay for other sweeps")?)
}

fn confirm() -> anyhow::Result<()> {
    let _ = write!(std::io::stderr(), "Delete? [y/N] ");
    let mut answer = String::new();
    if std::io::stdin().read_line(&mut answer)? == 0 {
        say("");
        bail!(BadInput(
            "no answer, so nothing was deleted; pass --yes to delete without being asked".to_owned()
        ));
    }
    if !matches!(answer.trim().to_lowercase().as_str(), "y" | "yes") {
        bail!("nothing was deleted");
    }
    Ok(())
}
