//! Looking through a sweep's stored trials for what is impossible, and computing a seeded sample again.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use broadfarm_plan::Plan;
use broadfarm_proto::code_hash;
use broadfarm_proto::v1::{StoredRange, UnrepeatedTrial, WrongTrials};
use broadfarm_sim::{MODEL_VERSION, Parameters, Registry, Settings, is_built_in, run_trial_with};
use broadfarm_store::{CellId, Reader, StoredPlan, StoredTrial, SweepProgress, TimedOutcome};
use futures_util::StreamExt;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Few enough that the longest traces fit in memory.
const TRIALS_PER_READ: usize = 256;
const MAX_LISTED_DIFFERENCES: usize = 10;
/// The sums of at most this many cells of an algorithm are held against their trials, which means reading them all.
const MAX_SUMMED_CELLS: usize = 20;
/// A repeat may take this long, and a hundred times its stored time.
const TIMEOUT: Duration = Duration::from_secs(60);

pub struct Audit<'a> {
    pub registry: &'a Registry,
    /// Trials of each sweep.
    pub sample: u64,
    pub seed: u64,
}

#[derive(Default)]
pub struct Findings {
    pub checked: u64,
    pub differing: u64,
    pub impossible: u64,
    /// The first few of each.
    pub differences: Vec<String>,
    pub impossibilities: Vec<String>,
    pub unchecked: Vec<String>,
    /// Those of which no trial could be computed again.
    pub unchecked_algorithms: Vec<String>,
    /// What `--recompute` asks for.
    pub wrong: WrongTrials,
    unrepeated_codes: BTreeSet<(String, String)>,
}

impl Findings {
    fn add_difference(&mut self, difference: String) {
        self.differing += 1;
        if self.differences.len() < MAX_LISTED_DIFFERENCES {
            self.differences.push(difference);
        }
    }

    /// Wrong trials come in runs, of which some may look right. So where the code is sure to be at hand, as that of a
    /// built-in algorithm is, all the sweep's seeds of the cell go.
    fn discard(&mut self, algorithm: &str, cell: CellId, seeds: Range<u32>) {
        let Range { start: first_seed, end: end_seed } =
            if is_built_in(algorithm) { 0..u32::MAX } else { seeds };
        let range = StoredRange { point_id: cell.point, algorithm_id: cell.algorithm, first_seed, end_seed };
        if self.wrong.discarded.last() != Some(&range) {
            self.wrong.discarded.push(range);
        }
    }
}

fn algorithm_of(stored: &StoredPlan, cell: CellId) -> &str {
    let is_cell_s = |algorithm: &&broadfarm_store::StoredAlgorithm| {
        algorithm.fixed.is_some_and(|(id, _)| id == cell.algorithm)
    };
    stored.algorithms.iter().find(is_cell_s).map_or("", |algorithm| &algorithm.name)
}

type Impossible = BTreeMap<CellId, Vec<Range<u32>>>;
type Runs = Vec<(CellId, Range<u32>)>;

/// One trial from each of `count` equal parts of the `total` in `runs`, so none comes twice.
fn draw(runs: &Runs, total: u64, count: u64, seed: u64) -> impl Iterator<Item = (CellId, u32)> {
    let (mut rng, mut run, mut before) = (Pcg64Mcg::seed_from_u64(seed), 0, 0);
    (0..count).map(move |part| {
        let place = rng.random_range(part * total / count..(part + 1) * total / count);
        while place >= before + runs[run].1.len() as u64 {
            (before, run) = (before + runs[run].1.len() as u64, run + 1);
        }
        (runs[run].0, runs[run].1.start + (place - before) as u32)
    })
}

