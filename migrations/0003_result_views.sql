-- These views run in any SQLite from 3.40 on that has sqrt. CROSS JOIN fixes the order of the loops:
-- sweep, point, algorithm, seed. That is the order of the keys, so nothing is sorted, and a filter on
-- `sweep` reads no other sweep's results.

-- The planner trusts that order only from an index without nullable columns.
CREATE UNIQUE INDEX plan_points_in_order ON plan_points (plan_id, point_id);

-- The 97.5% quantile of Student's t is t + c1/df + c2/df^2 + c3/df^3 + c4/df^4. The last row stands for
-- every larger df too: Abramowitz and Stegun 26.7.5, which is within 1e-9 there.
CREATE TABLE student_t (
    df INTEGER PRIMARY KEY,
    t REAL NOT NULL,
    c1 REAL NOT NULL DEFAULT 0,
    c2 REAL NOT NULL DEFAULT 0,
    c3 REAL NOT NULL DEFAULT 0,
    c4 REAL NOT NULL DEFAULT 0
);
INSERT INTO student_t (df, t) VALUES
    (1, 12.706204736175), (2, 4.302652729749), (3, 3.182446305284), (4, 2.776445105198),
    (5, 2.570581835636), (6, 2.446911851145), (7, 2.364624251593), (8, 2.306004135204), (9, 2.262157162798),
    (10, 2.228138851986), (11, 2.200985160092), (12, 2.178812829667), (13, 2.160368656463),
    (14, 2.144786687918), (15, 2.131449545560), (16, 2.119905299221), (17, 2.109815577833),
    (18, 2.100922040241), (19, 2.093024054408), (20, 2.085963447266), (21, 2.079613844728),
    (22, 2.073873067904), (23, 2.068657610419), (24, 2.063898561628), (25, 2.059538552753),
    (26, 2.055529438643), (27, 2.051830516480), (28, 2.048407141795), (29, 2.045229642133),
    (30, 2.042272456301), (31, 2.039513446396), (32, 2.036933343460), (33, 2.034515297449),
    (34, 2.032244509318), (35, 2.030107928250), (36, 2.028094000980), (37, 2.026192463029),
    (38, 2.024394163912), (39, 2.022690920037), (40, 2.021075390306), (41, 2.019540970441),
    (42, 2.018081702818), (43, 2.016692199228), (44, 2.015367574444), (45, 2.014103388881),
    (46, 2.012895598919), (47, 2.011740513730), (48, 2.010634757624), (49, 2.009575237129),
    (50, 2.008559112101), (51, 2.007583770316), (52, 2.006646805062), (53, 2.005745995318),
    (54, 2.004879288188), (55, 2.004044783289), (56, 2.003240718848), (57, 2.002465459291),
    (58, 2.001717484145), (59, 2.000995378088);
INSERT INTO student_t VALUES
    (60, 1.959963984540054, 2.372271230299, 2.822498615740, 2.555849679508, 1.589534053394);

-- Every parameter but users_file, whose path depends on the sweep.
CREATE VIEW point_parameters AS
SELECT id AS point_id, delta_km, attenuation_db_km, visibility_km, users, area_m, hotspots,
       hotspot_radius_m, mbs_latitude_deg, mbs_longitude_deg, rate_min_mbps, rate_max_mbps, rate_scale_mbps,
       bandwidth_mhz, dbs_power_w, noise_dbm, carrier_ghz, environment, los_alpha, los_beta, los_loss_db,
       nlos_loss_db, fso_power_mw, tx_efficiency, rx_efficiency, aperture_mm, wavelength_nm,
       photons_per_bit, divergence_urad, mbs_height_m, min_altitude_m, max_altitude_m, admission,
       ga_population, ga_offspring, ga_flips, ga_patience, sqp_tolerance, rescue_block_m, rescue_ceiling_m,
       optimal_max_boxes
FROM points;

