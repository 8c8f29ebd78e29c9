//! `from`, `to` and `step` in decimal arithmetic, so that steps of 0.1 land on 0.3.

/// The digits and the power of ten of a finite number's shortest decimal form.
fn decimal(number: f64) -> Option<(i128, i32)> {
    let text = format!("{number:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i32);
    Some((mantissa.replace('.', "").parse().ok()?, exponent.parse::<i32>().ok()? - decimals))
}

/// Every `from + i * step` up to and including `to`.
pub(crate) fn steps(from: f64, to: f64, step: f64, most: u64) -> Result<Vec<f64>, String> {
    if !(from.is_finite() && to.is_finite() && step.is_finite()) {
        return Err("`from`, `to` and `step` must be finite numbers, not NaN or infinite".into());
    }
    if step <= 0.0 {
        return Err(format!("`step` is {step}; it must be above zero"));
    }
    if from > to {
        return Err(format!("the limits are in the wrong order: `from` ({from}) is above `to` ({to})"));
    }
    let too_many = || format!("the range has more values than the limit of {most}");
    if (to - from) / step > 2.0 * most as f64 {
        return Err(too_many());
    }
    let in_common_units = || {
        let [from, to, step] = [decimal(from)?, decimal(to)?, decimal(step)?];
        let unit = from.1.min(to.1).min(step.1);
        let scale =
            |(digits, power): (i128, i32)| digits.checked_mul(10_i128.checked_pow((power - unit) as u32)?);
        Some((scale(from)?, scale(to)?.checked_sub(scale(from)?)?, scale(step)?, unit))
    };
    let (from, span, step, unit) =
        in_common_units().ok_or("`from`, `to` and `step` are too many orders of magnitude apart")?;
    if span / step >= i128::from(most) {
        return Err(too_many());
    }
    (0..=span / step)
        .map(|i| format!("{}e{unit}", from + i * step).parse().map_err(|e| format!("{e}")))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::steps;

    #[test]
    fn steps_land_on_the_written_decimals() {
        assert_eq!(steps(0.0, 0.4, 0.1, 10).unwrap(), [0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(steps(-110.0, -100.0, 4.0, 10).unwrap(), [-110.0, -106.0, -102.0]);
        assert_eq!(steps(1e-7, 3e-7, 1e-7, 10).unwrap(), [1e-7, 2e-7, 3e-7]);
        assert_eq!(steps(5.0, 5.0, 1.0, 10).unwrap(), [5.0]);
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
