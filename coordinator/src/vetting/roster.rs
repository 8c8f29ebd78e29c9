//! The workers that offer one algorithm of one sweep, and what each of them may do.

use std::collections::BTreeMap;

use broadfarm_sim::{Options, is_built_in};
use broadfarm_store::{Check, RevisionId, StoredAlgorithm, StoredPlan, SweepId};

use super::{ProcessId, Vetting};
use crate::scheduler::{Introduction, Offer, Permits, WorkerId};
use crate::state::ServedSweep;

enum Compatibility {
    Able,
    /// The text says what its release lacks.
    TooOld(String),
    /// The text says why its code refuses the sweep's options.
    Refuses(String),
}

struct Member {
    name: String,
    code: String,
    compatibility: Compatibility,
}

pub(crate) struct Roster {
    name: String,
    pub version: u32,
    /// `None` for a built-in algorithm, which needs no vetting.
    pub revision: Option<RevisionId>,
    named_code: String,
    /// `--replace` is pending, and waits for a worker with the user's code rather than following a stale one.
    insists_on_named_code: bool,
    options: Vec<Options>,
    /// The sweep's parameters that older workers may not know.
    parameters: Vec<&'static str>,
    members: BTreeMap<WorkerId, Member>,
}

impl Roster {
    /// `None` while the algorithm has no version. A local run gets no other workers than its own.
    pub fn new(stored: &StoredPlan, algorithm: &StoredAlgorithm, is_local: bool) -> Option<Self> {
        let variants = stored.algorithms.iter().filter(|variant| variant.name == algorithm.name);
        let later = stored.plan.axes.iter().filter(|axis| !axis.spec.is_in_first_protocol());
        let named = later
            .filter(|axis| axis.values.iter().any(|value| axis.spec.default_value().as_ref() != Some(value)));
        Some(Self {
            name: algorithm.name.clone(),
            version: algorithm.version?,
            revision: if is_built_in(&algorithm.name) { None } else { Some(algorithm.revision?) },
            named_code: algorithm.named_code.clone(),
            insists_on_named_code: !is_local
                && algorithm.check == Some(Check::Replace)
                && !algorithm.named_code.is_empty(),
            options: variants.map(|variant| variant.options.clone()).collect(),
            parameters: named.map(|axis| axis.spec.name).collect(),
            members: BTreeMap::new(),
        })
    }

    pub fn meet(&mut self, worker: &Introduction) {
        if worker.version_of(&self.name) != Some(self.version) {
            return;
        }
        let unknown =
            self.parameters.iter().find(|name| !worker.parameters.iter().any(|known| known == *name));
        let specs = worker.options_of(&self.name);
        let compatibility = match (
            unknown,
            self.options.iter().find_map(|options| options.complete(&self.name, specs).err()),
        ) {
            (Some(unknown), _) => {
                Compatibility::TooOld(format!("does not know the parameter `{unknown}`; upgrade it"))
            }
            (_, Some(_)) if worker.parameters.is_empty() => {
                Compatibility::TooOld("does not know options; upgrade it".to_owned())
            }
            (_, Some(error)) => Compatibility::Refuses(format!("refuses the options: {error}")),
            (None, None) => Compatibility::Able,
        };
        let (name, code) = (worker.name.clone(), worker.code_of(&self.name).to_owned());
        self.members.insert(worker.id, Member { name, code, compatibility });
    }

