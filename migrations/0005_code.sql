-- Code is known by its hash, and ids are never used twice. In the same transaction, the program reopens every
-- sweep that was marked as finished too early.

DROP VIEW distribution;
DROP VIEW count_shares;
DROP VIEW count_sums;
DROP VIEW count_spans;
DROP VIEW count_runs;
DROP VIEW metric_summary;
DROP VIEW metric_sums;
DROP VIEW metric_spans;
DROP VIEW metric_runs;
DROP VIEW metric_cells;
DROP VIEW metrics;
DROP VIEW gaps;
DROP VIEW gap_sums;
DROP VIEW comparisons;
DROP VIEW pair_sums;
DROP VIEW pair_spans;
DROP VIEW pair_runs;
DROP VIEW half_pair_runs;
DROP VIEW pair_cells;
DROP VIEW summary;
DROP VIEW cell_statistics;
DROP VIEW cell_sums;
DROP VIEW cell_spans;
DROP VIEW cell_runs;
DROP VIEW started_cells;
DROP VIEW trials;
DROP VIEW sweeps;
DROP VIEW done_runs;
DROP VIEW conflicts;
DROP VIEW failures;
DROP VIEW plan_cells;

-- The highest id of each table that a deletion has given up.
CREATE TABLE retired_ids (
    table_name TEXT PRIMARY KEY,
    id INTEGER NOT NULL
) WITHOUT ROWID;
INSERT INTO retired_ids VALUES ('plans', 0), ('points', 0);

-- A revision is the results of one version of an algorithm that are taken to come from the same code. The one
-- with the highest rank is the current one. `algorithms.revision` is now an id of this table.
CREATE TABLE revisions (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    model_version INTEGER NOT NULL,
    rank INTEGER NOT NULL
);
INSERT INTO revisions (name, version, model_version, rank)
    SELECT DISTINCT name, version, model_version, revision FROM algorithms ORDER BY revision;
UPDATE algorithms AS a SET revision = (
    SELECT id FROM revisions v
    WHERE (v.name, v.version, v.model_version, v.rank) = (a.name, a.version, a.model_version, a.revision));

-- While algorithm_id is NULL, `revision` is the one whose results a worker must repeat before the sweep shows them.
-- `checking` asks for that repeat, and says what a difference leads to. `code` is the hash that the user named.
ALTER TABLE plan_algorithms ADD COLUMN revision INTEGER;
ALTER TABLE plan_algorithms ADD COLUMN checking TEXT CHECK (checking IN ('repeat', 'replace'));
ALTER TABLE plan_algorithms ADD COLUMN code TEXT NOT NULL DEFAULT '';
UPDATE plan_algorithms AS pa SET revision = coalesce(
    (SELECT revision FROM algorithms WHERE id = pa.algorithm_id),
    (SELECT id FROM revisions v WHERE v.name = pa.name AND v.version = pa.version ORDER BY rank DESC LIMIT 1));

-- A worker has a row for each hash that it computed with, so a result needs no column for it.
-- In every table, the empty text stands for code without a hash.
CREATE TABLE new_workers (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    code TEXT NOT NULL,
    UNIQUE (name, code)
);
INSERT INTO new_workers SELECT id, name, '' FROM workers;
DROP TABLE workers;
ALTER TABLE new_workers RENAME TO workers;

ALTER TABLE failed_trials ADD COLUMN code TEXT NOT NULL DEFAULT '';

-- The seeds in `results` as runs of one hash, for the algorithms that are not built in.
CREATE TABLE code_runs (
    algorithm_id INTEGER NOT NULL,
    point_id INTEGER NOT NULL,
    code TEXT NOT NULL,
    first_seed INTEGER NOT NULL,
    end_seed INTEGER NOT NULL,
    PRIMARY KEY (algorithm_id, point_id, first_seed)
) WITHOUT ROWID;
INSERT INTO code_runs
    SELECT algorithm_id, point_id, '', first_seed, end_seed FROM stored_seeds
    WHERE algorithm_id IN (
        SELECT id FROM algorithms WHERE name NOT IN ('broad', 'star', 'soap', 'stable', 'rescue', 'optimal'));

-- A stored trial that `code` did not repeat. Every later worker repeats it too, so none passes by luck.
-- is_mixed says that results of both sides are stored, which closes the revision.
CREATE TABLE mismatches (
    revision INTEGER NOT NULL,
    code TEXT NOT NULL,
    stored_code TEXT NOT NULL,
    point_id INTEGER NOT NULL,
    algorithm_id INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    is_mixed INTEGER NOT NULL,
    cause TEXT NOT NULL,
    PRIMARY KEY (revision, code, stored_code)
) WITHOUT ROWID;

-- What a sweep's user should hear, since it was last submitted or resumed.
CREATE TABLE plan_notes (
    plan_id INTEGER NOT NULL REFERENCES plans,
    topic TEXT NOT NULL,
    note TEXT NOT NULL,
    PRIMARY KEY (plan_id, topic)
) WITHOUT ROWID;

-- The metrics of an algorithm that are traces, and those that may differ between repeats.
CREATE TABLE metric_kinds (
    algorithm_id INTEGER NOT NULL,
    kind TEXT NOT NULL CHECK (kind IN ('trace', 'timing')),
    name TEXT NOT NULL,
    PRIMARY KEY (algorithm_id, kind, name)
) WITHOUT ROWID;

-- A trace, in rows of up to 16 steps. That is nearly as small as a blob, and any SQL reads it with every bit.
-- series_id is of `metric_series`, and a series has rows either here or in `metric_values`. NUMERIC keeps a whole
-- number in a byte or two, where REAL would take eight.
CREATE TABLE trace_values (
    series_id INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    first_step INTEGER NOT NULL,
    steps INTEGER NOT NULL,
    v0 NUMERIC, v1 NUMERIC, v2 NUMERIC, v3 NUMERIC, v4 NUMERIC, v5 NUMERIC, v6 NUMERIC, v7 NUMERIC,
    v8 NUMERIC, v9 NUMERIC, v10 NUMERIC, v11 NUMERIC, v12 NUMERIC, v13 NUMERIC, v14 NUMERIC, v15 NUMERIC,
    PRIMARY KEY (series_id, seed, first_step)
) WITHOUT ROWID;

CREATE TABLE trace_slots (slot INTEGER PRIMARY KEY);
INSERT INTO trace_slots VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9), (10), (11), (12), (13), (14), (15);

PRAGMA user_version = 5;

-- What follows is written by store/examples/write_views.

-- One row for each sweep, point and algorithm, with the seeds that belong to it.
CREATE VIEW plan_cells AS
SELECT p.id AS plan_id, p.name AS sweep, pp.point_id, pa.position, pa.label AS algorithm, pa.algorithm_id,
       p.first_seed, coalesce(pp.end_seed, p.end_seed) AS end_seed
