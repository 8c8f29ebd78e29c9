//! The sweeps that a job runs.

use std::slice;
use std::time::Duration;

use broadfarm_plan::Plan;
use broadfarm_sim::Registry;

use crate::exit::say;
use crate::farm::remote::{Remote, own_algorithms};
use crate::flags::Resubmission;

const POLL_INTERVAL: Duration = Duration::from_millis(250);

pub struct Sweeps {
    pub plans: Vec<Plan>,
    pub resubmission: Resubmission,
    pub registry: Registry,
}

impl Sweeps {
    /// Returns their names.
    pub(super) async fn submit(&self, remote: &Remote) -> anyhow::Result<Vec<String>> {
        remote.submit(&self.plans, self.resubmission, &self.registry).await
    }

    /// Those that lack no trial, but have an algorithm that may have been edited. A coordinator without workers
    /// calls them finished, unless `--replace` makes it wait.
    pub(super) async fn unchecked(&self, remote: &Remote) -> anyhow::Result<Vec<&Plan>> {
        let mut unchecked = Vec::new();
        for plan in &self.plans {
            if !self.resubmission.replace && !own_algorithms(slice::from_ref(plan), &self.registry).is_empty()
            {
                let status = remote.status(slice::from_ref(&plan.name), 0).await;
                let sweeps = status.map_err(|error| remote.error(&error))?.sweeps;
                unchecked.extend(sweeps.iter().all(|s| s.done + s.failed >= s.total).then_some(plan));
            }
        }
        Ok(unchecked)
    }

    /// Submits them again once a worker has joined, which must then repeat some of their trials.
    pub(super) async fn check(&self, unchecked: &[&Plan], remote: &Remote) -> anyhow::Result<()> {
        for &plan in unchecked {
            say(format_args!("{} lacks no trial; a worker will check that its code is unchanged", plan.name));
            while !remote.status(&[], 0).await.is_ok_and(|status| !status.workers.is_empty()) {
                tokio::time::sleep(POLL_INTERVAL).await;
            }
            let unchanged = Resubmission { replace: false, retry_failed: false };
            remote.submit(slice::from_ref(plan), unchanged, &self.registry).await?;
        }
        Ok(())
    }
}
