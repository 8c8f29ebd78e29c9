//! What the services ask of the engine.

use broadfarm_plan::Plan;
use broadfarm_sim::Options;
use broadfarm_store::{CellId, Deletion, MergeSource, Merged, Submission, Terms, TimedOutcome, WrongTrials};
use tokio::sync::oneshot;
use tonic::Status;

use crate::scheduler::{Fault, LeaseId, Offer, WorkerId};
use crate::vetting::ProcessId;

pub(crate) const QUEUE_LENGTH: usize = 1024;

pub(crate) type Reply<T> = oneshot::Sender<Result<T, Status>>;

pub(crate) enum Command {
    Record(Report, Reply<()>),
    Control(Control),
}

/// What a client asks for.
pub(crate) enum Control {
    Submit {
        plans: Vec<Plan>,
        terms: Terms,
        reply: Reply<Vec<Submission>>,
    },
    Steer {
        action: Action,
        sweep: Option<String>,
        reply: Reply<Vec<String>>,
    },
    /// The text is a message for the user.
    Delete {
        sweeps: Vec<String>,
        dry_run: bool,
        reply: Reply<(Deletion, Option<String>)>,
    },
    Rename {
        sweep: String,
        new_name: String,
        reply: Reply<()>,
    },
    Merge(MergeSource, Reply<Merged>),
    Recompute(Vec<WrongTrials>, Reply<Vec<String>>),
}

/// A worker's well-formed report. The engine decides whether to store it when it takes it from the queue.
pub(crate) struct Report {
    pub worker: WorkerId,
    pub worker_name: String,
    pub process: ProcessId,
    pub lease: LeaseId,
    pub offer: Offer,
    /// The hash of the worker's code of that algorithm, or empty.
    pub code: String,
    pub options: Options,
    pub runs: Vec<ReportedRun>,
    pub fault: Option<Fault>,
    /// The cell of each run, if the runs are the first trials of the lease.
    pub leased_cells: Option<Vec<CellId>>,
}

pub(crate) struct ReportedRun {
    pub parameters: String,
    pub first_seed: u32,
    pub results: Vec<TimedOutcome>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    Pause,
    Resume { retry_failed: bool },
    Cancel,
}