    pub fn retain_workers(&mut self, is_connected: impl Fn(WorkerId) -> bool) {
        self.members.retain(|&worker, _| is_connected(worker));
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The revision of which this worker is to repeat trials.
    pub fn revision_for(&self, worker: WorkerId) -> Option<RevisionId> {
        self.revision.filter(|_| self.is_able(worker))
    }

    fn is_able(&self, worker: WorkerId) -> bool {
        self.members.get(&worker).is_some_and(|member| matches!(member.compatibility, Compatibility::Able))
    }

    /// The workers that can compute the algorithm, each with its hash.
    fn able(&self) -> impl Iterator<Item = (WorkerId, &str)> {
        let able =
            self.members.iter().filter(|(_, member)| matches!(member.compatibility, Compatibility::Able));
        able.map(|(&id, member)| (id, member.code.as_str()))
    }

    /// The workers whose code is the reference, each with its hash. They are those with the code that the user named,
    /// or else all that are able. A worker without a hash may have any code.
    pub fn reference_workers(&self) -> impl Iterator<Item = (WorkerId, &str)> {
        let is_wanted = self.wanted_codes();
        self.able().filter(move |(_, code)| is_wanted(code))
    }

    fn wanted_codes(&self) -> impl Fn(&str) -> bool {
        let has_named = !self.named_code.is_empty() && self.able().any(|(_, code)| code == self.named_code);
        move |code| {
            if has_named { code == self.named_code } else { !self.insists_on_named_code || code.is_empty() }
        }
    }

    /// Whether `--replace` waits for a worker with the user's code, while others are connected.
    pub fn lacks_named_code(&self) -> bool {
        self.able().next().is_some() && self.reference_workers().next().is_none()
    }

    /// Whether the revision is empty and this worker may store its first results. Every sweep that shares it must
    /// agree.
    pub fn may_store_first(
        &self,
        worker: WorkerId,
        sweeps: &BTreeMap<SweepId, ServedSweep>,
        vetting: &Vetting,
    ) -> bool {
        let rosters = sweeps.values().filter_map(|sweep| sweep.rosters.get(&self.name));
        let mut sharing = rosters.filter(|roster| roster.revision == self.revision);
        self.has_no_results(vetting)
            && self.is_able(worker)
            && sharing.all(|roster| roster.wanted_codes()(&self.members[&worker].code))
    }

    pub fn has_no_results(&self, vetting: &Vetting) -> bool {
        self.revision.is_some_and(|revision| !vetting.revision(revision).has_results())
    }

    fn refusal<'a>(&self, worker: WorkerId, vetting: &'a Vetting) -> Option<&'a str> {
        vetting.refusal(self.revision?, worker)
    }

    /// The workers that compute the algorithm, or may do so after a check.
    fn candidates(&self, vetting: &Vetting) -> impl Iterator<Item = WorkerId> {
        let all: Box<dyn Iterator<Item = _>> = if self.has_no_results(vetting) {
            Box::new(self.reference_workers())
        } else {
            Box::new(self.able())
        };
        all.map(|(worker, _)| worker).filter(|&worker| self.refusal(worker, vetting).is_none())
    }

    pub fn has_candidate(&self, vetting: &Vetting) -> bool {
        self.candidates(vetting).next().is_some()
    }

    /// The hashes of the reference workers that are not known to differ, once one has passed or there is nothing to repeat.
    pub fn passed_codes(&self, vetting: &Vetting) -> Option<Vec<String>> {
        let (revision, has_no_results) = (self.revision?, self.has_no_results(vetting));
        self.reference_workers()
            .find(|&(worker, _)| has_no_results || vetting.has_passed(revision, worker))?;
        let unrefused =
            self.reference_workers().filter(|&(worker, _)| self.refusal(worker, vetting).is_none());
        Some(unrefused.map(|(_, code)| code.to_owned()).collect())
    }

    /// Whether workers offer the algorithm, and all that count have the wrong code.
    pub fn is_stuck(&self, vetting: &Vetting) -> bool {
        !self.lacks_named_code()
            && self.members.values().any(|member| !matches!(member.compatibility, Compatibility::TooOld(_)))
            && self.reference_workers().all(|(worker, _)| self.refusal(worker, vetting).is_some())
    }

    /// One line for each kind of obstacle, naming the first worker that has it.
    pub fn obstacles(&self, vetting: &Vetting) -> Vec<String> {
        if self.lacks_named_code() {
            return vec![format!(
                "--replace needs a worker with your copy (code {}). Start the workers again, or to go by their code, \
                 submit with --replace and without --load",
                self.named_code
            )];
        }
        if let Some(dispute) = self.revision.and_then(|revision| vetting.revision(revision).dispute.clone()) {
            return vec![dispute];
        }
        let mut kinds: [Vec<String>; 3] = Default::default();
        for (&id, Member { name, compatibility, .. }) in &self.members {
            match compatibility {
                Compatibility::TooOld(cause) => kinds[0].push(format!("the worker {name} {cause}")),
                Compatibility::Refuses(cause) => kinds[1].push(format!("the worker {name} {cause}")),
                Compatibility::Able => kinds[2].extend(self.refusal(id, vetting).map(str::to_owned)),
            }
        }
        let line = |causes: &Vec<String>| match (causes.iter().min()?, causes.len() - 1) {
            (first, 0) => Some(first.clone()),
            (first, others) => Some(format!("{first} (and {others} more workers likewise)")),
        };
        kinds.iter().filter_map(line).collect()
    }
}

/// A computing process that asks for a job.
pub(crate) struct JobRequest<'a> {
    pub sweeps: &'a BTreeMap<SweepId, ServedSweep>,
    pub vetting: &'a Vetting,
    pub worker: WorkerId,
    pub process: ProcessId,
}

impl JobRequest<'_> {
    fn roster(&self, sweep: SweepId, offer: &Offer) -> Option<&Roster> {
        self.sweeps.get(&sweep)?.rosters.get(&offer.name)
    }
}

impl Permits for JobRequest<'_> {
    fn may_compute(&self, sweep: SweepId, offer: &Offer) -> bool {
        self.may_back_up(sweep, offer)
            || self
                .roster(sweep, offer)
                .is_some_and(|roster| roster.may_store_first(self.worker, self.sweeps, self.vetting))
    }

    /// A backup that fails ends the first lease too, so it is only for a process that is known to work.
    fn may_back_up(&self, sweep: SweepId, offer: &Offer) -> bool {
        self.roster(sweep, offer).is_some_and(|roster| {
            roster.is_able(self.worker)
                && roster
                    .revision
                    .is_none_or(|revision| self.vetting.may_compute(revision, self.worker, self.process))
        })
    }

    fn has_other(&self, sweep: SweepId, offer: &Offer, suits: &dyn Fn(WorkerId) -> bool) -> bool {
        self.roster(sweep, offer).is_some_and(|roster| {
            let is_let_in = |worker| {
                !roster.has_no_results(self.vetting)
                    || roster.may_store_first(worker, self.sweeps, self.vetting)
            };
            roster.candidates(self.vetting).any(|worker| suits(worker) && is_let_in(worker))
        })
    }
}
