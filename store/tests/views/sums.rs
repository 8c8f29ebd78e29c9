//! The views that read partial sums, against statistics taken here from every trial.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use broadfarm_store::{Datum, ResultRun, TimedOutcome};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::farm::{Farm, result};

const ALGORITHMS: &str = "algorithms = ['broad', 'optimal']";

/// The seeds that each algorithm has.
type Stored = BTreeMap<String, BTreeSet<u32>>;
type Table = BTreeMap<String, Vec<Option<f64>>>;

fn n_mean_sd(values: impl Iterator<Item = f64>) -> [Option<f64>; 3] {
    let values: Vec<f64> = values.collect();
    let (n, first) = (values.len() as f64, values.first().copied().unwrap_or_default());
    let mean = values.iter().map(|value| value - first).sum::<f64>() / n;
    let squares: f64 = values.iter().map(|value| (value - first - mean).powi(2)).sum();
    [Some(n), Some(first + mean), (n > 1.0).then(|| (squares / (n - 1.0)).sqrt())]
}

fn expected(stored: &Stored, seeds: &Range<u32>) -> [Table; 5] {
    let [mut summary, mut comparisons, mut gaps, mut distribution, mut metrics]: [Table; 5] =
        Default::default();
    let count = |label: &str, seed: u32| f64::from(result(label, seed).outcome.satisfied);
    for (label, all) in stored {
        let own = || all.range(seeds.clone()).copied();
        let trials = || own().map(|seed| result(label, seed));
        let bounds: Option<Vec<u32>> = trials().map(|trial| trial.outcome.upper_bound).collect();
        let mut row = [
            n_mean_sd(own().map(|seed| count(label, seed))),
            n_mean_sd(trials().map(|trial| trial.outcome.x_m)),
        ]
        .concat();
        row.extend([Some(0.1), bounds.and_then(|bounds| n_mean_sd(bounds.into_iter().map(f64::from))[1])]);
        summary.insert(label.clone(), row);
        let fairness = trials().filter_map(|trial| Some(trial.extras.metrics.iter().next()?.1));
        metrics.insert(label.clone(), n_mean_sd(fairness).into());
        let mut frequencies = BTreeMap::<u32, f64>::new();
        trials().for_each(|trial| *frequencies.entry(trial.outcome.satisfied).or_default() += 1.0);
        for (&satisfied, &n) in &frequencies {
            let share = frequencies.range(satisfied..).map(|(_, n)| n).sum::<f64>()
                / frequencies.values().sum::<f64>();
            distribution.insert(format!("{label} {satisfied}"), vec![Some(n), Some(share)]);
        }
        for (other, theirs) in stored {
            let common = || own().filter(|seed| theirs.contains(seed));
            let differences: Vec<f64> =
                common().map(|seed| count(label, seed) - count(other, seed)).collect();
            let share = |values: &[f64], test: fn(&f64) -> bool| {
                Some(values.iter().filter(|value| test(value)).count() as f64)
            };
            if other != label {
                let mut row = n_mean_sd(differences.iter().copied()).to_vec();
                let baseline_mean = n_mean_sd(common().map(|seed| count(other, seed)))[1];
                row.extend([
                    baseline_mean,
                    share(&differences, |d| *d > 0.0),
                    share(&differences, |d| *d < 0.0),
                ]);
                comparisons.insert(format!("{label} {other}"), row);
            }
            if other == "optimal" {
                let bounded = || {
                    common().filter_map(|seed| {
                        Some((count(label, seed), f64::from(result(other, seed).outcome.upper_bound?)))
                    })
                };
                let gap: Vec<f64> = bounded().map(|(satisfied, bound)| bound - satisfied).collect();
                let mut row = n_mean_sd(gap.iter().copied()).to_vec();
                let satisfied_mean = n_mean_sd(bounded().map(|(satisfied, _)| satisfied))[1];
                row.extend([
                    satisfied_mean,
                    gap.iter().copied().reduce(f64::max),
                    share(&gap, |gap| *gap == 0.0),
                ]);
                gaps.insert(label.clone(), row);
            }
        }
    }
    [summary, comparisons, gaps, distribution, metrics]
        .map(|table| table.into_iter().filter(|(_, row)| row[0] > Some(0.0)).collect())
}

