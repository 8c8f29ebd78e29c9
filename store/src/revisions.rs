//! Which stored results belong to a sweep's algorithm.
//!
//! A revision is the results of one version of an algorithm that are taken to come from the same code. Each result
//! records the hash of its code. The hash alone cannot be the key: a harmless edit changes it, and a changed data
//! file does not.

use std::collections::BTreeSet;
use std::ops::Range;

use broadfarm_sim::{MODEL_VERSION, Options};
use sqlx::SqliteConnection;

use crate::fetch::{Fetch, literal};
use crate::{CellId, RevisionId, Store, StoreError, StoredAlgorithm, SweepId};

/// What the database holds of one revision.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Revision {
    pub name: String,
    pub version: u32,
    /// The hashes among its results. The empty text stands for results without one.
    pub codes: BTreeSet<String>,
    /// Why it takes no more results: it is known to hold some that disagree.
    pub dispute: Option<String>,
}

impl Revision {
    pub fn has_results(&self) -> bool {
        !self.codes.is_empty()
    }
}

/// The rows `r` of `code_runs` that belong to a revision, which is an expression of SQL.
pub(crate) fn runs_of(revision: impl std::fmt::Display) -> String {
    format!("algorithms a CROSS JOIN code_runs r WHERE a.revision = {revision} AND r.algorithm_id = a.id")
}

pub(crate) async fn read(source: &mut impl Fetch, id: RevisionId) -> Result<Revision, StoreError> {
    let codes = source.fetch(&format!("SELECT DISTINCT r.code FROM {}", runs_of(id))).await?;
    let sql = format!(
        "SELECT name, version, (SELECT min(cause) FROM mismatches WHERE revision = {id} AND is_mixed)
         FROM revisions WHERE id = {id}"
    );
    let mut row = source.fetch(&sql).await?.pop().ok_or(sqlx::Error::RowNotFound)?;
    let codes = codes.into_iter().map(|mut row| row.text()).collect();
    Ok(Revision { name: row.text(), version: row.whole(), codes, dispute: row.maybe_text() })
}

pub(crate) async fn has_results(source: &mut impl Fetch, id: RevisionId) -> Result<bool, StoreError> {
    Ok(!source.fetch(&format!("SELECT 1 FROM {} LIMIT 1", runs_of(id))).await?.is_empty())
}

/// The revision that code with this hash most likely repeats: one with results of that hash, or else the current one.
pub(crate) async fn likeliest(
    source: &mut impl Fetch,
    name: &str,
    version: u32,
    code: &str,
    except: &[RevisionId],
) -> Result<Option<RevisionId>, StoreError> {
    let sql = format!(
        "SELECT id FROM (
             SELECT id, rank, rank = max(rank) OVER () AS is_current,
                    CASE WHEN {code} <> '' THEN EXISTS (SELECT 1 FROM {runs} AND r.code = {code}) ELSE 0 END AS has_code
             FROM revisions v WHERE name = {name} AND version = {version} AND model_version = {MODEL_VERSION})
         WHERE (is_current OR has_code) AND id NOT IN (SELECT revision FROM mismatches WHERE is_mixed)
         ORDER BY has_code DESC, rank DESC",
        runs = runs_of("v.id"),
        name = literal(name),
        code = literal(code),
    );
    Ok(source.fetch(&sql).await?.into_iter().map(|mut row| row.whole()).find(|id| !except.contains(id)))
}

/// An empty revision, which becomes the current one.
pub(crate) async fn open(
    connection: &mut SqliteConnection,
    name: &str,
    version: u32,
) -> Result<RevisionId, StoreError> {
    let insert =
        sqlx::query("INSERT INTO revisions SELECT NULL, ?, ?, ?, coalesce(max(rank), 0) + 1 FROM revisions");
    Ok(insert.bind(name).bind(version).bind(MODEL_VERSION).execute(connection).await?.last_insert_rowid())
}

