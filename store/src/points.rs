//! A sweep's points enter the database a few at a time, so that a huge sweep starts at once.

use std::ops::Range;

use broadfarm_plan::Plan;
use broadfarm_sim::{Parameters, Value, specs};
use rusqlite::types::Value as SqlValue;
use rusqlite::{Connection, OptionalExtension};
use sqlx::SqliteConnection;

use crate::direct::directly;
use crate::fetch::{Fetch, literal};
use crate::plans::{damaged, unused_id};
use crate::{AlgorithmId, PointId, Reader, Store, StoreError, StoredPlan, SweepId, Terms, revisions};

const POINTS_PER_STEP: u64 = 1024;

/// How far one point of a sweep has come.
#[derive(Clone, Debug)]
pub struct PointProgress {
    pub id: PointId,
    /// Where its seeds end for now.
    pub end_seed: u32,
    /// The seeds that have a result or a recorded failure.
    pub settled: Vec<(AlgorithmId, Range<u32>)>,
}

/// A point of a sweep, as it enters the scheduler.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinkedPoint {
    /// Its index in the plan.
    pub index: u32,
    pub progress: PointProgress,
    /// The algorithms that the design leaves out here.
    pub excluded: Vec<AlgorithmId>,
}

fn parameters(plan: &Plan, indices: Range<u64>) -> Result<Vec<Parameters>, StoreError> {
    let points: Result<_, _> = indices.map(|index| plan.point(index)).collect();
    points.map_err(|error| damaged(&plan.name, error))
}

fn steps(plan: &Plan) -> impl Iterator<Item = Range<u64>> + use<> {
    let count = plan.point_count();
    (0..count).step_by(POINTS_PER_STEP as usize).map(move |start| start..count.min(start + POINTS_PER_STEP))
}

/// The columns of `points` after its id.
pub(crate) fn point_columns() -> String {
    specs().iter().fold("key".to_owned(), |columns, spec| columns + ", " + spec.name)
}

/// The id of the point with this key. A new one gets the values of `parameters`.
pub(crate) fn point_id(
    connection: &Connection,
    key: String,
    parameters: impl FnOnce() -> rusqlite::Result<Vec<SqlValue>>,
) -> rusqlite::Result<PointId> {
    static INSERT: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        format!(
            "INSERT INTO points (id, {}) VALUES ({}, ?{})",
            point_columns(),
            unused_id("points"),
            ", ?".repeat(specs().len())
        )
    });
    let mut select = connection.prepare_cached("SELECT id FROM points WHERE key = ?")?;
    match select.query_row([&key], |row| row.get(0)).optional()? {
        Some(id) => Ok(id),
        None => {
            let values = [SqlValue::Text(key)].into_iter().chain(parameters()?);
            connection.prepare_cached(&INSERT)?.insert(rusqlite::params_from_iter(values))
        }
    }
}

fn link(
    connection: &Connection,
    stored: &StoredPlan,
    index: u64,
    point: &Parameters,
) -> rusqlite::Result<LinkedPoint> {
    let value = |name| match point.value(name) {
        Some(Value::Real(real)) => SqlValue::Real(real),
        Some(Value::Count(count)) => SqlValue::Integer(count as i64),
        Some(Value::Text(text)) => SqlValue::Text(text),
        None => SqlValue::Null,
    };
    let id = point_id(connection, point.key(), || Ok(specs().iter().map(|spec| value(spec.name)).collect()))?;
    let statement = |sql| connection.prepare_cached(sql);
    // A point that joins a sweep late still starts with the first round.
    statement("INSERT OR IGNORE INTO plan_points VALUES (?, ?, nullif(?, ?))")?.execute((
        stored.id,
        id,
        stored.plan.seeds.first_round().end,
        stored.seeds.end,
    ))?;
    let mut excluded = Vec::new();
    for (_, algorithm) in
        stored.algorithms.iter().enumerate().filter(|&(at, _)| !stored.plan.covers(index, at))
    {
        statement("INSERT OR IGNORE INTO plan_exclusions VALUES (?, ?, ?)")?.execute((
            stored.id,
            id,
            algorithm.label(),
        ))?;
        excluded.extend(algorithm.fixed.map(|(id, _)| id));
    }
    Ok(LinkedPoint { index: index as u32, progress: progress(connection, stored.id, id)?, excluded })
}

fn progress(connection: &Connection, sweep: SweepId, id: PointId) -> rusqlite::Result<PointProgress> {
    let statement = |sql| connection.prepare_cached(sql);
    let end_seed = statement(
        "SELECT coalesce(pp.end_seed, p.end_seed) FROM plans p CROSS JOIN plan_points pp
         WHERE p.id = ?1 AND pp.plan_id = ?1 AND pp.point_id = ?2",
    )?
    .query_row((sweep, id), |row| row.get(0))?;
    let mut select = statement(
        "SELECT algorithm_id, first_seed, end_seed FROM stored_seeds WHERE point_id = ?1
         UNION ALL SELECT algorithm_id, seed, seed + 1 FROM failed_trials WHERE point_id = ?1",
    )?;
    let settled = select.query_map([id], |row| Ok((row.get(0)?, row.get(1)?..row.get(2)?)))?;
    Ok(PointProgress { id, end_seed, settled: settled.collect::<Result<_, _>>()? })
}