FROM plans p CROSS JOIN plan_points pp CROSS JOIN plan_algorithms pa
WHERE pp.plan_id = p.id AND pa.plan_id = p.id AND NOT EXISTS (
    SELECT 1 FROM plan_exclusions x WHERE x.plan_id = p.id AND x.point_id = pp.point_id AND x.label = pa.label);

CREATE VIEW failures AS
SELECT c.sweep, c.algorithm, a.version AS algorithm_version, f.seed, p.key AS parameters,
       f.kind, f.cause, f.attempts, f.worker, f.failed_at,
       'broadfarm solve --algorithm '
           || CASE WHEN a.options = '{}' THEN a.name ELSE '''' || replace(c.algorithm, '''', '''\''''') || '''' END
           || ' --seed ' || f.seed
           || CASE WHEN p.key = '' THEN '' ELSE ' --set ' || replace(p.key, ' ', ' --set ') END AS command,
       a.name AS algorithm_name, a.options, nullif(f.code, '') AS code
FROM failed_trials f CROSS JOIN plan_cells c CROSS JOIN points p CROSS JOIN algorithms a
WHERE c.point_id = f.point_id AND c.algorithm_id = f.algorithm_id AND f.seed >= c.first_seed AND f.seed < c.end_seed
    AND p.id = f.point_id AND a.id = f.algorithm_id;

CREATE VIEW conflicts AS
SELECT c.sweep, c.algorithm, a.version AS algorithm_version, f.seed, p.key AS parameters,
       f.difference, f.worker, f.reported_at, a.name AS algorithm_name, a.options
FROM conflicting_results f CROSS JOIN plan_cells c CROSS JOIN points p CROSS JOIN algorithms a
WHERE c.point_id = f.point_id AND c.algorithm_id = f.algorithm_id AND f.seed >= c.first_seed AND f.seed < c.end_seed
    AND p.id = f.point_id AND a.id = f.algorithm_id;

CREATE VIEW done_runs AS
SELECT c.plan_id, CASE WHEN s.first_seed > c.first_seed THEN s.first_seed ELSE c.first_seed END AS first_seed, CASE WHEN
           s.end_seed < c.end_seed THEN s.end_seed ELSE c.end_seed END AS end_seed
FROM plan_cells c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.algorithm_id
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;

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
FROM plans p;

CREATE VIEW trials AS
SELECT c.sweep, c.algorithm, r.seed, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users,
           p.area_m, p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps,
           p.rate_max_mbps, p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz,
           p.environment, p.los_alpha, p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency,
           p.rx_efficiency, p.aperture_mm, p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m,
           p.min_altitude_m, p.max_altitude_m, p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience,
           p.sqp_tolerance, p.rescue_block_m, p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file,
       r.satisfied, r.x_m, r.y_m, r.altitude_m, r.offset_m, r.backhaul_utilization, r.access_utilization,
           r.throughput_mbps, r.upper_bound, r.iterations, r.runtime_s, r.latitude_deg, r.longitude_deg, k.name AS
           worker,
       a.version AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km, p.beam, p.jitter_urad,
           p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS algorithm_name, a.options,
           r.drawn_visibility_km, r.drawn_ceiling_m, nullif(k.code, '') AS code
FROM plan_cells c CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = c.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = c.plan_id AND w.weather_id = p.weather_file
CROSS JOIN results r LEFT JOIN workers k ON k.id = r.worker_id
WHERE p.id = c.point_id AND a.id = c.algorithm_id
    AND r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id AND r.seed >= c.first_seed AND r.seed < c.end_seed;

-- Squares (_ss) are taken about the cell's first trial, not about zero, so that a large mean does not
-- cancel a small spread. A result that only some trials have is not averaged.
CREATE VIEW started_cells AS
SELECT c.*, f.seed AS shift_seed FROM plan_cells c CROSS JOIN results f
WHERE f.point_id = c.point_id AND f.algorithm_id = c.algorithm_id AND f.seed = (
    SELECT min(seed) FROM results WHERE point_id = c.point_id AND algorithm_id = c.algorithm_id AND seed >=
           c.first_seed);

CREATE VIEW cell_runs AS
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.shift_seed, CASE WHEN s.first_seed >
           c.first_seed THEN s.first_seed ELSE c.first_seed END AS first_seed, CASE WHEN s.end_seed < c.end_seed THEN
           s.end_seed ELSE c.end_seed END AS end_seed
FROM started_cells c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.algorithm_id
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;

CREATE VIEW cell_spans AS SELECT * FROM (
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.shift_seed, k.size,
       CASE WHEN k.rises = 1 THEN (c.first_seed + (k.size - c.first_seed % k.size) % k.size) ELSE CASE WHEN (c.end_seed
           - c.end_seed % k.next_size) > (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) THEN
           (c.end_seed - c.end_seed % k.next_size) ELSE (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) END END AS first_seed,
       CASE WHEN k.rises = 1 THEN CASE WHEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) <
           (c.end_seed - c.end_seed % k.size) THEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) ELSE (c.end_seed - c.end_seed % k.size) END ELSE (c.end_seed - c.end_seed % k.size) END AS
           end_seed
FROM cell_runs c CROSS JOIN block_ladders k WHERE k.ladder = 'moments'
) AS spans WHERE first_seed < end_seed;

