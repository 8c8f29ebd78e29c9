//! The views of sweeps, failures and conflicts.

use crate::clauses::{NAME_AND_OPTIONS, runs};

pub fn progress() -> String {
    let in_sweeps = |table: &str| {
        format!(
            "FROM {table} f CROSS JOIN plan_cells c CROSS JOIN points p CROSS JOIN algorithms a
WHERE c.point_id = f.point_id AND c.algorithm_id = f.algorithm_id AND f.seed >= c.first_seed AND f.seed < c.end_seed
    AND p.id = f.point_id AND a.id = f.algorithm_id"
        )
    };
    let trial = "c.sweep, c.algorithm, a.version AS algorithm_version, f.seed, p.key AS parameters";
    format!(
        r"-- One row for each sweep, point and algorithm, with the seeds that belong to it.
CREATE VIEW plan_cells AS
SELECT p.id AS plan_id, p.name AS sweep, pp.point_id, pa.position, pa.label AS algorithm, pa.algorithm_id,
       p.first_seed, coalesce(pp.end_seed, p.end_seed) AS end_seed
FROM plans p CROSS JOIN plan_points pp CROSS JOIN plan_algorithms pa
WHERE pp.plan_id = p.id AND pa.plan_id = p.id AND NOT EXISTS (
    SELECT 1 FROM plan_exclusions x WHERE x.plan_id = p.id AND x.point_id = pp.point_id AND x.label = pa.label);
CREATE VIEW failures AS
SELECT {trial},
       f.kind, f.cause, f.attempts, f.worker, f.failed_at,
       'broadfarm solve --algorithm '
           || CASE WHEN a.options = '{{}}' THEN a.name ELSE '''' || replace(c.algorithm, '''', '''\''''') || '''' END
           || ' --seed ' || f.seed
           || CASE WHEN p.key = '' THEN '' ELSE ' --set ' || replace(p.key, ' ', ' --set ') END AS command,
       {NAME_AND_OPTIONS}, nullif(f.code, '') AS code
{};
CREATE VIEW conflicts AS
SELECT {trial},
       f.difference, f.worker, f.reported_at, {NAME_AND_OPTIONS}
{};
{}
CREATE VIEW sweeps AS
SELECT p.name,
       CASE WHEN p.state = 'finished' AND EXISTS (SELECT 1 FROM failures WHERE sweep = p.name) THEN 'failed'
           ELSE p.state END AS state,
       p.cell_count * (p.end_seed - p.first_seed) - CASE
           WHEN EXISTS (SELECT 1 FROM plan_points WHERE plan_id = p.id AND end_seed IS NOT NULL)
           THEN (SELECT count(*) * p.end_seed - coalesce(sum(c.end_seed), 0) FROM plan_cells c WHERE c.plan_id = p.id)
           ELSE 0 END AS total,
       (SELECT coalesce(sum(s.end_seed - s.first_seed), 0) FROM done_runs s WHERE s.plan_id = p.id) AS done,
       (SELECT count(*) FROM failures WHERE sweep = p.name) AS failed,
       (SELECT count(*) FROM conflicts WHERE sweep = p.name) AS conflicts,
       p.point_count AS points,
       (SELECT group_concat(label, ',') FROM plan_algorithms WHERE plan_id = p.id) AS algorithms,
       p.first_seed, p.end_seed - p.first_seed AS seeds,
       p.model_version, p.product_version, p.submitted_at, p.finished_at, p.source, p.set_aside
FROM plans p;",
        in_sweeps("failed_trials"),
        in_sweeps("conflicting_results"),
        runs("done_runs", "plan_cells", "plan_id", "algorithm_id"),
    )
}
