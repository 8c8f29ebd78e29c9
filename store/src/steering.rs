//! Pausing, cancelling and resuming sweeps, and which of them a coordinator serves.

use crate::checks::{clear_notes, set_check};
use crate::fetch::Fetch;
use crate::plans::{names, require, set_state};
use crate::{Check, Store, StoreError, SweepId, SweepState, failures, rounds};

/// A finished sweep is served for as long as a worker is to repeat some of its results.
const IS_CHECKING: &str = "state = 'finished' AND EXISTS (SELECT 1 FROM plan_algorithms WHERE plan_id = plans.id AND checking NOT NULL)";

/// A sweep that has work for a coordinator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenSweep {
    pub id: SweepId,
    pub name: String,
    /// Changes with anything in its [`StoredPlan`](crate::StoredPlan), and is quicker to read.
    pub stamp: String,
}

impl Store {
    /// Oldest first.
    pub async fn open_sweeps(&mut self) -> Result<Vec<OpenSweep>, StoreError> {
        let sql = format!(
            "SELECT id, name, json_array(name, state, set_aside, first_seed, end_seed, source,
                 (SELECT json_group_array(json_array(label, version, algorithm_id, revision, checking, code))
                  FROM plan_algorithms WHERE plan_id = plans.id),
                 (SELECT json_group_array(user_list_id || path) FROM plan_inputs WHERE plan_id = plans.id),
                 (SELECT json_group_array(weather_id || path) FROM plan_weather WHERE plan_id = plans.id))
             FROM plans WHERE state = 'running' OR {IS_CHECKING} ORDER BY id"
        );
        let rows = self.connection.fetch(&sql).await?.into_iter();
        Ok(rows.map(|mut row| OpenSweep { id: row.whole(), name: row.text(), stamp: row.text() }).collect())
    }

    /// Pauses or cancels the sweep, or without a name all that are running or paused. Returns those that it
    /// applies to. Cancelling a finished sweep only ends its check.
    pub async fn halt(&mut self, name: Option<&str>, state: SweepState) -> Result<Vec<String>, StoreError> {
        let mut transaction = self.begin().await?;
        let named = match name {
            Some(name) => {
                format!("id = {} AND (state <> 'finished'", require(&mut *transaction, name).await?.id)
            }
            None => "(state IN ('running', 'paused')".to_owned(),
        };
        let halted = names(&mut *transaction, &format!("{named} OR {IS_CHECKING})")).await?;
        for name in &halted {
            let stored = require(&mut *transaction, name).await?;
            if stored.state != SweepState::Finished || state == SweepState::Paused {
                set_state(&mut transaction, stored.id, state).await?;
            }
            if state == SweepState::Cancelled {
                for algorithm in stored.own_algorithms() {
                    set_check(&mut transaction, stored.id, &algorithm.name, None, "").await?;
                }
            }
        }
        transaction.commit().await?;
        Ok(halted)
    }

    /// Finishes the running sweeps, other than `served`, that have got all their trials by sharing them.
    pub async fn finish_complete(&mut self, served: &[SweepId]) -> Result<(), StoreError> {
        let mut transaction = self.begin().await?;
        let complete =
            "state = 'running' AND (SELECT done + failed = total FROM sweeps s WHERE s.name = plans.name)
            AND NOT EXISTS (SELECT 1 FROM plan_algorithms WHERE plan_id = plans.id AND checking NOT NULL)";
        for name in names(&mut *transaction, complete).await? {
            let stored = require(&mut *transaction, &name).await?;
            if !served.contains(&stored.id) && rounds::advance(&mut transaction, &stored).await? == 0 {
                set_state(&mut transaction, stored.id, SweepState::Finished).await?;
            }
        }
        Ok(transaction.commit().await?)
    }

    /// Goes on with the sweep, or without a name with all but the cancelled ones and the finished ones that were set
    /// aside. Returns those that have work.
    pub async fn resume(
        &mut self,
        name: Option<&str>,
        retry_failed: bool,
    ) -> Result<Vec<String>, StoreError> {
        let mut transaction = self.begin().await?;
        let all = "state IN ('running', 'paused') OR state = 'finished' AND NOT set_aside";
        let named = match name {
            Some(name) => vec![name.to_owned()],
            None => names(&mut *transaction, all).await?,
        };
        let mut resumed = Vec::new();
        for name in named {
            let id = require(&mut *transaction, &name).await?.id;
            if retry_failed {
                failures::forget(&mut transaction, id, "true").await?;
            }
            rounds::reopen(&mut transaction, &format!("id = {id}"), SweepState::Running).await?;
            let stored = require(&mut *transaction, &name).await?;
            // Failures of your own algorithm are tried again if the workers have other code by now.
            let own_failures = format!(
                "SELECT DISTINCT algorithm_name FROM failures WHERE sweep = (SELECT name FROM plans WHERE id = {id})"
            );
            let failing: Vec<String> =
                transaction.fetch(&own_failures).await?.into_iter().map(|mut row| row.text()).collect();
            let is_finished = stored.state == SweepState::Finished;
            if is_finished && !stored.own_algorithms().any(|algorithm| failing.contains(&algorithm.name)) {
                continue;
            }
            if !is_finished {
                set_state(&mut transaction, id, SweepState::Running).await?;
            }
            for algorithm in stored.own_algorithms() {
                let check = algorithm.check.or(Some(Check::Repeat));
                set_check(&mut transaction, id, &algorithm.name, check, &algorithm.named_code).await?;
            }
            clear_notes(&mut transaction, id).await?;
            resumed.push(name);
        }
        transaction.commit().await?;
        Ok(resumed)
    }
}
