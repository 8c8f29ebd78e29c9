//! How many seeds each point takes, and when a sweep is finished.
//!
//! Both follow from the stored trials alone. A point's seeds only ever grow, so a sweep never loses a row.

use std::collections::BTreeSet;

use broadfarm_plan::Plan;
use broadfarm_sim::{MODEL_VERSION, RESULT_NAMES};
use rusqlite::Connection;
use sqlx::SqliteConnection;

use crate::checks::set_check;
use crate::direct::directly;
use crate::fetch::{Fetch, literal};
use crate::plans::{names, require, set_state};
use crate::points::register_all;
use crate::{Check, PointId, Store, StoreError, StoredPlan, SweepId, SweepState};

impl Store {
    /// Ends a round. If no trial is missing and no point needs more seeds, the sweep is finished, and workers are
    /// asked to repeat some results of the algorithms `to_check`. Returns whether it is.
    pub async fn end_round(&mut self, stored: &StoredPlan, to_check: &[String]) -> Result<bool, StoreError> {
        let mut transaction = self.begin().await?;
        let is_finished = advance(&mut transaction, stored).await? == 0;
        if is_finished {
            set_state(&mut transaction, stored.id, SweepState::Finished).await?;
            for algorithm in to_check.iter().filter_map(|name| stored.algorithm(name)) {
                let check = algorithm.check.or(Some(Check::Repeat));
                set_check(&mut transaction, stored.id, &algorithm.name, check, &algorithm.named_code).await?;
            }
        }
        transaction.commit().await?;
        Ok(is_finished)
    }
}

/// Gives more seeds to each point that needs them. Returns how many trials the sweep then lacks.
pub(crate) async fn advance(
    connection: &mut SqliteConnection,
    stored: &StoredPlan,
) -> Result<u64, StoreError> {
    register_all(connection, stored).await?;
    if let Some(target) = stored.plan.seeds.ci95 {
        directly(connection, |connection| extend_points(connection, stored, target)).await?;
    }
    let sql = format!("SELECT total - done - failed FROM sweeps WHERE name = {}", literal(&stored.plan.name));
    Ok(connection.fetch(&sql).await?.pop().map_or(0, |mut row| row.whole()))
}

/// Moves each finished sweep that meets the condition, and lacks trials, to `state`; one that was set aside is
/// cancelled. Returns their names, each with what it lacks.
pub(crate) async fn reopen(
    connection: &mut SqliteConnection,
    condition: &str,
    state: SweepState,
) -> Result<Vec<(String, u64)>, StoreError> {
    let mut reopened = Vec::new();
    let finished = format!("state = 'finished' AND model_version = {MODEL_VERSION} AND {condition}");
    for name in names(connection, &finished).await? {
        let stored = match require(connection, &name).await {
            // Its rows can still be read, so it must not keep the database from opening.
            Err(StoreError::UnreadablePlan(_)) => continue,
            stored => stored?,
        };
        let lacking = advance(connection, &stored).await?;
        if lacking > 0 {
            set_state(connection, stored.id, if stored.is_set_aside { SweepState::Cancelled } else { state })
                .await?;
            reopened.push((name, lacking));
        }
    }
    Ok(reopened)
}

/// Like [`reopen`], for the sweeps that have one of these points.
pub(crate) async fn reopen_at(
    connection: &mut SqliteConnection,
    points: &[PointId],
    state: SweepState,
) -> Result<Vec<(String, u64)>, StoreError> {
    if points.is_empty() {
        return Ok(Vec::new());
    }
    let points: Vec<String> = BTreeSet::from_iter(points).into_iter().map(PointId::to_string).collect();
    let condition = format!(
        "EXISTS (SELECT 1 FROM plan_points WHERE plan_id = plans.id AND point_id IN ({}))",
        points.join(", ")
    );
    reopen(connection, &condition, state).await
}

