-- The tables are private: the views are the interface. A released migration is never edited.

-- A point is one set of parameters. `key` lists those that differ from the default, so a parameter
-- added later leaves old keys alone. The other columns hold the values in force.
CREATE TABLE points (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    delta_km REAL, attenuation_db_km REAL, visibility_km REAL,
    users INTEGER, area_m REAL, hotspots INTEGER, hotspot_radius_m REAL,
    users_file TEXT, mbs_latitude_deg REAL, mbs_longitude_deg REAL,
    rate_min_mbps REAL, rate_max_mbps REAL, rate_scale_mbps REAL,
    bandwidth_mhz REAL, dbs_power_w REAL, noise_dbm REAL, carrier_ghz REAL,
    environment TEXT, los_alpha REAL, los_beta REAL, los_loss_db REAL, nlos_loss_db REAL,
    fso_power_mw REAL, tx_efficiency REAL, rx_efficiency REAL,
    aperture_mm REAL, wavelength_nm REAL, photons_per_bit REAL, divergence_urad REAL,
    mbs_height_m REAL, min_altitude_m REAL, max_altitude_m REAL,
    admission TEXT, ga_population INTEGER, ga_offspring INTEGER, ga_flips INTEGER, ga_patience INTEGER,
    sqp_tolerance REAL, rescue_block_m REAL, rescue_ceiling_m REAL, optimal_max_boxes INTEGER
);

CREATE TABLE algorithms (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    version INTEGER NOT NULL,
    model_version INTEGER NOT NULL,
    UNIQUE (name, version, model_version)
);

CREATE TABLE workers (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE
);

-- The users of a file, by the hash of their canonical form: the value of `points.users_file`.
CREATE TABLE user_lists (
    id TEXT PRIMARY KEY,
    content BLOB NOT NULL
);

-- A sweep as it was submitted. Its seeds are first_seed <= seed < end_seed; with a `ci95` target,
-- end_seed is the end of the present round.
CREATE TABLE plans (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    source TEXT NOT NULL,
    model_version INTEGER NOT NULL,
    product_version TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('running', 'paused', 'cancelled', 'finished')),
    point_count INTEGER NOT NULL,
    first_seed INTEGER NOT NULL,
    end_seed INTEGER NOT NULL,
    submitted_at TEXT NOT NULL,
    finished_at TEXT
);

CREATE TABLE plan_inputs (
    plan_id INTEGER NOT NULL REFERENCES plans,
    user_list_id TEXT NOT NULL REFERENCES user_lists,
    path TEXT NOT NULL,
    file_sha256 TEXT NOT NULL,
    PRIMARY KEY (plan_id, user_list_id)
) WITHOUT ROWID;

-- algorithm_id is NULL until a worker offers the algorithm and so fixes its version.
CREATE TABLE plan_algorithms (
    plan_id INTEGER NOT NULL REFERENCES plans,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    algorithm_id INTEGER REFERENCES algorithms,
    PRIMARY KEY (plan_id, position)
) WITHOUT ROWID;

-- end_seed is set where a point met its `ci95` target before the plan's last round.
CREATE TABLE plan_points (
    plan_id INTEGER NOT NULL REFERENCES plans,
    point_id INTEGER NOT NULL REFERENCES points,
    end_seed INTEGER,
    PRIMARY KEY (plan_id, point_id)
) WITHOUT ROWID;

-- A result belongs to no sweep: every plan that covers its key shows it.
CREATE TABLE results (
    point_id INTEGER NOT NULL,
    algorithm_id INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    satisfied INTEGER NOT NULL,
    x_m REAL NOT NULL,
    y_m REAL NOT NULL,
    altitude_m REAL NOT NULL,
    offset_m REAL NOT NULL,
    backhaul_utilization REAL NOT NULL,
    access_utilization REAL NOT NULL,
    throughput_mbps REAL NOT NULL,
    upper_bound INTEGER,
    iterations INTEGER NOT NULL,
    latitude_deg REAL,
    longitude_deg REAL,
    runtime_s REAL NOT NULL,
    worker_id INTEGER NOT NULL,
    PRIMARY KEY (point_id, algorithm_id, seed)
) WITHOUT ROWID;

-- The seeds in `results` as runs that neither touch nor overlap, written in the same transaction,
-- so that restarts and progress never scan the results.
CREATE TABLE stored_seeds (
    point_id INTEGER NOT NULL,
    algorithm_id INTEGER NOT NULL,
    first_seed INTEGER NOT NULL,
    end_seed INTEGER NOT NULL,
    PRIMARY KEY (point_id, algorithm_id, first_seed)
) WITHOUT ROWID;

CREATE TABLE failed_trials (
    point_id INTEGER NOT NULL,
    algorithm_id INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    kind TEXT NOT NULL,
    cause TEXT NOT NULL,
    attempts INTEGER NOT NULL,
    worker TEXT NOT NULL,
    failed_at TEXT NOT NULL,
    PRIMARY KEY (point_id, algorithm_id, seed)
) WITHOUT ROWID;

-- Repeats that disagreed with the stored result, which stays.
CREATE TABLE conflicting_results (
    point_id INTEGER NOT NULL,
    algorithm_id INTEGER NOT NULL,
    seed INTEGER NOT NULL,
    worker TEXT NOT NULL,
    difference TEXT NOT NULL,
    reported_at TEXT NOT NULL,
    PRIMARY KEY (point_id, algorithm_id, seed, worker)
) WITHOUT ROWID;

-- One row for each sweep, point and algorithm, with the seeds that belong to it.
CREATE VIEW plan_cells AS
SELECT p.id AS plan_id, p.name AS sweep, pp.point_id, pa.position, pa.algorithm_id,
       p.first_seed, coalesce(pp.end_seed, p.end_seed) AS end_seed
FROM plans p
CROSS JOIN plan_points pp ON pp.plan_id = p.id
CROSS JOIN plan_algorithms pa ON pa.plan_id = p.id;

PRAGMA user_version = 1;
