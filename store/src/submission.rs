//! Storing a sweep, and what happens when its name is taken.

use std::collections::{BTreeMap, HashSet};

use broadfarm_plan::Plan;
use broadfarm_sim::MODEL_VERSION;
use sqlx::{AssertSqlSafe, SqliteConnection};

use crate::checks::{clear_notes, set_check};
use crate::plans::unused_id;
use crate::{
    Check, Store, StoreError, StoredAlgorithm, StoredPlan, SweepId, SweepState, failures, plans, points,
    revisions, rounds,
};

/// What a user asks for along with some sweeps.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    /// A stored sweep that is in the way is set aside, instead of the new one being refused.
    pub replace: bool,
    pub retry_failed: bool,
    /// The hash of each algorithm whose code the user has at hand.
    pub codes: BTreeMap<String, String>,
}

impl Terms {
    /// Empty where it is not known.
    pub fn code_of(&self, algorithm: &str) -> &str {
        self.codes.get(algorithm).map_or("", String::as_str)
    }
}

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
    pub async fn submit(&mut self, plans: &[Plan], terms: &Terms) -> Result<Vec<Submission>, StoreError> {
        let mut transaction = self.begin().await?;
        let mut submissions = Vec::new();
        for plan in plans {
            submissions.push(submit(&mut transaction, plan, terms).await?);
            start(&mut transaction, &plan.name, terms).await?;
        }
        transaction.commit().await?;
        Ok(submissions)
    }
}

impl StoredPlan {
    /// What this sweep would lose, in words, if `plan` took its place.
    pub fn dropped_by(&self, plan: &Plan) -> Vec<String> {
        let mut dropped = plan.dropped_from(&self.plan);
        if self.model_version != MODEL_VERSION {
            dropped.push(format!("the results of model version {}", self.model_version));
        }
        for choice in &plan.algorithms {
            if let Some((old, new)) =
                self.algorithm(&choice.name).and_then(|old| old.version).zip(choice.version)
                && old != new
            {
                dropped.push(format!("version {old} of the algorithm {}", choice.name));
            }
        }
        dropped.dedup();
        dropped
    }
}

async fn submit(
    connection: &mut SqliteConnection,
    plan: &Plan,
    terms: &Terms,
) -> Result<Submission, StoreError> {
    let Some(old) = plans::find(connection, &plan.name).await? else {
        insert(connection, plan, &[]).await?;
        return Ok(Submission::New);
    };
    let dropped = old.dropped_by(plan);
    if dropped.is_empty() {
        let grew = extend(connection, &old, plan, &old.algorithms).await?;
        if grew || old.state != SweepState::Finished {
            plans::set_state(connection, old.id, SweepState::Running).await?;
        }
        return Ok(if grew { Submission::Extended } else { Submission::Unchanged });
    }
    if !terms.replace {
        return Err(StoreError::ChangedSweep { name: plan.name.clone(), dropped });
    }
    let kept_as = set_aside(connection, &old).await?;
    insert(connection, plan, &[]).await?;
    Ok(Submission::Replaced { kept_as })
}

/// Even a finished sweep has its workers checked, since its algorithms may have been edited.
async fn start(connection: &mut SqliteConnection, name: &str, terms: &Terms) -> Result<(), StoreError> {
    let stored = plans::require(connection, name).await?;
    clear_notes(connection, stored.id).await?;
    for algorithm in stored.own_algorithms() {
        let (name, mut code) = (&algorithm.name, terms.code_of(&algorithm.name));
        if !code.is_empty() {
            revisions::follow_named_code(connection, stored.id, algorithm, code).await?;
        }
        let mut check = if terms.replace { Check::Replace } else { Check::Repeat };
        // Users submit a sweep again to wait for it, which must not cancel a pending check.
        if !terms.replace && ["", &algorithm.named_code].contains(&code) {
            (check, code) = (algorithm.check.unwrap_or(check), &algorithm.named_code);
        }
        set_check(connection, stored.id, name, Some(check), code).await?;
    }
    if terms.retry_failed {
        failures::forget(connection, stored.id, "true").await?;
    }
    rounds::reopen(connection, &format!("id = {}", stored.id), SweepState::Running).await.map(drop)
}

/// Returns the numbered name.
pub(crate) async fn set_aside(
    connection: &mut SqliteConnection,
    stored: &StoredPlan,
) -> Result<String, StoreError> {
    let kept_as = free_numbered_name(connection, &stored.plan.name).await?;
    let update = sqlx::query(
        "UPDATE plans SET name = ?1, set_aside = 1, state = iif(state = 'finished', state, 'cancelled') WHERE id = ?2;
         UPDATE plan_algorithms SET checking = NULL, code = '' WHERE plan_id = ?2",
    );
    update.bind(&kept_as).bind(stored.id).execute(connection).await?;
    Ok(kept_as)
}

pub(crate) async fn free_numbered_name(
    connection: &mut SqliteConnection,
    name: &str,
) -> Result<String, StoreError> {
    let taken = plans::names(connection, "true").await?;
    let mut numbered = (1..=taken.len() + 1).map(|number| format!("{name}.{number}"));
    Ok(numbered.find(|numbered| !taken.contains(numbered)).expect("there are more numbers than names"))
}

