//! The views of results.
//!
//! The SQL is what SQLite and DuckDB share: no `iif`, `total` or `max` of two, and `%` for whole division.
//! CROSS JOIN fixes the order of SQLite's loops: sweep, point, algorithm, seed. That is the order of the keys,
//! so nothing is sorted, and a filter on `sweep` reads no other sweep's results.

use crate::clauses::*;
use crate::lists::Lists;
use crate::progress::progress;

/// The results that some trials lack.
const OPTIONAL_RESULTS: [&str; 3] = ["upper_bound", "latitude_deg", "longitude_deg"];

impl Lists {
    pub fn views(&self) -> String {
        let views = [
            progress(),
            self.trials(),
            self.summary(),
            self.pairs(),
            self.metrics(),
            self.distribution(),
            self.traces(),
        ];
        views.join("\n\n").replace(";\nCREATE", ";\n\nCREATE").lines().map(wrapped).collect()
    }

    fn trials(&self) -> String {
        format!(
            "CREATE VIEW trials AS
SELECT c.sweep, c.algorithm, r.seed, {},
       {}, k.name AS worker,
       {VERSIONS}, {}, r.drawn_visibility_km, r.drawn_ceiling_m, nullif(k.code, '') AS code
FROM plan_cells c {}
    AND r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id AND r.seed >= c.first_seed AND r.seed < c.end_seed;",
            self.first(),
            of("r", &self.results.join(", ")),
            self.later(),
            described("c", "CROSS JOIN results r LEFT JOIN workers k ON k.id = r.worker_id"),
        )
    }

    fn summary(&self) -> String {
        let sums = self.each_result(|name| {
            let value = format!("coalesce(b.{name}_mean, {})", real(&format!("r.{name}")));
            let mut average = format!("sum(c.size * {value}) / sum(c.size)");
            if OPTIONAL_RESULTS.contains(&name) {
                average = format!("CASE WHEN count({value}) = count(*) THEN {average} END");
            }
            format!(
                "{average} AS {name}_avg,
       sum(coalesce(b.{name}_squares, 0) + c.size * ({value} - f.{name}) * ({value} - f.{name})) AS {name}_ss"
            )
        });
        let statistics = self.each_result(|name| {
            let (mean, sd) = mean_and_sd(name, &format!("f.{name}"), &format!("(g.{name}_avg - f.{name})"));
            format!("{mean} AS {name}_mean,\n       {sd} AS {name}_sd")
        });
        let first_trial =
            "f.point_id = c.point_id AND f.algorithm_id = c.algorithm_id AND f.seed = c.shift_seed";
        let columns = format!("{CELL}, shift_seed");
        format!(
            "-- Squares (_ss) are taken about the cell's first trial, not about zero, so that a large mean does not
-- cancel a small spread. A result that only some trials have is not averaged.
CREATE VIEW started_cells AS
SELECT c.*, f.seed AS shift_seed FROM plan_cells c CROSS JOIN results f
WHERE f.point_id = c.point_id AND f.algorithm_id = c.algorithm_id AND f.seed = (
    SELECT min(seed) FROM results WHERE point_id = c.point_id AND algorithm_id = c.algorithm_id AND seed >= c.first_seed);
{}
{}
CREATE VIEW cell_sums AS
SELECT {group}, {IDS}, min(c.shift_seed) AS shift_seed, sum(c.size) AS n, nullif(sum(c.size) - 1, 0) AS df,
       {sums}
FROM cell_spans c CROSS JOIN results f
{}
WHERE {first_trial}
GROUP BY {group};
CREATE VIEW cell_statistics AS
SELECT {}, g.n, {T_QUANTILE} / sqrt(g.n) AS ci95_per_sd,
       {statistics}
FROM cell_sums g CROSS JOIN results f
{STUDENT}
WHERE {};
CREATE VIEW summary AS
SELECT g.sweep, g.algorithm, {}, g.n,
       {},
       {VERSIONS}, {}
FROM cell_statistics g {};",
            runs("cell_runs", "started_cells", &columns, "algorithm_id"),
            spans("cell_spans", "cell_runs", &columns, "moments"),
            blocks_or_trials("block_sums"),
            of("g", CELL),
            first_trial.replace("c.", "g."),
            self.first(),
            self.each_result(|name| format!("g.{name}_mean, g.{name}_sd, g.{name}_sd * g.ci95_per_sd AS {name}_ci95")),
            self.later(),
            described("g", ""),
            group = of("c", CELL_GROUP),
        )
    }

