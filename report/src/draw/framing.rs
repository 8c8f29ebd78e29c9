//! What a user asks of a figure's y axis and of its size.

use super::scale::{Scale, span};
use crate::ReportError;

/// A PNG of the largest size takes 108 MB to draw.
const SIDES_IN: std::ops::RangeInclusive<f64> = 1.0..=20.0;
/// Beyond this, the length of an axis could overflow.
const FARTHEST_LIMIT: f64 = 1e300;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum YScale {
    Linear,
    Log,
}

/// Whatever is left unset is chosen to suit the numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Framing {
    pub y_scale: Option<YScale>,
    pub y_min: Option<f64>,
    pub y_max: Option<f64>,
    /// The width and the height of the whole figure.
    pub size_in: Option<[f64; 2]>,
}

impl Framing {
    pub(crate) fn check(&self) -> Result<(), ReportError> {
        let refuse = |cause: String| Err(ReportError::Request(cause));
        for (flag, limit) in [("--y-min", self.y_min), ("--y-max", self.y_max)] {
            match limit {
                Some(limit) if limit.is_nan() || limit.abs() > FARTHEST_LIMIT => {
                    return refuse(format!("{flag} must be a number within ±{FARTHEST_LIMIT:e}"));
                }
                Some(..=0.0) if self.y_scale == Some(YScale::Log) => {
                    return refuse(format!("{flag} must be above 0 on a log scale"));
                }
                _ => {}
            }
        }
        if self.y_min.zip(self.y_max).is_some_and(|(min, max)| min >= max) {
            return refuse("--y-min must be less than --y-max".to_owned());
        }
        if self.size_in.iter().flatten().any(|side_in| !SIDES_IN.contains(side_in)) {
            return refuse(format!(
                "--size takes sides of {} to {} inches",
                SIDES_IN.start(),
                SIDES_IN.end()
            ));
        }
        Ok(())
    }

    /// Whether the scale is logarithmic, where `by_default` says what suits the numbers.
    pub(crate) fn is_log(&self, by_default: bool) -> bool {
        let allows_log = [self.y_min, self.y_max].into_iter().flatten().all(|limit| limit > 0.0);
        self.y_scale.map_or(by_default && allows_log, |scale| scale == YScale::Log)
    }

    /// The scale for `values`, and for the ends of their intervals.
    pub(crate) fn scale(
        &self,
        title: String,
        (values, ends): (&[f64], &[f64]),
        is_log_by_default: bool,
    ) -> Result<Scale, ReportError> {
        let all = values.iter().chain(ends).copied();
        self.check_reach(span(all.clone()))?;
        // An end that is left free suits only what the other end lets show.
        let (min, max) = (self.y_min.unwrap_or(f64::NEG_INFINITY), self.y_max.unwrap_or(f64::INFINITY));
        let shown = |(low, high): (f64, f64)| (low.clamp(min, max), high.clamp(min, max));
        if !self.is_log(is_log_by_default) {
            return self.limited(Scale::for_results(title, shown(span(all))));
        }
        let (least, _) = span(values.iter().copied().filter(|&value| value > 0.0));
        if least.is_infinite() {
            return Err(ReportError::Request("no value is above 0, so none fits a log scale".to_owned()));
        }
        // An interval that nearly reaches zero would take all the height.
        self.limited(Scale::logarithmic(title, shown(span(all.filter(|&value| value >= least / 3.0))), 0.05))
    }

    pub(crate) fn limited(&self, scale: Scale) -> Result<Scale, ReportError> {
        if self.y_min.or(self.y_max).is_none() {
            return Ok(scale);
        }
        let [low, high] = scale.ends();
        self.check_reach((low.next_up(), high.next_down()))?;
        Ok(scale.between(self.y_min.unwrap_or(low), self.y_max.unwrap_or(high)))
    }

    fn check_reach(&self, (low, high): (f64, f64)) -> Result<(), ReportError> {
        let cause = match (self.y_min, self.y_max) {
            (Some(min), None) if min > high => "--y-min is above every value",
            (None, Some(max)) if max < low => "--y-max is below every value",
            _ => return Ok(()),
        };
        Err(ReportError::Request(cause.to_owned()))
    }
}
