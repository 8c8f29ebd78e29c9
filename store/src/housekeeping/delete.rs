//! Deleting sweeps, and the trials that only they cover.

use std::collections::HashMap;
use std::ops::Range;

use rusqlite::Connection;

use super::removal::{end_disputes, remove_trials};
use crate::direct::directly;
use crate::plans::{names, require};
use crate::points::register_all;
use crate::{CellId, Store, StoreError, StoredPlan, SweepState};

/// What a deletion removes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Deletion {
    pub trials_deleted: u64,
    /// Results of the deleted sweeps that another sweep covers.
    pub trials_kept: u64,
}

/// The seeds of each cell, in order and apart.
type Cover = HashMap<CellId, Vec<Range<u32>>>;

impl Store {
    /// With `dry_run`, it only counts.
    pub async fn delete(&mut self, sweeps: &[String], dry_run: bool) -> Result<Deletion, StoreError> {
        let mut transaction = self.begin().await?;
        for name in sweeps {
            require(&mut *transaction, name).await?;
        }
        let mut plans = Vec::new();
        for name in names(&mut *transaction, "true").await? {
            let stored = require(&mut *transaction, &name).await?;
            register_all(&mut transaction, &stored).await?;
            plans.push(stored);
        }
        let (going, staying): (Vec<_>, Vec<_>) =
            plans.iter().partition(|stored| sweeps.contains(&stored.plan.name));
        let deletion =
            directly(&mut transaction, |connection| delete(connection, &going, &staying, dry_run)).await?;
        if dry_run {
            transaction.rollback().await?
        } else {
            transaction.commit().await?
        }
        Ok(deletion)
    }

    /// Gives the free pages back to the file system. That needs room for a second copy meanwhile; if it fails,
    /// nothing is lost, and the text says so.
    pub async fn shrink(&mut self) -> Option<String> {
        let shrink = |connection: &Connection| {
            // Make the temporary copy on disk: in memory it would be as large as the database.
            let shrunk = connection.execute_batch("PRAGMA temp_store = FILE; VACUUM");
            connection.execute_batch("PRAGMA temp_store = MEMORY; PRAGMA wal_checkpoint(PASSIVE)").and(shrunk)
        };
        let error = directly(&mut self.connection, shrink).await.err()?;
        Some(format!(
            "the file could not be made smaller, but new results will use the freed space ({error})"
        ))
    }
}

/// Every trial that the sweeps may show, now or later: every seed of a `ci95` target that is not yet met, and every
/// version of an algorithm that is not yet bound.
fn cover(connection: &Connection, sweeps: &[&StoredPlan]) -> rusqlite::Result<Cover> {
    let mut select = connection.prepare(
        "SELECT c.point_id, a.id, c.first_seed, coalesce(?2, c.end_seed)
         FROM plan_cells c CROSS JOIN plan_algorithms pa CROSS JOIN algorithms a
         WHERE c.plan_id = ?1 AND pa.plan_id = ?1 AND pa.position = c.position AND a.name = pa.name
             AND coalesce(a.id = pa.algorithm_id, a.options = pa.options AND coalesce(a.version = pa.version, true))",
    )?;
    let mut cover = Cover::new();
    for stored in sweeps {
        let seeds = stored.plan.seeds;
        let mut cells = select
            .query((stored.id, (stored.state != SweepState::Finished).then(|| seeds.first + seeds.max)))?;
        while let Some(row) = cells.next()? {
            let (point, algorithm, first, end) = row.try_into()?;
            cover.entry(CellId { point, algorithm }).or_default().push(first..end);
        }
    }
    for runs in cover.values_mut() {
        runs.sort_by_key(|run| run.start);
        runs.dedup_by(|later, earlier| {
            let touches = later.start <= earlier.end;
            earlier.end = if touches { earlier.end.max(later.end) } else { earlier.end };
            touches
        });
    }
    Ok(cover)
}

fn overlaps<'a>(ones: &'a [Range<u32>], others: &'a [Range<u32>]) -> impl Iterator<Item = Range<u32>> + 'a {
    let pairs = ones.iter().flat_map(move |one| others.iter().map(move |other| (one, other)));
    pairs.map(|(one, other)| one.start.max(other.start)..one.end.min(other.end)).filter(|run| !run.is_empty())
}

