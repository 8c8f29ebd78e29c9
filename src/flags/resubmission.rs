//! `--replace` and `--retry-failed`.

/// What to do about a sweep that is already stored.
#[derive(clap::Args, Clone, Copy)]
pub struct Resubmission {
    /// If the plan would drop trials of the sweep stored under its name, or your algorithm has a new version or other results, keep that sweep as NAME.1
    #[arg(long)]
    pub replace: bool,
    /// Run failed trials again
    #[arg(long)]
    pub retry_failed: bool,
}
