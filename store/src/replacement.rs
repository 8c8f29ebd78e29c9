//! Going on with code that gives other results than the stored ones.

use rusqlite::Connection;
use sqlx::SqliteConnection;

use crate::checks::{add_note, set_check};
use crate::direct::directly;
use crate::fetch::{Fetch, literal};
use crate::plans::set_state;
use crate::results::Recorder;
use crate::submission::{insert, set_aside};
use crate::{CellId, Check, RevisionId, Store, StoreError, StoredPlan, SweepId, SweepState, revisions};

/// The code that a sweep goes on with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NewCode {
    pub name: String,
    pub version: u32,
    pub code: String,
    /// The revisions that it is known not to repeat.
    pub differs_from: Vec<RevisionId>,
}

impl Store {
    /// Moves some of the sweep's algorithms to new code. If it shows results of the old, it is kept under a numbered
    /// name and stored anew.
    pub async fn replace_code(&mut self, stored: &StoredPlan, codes: &[NewCode]) -> Result<(), StoreError> {
        let (name, mut sweep, mut kept) = (&stored.plan.name, stored.id, String::new());
        let mut transaction = self.begin().await?;
        let replaced: Vec<String> = codes.iter().map(|new| literal(&new.name)).collect();
        let shown = format!(
            "SELECT 1 FROM cell_runs c CROSS JOIN algorithms a
             WHERE c.plan_id = {sweep} AND a.id = c.algorithm_id AND a.name IN ({}) LIMIT 1",
            replaced.join(", ")
        );
        // The notes are about workers that differ from the old code, so they no longer apply.
        let outdated = sqlx::query("DELETE FROM plan_notes WHERE plan_id = ? AND topic GLOB 'workers of *'");
        outdated.bind(sweep).execute(&mut *transaction).await?;
        if !transaction.fetch(&shown).await?.is_empty() {
            let kept_as = set_aside(&mut transaction, stored).await?;
            kept = format!("; the stored sweep is kept, with its results, as `{kept_as}`");
            sweep = insert(&mut transaction, &stored.plan, &stored.algorithms).await?;
            let notes = sqlx::query("UPDATE plan_notes SET plan_id = ? WHERE plan_id = ?");
            notes.bind(sweep).bind(stored.id).execute(&mut *transaction).await?;
        }
        for new in codes {
            let revision = next_revision(&mut transaction, stored.id, sweep, new).await?;
            // Results that are there already must be repeated first, and may prove to be of other code too.
            let has_results = revisions::has_results(&mut *transaction, revision).await?;
            revisions::attach(&mut transaction, sweep, revision, !has_results).await?;
            // The check lasts until the new code has a result, so that a stale worker cannot report first.
            let named = stored.algorithm(&new.name).map_or("", |old| &old.named_code);
            let code = if new.code.is_empty() { named } else { &new.code };
            set_check(&mut transaction, sweep, &new.name, Some(Check::Replace), code).await?;
            let cause = match stored.algorithm(&new.name).and_then(|old| old.version) {
                Some(old) if old != new.version => {
                    format!("the workers have version {} of `{}`", new.version, new.name)
                }
                _ => format!("`{}` gives other results than the stored ones", new.name),
            };
            let note = format!("{cause}, so `{name}` goes on with the new code{kept}");
            add_note(&mut transaction, sweep, &format!("code of {}", new.name), &note).await?;
            tracing::info!("{note}");
        }
        set_state(&mut transaction, sweep, SweepState::Running).await?;
        Ok(transaction.commit().await?)
    }
}

/// Finds or opens the revision of the new code, and makes it the current one.
async fn next_revision(
    connection: &mut SqliteConnection,
    old_sweep: SweepId,
    new_sweep: SweepId,
    NewCode { name, version, code, differs_from }: &NewCode,
) -> Result<RevisionId, StoreError> {
    if let Some(revision) = revisions::likeliest(connection, name, *version, code, differs_from).await? {
        let promote =
            sqlx::query("UPDATE revisions SET rank = (SELECT max(rank) + 1 FROM revisions) WHERE id = ?");
        promote.bind(revision).execute(connection).await?;
        return Ok(revision);
    }
    let revision = revisions::open(connection, name, *version).await?;
    revisions::attach(connection, new_sweep, revision, false).await?;
    if !code.is_empty() {
        directly(connection, |connection| carry_over(connection, old_sweep, revision, code)).await?;
    }
    Ok(revision)
}

/// Copies the results that the new code has already computed for the old sweep, unless it has failed to repeat one.
fn carry_over(
    connection: &Connection,
    old_sweep: SweepId,
    revision: RevisionId,
    code: &str,
) -> rusqlite::Result<()> {
    let mut select = connection.prepare(
        "SELECT c.point_id, old.id, new.id, max(r.first_seed, c.first_seed), min(r.end_seed, c.end_seed)
         FROM plan_cells c CROSS JOIN algorithms old CROSS JOIN algorithms new CROSS JOIN code_runs r
         WHERE c.plan_id = ?1 AND old.id = c.algorithm_id AND new.revision = ?2
             AND (new.name, new.version, new.model_version, new.options)
                 = (old.name, old.version, old.model_version, old.options)
             AND r.algorithm_id = old.id AND r.point_id = c.point_id AND r.code = ?3
             AND r.first_seed < c.end_seed AND r.end_seed > c.first_seed
             AND NOT EXISTS (SELECT 1 FROM mismatches WHERE revision = old.revision AND code = ?3 AND stored_code = ?3)",
    )?;
    let runs = select.query_map((old_sweep, revision, code), |row| row.try_into())?;
    let mut recorder = Recorder::new(connection);
    for (point, old, new, first, end) in runs.collect::<Result<Vec<(_, _, _, u32, u32)>, _>>()? {
        recorder.copy(
            connection,
            CellId { point, algorithm: old },
            first..end,
            CellId { point, algorithm: new },
        )?;
    }
    Ok(())
}
