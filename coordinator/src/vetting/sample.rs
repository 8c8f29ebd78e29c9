//! Choosing the stored trials that a process is to repeat.

use std::collections::{BTreeMap, BTreeSet};

use broadfarm_sim::{Settings, specs};
use broadfarm_store::{AlgorithmId, CodeRun, StoredTrial};
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::repeats::TrialId;
use crate::scheduler::Introduction;

/// Shared equally among the hashes, and then among the sets of options.
const USUAL_TRIALS: usize = 8;
/// Other code also repeats a trial of each point and set of options, up to this many.
const MOST_TRIALS: usize = 256;
/// A sample has at least two fresh trials, and beyond those no more than took this long together.
const MOST_TIME_S: f64 = 10.0;
const LEAST_TRIALS: usize = 2;

/// Runs by hash, then by set of options, then in the order of their points.
struct Strata(Vec<Vec<Vec<CodeRun>>>);

/// `count` places spread evenly over `0..len` from a random start, each with how often it was hit.
fn spread(len: usize, count: usize, rng: &mut impl Rng) -> BTreeMap<usize, usize> {
    let (offset, mut hits) = (rng.random_range(0..len.max(1)), BTreeMap::new());
    for step in (0..count).filter(|_| len > 0) {
        *hits.entry((step * len + offset) / count).or_default() += 1;
    }
    hits
}

impl Strata {
    fn new(runs: Vec<CodeRun>) -> Self {
        let mut strata = BTreeMap::<String, BTreeMap<AlgorithmId, Vec<CodeRun>>>::new();
        for mut run in runs {
            strata
                .entry(std::mem::take(&mut run.code))
                .or_default()
                .entry(run.cell.algorithm)
                .or_default()
                .push(run);
        }
        Self(strata.into_values().map(|of_code| of_code.into_values().collect()).collect())
    }

    fn run_count(&self) -> usize {
        self.0.iter().flatten().map(Vec::len).sum()
    }

    /// Draws one trial from each run, or from an even spread of runs if there are too many.
    fn draw_from_each_run(&self, rng: &mut impl Rng) -> Vec<TrialId> {
        let runs: Vec<&CodeRun> = self.0.iter().flatten().flatten().collect();
        let chosen =
            spread(runs.len(), runs.len().min(MOST_TRIALS), rng).into_keys().map(|place| runs[place]);
        let mut trials: Vec<TrialId> =
            chosen.map(|run| (run.cell, rng.random_range(run.seeds.clone()))).collect();
        trials.shuffle(rng);
        trials
    }

    /// In random order, so that any first few are a fair sample too.
    fn draw(&self, count: usize, rng: &mut impl Rng) -> Vec<TrialId> {
        let mut trials = Vec::new();
        for (code, count) in spread(self.0.len(), count, rng) {
            for (options, count) in spread(self.0[code].len(), count, rng) {
                let runs = &self.0[code][options];
                for (run, count) in spread(runs.len(), count, rng) {
                    let CodeRun { cell, seeds, .. } = &runs[run];
                    trials.extend(
                        spread(seeds.len(), count, rng)
                            .into_keys()
                            .map(|seed| (*cell, seeds.start + seed as u32)),
                    );
                }
            }
        }
        trials.shuffle(rng);
        trials
    }
}

/// A revision's stored trials, as they were when it was read.
pub(crate) struct Population {
    /// Those that the served sweeps show, where a difference matters most.
    shown: Strata,
    all: Strata,
    /// It is read again after this many new results, which is cheap for each result and keeps it nearly complete.
    results_until_stale: usize,
}

impl Population {
    pub fn new(shown: Vec<CodeRun>, all: Vec<CodeRun>) -> Self {
        Self { results_until_stale: all.len() / 8, shown: Strata::new(shown), all: Strata::new(all) }
    }

    /// Returns whether it should now be read again.
    pub fn grow(&mut self, results: usize) -> bool {
        let is_stale = results > self.results_until_stale;
        self.results_until_stale = self.results_until_stale.saturating_sub(results);
        is_stale
    }

    pub fn draw_one(&self, rng: &mut impl Rng) -> Vec<TrialId> {
        if self.shown.0.is_empty() { self.all.draw(1, rng) } else { self.shown.draw(1, rng) }
    }

