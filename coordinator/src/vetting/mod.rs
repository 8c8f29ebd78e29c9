//! Decides whose results of a user's algorithm may be stored.
//!
//! A computing process must first repeat a sample of the revision's stored trials bit for bit, and then repeat one now
//! and then. While a revision is empty, the first process to report sets the standard.
//!
//! Like the scheduler, this is plain functions over one state.

mod repeats;
mod roster;
mod sample;

use std::collections::BTreeMap;

use broadfarm_store::{Revision, RevisionId};

pub(crate) use self::repeats::SampleRequest;
use self::repeats::{Repeat, Sample, TrialId};
pub(crate) use self::roster::{JobRequest, Roster};
pub(crate) use self::sample::{Population, choose_repeats};
use crate::scheduler::{LeaseId, Offer, WorkerId};

/// Numbers a computing process within its worker. All the processes that the worker started with share 0.
pub(crate) type ProcessId = u32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum CheckState {
    /// Its results are dropped.
    #[default]
    New,
    /// It stored the first results, and computes on while it repeats some, which catches an unseeded generator.
    FirstReporter,
    /// It has passed, and must pass again before its next job.
    Due,
    Passed,
}

#[derive(Default)]
struct ProcessTrust {
    check_state: CheckState,
    sample: Sample,
    has_results: bool,
    agreed_repeats: usize,
    trials_since_repeat: usize,
}

#[derive(Default)]
struct WorkerTrust {
    /// Why the worker gets no more trials of the revision.
    refusal: Option<String>,
    processes: BTreeMap<ProcessId, ProcessTrust>,
    /// The attempts at each repeat that has only failed so far. They outlast a process, which a repeat may crash.
    failed_repeats: BTreeMap<TrialId, u32>,
    faults: u32,
}

struct Vetted {
    revision: Revision,
    has_new_results: bool,
    workers: BTreeMap<WorkerId, WorkerTrust>,
}

impl Vetted {
    fn refusal(&self, worker: WorkerId) -> Option<&str> {
        self.revision.dispute.as_deref().or_else(|| self.workers.get(&worker)?.refusal.as_deref())
    }

    fn check_state(&self, worker: WorkerId, process: ProcessId) -> CheckState {
        let trust = self.workers.get(&worker).filter(|_| self.refusal(worker).is_none());
        trust
            .and_then(|trust| trust.processes.get(&process))
            .map_or(CheckState::New, |process| process.check_state)
    }
}

#[derive(Default)]
pub(crate) struct Vetting {
    /// The revisions of the served sweeps, and of earlier ones, whose results may still arrive after a pause.
    revisions: BTreeMap<RevisionId, Vetted>,
    repeats: BTreeMap<LeaseId, Repeat>,
    requests: Vec<SampleRequest>,
}

impl Vetting {
    /// Replaces a revision's state with what the database now holds.
    pub fn update(&mut self, id: RevisionId, revision: Revision) {
        match self.revisions.get_mut(&id) {
            Some(vetted) => vetted.revision = revision,
            None => drop(
                self.revisions
                    .insert(id, Vetted { revision, has_new_results: false, workers: BTreeMap::new() }),
            ),
        }
    }

    /// Has every worker start over with a fresh sample. Jobs that are under way still count.
    pub fn recheck(&mut self, id: RevisionId) {
        self.repeats.retain(|_, repeat| repeat.revision != id);
        self.requests.retain(|request| request.revision != id);
        let Some(vetted) = self.revisions.get_mut(&id) else { return };
        if !vetted.revision.has_results() {
            vetted.workers.clear();
        }
        for worker in vetted.workers.values_mut() {
            let was_refused = worker.refusal.take().is_some();
            worker.failed_repeats.clear();
            for process in worker.processes.values_mut() {
                let is_new = was_refused || process.check_state == CheckState::New;
                (process.check_state, process.sample) =
                    (if is_new { CheckState::New } else { CheckState::Due }, Sample::None);
            }
        }
    }

    pub fn retain_revisions(&mut self, is_served: impl Fn(RevisionId) -> bool) {
        self.revisions.retain(|&id, _| is_served(id));
        self.repeats.retain(|_, repeat| is_served(repeat.revision));
        self.requests.retain(|request| is_served(request.revision));
    }

