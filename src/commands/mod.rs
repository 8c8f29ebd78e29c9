//! One file a command.

mod access;
mod cancel;
mod completions;
mod coordinator;
mod paper;
mod pause;
mod pull;
mod resume;
mod run;
mod status;
mod submit;
mod worker;

use broadfarm_sim::Registry;

pub use self::worker::SUPERVISED_ACCESS_VARIABLE;

#[derive(clap::Subcommand)]
pub enum Command {
    Paper(paper::Args),
    Run(run::Args),
    Resume(resume::Args),
    Coordinator(coordinator::Args),
    Worker(worker::Args),
    Submit(submit::Args),
    Status(status::Args),
    Pause(pause::Args),
    Cancel(cancel::Args),
    Pull(pull::Args),
    Access(access::Args),
    Completions(completions::Args),
}

impl Command {
    /// Whether it runs unattended, so that its log is its output.
    pub fn is_service(&self) -> bool {
        matches!(self, Self::Coordinator(_) | Self::Worker(_))
    }

    pub async fn run(self, registry: &Registry) -> anyhow::Result<()> {
        match self {
            Self::Paper(args) => paper::run(args, registry).await,
            Self::Run(args) => run::run(args, registry).await,
            Self::Resume(args) => resume::run(args, registry).await,
            Self::Coordinator(args) => coordinator::run(args, registry).await,
            Self::Worker(args) => worker::run(args, registry).await,
            Self::Submit(args) => submit::run(args, registry).await,
            Self::Status(args) => status::run(args).await,
            Self::Pause(args) => pause::run(args).await,
            Self::Cancel(args) => cancel::run(args).await,
            Self::Pull(args) => pull::run(args).await,
            Self::Access(args) => access::run(args).await,
            Self::Completions(args) => completions::run(args),
        }
    }
}
