//! The mean of many traces at each step, from one pass over their values.

use crate::estimate::Estimate;

/// Welford's running mean, and the root of the sum of squares about it. The squares of tiny values would be 0.
#[derive(Clone, Copy, Default)]
struct Moments {
    n: u64,
    mean: f64,
    root_of_squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.n += 1;
        let before = value - self.mean;
        self.mean += before / self.n as f64;
        self.root_of_squares = self.root_of_squares.hypot(before * (1.0 - 1.0 / self.n as f64).sqrt());
    }
}

/// A trace that ends early keeps its last value, so every step has all the seeds.
#[derive(Default)]
pub(crate) struct TraceMeans {
    steps: Vec<Moments>,
    /// Of the last values of the traces that have ended, which any further step starts from.
    ended: Moments,
    /// The last step and value of the trace that is being read.
    open: Option<(usize, f64)>,
}

impl TraceMeans {
    /// Takes the traces one after another, each from step 0. Returns false for a step that is out of turn.
    pub fn add(&mut self, step: usize, value: f64) -> bool {
        if step == 0 {
            self.end_trace();
        } else if self.open.is_none_or(|(last, _)| last + 1 != step) {
            return false;
        }
        if step == self.steps.len() {
            self.steps.push(self.ended);
        }
        self.steps[step].add(value);
        self.open = Some((step, value));
        true
    }

    fn end_trace(&mut self) {
        if let Some((step, value)) = self.open.take() {
            self.steps[step + 1..].iter_mut().chain([&mut self.ended]).for_each(|moments| moments.add(value));
        }
    }

    pub fn seeds(&self) -> u64 {
        self.steps.first().map_or(0, |first| first.n)
    }

    /// `ci95_per_sd` is for [`seeds`](Self::seeds), and `None` for one.
    pub fn finish(mut self, ci95_per_sd: Option<f64>) -> Vec<Estimate> {
        self.end_trace();
        let estimate = |Moments { n, mean, root_of_squares }| {
            let ci95 = ci95_per_sd.map(|factor| factor * root_of_squares / ((n - 1) as f64).sqrt());
            Estimate { n, mean, ci95: ci95.filter(|ci95| ci95.is_finite()) }
        };
        self.steps.into_iter().map(estimate).collect()
    }
}
