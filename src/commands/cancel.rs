//! `broadfarm cancel`.

use broadfarm_store::SweepState;

use crate::farm::admin::AdminClient;
use crate::farm::status_text::print_steered;
use crate::flags::Source;

/// Ends a sweep early; its results stay, and `resume NAME` takes it up again
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm cancel weather --access client.access")]
pub struct Args {
    /// The sweep
    name: String,
    #[command(flatten)]
    source: Source,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let cancel = async |admin: &mut AdminClient| admin.halt(Some(args.name), SweepState::Cancelled).await;
    print_steered(&AdminClient::with(&args.source, cancel).await?, "cancel", "cancelled")
}