CREATE VIEW trials AS
SELECT c.sweep, a.name AS algorithm, r.seed, p.*,
       (SELECT path FROM plan_inputs JOIN points ON points.users_file = user_list_id
        WHERE plan_id = c.plan_id AND points.id = c.point_id) AS users_file,
       r.satisfied, r.x_m, r.y_m, r.altitude_m, r.offset_m, r.backhaul_utilization, r.access_utilization,
       r.throughput_mbps, r.upper_bound, r.iterations, r.runtime_s, r.latitude_deg, r.longitude_deg,
       (SELECT name FROM workers WHERE id = r.worker_id) AS worker,
       a.version AS algorithm_version, a.model_version
FROM plan_cells c
CROSS JOIN point_parameters p ON p.point_id = c.point_id
CROSS JOIN algorithms a ON a.id = c.algorithm_id
CROSS JOIN results r ON r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed;

-- Squares (_ss) are taken about the cell's first trial (_0), not about zero, so that a large mean does
-- not cancel a small spread. A bound that only some trials have is not averaged.
CREATE VIEW cell_sums AS
SELECT c.plan_id, c.sweep, c.point_id, a.name AS algorithm, a.version AS algorithm_version, a.model_version,
       count(*) AS n, nullif(count(*) - 1, 0) AS df,
       f.satisfied AS satisfied_0, avg(r.satisfied) AS satisfied_avg,
       total((r.satisfied - f.satisfied) * (r.satisfied - f.satisfied)) AS satisfied_ss,
       f.x_m AS x_m_0, avg(r.x_m) AS x_m_avg,
       total((r.x_m - f.x_m) * (r.x_m - f.x_m)) AS x_m_ss,
       f.y_m AS y_m_0, avg(r.y_m) AS y_m_avg,
       total((r.y_m - f.y_m) * (r.y_m - f.y_m)) AS y_m_ss,
       f.altitude_m AS altitude_m_0, avg(r.altitude_m) AS altitude_m_avg,
       total((r.altitude_m - f.altitude_m) * (r.altitude_m - f.altitude_m)) AS altitude_m_ss,
       f.offset_m AS offset_m_0, avg(r.offset_m) AS offset_m_avg,
       total((r.offset_m - f.offset_m) * (r.offset_m - f.offset_m)) AS offset_m_ss,
       f.backhaul_utilization AS backhaul_utilization_0, avg(r.backhaul_utilization) AS backhaul_utilization_avg,
       total((r.backhaul_utilization - f.backhaul_utilization)
           * (r.backhaul_utilization - f.backhaul_utilization)) AS backhaul_utilization_ss,
       f.access_utilization AS access_utilization_0, avg(r.access_utilization) AS access_utilization_avg,
       total((r.access_utilization - f.access_utilization)
           * (r.access_utilization - f.access_utilization)) AS access_utilization_ss,
       f.throughput_mbps AS throughput_mbps_0, avg(r.throughput_mbps) AS throughput_mbps_avg,
       total((r.throughput_mbps - f.throughput_mbps) * (r.throughput_mbps - f.throughput_mbps)) AS throughput_mbps_ss,
       f.upper_bound AS upper_bound_0, iif(count(r.upper_bound) = count(*), avg(r.upper_bound), NULL) AS upper_bound_avg,
       total((r.upper_bound - f.upper_bound) * (r.upper_bound - f.upper_bound))
           FILTER (WHERE r.upper_bound IS NOT NULL) AS upper_bound_ss,
       f.iterations AS iterations_0, avg(r.iterations) AS iterations_avg,
       total((r.iterations - f.iterations) * (r.iterations - f.iterations)) AS iterations_ss,
       f.runtime_s AS runtime_s_0, avg(r.runtime_s) AS runtime_s_avg,
       total((r.runtime_s - f.runtime_s) * (r.runtime_s - f.runtime_s)) AS runtime_s_ss,
       f.latitude_deg AS latitude_deg_0, avg(r.latitude_deg) AS latitude_deg_avg,
       total((r.latitude_deg - f.latitude_deg) * (r.latitude_deg - f.latitude_deg))
           FILTER (WHERE r.latitude_deg IS NOT NULL) AS latitude_deg_ss,
       f.longitude_deg AS longitude_deg_0, avg(r.longitude_deg) AS longitude_deg_avg,
       total((r.longitude_deg - f.longitude_deg) * (r.longitude_deg - f.longitude_deg))
           FILTER (WHERE r.longitude_deg IS NOT NULL) AS longitude_deg_ss