CREATE VIEW cell_sums AS
SELECT c.sweep, c.point_id, c.position, c.algorithm, min(c.plan_id) AS plan_id, min(c.algorithm_id) AS algorithm_id,
           min(c.shift_seed) AS shift_seed, sum(c.size) AS n, nullif(sum(c.size) - 1, 0) AS df,
       sum(c.size * coalesce(b.satisfied_mean, CAST(r.satisfied AS DOUBLE))) / sum(c.size) AS satisfied_avg,
       sum(coalesce(b.satisfied_squares, 0) + c.size * (coalesce(b.satisfied_mean, CAST(r.satisfied AS DOUBLE)) -
           f.satisfied) * (coalesce(b.satisfied_mean, CAST(r.satisfied AS DOUBLE)) - f.satisfied)) AS satisfied_ss,
       sum(c.size * coalesce(b.x_m_mean, CAST(r.x_m AS DOUBLE))) / sum(c.size) AS x_m_avg,
       sum(coalesce(b.x_m_squares, 0) + c.size * (coalesce(b.x_m_mean, CAST(r.x_m AS DOUBLE)) - f.x_m) *
           (coalesce(b.x_m_mean, CAST(r.x_m AS DOUBLE)) - f.x_m)) AS x_m_ss,
       sum(c.size * coalesce(b.y_m_mean, CAST(r.y_m AS DOUBLE))) / sum(c.size) AS y_m_avg,
       sum(coalesce(b.y_m_squares, 0) + c.size * (coalesce(b.y_m_mean, CAST(r.y_m AS DOUBLE)) - f.y_m) *
           (coalesce(b.y_m_mean, CAST(r.y_m AS DOUBLE)) - f.y_m)) AS y_m_ss,
       sum(c.size * coalesce(b.altitude_m_mean, CAST(r.altitude_m AS DOUBLE))) / sum(c.size) AS altitude_m_avg,
       sum(coalesce(b.altitude_m_squares, 0) + c.size * (coalesce(b.altitude_m_mean, CAST(r.altitude_m AS DOUBLE)) -
           f.altitude_m) * (coalesce(b.altitude_m_mean, CAST(r.altitude_m AS DOUBLE)) - f.altitude_m)) AS altitude_m_ss,
       sum(c.size * coalesce(b.offset_m_mean, CAST(r.offset_m AS DOUBLE))) / sum(c.size) AS offset_m_avg,
       sum(coalesce(b.offset_m_squares, 0) + c.size * (coalesce(b.offset_m_mean, CAST(r.offset_m AS DOUBLE)) -
           f.offset_m) * (coalesce(b.offset_m_mean, CAST(r.offset_m AS DOUBLE)) - f.offset_m)) AS offset_m_ss,
       sum(c.size * coalesce(b.backhaul_utilization_mean, CAST(r.backhaul_utilization AS DOUBLE))) / sum(c.size) AS
           backhaul_utilization_avg,
       sum(coalesce(b.backhaul_utilization_squares, 0) + c.size * (coalesce(b.backhaul_utilization_mean,
           CAST(r.backhaul_utilization AS DOUBLE)) - f.backhaul_utilization) * (coalesce(b.backhaul_utilization_mean,
           CAST(r.backhaul_utilization AS DOUBLE)) - f.backhaul_utilization)) AS backhaul_utilization_ss,
       sum(c.size * coalesce(b.access_utilization_mean, CAST(r.access_utilization AS DOUBLE))) / sum(c.size) AS
           access_utilization_avg,
       sum(coalesce(b.access_utilization_squares, 0) + c.size * (coalesce(b.access_utilization_mean,
           CAST(r.access_utilization AS DOUBLE)) - f.access_utilization) * (coalesce(b.access_utilization_mean,
           CAST(r.access_utilization AS DOUBLE)) - f.access_utilization)) AS access_utilization_ss,
       sum(c.size * coalesce(b.throughput_mbps_mean, CAST(r.throughput_mbps AS DOUBLE))) / sum(c.size) AS
           throughput_mbps_avg,
       sum(coalesce(b.throughput_mbps_squares, 0) + c.size * (coalesce(b.throughput_mbps_mean, CAST(r.throughput_mbps AS
           DOUBLE)) - f.throughput_mbps) * (coalesce(b.throughput_mbps_mean, CAST(r.throughput_mbps AS DOUBLE)) -
           f.throughput_mbps)) AS throughput_mbps_ss,
       CASE WHEN count(coalesce(b.upper_bound_mean, CAST(r.upper_bound AS DOUBLE))) = count(*) THEN sum(c.size *
           coalesce(b.upper_bound_mean, CAST(r.upper_bound AS DOUBLE))) / sum(c.size) END AS upper_bound_avg,
       sum(coalesce(b.upper_bound_squares, 0) + c.size * (coalesce(b.upper_bound_mean, CAST(r.upper_bound AS DOUBLE)) -
           f.upper_bound) * (coalesce(b.upper_bound_mean, CAST(r.upper_bound AS DOUBLE)) - f.upper_bound)) AS
           upper_bound_ss,
       sum(c.size * coalesce(b.iterations_mean, CAST(r.iterations AS DOUBLE))) / sum(c.size) AS iterations_avg,
       sum(coalesce(b.iterations_squares, 0) + c.size * (coalesce(b.iterations_mean, CAST(r.iterations AS DOUBLE)) -
           f.iterations) * (coalesce(b.iterations_mean, CAST(r.iterations AS DOUBLE)) - f.iterations)) AS iterations_ss,
       sum(c.size * coalesce(b.runtime_s_mean, CAST(r.runtime_s AS DOUBLE))) / sum(c.size) AS runtime_s_avg,
       sum(coalesce(b.runtime_s_squares, 0) + c.size * (coalesce(b.runtime_s_mean, CAST(r.runtime_s AS DOUBLE)) -
           f.runtime_s) * (coalesce(b.runtime_s_mean, CAST(r.runtime_s AS DOUBLE)) - f.runtime_s)) AS runtime_s_ss,
       CASE WHEN count(coalesce(b.latitude_deg_mean, CAST(r.latitude_deg AS DOUBLE))) = count(*) THEN sum(c.size *
           coalesce(b.latitude_deg_mean, CAST(r.latitude_deg AS DOUBLE))) / sum(c.size) END AS latitude_deg_avg,
       sum(coalesce(b.latitude_deg_squares, 0) + c.size * (coalesce(b.latitude_deg_mean, CAST(r.latitude_deg AS DOUBLE))
           - f.latitude_deg) * (coalesce(b.latitude_deg_mean, CAST(r.latitude_deg AS DOUBLE)) - f.latitude_deg)) AS
           latitude_deg_ss,
       CASE WHEN count(coalesce(b.longitude_deg_mean, CAST(r.longitude_deg AS DOUBLE))) = count(*) THEN sum(c.size *
           coalesce(b.longitude_deg_mean, CAST(r.longitude_deg AS DOUBLE))) / sum(c.size) END AS longitude_deg_avg,
       sum(coalesce(b.longitude_deg_squares, 0) + c.size * (coalesce(b.longitude_deg_mean, CAST(r.longitude_deg AS
           DOUBLE)) - f.longitude_deg) * (coalesce(b.longitude_deg_mean, CAST(r.longitude_deg AS DOUBLE)) -
           f.longitude_deg)) AS longitude_deg_ss
FROM cell_spans c CROSS JOIN results f
LEFT JOIN block_sums b ON b.point_id = c.point_id AND b.algorithm_id = c.algorithm_id AND b.size = c.size
    AND b.first_seed >= c.first_seed AND b.first_seed < c.end_seed
LEFT JOIN results r ON r.point_id = CASE WHEN c.size = 1 THEN c.point_id END AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
WHERE f.point_id = c.point_id AND f.algorithm_id = c.algorithm_id AND f.seed = c.shift_seed
GROUP BY c.sweep, c.point_id, c.position, c.algorithm;