impl Audit<'_> {
    pub async fn of(&self, reader: &mut Reader, sweep: &SweepProgress) -> anyhow::Result<Findings> {
        let (stored, mut findings) = (reader.plan(&sweep.name).await?, Findings::default());
        findings.wrong.sweep.clone_from(&sweep.name);
        let mut checkable = Vec::new();
        for name in stored.algorithms.iter().map(|algorithm| algorithm.name.as_str()).collect::<BTreeSet<_>>()
        {
            let runs = reader.stored_runs(&sweep.name, name).await?;
            let total: u64 = runs.iter().map(|run| run.seeds.len() as u64).sum();
            let version = stored.algorithm(name).and_then(|algorithm| algorithm.version).unwrap_or_default();
            let why_not = match self.registry.get(name).map(|algorithm| algorithm.version()) {
                _ if total == 0 => continue,
                _ if stored.model_version != MODEL_VERSION => {
                    format!(
                        "they have model version {}, and this program {MODEL_VERSION}",
                        stored.model_version
                    )
                }
                None => "this program lacks it; give its code with --load".to_owned(),
                Some(ours) if ours != version => {
                    format!("they have version {version}, and this program {ours}")
                }
                Some(_) => {
                    // Each hash gets a share of the sample, however few its trials.
                    let mut by_code = BTreeMap::<String, (u64, Runs)>::new();
                    for run in runs {
                        let (total, runs) = by_code.entry(run.code).or_default();
                        *total += run.seeds.len() as u64;
                        runs.push((run.cell, run.seeds));
                    }
                    checkable.extend(by_code.into_values());
                    continue;
                }
            };
            findings.unchecked.push(format!("the {total} trials of `{name}`: {why_not}"));
            findings.unchecked_algorithms.push(name.to_owned());
        }
        let impossible = self.find_impossible(reader, &stored, &mut findings).await?;
        // The smallest first, so that what they leave of their share goes to the others.
        checkable.sort_by_key(|&(total, _)| total);
        let mut left = self.sample;
        for (index, (total, runs)) in checkable.iter().enumerate() {
            let count = (left / (checkable.len() - index) as u64).clamp(1, *total);
            left = left.saturating_sub(count);
            self.check(reader, &stored, draw(runs, *total, count, self.seed), &impossible, &mut findings)
                .await?;
        }
        for (count, what) in [
            (sweep.failed, "trials that failed; see `failures`"),
            (sweep.conflicts, "repeats that disagreed; see `conflicts`"),
        ] {
            findings.unchecked.extend((count > 0).then(|| format!("{count} {what}")));
        }
        Ok(findings)
    }

    /// Returns the seeds of each cell that has some.
    async fn find_impossible(
        &self,
        reader: &mut Reader,
        stored: &StoredPlan,
        findings: &mut Findings,
    ) -> anyhow::Result<Impossible> {
        let mut impossible = Impossible::new();
        for run in reader.impossible_runs(&stored.plan.name).await? {
            findings.impossible += run.seeds.len() as u64;
            if findings.impossibilities.len() < MAX_LISTED_DIFFERENCES
                && let Some(first) = reader.stored_results(&[(run.cell, run.seeds.start)]).await?.pop()
            {
                let more = if run.seeds.len() > 1 {
                    format!(", and so have the next {} seeds", run.seeds.len() - 1)
                } else {
                    String::new()
                };
                findings.impossibilities.push(format!("{} has {}{more}", first.describe(), run.cause));
            }
            let algorithm = algorithm_of(stored, run.cell);
            if !findings.unchecked_algorithms.iter().any(|unchecked| unchecked == algorithm) {
                findings.discard(algorithm, run.cell, run.seeds.clone());
            }
            impossible.entry(run.cell).or_default().push(run.seeds);
        }
        Ok(impossible)
    }

    async fn check(
        &self,
        reader: &mut Reader,
        stored: &StoredPlan,
        mut sample: impl Iterator<Item = (CellId, u32)>,
        impossible: &Impossible,
        findings: &mut Findings,
    ) -> anyhow::Result<()> {
        let (plan, mut cells) = (&stored.plan, Vec::new());
        while let keys @ [_, ..] = &sample.by_ref().take(TRIALS_PER_READ).collect::<Vec<_>>()[..] {
            cells.extend(keys.iter().map(|&(cell, _)| cell));
            cells.dedup();
            let trials = reader.stored_results(keys).await?;
            let found: BTreeSet<_> = trials.iter().map(|trial| (trial.cell, trial.seed)).collect();
            for &(cell, seed) in keys.iter().filter(|key| !found.contains(key)) {
                findings.add_difference("a trial is counted as stored, but has no row".to_owned());
                findings.discard(algorithm_of(stored, cell), cell, seed..seed + 1);
            }
            let repeats =
                trials.iter().map(|trial| async move { (trial, self.difference(plan, trial.clone()).await) });
            let mut repeats =
                futures_util::stream::iter(repeats).buffered(broadfarm_worker::allotted_cores());
            while let Some((trial, difference)) = repeats.next().await {
                findings.checked += 1;
                let Some(difference) = difference else { continue };
                findings.add_difference(format!("{}: {difference}", trial.describe()));
                if !impossible
                    .get(&trial.cell)
                    .is_some_and(|runs| runs.iter().any(|run| run.contains(&trial.seed)))
                {
                    self.note_unrepeated(trial, &difference, findings);
                }
            }
        }
        for &cell in cells.iter().step_by(cells.len().div_ceil(MAX_SUMMED_CELLS).max(1)) {
            if !reader.sums_agree(&plan.name, cell).await? {
                findings
                    .add_difference(format!("`summary` is not that of `trials` at point_id {}", cell.point));
                if findings.wrong.unrepeated.is_empty() || is_built_in(algorithm_of(stored, cell)) {
                    findings.discard(algorithm_of(stored, cell), cell, 0..u32::MAX);
                }
            }
        }
        Ok(())
    }

    fn note_unrepeated(&self, trial: &StoredTrial, difference: &str, findings: &mut Findings) {
        let StoredTrial { cell, seed, .. } = *trial;
        match self.registry.get(&trial.algorithm).filter(|_| !is_built_in(&trial.algorithm)) {
            None => findings.discard(&trial.algorithm, cell, seed..seed + 1),
            // That may be this machine's fault.
            Some(_) if difference.starts_with("it now") => {}
            // One for each algorithm and stored hash says all that is needed.
            Some(algorithm)
                if findings.unrepeated_codes.insert((trial.algorithm.clone(), trial.code.clone())) =>
            {
                let (code, difference) =
                    (code_hash(algorithm), difference.split("; ").next().unwrap_or_default().to_owned());
                let unrepeated = UnrepeatedTrial {
                    point_id: cell.point,
                    algorithm_id: cell.algorithm,
                    seed,
                    code,
                    difference,
                };
                findings.wrong.unrepeated.push(unrepeated);
            }
            Some(_) => {}
        }
    }

    async fn difference(&self, plan: &Plan, trial: StoredTrial) -> Option<String> {
        let (registry, point) = (self.registry.clone(), parameters(plan, &trial.parameters));
        let timeout =
            TIMEOUT + Duration::try_from_secs_f64(trial.result.runtime_s * 100.0).unwrap_or_default();
        let repeat = tokio::task::spawn_blocking(move || -> anyhow::Result<Option<String>> {
            let algorithm =
                registry.get(&trial.algorithm).ok_or_else(|| anyhow::anyhow!("no such algorithm"))?;
            let (repeat, extras) = run_trial_with(algorithm, &trial.options, &point?, trial.seed.into())?;
            Ok(trial.result.difference(&TimedOutcome { outcome: repeat.outcome, extras, runtime_s: 0.0 }))
        });
        Some(match tokio::time::timeout(timeout, repeat).await {
            Ok(Ok(Ok(difference))) => difference?,
            Ok(Ok(Err(error))) => format!("it now fails: {error}"),
            Ok(Err(_)) => "it now panics".to_owned(),
            Err(_) => format!("it now takes over {} s", timeout.as_secs()),
        })
    }
}

fn parameters(plan: &Plan, key: &str) -> anyhow::Result<Parameters> {
    let settings = Settings::from_key(key)?;
    let names = |key: &str, id: &str| settings.get(key).is_some_and(|named| named.to_string() == id);
    let users = plan.inputs.iter().find(|input| names("users_file", &input.id));
    let weather = plan.weather_inputs.iter().find(|input| names("weather_file", &input.id));
    Ok(Parameters::resolve_with(
        &settings,
        users.map(|input| Arc::clone(&input.users)),
        weather.map(|input| Arc::clone(&input.weather)),
    )?)
}