async fn found(farm: &Farm, sweep: &str) -> Vec<Table> {
    let mut tables = Vec::new();
    for select in [
        "algorithm, n, satisfied_mean, satisfied_sd, n, x_m_mean, x_m_sd, altitude_m_mean, upper_bound_mean FROM summary",
        "algorithm || ' ' || baseline, n, difference_mean, difference_sd, baseline_mean, wins, losses FROM comparisons",
        "algorithm, n, gap_mean, gap_sd, satisfied_mean, gap_max, at_bound FROM gaps",
        "algorithm || ' ' || satisfied, n, share_at_least FROM distribution",
        "algorithm, n, mean, sd FROM metric_summary",
    ] {
        let rows =
            farm.rows(&format!("SELECT {select} WHERE sweep = '{sweep}'")).await.into_iter().map(|row| {
                let Datum::Text(key) = &row[0] else { panic!("{row:?}") };
                (key.clone(), row[1..].iter().map(Datum::as_number).collect())
            });
        tables.push(rows.collect());
    }
    tables
}

async fn assert_agrees(farm: &Farm, sweep: &str, seeds: Range<u32>, stored: &Stored) {
    for (found, expected) in found(farm, sweep).await.iter().zip(expected(stored, &seeds)) {
        assert!(found.keys().eq(expected.keys()), "{sweep}: {found:?}\n{expected:?}");
        for ((key, found), expected) in found.iter().zip(expected.values()) {
            let is_close = |(one, other): (&Option<f64>, &Option<f64>)| {
                one.zip(*other)
                    .map_or(one == other, |(one, other)| (one - other).abs() <= 1e-10 * other.abs())
            };
            assert!(
                found.iter().zip(expected).all(is_close),
                "{sweep} {seeds:?} {key}: {found:?}\n{expected:?}"
            );
        }
    }
}

#[tokio::test]
async fn ragged_and_overlapping_ranges_agree_in_mid_sweep_and_have_the_same_bits_in_any_order() {
    let ranges = [("wide", 3..9500), ("inner", 500..8705), ("aligned", 0..8192), ("tiny", 511..514)];
    let (mut rng, mut stored) = (Pcg64Mcg::seed_from_u64(1), Stored::new());
    let (mut ragged, mut orderly, mut cells) = (Farm::new().await, Farm::new().await, Vec::new());
    for (name, seeds) in ranges.clone() {
        cells = ragged.submit(name, seeds.clone(), ALGORITHMS).await;
        orderly.submit(name, seeds, ALGORITHMS).await;
    }
    for job in 1..=60 {
        let (cell, first) = (&cells[rng.random_range(0..2)], rng.random_range(0..9000));
        let seeds = first..(first + [1, 63, 64, 500, 1500][rng.random_range(0..5)]).min(9500);
        ragged.record(cell, seeds.clone()).await;
        stored.entry(cell.0.clone()).or_default().extend(seeds);
        if job % 30 == 0 {
            for (name, seeds) in ranges.clone() {
                assert_agrees(&ragged, name, seeds, &stored).await;
            }
        }
    }
    for cell in &cells {
        ragged.record(cell, 0..9500).await;
        orderly.record(cell, 0..9500).await;
        stored.insert(cell.0.clone(), (0..9500).collect());
    }
    for (name, seeds) in ranges {
        assert_agrees(&ragged, name, seeds, &stored).await;
        assert_eq!(found(&ragged, name).await, found(&orderly, name).await);
    }
    // 148 blocks of 64, 18 of 512 and one of 8192.
    assert_eq!(ragged.rows("SELECT count(*) FROM block_sums").await, [[Datum::Integer(2 * 167)]]);
}

