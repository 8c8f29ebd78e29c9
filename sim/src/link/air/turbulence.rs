//! Turbulence along the path, from the Hufnagel-Valley profile:
//!
//! Cn²(h) = 0.00594 (21/27)² (10⁻⁵h)¹⁰ e^(−h/1000) + 2.7e-16 e^(−h/1500) + A e^(−h/100).

use std::array::from_fn;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LOG2_E, PI};
use std::sync::LazyLock;

use super::number::{Dual, Interval, Number, log_length};
use crate::Parameters;
use crate::vector::{exp2, greater, lesser, sum_rows};

const NODES: usize = 64;
/// Above this there is no turbulence to speak of, and the exponentials would leave their range.
const HIGHEST_M: f64 = 2e5;
/// The height at which the term aloft peaks, and the two at which its slope does: 1000 (10 ± √10).
const ALOFT_TURNS_M: [f64; 3] = [6_837.722_339_831_62, 10_000.0, 13_162.277_660_168_38];

/// A Gauss-Legendre rule over the part u of the way from the MBS, for the two weights (1−u)^(5/3) and
/// (u(1−u))^(5/6). Its nodes crowd toward both ends, where the ground layer is thin and the weights are rough.
struct Rule {
    along: [f64; NODES],
    weights: [[f64; NODES]; 2],
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let nodes: [(f64, f64); NODES] = from_fn(legendre_node);
    let along = nodes.map(|(x, _)| libm::sin((x + 1.0) * FRAC_PI_4)).map(|sine| sine * sine);
    let plain = nodes.map(|(x, weight)| weight * FRAC_PI_4 * libm::sin((x + 1.0) * FRAC_PI_2));
    let coherence = from_fn(|node| plain[node] * libm::pow(1.0 - along[node], 5.0 / 3.0));
    let scintillation = from_fn(|node| plain[node] * libm::pow(along[node] * (1.0 - along[node]), 5.0 / 6.0));
    Rule { along, weights: [coherence, scintillation] }
});

/// A root of the Legendre polynomial, by Newton's method, and its weight.
fn legendre_node(index: usize) -> (f64, f64) {
    let order = NODES as f64;
    let (mut x, mut slope) = (libm::cos(PI * (index as f64 + 0.75) / (order + 0.5)), 0.0);
    for _ in 0..5 {
        let (mut value, mut previous) = (x, 1.0);
        for degree in (2..=NODES).map(|degree| degree as f64) {
            (value, previous) =
                (((2.0 * degree - 1.0) * x * value - (degree - 1.0) * previous) / degree, value);
        }
        slope = order * (x * value - previous) / (x * x - 1.0);
        x -= value / slope;
    }
    (x, 2.0 / ((1.0 - x * x) * slope * slope))
}

/// One part of Cn² at some height, and its slope per metre.
type Term = [f64; 2];