FROM plan_cells c
CROSS JOIN algorithms a ON a.id = c.algorithm_id
CROSS JOIN results f ON f.point_id = c.point_id AND f.algorithm_id = c.algorithm_id
    AND f.seed = (SELECT min(seed) FROM results
                  WHERE point_id = c.point_id AND algorithm_id = c.algorithm_id AND seed >= c.first_seed)
CROSS JOIN results r ON r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
GROUP BY c.sweep, c.point_id, c.position, a.name;

CREATE VIEW cell_statistics AS
SELECT plan_id, sweep, point_id, algorithm, algorithm_version, model_version, n,
       (s.t + (s.c1 + (s.c2 + (s.c3 + s.c4 / g.df) / g.df) / g.df) / g.df) / sqrt(g.n) AS ci95_per_sd,
       satisfied_avg AS satisfied_mean,
       sqrt(max(0, satisfied_ss - n * (satisfied_avg - satisfied_0)
           * (satisfied_avg - satisfied_0)) / g.df) AS satisfied_sd,
       iif(x_m_ss = 0, x_m_0, x_m_avg) AS x_m_mean,
       sqrt(max(0, x_m_ss - n * (x_m_avg - x_m_0) * (x_m_avg - x_m_0)) / g.df) AS x_m_sd,
       iif(y_m_ss = 0, y_m_0, y_m_avg) AS y_m_mean,
       sqrt(max(0, y_m_ss - n * (y_m_avg - y_m_0) * (y_m_avg - y_m_0)) / g.df) AS y_m_sd,
       iif(altitude_m_ss = 0, altitude_m_0, altitude_m_avg) AS altitude_m_mean,
       sqrt(max(0, altitude_m_ss - n * (altitude_m_avg - altitude_m_0)
           * (altitude_m_avg - altitude_m_0)) / g.df) AS altitude_m_sd,
       iif(offset_m_ss = 0, offset_m_0, offset_m_avg) AS offset_m_mean,
       sqrt(max(0, offset_m_ss - n * (offset_m_avg - offset_m_0)
           * (offset_m_avg - offset_m_0)) / g.df) AS offset_m_sd,
       iif(backhaul_utilization_ss = 0, backhaul_utilization_0, backhaul_utilization_avg)
           AS backhaul_utilization_mean,
       sqrt(max(0, backhaul_utilization_ss - n * (backhaul_utilization_avg - backhaul_utilization_0)
           * (backhaul_utilization_avg - backhaul_utilization_0)) / g.df) AS backhaul_utilization_sd,
       iif(access_utilization_ss = 0, access_utilization_0, access_utilization_avg)
           AS access_utilization_mean,
       sqrt(max(0, access_utilization_ss - n * (access_utilization_avg - access_utilization_0)
           * (access_utilization_avg - access_utilization_0)) / g.df) AS access_utilization_sd,
       iif(throughput_mbps_ss = 0, throughput_mbps_0, throughput_mbps_avg) AS throughput_mbps_mean,
       sqrt(max(0, throughput_mbps_ss - n * (throughput_mbps_avg - throughput_mbps_0)
           * (throughput_mbps_avg - throughput_mbps_0)) / g.df) AS throughput_mbps_sd,
       upper_bound_avg AS upper_bound_mean,
       sqrt(max(0, upper_bound_ss - n * (upper_bound_avg - upper_bound_0)
           * (upper_bound_avg - upper_bound_0)) / g.df) AS upper_bound_sd,
       iterations_avg AS iterations_mean,
       sqrt(max(0, iterations_ss - n * (iterations_avg - iterations_0)
           * (iterations_avg - iterations_0)) / g.df) AS iterations_sd,
       iif(runtime_s_ss = 0, runtime_s_0, runtime_s_avg) AS runtime_s_mean,
       sqrt(max(0, runtime_s_ss - n * (runtime_s_avg - runtime_s_0)
           * (runtime_s_avg - runtime_s_0)) / g.df) AS runtime_s_sd,
       iif(latitude_deg_ss = 0, latitude_deg_0, latitude_deg_avg) AS latitude_deg_mean,
       sqrt(max(0, latitude_deg_ss - n * (latitude_deg_avg - latitude_deg_0)
           * (latitude_deg_avg - latitude_deg_0)) / g.df) AS latitude_deg_sd,
       iif(longitude_deg_ss = 0, longitude_deg_0, longitude_deg_avg) AS longitude_deg_mean,
       sqrt(max(0, longitude_deg_ss - n * (longitude_deg_avg - longitude_deg_0)
           * (longitude_deg_avg - longitude_deg_0)) / g.df) AS longitude_deg_sd