#[tokio::test]
async fn pairs_without_sums_are_read_from_their_trials() {
    let (mut farm, mut stored) = (Farm::new().await, Stored::new());
    let variants = "algorithms = ['optimal', 'own']\n[algorithm.own]\nsize = { from = 1, to = 14, step = 1 }";
    for cell in farm.submit("s", 500..1030, variants).await {
        farm.record(&cell, 500..1030).await;
        stored.insert(cell.0, (500..1030).collect());
    }
    let pairs = farm.rows("SELECT count(*) FROM block_pairs WHERE algorithm_id <> baseline_id").await;
    assert!(pairs[0][0].as_number() < Some(15.0 * 14.0));
    assert_agrees(&farm, "s", 500..1030, &stored).await;
}

#[tokio::test]
async fn merging_and_deleting_keep_the_sums_true() {
    let (mut one, mut other) = (Farm::new().await, Farm::new().await);
    for (farm, seeds) in [(&mut one, 0..700), (&mut other, 650..2100)] {
        for cell in farm.submit("s", seeds.clone(), ALGORITHMS).await {
            farm.record(&cell, seeds.clone()).await;
        }
    }
    assert_eq!([one.merge(&other).await, one.merge(&other).await], [2 * 1400, 0]);
    let having = |seeds: Range<u32>| {
        ["broad", "optimal"].map(|label| (label.to_owned(), seeds.clone().collect())).into()
    };
    assert_agrees(&one, "s", 0..2100, &having(0..2100)).await;

    one.submit("part", 100..1600, ALGORITHMS).await;
    let deletion = one.store.delete(&["s".to_owned()], false).await.unwrap();
    assert_eq!((deletion.trials_deleted, deletion.trials_kept), (2 * 600, 2 * 1500));
    let cells = one.submit("again", 0..2100, ALGORITHMS).await;
    assert_agrees(&one, "again", 0..2100, &having(100..1600)).await;
    for cell in &cells {
        one.record(cell, 0..2100).await;
    }
    assert_agrees(&one, "again", 0..2100, &having(0..2100)).await;

    one.store.delete(&["part".to_owned(), "again".to_owned()], false).await.unwrap();
    for table in [
        "results",
        "metric_values",
        "metric_series",
        "points",
        "block_sums",
        "block_counts",
        "block_pairs",
        "block_metrics",
    ] {
        assert_eq!(
            one.rows(&format!("SELECT count(*) FROM {table}")).await,
            [[Datum::Integer(0)]],
            "{table}"
        );
    }
}

#[tokio::test]
async fn metrics_of_any_size_have_their_mean_and_deviation() {
    // Over whole turns of 0 to 9 the mean is 4.5, and the variance of the 700 values is 8.25 * 700 / 699.
    let sd = (8.25_f64 * 700.0 / 699.0).sqrt();
    for (base, step) in [(0.0, 1e-200), (1e-300, 1e-301), (1e-170, 1e-170), (1.7e15, 1.0), (0.0, 1e99)] {
        let mut farm = Farm::new().await;
        let cell = farm.submit("s", 0..700, "algorithms = ['mine']").await[0].1;
        let measured = |seed: u32| {
            let mut result = TimedOutcome::default();
            result.extras.metrics.set("m", base + step * f64::from(seed % 10)).unwrap();
            result
        };
        let (results, code) = ((0..700).map(measured).collect(), Some(String::new()));
        farm.store
            .record(&[ResultRun { cell, first_seed: 0, results, worker: "w".into(), code }], &[])
            .await
            .unwrap();
        let row = farm
            .rows("SELECT mean, sd, (SELECT stddev(value) FROM metrics) FROM metric_summary")
            .await
            .remove(0);
        for (found, expected) in row.iter().zip([base + 4.5 * step, sd * step, sd * step]) {
            // At 1.7e15 a number is rounded to a quarter, and so is the mean of each block.
            let tolerance = if base > 1.0 { 1e-3 } else { 1e-12 };
            assert!(
                (found.as_number().unwrap() / expected - 1.0).abs() < tolerance,
                "{row:?} for {base} and {step}"
            );
        }
    }
}
