//! Any result or metric over the seeds: how often each value occurs, and its paired differences.

use broadfarm_sim::RESULT_NAMES;

use crate::{PointId, Reader, Rows, StoreError, literal};

/// Student's t for 95%, from the row of `student_t` for the degrees of freedom `g.df`.
const STUDENT_T: &str = "(t + (c1 + (c2 + (c3 + c4 / g.df) / g.df) / g.df) / g.df)";

fn is_among(points: &[PointId]) -> String {
    format!("point_id IN ({})", points.iter().map(PointId::to_string).collect::<Vec<_>>().join(","))
}

/// `point_id`, `algorithm`, `seed` and `value`, for each trial that has the result or metric.
fn trial_values(sweep: &str, result: &str) -> String {
    let (view, column, condition) = if RESULT_NAMES.contains(&result) {
        ("trials", result, format!("{result} IS NOT NULL"))
    } else {
        ("metrics", "value", format!("metric = {}", literal(result)))
    };
    format!(
        "SELECT point_id, algorithm, seed, {column} AS value FROM {view} WHERE sweep = {} AND {condition}",
        literal(sweep)
    )
}

impl Reader {
    /// `point_id`, `algorithm`, `value`, and the number `n` of seeds that have that value, in any order.
    pub async fn value_counts(
        &mut self,
        sweep: &str,
        result: &str,
        points: &[PointId],
    ) -> Result<Rows<'_>, StoreError> {
        let chosen = is_among(points);
        let sql = if result == "satisfied" {
            format!(
                "SELECT point_id, algorithm, satisfied AS value, n FROM distribution WHERE sweep = {} AND {chosen}",
                literal(sweep)
            )
        } else {
            format!(
                "SELECT point_id, algorithm, value, count(*) AS n FROM ({} AND {chosen}) GROUP BY 1, 2, 3",
                trial_values(sweep, result)
            )
        };
        self.query(&sql).await
    }

    /// `point_id`, `algorithm`, `step` and `value`. Each trial's steps come together, in their order.
    pub async fn trace_values(
        &mut self,
        sweep: &str,
        trace: &str,
        points: &[PointId],
    ) -> Result<Rows<'_>, StoreError> {
        let (sweep, trace, chosen) = (literal(sweep), literal(trace), is_among(points));
        self.query(&format!(
            "SELECT point_id, algorithm, step, value FROM traces WHERE sweep = {sweep} AND metric = {trace} AND {chosen}"
        ))
        .await
    }

    /// The half-width of the 95% interval of a mean of `n` values, in standard deviations. `None` for one value.
    pub async fn ci95_per_sd(&mut self, n: u64) -> Result<Option<f64>, StoreError> {
        let sql = format!(
            "SELECT {STUDENT_T} / sqrt({n}) FROM (SELECT {n} - 1 AS df) g JOIN student_t s ON s.df = min(g.df, 60)"
        );
        Ok(self.query(&sql).await?.next().await?.and_then(|row| row[0].as_number()))
    }

    /// `point_id`, `algorithm`, `n`, `mean` and `ci95` of each other algorithm's result minus the baseline's,
    /// on the seeds that both have.
    pub async fn differences(
        &mut self,
        sweep: &str,
        result: &str,
        baseline: &str,
    ) -> Result<Rows<'_>, StoreError> {
        let baseline = literal(baseline);
        let sql = if result == "satisfied" {
            // A filter on the pair's first algorithm lets SQLite skip the other pairs.
            format!(
                "SELECT point_id, baseline AS algorithm, n, 0 - difference_mean AS mean, difference_ci95 AS ci95
                 FROM comparisons WHERE sweep = {} AND algorithm = {baseline}",
                literal(sweep)
            )
        } else {
            format!(
                "WITH paired AS (
                     SELECT point_id, algorithm,
                            value - max(iif(algorithm = {baseline}, value, NULL)) OVER (PARTITION BY point_id, seed)
                                AS difference
                     FROM ({})),
                 g AS (
                     SELECT point_id, algorithm, count(*) AS n, nullif(count(*) - 1, 0) AS df,
                            avg(difference) AS mean, stddev(difference) AS sd
                     FROM paired WHERE algorithm <> {baseline} AND difference IS NOT NULL GROUP BY 1, 2)
                 SELECT point_id, algorithm, n, mean,
                        sd * {STUDENT_T} / sqrt(n) AS ci95
                 FROM g LEFT JOIN student_t s ON s.df = min(g.df, 60)",
                trial_values(sweep, result)
            )
        };
        self.query(&sql).await
    }
}
