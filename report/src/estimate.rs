//! A mean over seeds.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub n: u64,
    pub mean: f64,
    /// The half-width of the 95% interval; `None` for one seed.
    pub ci95: Option<f64>,
}

impl Estimate {
    /// A value that is known, not estimated.
    pub fn exactly(value: f64) -> Estimate {
        Estimate { n: 0, mean: value, ci95: None }
    }

    /// The interval's ends, cut off at the least and the most that the quantity can be.
    pub fn interval(self, (least, most): (f64, f64)) -> [f64; 2] {
        let half_width = self.ci95.unwrap_or(0.0);
        [(self.mean - half_width).max(least), (self.mean + half_width).min(most)]
    }
}
