//! How far the sweeps have come, from the views `sweeps` and `failures`.

use sqlx::Row;
use sqlx::sqlite::SqliteRow;

use crate::{Reader, StoreError};

/// A row of the view `sweeps`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepProgress {
    pub name: String,
    /// `running`, `paused`, `cancelled`, `finished` or `failed`.
    pub state: String,
    pub total: u64,
    pub done: u64,
    pub failed: u64,
    pub conflicts: u64,
    pub model_version: u32,
    pub product_version: String,
    pub submitted_at: String,
    pub finished_at: Option<String>,
}

/// A row of the view `failures`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    pub sweep: String,
    pub kind: String,
    pub cause: String,
    pub command: String,
}

fn progress_of(row: SqliteRow) -> Result<SweepProgress, sqlx::Error> {
    Ok(SweepProgress {
        name: row.try_get("name")?,
        state: row.try_get("state")?,
        total: row.try_get("total")?,
        done: row.try_get("done")?,
        failed: row.try_get("failed")?,
        conflicts: row.try_get("conflicts")?,
        model_version: row.try_get("model_version")?,
        product_version: row.try_get("product_version")?,
        submitted_at: row.try_get("submitted_at")?,
        finished_at: row.try_get("finished_at")?,
    })
}

impl Reader {
    /// Every sweep, oldest first.
    pub async fn sweeps(&mut self) -> Result<Vec<SweepProgress>, StoreError> {
        self.sweeps_named(&[]).await
    }

    /// The sweeps with these names, oldest first; all of them for no names.
    pub async fn sweeps_named(&mut self, names: &[String]) -> Result<Vec<SweepProgress>, StoreError> {
        let query = sqlx::query(
            "SELECT s.* FROM plans p CROSS JOIN sweeps s ON s.name = p.name
             WHERE ?1 = '[]' OR p.name IN (SELECT value FROM json_each(?1)) ORDER BY p.id",
        );
        let names = serde_json::Value::from(names).to_string();
        Ok(query.bind(names).try_map(progress_of).fetch_all(&mut self.connection).await?)
    }

    /// The first few failures of a sweep.
    pub async fn first_failures(&mut self, sweep: &str, most: u32) -> Result<Vec<Failure>, StoreError> {
        let rows: Vec<(String, String, String, String)> =
            sqlx::query_as("SELECT sweep, kind, cause, command FROM failures WHERE sweep = ? LIMIT ?")
                .bind(sweep)
                .bind(most)
                .fetch_all(&mut self.connection)
                .await?;
        Ok(rows
            .into_iter()
            .map(|(sweep, kind, cause, command)| Failure { sweep, kind, cause, command })
            .collect())
    }
}
