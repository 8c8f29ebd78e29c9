//! Clients' commands. Each changes the database first, and memory is then read from it.

use broadfarm_plan::Plan;
use broadfarm_store::{
    Deletion, MergeSource, Merged, StoreError, Submission, SweepState, Terms, WrongTrials,
};
use tonic::Status;

use super::Engine;
use crate::command::{Action, Control, Reply};

/// A damaged source, or a disk too full for the change, fails that request alone.
fn refused(error: StoreError) -> StoreError {
    StoreError::Refused(error.to_string())
}

/// Bad input goes back to the client. Anything else stops the coordinator too.
fn answer<T>(reply: Reply<T>, result: Result<T, StoreError>) -> Result<(), StoreError> {
    let _ = match result {
        Ok(value) => reply.send(Ok(value)),
        Err(error) if error.is_bad_input() => reply.send(Err(Status::invalid_argument(error.to_string()))),
        Err(error) => {
            let _ = reply.send(Err(Status::unavailable(error.to_string())));
            return Err(error);
        }
    };
    Ok(())
}

impl Engine {
    pub(super) async fn execute(&mut self, control: Control) -> Result<(), StoreError> {
        match control {
            Control::Submit { plans, terms, reply } => answer(reply, self.submit(&plans, &terms).await),
            Control::Steer { action, sweep, reply } => {
                answer(reply, self.steer(action, sweep.as_deref()).await)
            }
            Control::Delete { sweeps, dry_run, reply } => answer(reply, self.delete(&sweeps, dry_run).await),
            Control::Rename { sweep, new_name, reply } => answer(reply, self.rename(&sweep, &new_name).await),
            Control::Merge(source, reply) => answer(reply, self.merge(source).await),
            Control::Recompute(wrong, reply) => answer(reply, self.recompute(&wrong).await),
        }
    }

    async fn submit(&mut self, plans: &[Plan], terms: &Terms) -> Result<Vec<Submission>, StoreError> {
        let submissions = self.store.submit(plans, terms).await?;
        for (plan, submission) in plans.iter().zip(&submissions) {
            tracing::info!(sweep = plan.name, trials = plan.trial_count(), ?submission, "accepted a sweep");
        }
        // Users submit a running sweep again to wait for it, so this must not interrupt its workers.
        let is_under_way = |name: &String| {
            let live = self.shared.live();
            let mut running = live.sweeps.values().filter(|sweep| sweep.stored.state == SweepState::Running);
            running.find(|sweep| sweep.stored.plan.name == *name).is_some_and(|sweep| {
                sweep.rosters.values().all(|roster| roster.obstacles(&live.vetting).is_empty())
            })
        };
        let news = plans.iter().zip(&submissions).filter(|(plan, submission)| {
            terms.replace || **submission != Submission::Unchanged || !is_under_way(&plan.name)
        });
        let names: Vec<String> = news.map(|(plan, _)| plan.name.clone()).collect();
        self.serve_requested(&names, terms.retry_failed).await?;
        Ok(submissions)
    }

    /// Returns the sweeps that the action applied to.
    async fn steer(&mut self, action: Action, sweep: Option<&str>) -> Result<Vec<String>, StoreError> {
        let applied = match action {
            Action::Pause => self.store.halt(sweep, SweepState::Paused).await?,
            Action::Cancel => self.store.halt(sweep, SweepState::Cancelled).await?,
            Action::Resume { retry_failed } => self.store.resume(sweep, retry_failed).await?,
        };
        applied.iter().for_each(|sweep| tracing::info!(sweep, ?action, "steered a sweep"));
        match action {
            Action::Resume { retry_failed } => self.serve_requested(&applied, retry_failed).await?,
            _ => self.refresh().await?,
        }
        Ok(applied)
    }

    /// A user who asks for a sweep may have edited its code, so its workers are checked anew.
    async fn serve_requested(&mut self, names: &[String], has_retries: bool) -> Result<(), StoreError> {
        self.requested.iter_mut().for_each(|requested| requested.extend(names.iter().cloned()));
        self.refresh().await?;
        if has_retries {
            self.reload_trials().await?;
        }
        self.recheck(|sweep| names.contains(&sweep.plan.name));
        Ok(())
    }

    async fn delete(
        &mut self,
        sweeps: &[String],
        dry_run: bool,
    ) -> Result<(Deletion, Option<String>), StoreError> {
        let deletion = self.store.delete(sweeps, dry_run).await.map_err(refused)?;
        if dry_run {
            return Ok((deletion, None));
        }
        tracing::info!(?sweeps, trials = deletion.trials_deleted, "deleted sweeps");
        self.reload_all().await?;
        Ok((deletion, self.store.shrink().await))
    }

    async fn rename(&mut self, sweep: &str, new_name: &str) -> Result<(), StoreError> {
        self.store.rename(sweep, new_name).await?;
        tracing::info!(sweep, new_name, "renamed a sweep");
        self.refresh().await
    }

    async fn merge(&mut self, source: MergeSource) -> Result<Merged, StoreError> {
        let merged = self.store.merge(&[source]).await.map_err(refused)?;
        tracing::info!(sweeps = ?merged.sweeps, trials = merged.new_trials, "merged a database");
        self.reload_all().await?;
        Ok(merged)
    }

    async fn recompute(&mut self, wrong: &[WrongTrials]) -> Result<Vec<String>, StoreError> {
        let started = self.store.recompute(wrong).await?;
        tracing::info!(sweeps = ?started, "computing wrong trials again");
        self.requested.iter_mut().for_each(|requested| requested.extend(started.iter().cloned()));
        self.reload_all().await?;
        Ok(started)
    }
}
