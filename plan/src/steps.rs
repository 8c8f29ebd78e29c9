//! The values of a range. They are computed in decimal arithmetic, so that steps of 0.1 land on 0.3.

const LINEAR_DIGITS: usize = 12;
const LOG_DIGITS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Linear,
    Log,
}

/// To this many significant digits.
pub(crate) fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// The digits and the power of ten of a finite number's shortest decimal form.
fn decimal(number: f64) -> Option<(i128, i32)> {
    let text = format!("{number:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
    Some((mantissa.replace('.', "").parse().ok()?, exponent.parse::<i32>().ok()? - decimals))
}

/// The numbers as whole multiples of one power of ten, and its exponent.
fn in_common_units<const N: usize>(numbers: [f64; N]) -> Option<([i128; N], i32)> {
    let decimals: Vec<(i128, i32)> = numbers.into_iter().map(decimal).collect::<Option<_>>()?;
    let unit = decimals.iter().map(|&(_, power)| power).min()?;
    let scale =
        |(digits, power): (i128, i32)| digits.checked_mul(10_i128.checked_pow((power - unit) as u32)?);
    Some((decimals.into_iter().map(scale).collect::<Option<Vec<_>>>()?.try_into().ok()?, unit))
}

fn check_order(from: f64, to: f64) -> Result<(), String> {
    if from > to {
        return Err(format!("the limits are in the wrong order: `from` ({from}) is above `to` ({to})"));
    }
    Ok(())
}

fn too_many(most: u64) -> String {
    format!("the range has more values than the limit of {most}")
}

/// Every `from + i * step` up to and including `to`.
pub(crate) fn steps(from: f64, to: f64, step: f64, most: u64) -> Result<Vec<f64>, String> {
    if !(from.is_finite() && to.is_finite() && step.is_finite()) {
        return Err("`from`, `to` and `step` must be finite numbers, not NaN or infinite".into());
    }
    if step <= 0.0 {
        return Err(format!("`step` is {step}; it must be above zero"));
    }
    check_order(from, to)?;
    if (to - from) / step > 2.0 * most as f64 {
        return Err(too_many(most));
    }
    let (from, span, step, unit) = in_common_units([from, to, step])
        .and_then(|([from, to, step], unit)| Some((from, to.checked_sub(from)?, step, unit)))
        .ok_or("`from`, `to` and `step` are too many orders of magnitude apart")?;
    if span / step >= i128::from(most) {
        return Err(too_many(most));
    }
    (0..=span / step)
        .map(|i| format!("{}e{unit}", from + i * step).parse().map_err(|e| format!("{e}")))
        .collect()
}

/// `count` values, two or more, evenly spaced on `scale`. The ends are kept as they are written.
pub(crate) fn spread(from: f64, to: f64, count: u32, scale: Scale, most: u64) -> Result<Vec<f64>, String> {
    if !(from.is_finite() && to.is_finite()) {
        return Err("`from` and `to` must be finite numbers, not NaN or infinite".into());
    }
    check_order(from, to)?;
    if scale == Scale::Log && from <= 0.0 {
        return Err(format!("`from` is {from}; on a log scale it must be above zero"));
    }
    if u64::from(count) > most {
        return Err(too_many(most));
    }
    let gaps = count - 1;
    let linear = |i: u32| {
        let ([from, to], unit) = in_common_units([from, to])?;
        let sum = from.checked_mul((gaps - i).into())?.checked_add(to.checked_mul(i.into())?)?;
        Some(rounded(format!("{sum}e{unit}").parse::<f64>().ok()? / f64::from(gaps), LINEAR_DIGITS))
    };
    // Rounding twice keeps the last bits from deciding a value that lies on a tie.
    let log = |i: u32| {
        let exponent =
            libm::log10(from) + (libm::log10(to) - libm::log10(from)) * f64::from(i) / f64::from(gaps);
        Some(rounded(rounded(libm::pow(10.0, exponent), LINEAR_DIGITS), LOG_DIGITS))
    };
    let between =
        (1..gaps).map(|i| Some(if scale == Scale::Log { log(i) } else { linear(i) }?.clamp(from, to)));
    let values: Option<Vec<f64>> = [Some(from)].into_iter().chain(between).chain([Some(to)]).collect();
    values.ok_or_else(|| "`from` and `to` are too many orders of magnitude apart".into())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::{Scale, spread, steps};

    #[test]
    fn steps_land_on_the_written_decimals() {
        assert_eq!(steps(0.0, 0.4, 0.1, 10).unwrap(), [0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(steps(-110.0, -100.0, 4.0, 10).unwrap(), [-110.0, -106.0, -102.0]);
        assert_eq!(steps(1e-7, 3e-7, 1e-7, 10).unwrap(), [1e-7, 2e-7, 3e-7]);
        assert_eq!(steps(5.0, 5.0, 1.0, 10).unwrap(), [5.0]);
    }

    #[test]
    fn a_count_gives_round_values_and_the_written_ends() {
        let linear = |from, to, count| spread(from, to, count, Scale::Linear, 10).unwrap();
        assert_eq!(linear(-0.3, 0.6, 4), [-0.3, 0.0, 0.3, 0.6]);
        assert_eq!(linear(0.0, 1.0, 4), [0.0, 0.333333333333, 0.666666666667, 1.0]);
        let log = |from, to, count| spread(from, to, count, Scale::Log, 10).unwrap();
        assert_eq!(log(0.1, 100.0, 7), [0.1, 0.3162, 1.0, 3.162, 10.0, 31.62, 100.0]);
        assert_eq!(log(1.7e-16, 1.7e-13, 4), [1.7e-16, 1.7e-15, 1.7e-14, 1.7e-13]);
        assert_eq!(log(1.00001, 1.00002, 3), [1.00001, 1.00001, 1.00002]);
        assert!(spread(1.0, 2.0, 11, Scale::Linear, 10).is_err());
    }

    #[test]
    fn the_limit_counts_values() {
        assert_eq!(steps(1.0, 10.0, 1.0, 10).unwrap().len(), 10);
        assert!(steps(0.0, 10.0, 1.0, 10).is_err());
        assert!(steps(0.0, 1e300, 1e-300, 10).is_err());
        assert!(steps(1e-300, 1.0, 1.0, 10).is_err());
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn thousandths_match_integer_division(from in -9000..9000_i32, step in 1..500_i32, count in 0..50_i32) {
            let real = |thousandths: i32| f64::from(thousandths) / 1000.0;
            let expected: Vec<f64> = (0..=count).map(|i| real(from + i * step)).collect();
            prop_assert_eq!(steps(real(from), real(from + count * step), real(step), 100).unwrap(), expected);
        }
    }
}
