//! What the checking of workers' code leaves in the database.

use sqlx::SqliteConnection;

use crate::failures::{forget, forget_of_other_code};
use crate::{Check, RevisionId, Store, StoreError, StoredTrial, SweepId, literal, revisions};

/// A stored trial that other code did not repeat.
#[derive(Clone, Debug)]
pub struct Mismatch {
    pub revision: RevisionId,
    pub trial: StoredTrial,
    pub worker: String,
    /// The hash of the code that differed.
    pub code: String,
    pub difference: String,
    /// Whether results of that worker or that code are stored too.
    pub is_mixed: bool,
    /// The whole mismatch in one sentence, for the user.
    pub cause: String,
}

/// Sets what is asked of the workers of one algorithm, and the hash that the user named.
pub(crate) async fn set_check(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    name: &str,
    check: Option<Check>,
    code: &str,
) -> Result<(), StoreError> {
    let update =
        sqlx::query("UPDATE plan_algorithms SET checking = ?, code = ? WHERE plan_id = ? AND name = ?");
    update.bind(check.map(Check::name)).bind(code).bind(sweep).bind(name).execute(connection).await?;
    Ok(())
}

pub(crate) async fn add_note(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    topic: &str,
    note: &str,
) -> Result<(), StoreError> {
    let insert = sqlx::query("INSERT OR IGNORE INTO plan_notes VALUES (?, ?, ?)");
    insert.bind(sweep).bind(topic).bind(note).execute(connection).await?;
    Ok(())
}

pub(crate) async fn clear_notes(connection: &mut SqliteConnection, sweep: SweepId) -> Result<(), StoreError> {
    sqlx::query("DELETE FROM plan_notes WHERE plan_id = ?").bind(sweep).execute(connection).await?;
    Ok(())
}

pub(crate) async fn add_mismatch(
    connection: &mut SqliteConnection,
    mismatch: &Mismatch,
) -> Result<(), StoreError> {
    let Mismatch { revision, trial, worker, code, difference, is_mixed, cause } = mismatch;
    let insert = sqlx::query(
        "INSERT OR REPLACE INTO mismatches SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8 WHERE NOT EXISTS (
             SELECT 1 FROM mismatches WHERE revision = ?1 AND code = ?2 AND stored_code = ?3 AND is_mixed);
         INSERT OR IGNORE INTO conflicting_results SELECT ?4, ?5, ?6, ?9, ?10, strftime('%FT%TZ') WHERE ?7",
    );
    let insert =
        insert.bind(revision).bind(code).bind(&trial.code).bind(trial.cell.point).bind(trial.cell.algorithm);
    insert
        .bind(trial.seed)
        .bind(is_mixed)
        .bind(cause)
        .bind(worker)
        .bind(difference)
        .execute(connection)
        .await?;
    Ok(())
}

impl Store {
    /// Stores the mismatch, and adds a note to each of `sweeps`. Their trials that failed on that worker are tried
    /// again. Returns whether there were any.
    pub async fn record_mismatch(
        &mut self,
        mismatch: &Mismatch,
        sweeps: &[SweepId],
    ) -> Result<bool, StoreError> {
        let (mut transaction, mut has_forgotten) = (self.begin().await?, false);
        add_mismatch(&mut transaction, mismatch).await?;
        let on_that_worker = format!(
            "f.worker = {} AND f.code = {} AND f.algorithm_id IN (SELECT id FROM algorithms WHERE revision = {})",
            literal(&mismatch.worker),
            literal(&mismatch.code),
            mismatch.revision
        );
        for &sweep in sweeps.iter().filter(|_| !mismatch.is_mixed) {
            let topic = format!("workers of {}", mismatch.trial.algorithm);
            add_note(&mut transaction, sweep, &topic, &mismatch.cause).await?;
            has_forgotten |= forget(&mut transaction, sweep, &on_that_worker).await?;
        }
        transaction.commit().await?;
        Ok(has_forgotten)
    }

    /// Lets the sweep show the results of `revision`, and leaves `check` for its workers.
    pub async fn bind(
        &mut self,
        sweep: SweepId,
        (name, revision): (&str, RevisionId),
        check: Option<Check>,
        code: &str,
    ) -> Result<(), StoreError> {
        let mut transaction = self.begin().await?;
        revisions::attach(&mut transaction, sweep, revision, true).await?;
        set_check(&mut transaction, sweep, name, check, code).await?;
        Ok(transaction.commit().await?)
    }

    /// Ends a check that workers with the hashes `codes` have passed. The sweep shows the revision's results, and
    /// its failures of any other code are tried again. Returns whether there were any.
    pub async fn pass_check(
        &mut self,
        sweep: SweepId,
        (name, revision): (&str, RevisionId),
        codes: &[String],
        named_code: &str,
    ) -> Result<bool, StoreError> {
        let mut transaction = self.begin().await?;
        revisions::attach(&mut transaction, sweep, revision, true).await?;
        set_check(&mut transaction, sweep, name, None, "").await?;
        let stored_codes = revisions::read(&mut *transaction, revision).await?.codes;
        let doubt = match codes {
            _ if named_code.is_empty() || codes.iter().any(|code| ["", named_code].contains(&&**code)) => {
                None
            }
            [] if stored_codes.is_empty() || stored_codes.contains(named_code) => None,
            [] => Some(
                "no worker is connected to check it. If you have edited it, start a worker and submit again",
            ),
            _ => Some(
                "no worker had it. If you have edited it, start the workers again and submit with --replace",
            ),
        };
        if let Some(doubt) = doubt {
            let note =
                format!("these may not be the results of your copy of `{name}` (code {named_code}): {doubt}");
            add_note(&mut transaction, sweep, &format!("copy of {name}"), &note).await?;
        }
        let has_forgotten =
            !codes.is_empty() && forget_of_other_code(&mut transaction, sweep, revision, codes).await?;
        transaction.commit().await?;
        Ok(has_forgotten)
    }
}
