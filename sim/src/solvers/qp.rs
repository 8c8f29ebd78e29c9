//! Strictly convex quadratic programmes, by the dual active-set method of Goldfarb and Idnani (1983).
//! It needs no feasible start, which the linearised constraints of SQP do not offer.

use super::{Matrix, Vector};

/// A violation below this, relative to the terms of the constraint, is rounding.
const NEGLIGIBLE: f64 = 1e-13;
/// A normal with less than this part of its squared length outside the active normals depends on them.
const DEPENDENT: f64 = 1e-22;

/// A function's value and gradient. As a constraint on a step, `value + gradient · step ≥ 0`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tangent<const N: usize> {
    pub value: f64,
    pub gradient: Vector<N>,
}

/// The step that minimises `gradient · step + ½ stepᵀ hessian step` within the constraints, and their
/// multipliers. `None` if they contradict each other, or the Hessian is not positive definite.
pub(super) fn solve<const N: usize, const M: usize>(
    hessian: &Matrix<N>,
    gradient: &Vector<N>,
    constraints: &[Tangent<N>; M],
) -> Option<(Vector<N>, [f64; M])> {
    // In the variables Lᵀ·step, with L Lᵀ the Hessian, this is the search for a polyhedron's nearest point.
    let whiten = hessian.cholesky()?.l_dirty().solve_lower_triangular(&Matrix::<N>::identity())?;
    let normals = constraints.map(|constraint| whiten * constraint.gradient);
    let mut point = -(whiten * gradient);
    let mut multipliers = [0.0; M];
    let mut active = ActiveSet::<N>::new();
    for _ in 0..10 * (N + M) {
        let slack = |index: usize, point: &Vector<N>| constraints[index].value + normals[index].dot(point);
        let worst = (0..M)
            .filter(|index| !active.members().contains(index))
            .map(|index| (index, slack(index, &point)))
            .filter(|&(index, slack)| {
                slack < 0.0 && slack < -NEGLIGIBLE * normals[index].abs().dot(&point.abs())
            })
            .min_by(|one, other| one.1.total_cmp(&other.1));
        let Some((entering, _)) = worst else { return Some((whiten.tr_mul(&point), multipliers)) };
        loop {
            let (free, within) = active.split(&normals[entering]);
            let is_independent =
                active.count < N && free.norm_squared() > DEPENDENT * normals[entering].norm_squared();
            let to_satisfy =
                if is_independent { -slack(entering, &point) / free.norm_squared() } else { f64::INFINITY };
            let relief = active.in_normals(within);
            let (leaving, to_release) = (0..active.count)
                .filter(|&place| relief[place] > 0.0)
                .map(|place| (place, multipliers[active.members[place]] / relief[place]))
                .fold((0, f64::INFINITY), |least, next| if next.1 < least.1 { next } else { least });
            let length = to_satisfy.min(to_release);
            if !length.is_finite() {
                return None;
            }
            point += free * length;
            multipliers[entering] += length;
            for (place, &member) in active.members().iter().enumerate() {
                multipliers[member] = (multipliers[member] - length * relief[place]).max(0.0);
            }
            if to_satisfy <= to_release {
                active.push(entering, free, within);
                break;
            }
            multipliers[active.members[leaving]] = 0.0;
            active = active.without(leaving, &normals);
        }
    }
    None
}

/// The active constraints, with a QR factorisation of their normals.
struct ActiveSet<const N: usize> {
    members: [usize; N],
    count: usize,
    /// Orthonormal columns, then zeros.
    basis: Matrix<N>,
    triangle: Matrix<N>,
}

impl<const N: usize> ActiveSet<N> {
    fn new() -> Self {
        ActiveSet { members: [0; N], count: 0, basis: Matrix::zeros(), triangle: Matrix::zeros() }
    }

    fn members(&self) -> &[usize] {
        &self.members[..self.count]
    }

    /// The part of `normal` that is orthogonal to the active normals, and the rest in terms of the basis.
    fn split(&self, normal: &Vector<N>) -> (Vector<N>, Vector<N>) {
        let (mut free, mut within) = (*normal, Vector::<N>::zeros());
        // A second round removes what cancellation left over.
        for place in (0..self.count).chain(0..self.count) {
            let along = self.basis.column(place).dot(&free);
            free -= self.basis.column(place) * along;
            within[place] += along;
        }
        (free, within)
    }

    /// From terms of the basis to terms of the active normals.
    fn in_normals(&self, mut terms: Vector<N>) -> Vector<N> {
        for row in (0..self.count).rev() {
            let later: f64 =
                (row + 1..self.count).map(|column| self.triangle[(row, column)] * terms[column]).sum();
            terms[row] = (terms[row] - later) / self.triangle[(row, row)];
        }
        terms
    }

    fn push(&mut self, constraint: usize, free: Vector<N>, mut within: Vector<N>) {
        within[self.count] = free.norm();
        self.basis.set_column(self.count, &(free / within[self.count]));
        self.triangle.set_column(self.count, &within);
        self.members[self.count] = constraint;
        self.count += 1;
    }

    fn without(&self, leaving: usize, normals: &[Vector<N>]) -> Self {
        let mut rest = ActiveSet::new();
        for (_, &member) in self.members().iter().enumerate().filter(|&(place, _)| place != leaving) {
            let (free, within) = rest.split(&normals[member]);
            rest.push(member, free, within);
        }
        rest
    }
}