/// A point takes round after round, until it lacks a trial, has a failed one, meets the target or has all its seeds.
fn extend_points(connection: &Connection, stored: &StoredPlan, target: f64) -> rusqlite::Result<()> {
    let (name, result) = (&stored.plan.name, stored.plan.ci95_result.as_str());
    let widest = match RESULT_NAMES.contains(&result) {
        true => format!("SELECT max({result}_ci95) FROM summary WHERE"),
        false => format!("SELECT max(ci95) FROM metric_summary WHERE metric = {} AND", literal(result)),
    };
    let mut widest = connection.prepare(&format!("{widest} sweep = ? AND point_id = ?"))?;
    let mut counts = connection.prepare(
        "SELECT (SELECT total(end_seed - first_seed) FROM plan_cells WHERE plan_id = ?1 AND point_id = ?2)
                    - (SELECT total(end_seed - first_seed) FROM cell_runs WHERE plan_id = ?1 AND point_id = ?2),
                (SELECT total(1) FROM plan_cells c CROSS JOIN failed_trials f
                 WHERE c.plan_id = ?1 AND c.point_id = ?2 AND f.point_id = ?2 AND f.algorithm_id = c.algorithm_id
                     AND f.seed >= c.first_seed AND f.seed < c.end_seed)",
    )?;
    let mut extend =
        connection.prepare("UPDATE plan_points SET end_seed = ? WHERE plan_id = ? AND point_id = ?")?;
    let mut select = connection
        .prepare("SELECT point_id, end_seed FROM plan_points WHERE plan_id = ? ORDER BY end_seed NOT NULL")?;
    let points: Vec<(PointId, Option<u32>)> =
        select.query_map([stored.id], |row| row.try_into())?.collect::<Result<_, _>>()?;
    let (mut last_end, mut has_work, mut without_result) = (stored.seeds.end, false, 0);
    for (point, earlier_end) in points {
        // Points that stopped in an earlier round can wait for the last one, which spares a query for each.
        if has_work && earlier_end.is_some() {
            break;
        }
        let mut end = earlier_end.unwrap_or(stored.seeds.end);
        while let Some(next_end) = stored.plan.seeds.next_round_end(end) {
            let (unstored, failed): (f64, f64) =
                counts.query_row((stored.id, point), |row| row.try_into())?;
            has_work |= unstored > failed;
            if unstored > 0.0 {
                break;
            }
            match widest.query_row((name, point), |row| row.get::<_, Option<f64>>(0))? {
                Some(ci95) if ci95 <= target => break,
                None if end == stored.plan.seeds.first_round().end => without_result += 1,
                _ => {}
            }
            extend.execute((next_end, stored.id, point))?;
            (end, last_end) = (next_end, last_end.max(next_end));
        }
    }
    if without_result > 0 {
        tracing::warn!(
            sweep = name,
            "no algorithm has `{result}` as a single number at {without_result} points, so they may take all their seeds"
        );
    }
    set_last_end(connection, stored.id, stored.seeds.end, last_end)
}

/// The sweep's `end_seed` is that of the points with the most seeds. Those have NULL as their own `end_seed`.
fn set_last_end(connection: &Connection, sweep: SweepId, old_end: u32, end: u32) -> rusqlite::Result<()> {
    connection.execute("UPDATE plans SET end_seed = ?2 WHERE id = ?1 AND end_seed <> ?2", (sweep, end))?;
    let update = "UPDATE plan_points SET end_seed = nullif(coalesce(end_seed, ?2), ?3)
                  WHERE plan_id = ?1 AND (end_seed = ?3 OR end_seed IS NULL AND ?2 <> ?3)";
    connection.execute(update, (sweep, old_end, end)).map(drop)
}

/// Moves each point on to the end of a round of `plan`, which covers the stored one.
pub(crate) async fn refit(
    connection: &mut SqliteConnection,
    old: &StoredPlan,
    plan: &Plan,
) -> Result<(), StoreError> {
    let seeds = plan.seeds;
    let round_end = |end: u32| {
        let mut ends = std::iter::successors(Some(seeds.first_round().end), |&end| seeds.next_round_end(end));
        ends.find(|&round_end| round_end >= end).unwrap_or(seeds.first + seeds.max)
    };
    directly(connection, |connection| {
        connection.execute("UPDATE plans SET first_seed = ? WHERE id = ?", (seeds.first, old.id))?;
        let mut select = connection
            .prepare("SELECT DISTINCT end_seed FROM plan_points WHERE plan_id = ? AND end_seed NOT NULL")?;
        for end in select.query_map([old.id], |row| row.get(0))?.collect::<Result<Vec<u32>, _>>()? {
            let update = "UPDATE plan_points SET end_seed = ? WHERE plan_id = ? AND end_seed = ?";
            connection.execute(update, (round_end(end), old.id, end))?;
        }
        let end = round_end(old.seeds.end);
        set_last_end(connection, old.id, end, end)
    })
    .await
}
