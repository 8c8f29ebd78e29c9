//! One file a command.

mod access;
mod cancel;
mod cluster;
mod completions;
mod coordinator;
mod dashboard;
mod delete;
mod export;
mod merge;
mod paper;
mod pause;
mod plot;
mod pull;
mod rename;
mod report;
mod resume;
mod run;
mod solve;
mod sql;
mod status;
mod submit;
mod users;
mod verify;
mod weather;
mod worker;

use broadfarm_sim::Registry;

#[derive(clap::Subcommand)]
pub enum Command {
    Paper(paper::Args),
    Run(run::Args),
    Resume(resume::Args),
    Solve(solve::Args),
    Users(users::Args),
    Weather(weather::Args),
    Sql(sql::Args),
    Plot(plot::Args),
    Report(report::Args),
    Export(export::Args),
    Dashboard(dashboard::Args),
    Verify(verify::Args),
    Merge(merge::Args),
    Rename(rename::Args),
    Delete(delete::Args),
    Coordinator(coordinator::Args),
    Worker(worker::Args),
    Submit(submit::Args),
    #[command(alias = "list")]
    Status(status::Args),
    Pause(pause::Args),
    Cancel(cancel::Args),
    Pull(pull::Args),
    Access(access::Args),
    #[command(flatten)]
    Cluster(cluster::Command),
    Completions(completions::Args),
}

impl Command {
    /// Whether it runs unattended, so that its log is its output.
    pub fn is_service(&self) -> bool {
        matches!(self, Self::Coordinator(_) | Self::Worker(_))
    }

    /// `whole` describes the whole command line, for completions.
    pub async fn run(self, registry: &Registry, whole: fn() -> clap::Command) -> anyhow::Result<()> {
        match self {
            Self::Paper(args) => paper::run(args, registry).await,
            Self::Run(args) => run::run(args, registry).await,
            Self::Resume(args) => resume::run(args, registry).await,
            Self::Solve(args) => solve::run(args, registry).await,
            Self::Users(args) => users::run(args).await,
            Self::Weather(args) => weather::run(args).await,
            Self::Sql(args) => sql::run(args).await,
            Self::Plot(args) => plot::run(args).await,
            Self::Report(args) => report::run(args).await,
            Self::Export(args) => export::run(args).await,
            Self::Dashboard(args) => dashboard::run(args).await,
            Self::Verify(args) => verify::run(args, registry).await,
            Self::Merge(args) => merge::run(args).await,
            Self::Rename(args) => rename::run(args).await,
            Self::Delete(args) => delete::run(args).await,
            Self::Coordinator(args) => coordinator::run(args, registry).await,
            Self::Worker(args) => worker::run(args, registry).await,
            Self::Submit(args) => submit::run(args, registry).await,
            Self::Status(args) => status::run(args).await,
            Self::Pause(args) => pause::run(args).await,
            Self::Cancel(args) => cancel::run(args).await,
            Self::Pull(args) => pull::run(args).await,
            Self::Access(args) => access::run(args).await,
            Self::Cluster(command) => command.run(registry).await,
            Self::Completions(args) => completions::run(args, whole()),
        }
    }
}
