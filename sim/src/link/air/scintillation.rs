//! The margin against scintillation: the Gamma-Gamma intensity that is undercut for a share p of the time.
//!
//! A quantile takes far longer than a trial's other figures, so the margin is interpolated over the logarithm of
//! the Rytov variance. A piece of the curve is made when it is first needed, and kept for later trials.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::f64::consts::{LN_10, PI};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::gamma_gamma::{SPHERICAL, log_quantile, shapes};
use super::number::{Dual, Interval, Number};

/// A variance outside 10⁻⁶ to 10⁵ has the margin of the nearer end.
const LEAST_LOG_VARIANCE: f64 = -6.0 * LN_10;
const PIECES: usize = 33;
const PIECE_WIDTH: f64 = 11.0 * LN_10 / PIECES as f64;
const TERMS: usize = 11;
/// The curves that are kept, at 4 kB each.
const MOST_CURVES: usize = 1024;

#[derive(Debug)]
pub(super) struct Scintillation {
    probability: f64,
    pieces: [OnceLock<Piece>; PIECES],
}

impl Scintillation {
    /// The curve that all trials with this `fade_probability` share.
    pub fn shared(probability: f64) -> Arc<Scintillation> {
        static CURVES: Mutex<BTreeMap<u64, Arc<Scintillation>>> = Mutex::new(BTreeMap::new());
        let mut curves = CURVES.lock().unwrap_or_else(PoisonError::into_inner);
        if curves.len() > MOST_CURVES {
            curves.clear();
        }
        let empty = || Arc::new(Scintillation { probability, pieces: [const { OnceLock::new() }; PIECES] });
        curves.entry(probability.to_bits()).or_insert_with(empty).clone()
    }

    pub fn loss<N: Number>(&self, log_variance: Dual<N>) -> Dual<N> {
        // In pieces from the curve's start.
        let places = log_variance.value.ends().map(|end| (end - LEAST_LOG_VARIANCE) / PIECE_WIDTH);
        let is_inside = places.map(|place| (0.0..=PIECES as f64).contains(&place));
        let [from, to] = places.map(|place| place.clamp(0.0, PIECES as f64));
        let [first, last] = [from, to].map(|place| (place as usize).min(PIECES - 1));
        let over = |index: usize| {
            let piece = self.pieces[index].get_or_init(|| Piece::new(index, self.probability));
            piece.over([from, to].map(|place| (2.0 * (place - index as f64) - 1.0).clamp(-1.0, 1.0)))
        };
        let [value, slope] = (first + 1..=last)
            .map(over)
            .fold(over(first), |all, next| [all[0].hull(next[0]), all[1].hull(next[1])]);
        let slope = match is_inside {
            [true, true] => slope,
            _ if from == to => Interval::exactly(0.0),
            _ => slope.hull(Interval::exactly(0.0)),
        };
        log_variance
            .chain(N::between(value.low, value.high), N::between(slope.low, slope.high) * (2.0 / PIECE_WIDTH))
    }
}

/// A polynomial on −1 to 1, through Chebyshev points that include both ends, so that the pieces join.
#[derive(Debug)]
struct Piece {
    /// From the constant up.
    coefficients: [f64; TERMS],
    /// The second and the third derivative are nowhere larger than these.
    bends: [f64; 2],
}

impl Piece {
    fn new(index: usize, probability: f64) -> Piece {
        let nodes: [f64; TERMS] = from_fn(|node| libm::cos(PI * node as f64 / (TERMS - 1) as f64));
        let mut coefficients = nodes.map(|node| {
            let log_variance = LEAST_LOG_VARIANCE + (index as f64 + (node + 1.0) / 2.0) * PIECE_WIDTH;
            -log_quantile(shapes(libm::exp(log_variance), SPHERICAL), probability)
        });
        // Newton's divided differences, and then his form multiplied out.
        for order in 1..TERMS {
            for term in (order..TERMS).rev() {
                coefficients[term] =
                    (coefficients[term] - coefficients[term - 1]) / (nodes[term] - nodes[term - order]);
            }
        }
        for (order, node) in nodes.iter().enumerate().rev() {
            for term in order..TERMS - 1 {
                coefficients[term] -= node * coefficients[term + 1];
            }
        }
        let bend = |order: usize| {
            let factor = |power: usize| (power + 1 - order..=power).product::<usize>() as f64;
            (order..TERMS).map(|power| factor(power) * coefficients[power].abs()).sum()
        };
        Piece { coefficients, bends: [bend(2), bend(3)] }
    }

    /// The values and the slopes between two points. A function strays from its chord by at most an eighth of
    /// its second derivative times the squared width.
    fn over(&self, [from, to]: [f64; 2]) -> [Interval; 2] {
        let [start, end] = [from, to].map(|x| {
            let horner =
                |[value, slope]: [f64; 2], coefficient: &f64| [value * x + coefficient, slope * x + value];
            self.coefficients.iter().rev().fold([0.0; 2], horner)
        });
        let sag = (to - from) * (to - from) / 8.0;
        [0, 1].map(|order| Interval::between(start[order], end[order]).widened(sag * self.bends[order]))
    }
}
