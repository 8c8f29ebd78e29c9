//! Traces and timings, from results to rows.

use broadfarm_store::{CellId, Datum, ResultRun, TimedOutcome};

use crate::farm::Farm;

fn measured(numbers: &[(&str, f64)], traces: &[(&str, &[f64])], timings: &[&str]) -> TimedOutcome {
    let mut result = TimedOutcome::default();
    numbers.iter().for_each(|&(name, value)| result.extras.metrics.set(name, value).unwrap());
    traces.iter().for_each(|&(name, values)| result.extras.metrics.set_trace(name, values).unwrap());
    result.extras.timings = timings.iter().map(|&name| name.to_owned()).collect();
    result
}

/// Returns the number of conflicts.
async fn record(farm: &mut Farm, cell: CellId, first_seed: u32, results: Vec<TimedOutcome>) -> u64 {
    let run = ResultRun { cell, first_seed, results, worker: "w".into(), code: Some("c0de".into()) };
    farm.store.record(&[run], &[]).await.unwrap().conflicts
}

async fn numbers(farm: &Farm, sql: &str) -> Vec<Vec<f64>> {
    let numbers = |row: Vec<Datum>| row.iter().map(|datum| datum.as_number().unwrap()).collect();
    farm.rows(sql).await.into_iter().map(numbers).collect()
}

#[tokio::test]
async fn a_trace_of_any_length_keeps_its_bits_in_few_bytes_a_step() {
    let fractions: fn(u32, u32) -> f64 = |seed, step| f64::from(seed + 1) / f64::from(step + 7);
    let counts = |seed, step| f64::from(seed + step);
    // Whole numbers around the limits of a double's digits and of SQLite's integers.
    let huge =
        |seed: u32, step| (1u128 << (50 + seed % 16)) as f64 * (f64::from(step % 3) - 1.0) + f64::from(step);
    for (value, most_bytes) in [(fractions, 12.0), (counts, 5.0), (huge, 12.0)] {
        let mut farm = Farm::new().await;
        let cell = farm.submit("s", 0..200, "algorithms = ['mine']").await[0].1;
        let trace = |seed: u32| Vec::from_iter((0..seed * 3).map(|step| value(seed, step)));
        let size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
        let empty_bytes = numbers(&farm, size).await[0][0];
        let results = Vec::from_iter((0..200).map(|seed| measured(&[], &[("best", &trace(seed))], &[])));
        for _first_and_repeat in 0..2 {
            assert_eq!(record(&mut farm, cell, 0, results.clone()).await, 0);
        }
        let steps = (0..200).flat_map(|seed| (0..seed * 3).map(move |step| (seed, step)));
        let expected =
            Vec::from_iter(steps.map(|(seed, step)| vec![seed.into(), step.into(), value(seed, step)]));
        assert!(
            numbers(&farm, "SELECT seed, step, value FROM traces WHERE typeof(value) = 'real'").await
                == expected
        );
        let bytes_per_step = (numbers(&farm, size).await[0][0] - empty_bytes) / expected.len() as f64;
        assert!(bytes_per_step < most_bytes, "{bytes_per_step}");
    }
}

#[tokio::test]
async fn a_number_among_traces_is_a_trace_of_one_step_in_any_order() {
    for is_trace_first in [true, false] {
        let mut farm = Farm::new().await;
        let cell = farm.submit("s", 0..71, "algorithms = ['mine']").await[0].1;
        let mut runs = [
            (0, vec![measured(&[("best", 5.0), ("other", 1.0)], &[], &[]); 70]),
            (70, vec![measured(&[], &[("best", &[1.0, 2.0])], &[])]),
        ];
        runs.rotate_left(is_trace_first.into());
        // The second time, they are repeats.
        for (first_seed, results) in [runs.clone(), runs].concat() {
            assert_eq!(record(&mut farm, cell, first_seed, results).await, 0);
        }
        let by_step = "SELECT step, count(*), sum(value) FROM traces GROUP BY step";
        assert_eq!(numbers(&farm, by_step).await, [[0.0, 71.0, 351.0], [1.0, 1.0, 2.0]]);
        let averaged = "SELECT n, mean, (SELECT count(*) FROM metrics) FROM metric_summary";
        assert_eq!(numbers(&farm, averaged).await, [[70.0, 1.0, 70.0]]);
    }
}

#[tokio::test]
async fn a_number_that_became_a_trace_does_not_take_its_trial_over_the_limit() {
    let mut farm = Farm::new().await;
    let cell = farm.submit("s", 0..2, "algorithms = ['mine']").await[0].1;
    let results = vec![
        measured(&[("a", 5.0)], &[("best", &vec![1.0; 100_000])], &[]),
        measured(&[], &[("a", &[1.0, 2.0])], &[]),
    ];
    for _first_and_repeat in 0..2 {
        assert_eq!(record(&mut farm, cell, 0, results.clone()).await, 0);
    }
    let stored = farm.store.stored_results(&[(cell, 0)]).await.unwrap();
    assert_eq!(stored[0].result.difference(&results[0]), None);
}

#[test]
fn only_timings_may_differ_between_repeats() {
    let stored = measured(&[("took_s", 1.0)], &[("best", &[1.0, 2.0])], &["took_s"]);
    let difference = |numbers, best: &[f64], timings| {
        let difference = stored.difference(&measured(numbers, &[("best", best)], timings));
        difference.map(|text| text.split("; ").next().unwrap().to_owned()).unwrap_or_default()
    };
    assert_eq!(difference(&[("took_s", 2.0)], &[1.0, 2.0], &["took_s"]), "");
    assert_eq!(difference(&[], &[1.0, 2.0], &["took_s"]), "");
    assert_eq!(difference(&[("took_s", 2.0)], &[7.0], &["best", "took_s"]), "");
    assert_eq!(
        difference(&[("took_s", 2.0)], &[1.0, 3.0], &["took_s"]),
        "best at step 1: stored 2, repeated 3"
    );
    assert_eq!(
        difference(&[("took_s", 1.0)], &[1.0], &["took_s"]),
        "best at step 1: stored 2, repeated none"
    );
    assert_eq!(difference(&[], &[1.0, 2.0], &[]), "took_s: stored 1, repeated none");
    assert_eq!(difference(&[("took_s", 2.0)], &[1.0, 2.0], &[]), "took_s: stored 1, repeated 2");
    let as_list = measured(&[], &[("best", &[1.0, 2.0]), ("took_s", &[0.5, 0.5])], &["took_s"]);
    assert!(stored.difference(&as_list).is_some() && as_list.difference(&stored).is_some());
    assert_eq!(
        difference(&[("new_s", 2.0)], &[1.0, 2.0], &["new_s", "took_s"]),
        "new_s: stored none, repeated 2"
    );
}
