//! The views that pair two algorithms seed by seed.

use crate::clauses::*;
use crate::lists::Lists;

impl Lists {
    pub fn pairs(&self) -> String {
        let columns = format!("{CELL}, baseline_position, baseline, baseline_id");
        let (difference, gap) = ("(r.satisfied - o.satisfied)", "(o.upper_bound - r.satisfied)");
        let count = |condition: &str| format!("CASE WHEN {condition} THEN 1 ELSE 0 END");
        let sum = |column: &str, of_trial: &str| format!("sum(coalesce(b.{column}, {of_trial}))");
        let squares = |column: &str, value: &str| sum(column, &format!("{} * {value}", real(value)));
        // A block without sums for this pair falls back on its trials.
        let pieces = "FROM pair_spans c
LEFT JOIN block_sums k ON k.point_id = c.point_id AND k.algorithm_id = c.algorithm_id AND k.size = c.size
    AND k.first_seed >= c.first_seed AND k.first_seed < c.end_seed
LEFT JOIN block_pairs b ON b.point_id = c.point_id AND b.algorithm_id = c.algorithm_id
    AND b.baseline_id = c.baseline_id AND b.first_seed = k.first_seed
LEFT JOIN results r ON r.point_id = CASE WHEN b.first_seed IS NULL THEN c.point_id END
    AND r.algorithm_id = c.algorithm_id
    AND r.seed >= coalesce(k.first_seed, c.first_seed) AND r.seed < coalesce(k.first_seed + k.size, c.end_seed)
LEFT JOIN results o ON o.point_id = c.point_id AND o.algorithm_id = c.baseline_id AND o.seed = r.seed";
        let group = of("c", CELL_GROUP);
        let (seeds, bounded) = (sum("seeds", "1"), sum("bounded", &count("o.upper_bound IS NOT NULL")));
        let paired = |stem: &str| {
            let sd = deviation("g.ss - g.total / g.n * g.total");
            format!(
                "g.total / g.n AS {stem}_mean,\n       {sd} AS {stem}_sd,\n       \
                 {sd} * {T_QUANTILE} / sqrt(g.n) AS {stem}_ci95"
            )
        };
        format!(
            "-- Each ordered pair of a sweep's algorithms, on the seeds that both have. Counts are whole numbers, so
-- these sums are exact without a shift.
CREATE VIEW pair_cells AS
SELECT c.*, o.position AS baseline_position, o.label AS baseline, o.algorithm_id AS baseline_id
FROM plan_cells c CROSS JOIN plan_algorithms o
WHERE o.plan_id = c.plan_id AND NOT EXISTS (
    SELECT 1 FROM plan_exclusions x WHERE x.plan_id = c.plan_id AND x.point_id = c.point_id AND x.label = o.label);
{}
{}
{}
CREATE VIEW pair_sums AS
SELECT {group}, c.baseline, {IDS}, min(c.baseline_id) AS baseline_id,
       {seeds} AS n, nullif({seeds} - 1, 0) AS df,
       {} AS satisfied_sum, {} AS baseline_sum,
       {} AS total, {} AS ss,
       {} AS wins, {} AS losses
{pieces}
WHERE c.baseline_position <> c.position
GROUP BY {group}, c.baseline_position, c.baseline;
CREATE VIEW comparisons AS
SELECT g.sweep, g.algorithm, g.baseline, {first},
       g.n, g.satisfied_sum / g.n AS satisfied_mean, g.baseline_sum / g.n AS baseline_mean,
       {},
       g.wins, g.n - g.wins - g.losses AS ties, g.losses,
       a.version AS algorithm_version, b.version AS baseline_version, a.model_version, {later},
       b.name AS baseline_name, b.options AS baseline_options
FROM pair_sums g {} AND b.id = g.baseline_id;

-- Each algorithm against the bound that the sweep's `optimal` proved for the same seed.
CREATE VIEW gap_sums AS
SELECT {group}, {IDS},
       {bounded} AS n, nullif({bounded} - 1, 0) AS df,
       {} AS satisfied_sum,
       {} AS bound_sum,
       {} AS total, {} AS ss,
       max(coalesce(b.gap_max, {gap})) AS gap_max, {} AS at_bound
{pieces}
WHERE c.baseline = 'optimal'
GROUP BY {group} HAVING {bounded} > 0;
CREATE VIEW gaps AS
SELECT g.sweep, g.algorithm, {first},
       g.n, g.satisfied_sum / g.n AS satisfied_mean, g.bound_sum / g.n AS upper_bound_mean,
       {},
       CASE WHEN g.total = 0 THEN g.total ELSE 100 * g.total / g.n / (g.bound_sum / g.n) END AS gap_percent,
       g.gap_max, g.at_bound, {VERSIONS}, {later}
FROM gap_sums g {};",
            runs("half_pair_runs", "pair_cells", &columns, "algorithm_id"),
            runs("pair_runs", "half_pair_runs", &columns, "baseline_id"),
            spans("pair_spans", "pair_runs", &columns, "pairs"),
            real(&sum("satisfied_sum", "r.satisfied")),
            real(&sum("baseline_sum", "o.satisfied")),
            real(&sum("satisfied_sum - b.baseline_sum", difference)),
            squares("difference_squares", difference),
            sum("wins", &count("r.satisfied > o.satisfied")),
            sum("losses", &count("r.satisfied < o.satisfied")),
            paired("difference"),
            described("g", &format!("CROSS JOIN algorithms b {STUDENT}")),
            real(&sum("bounded_satisfied_sum", "CASE WHEN o.upper_bound IS NOT NULL THEN r.satisfied END")),
            real(&sum("bound_sum", "o.upper_bound")),
            real(&sum("bound_sum - b.bounded_satisfied_sum", gap)),
            squares("gap_squares", gap),
            sum("at_bound", &count("o.upper_bound = r.satisfied")),
            paired("gap"),
            described("g", STUDENT),
            first = self.first(),
            later = self.later(),
        )
    }
}
