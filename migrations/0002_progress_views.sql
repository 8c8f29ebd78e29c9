CREATE VIEW failures AS
SELECT c.sweep, a.name AS algorithm, a.version AS algorithm_version, f.seed, t.key AS parameters,
       f.kind, f.cause, f.attempts, f.worker, f.failed_at,
       'broadfarm solve --algorithm ' || a.name || ' --seed ' || f.seed
           || iif(t.key = '', '', ' --set ' || replace(t.key, ' ', ' --set ')) AS command
FROM failed_trials f
CROSS JOIN plan_cells c ON c.point_id = f.point_id AND c.algorithm_id = f.algorithm_id
    AND f.seed >= c.first_seed AND f.seed < c.end_seed
CROSS JOIN points t ON t.id = f.point_id
CROSS JOIN algorithms a ON a.id = f.algorithm_id;

CREATE VIEW conflicts AS
SELECT c.sweep, a.name AS algorithm, a.version AS algorithm_version, x.seed, t.key AS parameters,
       x.difference, x.worker, x.reported_at
FROM conflicting_results x
CROSS JOIN plan_cells c ON c.point_id = x.point_id AND c.algorithm_id = x.algorithm_id
    AND x.seed >= c.first_seed AND x.seed < c.end_seed
CROSS JOIN points t ON t.id = x.point_id
CROSS JOIN algorithms a ON a.id = x.algorithm_id;

CREATE VIEW sweeps AS
SELECT p.name,
       iif(p.state = 'finished' AND EXISTS (SELECT 1 FROM failures WHERE sweep = p.name), 'failed', p.state)
           AS state,
       (SELECT count(*) FROM plan_algorithms WHERE plan_id = p.id) * (
           p.point_count * (p.end_seed - p.first_seed)
           - (SELECT coalesce(sum(p.end_seed - end_seed), 0) FROM plan_points WHERE plan_id = p.id)
       ) AS total,
       (SELECT coalesce(sum(min(s.end_seed, c.end_seed) - max(s.first_seed, c.first_seed)), 0)
        FROM plan_cells c
        CROSS JOIN stored_seeds s ON s.point_id = c.point_id AND s.algorithm_id = c.algorithm_id
            AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed
        WHERE c.plan_id = p.id) AS done,
       (SELECT count(*) FROM failures WHERE sweep = p.name) AS failed,
       (SELECT count(*) FROM conflicts WHERE sweep = p.name) AS conflicts,
       p.point_count AS points,
       (SELECT group_concat(name, ',') FROM plan_algorithms WHERE plan_id = p.id) AS algorithms,
       p.first_seed, p.end_seed - p.first_seed AS seeds,
       p.model_version, p.product_version, p.submitted_at, p.finished_at, p.source
FROM plans p;

PRAGMA user_version = 2;