    pub fn draw(&self, has_other_code: bool, rng: &mut impl Rng) -> Vec<TrialId> {
        let has_more = self.all.run_count() > self.shown.run_count();
        let mut trials = Vec::new();
        for strata in [&self.shown].into_iter().chain(has_more.then_some(&self.all)) {
            trials.extend(strata.draw(USUAL_TRIALS, rng));
            trials.extend(if has_other_code { strata.draw_from_each_run(rng) } else { Vec::new() });
        }
        trials
    }
}

fn can_compute(worker: &Introduction, trial: &StoredTrial) -> bool {
    let settings = Settings::from_key(&trial.parameters).unwrap_or_default();
    let mut later =
        specs().iter().filter(|spec| !spec.is_in_first_protocol() && settings.get(spec.name).is_some());
    later.all(|spec| worker.parameters.iter().any(|known| known == spec.name))
        && trial.options.complete(&trial.algorithm, worker.options_of(&trial.algorithm)).is_ok()
}

/// The trials for a worker to repeat, in order, from those that have `failed` some code before and `fresh` ones.
pub(crate) fn choose_repeats(
    worker: &Introduction,
    mut failed: Vec<StoredTrial>,
    mut fresh: Vec<StoredTrial>,
) -> Vec<StoredTrial> {
    // Skip trials with parameters or options that the worker does not know, unless there are no others.
    if failed.iter().chain(&fresh).any(|trial| can_compute(worker, trial)) {
        [&mut failed, &mut fresh]
            .into_iter()
            .for_each(|trials| trials.retain(|trial| can_compute(worker, trial)));
    }
    let (mut chosen, mut seen) = (Vec::new(), BTreeSet::new());
    for trials in [failed, fresh] {
        let mut time_s = 0.0;
        let unseen = trials.into_iter().filter(|trial| seen.insert((trial.cell, trial.seed)));
        let in_time = unseen.enumerate().take_while(|(earlier, trial)| {
            time_s += trial.result.runtime_s;
            *earlier < LEAST_TRIALS || time_s <= MOST_TIME_S
        });
        chosen.extend(in_time.map(|(_, trial)| trial));
    }
    chosen.sort_by_key(|trial| trial.code != worker.code_of(&trial.algorithm));
    chosen
}

#[cfg(test)]
mod tests {
    use broadfarm_store::CellId;
    use rand::SeedableRng;
    use rand_pcg::Pcg64Mcg;

    use super::*;

    fn runs(code: &str, algorithm: i64, points: std::ops::Range<i64>) -> impl Iterator<Item = CodeRun> {
        points.map(move |point| CodeRun {
            cell: CellId { point, algorithm },
            seeds: 10..40,
            code: code.to_owned(),
        })
    }

    #[test]
    fn a_sample_reaches_every_hash_set_of_options_and_half_of_the_points() {
        let all: Vec<_> =
            runs("a", 1, 0..600).chain(runs("a", 2, 0..600)).chain(runs("b", 3, 7..8)).collect();
        let population = Population::new(all.clone(), all);
        for seed in 0..200 {
            let trials = population.draw(false, &mut Pcg64Mcg::seed_from_u64(seed));
            let parts: BTreeSet<_> =
                trials.iter().map(|(cell, _)| (cell.algorithm, cell.point / 300)).collect();
            assert_eq!(Vec::from_iter(parts), [(1, 0), (1, 1), (2, 0), (2, 1), (3, 0)]);
            assert!(trials.len() == USUAL_TRIALS && trials.iter().all(|(_, seed)| (10..40).contains(seed)));
        }
    }

    #[test]
    fn other_code_repeats_a_trial_of_every_point() {
        let all: Vec<_> =
            runs("a", 1, 0..57).chain(runs("b", 1, 57..59)).chain(runs("c", 2, 59..60)).collect();
        let trials = Population::new(all.clone(), all).draw(true, &mut Pcg64Mcg::seed_from_u64(1));
        assert!(BTreeSet::from_iter(trials.iter().map(|(cell, _)| cell.point)).into_iter().eq(0..60));
    }
}
