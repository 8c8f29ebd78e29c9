//! Local optimisers for smooth problems in a few variables.

pub(crate) mod ascent;
mod qp;
pub(crate) mod sqp;
#[cfg(test)]
mod tests;

use nalgebra::{SMatrix, SVector};

pub(crate) type Vector<const N: usize> = SVector<f64, N>;
/// Keep the sizes fixed. nalgebra then multiplies with plain loops, whichever of its features a program turns on,
/// so the bits are the same on every processor.
type Matrix<const N: usize> = SMatrix<f64, N, N>;

/// The part of the promised gain that a step must deliver (Armijo's rule).
const SUFFICIENT_GAIN: f64 = 1e-4;

/// The factor by which to shorten a step that promised `promised` and gained `gained`: the peak of the
/// parabola through those figures, kept from a tenth to a half.
fn shortening(promised: f64, gained: f64) -> f64 {
    let peak = promised / (2.0 * (promised - gained));
    if peak > 0.1 { peak.min(0.5) } else { 0.1 }
}
