//! The pieces of SQL that the views share.

pub const CELL: &str = "plan_id, sweep, point_id, position, algorithm, algorithm_id";
pub const CELL_GROUP: &str = "sweep, point_id, position, algorithm";
pub const IDS: &str = "min(c.plan_id) AS plan_id, min(c.algorithm_id) AS algorithm_id";
pub const VERSIONS: &str = "a.version AS algorithm_version, a.model_version";
pub const NAME_AND_OPTIONS: &str = "a.name AS algorithm_name, a.options";
pub const STUDENT: &str = "LEFT JOIN student_t t ON t.df = CASE WHEN g.df > 60 THEN 60 ELSE g.df END";
pub const T_QUANTILE: &str = "(t.t + (t.c1 + (t.c2 + (t.c3 + t.c4 / g.df) / g.df) / g.df) / g.df)";

pub fn of(table: &str, columns: &str) -> String {
    columns.split(", ").map(|column| format!("{table}.{column}")).collect::<Vec<_>>().join(", ")
}

pub fn least(one: &str, other: &str) -> String {
    format!("CASE WHEN {one} < {other} THEN {one} ELSE {other} END")
}

pub fn greatest(one: &str, other: &str) -> String {
    format!("CASE WHEN {one} > {other} THEN {one} ELSE {other} END")
}

pub fn real(value: &str) -> String {
    format!("CAST({value} AS DOUBLE)")
}

/// The deviation from squares about zero or about a shift, which rounding can leave just below zero.
pub fn deviation(squares: &str) -> String {
    format!("sqrt(CASE WHEN {squares} < 0 THEN 0 ELSE {squares} END / g.df)")
}

/// Joins the point `p`, the algorithm `a` and the paths of the files to the rows of `row`.
pub fn described(row: &str, rest: &str) -> String {
    format!(
        "CROSS JOIN points p CROSS JOIN algorithms a
LEFT JOIN plan_inputs u ON u.plan_id = {row}.plan_id AND u.user_list_id = p.users_file
LEFT JOIN plan_weather w ON w.plan_id = {row}.plan_id AND w.weather_id = p.weather_file
{rest}
WHERE p.id = {row}.point_id AND a.id = {row}.algorithm_id"
    )
    .replace("\n\n", "\n")
}

/// The parts of `cells`' seeds for which `algorithm` has results.
pub fn runs(name: &str, cells: &str, columns: &str, algorithm: &str) -> String {
    format!(
        "CREATE VIEW {name} AS
SELECT {}, {} AS first_seed, {} AS end_seed
FROM {cells} c CROSS JOIN stored_seeds s
WHERE s.point_id = c.point_id AND s.algorithm_id = c.{algorithm}
    AND s.first_seed < c.end_seed AND s.end_seed > c.first_seed;",
        of("c", columns),
        greatest("s.first_seed", "c.first_seed"),
        least("s.end_seed", "c.end_seed"),
    )
}

/// Each run, cut into spans of aligned blocks of one size: ever larger ones, then ever smaller ones.
pub fn spans(name: &str, runs: &str, columns: &str, ladder: &str) -> String {
    let up = |size: &str| format!("(c.first_seed + ({size} - c.first_seed % {size}) % {size})");
    let down = |size: &str| format!("(c.end_seed - c.end_seed % {size})");
    let (size, next) = ("k.size", "k.next_size");
    format!(
        "CREATE VIEW {name} AS SELECT * FROM (
SELECT {}, k.size,
       CASE WHEN k.rises = 1 THEN {} ELSE {} END AS first_seed,
       CASE WHEN k.rises = 1 THEN {} ELSE {} END AS end_seed
FROM {runs} c CROSS JOIN block_ladders k WHERE k.ladder = '{ladder}'
) AS spans WHERE first_seed < end_seed;",
        of("c", columns),
        up(size),
        greatest(&down(next), &up(next)),
        least(&up(next), &down(size)),
        down(size),
    )
}

/// A span's blocks as `b`, or, in a span of single seeds, its trials as `r`.
pub fn blocks_or_trials(blocks: &str) -> String {
    format!(
        "LEFT JOIN {blocks} b ON b.point_id = c.point_id AND b.algorithm_id = c.algorithm_id AND b.size = c.size
    AND b.first_seed >= c.first_seed AND b.first_seed < c.end_seed
LEFT JOIN results r ON r.point_id = CASE WHEN c.size = 1 THEN c.point_id END AND r.algorithm_id = c.algorithm_id
    AND r.seed >= c.first_seed AND r.seed < c.end_seed"
    )
}

/// Below this size, the squares of differences can underflow to zero.
pub const TINY: &str = "1e-100";

/// The mean and the deviation, from a sum and from squares about `shift`, which the mean exceeds by `offset`.
/// Equal values give exactly that value.
pub fn mean_and_sd(stem: &str, shift: &str, offset: &str) -> (String, String) {
    (
        format!(
            "CASE WHEN g.{stem}_ss = 0 AND abs(g.{stem}_avg) >= {TINY} THEN {} ELSE g.{stem}_avg END",
            real(shift)
        ),
        deviation(&format!("g.{stem}_ss - g.n * {offset} * {offset}")),
    )
}
