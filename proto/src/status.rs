//! Figures that follow from a sweep's status.

use crate::v1::SweepStatus;

impl SweepStatus {
    pub fn is_running(&self) -> bool {
        self.state == "running"
    }

    /// Trials with neither a result nor a recorded failure.
    pub fn remaining(&self) -> u64 {
        self.total.saturating_sub(self.done + self.failed)
    }

    /// Sets the rate, and the time left with it. A sweep that waits for a worker has no end in sight.
    pub fn set_rate(&mut self, trials_per_s: f64) {
        self.trials_per_s = trials_per_s;
        self.time_left_s = (trials_per_s > 0.0 && self.waiting_for.is_empty() && !self.is_stuck)
            .then(|| self.remaining() as f64 / trials_per_s);
    }
}
