//! Having trials that an audit found wrong computed again.

use std::ops::Range;

use super::removal::{end_empty_disputes, remove_trials};
use crate::checks::{add_mismatch, clear_notes, set_check};
use crate::direct::directly;
use crate::fetch::Fetch;
use crate::plans::{require, set_state};
use crate::{CellId, Check, Mismatch, Store, StoreError, SweepState, revisions, rounds, samples};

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

impl Store {
    /// Removes the discarded trials. An unrepeated one may be right for its own code, so its sweep goes the way of
    /// `--replace`, where that trial is repeated first. Returns the sweeps that this has set running.
    pub async fn recompute(&mut self, wrong: &[WrongTrials]) -> Result<Vec<String>, StoreError> {
        let (mut transaction, mut started) = (self.begin().await?, Vec::new());
        let discarded =
            || wrong.iter().flat_map(|wrong| &wrong.discarded).filter(|(_, seeds)| !seeds.is_empty());
        directly(&mut transaction, |connection| {
            discarded().try_for_each(|(cell, seeds)| remove_trials(connection, *cell, seeds.clone()))?;
            end_empty_disputes(connection)
        })
        .await?;
        let points: Vec<_> = discarded().map(|(cell, _)| cell.point).collect();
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
                        && !crate::is_built_in(&algorithm.name)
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