fn delete(
    connection: &Connection,
    going: &[&StoredPlan],
    staying: &[&StoredPlan],
    dry_run: bool,
) -> rusqlite::Result<Deletion> {
    let (kept, mut deletion) = (cover(connection, staying)?, Deletion::default());
    let count = |runs: &[Range<u32>]| runs.iter().map(|run| run.len() as u64).sum::<u64>();
    for (cell, shown) in cover(connection, going)? {
        let mut select = connection.prepare_cached(
            "SELECT first_seed, end_seed FROM stored_seeds WHERE point_id = ? AND algorithm_id = ?",
        )?;
        let stored = select.query_map((cell.point, cell.algorithm), |row| Ok(row.get(0)?..row.get(1)?))?;
        let stored: Vec<Range<u32>> = stored.collect::<Result<_, _>>()?;
        let kept = kept.get(&cell).map_or(&[][..], Vec::as_slice);
        let rest: Vec<_> = overlaps(&stored, kept).collect();
        deletion.trials_deleted += count(&stored) - count(&rest);
        deletion.trials_kept += count(&overlaps(&rest, &shown).collect::<Vec<_>>());
        if !dry_run {
            cut_to(connection, cell, kept)?;
        }
    }
    if !dry_run {
        // Ids are never reused, because a report or a client may still name a deleted row.
        connection.execute_batch(
            "UPDATE retired_ids SET id = max(id, coalesce(CASE table_name
                 WHEN 'plans' THEN (SELECT max(id) FROM plans) ELSE (SELECT max(id) FROM points) END, 0))",
        )?;
        going.iter().try_for_each(|stored| delete_plan(connection, stored))?;
        delete_unused(connection)?;
        end_disputes(connection)?;
    }
    Ok(deletion)
}

/// Removes all of the cell outside the seeds `kept`.
fn cut_to(connection: &Connection, cell: CellId, kept: &[Range<u32>]) -> rusqlite::Result<()> {
    let starts = [0].into_iter().chain(kept.iter().map(|run| run.end));
    let ends = kept.iter().map(|run| run.start).chain([u32::MAX]);
    let mut gaps = starts.zip(ends).filter(|(first, end)| first < end);
    gaps.try_for_each(|(first, end)| remove_trials(connection, cell, first..end))
}

fn delete_plan(connection: &Connection, stored: &StoredPlan) -> rusqlite::Result<()> {
    for table in
        ["plan_exclusions", "plan_points", "plan_algorithms", "plan_inputs", "plan_weather", "plan_notes"]
    {
        connection.execute(&format!("DELETE FROM {table} WHERE plan_id = ?"), [stored.id])?;
    }
    connection.execute("DELETE FROM plans WHERE id = ?", [stored.id]).map(drop)
}

/// Files and points that nothing names. Algorithms and revisions stay, so their ids are never used again.
fn delete_unused(connection: &Connection) -> rusqlite::Result<()> {
    // SQLite checks each deleted point against `plan_points`, which without this it would scan each time.
    let unused = "FROM points WHERE id NOT IN (SELECT point_id FROM plan_points)
        AND NOT EXISTS (SELECT 1 FROM stored_seeds WHERE point_id = points.id)
        AND NOT EXISTS (SELECT 1 FROM failed_trials WHERE point_id = points.id)";
    if connection.prepare(&format!("SELECT 1 {unused}"))?.exists([])? {
        connection.execute_batch(&format!(
            "CREATE INDEX plans_of_points ON plan_points (point_id); DELETE {unused}; DROP INDEX plans_of_points"
        ))?;
    }
    connection.execute_batch(
        "DELETE FROM metric_series WHERE NOT EXISTS (SELECT 1 FROM metric_values WHERE series_id = metric_series.id)
             AND NOT EXISTS (SELECT 1 FROM trace_values WHERE series_id = metric_series.id);
         DELETE FROM metric_kinds WHERE algorithm_id NOT IN (SELECT algorithm_id FROM stored_seeds);
         DELETE FROM user_lists WHERE id NOT IN (SELECT user_list_id FROM plan_inputs)
             AND id NOT IN (SELECT users_file FROM points WHERE users_file IS NOT NULL);
         DELETE FROM weather_records WHERE id NOT IN (SELECT weather_id FROM plan_weather)
             AND id NOT IN (SELECT weather_file FROM points WHERE weather_file IS NOT NULL)",
    )
}
