//! How far the sweeps have come, from the views `sweeps` and `failures`.

use crate::fetch::{Fetch, Row, literal};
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
    /// Kept under a numbered name by `--replace`.
    pub is_set_aside: bool,
    /// Notes for the user, mostly about the code behind its results.
    pub notes: Vec<String>,
    /// Why its results of one algorithm are known to disagree with each other.
    pub dispute: Option<String>,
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

const COLUMNS: &str =
    "s.name, s.state, s.total, s.done, s.failed, s.conflicts, s.model_version, s.product_version,
    s.submitted_at, s.finished_at, s.set_aside";

fn progress_of(mut row: Row) -> SweepProgress {
    SweepProgress {
        name: row.text(),
        state: row.text(),
        total: row.whole(),
        done: row.whole(),
        failed: row.whole(),
        conflicts: row.whole(),
        model_version: row.whole(),
        product_version: row.text(),
        submitted_at: row.text(),
        finished_at: row.maybe_text(),
        is_set_aside: row.flag(),
        notes: Vec::new(),
        dispute: None,
    }
}

impl Reader {
    /// Every sweep, oldest first.
    pub async fn sweeps(&mut self) -> Result<Vec<SweepProgress>, StoreError> {
        self.sweeps_named(&[]).await
    }

    /// The sweeps with these names, oldest first; all of them for no names.
    pub async fn sweeps_named(&mut self, names: &[String]) -> Result<Vec<SweepProgress>, StoreError> {
        let listed: Vec<String> = names.iter().map(|name| literal(name)).collect();
        let named =
            if names.is_empty() { String::new() } else { format!("AND p.name IN ({})", listed.join(", ")) };
        let sql = format!(
            "SELECT {COLUMNS} FROM plans p CROSS JOIN sweeps s WHERE s.name = p.name {named} ORDER BY p.id"
        );
        let mut sweeps: Vec<_> = self.fetch(&sql).await?.into_iter().map(progress_of).collect();
        self.add_code_notes(&mut sweeps).await?;
        Ok(sweeps)
    }

    /// The first few failures of a sweep.
    pub async fn first_failures(&mut self, sweep: &str, most: u32) -> Result<Vec<Failure>, StoreError> {
        let sql = format!(
            "SELECT sweep, kind, cause, command FROM failures WHERE sweep = {} LIMIT {most}",
            literal(sweep)
        );
        let failure = |mut row: Row| Failure {
            sweep: row.text(),
            kind: row.text(),
            cause: row.text(),
            command: row.text(),
        };
        Ok(self.fetch(&sql).await?.into_iter().map(failure).collect())
    }
}
