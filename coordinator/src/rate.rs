//! How fast a sweep's results come.

use std::collections::VecDeque;
use std::time::Duration;

const RATE_WINDOW: Duration = Duration::from_secs(30);
const RATE_SAMPLE_INTERVAL: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(crate) struct RateMeter {
    pub trials: u64,
    samples: VecDeque<(Duration, u64)>,
}

impl RateMeter {
    pub fn sample(&mut self, now: Duration) {
        // Time spent waiting for the first worker says nothing about the rate.
        if self.trials == 0 {
            self.samples.clear();
        }
        if self.samples.back().is_none_or(|&(at, _)| now >= at + RATE_SAMPLE_INTERVAL) {
            self.samples.push_back((now, self.trials));
        }
        // The window stretches back to the last result, so that slow trials still give a rate.
        while self.samples.get(1).is_some_and(|&(at, trials)| at + RATE_WINDOW < now && trials < self.trials)
        {
            self.samples.pop_front();
        }
        let last = self.samples.len() - 1;
        if last >= 2 && self.samples[last - 2].1 == self.trials {
            self.samples.remove(last - 1);
        }
    }

    pub fn trials_per_s(&self, now: Duration) -> f64 {
        let since = self.samples.front().filter(|&&(at, _)| at < now);
        since.map_or(0.0, |&(at, trials)| (self.trials - trials) as f64 / (now - at).as_secs_f64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_forgets_the_wait_before_it_and_follows_a_change() {
        let mut meter = RateMeter::default();
        let mut run = |seconds: std::ops::Range<u64>, trials_per_s: u64| {
            for second in seconds.clone() {
                meter.trials += trials_per_s;
                meter.sample(Duration::from_secs(second));
            }
            meter.trials_per_s(Duration::from_secs(seconds.end - 1))
        };
        assert_eq!(run(0..100, 0), 0.0);
        assert_eq!(run(100..110, 50), 50.0);
        assert_eq!(run(110..200, 7), 7.0);
        assert!(run(200..2000, 0) < 0.01);
        assert!(meter.samples.len() < 5);
    }
}
