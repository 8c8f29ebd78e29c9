//! The workers that offer one algorithm of one sweep, and what each of them may do.

use std::collections::BTreeMap;

use broadfarm_sim::Options;
use broadfarm_store::{Check, RevisionId, StoredAlgorithm, StoredPlan, SweepId, is_built_in};

use super::{ProcessId, Vetting};
use crate::scheduler::{Introduction, Offer, Permits, WorkerId};
use crate::state::ServedSweep;

enum Fitness {
    Able,
    /// With what its release lacks.
    TooOld(String),
    /// With why its code refuses the sweep's options.
    Refuses(String),
}

struct Member {
    name: String,
    code: String,
    fitness: Fitness,
}

pub(crate) struct Roster {
    name: String,
    pub version: u32,
    /// `None` for a built-in algorithm, which needs no vetting.
    pub revision: Option<RevisionId>,
    named_code: String,
    /// `--replace` is pending, and must not be spent on workers that the user has yet to start again.
    insists_on_named_code: bool,
    options: Vec<Options>,
    /// Those that not every worker knows.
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
        let fitness = match (
            unknown,
            self.options.iter().find_map(|options| options.complete(&self.name, specs).err()),
        ) {
            (Some(unknown), _) => {
                Fitness::TooOld(format!("does not know the parameter `{unknown}`; upgrade it"))
            }
            (_, Some(_)) if worker.parameters.is_empty() => {
                Fitness::TooOld("does not know options; upgrade it".to_owned())
            }
            (_, Some(error)) => Fitness::Refuses(format!("refuses the options: {error}")),
            (None, None) => Fitness::Able,
        };
        let (name, code) = (worker.name.clone(), worker.code_of(&self.name).to_owned());
        self.members.insert(worker.id, Member { name, code, fitness });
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
        self.members.get(&worker).is_some_and(|member| matches!(member.fitness, Fitness::Able))
    }

    /// Each with its hash.
    fn able(&self) -> impl Iterator<Item = (WorkerId, &str)> {
        let able = self.members.iter().filter(|(_, member)| matches!(member.fitness, Fitness::Able));
        able.map(|(&id, member)| (id, member.code.as_str()))
    }

    /// The workers whose code the sweep is held to, each with its hash: those that have the code which the user named,
    /// or if there is none, all that are able. A worker without a hash may have any code.
    pub fn deciders(&self) -> impl Iterator<Item = (WorkerId, &str)> {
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
        self.able().next().is_some() && self.deciders().next().is_none()
    }

    /// Whether the revision is empty, and this worker's report would found it. Every sweep that shares it has a say.
    pub fn may_found(
        &self,
        worker: WorkerId,
        sweeps: &BTreeMap<SweepId, ServedSweep>,
        vetting: &Vetting,
    ) -> bool {
        let rosters = sweeps.values().filter_map(|sweep| sweep.rosters.get(&self.name));
        let mut sharing = rosters.filter(|roster| roster.revision == self.revision);
        self.is_unfounded(vetting)
            && self.is_able(worker)
            && sharing.all(|roster| roster.wanted_codes()(&self.members[&worker].code))
    }

    pub fn is_unfounded(&self, vetting: &Vetting) -> bool {
        self.revision.is_some_and(|revision| !vetting.revision(revision).has_results())
    }

    fn refusal<'a>(&self, worker: WorkerId, vetting: &'a Vetting) -> Option<&'a str> {
        vetting.refusal(self.revision?, worker)
    }

    /// The workers that compute the algorithm, or may come to.
    fn candidates(&self, vetting: &Vetting) -> impl Iterator<Item = WorkerId> {
        let all: Box<dyn Iterator<Item = _>> =
            if self.is_unfounded(vetting) { Box::new(self.deciders()) } else { Box::new(self.able()) };
        all.map(|(worker, _)| worker).filter(|&worker| self.refusal(worker, vetting).is_none())
    }

    pub fn has_candidate(&self, vetting: &Vetting) -> bool {
        self.candidates(vetting).next().is_some()
    }

    /// The hashes of the deciders that are not known to differ, once one has passed or there is nothing to repeat.
    pub fn passed_codes(&self, vetting: &Vetting) -> Option<Vec<String>> {
        let (revision, is_unfounded) = (self.revision?, self.is_unfounded(vetting));
        self.deciders().find(|&(worker, _)| is_unfounded || vetting.has_passed(revision, worker))?;
        let unrefused = self.deciders().filter(|&(worker, _)| self.refusal(worker, vetting).is_none());
        Some(unrefused.map(|(_, code)| code.to_owned()).collect())
    }

    /// Whether workers offer the algorithm, and all that count have the wrong code.
    pub fn is_stuck(&self, vetting: &Vetting) -> bool {
        !self.lacks_named_code()
            && self.members.values().any(|member| !matches!(member.fitness, Fitness::TooOld(_)))
            && self.deciders().all(|(worker, _)| self.refusal(worker, vetting).is_some())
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
        for (&id, Member { name, fitness, .. }) in &self.members {
            match fitness {
                Fitness::TooOld(cause) => kinds[0].push(format!("the worker {name} {cause}")),
                Fitness::Refuses(cause) => kinds[1].push(format!("the worker {name} {cause}")),
                Fitness::Able => kinds[2].extend(self.refusal(id, vetting).map(str::to_owned)),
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
pub(crate) struct Applicant<'a> {
    pub sweeps: &'a BTreeMap<SweepId, ServedSweep>,
    pub vetting: &'a Vetting,
    pub worker: WorkerId,
    pub process: ProcessId,
}

impl Applicant<'_> {
    fn roster(&self, sweep: SweepId, offer: &Offer) -> Option<&Roster> {
        self.sweeps.get(&sweep)?.rosters.get(&offer.name)
    }
}

impl Permits for Applicant<'_> {
    fn may_compute(&self, sweep: SweepId, offer: &Offer) -> bool {
        self.may_back_up(sweep, offer)
            || self
                .roster(sweep, offer)
                .is_some_and(|roster| roster.may_found(self.worker, self.sweeps, self.vetting))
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
                !roster.is_unfounded(self.vetting) || roster.may_found(worker, self.sweeps, self.vetting)
            };
            roster.candidates(self.vetting).any(|worker| suits(worker) && is_let_in(worker))
        })
    }
}
