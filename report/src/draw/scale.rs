//! Where values fall along an axis, and its ticks.

use crate::numbers::{is_plain, significant, told_apart, typeset};

/// The shares in percent that a scale of nines labels, those that matter most first.
const NINES: [f64; 10] = [100.0, 0.0, 90.0, 99.0, 99.9, 99.99, 99.999, 50.0, 80.0, 95.0];
/// A value that lies more axis lengths than this off its axis is taken to lie there.
const FARTHEST_FRACTION: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Warp {
    Linear,
    Log,
    /// Logarithmic in what a percentage lacks of `top`, which is a little over 100.
    Nines {
        top: f64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Scale {
    pub title: String,
    low: f64,
    high: f64,
    pub(super) warp: Warp,
    pub has_slots: bool,
    pub ticks: Vec<(f64, String)>,
    /// Whether the ticks are more than round numbers, which any renderer could choose.
    pub(super) has_own_ticks: bool,
    /// Whether the user set an end.
    pub(super) is_limited: bool,
}

/// Whether values, ascending, grow by factors over 1.5 decades, so that a linear scale would crowd half of them.
pub(crate) fn grows_by_factors(values: &[f64]) -> bool {
    let &[low, _, .., high] = values else { return false };
    let middle = values[(values.len() - 1) / 2];
    values.len() > 2 && low > 0.0 && high >= 30.0 * low && middle - low < (high - low) / 5.0
}

/// The least and the greatest value.
pub(crate) fn span(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

impl Scale {
    fn new(title: String, warp: Warp, (low, high): (f64, f64), ticks: Vec<(f64, String)>) -> Scale {
        Scale { title, low, high, warp, has_slots: false, ticks, has_own_ticks: false, is_limited: false }
    }

    /// From `low` to `high`, and `margin` of that length more at each end.
    pub fn linear(title: String, (low, high): (f64, f64), margin: f64, most_ticks: f64) -> Scale {
        let size = low.abs().max(high.abs());
        let (low, high) = match high - low {
            length if length > (size * 1e-9).max(1e-305) => (low, high),
            _ if size < 1e-300 || !size.is_finite() => (0.0, 1.0),
            _ => (low - size * 0.05, high + size * 0.05),
        };
        let least_step = (high - low) / if is_plain(size) { most_ticks } else { most_ticks.min(5.0) };
        let power = 10f64.powf(least_step.log10().floor());
        let step =
            [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|step| *step >= least_step * 0.999);
        let step = step.unwrap_or(10.0 * power);
        let (low, high) = (low - (high - low) * margin, high + (high - low) * margin);
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let tick = |index: i64| {
            let value = index as f64 * step;
            let label = if is_plain(size) { format!("{value:.decimals$}") } else { with_exponent(value) };
            (value, typeset(&label))
        };
        let ticks =
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64).map(tick).collect();
        Scale::new(title, Warp::Linear, (low, high), ticks)
    }

    /// Like [`linear`](Self::linear), for values above zero.
    pub fn logarithmic(title: String, (low, high): (f64, f64), margin: f64) -> Scale {
        let (low, high) = if high > low * (1.0 + 1e-9) { (low, high) } else { (low / 2.0, high * 2.0) };
        let decades = high.log10() - low.log10();
        let widening = 10f64.powf(decades * margin);
        let (low, high) = ((low / widening).max(f64::MIN_POSITIVE), (high * widening).min(f64::MAX));
        let digits: &[u8] = if decades < 2.0 { &[1, 2, 5] } else { &[1] };
        let stride = (decades / 7.0).ceil().max(1.0) as i32;
        let powers =
            (low.log10().floor() as i32..=high.log10().ceil() as i32).filter(|power| power % stride == 0);
        let values: Vec<f64> = powers
            .flat_map(|power| digits.iter().filter_map(move |digit| format!("{digit}e{power}").parse().ok()))
            .filter(|value| (low..=high).contains(value))
            .collect();
        let are_plain = values.iter().all(|&value| is_plain(value));
        let label = |value: f64| if are_plain { significant(value, 1) } else { with_exponent(value) };
        let ticks = match values.len() {
            0..3 if decades < 1.0 => Scale::linear(String::new(), (low, high), 0.0, 6.0).ticks,
            _ => values.into_iter().map(|value| (value, typeset(&label(value)))).collect(),
        };
        Scale::new(title, Warp::Log, (low, high), ticks)
    }

    /// For shares of `seeds` in percent. The step from 90 to 99 is about as high as that from 0 to 90.
    pub fn nines(title: String, seeds: u64) -> Scale {
        let one_seed = (100.0 / seeds as f64).clamp(1e-3, 1.0);
        let scale = Scale::new(title, Warp::Nines { top: 100.0 + one_seed }, (0.0, 100.0), Vec::new());
        let ends = (scale.value_at(-0.04), scale.value_at(1.04));
        Scale { is_limited: false, ..scale.between(ends.0, ends.1) }
    }

    /// The same kind of scale, with other ends.
    pub(super) fn between(self, low: f64, high: f64) -> Scale {
        let scale = match self.warp {
            Warp::Linear => Scale::linear(self.title, (low, high), 0.0, 8.0),
            Warp::Log => Scale::logarithmic(self.title, (low, high), 0.0),
            // No share lies beyond 100, and the scale has no place there.
            Warp::Nines { top } => {
                let high = high.min(100f64.midpoint(top));
                let mut scale = Scale::new(self.title, self.warp, (low.min(high - 1e-6), high), Vec::new());
                for share in NINES.into_iter().filter(|share| (low..=high).contains(share)) {
                    let is_clear = |(other, _): &(f64, String)| {
                        (scale.fraction(share) - scale.fraction(*other)).abs() > 0.07
                    };
                    if scale.ticks.iter().all(is_clear) {
                        scale.ticks.push((share, share.to_string()));
                    }
                }
                if scale.ticks.len() < 2 {
                    scale.ticks = Scale::linear(String::new(), (scale.low, high), 0.0, 4.0).ticks;
                }
                scale.ticks.sort_by(|one, other| one.0.total_cmp(&other.0));
                Scale { has_own_ticks: true, ..scale }
            }
        };
        Scale { is_limited: true, ..scale }
    }

    /// For the y axis. It starts at zero if the values come near it.
    pub fn for_results(title: String, (low, high): (f64, f64)) -> Scale {
        Scale::linear(title, (if low > 0.0 && low < high / 2.0 { 0.0 } else { low }, high), 0.05, 8.0)
    }

    /// For a sweep's values, ascending. They are the ticks, if they lie far enough apart.
    pub fn for_values(title: String, values: &[f64]) -> Scale {
        let ends = span(values.iter().copied());
        let (mut scale, least_gap) = match grows_by_factors(values) {
            true => (Scale::logarithmic(title, ends, 0.04), 0.12),
            false => (Scale::linear(title, ends, 0.04, 10.0), 0.125),
        };
        let length = scale.warped(ends.1) - scale.warped(ends.0);
        if values
            .array_windows()
            .all(|&[one, next]| scale.warped(next) - scale.warped(one) >= least_gap * length)
        {
            scale.ticks = values
                .iter()
                .copied()
                .zip(told_apart(values, 4).iter().map(|label| typeset(label)))
                .collect();
            scale.has_own_ticks = true;
        }
        scale
    }

    /// Equal slots, whose middles are at 0, 1, 2 and so on.
    pub fn slots(title: String, names: &[String]) -> Scale {
        let ticks = names.iter().enumerate().map(|(slot, name)| (slot as f64, name.clone())).collect();
        let scale = Scale::new(title, Warp::Linear, (-0.5, names.len() as f64 - 0.5), ticks);
        Scale { has_slots: true, has_own_ticks: true, ..scale }
    }

    pub fn is_log(&self) -> bool {
        self.warp == Warp::Log
    }

    pub fn is_in_nines(&self) -> bool {
        matches!(self.warp, Warp::Nines { .. })
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.low, self.high]
    }

    fn warped(&self, value: f64) -> f64 {
        match self.warp {
            Warp::Linear => value,
            Warp::Log => value.max(0.0).ln(),
            Warp::Nines { top } => -(top - value).ln(),
        }
    }

    /// 0 at the axis's start and 1 at its end.
    pub fn fraction(&self, value: f64) -> f64 {
        let [low, high] = self.ends().map(|end| self.warped(end));
        ((self.warped(value) - low) / (high - low)).clamp(-FARTHEST_FRACTION, FARTHEST_FRACTION)
    }

    /// The inverse of [`fraction`](Self::fraction).
    pub fn value_at(&self, fraction: f64) -> f64 {
        let [low, high] = self.ends().map(|end| self.warped(end));
        let warped = low + fraction * (high - low);
        match self.warp {
            Warp::Linear => warped,
            Warp::Log => warped.exp(),
            Warp::Nines { top } => top - (-warped).exp(),
        }
    }
}

/// Rounding hides the error of a tick that is a multiple of its step.
fn with_exponent(value: f64) -> String {
    let rounded: f64 = format!("{value:.10e}").parse().unwrap_or(value);
    if rounded == 0.0 { "0".to_owned() } else { format!("{rounded:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: &Scale) -> Vec<&str> {
        scale.ticks.iter().map(|(_, label)| label.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_and_distinct_for_any_range() {
        let linear = |low, high| Scale::linear(String::new(), (low, high), 0.0, 5.0);
        assert_eq!(labels(&linear(0.0, 1.0)), ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
        assert_eq!(
            labels(&linear(-37.8143, -37.8139)),
            ["−37.8143", "−37.8142", "−37.8141", "−37.8140", "−37.8139"]
        );
        assert_eq!(labels(&linear(50.0, 50.0)), ["48", "49", "50", "51", "52"]);
        assert_eq!(labels(&linear(0.0, 3e-14)), ["0", "1e−14", "2e−14", "3e−14"]);
        assert_eq!(labels(&linear(1e30, 3e30)), ["1e30", "1.5e30", "2e30", "2.5e30", "3e30"]);
        assert_eq!(linear(0.0, 0.0).fraction(0.0), 0.0);
    }

    #[test]
    fn a_log_scale_has_ticks_for_any_range() {
        let log = |low, high| Scale::logarithmic(String::new(), (low, high), 0.0);
        assert_eq!(labels(&log(0.001, 1.0)), ["0.001", "0.01", "0.1", "1"]);
        assert_eq!(labels(&log(15.0, 250.0)), ["20", "50", "100", "200"]);
        assert_eq!(labels(&log(110.0, 140.0)), ["110", "115", "120", "125", "130", "135", "140"]);
        assert_eq!(labels(&log(1e-15, 1.0)), ["1e−15", "1e−12", "1e−9", "1e−6", "1e−3", "1e0"]);
    }

    #[test]
    fn only_values_that_grow_by_factors_get_a_log_scale() {
        let factors = Scale::for_values(String::new(), &[500.0, 5000.0, 50_000.0]);
        assert!((factors.fraction(5000.0) - 0.5).abs() < 1e-12);
        let steps: Vec<f64> = (1..=101).map(f64::from).collect();
        assert!((Scale::for_values(String::new(), &steps).fraction(51.0) - 0.5).abs() < 1e-12);
    }
}
