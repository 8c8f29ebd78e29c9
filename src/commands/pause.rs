//! `broadfarm pause`.

use broadfarm_store::SweepState;

use crate::farm::admin::AdminClient;
use crate::farm::status_text::print_steered;
use crate::flags::Source;

/// Stops leasing a sweep until `resume`
#[derive(clap::Args)]
#[command(after_help = "Example:
  broadfarm pause weather --access client.access")]
pub struct Args {
    /// The sweep [default: all that are running]
    name: Option<String>,
    #[command(flatten)]
    source: Source,
}

pub async fn run(args: Args) -> anyhow::Result<()> {
    let paused =
        AdminClient::with(&args.source, async |admin| admin.halt(args.name, SweepState::Paused).await)
            .await?;
    print_steered(&paused, "pause", "paused")
}