/// Each algorithm keeps the version, the revision and the check of the first of its name in `like`.
pub(crate) async fn insert(
    connection: &mut SqliteConnection,
    plan: &Plan,
    like: &[StoredAlgorithm],
) -> Result<SweepId, StoreError> {
    let seeds = plan.seeds.first_round();
    let inserted = sqlx::query(AssertSqlSafe(format!(
        "INSERT INTO plans (id, name, source, model_version, product_version, state, point_count, cell_count, first_seed,
                            end_seed, submitted_at)
         VALUES ({}, ?, ?, ?, ?, 'running', ?, ?, ?, ?, strftime('%FT%TZ'))",
        unused_id("plans")
    )))
    .bind(&plan.name)
    .bind(&plan.source)
    .bind(MODEL_VERSION)
    .bind(env!("CARGO_PKG_VERSION"))
    .bind(plan.point_count() as i64)
    .bind(plan.cell_count() as i64)
    .bind(seeds.start)
    .bind(seeds.end)
    .execute(&mut *connection)
    .await?;
    write_parts(connection, inserted.last_insert_rowid(), plan, like).await?;
    Ok(inserted.last_insert_rowid())
}

/// Gives `old` a plan that drops nothing of it. Returns whether that has more trials.
pub(crate) async fn extend(
    connection: &mut SqliteConnection,
    old: &StoredPlan,
    plan: &Plan,
    like: &[StoredAlgorithm],
) -> Result<bool, StoreError> {
    let grew = !old.plan.dropped_from(plan).is_empty();
    let is_full = |plan: &Plan| plan.cell_count() == plan.point_count() * plan.algorithms.len() as u64;
    if grew {
        rounds::refit(connection, old, plan).await?;
    }
    sqlx::query(
        "UPDATE plans SET source = ?2, point_count = ?3, cell_count = ?4 WHERE id = ?1;
         DELETE FROM plan_algorithms WHERE plan_id = ?1;
         DELETE FROM plan_inputs WHERE plan_id = ?1;
         DELETE FROM plan_weather WHERE plan_id = ?1",
    )
    .bind(old.id)
    .bind(&plan.source)
    .bind(plan.point_count() as i64)
    .bind(plan.cell_count() as i64)
    .execute(&mut *connection)
    .await?;
    write_parts(connection, old.id, plan, like).await?;
    // A point and its exclusions are linked together, so where those may change, all points are linked at once.
    if grew && !(is_full(plan) && is_full(&old.plan)) {
        let extended = plans::require(connection, &old.plan.name).await?;
        points::register_anew(connection, &extended).await?;
    }
    Ok(grew)
}

async fn write_parts(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    plan: &Plan,
    like: &[StoredAlgorithm],
) -> Result<(), StoreError> {
    for (position, choice) in (0_i64..).zip(&plan.algorithms) {
        sqlx::query(
            "INSERT INTO plan_algorithms (plan_id, position, name, options, label) VALUES (?, ?, ?, ?, ?)",
        )
        .bind(sweep)
        .bind(position)
        .bind(&choice.name)
        .bind(choice.options.to_json())
        .bind(choice.label())
        .execute(&mut *connection)
        .await?;
    }
    let mut named = HashSet::new();
    for choice in &plan.algorithms {
        if !named.insert(&choice.name) {
            continue;
        }
        let earlier = like.iter().find(|algorithm| algorithm.name == choice.name);
        let version = choice.version.or(earlier.and_then(|earlier| earlier.version));
        match (earlier.and_then(|earlier| Some((earlier.revision?, earlier.fixed.is_some()))), version) {
            (Some((revision, is_bound)), _) => {
                revisions::attach(connection, sweep, revision, is_bound).await?
            }
            (None, Some(version)) => revisions::fix_version(connection, sweep, &choice.name, version).await?,
            (None, None) => {}
        }
        if let Some(earlier) = earlier {
            set_check(connection, sweep, &choice.name, earlier.check, &earlier.named_code).await?;
        }
    }
    let users =
        "INSERT OR IGNORE INTO user_lists VALUES (?1, ?2); INSERT INTO plan_inputs VALUES (?3, ?1, ?4, ?5)";
    let weather = "INSERT OR IGNORE INTO weather_records VALUES (?1, ?2); INSERT INTO plan_weather VALUES (?3, ?1, ?4, ?5)";
    let mut files = Vec::new();
    for input in &plan.inputs {
        files.push((users, &input.id, input.users.to_bytes(), &input.path, &input.file_sha256));
    }
    for input in &plan.weather_inputs {
        files.push((weather, &input.id, input.weather.to_bytes(), &input.path, &input.file_sha256));
    }
    for (sql, id, content, path, file_sha256) in files {
        sqlx::query(sql)
            .bind(id)
            .bind(content)
            .bind(sweep)
            .bind(path)
            .bind(file_sha256)
            .execute(&mut *connection)
            .await?;
    }
    Ok(())
}
