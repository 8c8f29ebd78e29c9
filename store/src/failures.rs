//! Forgetting failed trials, so that they run again.

use sqlx::SqliteConnection;

use crate::fetch::{Fetch, literal};
use crate::rounds::reopen_at;
use crate::{PointId, RevisionId, Store, StoreError, SweepId, SweepState};

/// Forgets the sweep's failures `f` that meet the condition, and reopens every sweep that shared them.
/// Returns whether there were any.
pub(crate) async fn forget(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    condition: &str,
) -> Result<bool, StoreError> {
    let sql = format!(
        "DELETE FROM failed_trials AS f WHERE {condition} AND EXISTS (
             SELECT 1 FROM plan_cells c WHERE c.plan_id = {sweep} AND c.point_id = f.point_id
                 AND c.algorithm_id = f.algorithm_id AND f.seed >= c.first_seed AND f.seed < c.end_seed)
         RETURNING point_id"
    );
    let points: Vec<PointId> = connection.fetch(&sql).await?.into_iter().map(|mut row| row.whole()).collect();
    reopen_at(connection, &points, SweepState::Running).await?;
    Ok(!points.is_empty())
}

/// Those of one revision whose hash is none of `codes`.
pub(crate) async fn forget_of_other_code(
    connection: &mut SqliteConnection,
    sweep: SweepId,
    revision: RevisionId,
    codes: &[String],
) -> Result<bool, StoreError> {
    let codes: Vec<String> = codes.iter().map(|code| literal(code)).collect();
    let condition = format!(
        "f.algorithm_id IN (SELECT id FROM algorithms WHERE revision = {revision}) AND f.code NOT IN ({})",
        codes.join(", ")
    );
    forget(connection, sweep, &condition).await
}

impl Store {
    /// Forgets the sweep's failures of one revision, except those of the hashes `kept`. Returns whether there were any.
    pub async fn forget_failures(
        &mut self,
        sweep: SweepId,
        revision: RevisionId,
        kept: &[String],
    ) -> Result<bool, StoreError> {
        let mut transaction = self.begin().await?;
        let has_forgotten = forget_of_other_code(&mut transaction, sweep, revision, kept).await?;
        transaction.commit().await?;
        Ok(has_forgotten)
    }
}
