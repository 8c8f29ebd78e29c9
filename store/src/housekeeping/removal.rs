//! Removing trials. No other code does this.

use std::ops::Range;

use rusqlite::Connection;

use crate::CellId;

/// Removes these trials, with their failures, conflicts, metrics and sums.
pub(super) fn remove_trials(
    connection: &Connection,
    cell: CellId,
    seeds: Range<u32>,
) -> rusqlite::Result<()> {
    const CELL: &str = "point_id = ?1 AND algorithm_id = ?2";
    const SEEDS: &str = "seed >= ?3 AND seed < ?4";
    const BLOCKS: &str = "first_seed + size > ?3 AND first_seed < ?4";
    let series = format!("series_id IN (SELECT id FROM metric_series WHERE {CELL})");
    let mut statements = vec![
        format!("DELETE FROM results WHERE {CELL} AND {SEEDS}"),
        format!("DELETE FROM failed_trials WHERE {CELL} AND {SEEDS}"),
        format!("DELETE FROM conflicting_results WHERE {CELL} AND {SEEDS}"),
        format!("DELETE FROM mismatches WHERE {CELL} AND {SEEDS} AND NOT is_mixed"),
        format!("DELETE FROM metric_values WHERE {series} AND {SEEDS}"),
        format!("DELETE FROM trace_values WHERE {series} AND {SEEDS}"),
        format!("DELETE FROM block_sums WHERE {CELL} AND {BLOCKS}"),
        format!("DELETE FROM block_counts WHERE {CELL} AND {BLOCKS}"),
        format!("DELETE FROM block_metrics WHERE {series} AND {BLOCKS}"),
        "DELETE FROM block_pairs
         WHERE point_id = ?1 AND ?2 IN (algorithm_id, baseline_id) AND first_seed + seeds > ?3 AND first_seed < ?4"
            .to_owned(),
    ];
    // A run of seeds keeps its parts before and after the removed ones.
    for (runs, key) in
        [("stored_seeds", "point_id, algorithm_id"), ("code_runs", "algorithm_id, point_id, code")]
    {
        statements.extend([
            format!(
                "INSERT INTO {runs} SELECT {key}, ?4, end_seed FROM {runs} WHERE {CELL} AND first_seed < ?4 AND end_seed > ?4"
            ),
            format!("DELETE FROM {runs} WHERE {CELL} AND first_seed >= ?3 AND first_seed < ?4"),
            format!("UPDATE {runs} SET end_seed = ?3 WHERE {CELL} AND first_seed < ?4 AND end_seed > ?3"),
        ]);
    }
    for sql in statements {
        connection.prepare_cached(&sql)?.execute((cell.point, cell.algorithm, seeds.start, seeds.end))?;
    }
    Ok(())
}

/// A revision no longer holds results that disagree once it is empty, or has one hash left where two differed.
pub(super) fn end_disputes(connection: &Connection) -> rusqlite::Result<()> {
    let runs = crate::revisions::runs_of("m.revision");
    let is_over =
        format!("is_mixed AND code <> stored_code AND (SELECT count(DISTINCT r.code) FROM {runs}) = 1");
    connection.execute_batch(&format!(
        "DELETE FROM mismatches AS m WHERE NOT EXISTS (SELECT 1 FROM {runs});
         DELETE FROM conflicting_results WHERE (point_id, algorithm_id, seed) IN (
             SELECT point_id, algorithm_id, seed FROM mismatches m WHERE {is_over});
         UPDATE mismatches AS m SET is_mixed = 0 WHERE {is_over}"
    ))
}
