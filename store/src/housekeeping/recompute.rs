//! Recomputing the trials that `verify` found wrong.

use std::ops::Range;

use rusqlite::{Connection, OptionalExtension};

use super::removal::{end_disputes, remove_trials};
use crate::checks::{add_mismatch, clear_notes, set_check};
use crate::direct::directly;
use crate::fetch::Fetch;
use crate::plans::{require, set_state};
use crate::{CellId, Check, Mismatch, Store, StoreError, SweepId, SweepState, revisions, rounds, samples};

/// What an audit found in one sweep.
#[derive(Clone, Debug, Default)]
pub struct WrongTrials {
    pub sweep: String,
    /// Wrong whatever the code, so they are removed.
    pub discarded: Vec<(CellId, Range<u32>)>,
    /// Trials of algorithms that are not built in, which the auditor's code does not repeat.
    pub unrepeated: Vec<Unrepeated>,
}

#[derive(Clone, Debug)]
pub struct Unrepeated {
    pub cell: CellId,
    pub seed: u32,
    /// The hash of the auditor's code.
    pub code: String,
    pub difference: String,
}

/// Removes only trials that the sweep shows.
fn discard(connection: &Connection, sweep: SweepId, trials: &[(CellId, Range<u32>)]) -> rusqlite::Result<()> {
    let mut shown = connection.prepare(
        "SELECT max(first_seed, ?4), min(end_seed, ?5) FROM plan_cells
         WHERE plan_id = ?1 AND point_id = ?2 AND algorithm_id = ?3 AND max(first_seed, ?4) < min(end_seed, ?5)",
    )?;
    for (cell, seeds) in trials {
        let key = (sweep, cell.point, cell.algorithm, seeds.start, seeds.end);
        if let Some((first, end)) = shown.query_row(key, |row| row.try_into()).optional()? {
            remove_trials(connection, *cell, first..end)?;
        }
    }
    end_disputes(connection)
}

impl Store {
    /// Removes the discarded trials. An unrepeated trial may be right for its own code, so its sweep is treated as by
    /// `--replace`, which repeats that trial first. Returns the sweeps that this has set running.
    pub async fn recompute(&mut self, wrong: &[WrongTrials]) -> Result<Vec<String>, StoreError> {
        let (mut transaction, mut started) = (self.begin().await?, Vec::new());
        let mut points = Vec::new();
        for WrongTrials { sweep, discarded, .. } in wrong {
            let id = require(&mut *transaction, sweep).await?.id;
            directly(&mut transaction, |connection| discard(connection, id, discarded)).await?;
            points.extend(discarded.iter().map(|(cell, _)| cell.point));
        }
        for (name, _) in rounds::reopen_at(&mut transaction, &points, SweepState::Running).await? {
            let id = require(&mut *transaction, &name).await?.id;
            set_state(&mut transaction, id, SweepState::Running).await?;
            started.push(name);
        }
        for WrongTrials { sweep, unrepeated, .. } in wrong {
            let stored = require(&mut *transaction, sweep).await?;
            for Unrepeated { cell, seed, code, difference } in unrepeated {
                let of_sweep = |algorithm: &&crate::StoredAlgorithm| {
                    algorithm.fixed.is_some_and(|(id, _)| id == cell.algorithm)
                        && !broadfarm_sim::is_built_in(&algorithm.name)
                };
                let Some(revision) =
                    stored.algorithms.iter().find(of_sweep).and_then(|algorithm| algorithm.revision)
                else {
                    continue;
                };
                let Some(trial) = samples::read(&mut *transaction, &[(*cell, *seed)]).await?.pop() else {
                    continue;
                };
                set_check(&mut transaction, stored.id, &trial.algorithm, Some(Check::Replace), code).await?;
                let own_runs = format!(
                    "SELECT 1 FROM {} AND r.code = {} LIMIT 1",
                    revisions::runs_of(revision),
                    crate::literal(code)
                );
                let mismatch = Mismatch {
                    is_mixed: trial.code != *code && !transaction.fetch(&own_runs).await?.is_empty(),
                    cause: format!(
                        "the code {code} does not repeat the stored result of {} ({difference})",
                        trial.describe()
                    ),
                    revision,
                    trial,
                    worker: "verify".to_owned(),
                    code: code.clone(),
                    difference: difference.clone(),
                };
                add_mismatch(&mut transaction, &mismatch).await?;
                if stored.state != SweepState::Finished {
                    set_state(&mut transaction, stored.id, SweepState::Running).await?;
                }
                clear_notes(&mut transaction, stored.id).await?;
                started.extend((!started.contains(sweep)).then(|| sweep.clone()));
            }
        }
        transaction.commit().await?;
        Ok(started)
    }
}