FROM cell_sums g
LEFT JOIN student_t s ON s.df = min(g.df, 60);

CREATE VIEW summary AS
SELECT c.sweep, c.algorithm, p.*,
       (SELECT path FROM plan_inputs JOIN points ON points.users_file = user_list_id
        WHERE plan_id = c.plan_id AND points.id = c.point_id) AS users_file,
       n,
       satisfied_mean, satisfied_sd, satisfied_sd * ci95_per_sd AS satisfied_ci95,
       x_m_mean, x_m_sd, x_m_sd * ci95_per_sd AS x_m_ci95,
       y_m_mean, y_m_sd, y_m_sd * ci95_per_sd AS y_m_ci95,
       altitude_m_mean, altitude_m_sd, altitude_m_sd * ci95_per_sd AS altitude_m_ci95,
       offset_m_mean, offset_m_sd, offset_m_sd * ci95_per_sd AS offset_m_ci95,
       backhaul_utilization_mean, backhaul_utilization_sd,
       backhaul_utilization_sd * ci95_per_sd AS backhaul_utilization_ci95,
       access_utilization_mean, access_utilization_sd,
       access_utilization_sd * ci95_per_sd AS access_utilization_ci95,
       throughput_mbps_mean, throughput_mbps_sd, throughput_mbps_sd * ci95_per_sd AS throughput_mbps_ci95,
       upper_bound_mean, upper_bound_sd, upper_bound_sd * ci95_per_sd AS upper_bound_ci95,
       iterations_mean, iterations_sd, iterations_sd * ci95_per_sd AS iterations_ci95,
       runtime_s_mean, runtime_s_sd, runtime_s_sd * ci95_per_sd AS runtime_s_ci95,
       latitude_deg_mean, latitude_deg_sd, latitude_deg_sd * ci95_per_sd AS latitude_deg_ci95,
       longitude_deg_mean, longitude_deg_sd, longitude_deg_sd * ci95_per_sd AS longitude_deg_ci95,
       c.algorithm_version, c.model_version
FROM cell_statistics c
CROSS JOIN point_parameters p ON p.point_id = c.point_id;

-- Each ordered pair of a sweep's algorithms, on the seeds that both have. Counts are whole numbers, so
-- these sums are exact without a shift.
CREATE VIEW pair_sums AS
SELECT c.plan_id, c.sweep, c.point_id, a.name AS algorithm, b.name AS baseline,
       a.version AS algorithm_version, b.version AS baseline_version, a.model_version,
       count(*) AS n, nullif(count(*) - 1, 0) AS df,
       avg(r.satisfied) AS satisfied_mean, avg(o.satisfied) AS baseline_mean,
       total(r.satisfied - o.satisfied) AS sum,
       total((r.satisfied - o.satisfied) * (r.satisfied - o.satisfied)) AS ss,
       sum(r.satisfied > o.satisfied) AS wins, sum(r.satisfied < o.satisfied) AS losses