/// Points the sweep's algorithm at a revision, with each of its sets of options. Only once it `is_bound` does the
/// sweep show that revision's results.
pub(crate) async fn attach(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    revision: RevisionId,
    is_bound: bool,
) -> Result<(), StoreError> {
    let attach = sqlx::query(
        "INSERT OR IGNORE INTO algorithms (name, version, model_version, revision, options)
             SELECT v.name, v.version, v.model_version, v.id, pa.options FROM revisions v CROSS JOIN plan_algorithms pa
             WHERE v.id = ?2 AND pa.plan_id = ?1 AND pa.name = v.name ORDER BY pa.position;
         UPDATE plan_algorithms AS pa SET version = a.version, revision = ?2, algorithm_id = iif(?3, a.id, NULL)
         FROM algorithms a WHERE pa.plan_id = ?1 AND a.revision = ?2 AND a.name = pa.name AND a.options = pa.options",
    );
    attach.bind(sweep).bind(revision).bind(is_bound).execute(connection).await?;
    Ok(())
}

/// Gives the sweep's algorithm a version. It is bound too, unless that would show results which no worker has
/// repeated yet.
pub(crate) async fn fix_version(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    name: &str,
    version: u32,
) -> Result<(), StoreError> {
    let revision = match likeliest(connection, name, version, "", &[]).await? {
        Some(revision) => revision,
        None => open(connection, name, version).await?,
    };
    let is_bound = !has_results(connection, revision).await?;
    attach(connection, sweep, revision, is_bound).await
}

/// While the sweep shows no results of the algorithm, moves it to the revision that suits the code which the user has
/// named.
pub(crate) async fn follow_named_code(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    algorithm: &StoredAlgorithm,
    code: &str,
) -> Result<(), StoreError> {
    let Some((version, mut id)) = algorithm.version.zip(algorithm.revision) else { return Ok(()) };
    if algorithm.fixed.is_some() && has_results(connection, id).await? {
        return Ok(());
    }
    let likeliest = likeliest(connection, &algorithm.name, version, code, &[]).await?;
    let is_taken = |id| {
        format!(
            "SELECT 1 FROM plan_algorithms WHERE revision = {id} AND plan_id <> {sweep} AND code NOT IN ('', {})",
            literal(code)
        )
    };
    match likeliest {
        Some(other) if algorithm.fixed.is_none() || read(connection, other).await?.codes.contains(code) => {
            id = other
        }
        None if algorithm.fixed.is_none() => id = open(connection, &algorithm.name, version).await?,
        _ => {}
    }
    let has_results = has_results(connection, id).await?;
    // Two sweeps that wait for different code must not share a revision.
    if !has_results && !connection.fetch(&is_taken(id)).await?.is_empty() {
        id = open(connection, &algorithm.name, version).await?;
    }
    attach(connection, sweep, id, !has_results).await
}

impl Store {
    /// Gives a version to a sweep's algorithm that was named without one.
    pub async fn fix_version(&mut self, sweep: SweepId, name: &str, version: u32) -> Result<(), StoreError> {
        let mut transaction = self.begin().await?;
        fix_version(&mut transaction, sweep, name, version).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn revision(&mut self, id: RevisionId) -> Result<Revision, StoreError> {
        read(&mut self.connection, id).await
    }

    /// The cell of a result that came without a live lease, if some sweep's plan has all of these trials.
    /// `revision` is `None` for a built-in algorithm, which has only one.
    pub async fn planned_cell(
        &mut self,
        parameters: &str,
        (name, version, options): (&str, u32, &Options),
        revision: Option<RevisionId>,
        seeds: Range<u32>,
    ) -> Result<Option<CellId>, StoreError> {
        let sql = format!(
            "SELECT t.id, a.id FROM points t, algorithms a
             WHERE t.key = {} AND a.name = {} AND a.version = {version} AND a.model_version = {MODEL_VERSION}
                 AND a.options = {} AND {} AND EXISTS (
                     SELECT 1 FROM plan_cells c
                     WHERE c.point_id = t.id AND c.algorithm_id = a.id AND c.first_seed <= {} AND {} <= c.end_seed)",
            literal(parameters),
            literal(name),
            literal(&options.to_json()),
            revision.map_or("true".to_owned(), |id| format!("a.revision = {id}")),
            seeds.start,
            seeds.end
        );
        let row = self.connection.fetch(&sql).await?.pop();
        Ok(row.map(|mut row| CellId { point: row.whole(), algorithm: row.whole() }))
    }
}