CREATE VIEW cell_statistics AS
SELECT g.plan_id, g.sweep, g.point_id, g.position, g.algorithm, g.algorithm_id, g.n, (t.t + (t.c1 + (t.c2 + (t.c3 + t.c4
           / g.df) / g.df) / g.df) / g.df) / sqrt(g.n) AS ci95_per_sd,
       CASE WHEN g.satisfied_ss = 0 AND abs(g.satisfied_avg) >= 1e-100 THEN CAST(f.satisfied AS DOUBLE) ELSE
           g.satisfied_avg END AS satisfied_mean,
       sqrt(CASE WHEN g.satisfied_ss - g.n * (g.satisfied_avg - f.satisfied) * (g.satisfied_avg - f.satisfied) < 0 THEN
           0 ELSE g.satisfied_ss - g.n * (g.satisfied_avg - f.satisfied) * (g.satisfied_avg - f.satisfied) END / g.df)
           AS satisfied_sd,
       CASE WHEN g.x_m_ss = 0 AND abs(g.x_m_avg) >= 1e-100 THEN CAST(f.x_m AS DOUBLE) ELSE g.x_m_avg END AS x_m_mean,
       sqrt(CASE WHEN g.x_m_ss - g.n * (g.x_m_avg - f.x_m) * (g.x_m_avg - f.x_m) < 0 THEN 0 ELSE g.x_m_ss - g.n *
           (g.x_m_avg - f.x_m) * (g.x_m_avg - f.x_m) END / g.df) AS x_m_sd,
       CASE WHEN g.y_m_ss = 0 AND abs(g.y_m_avg) >= 1e-100 THEN CAST(f.y_m AS DOUBLE) ELSE g.y_m_avg END AS y_m_mean,
       sqrt(CASE WHEN g.y_m_ss - g.n * (g.y_m_avg - f.y_m) * (g.y_m_avg - f.y_m) < 0 THEN 0 ELSE g.y_m_ss - g.n *
           (g.y_m_avg - f.y_m) * (g.y_m_avg - f.y_m) END / g.df) AS y_m_sd,
       CASE WHEN g.altitude_m_ss = 0 AND abs(g.altitude_m_avg) >= 1e-100 THEN CAST(f.altitude_m AS DOUBLE) ELSE
           g.altitude_m_avg END AS altitude_m_mean,
       sqrt(CASE WHEN g.altitude_m_ss - g.n * (g.altitude_m_avg - f.altitude_m) * (g.altitude_m_avg - f.altitude_m) < 0
           THEN 0 ELSE g.altitude_m_ss - g.n * (g.altitude_m_avg - f.altitude_m) * (g.altitude_m_avg - f.altitude_m) END
           / g.df) AS altitude_m_sd,
       CASE WHEN g.offset_m_ss = 0 AND abs(g.offset_m_avg) >= 1e-100 THEN CAST(f.offset_m AS DOUBLE) ELSE g.offset_m_avg
           END AS offset_m_mean,
       sqrt(CASE WHEN g.offset_m_ss - g.n * (g.offset_m_avg - f.offset_m) * (g.offset_m_avg - f.offset_m) < 0 THEN 0
           ELSE g.offset_m_ss - g.n * (g.offset_m_avg - f.offset_m) * (g.offset_m_avg - f.offset_m) END / g.df) AS
           offset_m_sd,
       CASE WHEN g.backhaul_utilization_ss = 0 AND abs(g.backhaul_utilization_avg) >= 1e-100 THEN
           CAST(f.backhaul_utilization AS DOUBLE) ELSE g.backhaul_utilization_avg END AS backhaul_utilization_mean,
       sqrt(CASE WHEN g.backhaul_utilization_ss - g.n * (g.backhaul_utilization_avg - f.backhaul_utilization) *
           (g.backhaul_utilization_avg - f.backhaul_utilization) < 0 THEN 0 ELSE g.backhaul_utilization_ss - g.n *
           (g.backhaul_utilization_avg - f.backhaul_utilization) * (g.backhaul_utilization_avg - f.backhaul_utilization)
           END / g.df) AS backhaul_utilization_sd,
       CASE WHEN g.access_utilization_ss = 0 AND abs(g.access_utilization_avg) >= 1e-100 THEN CAST(f.access_utilization
           AS DOUBLE) ELSE g.access_utilization_avg END AS access_utilization_mean,
       sqrt(CASE WHEN g.access_utilization_ss - g.n * (g.access_utilization_avg - f.access_utilization) *
           (g.access_utilization_avg - f.access_utilization) < 0 THEN 0 ELSE g.access_utilization_ss - g.n *
           (g.access_utilization_avg - f.access_utilization) * (g.access_utilization_avg - f.access_utilization) END /
           g.df) AS access_utilization_sd,
       CASE WHEN g.throughput_mbps_ss = 0 AND abs(g.throughput_mbps_avg) >= 1e-100 THEN CAST(f.throughput_mbps AS
           DOUBLE) ELSE g.throughput_mbps_avg END AS throughput_mbps_mean,
       sqrt(CASE WHEN g.throughput_mbps_ss - g.n * (g.throughput_mbps_avg - f.throughput_mbps) * (g.throughput_mbps_avg
           - f.throughput_mbps) < 0 THEN 0 ELSE g.throughput_mbps_ss - g.n * (g.throughput_mbps_avg - f.throughput_mbps)
           * (g.throughput_mbps_avg - f.throughput_mbps) END / g.df) AS throughput_mbps_sd,
       CASE WHEN g.upper_bound_ss = 0 AND abs(g.upper_bound_avg) >= 1e-100 THEN CAST(f.upper_bound AS DOUBLE) ELSE
           g.upper_bound_avg END AS upper_bound_mean,
       sqrt(CASE WHEN g.upper_bound_ss - g.n * (g.upper_bound_avg - f.upper_bound) * (g.upper_bound_avg - f.upper_bound)
           < 0 THEN 0 ELSE g.upper_bound_ss - g.n * (g.upper_bound_avg - f.upper_bound) * (g.upper_bound_avg -
           f.upper_bound) END / g.df) AS upper_bound_sd,
       CASE WHEN g.iterations_ss = 0 AND abs(g.iterations_avg) >= 1e-100 THEN CAST(f.iterations AS DOUBLE) ELSE
           g.iterations_avg END AS iterations_mean,
       sqrt(CASE WHEN g.iterations_ss - g.n * (g.iterations_avg - f.iterations) * (g.iterations_avg - f.iterations) < 0
           THEN 0 ELSE g.iterations_ss - g.n * (g.iterations_avg - f.iterations) * (g.iterations_avg - f.iterations) END
           / g.df) AS iterations_sd,
       CASE WHEN g.runtime_s_ss = 0 AND abs(g.runtime_s_avg) >= 1e-100 THEN CAST(f.runtime_s AS DOUBLE) ELSE
           g.runtime_s_avg END AS runtime_s_mean,
       sqrt(CASE WHEN g.runtime_s_ss - g.n * (g.runtime_s_avg - f.runtime_s) * (g.runtime_s_avg - f.runtime_s) < 0 THEN
           0 ELSE g.runtime_s_ss - g.n * (g.runtime_s_avg - f.runtime_s) * (g.runtime_s_avg - f.runtime_s) END / g.df)
           AS runtime_s_sd,
       CASE WHEN g.latitude_deg_ss = 0 AND abs(g.latitude_deg_avg) >= 1e-100 THEN CAST(f.latitude_deg AS DOUBLE) ELSE
           g.latitude_deg_avg END AS latitude_deg_mean,
       sqrt(CASE WHEN g.latitude_deg_ss - g.n * (g.latitude_deg_avg - f.latitude_deg) * (g.latitude_deg_avg -
           f.latitude_deg) < 0 THEN 0 ELSE g.latitude_deg_ss - g.n * (g.latitude_deg_avg - f.latitude_deg) *
           (g.latitude_deg_avg - f.latitude_deg) END / g.df) AS latitude_deg_sd,
       CASE WHEN g.longitude_deg_ss = 0 AND abs(g.longitude_deg_avg) >= 1e-100 THEN CAST(f.longitude_deg AS DOUBLE) ELSE
           g.longitude_deg_avg END AS longitude_deg_mean,
       sqrt(CASE WHEN g.longitude_deg_ss - g.n * (g.longitude_deg_avg - f.longitude_deg) * (g.longitude_deg_avg -
           f.longitude_deg) < 0 THEN 0 ELSE g.longitude_deg_ss - g.n * (g.longitude_deg_avg - f.longitude_deg) *
           (g.longitude_deg_avg - f.longitude_deg) END / g.df) AS longitude_deg_sd