async fn register(
    connection: &mut SqliteConnection,
    stored: &StoredPlan,
    indices: Range<u64>,
) -> Result<Vec<LinkedPoint>, StoreError> {
    let points = parameters(&stored.plan, indices.clone())?;
    directly(connection, |connection| {
        indices.zip(&points).map(|(index, point)| link(connection, stored, index, point)).collect()
    })
    .await
}

/// Links what a sweep that was stopped early still lacks, so that `plan_cells` has all that it covers.
pub(crate) async fn register_all(
    connection: &mut SqliteConnection,
    stored: &StoredPlan,
) -> Result<(), StoreError> {
    let linked =
        connection.fetch(&format!("SELECT count(*) FROM plan_points WHERE plan_id = {}", stored.id)).await?;
    if linked.into_iter().all(|mut count| count.whole::<u64>() < stored.plan.point_count()) {
        register_anew(connection, stored).await?;
    }
    Ok(())
}

/// Links every point, with the exclusions that the sweep now has.
pub(crate) async fn register_anew(
    connection: &mut SqliteConnection,
    stored: &StoredPlan,
) -> Result<(), StoreError> {
    sqlx::query("DELETE FROM plan_exclusions WHERE plan_id = ?")
        .bind(stored.id)
        .execute(&mut *connection)
        .await?;
    for indices in steps(&stored.plan) {
        register(connection, stored, indices).await?;
    }
    Ok(())
}

impl Store {
    /// Links the points at `indices` to their sweep, if they are not yet.
    pub async fn register_points(
        &mut self,
        stored: &StoredPlan,
        indices: Range<u64>,
    ) -> Result<Vec<LinkedPoint>, StoreError> {
        let mut transaction = self.begin().await?;
        let points = register(&mut transaction, stored, indices).await?;
        transaction.commit().await?;
        Ok(points)
    }

    /// The progress of points that are linked to the sweep.
    pub async fn progress_at(
        &mut self,
        sweep: SweepId,
        points: &[PointId],
    ) -> Result<Vec<PointProgress>, StoreError> {
        let all = |connection: &Connection| {
            points.iter().map(|&point| progress(connection, sweep, point)).collect()
        };
        let mut transaction = self.begin().await?;
        let points = directly(&mut transaction, all).await?;
        transaction.commit().await?;
        Ok(points)
    }
}

impl Reader {
    /// For each algorithm of a plan that need not be stored, how many of its trials have a result.
    /// An algorithm without a version counts none.
    pub async fn stored_trials(&mut self, plan: &Plan, terms: &Terms) -> Result<Vec<u64>, StoreError> {
        let namesake =
            crate::plans::find(self, &plan.name).await?.filter(|old| old.dropped_by(plan).is_empty());
        let mut revisions = Vec::new();
        for choice in &plan.algorithms {
            let bound = namesake
                .as_ref()
                .and_then(|old| old.algorithm(&choice.name))
                .filter(|old| old.fixed.is_some());
            revisions.push(match (bound, choice.version) {
                (None, Some(version)) => {
                    revisions::likeliest(self, &choice.name, version, terms.code_of(&choice.name), &[])
                        .await?
                }
                _ => bound.and_then(|old| old.revision),
            });
        }
        let (first, end) = (plan.seeds.first, plan.seeds.first + plan.seeds.max);
        let mut counts = vec![0; plan.algorithms.len()];
        for indices in steps(plan) {
            let keys: Vec<String> = parameters(plan, indices.clone())?.iter().map(Parameters::key).collect();
            for (at, (choice, revision)) in plan.algorithms.iter().zip(&revisions).enumerate() {
                let Some(revision) = revision else { continue };
                let covered = indices.clone().zip(&keys).filter(|&(index, _)| plan.covers(index, at));
                let sql = format!(
                    "SELECT sum(min(end_seed, {end}) - max(first_seed, {first}))
                     FROM algorithms a CROSS JOIN json_each({}) j CROSS JOIN points t CROSS JOIN stored_seeds
                     WHERE a.revision = {revision} AND a.options = {} AND t.key = j.value AND point_id = t.id AND algorithm_id = a.id
                         AND first_seed < {end} AND end_seed > {first}",
                    literal(&covered.map(|(_, key)| key.as_str()).collect::<serde_json::Value>().to_string()),
                    literal(&choice.options.to_json()),
                );
                counts[at] += self.fetch(&sql).await?.pop().map_or(0, |mut row| row.whole::<u64>());
            }
        }
        Ok(counts)
    }
}
