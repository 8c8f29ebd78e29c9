//! Adding the results of other databases, through the same code that stores workers' results.

use std::collections::HashMap;
use std::path::PathBuf;

use rusqlite::{Connection, OpenFlags};
use sqlx::Connection as _;

use super::merged_revisions::{RevisionMap, map_revisions};
use super::merged_sweeps::{Merged, adopt, check_model};
use crate::direct::directly;
use crate::plans::{names, require, set_state};
use crate::points::{point_columns, point_id};
use crate::results::Recorder;
use crate::{AlgorithmId, CellId, Recorded, Store, StoreError, SweepState, rounds, schema};

/// A database to merge.
pub struct MergeSource {
    /// What messages call it.
    pub name: String,
    /// A copy of it in the present schema, which nothing else uses.
    pub copy: PathBuf,
}

impl Store {
    /// Adds all of the sources, or none.
    pub async fn merge(&mut self, sources: &[MergeSource]) -> Result<Merged, StoreError> {
        let (mut transaction, mut merged) = (self.begin().await?, Merged::default());
        for source in sources {
            let mut theirs =
                schema::connect(&source.copy, schema::options(&source.copy).read_only(true)).await?;
            let mut sweeps = Vec::new();
            for name in names(&mut theirs, "true").await? {
                sweeps.push(check_model(require(&mut theirs, &name).await?, &source.name)?);
            }
            let (revisions, recorded) = directly(&mut transaction, |ours| {
                let theirs = Connection::open_with_flags(&source.copy, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
                let revisions = map_revisions(&theirs, ours)?;
                copy_results(&theirs, ours, &revisions).map(|recorded| (revisions, recorded))
            })
            .await?;
            merged.new_trials += recorded.new;
            merged.conflicts += recorded.conflicts;
            for stored in sweeps {
                adopt(&mut transaction, &mut theirs, stored, &revisions, &source.name, &mut merged).await?;
            }
            theirs.close().await?;
        }
        // The new results may complete any sweep, or let one go on that a failure had stopped.
        let reopened = rounds::reopen(&mut transaction, "true", SweepState::Paused).await?;
        for name in names(&mut *transaction, "state <> 'finished'").await? {
            let stored = require(&mut *transaction, &name).await?;
            let lacking = rounds::advance(&mut transaction, &stored).await?;
            if lacking == 0 {
                set_state(&mut transaction, stored.id, SweepState::Finished).await?;
            } else if stored.state != SweepState::Running
                && (merged.sweeps.contains(&name) || reopened.iter().any(|(reopened, _)| *reopened == name))
            {
                merged.notes.push(format!(
                    "`{name}` lacks {lacking} trials; `broadfarm resume {name}` computes them"
                ));
            }
        }
        transaction.commit().await?;
        Ok(merged)
    }
}

/// Finds our cell for each of theirs.
struct Cells<'a> {
    theirs: &'a Connection,
    ours: &'a Connection,
    algorithms: HashMap<AlgorithmId, AlgorithmId>,
    select_point: String,
}

impl<'a> Cells<'a> {
    fn new(theirs: &'a Connection, ours: &'a Connection, revisions: &RevisionMap) -> rusqlite::Result<Self> {
        let mut select =
            theirs.prepare("SELECT id, name, version, model_version, revision, options FROM algorithms")?;
        let (mut rows, mut algorithms) = (select.query([])?, HashMap::new());
        while let Some(row) = rows.next()? {
            let (id, name, version, model, revision, options): (AlgorithmId, String, i64, i64, i64, String) =
                row.try_into()?;
            let revision = revisions.ours.get(&revision).ok_or(rusqlite::Error::QueryReturnedNoRows)?;
            let key = (&name, version, model, revision, &options);
            ours.execute("INSERT OR IGNORE INTO algorithms VALUES (NULL, ?, ?, ?, ?, ?)", key)?;
            let sql = "SELECT id FROM algorithms WHERE (name, version, model_version, revision, options) = (?, ?, ?, ?, ?)";
            algorithms.insert(id, ours.query_row(sql, key, |row| row.get(0))?);
        }
        Ok(Self {
            theirs,
            ours,
            algorithms,
            select_point: format!("SELECT {} FROM points WHERE id = ?", point_columns()),
        })
    }

    fn ours(&self, cell: CellId) -> rusqlite::Result<CellId> {
        let point = self.theirs.prepare_cached(&self.select_point)?.query_row([cell.point], |row| {
            point_id(self.ours, row.get(0)?, || {
                (1..row.as_ref().column_count()).map(|at| row.get(at)).collect()
            })
        })?;
        let algorithm = *self.algorithms.get(&cell.algorithm).ok_or(rusqlite::Error::QueryReturnedNoRows)?;
        Ok(CellId { point, algorithm })
    }

    /// Copies rows whose first columns are the point and the algorithm.
    fn copy(&self, select: &str, insert: &str) -> rusqlite::Result<()> {
        let (mut select, mut insert) = (self.theirs.prepare(select)?, self.ours.prepare(insert)?);
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            let cell = self.ours(CellId { point: row.get(0)?, algorithm: row.get(1)? })?;
            let mut values = vec![cell.point.into(), cell.algorithm.into()];
            for at in 2..row.as_ref().column_count() {
                values.push(row.get::<_, rusqlite::types::Value>(at)?);
            }
            insert.execute(rusqlite::params_from_iter(values))?;
        }
        Ok(())
    }
}

fn copy_results(
    theirs: &Connection,
    ours: &Connection,
    revisions: &RevisionMap,
) -> rusqlite::Result<Recorded> {
    let (cells, mut recorder) = (Cells::new(theirs, ours, revisions)?, Recorder::new(ours));
    let mut select = theirs.prepare("SELECT * FROM stored_seeds")?;
    let mut runs = select.query([])?;
    while let Some(run) = runs.next()? {
        let (point, algorithm, first, end): (_, _, u32, u32) = run.try_into()?;
        let cell = CellId { point, algorithm };
        recorder.copy(theirs, cell, first..end, cells.ours(cell)?)?;
    }
    cells.copy(
        "SELECT * FROM failed_trials",
        "INSERT OR IGNORE INTO failed_trials SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9
         WHERE NOT EXISTS (SELECT 1 FROM results WHERE point_id = ?1 AND algorithm_id = ?2 AND seed = ?3)",
    )?;
    cells.copy(
        "SELECT * FROM conflicting_results",
        "INSERT OR IGNORE INTO conflicting_results VALUES (?, ?, ?, ?, ?, ?)",
    )?;
    // A dispute remains after its trial is deleted, so any point stands in for the deleted one.
    cells.copy(
        "SELECT coalesce((SELECT id FROM points WHERE id = point_id), (SELECT min(id) FROM points)), algorithm_id, seed,
                code, stored_code, is_mixed, cause FROM mismatches",
        "INSERT INTO mismatches SELECT revision, ?4, ?5, ?1, ?2, ?3, ?6, ?7 FROM algorithms WHERE id = ?2
         ON CONFLICT DO UPDATE SET is_mixed = max(is_mixed, excluded.is_mixed)",
    )?;
    Ok(recorder.recorded)
}
