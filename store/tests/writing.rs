//! The writer, against a plain set of seeds.

use std::collections::BTreeSet;

use broadfarm_plan::Plan;
use broadfarm_sim::{Options, Outcome, Registry};
use broadfarm_store::{CellId, FailedTrial, Reader, ResultRun, Store, Terms, TimedOutcome};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const SEEDS: u32 = 1500;

struct Fixture {
    store: Store,
    reader: Reader,
    cell: CellId,
    _folder: tempfile::TempDir,
}

impl Fixture {
    async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut store = Store::open(&folder.path().join("a.db")).await.unwrap();
        let mut plan =
            Plan::parse("s", &format!("name = 's'\nseeds = {SEEDS}\nalgorithms = ['star']"), &[]).unwrap();
        plan.fix_versions(&Registry::builtin());
        store.submit(&[plan], &Terms::default()).await.unwrap();
        let stored = store.plan("s").await.unwrap();
        store.register_points(&stored, 0..1).await.unwrap();
        let cell = store.planned_cell("", ("star", 1, Options::NONE), None, 0..SEEDS).await.unwrap().unwrap();
        Self { reader: Reader::open(store.path()).await.unwrap(), store, cell, _folder: folder }
    }

    fn run(&self, seeds: std::ops::Range<u32>, x_m: f64) -> ResultRun {
        let result = |satisfied| TimedOutcome {
            extras: Default::default(),
            outcome: Outcome { satisfied, x_m, ..Outcome::default() },
            runtime_s: 0.1,
        };
        ResultRun {
            cell: self.cell,
            first_seed: seeds.start,
            results: seeds.map(result).collect(),
            worker: "w".into(),
            code: None,
        }
    }

    /// Done, failed and conflicts.
    async fn counts(&mut self) -> (u64, u64, u64) {
        let sweep = self.reader.sweeps().await.unwrap().remove(0);
        (sweep.done, sweep.failed, sweep.conflicts)
    }
}

#[tokio::test]
async fn overlapping_runs_in_any_order_are_counted_once() {
    for seed in 0..10 {
        let (mut fixture, mut rng, mut plain) =
            (Fixture::new().await, Pcg64Mcg::seed_from_u64(seed), BTreeSet::new());
        for _ in 0..12 {
            let runs: Vec<ResultRun> = (0..rng.random_range(1..5))
                .map(|_| {
                    let (first, length) = (
                        rng.random_range(0..75) * 10,
                        [0, 1, 9, 10, 10, 11, 30, 700][rng.random_range(0..8)],
                    );
                    fixture.run(first..first + length, 0.1)
                })
                .collect();
            let new = runs.iter().flat_map(ResultRun::seeds).filter(|&seed| plain.insert(seed)).count();
            assert_eq!(fixture.store.record(&runs, &[]).await.unwrap().new, new as u64);
            assert_eq!(fixture.counts().await, (plain.len() as u64, 0, 0));
            let stored = fixture.store.plan("s").await.unwrap();
            let settled =
                fixture.store.register_points(&stored, 0..1).await.unwrap().remove(0).progress.settled;
            assert!(settled.windows(2).all(|pair| pair[0].1.end < pair[1].1.start));
            assert!(settled.into_iter().flat_map(|(_, seeds)| seeds).eq(plain.iter().copied()));
        }
    }
}

#[tokio::test]
async fn a_repeat_that_differs_in_its_last_bit_is_a_conflict_even_within_one_commit() {
    let mut fixture = Fixture::new().await;
    let runs = [fixture.run(0..4, 0.1), fixture.run(2..6, 0.1_f64.next_up())];
    assert_eq!(fixture.store.record(&runs, &[]).await.unwrap().conflicts, 2);
    assert_eq!(fixture.counts().await, (6, 0, 2));
}

#[tokio::test]
async fn a_result_beats_a_failure_whichever_comes_first() {
    let mut fixture = Fixture::new().await;
    let cell = fixture.cell;
    let failure = |seed| FailedTrial {
        cell,
        seed,
        kind: "lost",
        cause: "c".into(),
        attempts: 3,
        worker: "w".into(),
        code: String::new(),
    };
    fixture.store.record(&[fixture.run(0..1, 0.1)], &[failure(0), failure(1), failure(2)]).await.unwrap();
    assert_eq!(fixture.counts().await, (1, 2, 0));
    fixture.store.record(&[fixture.run(1..2, 0.1)], &[]).await.unwrap();
    assert_eq!(fixture.counts().await, (2, 1, 0));
}

#[tokio::test]
async fn nothing_of_a_refused_command_is_read_afterwards() {
    let mut fixture = Fixture::new().await;
    let plan = |name: &str| {
        Plan::parse(name, &format!("name = '{name}'\nseeds = 1\nalgorithms = ['star']"), &[]).unwrap()
    };
    // The second would shrink `s`, so the first must go too. It is a race, which many tries make likely.
    let plans = [plan("new"), plan("s")];
    for _ in 0..1000 {
        assert!(fixture.store.submit(&plans, &Terms::default()).await.is_err());
        assert_eq!(fixture.store.open_sweeps().await.unwrap().len(), 1);
    }
}
