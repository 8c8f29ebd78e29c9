//! Storing a sweep, and what happens when its name is taken.

use broadfarm_plan::Plan;
use broadfarm_sim::MODEL_VERSION;
use sqlx::SqliteConnection;

use crate::plans::{self, restart_rounds};
use crate::{AlgorithmId, Store, StoreError, StoredPlan, SweepId, SweepState};

/// How a submitted plan relates to the one stored under its name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Submission {
    New,
    Unchanged,
    Extended,
    Replaced { kept_as: String },
}

impl Store {
    /// Stores all of the plans, or none. A plan may grow under its name; one that would drop trials is
    /// refused, unless `replace` moves the stored sweep to a numbered name.
    pub async fn submit(&mut self, plans: &[Plan], replace: bool) -> Result<Vec<Submission>, StoreError> {
        let mut transaction = self.begin().await?;
        let mut submissions = Vec::new();
        for plan in plans {
            submissions.push(submit(&mut transaction, plan, replace).await?);
        }
        transaction.commit().await?;
        Ok(submissions)
    }

    /// Ties a sweep's algorithm, named without a version, to one version for good.
    pub async fn fix_version(&mut self, sweep: SweepId, name: &str, version: u32) -> Result<(), StoreError> {
        let algorithm = algorithm_id(&mut self.connection, name, version).await?;
        sqlx::query("UPDATE plan_algorithms SET algorithm_id = ? WHERE plan_id = ? AND name = ? AND algorithm_id IS NULL")
            .bind(algorithm)
            .bind(sweep)
            .bind(name)
            .execute(&mut self.connection)
            .await?;
        Ok(())
    }
}

fn fixed_version(stored: &StoredPlan, name: &str) -> Option<u32> {
    stored.algorithms.iter().find(|algorithm| algorithm.name == name)?.fixed.map(|(_, version)| version)
}

impl StoredPlan {
    /// What this sweep would lose, in words, if `plan` took its place.
    pub fn dropped_by(&self, plan: &Plan) -> Vec<String> {
        let mut dropped = plan.dropped_from(&self.plan);
        if self.model_version != MODEL_VERSION {
            dropped.push(format!("the results of model version {}", self.model_version));
        }
        for choice in &plan.algorithms {
            if let Some((old, new)) = fixed_version(self, &choice.name).zip(choice.version)
                && old != new
            {
                dropped.push(format!("version {old} of the algorithm {}", choice.name));
            }
        }
        dropped
    }
}

async fn submit(
    connection: &mut SqliteConnection,
    plan: &Plan,
    replace: bool,
) -> Result<Submission, StoreError> {
    let Some(old) = plans::find(connection, &plan.name).await? else {
        insert(connection, plan).await?;
        return Ok(Submission::New);
    };
    let dropped = old.dropped_by(plan);
    if dropped.is_empty() {
        return extend(connection, &old, plan).await;
    }
    if !replace {
        return Err(StoreError::ChangedSweep { name: plan.name.clone(), dropped });
    }
    let kept_as = sqlx::query_scalar(
        "WITH RECURSIVE tried(n) AS (
             SELECT 1 UNION ALL SELECT n + 1 FROM tried WHERE EXISTS (SELECT 1 FROM plans WHERE name = ?1 || '.' || n))
         UPDATE plans SET name = ?1 || '.' || (SELECT max(n) FROM tried),
                          state = iif(state = 'finished', state, 'cancelled')
         WHERE name = ?1 RETURNING name",
    )
    .bind(&plan.name)
    .fetch_one(&mut *connection)
    .await?;
    insert(connection, plan).await?;
    Ok(Submission::Replaced { kept_as })
}

async fn insert(connection: &mut SqliteConnection, plan: &Plan) -> Result<(), StoreError> {
    let seeds = plan.seeds.first_round();
    let inserted = sqlx::query(
        "INSERT INTO plans (name, source, model_version, product_version, state, point_count, first_seed, end_seed,
                            submitted_at)
         VALUES (?, ?, ?, ?, 'running', ?, ?, ?, strftime('%FT%TZ'))",
    )
    .bind(&plan.name)
    .bind(&plan.source)
    .bind(MODEL_VERSION)
    .bind(env!("CARGO_PKG_VERSION"))
    .bind(plan.point_count() as i64)
    .bind(seeds.start)
    .bind(seeds.end)
    .execute(&mut *connection)
    .await?;
    write_parts(connection, inserted.last_insert_rowid(), plan, None).await
}

async fn extend(
    connection: &mut SqliteConnection,
    old: &StoredPlan,
    plan: &Plan,
) -> Result<Submission, StoreError> {
    let grew = !old.plan.dropped_from(plan).is_empty();
    if grew {
        restart_rounds(connection, old.id, plan).await?;
    }
    sqlx::query(
        "UPDATE plans SET source = ?2, point_count = ?3 WHERE id = ?1;
         UPDATE plans SET state = 'running', finished_at = NULL WHERE id = ?1 AND ?4;
         DELETE FROM plan_algorithms WHERE plan_id = ?1;
         DELETE FROM plan_inputs WHERE plan_id = ?1",
    )
    .bind(old.id)
    .bind(&plan.source)
    .bind(plan.point_count() as i64)
    .bind(grew || old.state != SweepState::Finished)
    .execute(&mut *connection)
    .await?;
    write_parts(connection, old.id, plan, Some(old)).await?;
    Ok(if grew { Submission::Extended } else { Submission::Unchanged })
}

async fn write_parts(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    plan: &Plan,
    old: Option<&StoredPlan>,
) -> Result<(), StoreError> {
    for (position, choice) in (0_i64..).zip(&plan.algorithms) {
        let algorithm = match choice.version.or_else(|| fixed_version(old?, &choice.name)) {
            Some(version) => Some(algorithm_id(connection, &choice.name, version).await?),
            None => None,
        };
        sqlx::query("INSERT INTO plan_algorithms VALUES (?, ?, ?, ?)")
            .bind(sweep)
            .bind(position)
            .bind(&choice.name)
            .bind(algorithm)
            .execute(&mut *connection)
            .await?;
    }
    for input in &plan.inputs {
        sqlx::query("INSERT OR IGNORE INTO user_lists VALUES (?1, ?2); INSERT INTO plan_inputs VALUES (?3, ?1, ?4, ?5)")
            .bind(&input.id)
            .bind(input.users.to_bytes())
            .bind(sweep)
            .bind(&input.path)
            .bind(&input.file_sha256)
            .execute(&mut *connection)
            .await?;
    }
    Ok(())
}

async fn algorithm_id(
    connection: &mut SqliteConnection,
    name: &str,
    version: u32,
) -> Result<AlgorithmId, StoreError> {
    let ids: Vec<AlgorithmId> = sqlx::query_scalar(
        "INSERT INTO algorithms (name, version, model_version) VALUES (?, ?, ?)
         ON CONFLICT DO UPDATE SET name = name RETURNING id",
    )
    .bind(name)
    .bind(version)
    .bind(MODEL_VERSION)
    .fetch_all(connection)
    .await?;
    ids.first().copied().ok_or(sqlx::Error::RowNotFound.into())
}
