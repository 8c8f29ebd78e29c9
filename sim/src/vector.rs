//! Arithmetic for loops that the compiler turns into vector instructions.
//!
//! Everything here is branch-free and made of correctly rounded IEEE operations, with no fused multiply-add,
//! and sums have a fixed order. So every instruction set gives the same bits. The polynomials interpolate
//! at Chebyshev nodes, and their relative error is under 3e-14.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, SQRT_2};

/// Compiles `$body` once for each instruction set, and runs the copy for `$arch`.
/// Only what is inlined into the body gets the wider instructions.
macro_rules! vectorized {
    ($arch:expr, $body:expr) => {
        $crate::vector::dispatch(
            $arch,
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorized;

/// Asking for `FnOnce` makes the closure one. Any other kind is called through a shim, which is not inlined
/// and so loses the wider instructions.
#[inline(always)]
pub(crate) fn dispatch<R>(arch: pulp::Arch, body: impl FnOnce() -> R) -> R {
    arch.dispatch(body)
}

const MANTISSA_BITS: u32 = 52;
/// From here to twice this, doubles are the whole numbers, and their low bits count them.
const WHOLE: f64 = (1u64 << MANTISSA_BITS) as f64;

/// The nearest whole number to `value`, which must be from 0 to 2⁵².
#[inline(always)]
pub(crate) fn to_whole(value: f64) -> u64 {
    (value + WHOLE).to_bits() ^ WHOLE.to_bits()
}

/// `whole`, which must be under 2⁵², as a double. AVX2 has no instruction for the cast.
#[inline(always)]
pub(crate) fn from_whole(whole: u64) -> f64 {
    f64::from_bits(whole | WHOLE.to_bits()) - WHOLE
}

/// One instruction, where `f64::min` needs three to look after NaN.
#[inline(always)]
pub(crate) fn lesser(one: f64, other: f64) -> f64 {
    if one < other { one } else { other }
}

#[inline(always)]
pub(crate) fn greater(one: f64, other: f64) -> f64 {
    if one > other { one } else { other }
}

/// Horner's rule on the even and the odd terms apart, which halves the chain of dependent operations.
#[inline(always)]
fn polynomial<const TERMS: usize>(x: f64, coefficients: [f64; TERMS]) -> f64 {
    let square = x * x;
    let mut chains = [0.0; 2];
    for power in (0..TERMS).rev() {
        let chain = &mut chains[power % 2];
        *chain = if power + 2 >= TERMS { coefficients[power] } else { *chain * square + coefficients[power] };
    }
    chains[0] + chains[1] * x
}

/// 2^`power`, for a power within ±1000.
#[inline(always)]
pub(crate) fn exp2(power: f64) -> f64 {
    const SERIES: [f64; 10] = [
        1.0000000000000135,
        0.6931471805599462,
        0.2402265069564034,
        0.05550410866465167,
        0.009618129193934313,
        0.0013333558200794592,
        0.0001540343375125101,
        1.5252672924850737e-5,
        1.325964524488711e-6,
        1.0205905413765595e-7,
    ];
    let rounded = power + 1.5 * WHOLE;
    let fraction = power - (rounded - 1.5 * WHOLE);
    f64::from_bits(polynomial(fraction, SERIES).to_bits().wrapping_add(rounded.to_bits() << MANTISSA_BITS))
}

/// log₂(1 + `signal` / `noise`), for positive arguments. It stays accurate for the faintest signal.
#[inline(always)]
pub(crate) fn log2_one_plus_ratio(signal: f64, noise: f64) -> f64 {
    const SERIES: [f64; 7] = [
        2.8853900817779317,
        0.9617966939144506,
        0.5770780209001691,
        0.4121979123471867,
        0.3206459087094157,
        0.2606258200245385,
        0.25142345928132875,
    ];
    // A double's bits are nearly its logarithm, so their difference gives the octaves without a division.
    let apart = (signal + noise).to_bits().wrapping_sub(noise.to_bits());
    let octaves = apart.wrapping_add(1 << (MANTISSA_BITS - 1)) >> MANTISSA_BITS;
    let scaled = f64::from_bits(noise.to_bits().wrapping_add(octaves << MANTISSA_BITS));
    let tanh = (signal + (noise - scaled)) / (signal + (noise + scaled));
    from_whole(octaves) + tanh * polynomial(tanh * tanh, SERIES)
}

/// atan(`up` / `along`) in radians, for arguments that are not negative and not both 0.
#[inline(always)]
pub(crate) fn angle(up: f64, along: f64) -> f64 {
    const SERIES: [f64; 9] = [
        0.9999999999999732,
        -0.3333333333080267,
        0.19999999604787236,
        -0.14285690418495545,
        0.11110384913255042,
        -0.09078390289508673,
        0.0756369036443347,
        -0.05874455082170717,
        0.030661656753752507,
    ];
    const TAN_EIGHTH_PI: f64 = SQRT_2 - 1.0;
    let (short, long) = (lesser(up, along), greater(up, along));
    let near_diagonal = short > TAN_EIGHTH_PI * long;
    let when_near = |value: f64| if near_diagonal { value } else { 0.0 };
    let tangent = (short - when_near(long)) / (long + when_near(short));
    let from_axis = when_near(FRAC_PI_4) + tangent * polynomial(tangent * tangent, SERIES);
    if up > along { FRAC_PI_2 - from_axis } else { from_axis }
}

/// Σ `term`(the columns' values in one row), in an order that does not depend on the vector width.
#[inline(always)]
pub(crate) fn sum_rows<const COLUMNS: usize>(
    columns: [&[f64]; COLUMNS],
    term: impl Fn([f64; COLUMNS]) -> f64,
) -> f64 {
    const LANES: usize = 8;
    let rows = columns[0].len();
    let mut sums = [0.0; LANES];
    let mut values = [0.0; COLUMNS];
    let whole_rows = rows - rows % LANES;
    for start in (0..whole_rows).step_by(LANES) {
        let mut chunks = [[0.0; LANES]; COLUMNS];
        for column in 0..COLUMNS {
            chunks[column].copy_from_slice(&columns[column][start..start + LANES]);
        }
        for lane in 0..LANES {
            for column in 0..COLUMNS {
                values[column] = chunks[column][lane];
            }
            sums[lane] += term(values);
        }
    }
    let mut total = sums.iter().sum();
    for row in whole_rows..rows {
        total += term(columns.map(|column| column[row]));
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Stream};

    #[test]
    fn elementary_functions_agree_with_libm() {
        let close =
            |ours: f64, theirs: f64| assert!((ours / theirs - 1.0).abs() < 5e-14, "{ours} vs {theirs}");
        let mut stream = Stream::new(0, Purpose::Rates);
        for round in 0..200_000 {
            let octaves = [2.0, 20.0, 300.0][round % 3];
            let [one, other] = [(); 2].map(|()| libm::exp2((stream.unit() - 0.5) * octaves));
            let power = (stream.unit() - 0.5) * 6.0 * octaves;
            close(exp2(power), libm::exp2(power));
            close(log2_one_plus_ratio(one, other), libm::log1p(one / other) / std::f64::consts::LN_2);
            close(angle(one, other), libm::atan2(one, other));
        }
        assert_eq!((angle(1.0, 0.0), angle(0.0, 1.0)), (FRAC_PI_2, 0.0));
    }

    #[test]
    fn sums_take_every_row_once() {
        for rows in 0..40 {
            let values: Vec<f64> = (1..=rows).map(f64::from).collect();
            let squares = sum_rows([&values, &values], |[one, other]| one * other);
            assert_eq!(squares, f64::from(rows * (rows + 1) * (2 * rows + 1) / 6));
        }
    }
}
