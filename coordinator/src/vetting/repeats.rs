//! Leasing stored trials to be repeated, and judging what comes back.

use std::sync::Arc;
use std::time::Duration;

use broadfarm_store::{CellId, Mismatch, RevisionId, StoredTrial, TimedOutcome};

use super::{CheckState, ProcessId, ProcessTrust, Vetting};
use crate::command::Report;
use crate::scheduler::{LeaseId, WorkerId};

/// A repeat that fails this often counts as a difference.
const MAX_ATTEMPTS: u32 = 3;
/// A process that has passed repeats one trial each time it has computed this many.
pub(super) const MOST_TRIALS_PER_REPEAT: usize = 100;
/// A process with few successful repeats is checked more often.
const TRIALS_PER_AGREED_REPEAT: usize = 16;
/// No worker runs more processes than this at once. Older ones are forgotten, which at worst costs another check.
const MAX_PROCESSES: usize = 4096;

pub(super) type TrialId = (CellId, u32);

#[derive(Default)]
pub(super) enum Sample {
    #[default]
    None,
    Requested,
    /// The trials to hand out, last first, and how many have yet to agree.
    Drawn {
        waiting: Vec<Arc<StoredTrial>>,
        left: usize,
    },
}

/// Asks the engine for stored trials that one process is to repeat.
pub(crate) struct SampleRequest {
    pub revision: RevisionId,
    pub worker: WorkerId,
    pub process: ProcessId,
    /// The process has passed, and repeats just one.
    pub is_spot_check: bool,
    /// Those that the worker has failed at, and must try again.
    pub failed: Vec<TrialId>,
}

/// A stored trial that a process is repeating.
pub(super) struct Repeat {
    pub revision: RevisionId,
    pub worker: WorkerId,
    process: ProcessId,
    trial: Arc<StoredTrial>,
    renewed_at: Duration,
}

impl ProcessTrust {
    fn wants_sample(&self) -> bool {
        let interval = (self.agreed_repeats * TRIALS_PER_AGREED_REPEAT).min(MOST_TRIALS_PER_REPEAT);
        matches!(self.sample, Sample::None)
            && (self.check_state != CheckState::Passed || self.trials_since_repeat >= interval)
    }
}

impl Vetting {
    /// A stored trial of one of `revisions` for the process to repeat, under the lease that `new_lease` numbers.
    /// Where it needs a sample, it asks for one.
    pub fn next_repeat(
        &mut self,
        revisions: impl Iterator<Item = RevisionId>,
        worker: WorkerId,
        process: ProcessId,
        new_lease: impl FnOnce() -> LeaseId,
        now: Duration,
    ) -> Option<(LeaseId, Arc<StoredTrial>)> {
        for revision in revisions {
            let vetted = self.revisions.get_mut(&revision)?;
            if !vetted.revision.has_results() || vetted.refusal(worker).is_some() {
                continue;
            }
            let worker_trust = vetted.workers.entry(worker).or_default();
            if worker_trust.processes.len() > MAX_PROCESSES {
                worker_trust.processes.pop_first();
            }
            let trust = worker_trust.processes.entry(process).or_default();
            if trust.wants_sample() {
                trust.sample = Sample::Requested;
                let (is_spot_check, failed) =
                    (trust.check_state == CheckState::Passed, worker_trust.failed_repeats.keys());
                self.requests.push(SampleRequest {
                    revision,
                    worker,
                    process,
                    is_spot_check,
                    failed: failed.copied().collect(),
                });
            } else if let Sample::Drawn { waiting, .. } = &mut trust.sample
                && let Some(trial) = waiting.pop()
            {
                let lease = new_lease();
                self.repeats.insert(
                    lease,
                    Repeat { revision, worker, process, trial: trial.clone(), renewed_at: now },
                );
                return Some((lease, trial));
            }
        }
        None
    }

    pub fn wants_samples(&self) -> bool {
        !self.requests.is_empty()
    }

    pub fn take_requests(&mut self, is_ready: impl Fn(RevisionId) -> bool) -> Vec<SampleRequest> {
        self.requests.extract_if(.., |request| is_ready(request.revision)).collect()
    }

    /// `trials` are repeated in order. Without any, the process asks again.
    pub fn give_sample(&mut self, request: &SampleRequest, trials: Vec<StoredTrial>) {
        if let Some(trust) = self.process_mut(request.revision, request.worker, request.process) {
            trust.sample = match trials.len() {
                0 => Sample::None,
                left => Sample::Drawn { waiting: trials.into_iter().rev().map(Arc::new).collect(), left },
            };
        }
    }

    pub fn is_repeat(&self, worker: WorkerId, lease: LeaseId) -> bool {
        self.repeats.get(&lease).is_some_and(|repeat| repeat.worker == worker)
    }

    /// Whether a process that has yet to pass is repeating a trial of the revision.
    pub fn is_checking(&self, id: RevisionId) -> bool {
        let has_passed = |repeat: &Repeat| {
            self.revisions[&id].check_state(repeat.worker, repeat.process) == CheckState::Passed
        };
        self.repeats.values().any(|repeat| repeat.revision == id && !has_passed(repeat))
    }

    /// Returns whether the lease is a repeat of this worker.
    pub fn renew(&mut self, worker: WorkerId, lease: LeaseId, now: Duration) -> bool {
        let repeat = self.repeats.get_mut(&lease).filter(|repeat| repeat.worker == worker);
        repeat.map(|repeat| repeat.renewed_at = now).is_some()
    }