FROM plan_cells c
CROSS JOIN algorithms a ON a.id = c.algorithm_id
CROSS JOIN plan_algorithms other ON other.plan_id = c.plan_id AND other.position <> c.position
CROSS JOIN algorithms b ON b.id = other.algorithm_id
CROSS JOIN results r ON r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
CROSS JOIN results o ON o.point_id = c.point_id AND o.algorithm_id = b.id AND o.seed = r.seed
GROUP BY c.sweep, c.point_id, c.position, a.name, other.position, b.name;

CREATE VIEW comparisons AS
SELECT g.sweep, g.algorithm, g.baseline, p.*,
       (SELECT path FROM plan_inputs JOIN points ON points.users_file = user_list_id
        WHERE plan_id = g.plan_id AND points.id = g.point_id) AS users_file,
       n, satisfied_mean, baseline_mean,
       sum / n AS difference_mean,
       sqrt(max(0, ss - sum / n * sum) / g.df) AS difference_sd,
       sqrt(max(0, ss - sum / n * sum) / g.df)
           * (s.t + (s.c1 + (s.c2 + (s.c3 + s.c4 / g.df) / g.df) / g.df) / g.df) / sqrt(g.n)
           AS difference_ci95,
       wins, n - wins - losses AS ties, losses,
       g.algorithm_version, g.baseline_version, g.model_version
FROM pair_sums g
CROSS JOIN point_parameters p ON p.point_id = g.point_id
LEFT JOIN student_t s ON s.df = min(g.df, 60);

-- Each algorithm against the bound that the sweep's `optimal` proved for the same seed.
CREATE VIEW gap_sums AS
SELECT c.plan_id, c.sweep, c.point_id, a.name AS algorithm, a.version AS algorithm_version, a.model_version,
       count(*) AS n, nullif(count(*) - 1, 0) AS df,
       avg(r.satisfied) AS satisfied_mean, avg(o.upper_bound) AS upper_bound_mean,
       total(o.upper_bound - r.satisfied) AS sum,
       total((o.upper_bound - r.satisfied) * (o.upper_bound - r.satisfied)) AS ss,
       max(o.upper_bound - r.satisfied) AS gap_max, sum(o.upper_bound = r.satisfied) AS at_bound
FROM plan_cells c
CROSS JOIN algorithms a ON a.id = c.algorithm_id
CROSS JOIN results r ON r.point_id = c.point_id AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed
CROSS JOIN results o ON o.point_id = c.point_id AND o.seed = r.seed AND o.upper_bound IS NOT NULL
    AND o.algorithm_id = (SELECT algorithm_id FROM plan_algorithms WHERE plan_id = c.plan_id AND name = 'optimal')
GROUP BY c.sweep, c.point_id, c.position, a.name;

CREATE VIEW gaps AS
SELECT g.sweep, g.algorithm, p.*,
       (SELECT path FROM plan_inputs JOIN points ON points.users_file = user_list_id
        WHERE plan_id = g.plan_id AND points.id = g.point_id) AS users_file,
       n, satisfied_mean, upper_bound_mean,
       sum / n AS gap_mean,
       sqrt(max(0, ss - sum / n * sum) / g.df) AS gap_sd,
       sqrt(max(0, ss - sum / n * sum) / g.df)
           * (s.t + (s.c1 + (s.c2 + (s.c3 + s.c4 / g.df) / g.df) / g.df) / g.df) / sqrt(g.n)
           AS gap_ci95,
       iif(sum = 0, 0.0, 100 * sum / n / upper_bound_mean) AS gap_percent,
       gap_max, at_bound,
       g.algorithm_version, g.model_version
FROM gap_sums g
CROSS JOIN point_parameters p ON p.point_id = g.point_id
LEFT JOIN student_t s ON s.df = min(g.df, 60);

PRAGMA user_version = 3;
