//! Projected ascent with a BFGS step. In one variable that is the projected gradient method, with the secant
//! rule for its step length.

use super::{Matrix, SUFFICIENT_GAIN, Vector, shortening};

const MOST_SAMPLES: usize = 200;

/// Remembers the curvature from one climb to the next, since an alternation repeats nearly the same climb.
pub(crate) struct Ascent<const N: usize> {
    /// The inverse of the negated Hessian, once a step has measured it.
    inverse: Option<Matrix<N>>,
    /// The length of a step for which no curvature is known.
    stride: f64,
    tolerance: f64,
}

impl<const N: usize> Ascent<N> {
    pub fn new(stride: f64, tolerance: f64) -> Self {
        Ascent { inverse: None, stride, tolerance }
    }

    /// Climbs from `point` until the step is shorter than the tolerance. `sample` gives the value and the
    /// gradient, and `project` the nearest allowed point.
    pub fn climb(
        &mut self,
        mut point: Vector<N>,
        project: impl Fn(Vector<N>) -> Vector<N>,
        mut sample: impl FnMut(&Vector<N>) -> (f64, Vector<N>),
    ) -> Vector<N> {
        let (mut value, mut gradient) = sample(&point);
        let mut step = self.propose(&gradient);
        for _ in 0..MOST_SAMPLES {
            let next = project(point + step);
            step = next - point;
            if step.norm() < self.tolerance {
                break;
            }
            let (next_value, next_gradient) = sample(&next);
            let (promised, gained) = (gradient.dot(&step), next_value - value);
            if gained > 0.0 && gained >= SUFFICIENT_GAIN * promised {
                self.learn(&step, &(gradient - next_gradient));
                (point, value, gradient) = (next, next_value, next_gradient);
                step = self.propose(&gradient);
            } else {
                step *= shortening(promised, gained);
            }
        }
        point
    }

    fn propose(&self, gradient: &Vector<N>) -> Vector<N> {
        let Some(inverse) = self.inverse else {
            return gradient.try_normalize(0.0).map_or(Vector::zeros(), |uphill| uphill * self.stride);
        };
        // Nearly flat ground would send the step past every peak nearby.
        (inverse * gradient).cap_magnitude(4.0 * self.stride)
    }

    fn learn(&mut self, step: &Vector<N>, fall: &Vector<N>) {
        let curvature = step.dot(fall);
        self.stride = self.stride.max(step.norm());
        if curvature <= 1e-10 * step.norm() * fall.norm() {
            (self.inverse, self.stride) = (None, 2.0 * step.norm());
            return;
        }
        let identity = Matrix::<N>::identity();
        let inverse = self.inverse.unwrap_or(identity * (curvature / fall.norm_squared()));
        let scaled = step / curvature;
        let transfer = identity - scaled * fall.transpose();
        self.inverse = Some(transfer * inverse * transfer.transpose() + scaled * step.transpose());
    }
}