    pub fn retain_workers(&mut self, is_connected: impl Fn(WorkerId) -> bool) {
        self.repeats.retain(|_, repeat| is_connected(repeat.worker));
        self.requests.retain(|request| is_connected(request.worker));
        self.revisions
            .values_mut()
            .for_each(|vetted| vetted.workers.retain(|&worker, _| is_connected(worker)));
    }

    /// Panics unless a served sweep has the revision.
    pub fn revision(&self, id: RevisionId) -> &Revision {
        &self.revisions[&id].revision
    }

    pub fn refusal(&self, id: RevisionId, worker: WorkerId) -> Option<&str> {
        self.revisions.get(&id)?.refusal(worker)
    }

    /// The revisions that the worker is known not to repeat.
    pub fn refused_by(&self, worker: WorkerId) -> Vec<RevisionId> {
        self.revisions
            .iter()
            .filter(|(_, vetted)| vetted.refusal(worker).is_some())
            .map(|(&id, _)| id)
            .collect()
    }

    /// Whether one of the worker's processes has passed since the last recheck.
    pub fn has_passed(&self, id: RevisionId, worker: WorkerId) -> bool {
        let vetted = &self.revisions[&id];
        let mut processes = vetted.workers.get(&worker).into_iter().flat_map(|trust| trust.processes.keys());
        processes.any(|&process| vetted.check_state(worker, process) == CheckState::Passed)
    }

    fn may_compute(&self, id: RevisionId, worker: WorkerId, process: ProcessId) -> bool {
        matches!(
            self.revisions[&id].check_state(worker, process),
            CheckState::FirstReporter | CheckState::Passed
        )
    }

    /// The revisions of this algorithm in which the process's results are stored.
    pub fn trusting(&self, offer: &Offer, worker: WorkerId, process: ProcessId) -> Vec<RevisionId> {
        let trusts = |vetted: &Vetted| {
            (&vetted.revision.name, vetted.revision.version) == (&offer.name, offer.version)
                && vetted.check_state(worker, process) != CheckState::New
        };
        self.revisions.iter().filter(|(_, vetted)| trusts(vetted)).map(|(&id, _)| id).collect()
    }

    /// The process's results are about to be stored. Returns whether their hash is new to the revision.
    pub fn note_results(
        &mut self,
        id: RevisionId,
        worker: WorkerId,
        process: ProcessId,
        code: &str,
        trials: usize,
    ) -> bool {
        let Some(vetted) = self.revisions.get_mut(&id) else { return false };
        let process = vetted.workers.entry(worker).or_default().processes.entry(process).or_default();
        if !vetted.revision.has_results() {
            process.check_state = CheckState::FirstReporter;
        }
        process.trials_since_repeat += trials;
        (process.has_results, vetted.has_new_results) = (true, true);
        vetted.revision.codes.insert(code.to_owned())
    }

    /// A worker that has lost a file fails every trial, so faults bring its next repeat forward. They do so ever
    /// more rarely, since a trial may also fail by itself.
    pub fn note_fault(&mut self, id: RevisionId, worker: WorkerId, process: ProcessId) {
        let Some(worker) = self.revisions.get_mut(&id).and_then(|vetted| vetted.workers.get_mut(&worker))
        else {
            return;
        };
        worker.faults += 1;
        if let Some(process) = worker.processes.get_mut(&process).filter(|_| worker.faults.is_power_of_two())
        {
            process.trials_since_repeat += repeats::MOST_TRIALS_PER_REPEAT;
        }
    }

    /// Whether a complete sweep needs one more sample before it finishes. It does if no trial has been repeated yet, or
    /// if its results have several hashes, since earlier samples did not cover all points.
    pub fn needs_last_check(&self, id: RevisionId) -> bool {
        let Vetted { revision, has_new_results, workers } = &self.revisions[&id];
        *has_new_results
            && (revision.codes.len() > 1 || !workers.keys().any(|&worker| self.has_passed(id, worker)))
    }
}