FROM cell_sums g CROSS JOIN results f
LEFT JOIN student_t t ON t.df = CASE WHEN g.df > 60 THEN 60 ELSE g.df END
WHERE f.point_id = g.point_id AND f.algorithm_id = g.algorithm_id AND f.seed = g.shift_seed;

CREATE VIEW summary AS
SELECT g.sweep, g.algorithm, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users, p.area_m,
           p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps, p.rate_max_mbps,
           p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz, p.environment, p.los_alpha,
           p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency, p.rx_efficiency, p.aperture_mm,
           p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m, p.min_altitude_m, p.max_altitude_m,
           p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience, p.sqp_tolerance, p.rescue_block_m,
           p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file, g.n,
       g.satisfied_mean, g.satisfied_sd, g.satisfied_sd * g.ci95_per_sd AS satisfied_ci95,
       g.x_m_mean, g.x_m_sd, g.x_m_sd * g.ci95_per_sd AS x_m_ci95,
       g.y_m_mean, g.y_m_sd, g.y_m_sd * g.ci95_per_sd AS y_m_ci95,
       g.altitude_m_mean, g.altitude_m_sd, g.altitude_m_sd * g.ci95_per_sd AS altitude_m_ci95,
       g.offset_m_mean, g.offset_m_sd, g.offset_m_sd * g.ci95_per_sd AS offset_m_ci95,
       g.backhaul_utilization_mean, g.backhaul_utilization_sd, g.backhaul_utilization_sd * g.ci95_per_sd AS
           backhaul_utilization_ci95,
       g.access_utilization_mean, g.access_utilization_sd, g.access_utilization_sd * g.ci95_per_sd AS
           access_utilization_ci95,
       g.throughput_mbps_mean, g.throughput_mbps_sd, g.throughput_mbps_sd * g.ci95_per_sd AS throughput_mbps_ci95,
       g.upper_bound_mean, g.upper_bound_sd, g.upper_bound_sd * g.ci95_per_sd AS upper_bound_ci95,
       g.iterations_mean, g.iterations_sd, g.iterations_sd * g.ci95_per_sd AS iterations_ci95,
       g.runtime_s_mean, g.runtime_s_sd, g.runtime_s_sd * g.ci95_per_sd AS runtime_s_ci95,
       g.latitude_deg_mean, g.latitude_deg_sd, g.latitude_deg_sd * g.ci95_per_sd AS latitude_deg_ci95,
       g.longitude_deg_mean, g.longitude_deg_sd, g.longitude_deg_sd * g.ci95_per_sd AS longitude_deg_ci95,
       a.version AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km, p.beam, p.jitter_urad,
           p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS algorithm_name, a.options
FROM cell_statistics g CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = g.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = g.plan_id AND w.weather_id = p.weather_file
WHERE p.id = g.point_id AND a.id = g.algorithm_id;

-- Each ordered pair of a sweep's algorithms, on the seeds that both have. Counts are whole numbers, so
-- these sums are exact without a shift.
CREATE VIEW pair_cells AS
SELECT c.*, o.position AS baseline_position, o.label AS baseline, o.algorithm_id AS baseline_id
FROM plan_cells c CROSS JOIN plan_algorithms o
WHERE o.plan_id = c.plan_id AND NOT EXISTS (
    SELECT 1 FROM plan_exclusions x WHERE x.plan_id = c.plan_id AND x.point_id = c.point_id AND x.label = o.label);

CREATE VIEW half_pair_runs AS
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.baseline_position, c.baseline,
           c.baseline_id, CASE WHEN s.first_seed > c.first_seed THEN s.first_seed ELSE c.first_seed END AS first_seed,
           CASE WHEN s.end_seed < c.end_seed THEN s.end_seed ELSE c.end_seed END AS end_seed
FROM pair_cells c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.algorithm_id
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;

CREATE VIEW pair_runs AS
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.baseline_position, c.baseline,
           c.baseline_id, CASE WHEN s.first_seed > c.first_seed THEN s.first_seed ELSE c.first_seed END AS first_seed,
           CASE WHEN s.end_seed < c.end_seed THEN s.end_seed ELSE c.end_seed END AS end_seed
FROM half_pair_runs c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.baseline_id
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;

CREATE VIEW pair_spans AS SELECT * FROM (
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.baseline_position, c.baseline,
           c.baseline_id, k.size,
       CASE WHEN k.rises = 1 THEN (c.first_seed + (k.size - c.first_seed % k.size) % k.size) ELSE CASE WHEN (c.end_seed
           - c.end_seed % k.next_size) > (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) THEN
           (c.end_seed - c.end_seed % k.next_size) ELSE (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) END END AS first_seed,
       CASE WHEN k.rises = 1 THEN CASE WHEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) <
           (c.end_seed - c.end_seed % k.size) THEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) ELSE (c.end_seed - c.end_seed % k.size) END ELSE (c.end_seed - c.end_seed % k.size) END AS
           end_seed
FROM pair_runs c CROSS JOIN block_ladders k WHERE k.ladder = 'pairs'
) AS spans WHERE first_seed < end_seed;

CREATE VIEW pair_sums AS
SELECT c.sweep, c.point_id, c.position, c.algorithm, c.baseline, min(c.plan_id) AS plan_id, min(c.algorithm_id) AS
           algorithm_id, min(c.baseline_id) AS baseline_id,
       sum(coalesce(b.seeds, 1)) AS n, nullif(sum(coalesce(b.seeds, 1)) - 1, 0) AS df,
       CAST(sum(coalesce(b.satisfied_sum, r.satisfied)) AS DOUBLE) AS satisfied_sum, CAST(sum(coalesce(b.baseline_sum,
           o.satisfied)) AS DOUBLE) AS baseline_sum,
       CAST(sum(coalesce(b.satisfied_sum - b.baseline_sum, (r.satisfied - o.satisfied))) AS DOUBLE) AS total,
           sum(coalesce(b.difference_squares, CAST((r.satisfied - o.satisfied) AS DOUBLE) * (r.satisfied -
           o.satisfied))) AS ss,
       sum(coalesce(b.wins, CASE WHEN r.satisfied > o.satisfied THEN 1 ELSE 0 END)) AS wins, sum(coalesce(b.losses, CASE
           WHEN r.satisfied < o.satisfied THEN 1 ELSE 0 END)) AS losses
