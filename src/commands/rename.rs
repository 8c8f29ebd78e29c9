//! `broadfarm rename`.

use std::io::Write;

use crate::farm::admin::AdminClient;
use crate::flags::Source;

/// Gives a stored sweep another name; its file, run again, needs the new `name` too
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm rename weather.1 weather-before-the-fix")]
pub struct Args {
    old: String,
    new: String,
    #[command(flatten)]
    source: Source,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    AdminClient::with(&args.source, async |admin| admin.rename(args.old.clone(), args.new.clone()).await)
        .await?;
    Ok(writeln!(std::io::stdout(), "{} is now {}", args.old, args.new)?)
}