    fn metrics(&self) -> String {
        let columns = format!("{CELL}, metric, series_id, shift");
        let (value, weight) = ("coalesce(b.mean, r.value)", "coalesce(b.n, 1)");
        // A metric can be a time stamp, whose mean is rounded by more than a small spread can bear.
        let (mean, sd) = mean_and_sd("value", "g.shift", "g.value_offset");
        // Error rates can be so small that their squares underflow. Their trials are then read again, magnified.
        let is_tiny =
            format!("g.value_ss < 1e-250 AND abs(g.shift) < {TINY} AND (g.shift <> 0 OR g.value_avg <> 0)");
        let magnified = "((v.value - g.shift) * 1e170)";
        let squares =
            format!("(sum({magnified} * {magnified}) - sum({magnified}) * sum({magnified}) / count(*))");
        let sd = format!(
            "CASE WHEN {is_tiny} THEN (
           SELECT {} FROM metric_values v
           WHERE {is_tiny}
               AND v.series_id = g.series_id AND v.seed >= g.first_seed AND v.seed < g.end_seed) / sqrt(g.df) / 1e170
       ELSE {sd} END",
            format_args!("sqrt(CASE WHEN {squares} < 0 THEN 0 ELSE {squares} END)")
        );
        format!(
            "CREATE VIEW metrics AS
SELECT c.sweep, c.algorithm, {first}, r.seed, m.name AS metric, r.value, {VERSIONS}, {later}
FROM plan_cells c {}
    AND m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id
    AND r.series_id = m.id AND r.seed >= c.first_seed AND r.seed < c.end_seed;
CREATE VIEW metric_cells AS
SELECT c.*, m.name AS metric, m.id AS series_id, f.value AS shift
FROM plan_cells c CROSS JOIN metric_series m CROSS JOIN metric_values f
WHERE m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id AND f.series_id = m.id
    AND f.seed = (SELECT min(seed) FROM metric_values WHERE series_id = m.id AND seed >= c.first_seed);
{}
{}
CREATE VIEW metric_sums AS
SELECT {group}, {IDS}, min(c.shift) AS shift, min(c.series_id) AS series_id,
       min(c.first_seed) AS first_seed, max(c.end_seed) AS end_seed, sum({weight}) AS n, nullif(sum({weight}) - 1, 0) AS df,
       sum({weight} * {value}) / sum({weight}) AS value_avg,
       sum({weight} * ({value} - c.shift)) / sum({weight}) AS value_offset,
       sum(coalesce(b.squares, 0) + {weight} * ({value} - c.shift) * ({value} - c.shift)) AS value_ss
FROM metric_spans c
LEFT JOIN block_metrics b ON b.series_id = c.series_id AND b.size = c.size
    AND b.first_seed >= c.first_seed AND b.first_seed < c.end_seed
LEFT JOIN metric_values r ON r.series_id = CASE WHEN c.size = 1 THEN c.series_id END
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
WHERE {value} IS NOT NULL
GROUP BY {group};
CREATE VIEW metric_summary AS
SELECT g.sweep, g.algorithm, {first}, g.metric, g.n,
       {mean} AS mean,
       {sd} AS sd,
       {sd} * ({T_QUANTILE} / sqrt(g.n)) AS ci95,
       {VERSIONS}, {later}
FROM metric_sums g {};",
            described("c", "CROSS JOIN metric_series m CROSS JOIN metric_values r"),
            runs("metric_runs", "metric_cells", &columns, "algorithm_id"),
            spans("metric_spans", "metric_runs", &columns, "moments"),
            described("g", STUDENT),
            first = self.first(),
            later = self.later(),
            group = of("c", &format!("{CELL_GROUP}, metric")),
        )
    }

    fn traces(&self) -> String {
        let slots: String = (0..16).map(|slot| format!(" WHEN {slot} THEN r.v{slot}")).collect();
        format!(
            "CREATE VIEW traces AS
SELECT c.sweep, c.algorithm, {}, r.seed, m.name AS metric, r.first_step + k.slot AS step,
       CAST(CASE k.slot{slots} END AS DOUBLE) AS value,
       {VERSIONS}, {}
FROM plan_cells c {}
    AND m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id
    AND r.series_id = m.id AND r.seed >= c.first_seed AND r.seed < c.end_seed AND k.slot < r.steps;",
            self.first(),
            self.later(),
            described("c", "CROSS JOIN metric_series m CROSS JOIN trace_values r CROSS JOIN trace_slots k"),
        )
    }

    fn distribution(&self) -> String {
        let (count, cell) = ("coalesce(b.satisfied, r.satisfied)", "PARTITION BY sweep, point_id, algorithm");
        format!(
            "{}
{}
CREATE VIEW count_sums AS
SELECT {group}, {IDS}, {count} AS satisfied, sum(coalesce(b.n, 1)) AS n
FROM count_spans c
{}
GROUP BY {group}, {count};
CREATE VIEW count_shares AS
SELECT *, {} / sum(n) OVER (
           {cell} ORDER BY satisfied ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS share_at_least
FROM count_sums;
CREATE VIEW distribution AS
SELECT g.sweep, g.algorithm, {}, g.satisfied, g.n, g.share_at_least, {VERSIONS}, {}
FROM count_shares g {};",
            runs("count_runs", "plan_cells", CELL, "algorithm_id"),
            spans("count_spans", "count_runs", CELL, "counts"),
            blocks_or_trials("block_counts"),
            real(&format!("sum(n) OVER ({cell} ORDER BY satisfied ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)")),
            self.first(),
            self.later(),
            described("g", ""),
            group = of("c", CELL_GROUP),
        )
    }
}

/// One line as lines of at most 120 characters. No literal of the views is long enough to be broken.
fn wrapped(line: &str) -> String {
    let (mut lines, mut rest) = (String::new(), line.to_owned());
    while let Some(space) = rest.get(..121).and_then(|start| start.rfind(' ')) {
        lines += &format!("{}\n", &rest[..space]);
        rest = format!("           {}", &rest[space + 1..]);
    }
    format!("{lines}{rest}\n")
}