FROM pair_spans c
LEFT JOIN block_sums k ON k.point_id = c.point_id AND k.algorithm_id = c.algorithm_id AND k.size = c.size
    AND k.first_seed >= c.first_seed AND k.first_seed < c.end_seed
LEFT JOIN block_pairs b ON b.point_id = c.point_id AND b.algorithm_id = c.algorithm_id
    AND b.baseline_id = c.baseline_id AND b.first_seed = k.first_seed
LEFT JOIN results r ON r.point_id = CASE WHEN b.first_seed IS NULL THEN c.point_id END
    AND r.algorithm_id = c.algorithm_id
    AND r.seed >= coalesce(k.first_seed, c.first_seed) AND r.seed < coalesce(k.first_seed + k.size, c.end_seed)
LEFT JOIN results o ON o.point_id = c.point_id AND o.algorithm_id = c.baseline_id AND o.seed = r.seed
WHERE c.baseline_position <> c.position
GROUP BY c.sweep, c.point_id, c.position, c.algorithm, c.baseline_position, c.baseline;

CREATE VIEW comparisons AS
SELECT g.sweep, g.algorithm, g.baseline, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users,
           p.area_m, p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps,
           p.rate_max_mbps, p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz,
           p.environment, p.los_alpha, p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency,
           p.rx_efficiency, p.aperture_mm, p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m,
           p.min_altitude_m, p.max_altitude_m, p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience,
           p.sqp_tolerance, p.rescue_block_m, p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file,
       g.n, g.satisfied_sum / g.n AS satisfied_mean, g.baseline_sum / g.n AS baseline_mean,
       g.total / g.n AS difference_mean,
       sqrt(CASE WHEN g.ss - g.total / g.n * g.total < 0 THEN 0 ELSE g.ss - g.total / g.n * g.total END / g.df) AS
           difference_sd,
       sqrt(CASE WHEN g.ss - g.total / g.n * g.total < 0 THEN 0 ELSE g.ss - g.total / g.n * g.total END / g.df) * (t.t +
           (t.c1 + (t.c2 + (t.c3 + t.c4 / g.df) / g.df) / g.df) / g.df) / sqrt(g.n) AS difference_ci95,
       g.wins, g.n - g.wins - g.losses AS ties, g.losses,
       a.version AS algorithm_version, b.version AS baseline_version, a.model_version, p.fog_top_m,
           p.clear_attenuation_db_km, p.beam, p.jitter_urad, p.turbulence_cn2, p.fade_probability, w.path AS
           weather_file, p.clouds, a.name AS algorithm_name, a.options,
       b.name AS baseline_name, b.options AS baseline_options
FROM pair_sums g CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = g.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = g.plan_id AND w.weather_id = p.weather_file
CROSS JOIN algorithms b LEFT JOIN student_t t ON t.df = CASE WHEN g.df > 60 THEN 60 ELSE g.df END
WHERE p.id = g.point_id AND a.id = g.algorithm_id AND b.id = g.baseline_id;

-- Each algorithm against the bound that the sweep's `optimal` proved for the same seed.
CREATE VIEW gap_sums AS
SELECT c.sweep, c.point_id, c.position, c.algorithm, min(c.plan_id) AS plan_id, min(c.algorithm_id) AS algorithm_id,
       sum(coalesce(b.bounded, CASE WHEN o.upper_bound IS NOT NULL THEN 1 ELSE 0 END)) AS n,
           nullif(sum(coalesce(b.bounded, CASE WHEN o.upper_bound IS NOT NULL THEN 1 ELSE 0 END)) - 1, 0) AS df,
       CAST(sum(coalesce(b.bounded_satisfied_sum, CASE WHEN o.upper_bound IS NOT NULL THEN r.satisfied END)) AS DOUBLE)
           AS satisfied_sum,
       CAST(sum(coalesce(b.bound_sum, o.upper_bound)) AS DOUBLE) AS bound_sum,
       CAST(sum(coalesce(b.bound_sum - b.bounded_satisfied_sum, (o.upper_bound - r.satisfied))) AS DOUBLE) AS total,
           sum(coalesce(b.gap_squares, CAST((o.upper_bound - r.satisfied) AS DOUBLE) * (o.upper_bound - r.satisfied)))
           AS ss,
       max(coalesce(b.gap_max, (o.upper_bound - r.satisfied))) AS gap_max, sum(coalesce(b.at_bound, CASE WHEN
           o.upper_bound = r.satisfied THEN 1 ELSE 0 END)) AS at_bound
FROM pair_spans c
LEFT JOIN block_sums k ON k.point_id = c.point_id AND k.algorithm_id = c.algorithm_id AND k.size = c.size
    AND k.first_seed >= c.first_seed AND k.first_seed < c.end_seed
LEFT JOIN block_pairs b ON b.point_id = c.point_id AND b.algorithm_id = c.algorithm_id
    AND b.baseline_id = c.baseline_id AND b.first_seed = k.first_seed
LEFT JOIN results r ON r.point_id = CASE WHEN b.first_seed IS NULL THEN c.point_id END
    AND r.algorithm_id = c.algorithm_id
    AND r.seed >= coalesce(k.first_seed, c.first_seed) AND r.seed < coalesce(k.first_seed + k.size, c.end_seed)
LEFT JOIN results o ON o.point_id = c.point_id AND o.algorithm_id = c.baseline_id AND o.seed = r.seed
WHERE c.baseline = 'optimal'
GROUP BY c.sweep, c.point_id, c.position, c.algorithm HAVING sum(coalesce(b.bounded, CASE WHEN o.upper_bound IS NOT NULL
           THEN 1 ELSE 0 END)) > 0;

CREATE VIEW gaps AS
SELECT g.sweep, g.algorithm, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users, p.area_m,
           p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps, p.rate_max_mbps,
           p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz, p.environment, p.los_alpha,
           p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency, p.rx_efficiency, p.aperture_mm,
           p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m, p.min_altitude_m, p.max_altitude_m,
           p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience, p.sqp_tolerance, p.rescue_block_m,
           p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file,
       g.n, g.satisfied_sum / g.n AS satisfied_mean, g.bound_sum / g.n AS upper_bound_mean,
       g.total / g.n AS gap_mean,
       sqrt(CASE WHEN g.ss - g.total / g.n * g.total < 0 THEN 0 ELSE g.ss - g.total / g.n * g.total END / g.df) AS
           gap_sd,
       sqrt(CASE WHEN g.ss - g.total / g.n * g.total < 0 THEN 0 ELSE g.ss - g.total / g.n * g.total END / g.df) * (t.t +
           (t.c1 + (t.c2 + (t.c3 + t.c4 / g.df) / g.df) / g.df) / g.df) / sqrt(g.n) AS gap_ci95,
       CASE WHEN g.total = 0 THEN g.total ELSE 100 * g.total / g.n / (g.bound_sum / g.n) END AS gap_percent,
       g.gap_max, g.at_bound, a.version AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km,
           p.beam, p.jitter_urad, p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS
           algorithm_name, a.options