/// The two terms that fall with the height, together, and the term aloft.
#[inline(always)]
pub(super) fn profile(ground_cn2: f64, height_m: f64) -> [Term; 2] {
    let square = |value: f64| value * value;
    // All three exponentials are powers of one.
    let root = exp2(height_m * (-LOG2_E / 3000.0));
    let (over_1500, over_1000) = (square(root), square(root) * root);
    let over_100 = square(square(square(over_1000)) * over_1000);
    let (middle, ground, scaled) = (2.7e-16 * over_1500, ground_cn2 * over_100, 1e-5 * height_m);
    let aloft_per_m =
        0.00594 * square(21.0 / 27.0) * 1e-5 * square(square(square(scaled))) * scaled * over_1000;
    [
        [middle + ground, middle * (-1.0 / 1500.0) + ground * -0.01],
        [aloft_per_m * height_m, aloft_per_m * (10.0 - height_m * 1e-3)],
    ]
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Turbulence {
    ground_cn2: f64,
    mbs_height_m: f64,
    log_scatter_factor: f64,
    log_variance_factor: f64,
}

/// What turbulence does to the beam on one path.
pub(super) struct Disturbance<N> {
    /// 8/(kρ₀)², with ρ₀ = (1.46 k² L ∫ Cn² (1−u)^(5/3) du)^(−3/5): what it adds to (w/L)².
    pub scatter_rad2: Dual<N>,
    /// ln s, with the spherical wave's Rytov variance s = 2.25 k^(7/6) L^(11/6) ∫ Cn² (u(1−u))^(5/6) du.
    pub log_variance: Dual<N>,
}

impl Turbulence {
    pub fn new(parameters: &Parameters) -> Option<Turbulence> {
        let ground_cn2 = parameters.turbulence_cn2?;
        let log_wavenumber = libm::log(2.0 * PI * 1e9 / parameters.wavelength_nm);
        Some(Turbulence {
            ground_cn2,
            mbs_height_m: parameters.mbs.altitude_m,
            log_scatter_factor: libm::log(8.0) + 1.2 * libm::log(1.46) + 0.4 * log_wavenumber,
            log_variance_factor: libm::log(2.25) + 7.0 / 6.0 * log_wavenumber,
        })
    }

    pub fn disturbance<N: Number>(&self, length_m: N, altitude_m: N) -> Disturbance<N> {
        let [coherence, scintillation] = self.integrals(altitude_m);
        let log_length = log_length(length_m);
        Disturbance {
            scatter_rad2: ((log_length + coherence.log()) * 1.2 + self.log_scatter_factor).exp(),
            log_variance: log_length * (11.0 / 6.0) + scintillation.log() + self.log_variance_factor,
        }
    }

    /// Cn² along the path, under each of the rule's two weights.
    fn integrals<N: Number>(&self, altitude_m: N) -> [Dual<N>; 2] {
        let (rule, [low_m, high_m]) = (&*RULE, altitude_m.ends());
        // Cn² at each node, and its derivative by the drone's altitude.
        let (mut least, mut most) = ([[0.0; NODES]; 2], [[0.0; NODES]; 2]);
        if low_m == high_m {
            for (node, &along) in rule.along.iter().enumerate() {
                let [falling, aloft] = profile(self.ground_cn2, self.height_m(along, low_m));
                (least[0][node], least[1][node]) = (falling[0] + aloft[0], (falling[1] + aloft[1]) * along);
            }
            most = least;
        } else {
            for (node, &along) in rule.along.iter().enumerate() {
                let [cn2, slope] = self.over([low_m, high_m].map(|metres| self.height_m(along, metres)));
                (least[0][node], least[1][node]) = (cn2.low, slope.low * along);
                (most[0][node], most[1][node]) = (cn2.high, slope.high * along);
            }
        }
        rule.weights.each_ref().map(|weights| {
            let sum = |column: &[f64]| sum_rows([weights, column], |[weight, value]| weight * value);
            let [value, slope] = [0, 1].map(|row| N::between(sum(&least[row]), sum(&most[row])));
            Dual::of_altitude(value, slope)
        })
    }

    #[inline(always)]
    fn height_m(&self, along: f64, altitude_m: f64) -> f64 {
        lesser(greater(self.mbs_height_m + along * (altitude_m - self.mbs_height_m), 0.0), HIGHEST_M)
    }

    /// Cn² and its slope between two heights. Each term has its extremes at the ends, or where it turns.
    fn over(&self, [low_m, high_m]: [f64; 2]) -> [Interval; 2] {
        let [below, above] = [low_m, high_m].map(|height_m| profile(self.ground_cn2, height_m));
        let [falling, mut aloft] =
            [0, 1].map(|term| [0, 1].map(|row| Interval::between(below[term][row], above[term][row])));
        for turn_m in ALOFT_TURNS_M.into_iter().filter(|turn_m| (low_m..high_m).contains(turn_m)) {
            let [_, there] = profile(self.ground_cn2, turn_m);
            aloft = [0, 1].map(|row| aloft[row].hull(Interval::exactly(there[row])));
        }
        [0, 1].map(|row| falling[row] + aloft[row])
    }
}