    /// Takes back the repeats that were last renewed before `deadline`.
    pub fn expire_repeats(&mut self, deadline: Duration) {
        let expired: Vec<_> = self.repeats.extract_if(.., |_, repeat| repeat.renewed_at < deadline).collect();
        expired.into_iter().for_each(|(_, repeat)| self.hand_back(repeat));
    }

    /// Ends a repeat with its report. On a mismatch, the worker gets nothing more of the revision.
    pub fn end_repeat(&mut self, report: &Report) -> Option<Mismatch> {
        let repeat = self.repeats.remove(&report.lease)?;
        let (trial, result) = (&repeat.trial, result_in(report, &repeat.trial));
        let vetted = self
            .revisions
            .get_mut(&repeat.revision)
            .filter(|vetted| vetted.refusal(repeat.worker).is_none())?;
        let worker = vetted.workers.get_mut(&repeat.worker)?;
        let difference = match (result, &report.fault) {
            (Some(result), _) => trial.result.difference(result),
            (None, fault) => {
                let attempts = worker.failed_repeats.entry((trial.cell, trial.seed)).or_default();
                *attempts += u32::from(fault.is_some());
                let Some(fault) = fault.as_ref().filter(|_| *attempts >= MAX_ATTEMPTS) else {
                    self.hand_back(repeat);
                    return None;
                };
                // The last line of a traceback says most.
                Some(format!("it now fails: {}", fault.cause.lines().next_back().unwrap_or_default()))
            }
        };
        worker.failed_repeats.remove(&(trial.cell, trial.seed));
        let process = worker.processes.get_mut(&repeat.process)?;
        let Some(difference) = difference else {
            process.agreed_repeats += 1;
            if let Sample::Drawn { left, .. } = &mut process.sample {
                *left -= 1;
                if *left == 0 {
                    (process.check_state, process.sample, process.trials_since_repeat) =
                        (CheckState::Passed, Sample::None, 0);
                }
            }
            return None;
        };
        // Results of the worker's own hash are repeated first, so a difference from another hash comes from the code.
        let has_stored_code =
            !["", &trial.code].contains(&&*report.code) && vetted.revision.codes.contains(&report.code);
        let is_mixed = result.is_some() && (process.has_results || has_stored_code);
        let cause = format!(
            "the worker {} does not repeat the stored result of {} ({}). {}",
            report.worker_name,
            trial.describe(),
            difference.split("; ").next().unwrap_or_default(),
            explanation(report, trial, result, is_mixed)
        );
        worker.refusal = Some(cause.clone());
        vetted.revision.dispute = is_mixed.then(|| cause.clone());
        self.repeats.retain(|_, other| (other.revision, other.worker) != (repeat.revision, repeat.worker));
        let (worker, code) = (report.worker_name.clone(), report.code.clone());
        Some(Mismatch {
            revision: repeat.revision,
            trial: StoredTrial::clone(trial),
            worker,
            code,
            difference,
            is_mixed,
            cause,
        })
    }

    fn hand_back(&mut self, repeat: Repeat) {
        if let Some(ProcessTrust { sample: Sample::Drawn { waiting, .. }, .. }) =
            self.process_mut(repeat.revision, repeat.worker, repeat.process)
        {
            waiting.push(repeat.trial);
        }
    }

    fn process_mut(
        &mut self,
        id: RevisionId,
        worker: WorkerId,
        process: ProcessId,
    ) -> Option<&mut ProcessTrust> {
        self.revisions.get_mut(&id)?.workers.get_mut(&worker)?.processes.get_mut(&process)
    }
}

fn result_in<'a>(report: &'a Report, trial: &StoredTrial) -> Option<&'a TimedOutcome> {
    let run = report
        .runs
        .first()
        .filter(|run| (&run.parameters, run.first_seed) == (&trial.parameters, trial.seed))?;
    run.results.first()
}

fn explanation(
    report: &Report,
    trial: &StoredTrial,
    repeat: Option<&TimedOutcome>,
    is_mixed: bool,
) -> String {
    let (ours, stored) = (report.code.as_str(), trial.code.as_str());
    let advice = repeat.and_then(|repeat| trial.result.advice_on_metrics(repeat));
    let cause = likely_cause(ours, stored, repeat.is_some(), is_mixed);
    match advice {
        Some(advice) if ours == stored => advice.to_owned(),
        Some(advice) => format!("{cause}. {advice}"),
        None => cause,
    }
}

/// From the hashes of the repeating code and of the stored result.
fn likely_cause(ours: &str, stored: &str, has_result: bool, is_mixed: bool) -> String {
    match (ours == stored, is_mixed) {
        (true, true) => "Its own results are stored too, so the algorithm is not repeatable: seed every random generator \
                         from the problem's seed, keep nothing from one trial for the next, and give every worker the \
                         same data files and libraries"
            .to_owned(),
        (false, true) => "Results of both its code and the other are stored".to_owned(),
        _ if ours.is_empty() || stored.is_empty() => {
            "The code was edited without raising `version`, this copy is stale, or a random generator is unseeded".to_owned()
        }
        (false, _) => format!(
            "Its code ({ours}) is not that of the result ({stored}): one was edited without raising `version`"
        ),
        (true, _) if has_result => "Its code has the same hash, so a data file, a library or the processor differs, or a \
                                    random generator is unseeded"
            .to_owned(),
        (true, _) => "Its code has the same hash, so its machine may lack a file, a library, memory or time".to_owned(),
    }
}