FROM gap_sums g CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = g.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = g.plan_id AND w.weather_id = p.weather_file
LEFT JOIN student_t t ON t.df = CASE WHEN g.df > 60 THEN 60 ELSE g.df END
WHERE p.id = g.point_id AND a.id = g.algorithm_id;

CREATE VIEW metrics AS
SELECT c.sweep, c.algorithm, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users, p.area_m,
           p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps, p.rate_max_mbps,
           p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz, p.environment, p.los_alpha,
           p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency, p.rx_efficiency, p.aperture_mm,
           p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m, p.min_altitude_m, p.max_altitude_m,
           p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience, p.sqp_tolerance, p.rescue_block_m,
           p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file, r.seed, m.name AS metric, r.value, a.version
           AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km, p.beam, p.jitter_urad,
           p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS algorithm_name, a.options
FROM plan_cells c CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = c.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = c.plan_id AND w.weather_id = p.weather_file
CROSS JOIN metric_series m CROSS JOIN metric_values r
WHERE p.id = c.point_id AND a.id = c.algorithm_id
    AND m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id
    AND r.series_id = m.id AND r.seed >= c.first_seed AND r.seed < c.end_seed;

CREATE VIEW metric_cells AS
SELECT c.*, m.name AS metric, m.id AS series_id, f.value AS shift
FROM plan_cells c CROSS JOIN metric_series m CROSS JOIN metric_values f
WHERE m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id AND f.series_id = m.id
    AND f.seed = (SELECT min(seed) FROM metric_values WHERE series_id = m.id AND seed >= c.first_seed);

CREATE VIEW metric_runs AS
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.metric, c.series_id, c.shift, CASE
           WHEN s.first_seed > c.first_seed THEN s.first_seed ELSE c.first_seed END AS first_seed, CASE WHEN s.end_seed
           < c.end_seed THEN s.end_seed ELSE c.end_seed END AS end_seed
FROM metric_cells c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.algorithm_id
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;

CREATE VIEW metric_spans AS SELECT * FROM (
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, c.metric, c.series_id, c.shift, k.size,
       CASE WHEN k.rises = 1 THEN (c.first_seed + (k.size - c.first_seed % k.size) % k.size) ELSE CASE WHEN (c.end_seed
           - c.end_seed % k.next_size) > (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) THEN
           (c.end_seed - c.end_seed % k.next_size) ELSE (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) END END AS first_seed,
       CASE WHEN k.rises = 1 THEN CASE WHEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) <
           (c.end_seed - c.end_seed % k.size) THEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) ELSE (c.end_seed - c.end_seed % k.size) END ELSE (c.end_seed - c.end_seed % k.size) END AS
           end_seed
FROM metric_runs c CROSS JOIN block_ladders k WHERE k.ladder = 'moments'
) AS spans WHERE first_seed < end_seed;

CREATE VIEW metric_sums AS
SELECT c.sweep, c.point_id, c.position, c.algorithm, c.metric, min(c.plan_id) AS plan_id, min(c.algorithm_id) AS
           algorithm_id, min(c.shift) AS shift, min(c.series_id) AS series_id,
       min(c.first_seed) AS first_seed, max(c.end_seed) AS end_seed, sum(coalesce(b.n, 1)) AS n,
           nullif(sum(coalesce(b.n, 1)) - 1, 0) AS df,
       sum(coalesce(b.n, 1) * coalesce(b.mean, r.value)) / sum(coalesce(b.n, 1)) AS value_avg,
       sum(coalesce(b.n, 1) * (coalesce(b.mean, r.value) - c.shift)) / sum(coalesce(b.n, 1)) AS value_offset,
       sum(coalesce(b.squares, 0) + coalesce(b.n, 1) * (coalesce(b.mean, r.value) - c.shift) * (coalesce(b.mean,
           r.value) - c.shift)) AS value_ss
FROM metric_spans c
LEFT JOIN block_metrics b ON b.series_id = c.series_id AND b.size = c.size
    AND b.first_seed >= c.first_seed AND b.first_seed < c.end_seed
LEFT JOIN metric_values r ON r.series_id = CASE WHEN c.size = 1 THEN c.series_id END
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
WHERE coalesce(b.mean, r.value) IS NOT NULL
GROUP BY c.sweep, c.point_id, c.position, c.algorithm, c.metric;

CREATE VIEW metric_summary AS
SELECT g.sweep, g.algorithm, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users, p.area_m,
           p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps, p.rate_max_mbps,
           p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz, p.environment, p.los_alpha,
           p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency, p.rx_efficiency, p.aperture_mm,
           p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m, p.min_altitude_m, p.max_altitude_m,
           p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience, p.sqp_tolerance, p.rescue_block_m,
           p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file, g.metric, g.n,
       CASE WHEN g.value_ss = 0 AND abs(g.value_avg) >= 1e-100 THEN CAST(g.shift AS DOUBLE) ELSE g.value_avg END AS
           mean,
       CASE WHEN g.value_ss < 1e-250 AND abs(g.shift) < 1e-100 AND (g.shift <> 0 OR g.value_avg <> 0) THEN (
           SELECT sqrt(CASE WHEN (sum(((v.value - g.shift) * 1e170) * ((v.value - g.shift) * 1e170)) - sum(((v.value -
           g.shift) * 1e170)) * sum(((v.value - g.shift) * 1e170)) / count(*)) < 0 THEN 0 ELSE (sum(((v.value - g.shift)
           * 1e170) * ((v.value - g.shift) * 1e170)) - sum(((v.value - g.shift) * 1e170)) * sum(((v.value - g.shift) *
           1e170)) / count(*)) END) FROM metric_values v
           WHERE g.value_ss < 1e-250 AND abs(g.shift) < 1e-100 AND (g.shift <> 0 OR g.value_avg <> 0)
               AND v.series_id = g.series_id AND v.seed >= g.first_seed AND v.seed < g.end_seed) / sqrt(g.df) / 1e170
       ELSE sqrt(CASE WHEN g.value_ss - g.n * g.value_offset * g.value_offset < 0 THEN 0 ELSE g.value_ss - g.n *
           g.value_offset * g.value_offset END / g.df) END AS sd,
       CASE WHEN g.value_ss < 1e-250 AND abs(g.shift) < 1e-100 AND (g.shift <> 0 OR g.value_avg <> 0) THEN (
           SELECT sqrt(CASE WHEN (sum(((v.value - g.shift) * 1e170) * ((v.value - g.shift) * 1e170)) - sum(((v.value -
           g.shift) * 1e170)) * sum(((v.value - g.shift) * 1e170)) / count(*)) < 0 THEN 0 ELSE (sum(((v.value - g.shift)
           * 1e170) * ((v.value - g.shift) * 1e170)) - sum(((v.value - g.shift) * 1e170)) * sum(((v.value - g.shift) *
           1e170)) / count(*)) END) FROM metric_values v
           WHERE g.value_ss < 1e-250 AND abs(g.shift) < 1e-100 AND (g.shift <> 0 OR g.value_avg <> 0)
               AND v.series_id = g.series_id AND v.seed >= g.first_seed AND v.seed < g.end_seed) / sqrt(g.df) / 1e170
       ELSE sqrt(CASE WHEN g.value_ss - g.n * g.value_offset * g.value_offset < 0 THEN 0 ELSE g.value_ss - g.n *
           g.value_offset * g.value_offset END / g.df) END * ((t.t + (t.c1 + (t.c2 + (t.c3 + t.c4 / g.df) / g.df) /
           g.df) / g.df) / sqrt(g.n)) AS ci95,
       a.version AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km, p.beam, p.jitter_urad,
           p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS algorithm_name, a.options
