//! Sequential quadratic programming with damped BFGS and an ℓ₁ merit line search (Nocedal and Wright,
//! Numerical Optimization, chapter 18).

pub(crate) use super::qp::Tangent;
use super::{Matrix, SUFFICIENT_GAIN, Vector, qp, shortening};

const MOST_ITERATIONS: usize = 100;
const MOST_SHORTENINGS: usize = 12;

/// A problem's functions at one point.
#[derive(Clone, Copy)]
pub(crate) struct Sample<const N: usize, const M: usize> {
    pub objective: Tangent<N>,
    /// Each must be at least 0.
    pub constraints: [Tangent<N>; M],
}

impl<const N: usize, const M: usize> Sample<N, M> {
    fn violation(&self, weights: &[f64; M]) -> f64 {
        self.constraints
            .iter()
            .zip(weights)
            .map(|(constraint, weight)| weight * (-constraint.value).max(0.0))
            .sum()
    }

    fn lagrangian_gradient(&self, multipliers: &[f64; M]) -> Vector<N> {
        let pulls = self.constraints.iter().zip(multipliers);
        pulls.fold(self.objective.gradient, |sum, (constraint, &multiplier)| {
            sum - constraint.gradient * multiplier
        })
    }
}

/// Seeks a local minimum from `start`. It ends when the step and the violation are both at most `tolerance`,
/// or when no step helps. Linear constraints that hold at the start hold at every sampled point.
pub(crate) fn minimize<const N: usize, const M: usize>(
    start: Vector<N>,
    tolerance: f64,
    mut sample: impl FnMut(&Vector<N>) -> Sample<N, M>,
) -> Vector<N> {
    let (mut point, mut here) = (start, sample(&start));
    let mut hessian = Matrix::<N>::identity();
    let mut penalties = [0.0; M];
    for _ in 0..MOST_ITERATIONS {
        let Some((mut step, multipliers)) = qp::solve(&hessian, &here.objective.gradient, &here.constraints)
        else {
            if hessian == Matrix::<N>::identity() {
                break;
            }
            hessian.fill_with_identity();
            continue;
        };
        // `amax` would pass over a NaN.
        if step.iter().all(|entry| entry.abs() <= tolerance) && here.violation(&[1.0; M]) <= tolerance {
            break;
        }
        // Powell's rule: each penalty covers its multiplier, and forgets an old peak slowly.
        for (penalty, multiplier) in penalties.iter_mut().zip(multipliers) {
            *penalty = multiplier.max((*penalty + multiplier) / 2.0);
        }
        let merit = |sample: &Sample<N, M>| sample.objective.value + sample.violation(&penalties);
        let mut promised = here.violation(&penalties) - here.objective.gradient.dot(&step);
        let accepted = (0..MOST_SHORTENINGS).find_map(|_| {
            let there = sample(&(point + step));
            let gained = merit(&here) - merit(&there);
            if gained > 0.0 && gained >= SUFFICIENT_GAIN * promised {
                return Some(there);
            }
            let factor = shortening(promised, gained);
            (step, promised) = (step * factor, promised * factor);
            None
        });
        let Some(there) = accepted else { break };
        let turn = there.lagrangian_gradient(&multipliers) - here.lagrangian_gradient(&multipliers);
        update_damped(&mut hessian, &step, turn);
        (point, here) = (point + step, there);
    }
    point
}

/// The BFGS update, with Powell's damping to keep the matrix positive definite.
fn update_damped<const N: usize>(hessian: &mut Matrix<N>, step: &Vector<N>, mut turn: Vector<N>) {
    let expected_turn = *hessian * step;
    let (expected, measured) = (step.dot(&expected_turn), step.dot(&turn));
    if measured < 0.2 * expected {
        let trust = 0.8 * expected / (expected - measured);
        turn = turn * trust + expected_turn * (1.0 - trust);
    }
    *hessian +=
        turn * (turn / step.dot(&turn)).transpose() - expected_turn * (expected_turn / expected).transpose();
}
