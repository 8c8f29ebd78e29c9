//! Finding stored results that no trial at their point can have.

use std::ops::Range;

use crate::fetch::literal;
use crate::{CellId, Datum, Reader, StoreError};

/// What is wrong with a result `r` at a point `p`, and the condition for it.
const RULES: [(&str, &str); 8] = [
    ("more satisfied users than users", "r.satisfied NOT BETWEEN 0 AND p.users"),
    ("an upper bound below its satisfied users", "r.upper_bound < r.satisfied"),
    ("an altitude outside the limits", "r.altitude_m NOT BETWEEN p.min_altitude_m AND p.max_altitude_m"),
    (
        "an offset that is not that of its position",
        "NOT coalesce(abs(sqrt(r.x_m * r.x_m + r.y_m * r.y_m) - r.offset_m) <= 1e-9 * r.offset_m, 0)",
    ),
    (
        "a utilization outside 0 to 1",
        "r.backhaul_utilization NOT BETWEEN 0 AND 1 OR r.access_utilization NOT BETWEEN 0 AND 1",
    ),
    (
        "a throughput that its satisfied users cannot have",
        "r.throughput_mbps < 0 OR p.users_file IS NULL AND r.throughput_mbps
             NOT BETWEEN r.satisfied * p.rate_min_mbps * (1 - 1e-9) AND r.satisfied * p.rate_max_mbps * (1 + 1e-9)",
    ),
    ("drawn weather that does not fit its point", "(r.drawn_visibility_km IS NULL) <> (p.weather_file IS NULL)"),
    ("a negative time or count of iterations", "r.runtime_s < 0 OR r.iterations < 0"),
];

/// Consecutive seeds of one cell whose results are impossible for the same reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImpossibleRun {
    pub cell: CellId,
    pub seeds: Range<u32>,
    /// Continues "it has …".
    pub cause: &'static str,
}

impl Reader {
    /// Reads every result of the sweep.
    pub async fn impossible_runs(&mut self, sweep: &str) -> Result<Vec<ImpossibleRun>, StoreError> {
        let cases =
            RULES.iter().enumerate().map(|(rule, (_, condition))| format!("WHEN {condition} THEN {rule}"));
        let sql = format!(
            "SELECT c.point_id, c.algorithm_id, r.seed, CASE {} END AS rule
             FROM plan_cells c CROSS JOIN points p CROSS JOIN results r
             WHERE c.sweep = {} AND p.id = c.point_id AND r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id
                 AND r.seed >= c.first_seed AND r.seed < c.end_seed AND rule NOT NULL",
            cases.collect::<Vec<_>>().join(" "),
            literal(sweep)
        );
        let (mut rows, mut runs) = (self.query(&sql).await?, Vec::<ImpossibleRun>::new());
        while let Some(row) = rows.next().await? {
            use Datum::Integer;
            let [Integer(point), Integer(algorithm), Integer(seed), Integer(rule)] = row[..] else {
                continue;
            };
            let (cell, seed, (cause, _)) = (CellId { point, algorithm }, seed as u32, RULES[rule as usize]);
            match runs.last_mut().filter(|run| (run.cell, run.seeds.end, run.cause) == (cell, seed, cause)) {
                Some(run) => run.seeds.end += 1,
                None => runs.push(ImpossibleRun { cell, seeds: seed..seed + 1, cause }),
            }
        }
        Ok(runs)
    }
}