FROM metric_sums g CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = g.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = g.plan_id AND w.weather_id = p.weather_file
LEFT JOIN student_t t ON t.df = CASE WHEN g.df > 60 THEN 60 ELSE g.df END
WHERE p.id = g.point_id AND a.id = g.algorithm_id;

CREATE VIEW count_runs AS
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, CASE WHEN s.first_seed > c.first_seed
           THEN s.first_seed ELSE c.first_seed END AS first_seed, CASE WHEN s.end_seed < c.end_seed THEN s.end_seed ELSE
           c.end_seed END AS end_seed
FROM plan_cells c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.algorithm_id
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;

CREATE VIEW count_spans AS SELECT * FROM (
SELECT c.plan_id, c.sweep, c.point_id, c.position, c.algorithm, c.algorithm_id, k.size,
       CASE WHEN k.rises = 1 THEN (c.first_seed + (k.size - c.first_seed % k.size) % k.size) ELSE CASE WHEN (c.end_seed
           - c.end_seed % k.next_size) > (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) THEN
           (c.end_seed - c.end_seed % k.next_size) ELSE (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) END END AS first_seed,
       CASE WHEN k.rises = 1 THEN CASE WHEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) % k.next_size) <
           (c.end_seed - c.end_seed % k.size) THEN (c.first_seed + (k.next_size - c.first_seed % k.next_size) %
           k.next_size) ELSE (c.end_seed - c.end_seed % k.size) END ELSE (c.end_seed - c.end_seed % k.size) END AS
           end_seed
FROM count_runs c CROSS JOIN block_ladders k WHERE k.ladder = 'counts'
) AS spans WHERE first_seed < end_seed;

CREATE VIEW count_sums AS
SELECT c.sweep, c.point_id, c.position, c.algorithm, min(c.plan_id) AS plan_id, min(c.algorithm_id) AS algorithm_id,
           coalesce(b.satisfied, r.satisfied) AS satisfied, sum(coalesce(b.n, 1)) AS n
FROM count_spans c
LEFT JOIN block_counts b ON b.point_id = c.point_id AND b.algorithm_id = c.algorithm_id AND b.size = c.size
    AND b.first_seed >= c.first_seed AND b.first_seed < c.end_seed
LEFT JOIN results r ON r.point_id = CASE WHEN c.size = 1 THEN c.point_id END AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
GROUP BY c.sweep, c.point_id, c.position, c.algorithm, coalesce(b.satisfied, r.satisfied);

CREATE VIEW count_shares AS
SELECT *, CAST(sum(n) OVER (PARTITION BY sweep, point_id, algorithm ORDER BY satisfied ROWS BETWEEN CURRENT ROW AND
           UNBOUNDED FOLLOWING) AS DOUBLE) / sum(n) OVER (
           PARTITION BY sweep, point_id, algorithm ORDER BY satisfied ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED
           FOLLOWING) AS share_at_least
FROM count_sums;

CREATE VIEW distribution AS
SELECT g.sweep, g.algorithm, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users, p.area_m,
           p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps, p.rate_max_mbps,
           p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz, p.environment, p.los_alpha,
           p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency, p.rx_efficiency, p.aperture_mm,
           p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m, p.min_altitude_m, p.max_altitude_m,
           p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience, p.sqp_tolerance, p.rescue_block_m,
           p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file, g.satisfied, g.n, g.share_at_least, a.version
           AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km, p.beam, p.jitter_urad,
           p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS algorithm_name, a.options
FROM count_shares g CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = g.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = g.plan_id AND w.weather_id = p.weather_file
WHERE p.id = g.point_id AND a.id = g.algorithm_id;

CREATE VIEW traces AS
SELECT c.sweep, c.algorithm, p.id AS point_id, p.delta_km, p.attenuation_db_km, p.visibility_km, p.users, p.area_m,
           p.hotspots, p.hotspot_radius_m, p.mbs_latitude_deg, p.mbs_longitude_deg, p.rate_min_mbps, p.rate_max_mbps,
           p.rate_scale_mbps, p.bandwidth_mhz, p.dbs_power_w, p.noise_dbm, p.carrier_ghz, p.environment, p.los_alpha,
           p.los_beta, p.los_loss_db, p.nlos_loss_db, p.fso_power_mw, p.tx_efficiency, p.rx_efficiency, p.aperture_mm,
           p.wavelength_nm, p.photons_per_bit, p.divergence_urad, p.mbs_height_m, p.min_altitude_m, p.max_altitude_m,
           p.admission, p.ga_population, p.ga_offspring, p.ga_flips, p.ga_patience, p.sqp_tolerance, p.rescue_block_m,
           p.rescue_ceiling_m, p.optimal_max_boxes, u.path AS users_file, r.seed, m.name AS metric, r.first_step +
           k.slot AS step,
       CAST(CASE k.slot WHEN 0 THEN r.v0 WHEN 1 THEN r.v1 WHEN 2 THEN r.v2 WHEN 3 THEN r.v3 WHEN 4 THEN r.v4 WHEN 5 THEN
           r.v5 WHEN 6 THEN r.v6 WHEN 7 THEN r.v7 WHEN 8 THEN r.v8 WHEN 9 THEN r.v9 WHEN 10 THEN r.v10 WHEN 11 THEN
           r.v11 WHEN 12 THEN r.v12 WHEN 13 THEN r.v13 WHEN 14 THEN r.v14 WHEN 15 THEN r.v15 END AS DOUBLE) AS value,
       a.version AS algorithm_version, a.model_version, p.fog_top_m, p.clear_attenuation_db_km, p.beam, p.jitter_urad,
           p.turbulence_cn2, p.fade_probability, w.path AS weather_file, p.clouds, a.name AS algorithm_name, a.options
FROM plan_cells c CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = c.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = c.plan_id AND w.weather_id = p.weather_file
CROSS JOIN metric_series m CROSS JOIN trace_values r CROSS JOIN trace_slots k
WHERE p.id = c.point_id AND a.id = c.algorithm_id
    AND m.point_id = c.point_id AND m.algorithm_id = c.algorithm_id
    AND r.series_id = m.id AND r.seed >= c.first_seed AND r.seed < c.end_seed AND k.slot < r.steps;
