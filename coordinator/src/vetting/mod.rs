//! Whose results of an algorithm that is not built in may be stored.
//!
//! A computing process earns that by repeating a sample of the revision's stored trials bit for bit, and keeps it by
//! repeating one now and then. While a revision is empty, the first process to report founds it.
//!
//! Like the scheduler, this is plain functions over one state.

mod repeats;
mod roster;
mod sample;

use std::collections::BTreeMap;

use broadfarm_store::{Revision, RevisionId};

pub(crate) use self::repeats::SampleRequest;
use self::repeats::{Repeat, Sample, TrialId};
pub(crate) use self::roster::{Applicant, Roster};
pub(crate) use self::sample::{Population, choose_repeats};
use crate::scheduler::{LeaseId, Offer, WorkerId};

/// Within one worker. All the processes that it started with share 0.
pub(crate) type ProcessId = u32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Standing {
    /// Its results are dropped.
    #[default]
    New,
    /// It stored the first results, and computes on while it repeats some, which catches an unseeded generator.
    Founder,
    /// It has passed, and must pass again before its next job.
    Due,
    Passed,
}

#[derive(Default)]
struct ProcessTrust {
    standing: Standing,
    sample: Sample,
    has_results: bool,
    agreed_repeats: usize,
    trials_since_repeat: usize,
}

#[derive(Default)]
struct WorkerTrust {
    /// Why it gets nothing more of the revision.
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

    fn standing(&self, worker: WorkerId, process: ProcessId) -> Standing {
        let trust = self.workers.get(&worker).filter(|_| self.refusal(worker).is_none());
        trust
            .and_then(|trust| trust.processes.get(&process))
            .map_or(Standing::New, |process| process.standing)
    }
}

#[derive(Default)]
pub(crate) struct Vetting {
    /// Those of the served sweeps, and of earlier ones, for results that come after a pause.
    revisions: BTreeMap<RevisionId, Vetted>,
    repeats: BTreeMap<LeaseId, Repeat>,
    requests: Vec<SampleRequest>,
}

impl Vetting {
    /// Takes up what the database now holds of a revision.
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
                let is_new = was_refused || process.standing == Standing::New;
                (process.standing, process.sample) =
                    (if is_new { Standing::New } else { Standing::Due }, Sample::None);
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

    /// Of a served sweep.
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
        processes.any(|&process| vetted.standing(worker, process) == Standing::Passed)
    }

    fn may_compute(&self, id: RevisionId, worker: WorkerId, process: ProcessId) -> bool {
        matches!(self.revisions[&id].standing(worker, process), Standing::Founder | Standing::Passed)
    }

    /// The revisions of this algorithm in which the process's results are stored.
    pub fn trusting(&self, offer: &Offer, worker: WorkerId, process: ProcessId) -> Vec<RevisionId> {
        let trusts = |vetted: &Vetted| {
            (&vetted.revision.name, vetted.revision.version) == (&offer.name, offer.version)
                && vetted.standing(worker, process) != Standing::New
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
            process.standing = Standing::Founder;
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

    /// Whether a sweep that has all its trials should first have some of them repeated: none has been yet, or they
    /// are of several hashes, which earlier samples could not hold against all the points.
    pub fn needs_last_check(&self, id: RevisionId) -> bool {
        let Vetted { revision, has_new_results, workers } = &self.revisions[&id];
        *has_new_results
            && (revision.codes.len() > 1 || !workers.keys().any(|&worker| self.has_passed(id, worker)))
    }
}
